"""Each series of estimates or counts against the history, and its residuals."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from whalemse._conditioning.fitted import Fitted
from whalemse._observations import Floats
from whalemse._report import drawing
from whalemse._report.bands import MOST_DRAWN, titled_panels
from whalemse._report.fit.intervals import BANDS, bands
from whalemse._report.labels import short
from whalemse._report.page import Block, Chart
from whalemse._statistics.percentiles import percentile
from whalemse._trials.schema import Trial
from whalemse._trials.unfitted import Estimate, unfitted_estimates

_YEARS_BEFORE = 20  # that are drawn before the first datum


def series_blocks(trial: Trial, fit: Fitted) -> list[Block]:
    estimates, counts = fit.shown_estimates(), fit.data.counts.series
    if not estimates and not counts:
        return []
    unfitted = {survey: unfitted_estimates(trial, survey) for survey in fit.model.surveys}
    caption = f"What each survey would have found, with its bias or at the fitted scale of an index. {BANDS}"
    caption += " Bars are 95% intervals from the reported CVs."
    if any(series.biases for series, _ in estimates):
        caption += " Estimates with a bias of their own are drawn without it."
    if any(unfitted.values()):
        caption += f" {drawing.NOT_FITTED}"
    if len(estimates) + len(counts) > MOST_DRAWN:
        caption += f" Only the first {MOST_DRAWN} series are drawn."
    blocks: list[Block] = [Chart("fit", caption, lambda: _against_the_history(fit, unfitted))]
    if residuals := _residuals(fit):
        caption = (
            "Residuals: how far each datum lies above the fit, in standard deviations of all its error. Points are "
            "medians of the sets, and bars their 2.5–97.5% range. About 95% should lie between the dotted lines."
        )
        blocks.append(Chart("residuals", caption, lambda: _residual_panels(residuals)))
    return blocks


def _against_the_history(fit: Fitted, unfitted: dict[str, list[Estimate]]) -> Figure:
    estimates, counts, drawn_before = fit.shown_estimates(), fit.data.counts.series, set[str]()
    figure, panels = _panels([*(series.name for series, _ in estimates), *(series.name for series in counts)], "")
    first = min([*(series.years[0] for series, _ in estimates), *(series.counts.year[0] for series in counts)])
    shown = fit.years >= first - _YEARS_BEFORE
    for axes, (series, scales) in zip(panels, estimates, strict=False):
        bands(axes, fit.years[shown], scales[:, None] * fit.surveyed[series.survey][:, shown])
        drawing.estimates(axes, series.years, np.array(series.estimates) / (series.biases or 1.0), series.cvs)
        if series.survey not in drawn_before:
            drawing.unfitted_estimates(axes, unfitted[series.survey])
        drawn_before.add(series.survey)
        scale = f"{'scale' if series.relative else 'bias'} {'about ' if np.ptp(scales) else ''}{np.median(scales):.2g}"
        axes.set_title(f"{short(series.name, 22)} ({'no bias' if (scales == 1).all() else scale})")
        axes.set_ylabel("Index" if series.relative else "Whales")
    for number, (axes, one) in enumerate(zip(panels[len(estimates) :], counts, strict=False)):
        surveyed, effort = fit.surveyed[one.survey], np.array(one.counts.effort)
        rate = fit.data.counts.seen[number].sum() / (surveyed[:, fit.model.steps(one.counts.year)] @ effort)
        bands(axes, fit.years[shown], rate[:, None] * surveyed[:, shown])
        axes.plot(one.counts.year, one.counts.count / effort, "o", color=drawing.colour(1), markersize=4)
        axes.set(title=f"{short(one.name)}: counts", ylabel="Sightings for each unit of effort")
    for axes in panels:
        drawing.from_zero(axes)
    return figure


def _residuals(fit: Fitted) -> list[tuple[str, list[int], Floats]]:
    """Each series' name and years, and its residuals by set and year."""
    estimates, counts = fit.data.estimates, fit.data.counts
    found = [
        (series.name, list(series.years), fit.agreement.residuals[:, rows])
        for series, rows in zip(estimates.series, estimates.rows, strict=True)
    ]
    return found + [
        (f"{series.name}: counts", series.counts.year, counts.residuals(number, fit.predictions))
        for number, series in enumerate(counts.series)
    ]


def _residual_panels(residuals: list[tuple[str, list[int], Floats]]) -> Figure:
    figure, panels = _panels([name for name, _, _ in residuals], "Standard deviations")
    for axes, (_, years, by_set) in zip(panels, residuals, strict=False):
        low, middle, high = (percentile(by_set, level, axis=0) for level in (2.5, 50, 97.5))
        for level, dashes in ((-1.96, "dotted"), (0, "solid"), (1.96, "dotted")):
            axes.axhline(level, color=drawing.GREY, linestyle=dashes, linewidth=0.8)
        axes.vlines(years, low, high, color=drawing.colour(1), linewidth=1)
        axes.plot(years, middle, "o", color=drawing.colour(1), markersize=4)
        reach = 1.1 * max(3.0, -low.min(), high.max())
        axes.set(xlim=(years[0] - 2, years[-1] + 2), ylim=(-reach, reach))
        axes.locator_params("x", nbins=5, integer=True)
    return figure


def _panels(titles: list[str], ylabel: str) -> tuple[Figure, list[Axes]]:
    return titled_panels(titles, 2 if len(titles) in (1, 2, 4) else 3, "Year", ylabel)
