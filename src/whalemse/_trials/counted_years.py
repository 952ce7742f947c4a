"""Keys that count years from year 0, and hold a year that the trial never reaches."""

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
        setting = f"{'.'.join(key)} has the year {year}"
        if year > trial.years and year in _CALENDAR:
            yield f"{setting}, which looks like a calendar year, but it counts from year 0. {_advice(trial, year)}"
        elif year >= trial.years and key[-1] in _STARTS:
            yield f"{setting}, which the trial never reaches in its {trial.years} years."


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
