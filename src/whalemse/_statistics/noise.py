"""How far the luck of a simulation can move a figure, at 95%. Every verdict makes this one allowance."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from typing import Any

import numpy as np

from whalemse import _bounds
from whalemse._observations import Floats

_Z = 1.96


def share_interval(share: Any, count: int) -> tuple[Any, Any]:
    """Of a share of replicates (Wilson 1927)."""
    middle, spread = share + _Z**2 / 2 / count, _Z * np.sqrt(share * (1 - share) / count + (_Z / 2 / count) ** 2)
    return np.maximum(middle - spread, 0.0) / (1 + _Z**2 / count), (middle + spread) / (1 + _Z**2 / count)


def interval(values: Floats, level: float | None) -> tuple[float, float]:
    """Of the mean, or of a percentile. An end is infinite where there are too few replicates to place it.

    A percentile lies above a value where enough replicates do, so its ends follow from the interval of that share.
    """
    count = len(values)
    if level is None:
        noise = _student(count - 1) * float(values.std(ddof=1)) / math.sqrt(count) if count > 1 else math.inf
        return float(values.mean()) - noise, float(values.mean()) + noise
    ordered, asked = np.concatenate([[-np.inf], np.sort(values), [np.inf]]), 1 - level / 100
    least, most = share_interval(1 - np.arange(count + 1) / count, count)  # above each number of the lowest values
    return float(ordered[np.count_nonzero(least >= asked)]), float(ordered[np.count_nonzero(most >= asked)])


def replicates_to_settle(share: float, asked: float) -> int | None:
    """How many it takes to tell such a share from the one that is asked; None if no run is that large."""

    def settled(count: int) -> bool:
        least, most = share_interval(share, count)
        return bool(least >= asked or most < asked)

    count = 1 + bisect_left(range(1, _bounds.REPLICATES + 1), True, key=settled)
    return count if count <= _bounds.REPLICATES else None


def mean_and_noise(by_trial: Sequence[Floats], exact: Sequence[bool]) -> tuple[float, float]:
    """Over trials and replicates, with half its 95% interval. Trials share their luck, so a replicate counts once."""
    mean = float(np.mean([values.mean() for values in by_trial]))
    random = [values for values, known in zip(by_trial, exact, strict=True) if not known]
    if not random or (freedom := min(map(len, random)) - 1) == 0:
        return mean, np.inf if random else 0.0
    shares = np.zeros(max(map(len, random)))
    for values in random:
        shares[: len(values)] += (values - values.mean()) / np.sqrt(len(values) * (len(values) - 1))
    return mean, _student(freedom) * float(np.linalg.norm(shares)) / len(by_trial)


def _student(freedom: int) -> float:
    return _Z + 2.37 / freedom + 2.8 / freedom**2 + 5.5 / freedom**3  # A browser has no table of t.
