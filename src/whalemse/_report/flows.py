"""A picture of who takes from whom."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from whalemse._observations import Floats
from whalemse._report import drawing
from whalemse._report.labels import shortened
from whalemse._report.page import Chart
from whalemse._statistics.outcome import Outcome

_MOST_PROCEDURES, _MOST_NAMES = 6, 10
_WIDEST = 16  # points


def flow_chart(outcome: Outcome, stem: str) -> Chart:
    flows = outcome.trajectories["total_catch"].mean("replicate").values[:_MOST_PROCEDURES] / outcome.years
    sizes = outcome.trajectories["one_plus"].values[:_MOST_PROCEDURES, ..., :-1].mean(axis=(2, 3))
    rates = flows.sum(axis=1) / sizes
    hunts, stocks = (
        np.sort(np.argsort(-own, kind="stable")[:_MOST_NAMES]) for own in (flows.sum(axis=(0, 2)), rates.max(axis=0))
    )
    procedures = outcome.trajectories["procedure"].values.tolist()
    caption = (
        "Who takes from whom, in whales struck a year on average, whether they are landed or lost. Beside each stock "
        "is the share of it that is struck a year."
    )
    if (len(flows), len(hunts), len(stocks)) != (len(procedures), len(outcome.hunts), len(outcome.stocks)):
        caption += " Only the first procedures, the largest hunts and the most hunted stocks are drawn."

    def draw() -> Figure:
        columns = min(len(flows), 2)
        figure, grid = drawing.panels(
            -(-len(flows) // columns), columns, 0.7 * max(len(hunts), len(stocks)) + 0.2, below=0.1
        )
        left, right = (
            shortened([outcome.hunts[at] for at in hunts], 16),
            shortened([outcome.stocks[at] for at in stocks], 16),
        )
        for axes, title, own, rate in zip(grid.flat, shortened(procedures, 60), flows, rates, strict=False):
            labels = [f"{name}\n{share:.2%} a year" for name, share in zip(right, rate[stocks], strict=True)]
            _draw(axes, own[np.ix_(hunts, stocks)], left, labels, _WIDEST / max(flows.max(), 1e-9))
            axes.set_title(title, loc="center")
        for axes in grid.flat[len(flows) :]:
            axes.remove()
        return figure

    return Chart(stem, caption, draw)


def _draw(axes: Axes, flows: Floats, hunts: list[str], stocks: list[str], points_per_whale: float) -> None:
    starts, ends = ((np.arange(count) + 0.5) / count for count in flows.shape)
    x = np.linspace(0, 1, 41)
    bend = (1 - np.cos(np.pi * x)) / 2
    for hunt, stock in np.argwhere(flows > 0).tolist():
        y, whales = starts[hunt] + (ends[stock] - starts[hunt]) * bend, flows[hunt, stock]
        width = max(whales * points_per_whale, 0.6)
        axes.plot(x, y, color=drawing.colour(hunt), linewidth=width, alpha=0.55, solid_capstyle="butt")
        at = 37 - 7 * (hunt % 4)  # Near its stock, where each hunt's lines have fanned out, in a column for the hunt.
        box = {"facecolor": "white", "edgecolor": drawing.colour(hunt), "linewidth": 0.6, "boxstyle": "round,pad=0.2"}
        axes.text(
            x[at], y[at], f"{whales:,.0f}" if whales >= 100 else f"{whales:.1f}", ha="center", va="center", bbox=box
        )
    for y, name, total in zip(starts, hunts, flows.sum(axis=1), strict=True):
        axes.text(-0.03, y, f"{name}\n{total:,.1f} struck", ha="right", va="center")
    for y, name in zip(ends, stocks, strict=True):
        axes.text(1.03, y, name, ha="left", va="center")
    axes.set(xlim=(-0.45, 1.45), ylim=(1, 0))
    axes.set_axis_off()
