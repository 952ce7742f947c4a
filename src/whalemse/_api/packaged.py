"""The tables and variants that `limit` takes from a built-in stock."""

from collections.abc import Mapping
from typing import Any

from whalemse._errors import InputError, require, warn
from whalemse._files.cells import Source
from whalemse._files.options import TableOptions
from whalemse._files.stock_data import PACKAGED, packaged
from whalemse._files.surveys import read_surveys, read_surveys_by_area
from whalemse._procedures.cla.areas import SeveralAreas, SmallArea, checked
from whalemse._procedures.protocol import Procedure
from whalemse._trials.catalogue import catalogue

_LAST_YEAR_OF_ANNEX_E = 2015  # After it, there are newer surveys.
_NOT_ADOPTED = (
    "This is not the IWC's advice. The IWC has adopted an algorithm of its own for this hunt, which is not public, "
    "and no rule that comes with whalemse is that one."
)


def with_packaged(
    stock: str, rule: Procedure, catches: "Source | None", surveys: "Source | None", *, areas_named: bool
) -> tuple[Procedure, "Source | None", "Source"]:
    """The rule with its variant looked up, and the stock's own tables for those that are not given."""
    data = packaged(stock)
    if rule.needs_season:
        require(
            {
                f"There are no surveys of a protected group within the {stock} stock": bool(
                    data.protected or surveys is not None
                )
            }
        )
        data = data._replace(prefix=data.protected)
    if catches is None and rule.uses_catches and data.file("catches").exists():
        catches = data.file("catches")
        if data.caveat:
            warn(f"The {stock} catches {data.caveat}")
    if not data.trial:
        return rule, catches, data.file("surveys") if surveys is None else surveys
    trial, variant = catalogue().trials[data.trial], rule.variant if isinstance(rule, SeveralAreas) else ""
    if not isinstance(rule, SeveralAreas) and not areas_named:
        raise InputError(
            f"The data of {stock} are by area. Give a CLA with areas= and one of {', '.join(trial['variants'])}, "
            "or name the areas to sum with --areas."
        )
    if isinstance(rule, SeveralAreas) and variant:
        rule = rule.with_layout(
            {name: checked([SmallArea(**row) for row in rows]) for name, rows in trial["variants"].items()}
        )
    otherwise = trial["variant_surveys"].get(variant, {})
    if otherwise and surveys is not None:
        warn(f"{variant} surveys only a part of {', '.join(otherwise)}. Your surveys are taken to be of that part.")
    if surveys is None:
        surveys = _with_other_estimates(data.file("surveys"), otherwise) if otherwise else data.file("surveys")
    return rule, catches, surveys


def remarks_on_packaged(stock: str, year: int, *, with_its_surveys: bool) -> list[str]:
    """What a reader of a limit must know about the stock's data and its hunt."""
    data, remarks = packaged(stock), []
    superseded = bool(data.successor) and year > _LAST_YEAR_OF_ANNEX_E
    if superseded and with_its_surveys:
        warn(
            f'The surveys of "{stock}" are those of 2013. The IWC has since accepted newer ones, and revised some of '
            f"these. For a limit in {year}, give --stock {data.successor}."
        )
    if data.accepted and with_its_surveys:
        remarks.append(data.credit(year))
    return [*remarks, _NOT_ADOPTED] if data.accepted or superseded else remarks


def _with_other_estimates(usual: Source, otherwise: Mapping[str, Any]) -> dict[str, list[Any]]:
    by_area = read_surveys_by_area(usual, TableOptions())
    by_area |= {
        area: read_surveys(PACKAGED / own["estimates"]["file"], TableOptions()) for area, own in otherwise.items()
    }
    rows = [
        (int(year), area, float(estimate), float(cv), int(block))
        for area, own in by_area.items()
        for year, estimate, cv, block in zip(
            own.years, own.estimates, own.cvs, own.years if own.blocks is None else own.blocks, strict=True
        )
    ]
    return dict(zip(("year", "area", "estimate", "cv", "block"), map(list, zip(*rows, strict=True)), strict=True))
