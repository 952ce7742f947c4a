"""Words for a fit in which the data say little, so that nobody takes a prior for a finding."""

from collections.abc import Callable

import numpy as np

from whalemse._observations import Floats
from whalemse._past.data import Prior

_WIDE_CAPACITY = 3.0  # the 95th percentile over the 5th
_WIDE_DEPLETION = 0.4  # the 95th percentile less the 5th
_AT_THE_BOUND = 0.85  # a quantile of the prior
_IN_THE_LAST_TENTH = 0.33  # of the prior's range: the share of the posterior that makes a pile
_PILED = 0.04  # a bound's gap to the 90% interval, over its width. A normal whose top is on the bound has 0.033.
_SCALES: dict[str, Callable[[Floats], Floats]] = {"linear": np.asarray, "log": np.log, "reciprocal": np.reciprocal}


def held_by_prior(name: str, values: Floats, low: float, high: float, scale: str) -> list[str]:
    """A caveat if a posterior piles up on a bound of its prior. A bound of 0 is no one's choice."""
    if low >= high:
        return []
    *points, start, end = _SCALES[scale](np.array([*values, low, high]))
    shares = (np.array(points) - start) / (end - start)
    width = np.ptp(np.percentile(shares, [5, 95]))
    gaps = {("lower", low): shares, ("upper", high): 1 - shares}
    return [
        f"The posterior of {name} piles up on the {side} bound of its prior, {bound:,g}. The data may lie beyond it."
        for (side, bound), gap in gaps.items()
        if bound > 0 and np.percentile(gap, 5) <= _PILED * width and np.mean(gap < 0.1) >= _IN_THE_LAST_TENTH
    ]


def vagueness(capacity: Floats, depletion: Floats, year: int, prior: Prior | None) -> list[str]:
    """Of one stock's parameter sets. `depletion` is that in `year`."""
    (low, high), (least, most) = (np.percentile(values, [5, 95]) for values in (capacity, depletion))
    pressed = prior is not None and prior.low < prior.high and high > prior.quantile(np.array([_AT_THE_BOUND]))[0]
    notes = []
    if pressed or high > _WIDE_CAPACITY * low:
        bound = " Its upper end is set by the prior." * bool(pressed)
        notes.append(f"The data say little about K: it lies from {low:,.0f} to {high:,.0f} (90%).{bound}")
    if prior is not None and not pressed:
        notes += held_by_prior("K", capacity, prior.low, prior.high, prior.scale)
    if most - least > _WIDE_DEPLETION:
        notes.append(
            f"The data say little about the stock's level: from {least:.0%} to {most:.0%} of K in {year} (90%)."
        )
    return notes
