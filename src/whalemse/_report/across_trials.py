"""Statistics from trial to trial, with a line for each procedure (after Witting 2013, Figure 1)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from whalemse._report import drawing
from whalemse._report.labels import short
from whalemse._report.page import Chart

_MOST_TRIALS_MARKED = 20


class Panel(NamedTuple):
    """Both tables are by trial and procedure."""

    title: str
    median: pd.DataFrame
    bad_end: pd.DataFrame  # the 5th percentile, or the 95th where less is better


def statistics_across_trials(panels: Sequence[Panel]) -> list[Chart]:
    """There is no figure for a single trial."""
    panels = [panel for panel in panels if panel.median.notna().any(axis=None)]
    if not panels or len(panels[0].median) < 2:
        return []
    caption = (
        "Statistics across the trials: the median as a solid line, and the 5th percentile as a dashed one. "
        "The lines only guide the eye, for the trials have no order."
    )
    return [Chart("across-trials", caption, lambda: _figure(panels))]


def _figure(panels: Sequence[Panel]) -> Figure:
    trials, procedures = (labels.tolist() for labels in panels[0].median.axes)
    legend = [
        (label, {"color": drawing.colour(at), "marker": drawing.marker(at)}) for at, label in enumerate(procedures)
    ]
    figure, grid = drawing.panels(len(panels), 1, 1.15, legend, below=0.1, bottom=0.9)
    size = 4 if len(trials) <= _MOST_TRIALS_MARKED else 0
    for (axes,), panel in zip(grid, panels, strict=True):
        for procedure, style in legend:
            median, bad_end = (values[procedure].reindex(trials).to_numpy() for values in panel[1:])
            axes.plot(median, **style, markersize=size)
            axes.plot(bad_end, **style, markersize=size, markerfacecolor="white", linestyle="dashed", linewidth=0.8)
        axes.set(title=short(panel.title, 130), xticks=[], xlim=(-0.6, len(trials) - 0.4))
        axes.vlines(np.arange(len(trials)), 0, 1, "#E4E9EE", transform=axes.get_xaxis_transform(), zorder=0)
        drawing.from_zero(axes)
        axes.locator_params("y", nbins=4)
    drawing.label_ticks(grid[-1, 0], trials)
    return figure
