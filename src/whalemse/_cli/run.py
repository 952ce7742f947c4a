"""`whalemse run`, `rerun`, `report` and `export`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import whalemse
from whalemse._cli import common

Folder = Annotated[Path, Argument(metavar="DIR", help="The folder of a run.")]
_MOST_ROWS = 60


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
    deterministic: common.Deterministic = False,
    no_report: common.NoReport = False,
    changes: common.Changes = None,
    across: Annotated[
        list[str] | None,
        Option(metavar="KEY=A,B,...", help="Run each of these values of a key; repeat it for every combination."),
    ] = None,
    require: common.Require = None,
    random_numbers: common.RandomNumbers = None,
    store: Annotated[
        list[str] | None,
        Option(metavar="limits|surveys", help="Also keep each year's limits, or the simulated surveys; repeat it."),
    ] = None,
) -> None:
    """Run procedures on trials. The same command carries on a run that was stopped."""
    from whalemse._trials.grid import parse_factors

    with common.results_only(), common.resumable():
        results = whalemse.run(
            trials,
            procedures,
            out=out,
            replicates=replicates,
            years=years,
            seed=seed,
            random_numbers=random_numbers,
            deterministic=deterministic,
            changes=common.parsed_changes(changes),
            across=parse_factors(across or ()),
            require=require or None,
            store=store or (),
            workers=workers,
            scheduler=scheduler,
            report=not no_report,
            progress=True,
        )
    if across:
        _print_grid(results)
    else:
        _print_medians(results)
        _print_verdicts(results)
    print(f"\n{results.answer}\n")
    print(f"Summary: {out / 'summary.csv'}")
    if not no_report:
        print(f"Report: {out / 'report.html'}")


def _print_grid(results: "whalemse.Results") -> None:
    from whalemse._report import grid

    effects = results._of_the_grid()
    for table in (*grid.grid_tables(effects), *grid.effort_tables(effects), grid.ranking_table(effects)):
        print(table.caption)
        if len(table.rows) > _MOST_ROWS:
            print(f"It has {len(table.rows):,} rows. See {results.folder / 'grid.csv'}, and effects.csv beside it.\n")
            continue
        above = [[text for title, span in table.groups for text in [""] * (span - 1) + [title]]] * bool(table.groups)
        common.print_table([*above, table.header, *table.rows], table.labels)
        print()
    print(*grid.sentences(effects), grid.RISK_MEANING, grid.ERRORS, sep="\n")


def _print_medians(results: "whalemse.Results") -> None:
    """Of the trials that have no verdicts."""
    from whalemse._statistics.names import OF_HUNTS, OF_STOCKS

    rows = results.summary[~results.summary["trial"].isin(results.acceptability["trial"])]
    if not (trials := rows["trial"].nunique()):
        return
    parts = rows["statistic"].str.rpartition(":")
    rows = rows.assign(name=parts[0], statistic=parts[2])
    print("Medians" + f", averaged over {trials} trials" * (trials > 1))
    tables = {
        "": rows[(rows["name"] == "") & rows["statistic"].isin([*OF_STOCKS, *OF_HUNTS])],
        "stock": rows[(rows["name"] != "") & rows["statistic"].isin(OF_STOCKS)],
        "hunt": rows[(rows["name"] != "") & rows["statistic"].isin(OF_HUNTS)],
    }
    for kind, own in tables.items():
        if own.empty:
            continue
        labels = ["period", *[kind] * bool(kind), "procedure"]
        table = own.rename(columns={"name": kind}).pivot_table("p50", labels, "statistic", sort=False).reset_index()
        table = table.sort_values(labels[:-1], key=lambda column: column.factorize()[0], kind="stable")
        cells = [
            [f"{cell:.4f}".replace("nan", "") if isinstance(cell, float) else cell for cell in row]
            for row in table.to_numpy()
        ]
        common.print_table([list(table.columns), *cells], labels=len(labels))


def _print_verdicts(results: "whalemse.Results") -> None:
    if results.acceptability.empty:
        return
    first = results.acceptability.drop_duplicates(["trial", "procedure"])
    marks = first["trial_verdict"].str[0].str.upper() + first["trial_sure"].map({True: " ", False: "?"})
    cells = first.assign(cell=first["catch_p50"].map("{:.0f} ".format) + marks).groupby("procedure", sort=False)["cell"]
    print("Whales a year (median), and Acceptable, Borderline or Unacceptable. With ?, other replicates may differ.")
    common.print_table([["procedure", *first["trial"].unique()], *([name, *own] for name, own in cells)])
    print(f"Verdicts by stock: {results.folder / 'acceptability.csv'}")


def rerun(
    folder: Folder,
    out: common.Out,
    run_code: Annotated[
        bool, Option("--run-code", help="Run the rules in Python or R that the folder holds. They are code.")
    ] = False,
    procedures: Annotated[
        list[str] | None,
        Option("--procedure", "-p", metavar="LABEL=PROCEDURE", help="One that the folder does not hold; repeat it."),
    ] = None,
    workers: common.WorkerCount = None,
    scheduler: common.Scheduler = None,
    no_report: common.NoReport = False,
    output: common.FormatOption = common.Format.text,
) -> None:
    """Run a study again from its folder alone, and say whether the numbers are the same."""
    with common.results_only(), common.resumable():
        found = whalemse.rerun(
            folder,
            out=out,
            run_code=run_code,
            procedures=procedures,
            workers=workers,
            scheduler=scheduler,
            report=not no_report,
            progress=True,
        )
    if output is common.Format.json:
        common.print_json({"same": found.same, "largest_difference": found.largest_difference, "answer": found.answer})
        return
    print(*found.answer, f"Summary: {out / 'summary.csv'}", sep="\n")
    if not no_report:
        print(f"Report: {out / 'report.html'}")


def report(
    folder: Folder,
    figures: Annotated[Path | None, Option(metavar="DIR", help="Also save each figure here, as PDF and SVG.")] = None,
    tables: Annotated[
        Path | None, Option(metavar="DIR", help="Also save the main tables here, for Word and for LaTeX.")
    ] = None,
    workers: common.WorkerCount = None,
) -> None:
    """Draw the report of a finished run."""
    results = whalemse.open_results(folder)
    print(f"Report: {results.report(figures=figures, workers=workers, progress=True)}")
    if tables:
        print(f"Tables: {' and '.join(map(str, results.tables(tables)))}")
    if figures:
        print(f"Figures: {figures}")


def export(
    folder: Folder,
    trajectories: Annotated[
        Path | None, Option(metavar="FILE.csv", help="Where to write every replicate, year by year.")
    ] = None,
    restest: Annotated[
        Path | None, Option(metavar="FILE", help="Or one trial and procedure, in MANTST's layout.")
    ] = None,
    res0: Annotated[
        Path | None, Option(metavar="FILE", help="And that trial with no catch, which MANRES needs.")
    ] = None,
    trial: Annotated[str | None, Option(metavar="NAME", help="For those two, if the run has several.")] = None,
    procedure: Annotated[str | None, Option("--procedure", "-p", metavar="LABEL", help="Likewise.")] = None,
) -> None:
    """Write a run's trajectories as CSV, or as MANTST does."""
    files = [file.resolve() for file in (trajectories, restest, res0) if file]
    if not files or len(set(files)) < len(files):
        raise whalemse.InputError("Give --trajectories, --restest or --res0, each with a file of its own.")
    if (trial or procedure) and not (restest or res0):
        raise whalemse.InputError("--trial and --procedure are for --restest and --res0. --trajectories writes all.")
    results = whalemse.open_results(folder)
    if restest:
        print(f"RESTEST: {results.export_restest(restest, trial=trial, procedure=procedure)}")
    if res0:
        print(f"RES0: {results.export_restest(res0, trial=trial, procedure=procedure, unhunted=True)}")
    if trajectories:
        print(f"Trajectories: {results.export(trajectories)}")
