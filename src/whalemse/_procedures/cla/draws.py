"""Stocks that stand for the CLA's posterior, to show an adviser. The limit itself never rests on them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from whalemse._observations import Floats
from whalemse._procedures.cla.nodes import GROWTH_PER_PRODUCTIVITY
from whalemse._procedures.cla.tuning import Tuning

_COUNT = 4000
_GOLDEN = (5**0.5 - 1) / 2


class Row(NamedTuple):
    """The posterior at one productivity. The arrays are in order of rising depletion."""

    productivity: float
    weight: float
    depletions: Floats
    capacities: Floats
    masses: Floats  # up to each depletion


class Draws(NamedTuple):
    productivity: Floats
    stocks: Floats  # by draw, and by year from K up to the year of the limit
    limits: Floats  # internal ones


def draws(rows: Sequence[Row], catches: Floats, tuning: Tuning) -> Draws:
    """Spread evenly over the posterior, with no random numbers."""
    ends = np.array(
        [np.interp([tuning.depletion_min, tuning.depletion_max], row.depletions, row.masses) for row in rows]
    )
    edges = np.cumsum([row.weight for row in rows] * np.diff(ends)[:, 0])
    picks = np.searchsorted(edges, (np.arange(_COUNT) + 0.5) / _COUNT * edges[-1])
    shares, capacity = (np.arange(_COUNT) * _GOLDEN + 0.5) % 1, np.zeros(_COUNT)
    for index in np.unique(picks):
        (low, high), row, own = ends[index], rows[index], picks == index
        capacity[own] = 1 / np.interp(low + shares[own] * (high - low), row.masses, 1 / row.capacities)
    productivity, stocks = np.array([row.productivity for row in rows])[picks], [capacity]
    for catch in catches if catches.any() else np.append(catches[:-1], 1.0):
        growth = GROWTH_PER_PRODUCTIVITY * productivity * stocks[-1] * (1 - (stocks[-1] / capacity) ** 2)
        stocks.append(np.maximum(stocks[-1] - catch + growth, 0.0))
    limits = tuning.gamma * productivity * np.maximum(stocks[-1] / capacity - tuning.protection_level, 0) * stocks[-1]
    return Draws(productivity, np.column_stack(stocks), limits)
