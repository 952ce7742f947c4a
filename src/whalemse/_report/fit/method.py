"""How a fit found its parameter sets, and the evidence that it did so well."""

import numpy as np
from matplotlib.figure import Figure

from whalemse._conditioning.convergence import RUNS
from whalemse._conditioning.fitted import Fitted
from whalemse._conditioning.likelihood import Likelihood
from whalemse._conditioning.sets import HIGHEST_R_HAT
from whalemse._report import drawing
from whalemse._report.bands import titled_panels
from whalemse._report.page import Block, Chart, Marked, Table, Text, counted, number
from whalemse._unknowns import of_sets


def method_blocks(fit: Fitted) -> list[Block]:
    sets, method = fit.sets, fit.problem.method.name
    if fit.problem.given:
        given = Text(f"Nothing was fitted: this shows {counted(sets.count, 'parameter set')} that the trial gives.")
        return [given, _parts(fit)] if method == "best-fit" else [given]
    if best := sets.best:
        ended = "converged" if best.converged else "stopped"
        text = f"The best fit to the real data {ended} at an objective of {best.objective:.3f}."
        if sets.bootstrap:
            converged = sum(one.converged for one in sets.bootstrap)
            text += f" Of {counted(sets.count, 'fit')} to resampled data, {converged:,} converged."
        return [Text(text), _parts(fit)]
    return [_resampling(fit)] if method == "resampling" else _tempering(fit)


def _parts(fit: Fitted) -> Table:
    best, likelihood = fit.sets.best, Likelihood(fit.problem, for_a_search=True)
    weights, rows = {name: kind.weight for name, kind in likelihood.data.kinds().items()}, []
    for name, misfit in likelihood.parts(best.as_one_set() if best else of_sets(fit.as_drawn, slice(1))).items():
        weight = weights.get(name, 1.0)
        rows.append([name.capitalize(), number(misfit, 2), f"{weight:g}", number(weight * misfit)])
    caption = f"The parts of the objective at the {'best fit' if best else 'first set'}."
    return Table(caption, ["Data", "Misfit", "Weight", "In the objective"], rows)


def _resampling(fit: Fitted) -> Table:
    sets = fit.sets
    counts = {
        "Draws from the priors": sets.draws,
        **{f"Rejected: {reason}": count for reason, count in sets.rejected.items()},
        "Feasible": sets.possible_draws,
        "Effective sample size": sets.effective_sample_size,
        "Resampled sets": sets.count,
        "Distinct among them": sets.distinct,
    }
    return Table(
        "Sampling-importance-resampling.", ["", "Number"], [[name, f"{count:,.0f}"] for name, count in counts.items()]
    )


def _tempering(fit: Fitted) -> list[Block]:
    sets = fit.sets
    found = (
        f"of sequential Monte Carlo with tempering tried {sets.draws:,} sets, and gave {sets.distinct:,} distinct ones"
    )
    if not (names := [name for name in fit.shown_values() if name in sets.r_hats]):
        return [Text(f"One run {found}." if not fit.problem.method.several_runs else f"{RUNS} runs {found}.")]
    text = (
        f"{RUNS} independent runs {found}, with an effective sample size of about {sets.effective_sample_size:,.0f}. "
        f"R-hat compares the runs. It is 1 where they agree, and must be at most {HIGHEST_R_HAT}."
    )
    rows: list[list[str | Marked]] = []
    for name in names:
        r_hat = f"{sets.r_hats[name]:.3f}"
        rows.append([fit.title(name), r_hat if sets.r_hats[name] <= HIGHEST_R_HAT else Marked(r_hat)])
    caption = "Each run's posterior, as the share of its sets below a value. The lines should lie close together."
    return [
        Text(text),
        Table("R-hat of each unknown.", ["Unknown", "R-hat"], rows, folded=bool(sets.converged)),
        Chart("runs", caption, lambda: _runs(fit, names)),
    ]


def _runs(fit: Fitted, names: list[str]) -> Figure:
    figure, panels = titled_panels(list(map(fit.title, names)), 4, "", "")
    for axes, name in zip(panels, names, strict=False):
        values = fit.shown_values()[name]
        for run in range(min(RUNS, len(values))):
            ordered = np.sort(values[run::RUNS])
            ordered = ordered[:: max(len(ordered) // 200, 1)]
            axes.step(ordered, np.linspace(0, 1, len(ordered)), color=drawing.colour(run), linewidth=1)
        axes.locator_params(nbins=3)
    return figure
