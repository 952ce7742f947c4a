"""How much of the posterior the cubics between two nodes may misplace."""

from typing import NamedTuple

from whalemse._compiled import inlined, routine
from whalemse._compiled.lanes import (
    Lanes,
    Pointer,
    any_of,
    maximum,
    minimum,
    spread,
    where,
)
from whalemse._procedures.cla.nodes import (
    relative_density,
)
from whalemse._procedures.cla.tiles import (
    DEFICIT,
    DENSITY,
    LOG_DENSITY,
    LOG_SLOPE,
    Q_SLOPE,
    Q,
    node,
)

_WIDEST_INTERVAL = 0.25  # in depletion
_CERTAIN = 1e250  # the error of an interval that must be split


class Scope(NamedTuple):
    """What the errors of intervals are judged by."""

    peak: float  # the log density that counts as 1
    protection_level: float
    depletion_min: float
    depletion_max: float


@inlined
def _error(left: Pointer, right: Pointer, scope: Scope) -> Lanes:
    """A generous guess at the mass that cubics between two nodes misplace."""
    width = right[DEFICIT] - left[DEFICIT]
    rise, fall = width * left[LOG_SLOPE], width * right[LOG_SLOPE]
    g0, g1 = rise * left[DENSITY], fall * right[DENSITY]
    both = left[DENSITY] + right[DENSITY]
    error = abs(g0 + g1 - 2.0 * (right[DENSITY] - left[DENSITY])) + 0.25 * (g1 - g0) * (g1 - g0) / both
    # The internal limit needs q between the nodes too.
    bend = abs(width * (left[Q_SLOPE] + right[Q_SLOPE]) - 2.0 * (right[Q] - left[Q])) / right[Q]
    error += where(left[DEFICIT] < 1.0 - scope.protection_level, both * bend, 0.0)
    too_wide = width > _WIDEST_INTERVAL
    summit = (rise > 2.0) & (fall < -1.0)
    if any_of(summit):
        # A narrow peak may hide between two low nodes. It lies below the point where their tangents meet.
        meeting = left[LOG_DENSITY] + rise * (right[LOG_DENSITY] - left[LOG_DENSITY] - fall) / (rise - fall)
        error += where(summit, relative_density(minimum(meeting, scope.peak + 100.0), scope.peak), 0.0)
        too_wide = too_wide | (summit & (right[DEFICIT] > 4.0 * left[DEFICIT]))
    in_prior = (right[DEFICIT] > 1.0 - scope.depletion_max) & (left[DEFICIT] < 1.0 - scope.depletion_min)
    return where(too_wide, _CERTAIN, where(in_prior, width * error, 0.0))


@routine
def roughest(tile: Pointer, count: int, scope: Scope) -> tuple[Lanes, Lanes]:
    """The largest error of an interval in each row, and the index of its left node."""
    worst = index = spread(0.0)
    for left in range(count - 1):
        error = _error(node(tile, left), node(tile, left + 1), scope)
        index = where(error > worst, left, index)
        worst = maximum(error, worst)
    return worst, index


@routine
def smoothest(tile: Pointer, count: int, scope: Scope) -> tuple[Lanes, Lanes]:
    """The least error that dropping a node leaves in each row, and the index of that node."""
    best, index = spread(_CERTAIN), spread(0.0)
    for middle in range(1, count - 1):
        left, right = node(tile, middle - 1), node(tile, middle + 1)
        error = where(right[DEFICIT] < 1.0, _error(left, right, scope), _CERTAIN)
        index = where(error < best, middle, index)
        best = minimum(error, best)
    return best, index
