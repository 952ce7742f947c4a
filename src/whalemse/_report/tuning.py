"""The plot of a tuning."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from whalemse._design.tuning import Fit
from whalemse._files.text import replacing
from whalemse._report import drawing

FORMATS = (".svg", ".pdf", ".png")
_BLUE, _ORANGE = drawing.colour(0), drawing.colour(1)


def write_tuning_plot(path: Path, fit: Fit, target: float, parameter: str, what: str) -> None:
    (content,) = drawing.rendered(lambda: _figure(fit, target, parameter, what), path.suffix[1:].lower())
    with replacing(path) as partial:
        partial.write_bytes(content)


def _figure(fit: Fit, target: float, parameter: str, what: str) -> Figure:
    figure, (row,) = drawing.panels(1, 2 if fit.line else 1, 3.3)
    row[0].plot(*zip(*sorted(fit.search.items()), strict=True), "o-", color=drawing.GREY, markersize=4)
    row[0].set_title("The search, on shared random numbers")
    if line := fit.line:
        fitted, margin = line.intercept + line.slope * line.values, 2 * line.standard_error(line.values)
        row[1].fill_between(line.values, fitted - margin, fitted + margin, color=_BLUE, alpha=0.15, linewidth=0)
        row[1].plot(line.values, fitted, color=_BLUE, label="fitted line and 95% band")
        row[1].plot(
            line.values, line.levels, "o", color=_BLUE, markersize=3.5, label="a batch with its own random numbers"
        )
        row[1].axvspan(*fit.interval, color=_ORANGE, alpha=0.15, linewidth=0)
        row[1].errorbar(
            fit.value, fit.achieved, 2 * fit.achieved_standard_error, fmt="D", color=_ORANGE, label="the check"
        )
        row[1].set_title(f"{parameter} = {fit.value:.5g} (95% interval {fit.interval[0]:.4g} to {fit.interval[1]:.4g})")
        row[1].set_ylim(top=line.levels.max() + 0.3 * np.ptp(line.levels))
        row[1].legend(loc="upper right" if line.slope < 0 else "upper left")
    for axes in row:
        axes.axhline(target, color="black", linewidth=0.8, linestyle="dotted")
        axes.axvline(fit.value, color=_ORANGE, linewidth=1)
        axes.set(xlabel=parameter, ylabel=what[0].upper() + what[1:])
        drawing.not_below_zero(axes)
    return figure
