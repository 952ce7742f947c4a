"""Estimates and catches that have come in since a trial was made, and the parts of the trial that they are of."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from whalemse._errors import InputError, suggestion
from whalemse._files.account import ranges
from whalemse._files.catches import Catches
from whalemse._files.surveys import Surveys
from whalemse._trials.schema import Trial
from whalemse._trials.unfitted import Estimate, among, rows_of

_ONE_PLACE = 'If all its rows are of the whales in "{}", give --ignore-column with the title of its areas.'


class NewEstimate(NamedTuple):
    survey: str
    year: int
    estimate: float
    cv: float


class RealCatch(NamedTuple):
    hunt: str
    area: str
    female_share: float
    whales: float


def new_estimates(trial: Trial, tables: Mapping[str, Surveys]) -> tuple[list[NewEstimate], list[str]]:
    """Those that are later than all which the trial holds, and caveats on the rest. `tables` are by area."""
    found, notes = [], []
    for area, table in sorted(tables.items()):
        survey = _survey_of(trial, area, table.name)
        held, rows = list(_held(trial, survey)), zip(table.years.tolist(), table.estimates, table.cvs, strict=True)
        latest = max((row.year for row in held), default=-10_000)
        for row in (Estimate(year, float(estimate), float(cv)) for year, estimate, cv in rows):
            if row.year > latest:
                _check_year(trial, row.year, table.name)
                found.append(NewEstimate(survey, *row))
            elif not among(row, held):
                notes.append(
                    f"The estimate of {row.estimate:,.0f} in {row.year} is passed over. The trial does not hold it, "
                    f"but it has others up to {latest}. If it revises one of those, fit the trial again."
                )
    if not found:
        name = next(iter(tables.values())).name
        raise InputError(f"{name} has no estimate that is later than those which {trial.name} already holds.")
    return found, notes


def _survey_of(trial: Trial, area: str, table: str) -> str:
    absolute = [name for name, survey in sorted(trial.surveys.items()) if not survey.relative]
    if area in absolute:
        return area
    there = [name for name in absolute if area in ("", trial.place(name))]
    if len(there) == 1:
        return there[0]
    if there or not absolute:
        has = f"the surveys {', '.join(there)}" if there else "no survey of abundance"
        advice = " Name each estimate's survey in a column area." * bool(there)
        raise InputError(f"{table}: the trial {trial.name} has {has}.{advice}")
    advice = f" {_ONE_PLACE.format(absolute[0])}" if len(absolute) == 1 else suggestion(area, absolute)
    raise InputError(
        f'{table}: no survey of the trial {trial.name} counts "{area}". It has {", ".join(absolute)}.{advice}'
    )


def _held(trial: Trial, survey: str) -> Iterator[Estimate]:
    for by_survey in (trial.past.surveys, trial.fit.surveys if trial.fit else {}):
        yield from rows_of(by_survey[survey]) if survey in by_survey else ()
    for name, stock in trial.stocks.items():
        if (keys := stock.conditioning) and survey in trial.own_surveys(name)[:1]:
            anchor = keys.anchor(trial.past.surveys[survey])
            yield Estimate(anchor.year, anchor.estimate, anchor.cv)
            yield from (row for index in keys.indices for row in rows_of(index))


def _check_year(trial: Trial, year: int, table: str) -> None:
    if year - trial.first_year >= trial.years:
        span = f"{trial.first_year} to {trial.first_year + trial.years - 1}"
        advice = (
            "Raise its years." if trial.first_year else "It has no calendar. Give it one with --set first_year=YEAR."
        )
        raise InputError(f"{table}: {year} is after the years of the trial {trial.name}, which are {span}. {advice}")


def real_catches(trial: Trial, tables: Mapping[str, Catches]) -> dict[int, list[RealCatch]]:
    """By calendar year, from the trial's first. A table without sexes has those of the hunt."""
    found = defaultdict[int, list[RealCatch]](list)
    for named, table in sorted(tables.items()):
        area = _area_of(trial, named, table.name)
        hunt = max(trial.in_order(trial.hunts), key=lambda name: trial.hunts[name].areas.get(area, -1))
        by_sex = bool({"male", "female"} & table.account.columns.keys())
        for year, males, females in zip(table.years.tolist(), table.males, table.females, strict=True):
            share = females / (males + females) if by_sex and males + females else trial.hunts[hunt].female_share
            if year >= trial.first_year:
                found[year].append(RealCatch(hunt, area, float(share), float(males + females)))
    return dict(found)


def notes_on_earlier_catches(trial: Trial, tables: Mapping[str, Catches]) -> Iterator[str]:
    """Those from before the trial's first year are a part of its fit, and a check cannot change that."""
    for named, table in sorted(tables.items()):
        held = _held_catches(trial, _area_of(trial, named, table.name))
        given = dict(zip(table.years.tolist(), (table.males + table.females).tolist(), strict=True))
        years = [year for year in given if year < trial.first_year and abs(given[year] - held[year]) > 0.5]
        if years:
            theirs, its = (sum(whales[year] for year in years) for whales in (given, held))
            yield (
                f"The catches{f' in {named}' if named else ''} of {ranges(years)} are passed over, since they "
                f"come before the trial's first year. The table has {theirs:,.0f} whales in those years, and the "
                f"trial {its:,.0f}. If the table is right, fit the trial again."
            )


def _held_catches(trial: Trial, area: str) -> Counter[int]:
    conditioned = [keys.catches for name in trial.stocks_in(area) if (keys := trial.stocks[name].conditioning)]
    fitted = [removals.catches for place, removals in trial.true_removals() if place == area]
    held: Counter[int] = Counter()
    for series in conditioned or fitted or [series for place, series in trial.past.catches.items() if place == area]:
        held.update(series.totals())
    return held


def _area_of(trial: Trial, area: str, table: str) -> str:
    hunted = _hunted_areas(trial)
    if area in trial.areas() or (not area and len(hunted) == 1):
        return area or hunted[0]
    if not area:
        raise InputError(f"{table}: the trial {trial.name} hunts in {', '.join(hunted)}. Give a column area.")
    advice = f" {_ONE_PLACE.format(hunted[0])}" if len(trial.areas()) == 1 else suggestion(area, trial.areas())
    raise InputError(f'{table}: the trial {trial.name} has no area "{area}", only {", ".join(trial.areas())}.{advice}')


def _hunted_areas(trial: Trial) -> list[str]:
    return sorted({area for hunt in trial.hunts.values() for area in hunt.areas})


def assumed_catches(trial: Trial, catches: Mapping[int, Sequence[RealCatch]], until: int) -> Iterator[str]:
    """What stands in for the catches that are not known, in the years before `until`."""
    for name, hunt in sorted(trial.hunts.items()):
        areas = {area for area, share in hunt.areas.items() if share}
        years = [y for y in range(trial.first_year, until) if areas - {one.area for one in catches.get(y, ())}]
        if years:
            takes = f"to be under {hunt.procedure}" if hunt.procedure else "to take nothing, since it has no need"
            takes = "to take its need" if hunt.need or trial.shares_need(name) else takes
            subject = "the hunt" if len(trial.hunts) == 1 else f"the hunt {name}"
            yield f"No catches are given for {ranges(years)}, so {subject} is taken {takes}."
