"""Integrals over the nodes, and the quantile of the internal limit (Aldrin et al. 2006, eqs. 5 and 6).

Between two nodes, the density and q are the cubics in y that match their values and slopes at both ends.
"""

import math
from typing import NamedTuple

from whalemse._compiled import inlined, routine
from whalemse._compiled.lanes import (
    Lanes,
    Pointer,
    maximum,
    minimum,
    spread,
    total,
    where,
)
from whalemse._procedures.cla.rows import PRODUCTIVITY, SIGN, WEIGHT
from whalemse._procedures.cla.tiles import (
    DEFICIT,
    DENSITY,
    LOG_SLOPE,
    MASS,
    Q_SLOPE,
    Grid,
    Q,
    field,
    node,
    tile_of,
)


class Settings(NamedTuple):
    alpha: float
    gamma: float
    protection_level: float
    depletion_min: float
    depletion_max: float
    bias_min: float
    bias_max: float
    checkpoint_years: int
    tolerance: float  # for the error of one interval, as a share of the posterior


@routine
def accumulate(tile: Pointer, count: int) -> None:
    mass = tile[MASS] = spread(0.0)
    for index in range(count - 1):
        left, right = node(tile, index), node(tile, index + 1)
        width = right[DEFICIT] - left[DEFICIT]
        slopes = left[DENSITY] * left[LOG_SLOPE] - right[DENSITY] * right[LOG_SLOPE]
        # Only an interval that is too rough to be trusted, or too light to matter, can come out negative.
        mass += maximum(width * (0.5 * (left[DENSITY] + right[DENSITY]) + width * slopes * (1 / 12)), 0.0)
        right[MASS] = mass


@inlined
def _cubic(start: Lanes, end: Lanes, start_slope: Lanes, end_slope: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """The coefficients of Hermite's cubic on [0, 1]."""
    change = end - start
    return start, start_slope, 3.0 * change - 2.0 * start_slope - end_slope, start_slope + end_slope - 2.0 * change


@routine
def _mass_above(tile: Pointer, count: int, slope: Lanes, level: float, limit: float) -> tuple[Lanes, Lanes]:
    """Each row's mass where slope · (D − level) · D / q exceeds `limit`, and its derivative in `limit`."""
    left = spread(0.0)
    for index in range(1, count - 1):
        depletion = 1.0 - node(tile, index)[DEFICIT]
        left = where(slope * (depletion - level) * depletion > limit * node(tile, index)[Q], index, left)
    right = left + 1.0
    top = 1.0 - field(tile, left, DEFICIT)
    width = field(tile, right, DEFICIT) - field(tile, left, DEFICIT)
    q0, q1, q2, q3 = _cubic(
        field(tile, left, Q),
        field(tile, right, Q),
        width * field(tile, left, Q_SLOPE),
        width * field(tile, right, Q_SLOPE),
    )
    t = q = fall = spread(0.0)
    for _ in range(5):  # Newton's method, for where in the interval the limit is met
        depletion = top - t * width
        q = q0 + t * (q1 + t * (q2 + t * q3))
        fall = maximum(slope * width * (2.0 * depletion - level) + limit * (q1 + t * (2.0 * q2 + 3.0 * t * q3)), 1e-200)
        t = minimum(maximum(t + (slope * (depletion - level) * depletion - limit * q) / fall, 0.0), 1.0)
    start, end = field(tile, left, DENSITY), field(tile, right, DENSITY)
    f0, f1, f2, f3 = _cubic(
        start, end, width * start * field(tile, left, LOG_SLOPE), width * end * field(tile, right, LOG_SLOPE)
    )
    within = maximum(width * t * (f0 + t * (f1 * (1 / 2) + t * (f2 * (1 / 3) + t * f3 * (1 / 4)))), 0.0)
    density = maximum(f0 + t * (f1 + t * (f2 + t * f3)), 0.0)
    mass = minimum(field(tile, left, MASS) + within, field(tile, right, MASS))
    return mass, where((t > 0.0) & (t < 1.0), -width * density * q / fall, 0.0)


@inlined
def prior_bounds(tile: Pointer, count: int, settings: Settings) -> tuple[Lanes, Lanes]:
    """The values of MASS between which each row lies within the prior of depletion."""
    start, end = spread(0.0), node(tile, count - 1)[MASS]
    if settings.depletion_max < 1:
        start = _mass_above(tile, count, spread(1.0), settings.depletion_max, 0.0)[0]
    if settings.depletion_min > 0:
        end = _mass_above(tile, count, spread(1.0), settings.depletion_min, 0.0)[0]
    return start, end


@routine
def share_above(grid: Grid, settings: Settings, level: float, limit: float) -> tuple[float, float, float]:
    """The chance that the internal limit with protection level `level` exceeds `limit`.

    Also gives its derivative in `limit`, and how far the odd or the even rows alone would be from it.
    """
    above = whole = derivative = signed_above = signed_whole = spread(0.0)
    for index in range(len(grid.counts)):
        tile, rows = tile_of(grid, index)
        start, end = prior_bounds(tile, grid.counts[index], settings)
        slope = rows[PRODUCTIVITY] if limit > 0 else spread(1.0)
        mass, change = _mass_above(tile, grid.counts[index], slope, level, limit / settings.gamma)
        derivative += where((mass > start) & (mass < end), rows[WEIGHT] * change, 0.0)
        mass = rows[WEIGHT] * (minimum(maximum(mass, start), end) - start)
        above += mass
        signed_above += rows[SIGN] * mass
        whole += rows[WEIGHT] * (end - start)
        signed_whole += rows[SIGN] * rows[WEIGHT] * (end - start)
    share = total(above) / total(whole)
    discord = abs(total(signed_above) - share * total(signed_whole)) / total(whole)
    return share, total(derivative) / total(whole) / settings.gamma, discord


@routine
def catch_limit(grid: Grid, settings: Settings, guess: float) -> tuple[float, float]:
    """The α quantile of the internal limit, or NaN, and the discord between the odd and the even rows there."""
    target = 1 - settings.alpha
    share, _, discord = share_above(grid, settings, settings.protection_level, 0.0)
    if share <= target:
        return 0.0, max(discord - (target - share), 0.0)
    limit, low, high = guess, 0.0, math.inf
    for _ in range(200):
        share, derivative, discord = share_above(grid, settings, settings.protection_level, limit)
        if math.isnan(share):
            break
        low, high = (limit, high) if share > target else (low, limit)
        step = (target - share) / (derivative * limit) if derivative < 0 else math.copysign(2.0, share - target)
        proposal = limit * math.exp(min(max(step, -2.0), 2.0))
        if abs(step) < 3e-4 or high - low < 1e-7 * limit or high < 1e-12 * guess:
            return min(max(proposal, low), high), discord
        limit = proposal if low < proposal < high else math.sqrt(low * high)
    return math.nan, discord
