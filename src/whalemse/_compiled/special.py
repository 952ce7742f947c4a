"""exp, log and the normal distribution on Lanes, to about nine digits."""

import math

import numpy as np

from whalemse._compiled import inlined
from whalemse._compiled.lanes import Lanes, binary_exponent, floor, maximum, minimum, power_of_two, where

_LOG_2 = math.log(2)
_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)
_TAIL_SCALE = 4.0


def _scaled_tail(k: float) -> float:
    """Φ(−t) / (φ(t) k) at k = 4 / (4 + t): smooth enough over all t ≥ 0 for one polynomial."""
    t = _TAIL_SCALE * (1 / k - 1)
    if t > 30:  # Φ(−t) underflows soon after, and the asymptotic series is already exact.
        return (1 - t**-2 + 3 * t**-4 - 15 * t**-6 + 105 * t**-8) / (t * k)
    return 0.5 * math.erfc(t / math.sqrt(2)) * math.exp(t * t / 2 + _LOG_ROOT_TWO_PI) / k


_TAIL = tuple(
    np.polynomial.chebyshev.cheb2poly(
        np.polynomial.chebyshev.chebinterpolate(np.vectorize(lambda u: _scaled_tail((u + 1) / 2)), 11)
    ).tolist()
)


@inlined
def exp(x: Lanes) -> Lanes:
    """eˣ, with x held within ±600 so that products of the result stay finite."""
    x = minimum(maximum(x, -600.0), 600.0)
    whole = floor(x * (1 / _LOG_2) + 0.5)
    r = x - whole * _LOG_2
    square = r * r
    low = (1.0 + r) + square * (1 / 2 + r * (1 / 6))
    high = (1 / 24 + r * (1 / 120)) + square * ((1 / 720 + r * (1 / 5040)) + square * (1 / 40320))
    return (low + square * square * high) * power_of_two(whole)


@inlined
def log(x: Lanes) -> Lanes:
    """ln x for x from 1e-300 to 1e300."""
    whole = binary_exponent(x * math.sqrt(2))
    nearest = power_of_two(whole)
    s = (x - nearest) / (x + nearest)
    square = s * s
    series = (2.0 + square * (2 / 3)) + square * square * ((2 / 5 + square * (2 / 7)) + square * square * (2 / 9))
    return whole * _LOG_2 + s * series


@inlined
def log_normal_cdf(t: Lanes) -> tuple[Lanes, Lanes]:
    """ln Φ(t), and its derivative φ(t) / Φ(t)."""
    k = _TAIL_SCALE / (_TAIL_SCALE + abs(t))
    u = 2.0 * k - 1.0
    square = u * u
    series = _TAIL[10] + _TAIL[11] * u
    for power in (8, 6, 4, 2, 0):
        series = series * square + (_TAIL[power] + _TAIL[power + 1] * u)
    mills_ratio = series * k
    log_density = -0.5 * t * t - _LOG_ROOT_TWO_PI
    density = exp(maximum(log_density, -100.0))
    left = t < 0.0
    factor = where(left, mills_ratio, 1.0 - density * mills_ratio)
    return log(factor) + where(left, log_density, 0.0), where(left, 1.0, density) / factor
