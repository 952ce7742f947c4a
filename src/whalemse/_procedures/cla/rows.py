"""The values of productivity μ at which the posterior is worked out, with their weights of quadrature."""

from functools import cache

import numpy as np

from whalemse._compiled.lanes import WIDTH, aligned_zeros
from whalemse._observations import Floats

# The fields of a tile's rows.
PRODUCTIVITY = 0
WEIGHT = 1
SIGN = 2  # +1 and −1 in turn
ROW_FIELDS = 3


def productivities(count: int, lowest: float, highest: float) -> tuple[Floats, Floats]:
    """Gauss–Legendre values and weights, drawn a little towards the lowest, where small limits are decided."""
    points, weights = np.polynomial.legendre.leggauss(count)
    u = (points + 1) / 2
    return lowest + (highest - lowest) * (u + u**5) / 2, weights * (1 + 5 * u**4) / 2


@cache
def rows_in_tiles(count: int, lowest: float, highest: float) -> Floats:
    rows = aligned_zeros(count // WIDTH, ROW_FIELDS)
    rows[:, PRODUCTIVITY], rows[:, WEIGHT] = (own.reshape(-1, WIDTH) for own in productivities(count, lowest, highest))
    rows[:, SIGN] = (-1.0) ** np.arange(WIDTH)
    return rows
