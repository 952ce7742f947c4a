"""`whalemse limit`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

import whalemse
from whalemse._cli import common


def limit(
    procedure: common.ProcedureArgument,
    year: Annotated[int, Option(help="The year that the limit is for.")],
    catches: Annotated[Path | None, Option(metavar="FILE", help="year,catch or year,male,female.")] = None,
    surveys: Annotated[Path | None, Option(metavar="FILE", help="year,estimate,cv.")] = None,
    stock: Annotated[
        str | None, Option(metavar="NAME", help="West Greenland data: bowhead, humpback, minke or fin.")
    ] = None,
    covariance: Annotated[
        Path | None, Option(metavar="FILE", help="Of the log estimates; labelled by year, or in the surveys' order.")
    ] = None,
    need: Annotated[float | None, Option(metavar="N", help="Whales per year; without it, need does not bind.")] = None,
    bycatch: Annotated[float, Option(metavar="N", help="Whales per year to take off the limit.")] = 0.0,
    ship_strikes: Annotated[float, Option(metavar="N", help="Whales per year to take off the limit.")] = 0.0,
    output: common.FormatOption = common.Format.text,
    decimal: common.Decimal = None,
    encoding: common.Encoding = None,
    sheets: common.Sheets = None,
    columns: common.Columns = None,
    where: common.Where = None,
    ignore: common.Ignored = None,
    season: common.Season = None,
) -> None:
    """Compute a catch or strike limit for a real stock."""
    with common.results_only():
        advice = whalemse.limit(
            procedure,
            year=year,
            catches=catches,
            surveys=surveys,
            stock=stock,
            covariance=covariance,
            need=need,
            bycatch=bycatch,
            ship_strikes=ship_strikes,
            tables=common.table_options(decimal, encoding, sheets, columns, where, ignore, season),
        )
    if output is common.Format.json:
        common.print_json({"procedure": advice.procedure, "year": advice.year, "limit": advice.limit, **advice.details})
        return
    print(f"Limit for {advice.year} by {advice.procedure}: {advice.limit:.2f} whales per year")
    common.print_table([(_title(name), _shown(name, value)) for name, value in advice.details.items()], 2, "  ")
    for table in advice.tables:
        print(table)


def _title(name: str) -> str:
    words = name.replace("phase_out", "phase-out").replace("_median", ", median").replace("_", " ")
    return words.replace(" p5", ", 5%").replace(" p95", ", 95%")


def _shown(name: str, value: Any) -> str:
    if not isinstance(value, float):
        return str(value)
    if "depletion" in name:
        return f"{value:.3f}"
    return f"{value:.2f}" if name.startswith("limit") else f"{value:.5g}" if abs(value) < 1e4 else f"{value:.0f}"
