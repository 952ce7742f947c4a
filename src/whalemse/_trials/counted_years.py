"""Years that are written in the wrong calendar, or that the trial never reaches."""

from collections.abc import Iterator
from typing import Any

from whalemse._settings import Section, counts_from_year_0
from whalemse._trials.content import Key
from whalemse._trials.schema import Trial

_CALENDAR = range(1500, 3001)
_STARTS = (
    "start",
    "msyr_start",
    "next_year",
    "extra_years",
    "later_cv_from",
    "from_year",
)  # of something that then never is


def notes_on_years(trial: Trial) -> Iterator[str]:
    for key, year in _counted_years(trial, ()):
        if key[0] == "removals" and trial.removals[key[1]].other_hunt_final is None:
            continue  # Format 1 sets it along with changes.until.
        setting = f"{'.'.join(key)} has the year {year}"
        if year > trial.years and year in _CALENDAR:
            yield f"{setting}, which looks like a calendar year, but it counts from year 0. {_advice(trial, year)}"
        elif year >= trial.years and key[-1] in _STARTS:
            yield f"{setting}, which the trial never reaches in its {trial.years} years."
    for name, years in _calendar_years(trial).items() if trial.first_year in _CALENDAR else ():
        for year in (year for year in years if year < _CALENDAR.start):
            yield f"{name} has the year {year}, but it is in the calendar of first_year, {trial.first_year}."


def _calendar_years(trial: Trial) -> dict[str, list[int]]:
    """Of the keys that would take any early year for one in which the stock was as at its start."""
    surveys = [(name, survey) for name, survey in sorted(trial.surveys.items()) if survey.reference_year is not None]
    found = {f"surveys.{name}.reference_year": [survey.reference_year or 0] for name, survey in surveys}
    for area, removals in sorted(trial.removals.items()):
        found |= {f"removals.{area}.{key}": getattr(removals, key) for key in ("bycatch_years", "incidental_years")}
    return found


def _advice(trial: Trial, year: int) -> str:
    if trial.first_year not in _CALENDAR:
        return "This trial has no calendar: write the number of years since management began."
    if year < trial.first_year:
        return (
            f"Year 0 is {trial.first_year}, so {year} would be year {year - trial.first_year}, before the trial begins."
        )
    return f"Year 0 is {trial.first_year}, so for {year} write {year - trial.first_year}."


def _counted_years(settings: Any, key: Key) -> Iterator[tuple[Key, int]]:
    if isinstance(settings, dict):
        for name, part in sorted(settings.items()):
            yield from _counted_years(part, (*key, name))
    elif isinstance(settings, Section):
        for name, field in type(settings).model_fields.items():
            value = getattr(settings, name)
            if not counts_from_year_0(field):
                yield from _counted_years(value, (*key, name))
            elif value != field.default:
                yield from (((*key, name), year) for year in (value if isinstance(value, list) else [value]))
