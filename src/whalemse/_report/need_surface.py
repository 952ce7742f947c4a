"""Annex E's need surface: the mixes of species that meet a need by weight, with each inside its own limit."""

from itertools import combinations
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from whalemse._observations import Floats
from whalemse._report import drawing
from whalemse._report.labels import shortened
from whalemse._report.page import Block, Chart, Text
from whalemse._report.rule_words import listed
from whalemse._statistics.outcome import Outcome

_MOST_PAIRS = 15


def outline(caps: Floats, weights: Floats, need: float, pair: tuple[int, int]) -> Floats:
    """The corners of the surface as seen from two species: the catches of those that the others can make up."""
    own, (width, height) = weights[list(pair)], caps[list(pair)]
    others = caps @ weights - caps[list(pair)] @ own
    corners = np.array([(0, 0), (width, 0), (width, height), (0, height)])
    return _cut(_cut(corners, own, need), -own, float(others - need))


def _cut(corners: Floats, normal: Floats, most: float) -> Floats:
    """The part of a convex polygon where normal · point is at most `most`."""
    kept = []
    for start, end in zip(corners, np.roll(corners, -1, axis=0), strict=True):
        before, after = start @ normal - most, end @ normal - most
        kept += [start] * int(before <= 0)
        if before * after < 0:
            kept.append(start + (end - start) * before / (before - after))
    return np.array(kept).reshape(-1, 2)


def need_surface(outcome: Outcome, stem: str) -> list[Block]:
    trial, trajectories = outcome.trial, outcome.trajectories
    hunts = [name for name in outcome.hunts if trial.shares_need(name)]
    if "cap" not in trajectories or len(hunts) < 2:
        return []
    caps, need = trajectories["cap"].sel(hunt=hunts).values[..., :-1], trajectories["need_weight"].values[:-1]
    weights, usual = np.array([trial.hunts[name].weight for name in hunts]), np.median(caps, axis=(0, 2))
    met = np.flatnonzero(weights @ usual >= need)
    year, procedures = int(met[-1]) if len(met) else 0, trajectories["procedure"].values.tolist()
    catches = np.array([np.median(outcome.towards_need(name)[..., year], axis=1) for name in hunts])
    room = np.divide(
        np.einsum("phry,h->pry", caps, weights), need, where=need > 0, out=np.full(caps[:, 0].shape, np.nan)
    )

    def draw() -> Figure:
        pairs, names = list(combinations(range(len(hunts)), 2))[:_MOST_PAIRS], shortened(hunts, 20)
        columns = 2 if len(pairs) == 1 else 4
        legend = [(label, {**_mark(index), "linestyle": "none"}) for index, label in enumerate(procedures)]
        figure, grid = drawing.panels(-(-(len(pairs) + 1) // columns), columns, 1.9, legend)
        for axes, pair in zip(grid.flat, pairs, strict=False):
            _pair(
                axes, outline(usual[:, year], weights, need[year], pair), usual[list(pair), year], catches[list(pair)]
            )
            axes.set(xlabel=names[pair[0]], ylabel=names[pair[1]])
        last = grid.flat[len(pairs)]
        drawing.median_and_low(last, trial.first_year + np.arange(len(need), dtype=float), room, "steps-post")
        last.axhline(1, color="black", linewidth=0.8)
        last.set(title="All limits over the need", xlabel="Year")
        drawing.from_zero(last, 1.0)
        for axes in grid.flat[len(pairs) + 1 :]:
            axes.remove()
        return figure

    when = (
        "the last year in which the median limits cover the need"
        if len(met)
        else "and the median limits never cover the need"
    )
    caption = (
        f"The need surface in {trial.first_year + year}, {when}. For each pair of species, in whales a year, the shade "
        "is the catches with which the others can just make up the need, within the dashed limits. Points are each "
        "rule's median catch. The last panel has medians and 5%; below 1, no mix meets the need."
    )
    in_whales = _need_in_whales(hunts, weights, usual[:, year], need[year], trial.first_year + year)
    return [Text(in_whales), Chart(f"{stem}-need-surface", caption, draw)]


def _need_in_whales(hunts: list[str], weights: Floats, limits: Floats, need: float, year: int) -> str:
    alone = [f"{need / weight:,.1f} whales of {hunt}" for hunt, weight in zip(hunts, weights, strict=True)]
    allowed = [f"{limit:,.1f} of {hunt}" for hunt, limit in zip(hunts, limits, strict=True)]
    text = (
        f"The hunts share one need, by weight. In {year} it would take {', or '.join(alone)} to meet it with one "
        f"species alone. The median limits then allow {listed(allowed)}"
    )
    return f"{text}, which together weigh {weights @ limits / need:.0%} of the need." if need > 0 else f"{text}."


def _mark(index: int) -> dict[str, Any]:
    return {
        "color": drawing.colour(index),
        "marker": "osD^vP"[index % 6],
        "markersize": 6,
        "markerfacecolor": "none",
        "markeredgewidth": 1.5,
    }


def _pair(axes: Axes, corners: Floats, caps: Floats, catches: Floats) -> None:
    axes.fill(*corners.T, facecolor=drawing.PALE, edgecolor=drawing.GREY, linewidth=1.5)
    axes.plot([0, caps[0], caps[0]], [caps[1], caps[1], 0], color=drawing.GREY, linestyle="dashed", linewidth=0.9)
    for index, point in enumerate(catches.T):
        axes.plot(*point, **_mark(index))
    right, top = np.maximum(np.maximum(caps, catches.max(axis=1)), 1)
    axes.set(xlim=(-0.06 * right, 1.1 * right), ylim=(-0.06 * top, 1.1 * top))
    axes.grid(visible=False)
