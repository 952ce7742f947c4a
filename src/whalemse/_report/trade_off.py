"""Catch against risk: a point for each procedure in each trial, and a larger one for its mean."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from whalemse._report import drawing
from whalemse._report.labels import shortened
from whalemse._report.page import Chart, chart

# By title: the risk and the catch, each by trial and procedure.
Panels: TypeAlias = Mapping[str, tuple[pd.DataFrame, pd.DataFrame]]
_MOST_TRIALS_NAMED = 6


def trade_off(panels: Panels, risk_label: str, catch_label: str, threshold: float | None = None) -> Chart:
    first = next(iter(panels.values()))[0]
    caption = "Catch against risk: up and to the right is better."
    if len(first) > 1:
        caption += " A large mark is the mean over trials, and each grey line joins the procedures of one trial."

    def draw() -> Figure:
        legend = [(label, _mark(index)) for index, label in enumerate(first.columns)]
        shape = (2, 2, 2.6) if len(panels) == 4 else (1, len(panels), 3.4)
        figure, grid = drawing.panels(*shape, legend)
        for axes, (title, (risk, catch)) in zip(grid.flat, panels.items(), strict=True):
            if len(risk) > 1:
                _trial_lines(axes, risk, catch)
            for index, procedure in enumerate(risk.columns):
                x, y = risk[procedure], catch[procedure]
                axes.plot(x, y, **_mark(index), markersize=3.5, alpha=0.6)
                axes.plot(x.mean(), y.mean(), **_mark(index), markersize=10, markeredgecolor="white", zorder=3)
            if threshold is not None:
                axes.axvline(threshold, color="black", linewidth=0.7, linestyle="dotted")
            axes.set(title=title, xlabel=risk_label, ylabel=catch_label)
            axes.set_xlim(-0.02, max(1.02, 1.1 * risk.to_numpy().max()))
            axes.margins(y=0.1)
        return figure

    return chart("catch-against-risk", caption, draw)


def _mark(index: int) -> dict[str, Any]:
    return {"color": drawing.colour(index), "marker": drawing.marker(index), "linestyle": "none"}


def _trial_lines(axes: Axes, risk: pd.DataFrame, catch: pd.DataFrame) -> None:
    order, named = np.argsort(risk.mean().to_numpy()), np.zeros((0, 2))
    room = 0.12 * max(risk.to_numpy().max(), 1.0), 0.05 * np.ptp(catch.to_numpy())  # that a name takes
    for name, x, y in zip(
        shortened(list(map(str, risk.index)), 24), risk.to_numpy()[:, order], catch.to_numpy()[:, order], strict=True
    ):
        axes.plot(x, y, color=drawing.PALE, linewidth=0.8, zorder=1)
        if len(risk) <= _MOST_TRIALS_NAMED and not (np.abs(named - (x[-1], y[-1])) <= room).all(axis=1).any():
            named = np.vstack([named, (x[-1], y[-1])])
            style: dict[str, Any] = {
                "textcoords": "offset points",
                "va": "center",
                "color": drawing.GREY,
                "fontsize": 8,
            }
            axes.annotate(name, (x[-1], y[-1]), (6, 0), **style)
