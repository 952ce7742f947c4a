"""A limit for a real stock."""

import math
from typing import Any

import numpy as np

from whalemse import _bounds
from whalemse._errors import InputError, ProcedureError, ReplicateFailure, warn
from whalemse._files.account import check_heeded, ranges
from whalemse._files.catches import Catches, read_catches
from whalemse._files.cells import Source
from whalemse._files.options import TableOptions
from whalemse._files.stock_data import packaged
from whalemse._files.surveys import Surveys, read_surveys
from whalemse._observations import BatchObservations, Floats, Integers, Observations
from whalemse._procedures.lookup import ProcedureLike, find_procedure, label
from whalemse._procedures.protocol import Advice, within_need


def limit(
    procedure: ProcedureLike,
    *,
    year: int,
    catches: "Source | None" = None,
    surveys: "Source | None" = None,
    stock: str | None = None,
    covariance: Any = None,
    need: float | None = None,
    bycatch: float = 0.0,
    ship_strikes: float = 0.0,
    tables: TableOptions | None = None,
) -> Advice:
    """The limit in whales per year that a procedure sets for `year`.

    `catches` and `surveys` are files, DataFrames or dicts of columns. `stock` fills in whichever is not given from
    the West Greenland data. `covariance` is that of the log estimates, labelled by year or in the surveys' order.
    `bycatch` and `ship_strikes` are whales per year to take off the limit, and `need` caps what is left.

    >>> limit("interim", stock="minke", year=2013).limit  # doctest: +ELLIPSIS
    158.7...
    """
    rule, name, options = find_procedure(procedure), label(procedure), tables or TableOptions()
    if not isinstance(year, int | np.integer) or abs(year) > 9999:
        raise InputError(f"{year!r} is not a year.")
    for what, amount in {"need": need or 0.0, "bycatch": bycatch, "ship strikes": ship_strikes}.items():
        if not 0 <= amount < math.inf:
            raise InputError(f"The {what} must be a number of whales of 0 or more, not {amount}.")
    if stock is not None:
        surveys = packaged(stock, "surveys") if surveys is None else surveys
        if catches is None and rule.uses_catches and packaged(stock, "catches").exists():
            catches = packaged(stock, "catches")
            warn(f"The {stock} catches are a model's reading of a damaged scan. For advice, give the IWC's series.")
    if surveys is None and (rule.needs_surveys or covariance is not None):
        raise InputError(f'The procedure "{name}" needs surveys. Give --surveys or --stock.')
    if catches is None and rule.needs_catches:
        raise InputError(f'The procedure "{name}" needs the catches. Give --catches.')
    if (bycatch or ship_strikes) and rule.limits_strikes_only:
        raise InputError(f'Bycatch and ship strikes come on top of the limit of "{name}", not off it. Leave them out.')
    if covariance is not None and not rule.uses_covariance:
        warn(f'The procedure "{name}" does not use the covariance.')

    history = None if catches is None else read_catches(catches, options, near=year)
    estimates = None if surveys is None else read_surveys(surveys, options, covariance, near=year)
    accounts = [*([history.account] if history else []), *(estimates.accounts if estimates else [])]
    check_heeded(options, accounts)
    (catch_years, removals), seen = _catches_before(year, history), _surveys_until(year, estimates)
    others = bycatch + ship_strikes
    observations = BatchObservations.of(
        Observations(
            year=int(year),
            catch_years=catch_years,
            catches=removals,
            survey_years=seen.years,
            estimates=seen.estimates,
            cvs=seen.cvs,
            log_covariance=seen.log_covariance,
            # Other removals are to come off the limit, not off the need.
            need=math.inf if need is None else need + others,
        )
    )
    try:
        uncapped, details = rule.explain(observations)
        total = float(within_need(np.array([[uncapped]]), observations.need)[0, 0])
    except ReplicateFailure as failure:
        error = ProcedureError(f'The procedure "{name}" failed for {year}: {failure}.')
        error.procedure, error.observations = name, observations.replicate(0)
        raise error from failure.__cause__
    if total < uncapped < math.inf:
        details |= {"limit_before_need": uncapped, "bound_by": "need"}
    if others:
        details |= {"limit_on_all_removals": total, "bycatch": bycatch, "ship_strikes": ship_strikes}
    read = tuple(map(str, accounts))
    return Advice(procedure=name, year=int(year), limit=max(total - others, 0.0), details=details, tables=read)


def _catches_before(year: int, catches: Catches | None) -> tuple[Integers, Floats]:
    if catches is None:
        return np.zeros(0, dtype=np.int64), np.zeros(0)
    used = catches.years < year
    if not used.all():
        warn(f"{catches.name}: a limit for {year} leaves out the catches of {ranges(catches.years[~used])}.")
    years = np.arange(min(catches.years[0], year), year)
    if len(years) > _bounds.HISTORY_YEARS:
        raise InputError(
            f"{catches.name}: {years[0]} to {year} is more than the limit of {_bounds.HISTORY_YEARS:,} years."
        )
    if len(missing := np.setdiff1d(years, catches.years)):
        warn(f"{catches.name}: years missing from the catches count as zero: {ranges(missing)}.")
    removals = np.zeros(len(years))
    removals[catches.years[used] - (year - len(years))] = (catches.males + catches.females)[used]
    return years, removals


def _surveys_until(year: int, surveys: Surveys | None) -> Surveys:
    if surveys is None:
        return Surveys("", np.zeros(0, dtype=np.int64), np.zeros(0), np.zeros(0))
    used = surveys.years <= year
    if not used.any():
        raise InputError(f"{surveys.name}: there is no survey by {year}. The first is in {surveys.years[0]}.")
    if not used.all():
        warn(f"{surveys.name}: a limit for {year} leaves out the surveys of {ranges(surveys.years[~used])}.")
    return surveys.only(used)
