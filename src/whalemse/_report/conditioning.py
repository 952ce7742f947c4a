"""Diagnostics of a conditioning: priors beside posteriors, and the fit to the data."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from whalemse._observations import Floats
from whalemse._past.conditioning import priors
from whalemse._past.conditioning.history import Histories
from whalemse._past.conditioning.likelihood import index_residuals
from whalemse._past.conditioning.problem import ConditionedSets, Problem
from whalemse._report import drawing
from whalemse._report.page import Block, Listing, Section, Table, Text, chart, write_page
from whalemse._report.sampled import convergence
from whalemse._statistics.percentiles import percentile
from whalemse._trials.loading import trial_text
from whalemse._trials.schema import Trial
from whalemse._trials.unfitted import Estimate, unfitted_estimates

_TITLES = {
    "capacity": "K of the 1+ stock",
    "abundance": "Surveyed stock in {reference}",
    "reference_depletion": "Depletion in {reference}",
    "adult_survival": "Adult survival",
    "maturity_age": "Age at first calving",
    "transition_age": "Transition age",
    "max_pregnancy_rate": "Maximum pregnancy rate",
    "additional_cv": "Additional CV, absolute",
    "index_additional_cv": "Additional CV, indices",
    "juvenile_survival": "Juvenile survival",
    "fecundity": "Pregnancy rate at K",
    "resilience": "Resilience A",
    "compensation": "Compensation z",
    "initial_depletion": "Depletion in {start}",
    "one_plus": "1+ stock in {last}",
    "depletion": "Depletion in {last}",
}
_PRIOR_DRAWS = 50_000
_BLUE, _ORANGE = drawing.colour(0), drawing.colour(1)


def write_conditioning_report(
    path: Path,
    trial: Trial,
    problem: Problem,
    sets: ConditionedSets,
    histories: Histories,
    table: pd.DataFrame,
    notes: list[str],
) -> None:
    """`table` has a row for each parameter set."""
    years = {"reference": problem.reference.year, "start": problem.start_year, "last": trial.first_year - 1}
    titles = {name: title.format(**years) for name, title in _TITLES.items() if name in table}
    if problem.aggregated:
        titles["resilience"] = "Intrinsic rate of growth"
    counts = [
        ["Draws from the priors", f"{sets.draws:,}"],
        *([f"Rejected: {reason}", f"{count:,}"] for reason, count in sets.rejected.items()),
        ["Feasible", f"{sets.feasible:,}"],
        ["Effective sample size", f"{sets.effective_sample_size:,.0f}"],
        ["Resampled sets", f"{len(table):,}"],
        ["Distinct among them", f"{sets.distinct:,}"],
    ]
    percentiles = [
        [title, *(_figures(percentile(table[name], level)) for level in (5, 50, 95))] for name, title in titles.items()
    ]
    cautions: list[Block] = [Text(note, caution=True) for note in notes]
    sampling = (
        convergence(sets, titles) if sets.r_hats else [Table("Sampling-importance-resampling.", ["", "Number"], counts)]
    )
    fit = (
        "The median of the sets, with their 25–75% and 5–95% bands. Bars are 95% intervals from the reported CVs. "
        "A relative index or a count is scaled to the stock."
    )
    (stock,) = (name for name, settings in trial.stocks.items() if settings.conditioning)
    if unfitted := unfitted_estimates(trial, trial.own_surveys(stock)[0]):
        fit += f" {drawing.NOT_FITTED}"
    spread = "Posteriors as bars, and priors as lines, before the draws that no stock can satisfy are rejected."
    sections = [
        Section("Sampling", [*cautions, *sampling]),
        Section("The fit to the data", [chart("fit", fit, lambda: _fit(problem, sets, histories, unfitted))]),
        Section(
            "Priors and posteriors",
            [
                chart("posteriors", spread, lambda: _posteriors(problem, table, titles)),
                Table("Percentiles of the resampled sets.", ["Quantity", "5%", "Median", "95%"], percentiles),
                Listing("The trial's definition", trial_text(trial)),
            ],
        ),
    ]
    write_page(path, f"Conditioning of {trial.name}", trial.description, sections)


def _figures(value: Any) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def _fit(problem: Problem, sets: ConditionedSets, histories: Histories, unfitted: list[Estimate]) -> Figure:
    count = 3 + len(problem.indices) + len(problem.counts)
    figure, grid = drawing.panels(-(-count // 2), 2, 2.1)
    panels = iter(grid.flat)
    years = problem.start_year + np.arange(histories.one_plus.shape[1])

    def band(title: str, series: Floats) -> Axes:
        axes: Axes = next(panels)
        for level in (5, 25):
            edges = percentile(series, level, axis=0), percentile(series, 100 - level, axis=0)
            axes.fill_between(years, *edges, color=_BLUE, alpha=0.18, linewidth=0)
        axes.plot(years, percentile(series, 50, axis=0), color=_BLUE)
        axes.set(title=title, xlabel="Year", xlim=(years[0], years[-1] + 1))
        return axes

    band("1+ stock (whales)", histories.one_plus)
    band("1+ stock over K", histories.one_plus / sets.parameters["capacity"][:, None])
    reference, bias = problem.reference, f", over the bias {problem.bias:g}" * (problem.bias != 1)
    axes = band(f"Surveyed stock and the reference estimate{bias}", histories.surveyed)
    drawing.estimates(axes, [reference.year], np.array([reference.estimate / problem.bias]), [reference.cv])
    drawing.unfitted_estimates(axes, [row._replace(estimate=row.estimate / problem.bias) for row in unfitted])
    for number, index in enumerate(problem.indices, 1):
        residuals, variances = index_residuals(problem, sets.parameters, histories.surveyed, index)
        scale = problem.bias if index.absolute else np.exp(np.median(np.average(residuals, 1, 1 / variances)))
        title = f"the other absolute estimates{bias}" if index.absolute else f"index {number}, over {scale:.3g}"
        drawing.estimates(
            band(f"Surveyed stock and {title}", histories.surveyed),
            index.year,
            np.array(index.estimate) / scale,
            index.cv,
        )
    for counts in problem.counts:
        exposure = histories.surveyed[:, np.array(counts.year) - problem.start_year] @ counts.effort
        rates = np.array(counts.count) / counts.effort * np.median(exposure) / max(sum(counts.count), 1)
        band("Surveyed stock and sightings per effort", histories.surveyed).plot(
            counts.year, rates, "o", color=_ORANGE, markersize=4
        )
    for axes in panels:
        axes.remove()
    for axes in figure.axes:
        drawing.from_zero(axes)
    return figure


def _posteriors(problem: Problem, table: pd.DataFrame, titles: dict[str, str]) -> Figure:
    prior = priors.draw(problem, range(_PRIOR_DRAWS))
    varying = [name for name in titles if np.ptp(table[name]) > 1e-9] or list(titles)
    figure, grid = drawing.panels(-(-len(varying) // 4), 4, 1.3, below=0.35)
    for axes, name in zip(grid.flat, varying, strict=False):
        low, high = np.quantile(prior.get(name, table[name]), [0.001, 0.999])
        low, high = min(low, table[name].min()), max(high, table[name].max())
        bins: Any = np.arange(low - 0.5, high + 1) if name.endswith("_age") else np.histogram_bin_edges([low, high], 24)
        axes.hist(table[name], bins, density=True, color=_BLUE, alpha=0.55)
        if name in prior:
            axes.hist(prior[name], bins, density=True, histtype="step", color="black")
        axes.set(title=titles[name], yticks=[])
        axes.locator_params("x", nbins=4)
        axes.spines["left"].set_visible(False)
    for axes in grid.flat[len(varying) :]:
        axes.remove()
    return figure
