"""How much a hunt takes, and how steadily (Aldrin et al. 2006, section 3)."""

import numpy as np

from whalemse._observations import Floats
from whalemse._statistics.percentiles import ratio

DESCRIPTIONS = {
    "average_catch": "The mean catch a year, as a share of the mature K of year 0",
    "aav": "Average annual variation: the mean change in catch from one year to the next, as a share of the mean catch",
}


def catch_statistics(catch: Floats, scale: Floats | float) -> dict[str, Floats]:
    """Years are the last axis."""
    change = np.abs(np.diff(catch)).sum(axis=-1) / max(catch.shape[-1] - 1, 1)
    return {"average_catch": catch.mean(axis=-1) / scale, "aav": ratio(change, catch.mean(axis=-1), 0.0)}
