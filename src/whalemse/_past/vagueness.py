"""Words for a fit in which the data say little, so that nobody takes a prior for a finding."""

import numpy as np

from whalemse._observations import Floats
from whalemse._past.data import Prior

_WIDE_CAPACITY = 3.0  # the 95th percentile over the 5th
_WIDE_DEPLETION = 0.4  # the 95th percentile less the 5th
_AT_THE_BOUND = 0.85  # a quantile of the prior


def vagueness(capacity: Floats, depletion: Floats, year: int, prior: Prior | None) -> list[str]:
    """Of one stock's parameter sets. `depletion` is that in `year`."""
    (low, high), (least, most) = (np.percentile(values, [5, 95]) for values in (capacity, depletion))
    pressed = prior is not None and prior.low < prior.high and high > prior.quantile(np.array([_AT_THE_BOUND]))[0]
    notes = []
    if pressed or high > _WIDE_CAPACITY * low:
        bound = " Its upper end is set by the prior." * bool(pressed)
        notes.append(f"The data say little about K: it lies from {low:,.0f} to {high:,.0f} (90%).{bound}")
    if most - least > _WIDE_DEPLETION:
        notes.append(
            f"The data say little about the stock's level: from {least:.0%} to {most:.0%} of K in {year} (90%)."
        )
    return notes
