"""Words for a fit in which the data say little, so that nobody takes a prior for a finding."""

import numpy as np

from whalemse._observations import Floats
from whalemse._past.data import Prior

_WIDE_CAPACITY = 3.0  # the 95th percentile over the 5th
_WIDE_DEPLETION = 0.4  # the 95th percentile less the 5th
_AT_THE_BOUND = 0.85  # a quantile of the prior
_NARROW = 0.25  # a posterior's 90% interval, over the range of its prior
_PILED = 0.04  # the gap from that interval to a bound, over its width. A normal whose top is on the bound has 0.033.


def held_by_prior(name: str, values: Floats, low: float, high: float) -> list[str]:
    """A caveat if a posterior piles up on a bound of its prior. A bound of 0 is no one's choice."""
    least, most = np.percentile(values, [5, 95])
    gaps = {("lower", low): least - low if low > 0 else np.inf, ("upper", high): high - most}
    return [
        f"The posterior of {name} piles up on the {side} bound of its prior, {bound:,g}. The data may lie beyond it."
        for (side, bound), gap in gaps.items()
        if most - least < _NARROW * (high - low) and gap <= _PILED * (most - least)
    ]


def vagueness(capacity: Floats, depletion: Floats, year: int, prior: Prior | None) -> list[str]:
    """Of one stock's parameter sets. `depletion` is that in `year`."""
    (low, high), (least, most) = (np.percentile(values, [5, 95]) for values in (capacity, depletion))
    pressed = prior is not None and prior.low < prior.high and high > prior.quantile(np.array([_AT_THE_BOUND]))[0]
    notes = []
    if pressed or high > _WIDE_CAPACITY * low:
        bound = " Its upper end is set by the prior." * bool(pressed)
        notes.append(f"The data say little about K: it lies from {low:,.0f} to {high:,.0f} (90%).{bound}")
    elif prior is not None:
        notes += held_by_prior("K", capacity, prior.low, prior.high)
    if most - least > _WIDE_DEPLETION:
        notes.append(
            f"The data say little about the stock's level: from {least:.0%} to {most:.0%} of K in {year} (90%)."
        )
    return notes
