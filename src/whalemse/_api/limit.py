"""A limit for a real stock."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from whalemse._api.block import block_advice, checked_carryover, survey_due, unused_strikes
from whalemse._api.packaged import remarks_on_packaged, with_packaged
from whalemse._api.real_data import by_area, of_one_stock
from whalemse._api.whole_numbers import whole_numbers
from whalemse._areas import blocks_of, gaps_in_sum
from whalemse._errors import (
    InputError,
    ProcedureError,
    ReplicateFailure,
    full_stop,
    noted_warnings,
    noting_warnings,
    suggestion,
    warn,
)
from whalemse._files.account import check_heeded
from whalemse._files.cells import Source
from whalemse._files.earlier_limits import read_earlier_limits
from whalemse._files.options import TableOptions
from whalemse._files.stock_data import packaged
from whalemse._files.text import user_path
from whalemse._hunts.overdue import Overdue
from whalemse._observations import BatchObservations
from whalemse._procedures.cla.areas import SeveralAreas, parts_of
from whalemse._procedures.custom import OwnRule
from whalemse._procedures.lookup import ProcedureLike, find_procedure, label
from whalemse._procedures.protocol import Advice, Details, LimitsByArea, scaled_to_need, within_need
from whalemse._report.other_removals import removals_against_limit
from whalemse._results.failure import save_program_input
from whalemse._user_rules.r.rule import ending_r

_OLDEST_SURVEY: int = Overdue.model_fields["after"].default  # years


@noting_warnings()
@ending_r()
@whole_numbers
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
    areas: str | Sequence[str] | None = None,
    removals: Mapping[str, float] | None = None,
    block: int | None = None,
    earlier: "Source | None" = None,
    carryover: Mapping[str, float] | None = None,
    tables: TableOptions | None = None,
    report: str | PathLike[str] | None = None,
) -> Advice:
    """The limit in whales per year that a procedure sets for `year`.

    `catches` and `surveys` are files, DataFrames or dicts of columns. `stock` fills in whichever is not given from
    the built-in data. `covariance` is that of the log estimates, labelled by year or in the surveys' order.
    `bycatch` and `ship_strikes` are whales per year to take off the limit, and `need` caps what is left.

    Tables with a column `area` go with a CLA that has `areas=`, or with `areas` here: the procedure then sees those
    summed. `removals` are whales per year that others take in each area, and come off a CLA's limit there.

    `block` is a number of years to give the limits of. `earlier` is a table of the hunt's earlier limits and strikes,
    by year. With it, `carryover`, such as `{"blocks": 3, "most": 0.5}`, gives the balance of unused strikes.

    `report` is an HTML file to write, with the data, the fit, the posterior and the steps.

    >>> limit("interim", stock="minke", year=2013).limit  # doctest: +ELLIPSIS
    158.7...
    """
    rule, name, options = find_procedure(procedure), label(procedure), tables or TableOptions()
    if not isinstance(year, int | np.integer) or abs(year) > 9999:
        raise InputError(f"{year!r} is not a year.")
    in_areas = {f"removals in {area}": amount for area, amount in (removals or {}).items()}
    for what, amount in {"need": need or 0.0, "bycatch": bycatch, "ship strikes": ship_strikes, **in_areas}.items():
        if not 0 <= amount < math.inf:
            raise InputError(f"The {what} must be a number of whales of 0 or more, not {amount}.")
    page = None if report is None else user_path(report)
    if page and page.suffix.casefold() not in (".html", ".htm"):  # which also keeps it from replacing a table
        raise InputError(f"{page}: the report is a web page, so its name must end in .html.")
    carried = checked_carryover(rule, block, carryover, has_earlier=earlier is not None)
    if earlier is not None and not carried and not isinstance(rule, OwnRule):
        warn(f'Without --carryover, the earlier limits have no effect: "{name}" does not use them.')
    of_stock: list[str] = []
    if stock is not None:
        of_stock = remarks_on_packaged(stock, year, with_its_surveys=surveys is None)
        rule, catches, surveys = with_packaged(stock, rule, catches, surveys, areas_named=areas is not None)
    if surveys is None and (rule.needs_surveys or covariance is not None):
        raise InputError(f'The procedure "{name}" needs surveys. Give --surveys or --stock.')
    if catches is None and rule.needs_catches:
        raise InputError(f'The procedure "{name}" needs the catches. Give --catches.')
    if (bycatch or ship_strikes) and rule.limits_strikes_only:
        raise InputError(f'Bycatch and ship strikes come on top of the limit of "{name}", not off it. Leave them out.')
    if covariance is not None and not rule.uses_covariance:
        warn(f'The procedure "{name}" does not use the covariance.')

    others, several = bycatch + ship_strikes, rule if isinstance(rule, SeveralAreas) else None
    if removals and not several:
        raise InputError("Removals by area go with a CLA that has areas=. For one area, give --bycatch.")
    if several and areas is not None:
        raise InputError("Give --areas or a CLA with areas=, not both.")
    # Other removals are to come off the limit, not off the need.
    gross_need = math.inf if need is None else need + others * (several is None)
    if several or areas is not None:
        if covariance is not None:
            raise InputError("A covariance cannot be used with surveys by area.")
        wanted = several.areas() if several else parts_of(areas) if isinstance(areas, str) else list(areas or ())
        seen, accounts = by_area(year, catches, surveys, wanted, gross_need, options)
    else:
        seen, accounts = of_one_stock(
            year, catches, surveys, covariance, gross_need, options, zeros=rule.uses_multipliers
        )
    unused, seen = None, replace(seen, cycle=block)
    if earlier is not None:
        record = read_earlier_limits(earlier, options, year)
        unused, seen = unused_strikes(record, carried, year, block or 1), replace(seen, limits=record.limits[None])
        accounts.append(record.table.account())
    check_heeded(options, accounts)
    surveyed = [area for area, own in seen.areas.items() if len(own.survey_years)]
    if several:
        rule = several.within(seen.areas, surveyed, {})
    elif rule.needs_surveys and not len(seen.survey_years):
        raise InputError(f'The procedure "{name}" has no survey to see in those areas, only in {", ".join(surveyed)}.')

    if (several or areas is not None) and rule.uses_surveys:
        _mention_gaps(seen, map(parts_of, several.assessed()) if several else [wanted or list(seen.areas)])

    by_areas = several or areas is not None
    in_use = {area: seen.areas[area] for area in wanted or seen.areas} if by_areas else {"": seen}
    if rule.uses_surveys:
        _mention_old_surveys(in_use)

    placed: dict[str, float] = {}
    steps = range(block or 1)
    try:
        found, details = rule.explain(seen)
        if isinstance(found, LimitsByArea):
            placed = _other_removals(several, seen, removals or {}, others)
            limits = [_by_area(found, step, seen, placed, {} if step else details) for step in steps]
            totals = [sum(of_year.values()) for of_year in limits]
        else:
            limits, uncapped = [{} for _ in steps], [found * rule.share_left(seen, step) for step in steps]
            totals = [_whole(uncapped[step], seen, {} if step else details, bycatch, ship_strikes) for step in steps]
    except ReplicateFailure as failure:
        error = ProcedureError(f'The procedure "{name}" failed for {year}: {full_stop(str(failure))}')
        error.procedure, error.observations = name, seen.replicate(0)
        error.program_input = failure.program_input
        save_program_input(error)
        raise error from failure.__cause__
    read = tuple(map(str, accounts))
    advice = Advice(
        procedure=name, year=int(year), limit=totals[0], details=details, limits=limits[0], tables=read, need=need
    )
    advice = replace(advice, remarks=(*removals_against_limit(advice, rule, placed), *of_stock))
    if block:
        of_block = block_advice(int(year), totals, limits, unused if carried else None)
        if latest := [int(one.survey_years[-1]) for one in in_use.values() if len(one.survey_years)]:
            of_block |= {"latest_survey": min(latest), "survey_due": survey_due(rule, min(latest))}
        advice = replace(advice, block=of_block)
    if page:
        from whalemse._report.advice import Subject, write_advice_report

        summed = [] if several or areas is None else wanted or list(seen.areas)
        subject = Subject(
            _stock_in_words(stock, surveys, options), summed, packaged(stock).areas if stock else "", placed
        )
        write_advice_report(page, advice, rule, seen, subject, noted_warnings())
    return advice


def _stock_in_words(stock: str | None, surveys: "Source | None", options: TableOptions) -> str:
    if stock:
        return packaged(stock).title
    words = f"the stock in {Path(surveys).name}" if isinstance(surveys, str | PathLike) else "your stock"
    chosen = [
        f"{column}: {values if isinstance(values, str) else ', '.join(values)}"
        for column, values in options.where.items()
    ]
    return f"{words} ({'; '.join(chosen)})" if chosen else words


def _mention_gaps(seen: BatchObservations, sums: Iterable[list[str]]) -> None:
    for areas in sums:
        if gap := gaps_in_sum({area: blocks_of(seen.areas[area]).tolist() for area in areas}):
            warn(gap)


def _mention_old_surveys(by_area: Mapping[str, BatchObservations]) -> None:
    for area, seen in by_area.items():
        if len(seen.survey_years) and (age := int(seen.years_since_survey()[0])) > _OLDEST_SURVEY:
            where = f" of {area}" if area else ""
            warn(
                f"The latest survey{where} is from {seen.year - age}, {age} years before this limit. "
                f"The IWC asks for one at least every {_OLDEST_SURVEY} years."
            )


def _whole(uncapped: float, seen: BatchObservations, details: Details, bycatch: float, ship_strikes: float) -> float:
    total = float(within_need(np.array([[uncapped]]), seen.need)[0, 0])
    if total < uncapped < math.inf:
        details |= {"limit_before_need": uncapped, "bound_by": "need"}
    if bycatch or ship_strikes:
        details |= {"limit_on_all_removals": total, "bycatch": bycatch, "ship_strikes": ship_strikes}
    return max(total - (bycatch + ship_strikes), 0.0)


def _by_area(
    found: LimitsByArea, years_on: int, seen: BatchObservations, removals: Mapping[str, float], details: Details
) -> dict[str, float]:
    def others(areas: Collection[str]) -> float:
        return sum(removals.get(area, 0.0) for area in areas)

    uncapped = found.in_year(years_on, others)
    details |= found.details(others)
    if (total := float(sum(limit[0] for limit in uncapped.values()))) > seen.need[0]:
        details |= {"limit_before_need": total, "bound_by": "need"}
    return {area: float(limit[0]) for area, limit in scaled_to_need(uncapped, seen.need).items()}


def _other_removals(
    rule: SeveralAreas | None, seen: BatchObservations, by_area: Mapping[str, float], unplaced: float
) -> dict[str, float]:
    for area in by_area.keys() - seen.areas.keys():
        raise InputError(f'Removals are given for "{area}", which is no area.{suggestion(area, seen.areas)}')
    if not unplaced:
        return dict(by_area)
    if rule is None or len(rule.small_areas) > 1:
        advice = "Give --removals AREA=N." if rule else "Take them off in the rule."
        raise InputError(f"With limits by area, --bycatch and --ship-strikes do not say where. {advice}")
    area = rule.areas()[0]
    return {**by_area, area: by_area.get(area, 0.0) + unplaced}
