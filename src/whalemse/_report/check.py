"""The page of a check: what the trials predicted, with the real estimates on it."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import AutoLocator, LogLocator, NullLocator

from whalemse._design.check_words import deciding, in_percent
from whalemse._design.predictions import WITHIN, Finding, Projection
from whalemse._report import drawing
from whalemse._report.heading import subject_of, terms_in
from whalemse._report.labels import shortened
from whalemse._report.page import Block, Chart, Listing, Marked, Section, Table, Text, counted, number, write_page
from whalemse._trials.unfitted import rows_of

Findings = Mapping[str, Sequence[Finding]]
_MOST_PANELS = 6
_METHOD = (
    "A trial is a hypothesis about the whales. Each one is played up to the years of the new surveys, and each survey "
    "is then simulated many times, with its real coefficient of variation (CV) and the trial's additional error. A "
    "percentile of 1 means that 1% of the simulated estimates are lower than the real one. A survey's estimates are "
    "judged together, by the mean of their logs, weighted by their precision."
)


def write_check_page(
    path: Path,
    projections: Mapping[str, Projection],
    findings: Findings,
    answer: Sequence[str],
    notes: Sequence[str],
    sources: Sequence[str],
) -> None:
    best_first = sorted(findings, key=lambda trial: abs(deciding(findings[trial]).percentile - 50))
    trials = [projections[name].trial for name in best_first]
    summary: list[Block] = [Text(answer[0], lead=True), Text(" ".join(answer[1:]))]
    summary += [_predictions(projections, findings, best_first), *(Text(note, caution=True) for note in notes)]
    verdicts: list[list[str | Marked]] = [
        [trial.name, _verdict(finding), trial.description, in_percent(finding.percentile)]
        for trial in trials
        for finding in [deciding(findings[trial.name])]
    ]
    header = ["Trial", "Verdict", "What it assumes", "Percentile of the estimates together"]
    of_trials: list[Block] = [Table("The trials, with the best fit first.", header, verdicts, labels=3)]
    of_trials += [Text(terms)] if (terms := terms_in(trial.description for trial in trials)) else []
    sections = [
        Section("Do the trials still hold?", summary),
        Section("Which trials are still believable", [*of_trials, _each_estimate(findings, best_first)]),
        Section("The method", [Text(_METHOD), Listing("Where the new data are from", "\n".join(sources))]),
    ]
    subtitle = f"New estimates of abundance, against {counted(len(trials), 'trial')}"
    write_page(path, f"{subject_of(trials)}: a check of the trials", subtitle, sections)


def _verdict(finding: Finding) -> Marked:
    if finding.verdict == WITHIN:
        return Marked("believable", "good")
    return Marked(f"estimates {finding.verdict}")


def _each_estimate(findings: Findings, order: Sequence[str]) -> Table:
    rows = [
        [
            *(trial, one.real.survey, str(one.real.year), number(one.real.estimate, 0), number(one.real.cv, 2)),
            *(*(number(whales, 0) for whales in one.predicted), in_percent(one.percentile)),
        ]
        for trial in order
        for finding in findings[trial]
        for one in finding.estimates
    ]
    header = ["Trial", "Survey", "Year", "Estimate", "CV", "2.5%", "Median", "97.5%", "Percentile"]
    groups = [("", 3), ("Real", 2), ("Simulated estimates", 3), ("", 1)]
    return Table("Each estimate on its own", header, rows, groups, labels=2, folded=len(rows) > 12)


def _predictions(projections: Mapping[str, Projection], findings: Findings, order: Sequence[str]) -> Block:
    count = min(max(_MOST_PANELS // len(findings[order[0]]), 1), len(order))
    drawn = [order[index] for index in np.linspace(0, len(order) - 1, count).round().astype(int)]
    pairs = [(trial, finding) for trial in drawn for finding in findings[trial]]

    def draw() -> Figure:
        legend: list[tuple[str, dict[str, Any]]] = [
            ("whales that a survey can see", {"color": drawing.colour(0)}),
            ("95% of simulated estimates", {"color": drawing.GREY, "linewidth": 5}),
            ("new estimate", {"color": drawing.colour(1), "marker": "o", "linestyle": "none"}),
            ("earlier estimate", {"color": "black", "marker": "o", "linestyle": "none", "markerfacecolor": "white"}),
        ]
        columns = len(pairs) if len(pairs) < 3 else 2 if len(pairs) == 4 else 3
        figure, grid = drawing.panels(-(-len(pairs) // columns), columns, 2.8 if len(pairs) < 3 else 2.0, legend)
        figure.subplots_adjust(wspace=0.3)
        names = shortened([trial + f", {one.survey}" * (len(findings[trial]) > 1) for trial, one in pairs], 30)
        for axes, (trial, finding), name in zip(grid.flat, pairs, names, strict=False):
            _panel(axes, projections[trial], finding)
            axes.set(title=f"{name}: {_verdict(finding).text}", xlabel="Year", ylabel="Whales, on a log scale")
        for axes in grid.flat[len(pairs) :]:
            axes.remove()
        return figure

    caption = (
        "The predictions, with the real estimates on them. The line is the median, and the band runs from 5% to 95%."
    )
    if len(drawn) < len(order):
        caption += f" Of the {len(order)} trials, {len(drawn)} are drawn, from the best fit to the worst."
    return Chart("predictions", caption, draw)


def _panel(axes: Axes, projection: Projection, finding: Finding) -> None:
    low, middle, high = np.percentile(projection.expected(finding.survey), (5, 50, 95), axis=1)
    axes.fill_between(projection.years, low, high, color=drawing.colour(0), alpha=0.18, linewidth=0)
    axes.plot(projection.years, middle, color=drawing.colour(0))
    for one in finding.estimates:
        axes.plot([one.real.year] * 2, one.predicted[::2], color=drawing.GREY, linewidth=5, solid_capstyle="butt")
        axes.plot(one.real.year, one.real.estimate, "o", color=drawing.colour(1), markeredgecolor="white", markersize=8)
    if past := projection.trial.past.surveys.get(finding.survey):
        rows = [row for row in rows_of(past) if row.year in projection.years]
        years, estimates = [row.year for row in rows], [row.estimate for row in rows]
        axes.plot(years, estimates, "o", color="black", markerfacecolor="white", markersize=5)
    axes.locator_params("x", integer=True, nbins=6)
    axes.set_yscale("log", nonpositive="clip")
    axes.set_ylim(bottom=max(axes.get_ylim()[0], 0.5))
    span = axes.get_ylim()[1] / axes.get_ylim()[0]
    axes.yaxis.set_major_locator(AutoLocator() if span < 5 else LogLocator(subs=(1, 2, 5) if span < 500 else (1,)))
    axes.yaxis.set_major_formatter("{x:,.0f}")
    axes.yaxis.set_minor_locator(NullLocator())
