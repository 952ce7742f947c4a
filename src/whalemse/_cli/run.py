"""`whalemse run`, `report` and `export`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import whalemse
from whalemse._cli import common

Folder = Annotated[Path, Argument(metavar="DIR", help="The folder of a run.")]
_HEADLINES = (
    "final_depletion",
    "lowest_depletion",
    "average_catch",
    "aav",
    "D1",
    "D10",
    "N9",
    "delay_years",
    "N9_weight",
)


def run(
    trials: common.Trials,
    procedures: Annotated[
        list[str],
        Option(
            "--procedure", "-p", metavar="PROCEDURE", help="[LABEL=]NAME[,key=value...] or FILE.py:FUNCTION; repeat it."
        ),
    ],
    out: common.Out,
    replicates: common.Replicates = None,
    years: common.Years = None,
    seed: common.Seed = 1,
    workers: common.WorkerCount = None,
    scheduler: common.Scheduler = None,
    deterministic: Annotated[bool, Option("--deterministic", help="No survey error and no random events.")] = False,
    no_report: common.NoReport = False,
    changes: common.Changes = None,
) -> None:
    """Run procedures on trials. The same command carries on a run that was stopped."""
    with common.results_only(), common.resumable():
        results = whalemse.run(
            trials,
            procedures,
            out=out,
            replicates=replicates,
            years=years,
            seed=seed,
            deterministic=deterministic,
            changes=common.parsed_changes(changes),
            workers=workers,
            scheduler=scheduler,
            report=not no_report,
            progress=True,
        )
    _print_medians(results)
    print(f"Summary: {out / 'summary.csv'}")
    if not no_report:
        print(f"Report: {out / 'report.html'}")


def _print_medians(results: "whalemse.Results") -> None:
    parts = results.summary["statistic"].str.rpartition(":")
    rows = results.summary.assign(of=parts[0], statistic=parts[2])[parts[2].isin(_HEADLINES)]
    if rows.empty:
        return
    labels = ["period", "procedure", *["of"] * bool(parts[0].any())]
    table = rows.pivot_table("p50", labels, "statistic", sort=False).reset_index()
    table = table.sort_values("period", key=lambda periods: periods.factorize()[0], kind="stable")
    print("Medians" + (f", averaged over {len(results.trials)} trials" if len(results.trials) > 1 else ""))
    count = len(labels)
    cells = [
        [*row[:count], *(f"{value:.4f}" if value == value else "" for value in row[count:])] for row in table.to_numpy()
    ]
    common.print_table([list(table.columns), *cells], labels=count)


def report(
    folder: Folder,
    figures: Annotated[Path | None, Option(metavar="DIR", help="Also save each figure here, as PDF and SVG.")] = None,
) -> None:
    """Draw the report of a finished run."""
    print(f"Report: {whalemse.open_results(folder).report(figures=figures, progress=True)}")
    if figures:
        print(f"Figures: {figures}")


def export(
    folder: Folder,
    trajectories: Annotated[Path, Option(metavar="FILE.csv", help="Where to write every replicate, year by year.")],
) -> None:
    """Write a run's trajectories as CSV."""
    print(f"Trajectories: {whalemse.open_results(folder).export(trajectories)}")
