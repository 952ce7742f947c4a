"""Percentiles as the IWC takes them: order statistics, without interpolation."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from whalemse._observations import Floats

FIT_LEVELS = (2.5, 25, 50, 75, 97.5)  # that an assessment gives


def percentile(values: ArrayLike, level: float, axis: int = -1) -> Floats:
    """Of 100 values, p5 is the 5th lowest and p95 the 96th. The median is the mean of the middle two."""
    return percentiles(values, [level], axis)[0]


def percentiles(values: ArrayLike, levels: Iterable[float], axis: int = -1) -> list[Floats]:
    """Several at the cost of one."""
    ordered = np.moveaxis(np.asarray(values), axis, -1).copy()
    ordered.sort()
    return [_of_ordered(ordered, level) for level in levels]


def _of_ordered(ordered: Floats, level: float) -> Floats:
    count = ordered.shape[-1]
    if level == 50:
        middle = (ordered[..., (count - 1) // 2] + ordered[..., count // 2]) / 2
        return np.where(np.isnan(ordered[..., -1]), np.nan, middle)
    rank = max(math.ceil(round(min(level, 100 - level) * count / 100, 9)), 1)
    return np.array(ordered[..., rank - 1 if level < 50 else count - rank])


def ratio(numerator: ArrayLike, denominator: ArrayLike, empty: float) -> Floats:
    """The quotient, or `empty` where the denominator is 0."""
    top, bottom = np.broadcast_arrays(numerator, denominator)
    return np.asarray(np.divide(top, bottom, out=np.full(top.shape, empty), where=bottom != 0))


def in_figures(value: float) -> str:
    """Whole whales, or else about three figures; four where a number near 1 would lose its point."""
    if abs(value) >= 100:
        return f"{value:,.0f}"
    return f"{round(value, 8):.{4 if 1 < value < 1.1 else 3}g}"


def with_error(value: float, error: float) -> str:
    return f"{value:.4g} ± {error:.2g}" if error > 1e-12 * abs(value) else f"{value:.4g}"


def percentile_error(ordered: Floats, level: int) -> Floats:
    """Its standard error, from the order statistics two binomial errors to either side. The last axis is sorted."""
    count, share = ordered.shape[-1], level / 100
    ranks = np.round(share * (count - 1) + 2 * np.sqrt(count * share * (1 - share)) * np.array([-1, 1]))
    low, high = ranks.clip(0, count - 1).astype(int)
    return np.asarray((ordered[..., high] - ordered[..., low]) / 4)
