"""`whalemse condition` and `select`."""

from pathlib import Path
from typing import Annotated

from typer import Option

import whalemse
from whalemse._cli import common


def condition(
    trial: common.OneTrial,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="A new or empty folder for the sets and the report.")
    ] = None,
    draws: Annotated[
        int | None, Option(metavar="N", help="Draws from the priors, in place of the trial's number.")
    ] = None,
    best: Annotated[bool, Option("--best", help="Fit the unknowns to the real data only, with no bootstrap.")] = False,
    workers: common.WorkerCount = None,
    changes: common.Changes = None,
    output: common.FormatOption = common.Format.text,
) -> None:
    """Fit a trial's stocks to their data, and draw the diagnostics."""
    with common.resumable("fits"):
        fit = whalemse.condition(
            trial,
            out=out,
            draws=draws,
            best=best,
            changes=common.parsed_changes(changes),
            workers=workers,
            progress=True,
        )
    _print_fit(fit, output)
    if out and output is common.Format.text:
        print(f"Parameter sets: {out / 'parameters.csv'}\nReport: {out / 'report.html'}")


def _print_fit(fit: "whalemse.Conditioning", output: common.Format) -> None:
    from whalemse._statistics.percentiles import percentile

    year = int(fit.history["year"][-2])
    stock = {f"p{level}": float(percentile(fit.parameters["one_plus"], level)) for level in (5, 50, 95)}
    if output is common.Format.json:
        sizes = {"draws": fit.draws, "sets": len(fit.parameters), "effective_sample_size": fit.effective_sample_size}
        sizes["distinct_sets"] = fit.distinct_sets
        unknowns: dict[str, object] = (
            {"objective": fit.objective, "parameters": fit.best, "converged": fit.converged} if fit.best else {}
        )
        unknowns |= {"r_hat": fit.r_hat, "converged": fit.converged} if fit.r_hat else {}
        common.print_json({**sizes, "rejected": fit.rejected, "year": year, "one_plus": stock, **unknowns})
        return
    stocks, count = fit.history["stock"].values.tolist() if "stock" in fit.history.dims else [], len(fit.parameters)
    if fit.best:
        print(f"Objective of the {'first given set' if fit.converged is None else 'best fit'}: {fit.objective:.4f}")
        common.print_table(((name, f"{round(value, 8):.6g}") for name, value in fit.best.items()), indent="  ")
        if count > 1:
            print(
                f"{count:,} sets"
                + (
                    f", of which {fit.parameters['converged'].sum():,} converged"
                    if "converged" in fit.parameters
                    else ""
                )
            )
    else:
        size = f"{'distinct' if stocks and not fit.r_hat else 'effective sample size'} {fit.effective_sample_size:,.0f}"
        print(f"{count:,} sets from {fit.draws:,} draws; {size}")
        if fit.r_hat:
            verdict = "converged" if fit.converged else "did not converge"
            print(f"The sampler {verdict}: R-hat is at most {max(fit.r_hat.values()):.3f}")

    def whales(column: str) -> str:
        low, middle, high = (percentile(fit.parameters[column], level) for level in (5, 50, 95))
        return f"{middle:,.0f}" + f" (90% interval {low:,.0f} to {high:,.0f})" * (count > 1)

    for name in stocks:
        depletion = percentile(fit.parameters[f"{name}:depletion"], 50)
        print(f"{name}: K is {whales(f'{name}:capacity')}, and its depletion {depletion:.2f}")
    print(f"1+ stock in {year}: {whales('one_plus')}")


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
    require: common.Require = None,
    output: common.FormatOption = common.Format.text,
) -> None:
    """Pick the strike limit algorithm that meets need best among those that pass: by default, the stock must grow."""
    with common.results_only(), common.resumable():
        selection = whalemse.select(
            trials,
            procedures or None,
            out=out,
            replicates=replicates,
            seed=seed,
            changes=common.parsed_changes(changes),
            require=require or None,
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
        **({"worst safety 5%": "safety_p5"} if "safety_p5" in selection.candidates else {}),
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
