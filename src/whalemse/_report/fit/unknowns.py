"""Each unknown's prior beside what the fit made of it."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from whalemse._conditioning.doubts import on_bounds, piles, resting_on_priors
from whalemse._conditioning.fitted import Fitted
from whalemse._report import drawing
from whalemse._report.fit.intervals import HEADER, cells
from whalemse._report.labels import shortened
from whalemse._report.page import Block, Chart, Marked, Table
from whalemse._statistics.percentiles import in_figures

_MOST_DRAWN = 40


def unknown_blocks(fit: Fitted) -> list[Block]:
    problem, best, values = fit.problem, fit.sets.best, fit.shown_values()
    remarks, rows, spread = _remarks(fit), [], fit.sets.count > 1 or not best
    for name, by_set in values.items():
        row: list[str | Marked] = [
            fit.title(name),
            fit.prior_in_words(name) if name in problem.unknowns else "it follows from the others",
        ]
        row += [in_figures(best.values[name])] if best else []
        row += cells(by_set) if spread else []
        rows.append([*row, Marked(remarks[name], "doubtful") if name in remarks else ""])
    header = ["Unknown", "Prior", *(["Best fit"] if best else []), *(HEADER if spread else []), "Remark"]
    sets = "the given sets" if problem.given else "the bootstrap" if best else "the posterior"
    blocks: list[Block] = [Table(f"Percentiles of {sets}." if spread else "The best fit.", header, rows, labels=2)]
    if varying := [name for name, by_set in values.items() if np.ptp(by_set) > 1e-9][:_MOST_DRAWN]:
        caption = f"Bars are {sets}. Lines are the priors, before the draws that no stock can satisfy are left out."
        blocks.append(Chart("posteriors", caption, lambda: _histograms(fit, varying)))
    return blocks


def _remarks(fit: Fitted) -> dict[str, str]:
    if fit.problem.given:
        return {}
    if best := fit.sets.best:
        return {
            name: f"at its {side} bound"
            for name, prior in fit.problem.unknowns.items()
            for side, (_, there) in on_bounds(prior, np.array(best.values[name])).items()
            if there
        }
    piled = {name: f"piles up on its {side} bound" for name in fit.problem.unknowns for side in piles(fit, name)}
    return dict.fromkeys(resting_on_priors(fit), "rests on its prior") | piled


def _histograms(fit: Fitted, names: list[str]) -> Figure:
    figure, grid = drawing.panels(-(-len(names) // 4), 4, 1.3, below=0.35)
    for axes, name, title in zip(grid.flat, names, shortened(list(map(fit.title, names)), 32), strict=False):
        values, prior = fit.shown_values()[name], fit.prior_draws.get(name)
        low, high = np.quantile(values if prior is None else prior, [0.001, 0.999])
        low, high = min(low, values.min()), max(high, values.max())
        whole = (values % 1 == 0).all() and high - low < 60
        bins: Any = np.arange(np.floor(low) - 0.5, high + 1) if whole else np.histogram_bin_edges([low, high], 36)
        axes.hist(values, bins, density=True, color=drawing.colour(0), alpha=0.55)
        if prior is not None:
            axes.hist(prior, bins, density=True, histtype="step", color="black")
        axes.set(title=title, yticks=[])
        axes.locator_params("x", nbins=4)
        axes.spines["left"].set_visible(False)
    for axes in grid.flat[len(names) :]:
        axes.remove()
    return figure
