"""Stable age structures, and the density dependence that gives a stock its MSYR and MSYL."""

import math

import numpy as np

from whalemse._compiled import inlined, kernel
from whalemse._observations import Floats


def per_calf(survival: Floats) -> Floats:
    """Numbers at age for each calf born, in a stable stock. Ages are the last axis."""
    numbers = np.ones_like(survival)
    numbers[..., 1:] = np.cumprod(survival[..., :-1], axis=-1)
    numbers[..., -1] /= 1 - survival[..., -1]
    return numbers


@inlined
def mature_per_calf(survival: Floats, maturity: Floats, hunted: Floats, rate: float) -> tuple[float, float]:
    """1 / f(F) when a share `rate` × `hunted` of each age is caught each year, and its derivative in F."""
    number, change, mature, mature_change = 1.0, 0.0, 0.0, 0.0
    for age in range(len(survival)):
        kept, kept_change = survival[age] * (1 - rate * hunted[age]), -survival[age] * hunted[age]
        if age == len(survival) - 1:
            number /= 1 - kept
            change = (change + number * kept_change) / (1 - kept)
        mature += maturity[age] * number
        mature_change += maturity[age] * change
        number, change = number * kept, change * kept + number * kept_change
    return mature, mature_change


@kernel
def density_dependence(
    survival: Floats, maturity: Floats, hunted: Floats, msyr: float, msyl: float, share_effect: float = 1.0
) -> tuple[float, float, float]:
    """A and z such that the yield F · d(F) peaks at MSYR and MSYL, or NaN; and f(MSYR) / f₀ − 1."""
    at_msy, change = mature_per_calf(survival, maturity, hunted, msyr)
    boost = mature_per_calf(survival, maturity, hunted, 0.0)[0] / at_msy - 1
    z = compensation(-msyr * change / at_msy * (1 + boost) / boost / share_effect, msyl)
    return boost / (1 - msyl**z), z, boost


@kernel
def hunted_share_effect(survival: Floats, hunted: Floats, counted: Floats, msyr: float) -> float:
    """1 + the elasticity in F of the hunted whales over those that MSYL counts. It is 1 where they are the same."""
    top, top_change = mature_per_calf(survival, hunted, hunted, msyr)
    bottom, bottom_change = mature_per_calf(survival, counted, hunted, msyr)
    return 1 + msyr * (top_change / top - bottom_change / bottom)


@kernel
def compensation(elasticity: float, msyl: float) -> float:
    """The z above 0 with z dᶻ / (1 − dᶻ) = `elasticity` at d = MSYL, or NaN. Pella–Tomlinson has an elasticity of 1."""
    # In u = −z ln d this is u / (eᵘ − 1) = target, which is convex, so Newton's method closes in from the left.
    target = -elasticity * math.log(msyl)
    if not 0 < target < 1:
        return math.nan
    u = 2 * (1 - target)
    for _ in range(100):
        value = u / math.expm1(u)
        correction = (value - target) / (value * ((1 - value) / u - 1))
        u -= correction
        if abs(correction) < 1e-12:
            break
    return -u / math.log(msyl)
