"""The look of all figures, and the marks that several of them share."""

import io
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.ticker import EngFormatter

from whalemse._observations import Floats
from whalemse._report.labels import shortened
from whalemse._statistics.percentiles import percentile

# Okabe and Ito's colours, which stay apart for colour-blind readers, and two more.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#6A3D9A", "#7A5C2E")
_DASHES = ("solid", "dashed", "dotted", "dashdot")
_MARKERS = "osD^vP"
GREY, PALE = "#6B7785", "#C3CBD4"
WIDTH = 11.0  # inches
_STYLE: Any = {
    "font.size": 9,
    "font.sans-serif": ["DejaVu Sans", "Helvetica", "Arial"],
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,  # Left open, it takes a tenth of the time to find.
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#E4E9EE",
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "text.parse_math": False,  # A $ in a user's label is only a $.
    "savefig.dpi": 150,  # of the few parts that are bitmaps
    "svg.fonttype": "none",
    "svg.hashsalt": "whalemse",
    "pdf.fonttype": 42,
}


def rendered(draw: Callable[[], Figure], *formats: str) -> list[bytes]:
    defaults = {key: value for key, value in mpl.rcParamsDefault.items() if not key.startswith("backend")}
    with mpl.rc_context(defaults | _STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # The browser has the fonts that Matplotlib lacks.
        figure, files = draw(), []
        for name in formats:
            content = io.BytesIO()
            figure.savefig(content, format=name, metadata={"Date" if name == "svg" else "CreationDate": None})
            files.append(content.getvalue())
    return files


def colour(index: int) -> str:
    return _COLOURS[index % len(_COLOURS)]


def line_style(index: int) -> dict[str, Any]:
    return {"color": colour(index), "linestyle": _DASHES[index // len(_COLOURS) % len(_DASHES)]}


def marker(index: int) -> str:
    return _MARKERS[index // len(_COLOURS) % len(_MARKERS)]


def panels(
    rows: int,
    columns: int,
    height: float,
    legend: Sequence[tuple[str, dict[str, Any]]] = (),
    below: float = 0.55,
    bottom: float = 0.0,
) -> tuple[Figure, Any]:
    """A grid of axes, each `height` inches high with `below` inches under it, beneath a legend of labels and styles.

    The last row has `bottom` inches more under it.
    """
    labels = shortened([label for label, _ in legend])
    per_row = max(int(WIDTH / (0.75 + 0.075 * max(map(len, labels), default=1))), 1)
    top = 0.35 + (0.12 + 0.2 * -(-len(labels) // per_row) if labels else 0)
    total = top + rows * (height + below) + (rows - 1) * 0.3 + bottom
    figure = Figure(figsize=(WIDTH, total))
    figure.subplots_adjust(
        0.07, (below + bottom) / total, 0.985, 1 - top / total, 0.075 * columns + 0.03, (below + 0.3) / height
    )
    axes = figure.subplots(rows, columns, squeeze=False)
    if labels:
        handles = [Line2D([], [], **{"linewidth": 2.2, **style}) for _, style in legend]
        entries = figure.legend(handles, ["-"] * len(labels), loc="upper center", ncols=min(per_row, len(labels)))
        name_entries(entries, labels)
    return figure, axes


def name_entries(legend: Legend, labels: Sequence[str]) -> None:
    """A legend that is given its labels at once drops those that start with an underscore."""
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)


def procedure_legend(procedures: Sequence[str]) -> list[tuple[str, dict[str, Any]]]:
    return [(label, line_style(index)) for index, label in enumerate(procedures)]


def label_ticks(axes: Axes, labels: Sequence[str]) -> None:
    """Names along the horizontal axis."""
    texts = shortened(labels, 18)
    width = axes.get_position().width * WIDTH
    slanted = max(map(len, texts)) * 0.068 * len(texts) > width
    style: dict[str, Any] = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"} if slanted else {}
    axes.set_xticks(np.arange(len(texts)), texts, fontsize=min(8.5, width * 50 / len(texts)), **style)
    axes.set_xlim(-0.6, len(texts) - 0.4)


def from_zero(axes: Axes, at_least: float = 0.0) -> None:
    """A vertical axis that starts just under 0, so that a line at 0 shows."""
    top = max(axes.dataLim.y1 * 1.05, at_least * 1.03)
    top = top if top > 0 else 1.0
    axes.set_ylim(-0.02 * top, top)


def not_below_zero(axes: Axes) -> None:
    """Matplotlib pads a vertical axis on both sides, even where what is drawn is all 0 and cannot be negative."""
    if axes.get_ylim()[0] < 0 <= axes.dataLim.y0:
        from_zero(axes)


def few_ticks(axes: Axes) -> None:
    """For small panels."""
    axes.locator_params(nbins=3)
    axes.tick_params(labelsize=8)
    for axis, largest in ((axes.xaxis, axes.dataLim.x1), (axes.yaxis, axes.dataLim.y1)):
        if largest > 2500 and axis.get_view_interval()[0] <= 0:
            axis.set_major_formatter(EngFormatter(sep=""))


def median_and_low(axes: Axes, years: Floats, series: Floats, style: str) -> None:
    """For each procedure, the median of its replicates as a solid line and their 5% as a dashed one."""
    for index, replicates in enumerate(series):
        for level, dashes, width in ((50, "solid", 1.4), (5, "dashed", 0.9)):
            line = percentile(replicates, level, axis=0)
            axes.plot(years, line, color=colour(index), linestyle=dashes, linewidth=width, drawstyle=style)
    axes.set_xlim(years[0], years[-1])


def estimates(axes: Axes, years: Sequence[int], values: Floats, cvs: Sequence[float], *, fitted: bool = True) -> None:
    """With the 95% intervals of lognormal estimates, which is how the reader of tables turns an interval into a CV."""
    factors = np.exp(1.96 * np.sqrt(np.log1p(np.square(cvs))))
    ink = colour(1) if fitted else "black"
    axes.vlines(years, values / factors, values * factors, color=ink, linewidth=1)
    axes.plot(years, values, "o", color=ink, markerfacecolor=ink if fitted else "white", markersize=4)


NOT_FITTED = "Open circles are estimates that the stock was not fitted to."


def unfitted_estimates(axes: Axes, rows: Sequence[tuple[int, float, float]]) -> None:
    """Each is a year, an estimate and a CV."""
    if rows:
        years, values, cvs = zip(*rows, strict=True)
        estimates(axes, years, np.array(values), cvs, fitted=False)
        axes.set_xlim(left=min(axes.get_xlim()[0], min(years) - 1))


def zeh_bars(axes: Axes, percentiles: pd.DataFrame, colours: Sequence[str]) -> None:
    """A row for each procedure, from the top down, with its median, 25–75% and 5–95%."""
    rows = np.arange(len(percentiles))
    axes.hlines(rows, percentiles["p5"], percentiles["p95"], colors=colours, linewidth=1.0)
    axes.hlines(rows, percentiles["p25"], percentiles["p75"], colors=colours, linewidth=4.5)
    axes.scatter(percentiles["p50"], rows, 22, "white", edgecolors=colours, linewidths=1.2, zorder=3)
    right = max(percentiles["p95"].max(), 0.1)
    axes.set(yticks=[], ylim=(len(rows) - 0.4, -0.6), xlim=(-0.06 * right, 1.08 * right))
    few_ticks(axes)
    axes.grid(axis="x")
    axes.spines["left"].set_visible(False)


def heat_map(
    axes: Axes,
    values: Floats,
    texts: Sequence[str],
    rows: Sequence[str],
    columns: Sequence[str],
    threshold: float | None = None,
) -> None:
    """Cells in shades of blue with their texts in them. Those at or above a threshold are red."""
    top = threshold or max(values.max(), 1e-9)
    shades = mpl.colormaps["Blues"](0.03 + 0.55 * np.minimum(values / top, 1))
    shades[values >= (threshold or np.inf)] = to_rgba("#F4A08C")
    axes.pcolormesh(shades, edgecolors="white", linewidth=1.5)
    for (row, column), text in zip(np.ndindex(*values.shape), texts, strict=True):
        axes.text(column + 0.5, row + 0.5, text, ha="center", va="center")
    axes.set_xticks(np.arange(len(columns)) + 0.5, columns)
    axes.set_yticks(np.arange(len(rows)) + 0.5, rows)
    axes.invert_yaxis()
    axes.grid(visible=False)
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
