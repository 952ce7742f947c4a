"""Panels in which parameter sets are drawn as their median, within a band."""

from collections.abc import Mapping

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from whalemse._observations import Floats
from whalemse._report import drawing
from whalemse._report.labels import short
from whalemse._report.page import Chart, chart
from whalemse._statistics.percentiles import percentile

BAND = "The line is the median of the sets, within their 5–95% band."
_MOST_DRAWN = 18


def titled_panels(titles: list[str], columns: int, xlabel: str, ylabel: str) -> tuple[Figure, list[Axes]]:
    titles = titles[:_MOST_DRAWN]
    figure, grid = drawing.panels(-(-len(titles) // columns), columns, 1.7)
    for axes, title in zip(grid.flat, titles, strict=False):
        axes.set(title=short(title), xlabel=xlabel, ylabel=ylabel)
    for axes in grid.flat[len(titles) :]:
        axes.remove()
    return figure, list(grid.flat[: len(titles)])


def band(axes: Axes, across: Floats | range, by_set: Floats) -> None:
    low, middle, high = (percentile(by_set, level, axis=0) for level in (5, 50, 95))
    axes.fill_between(across, low, high, color=drawing.colour(0), alpha=0.2, linewidth=0)
    axes.plot(across, middle, color=drawing.colour(0))
    axes.locator_params("x", nbins=5, integer=True)


def stocks_chart(depletions: Mapping[str, Floats], first_year: int) -> Chart:
    """Each is by set, and by year up to the first managed one."""

    def draw() -> Figure:
        figure, panels = titled_panels(list(depletions), 2 if len(depletions) in (1, 2, 4) else 3, "Year", "Share of K")
        for axes, own in zip(panels, depletions.values(), strict=False):
            band(axes, range(first_year + 1 - own.shape[1], first_year + 1), own)
            drawing.from_zero(axes, 1.0)
        return figure

    return chart("stocks", f"Each 1+ stock over its K. {BAND}", draw)
