"""`whalemse harvest-table evaluate` and `search`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option, Typer

import whalemse
from whalemse._cli import common

app = Typer(
    help="Test a harvest table against recovery criteria, or find the largest that meets them.", no_args_is_help=True
)
Criterion = Annotated[str, Option(metavar="tiered|25/95|FILE.toml", help="The scenarios and their thresholds.")]
Replicates = Annotated[int, Option(metavar="N", help="Replicates of each scenario.")]


@app.command()
def evaluate(
    table: Annotated[Path | None, Argument(metavar="[TABLE.csv]", help="By default, Punt's table.")] = None,
    criterion: Criterion = "tiered",
    out: Annotated[Path | None, Option(metavar="DIR", help="A new or empty folder for a report.")] = None,
    replicates: Replicates = 10_000,
    seed: common.Seed = 1,
    workers: common.WorkerCount = None,
    output: common.FormatOption = common.Format.text,
    decimal: common.Decimal = None,
    encoding: common.Encoding = None,
    sheets: common.Sheets = None,
    columns: common.Columns = None,
) -> None:
    """Compute Q in every scenario. A table meets the criterion if all are below 1."""
    tables = common.table_options(decimal, encoding, sheets, columns)
    evaluation = whalemse.evaluate_harvest_table(
        table, criterion=criterion, replicates=replicates, seed=seed, out=out, workers=workers, tables=tables
    )
    _print(evaluation, output, out, f"The largest Q is {evaluation.max_q:.3f}")


@app.command()
def search(
    out: common.Out,
    criterion: Criterion = "tiered",
    replicates: Replicates = 10_000,
    margin: Annotated[float, Option(help="Standard errors that each Q must stay below 1 by.")] = 4.5,
    seed: common.Seed = 1,
    workers: common.WorkerCount = None,
    output: common.FormatOption = common.Format.text,
) -> None:
    """Find a table that meets the criterion, and in which no cell can be raised."""
    evaluation = whalemse.search_harvest_table(
        criterion=criterion, replicates=replicates, seed=seed, margin=margin, out=out, workers=workers, progress=True
    )
    verdict = f"The margin was {margin:g} standard errors. On fresh draws, the largest Q is {evaluation.max_q:.3f}"
    _print(evaluation, output, out, verdict)


def _print(evaluation: "whalemse.TableEvaluation", output: common.Format, out: Path | None, verdict: str) -> None:
    scenarios, table = evaluation.scenarios.to_dict("records"), evaluation.table
    if output is common.Format.json:
        found = {"max_q": evaluation.max_q, "passes": evaluation.max_q < 1, "seed": evaluation.seed}
        common.print_json({**found, "scenarios": scenarios, "table": table.to_dict("records")})
        return
    common.print_table([list(table.columns), *([f"{cell:g}" for cell in row] for row in table.to_numpy())], labels=0)
    print()
    keys = ("p", "q", "Q", "standard_error")
    rows = [
        [row["abundance"], row["trend"], *(f"{row[key]:.3f}" for key in keys), "fails" * (row["Q"] >= 1)]
        for row in scenarios
    ]
    common.print_table([["abundance", "trend", *keys, ""], *rows], labels=2)
    print(f"\n{verdict}: the table {'meets' if evaluation.max_q < 1 else 'does not meet'} the criterion.")
    if out:
        print(f"Table: {out / 'table.csv'}\nReport: {out / 'report.html'}")
