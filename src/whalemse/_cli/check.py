"""`whalemse check`."""

from pathlib import Path
from typing import Annotated

from typer import Option

import whalemse
from whalemse._cli import common

_MOST_TRIALS_IN_FULL = 6


def check(
    trials: common.Trials,
    surveys: Annotated[
        Path | None, Option(metavar="FILE", help="The new estimates: year,estimate,cv, and any column area.")
    ] = None,
    stock: Annotated[
        str | None,
        Option(metavar="NAME", help="Or the accepted estimates of a stock, such as west-greenland-humpback."),
    ] = None,
    catches: Annotated[
        Path | None, Option(metavar="FILE", help="The real strikes since the trials began.  [default: the need]")
    ] = None,
    false_alarms: Annotated[
        float, Option(metavar="P", help="The chance that a trial which is right is rejected.")
    ] = 0.05,
    out: Annotated[Path | None, Option(metavar="DIR", help="A new or empty folder for the report.")] = None,
    seed: common.Seed = 1,
    workers: common.WorkerCount = None,
    changes: common.Changes = None,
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
    """Say whether new estimates of abundance lie within what the trials assumed."""
    from whalemse._design.check_words import in_percent

    with common.resumable("fits"):
        found = whalemse.check(
            trials,
            surveys=surveys,
            stock=stock,
            catches=catches,
            false_alarms=false_alarms,
            seed=seed,
            out=out,
            changes=common.parsed_changes(changes),
            tables=common.table_options(decimal, encoding, sheets, columns, where, ignore, season, sum_over),
            workers=workers,
            progress=True,
        )
    estimates, verdicts = found.estimates.to_dict("records"), found.trials.to_dict("records")
    if output is common.Format.json:
        words = {"answer": found.answer, "notes": found.notes}
        common.print_json(
            {
                "outside": found.outside,
                "false_alarms": false_alarms,
                "estimates": estimates,
                "trials": verdicts,
                **words,
            }
        )
        return
    if len(verdicts) <= _MOST_TRIALS_IN_FULL:
        rows = [
            [
                *(row["trial"], row["survey"], row["year"], f"{row['estimate']:,.0f}"),
                *(f"{row['p50']:,.0f}", f"{row['p2.5']:,.0f} to {row['p97.5']:,.0f}", in_percent(row["percentile"])),
            ]
            for row in estimates
        ]
        common.print_table([["trial", "survey", "year", "real", "predicted", "95% of them", "percentile"], *rows], 2)
        print()
    rows = [[row["trial"], row["verdict"], in_percent(row["percentile"])] for row in verdicts]
    common.print_table([["trial", "the estimates together", "percentile"], *rows], 2)
    print("", *found.answer, *([f"Report: {out / 'report.html'}"] if out else []), sep="\n")
