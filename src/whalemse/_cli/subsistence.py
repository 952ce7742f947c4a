"""`whalemse condition` and `select`."""

from typing import Annotated

from typer import Option

import whalemse
from whalemse._cli import common


def condition(
    trial: common.OneTrial,
    out: common.Out,
    draws: Annotated[
        int | None, Option(metavar="N", help="Draws from the priors, in place of the trial's number.")
    ] = None,
    workers: common.WorkerCount = None,
    changes: common.Changes = None,
    output: common.FormatOption = common.Format.text,
) -> None:
    """Fit a trial's stock to its data, and draw the diagnostics."""
    from whalemse._statistics.percentiles import percentile

    fit = whalemse.condition(
        trial, out=out, draws=draws, changes=common.parsed_changes(changes), workers=workers, progress=True
    )
    year = int(fit.history["year"][-2])
    stock = {f"p{level}": float(percentile(fit.parameters["one_plus"], level)) for level in (5, 50, 95)}
    if output is common.Format.json:
        sizes = {"draws": fit.draws, "sets": len(fit.parameters), "effective_sample_size": fit.effective_sample_size}
        common.print_json({**sizes, "rejected": fit.rejected, "year": year, "one_plus": stock})
        return
    stocks = fit.history["stock"].values.tolist() if "stock" in fit.history.dims else []
    size = f"{'distinct' if stocks else 'effective sample size'} {fit.effective_sample_size:,.0f}"
    print(f"{len(fit.parameters):,} sets from {fit.draws:,} draws; {size}")
    for name in stocks:
        low, middle, high = (percentile(fit.parameters[f"{name}:capacity"], level) for level in (5, 50, 95))
        depletion = percentile(fit.parameters[f"{name}:depletion"], 50)
        print(f"{name}: K is {middle:,.0f} (90% interval {low:,.0f} to {high:,.0f}), and its depletion {depletion:.2f}")
    print(f"1+ stock in {year}: {stock['p50']:,.0f} (90% interval {stock['p5']:,.0f} to {stock['p95']:,.0f})")
    print(f"Parameter sets: {out / 'parameters.csv'}\nReport: {out / 'report.html'}")


def select(
    trials: common.Trials,
    out: common.Out,
    procedures: Annotated[
        list[str] | None,
        Option(
            "--procedure",
            "-p",
            metavar="PROCEDURE",
            help="A candidate; repeat it.  [default: interim and Witting's grid]",
        ),
    ] = None,
    replicates: common.Replicates = None,
    seed: common.Seed = 1,
    workers: common.WorkerCount = None,
    scheduler: common.Scheduler = None,
    no_report: common.NoReport = False,
    changes: common.Changes = None,
    output: common.FormatOption = common.Format.text,
) -> None:
    """Pick the strike limit algorithm that meets need best among those that let the stock grow."""
    with common.results_only(), common.resumable():
        selection = whalemse.select(
            trials,
            procedures or None,
            out=out,
            replicates=replicates,
            seed=seed,
            changes=common.parsed_changes(changes),
            workers=workers,
            scheduler=scheduler,
            report=not no_report,
            progress=True,
        )
    candidates = selection.candidates.to_dict("records")
    if output is common.Format.json:
        common.print_json({"selected": selection.selected, "candidates": candidates, "notes": selection.notes})
        return
    keys = {
        "N9 median": "n9_median",
        "N9 5%": "n9_p5",
        "worst D10 5%": "d10_p5",
        "Q": "brandao_q",
        "rank": "brandao_rank",
    }
    rows = [
        [c["procedure"], "passes" if c["passes"] else "fails", *(f"{c[key]:.3f}" for key in keys.values())]
        for c in candidates
    ]
    common.print_table([["candidate", "test", *keys], *rows], labels=2)
    print(
        *(f"{c['procedure']} fails: {c['reason']}." for c in candidates if not c["passes"]),
        *selection.notes,
        "",
        sep="\n",
    )
    print(f"Selected: {selection.selected}" if selection.selected else "No candidate passes, so none is selected.")
    if not no_report:
        print(f"Report: {out / 'report.html'}")
