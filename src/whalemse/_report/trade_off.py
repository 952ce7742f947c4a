"""Catch against risk: a point for each procedure in each trial, and a larger one for its mean."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from whalemse._report import drawing
from whalemse._report.labels import shortened
from whalemse._report.page import Chart

# By title: the risk and the catch, each by trial and procedure.
Panels: TypeAlias = Mapping[str, tuple[pd.DataFrame, pd.DataFrame]]
Point: TypeAlias = tuple[float, float]
_MOST_TRIALS_JOINED = 12
_ROOM_FOR_NAME = 0.06  # of a panel's height


def trade_off(panels: Panels, risk_label: str, catch_label: str, threshold: float | None = None) -> Chart:
    first = next(iter(panels.values()))[0]
    trials = list(dict.fromkeys(str(trial) for risk, _ in panels.values() for trial in risk.index))
    names = dict(zip(trials, shortened(trials, 16), strict=True))
    joined = len(trials) <= _MOST_TRIALS_JOINED
    caption = "Catch against risk: up and to the right is better."
    if len(trials) > 1:
        caption += " A large mark is the mean over trials, and a small one is a trial. "
        if joined:
            caption += "A grey line joins the procedures of one trial, which is named at the right."
        else:
            caption += "The trial of each procedure's leftmost mark is named at the right."

    def draw() -> Figure:
        legend = [(label, _mark(index)) for index, label in enumerate(first.columns)]
        shape = (2, 2, 2.6) if len(panels) == 4 else (1, len(panels), 3.4)
        figure, grid = drawing.panels(*shape, legend)
        if len(trials) > 1:
            _leave_room_for_names(figure, shape[1], max(map(len, names.values())))
        for axes, (title, (risk, catch)) in zip(grid.flat, panels.items(), strict=True):
            for index, procedure in enumerate(risk.columns):
                x, y = risk[procedure], catch[procedure]
                axes.plot(x, y, **_mark(index), markersize=3.5, alpha=0.6)
                axes.plot(x.mean(), y.mean(), **_mark(index), markersize=10, markeredgecolor="white", zorder=3)
            if threshold is not None:
                axes.axvline(threshold, color="black", linewidth=0.7, linestyle="dotted")
            axes.set(title=title, xlabel=risk_label, ylabel=catch_label)
            axes.set_xlim(-0.02, max(1.02, 1.05 * risk.max().max()))
            axes.margins(y=0.1)
            drawing.not_below_zero(axes)
            if len(trials) > 1 and len(risk):
                points = _join_trials(axes, risk, catch) if joined else _riskiest(risk, catch)
                _name_at_the_right(axes, {names[trial]: point for trial, point in points.items()})
        return figure

    return Chart("catch-against-risk", caption, draw)


def _mark(index: int) -> dict[str, Any]:
    return {"color": drawing.colour(index), "marker": drawing.marker(index), "linestyle": "none"}


def _leave_room_for_names(figure: Figure, columns: int, letters: int) -> None:
    names, axis = 0.2 + 0.068 * letters, 0.77  # inches
    width = drawing.WIDTH / columns - names - axis
    figure.subplots_adjust(right=1 - names / drawing.WIDTH, wspace=(names + axis) / width)


def _join_trials(axes: Axes, risk: pd.DataFrame, catch: pd.DataFrame) -> dict[str, Point]:
    """Draws a line for each trial, and gives its right end."""
    order, ends = np.argsort(risk.mean().to_numpy()), {}
    for trial, x, y in zip(risk.index, risk.to_numpy()[:, order], catch.to_numpy()[:, order], strict=True):
        axes.plot(x, y, color=drawing.PALE, linewidth=0.8, zorder=1)
        ends[str(trial)] = (x[x.argmax()], y[x.argmax()])
    return ends


def _riskiest(risk: pd.DataFrame, catch: pd.DataFrame) -> dict[str, Point]:
    """The leftmost point of each procedure, by its trial."""
    x, y = risk.to_numpy(), catch.to_numpy()
    rows = np.nan_to_num(x, nan=np.inf).argmin(axis=0)
    return {str(risk.index[row]): (x[row, column], y[row, column]) for column, row in enumerate(rows)}


def _name_at_the_right(axes: Axes, points: Mapping[str, Point]) -> None:
    """Each name stands as near to the height of its point as the other names allow."""
    low, high = axes.get_ylim()
    names = sorted((name for name in points if np.isfinite(points[name]).all()), key=lambda name: points[name][1])
    steps = min(_ROOM_FOR_NAME, 1 / max(len(names), 1)) * np.arange(len(names))
    wanted = np.array([(points[name][1] - low) / (high - low) for name in names])
    heights = np.minimum(np.maximum.accumulate(wanted - steps), 1 - steps[-1:]) + steps
    pointer = {"arrowstyle": "-", "color": drawing.GREY, "linewidth": 0.5, "linestyle": "dotted", "relpos": (0, 0.5)}
    style: dict[str, Any] = {"va": "center", "color": drawing.GREY, "fontsize": 8, "arrowprops": pointer}
    for name, height in zip(names, heights, strict=True):
        axes.annotate(name, points[name], (1.02, height), textcoords="axes fraction", **style)
