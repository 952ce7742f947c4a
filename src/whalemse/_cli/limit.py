"""`whalemse limit`."""

from pathlib import Path
from typing import Annotated

from typer import Option

import whalemse
from whalemse._cli import common

_CARRYOVER = "blocks=3,most=0.5"


def limit(
    procedure: common.ProcedureArgument,
    year: Annotated[int, Option(help="The year that the limit is for.")],
    catches: Annotated[Path | None, Option(metavar="FILE", help="year,catch or year,male,female.")] = None,
    surveys: Annotated[Path | None, Option(metavar="FILE", help="year,estimate,cv.")] = None,
    stock: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="Built-in data: west-greenland-bowhead, -humpback, -minke or -fin; the same as of 2013, as bowhead, "
            "humpback, minke or fin; north-atlantic-fin; or gray.",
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
    block: Annotated[
        int | None, Option(metavar="YEARS", help="Also give the limits of a block that starts in --year.")
    ] = None,
    earlier: Annotated[
        Path | None, Option(metavar="FILE", help="year,limit,strikes of the hunt so far, and any column block.")
    ] = None,
    carryover: Annotated[
        str | None,
        Option(metavar="blocks=N,most=SHARE", help="How long unused strikes last, and how many a year may add."),
    ] = None,
    report: Annotated[
        Path | None, Option(metavar="FILE.html", help="Also write a page with the data, the fit and the steps.")
    ] = None,
    output: common.FormatOption = common.Format.text,
    decimal: common.Decimal = None,
    encoding: common.Encoding = None,
    sheets: common.Sheets = None,
    columns: common.Columns = None,
    where: common.Where = None,
    ignore: common.Ignored = None,
    season: common.Season = None,
    sum_over: common.SumOver = None,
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
            removals=_numbers("--removals", removals, "WG=19"),
            block=block,
            earlier=earlier,
            carryover=None if carryover is None else _numbers("--carryover", carryover.split(","), _CARRYOVER),
            report=report,
            tables=common.table_options(decimal, encoding, sheets, columns, where, ignore, season, sum_over),
        )
    by_area = {"limits": advice.limits} if advice.limits else {}
    if output is common.Format.json:
        first = {"procedure": advice.procedure, "year": advice.year, "limit": advice.limit, **by_area}
        common.print_json({**first, **advice.details, **advice.block, "remarks": advice.remarks})
        return
    from whalemse._report import steps

    print(f"Limit for {advice.year} by {advice.procedure}: {advice.limit:.2f} whales per year")
    common.print_table(steps.steps(advice), 2, "  ")
    if advice.block:
        from whalemse._report.block import block_rows, block_sentences

        common.print_table(block_rows(advice), 1, "  ")
        print(*block_sentences(advice), sep="\n")
    for remark in advice.remarks:
        print(remark)
    if "small_areas" in advice.details:
        print("The CLA:")
        common.print_table(steps.assessments(advice), 1, "  ")
        print("Each Small Area's limit after each step:")
        common.print_table(steps.small_areas(advice), 4, "  ")
    for table in advice.tables:
        print(table)
    if report:
        print(f"Report: {report}")


def _numbers(option: str, texts: list[str] | None, example: str) -> dict[str, float]:
    try:
        return {name: float(number) for name, number in common.pairs(option, texts, example).items()}
    except ValueError:
        raise whalemse.InputError(f"{option} {' '.join(texts or ())}: write each once, like {example}.") from None
