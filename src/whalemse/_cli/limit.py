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
        str | None,
        Option(
            metavar="NAME",
            help="Built-in data: bowhead, humpback, minke, fin, north-atlantic-fin or gray.",
        ),
    ] = None,
    covariance: Annotated[
        Path | None, Option(metavar="FILE", help="Of the log estimates; labelled by year, or in the surveys' order.")
    ] = None,
    need: Annotated[float | None, Option(metavar="N", help="Whales per year; without it, need does not bind.")] = None,
    bycatch: Annotated[float, Option(metavar="N", help="Whales per year to take off the limit.")] = 0.0,
    ship_strikes: Annotated[float, Option(metavar="N", help="Whales per year to take off the limit.")] = 0.0,
    areas: Annotated[
        str | None,
        Option(metavar="A+B", help="Of tables with a column of areas, those that the procedure sees summed."),
    ] = None,
    removals: Annotated[
        list[str] | None, Option(metavar="AREA=N", help="Whales per year that others take in an area, for areas=.")
    ] = None,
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
            areas=areas,
            removals=_by_area(removals),
            tables=common.table_options(decimal, encoding, sheets, columns, where, ignore, season),
        )
    by_area = {"limits": advice.limits} if advice.limits else {}
    if output is common.Format.json:
        common.print_json(
            {"procedure": advice.procedure, "year": advice.year, "limit": advice.limit, **by_area, **advice.details}
        )
        return
    print(f"Limit for {advice.year} by {advice.procedure}: {advice.limit:.2f} whales per year")
    plain = {name: value for name, value in advice.details.items() if name not in ("assessments", "small_areas")}
    rows = [(f"in {area}", f"{whales:.2f}") for area, whales in advice.limits.items()]
    common.print_table(rows + [(_title(name), _shown(name, value)) for name, value in plain.items()], 2, "  ")
    if "small_areas" in advice.details:
        _print_steps(advice.details["assessments"], advice.details["small_areas"])
    for table in advice.tables:
        print(table)


def _by_area(texts: list[str] | None) -> dict[str, float]:
    try:
        return {area: float(whales) for area, whales in common.pairs("--removals", texts, "WG=19").items()}
    except ValueError:
        raise whalemse.InputError(f"--removals {' '.join(texts or ())}: write each once, like WG=19.") from None


def _print_steps(assessments: dict[str, dict[str, Any]], small_areas: list[dict[str, Any]]) -> None:
    print("The CLA:")
    rows = [[area, *(_shown(name, value) for name, value in own.items())] for area, own in assessments.items()]
    common.print_table([["area", "median depletion", "limit", "years since a survey"], *rows], 1, "  ")
    print("Each Small Area's limit after each step:")
    steps = {
        "cascaded": "cascading",
        "after_phase_out": "phase-out",
        "after_sex_ratio": "sex ratio",
        "after_other_removals": "other removals",
        "after_capping": "capping",
    }
    rows = [
        [
            *(row["small_area"], row["combination_area"] or row["small_area"], row["medium_area"] or "–"),
            *(row["taken_in"] or "not taken", f"{row['share']:.3f}", *(f"{row[key]:.2f}" for key in steps)),
        ]
        for row in small_areas
    ]
    common.print_table([["area", "from", "capped by", "taken in", "share", *steps.values()], *rows], 4, "  ")


def _title(name: str) -> str:
    words = name.replace("phase_out", "phase-out").replace("_median", ", median").replace("_", " ")
    return words.replace(" p5", ", 5%").replace(" p95", ", 95%")


def _shown(name: str, value: Any) -> str:
    if not isinstance(value, float):
        return str(value)
    if "depletion" in name:
        return f"{value:.3f}"
    return f"{value:.2f}" if name.startswith("limit") else f"{value:.5g}" if abs(value) < 1e4 else f"{value:.0f}"
