"""What a procedure sees of a real stock, from its tables."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from whalemse import _bounds
from whalemse._areas import joined
from whalemse._errors import InputError, suggestion, warn
from whalemse._files.account import Account, ranges
from whalemse._files.catches import Catches, read_catches, read_catches_by_area
from whalemse._files.cells import Source
from whalemse._files.options import TableOptions
from whalemse._files.surveys import Surveys, read_surveys, read_surveys_by_area
from whalemse._observations import BatchObservations, Integers, all_struck

_NO_SURVEYS = Surveys("", np.zeros(0, dtype=np.int64), np.zeros(0), np.zeros(0))


def of_one_stock(
    year: int,
    catches: "Source | None",
    surveys: "Source | None",
    covariance: Any,
    need: float,
    options: TableOptions,
    *,
    zeros: bool = False,
) -> tuple[BatchObservations, list[Account]]:
    history = {} if catches is None else {"": read_catches(catches, options, near=year)}
    estimates = {} if surveys is None else {"": read_surveys(surveys, options, covariance, near=year, zeros=zeros)}
    seen, accounts = _observations(year, [""], history, estimates, need, options)
    return seen[""], accounts


def by_area(
    year: int,
    catches: "Source | None",
    surveys: "Source | None",
    wanted: Sequence[str],
    need: float,
    options: TableOptions,
) -> tuple[BatchObservations, list[Account]]:
    """The sum of the wanted areas, with all areas beside it."""
    history = {} if catches is None else read_catches_by_area(catches, options, near=year)
    estimates = {} if surveys is None else read_surveys_by_area(surveys, options, near=year)
    areas = sorted({*history, *estimates})
    for area in wanted:
        if area not in areas:
            raise InputError(f'The tables have no area "{area}", only {", ".join(areas)}.{suggestion(area, areas)}')
    if len(set(wanted)) < len(wanted) or not areas:
        raise InputError("Name each area once, and give tables that have a column of areas.")
    for area in sorted(history.keys() - estimates.keys() - set(wanted)):
        warn(f'{history[area].name}: the catches of "{area}" are not used, and it has no surveys. Is it misspelt?')
    for area in sorted(estimates.keys() - history.keys()) if history else ():
        if area in wanted or suggestion(area, wanted):
            warn(f'{estimates[area].name}: "{area}" has surveys and no catches. Is it spelt alike in both tables?')
    seen, accounts = _observations(year, areas, history, estimates, need, options)
    return replace(joined([seen[area] for area in sorted(wanted or areas)]), areas=seen), accounts


def _observations(
    year: int,
    areas: list[str],
    catches: dict[str, Catches],
    surveys: dict[str, Surveys],
    need: float,
    options: TableOptions,
) -> tuple[dict[str, BatchObservations], list[Account]]:
    accounts = [own.account for own in catches.values()][:1]
    accounts += next(iter(surveys.values()), _NO_SURVEYS).accounts
    years = _catch_years(year, list(catches.values()))
    _check_survey_years(year, list(surveys.values()))
    found = {}
    for area in areas:
        males, females = np.zeros((2, 1, len(years)))
        if own := catches.get(area):
            used, columns = own.years < year, own.years[own.years < year] - (year - len(years))
            males[0, columns], females[0, columns] = own.males[used], own.females[used]
        seen = surveys.get(area, _NO_SURVEYS)
        seen = seen.only(seen.years <= year)
        found[area] = BatchObservations(
            year=int(year),
            catch_years=years,
            catches=males + females,
            removals=all_struck(females, males),
            survey_years=seen.years,
            blocks=seen.blocks,
            multipliers=seen.multipliers,
            estimates=seen.estimates[None],
            cvs=seen.cvs[None],
            log_covariance=seen.log_covariance,
            need=np.array([need], dtype=float),
        )
    return found, accounts


def _catch_years(year: int, catches: list[Catches]) -> Integers:
    if not catches:
        return np.zeros(0, dtype=np.int64)
    name, given = catches[0].name, np.concatenate([own.years for own in catches])
    if given.max() >= year:
        warn(f"{name}: a limit for {year} leaves out the catches of {ranges(given[given >= year])}.")
    years = np.arange(min(given.min(), year), year)
    if len(years) > _bounds.HISTORY_YEARS:
        raise InputError(f"{name}: {years[0]} to {year} is more than the limit of {_bounds.HISTORY_YEARS:,} years.")
    if len(missing := np.setdiff1d(years, given)):
        warn(f"{name}: years missing from the catches count as zero: {ranges(missing)}.")
    return years


def _check_survey_years(year: int, surveys: list[Surveys]) -> None:
    if not surveys:
        return
    name, given = surveys[0].name, np.concatenate([own.years for own in surveys])
    if given.min() > year:
        raise InputError(f"{name}: there is no survey by {year}. The first is in {given.min()}.")
    if given.max() > year:
        warn(f"{name}: a limit for {year} leaves out the surveys of {ranges(given[given > year])}.")
