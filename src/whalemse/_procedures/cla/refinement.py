"""Keep the nodes of a tile where the posterior needs them: split rough intervals, and merge smooth ones."""

from typing import NamedTuple

from whalemse._compiled import inlined, routine
from whalemse._compiled.lanes import (
    Lanes,
    Mask,
    Pointer,
    any_of,
    largest,
    maximum,
    minimum,
    offset,
    spread,
    sqrt,
    where,
)
from whalemse._procedures.cla.nodes import (
    DEFICIT,
    DENSITY,
    EARLIER,
    LOG_DENSITY,
    LOG_SLOPE,
    Q_SLOPE,
    RECENT,
    STATE,
    STATE_SIZE,
    History,
    Moment,
    Q,
    field,
    load,
    node,
    pristine,
    project,
    relative_density,
    store,
)

_WIDEST_INTERVAL = 0.25  # in depletion
_CERTAIN = 1e250  # the error of an interval that must be split
# Neighbours this close in q cannot be told apart for much longer, and differed very little at the earlier checkpoint.
_INDISTINCT = 1e-6


class Scope(NamedTuple):
    """What the errors of intervals are judged by."""

    peak: float  # the log density that counts as 1
    protection_level: float
    depletion_min: float
    depletion_max: float


class Clock(NamedTuple):
    """The moments for which nodes hold a state. A checkpoint that has not been made lies at the origin."""

    origin: Moment
    earlier: Moment
    recent: Moment
    now: Moment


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


@routine
def run_between(tile: Pointer, left: Lanes, new: Pointer, r: Lanes, history: History, clock: Clock) -> None:
    """Set the q and the states of `new`, a node about midway in depletion between `left` and the next."""
    right = left + 1.0
    q, gap = field(tile, left, Q), field(tile, right, Q) - field(tile, left, Q)
    left_slope, right_slope = field(tile, left, Q_SLOPE), field(tile, right, Q_SLOPE)
    midway = 1.0 / (1.0 + sqrt(right_slope / left_slope))
    towards_extinction = minimum(0.6 * (1.0 - field(tile, left, DEFICIT)) * left_slope / gap, 0.5)
    share = minimum(maximum(where(right_slope > 0.0, midway, towards_extinction), 0.1), 0.9)
    q += share * gap
    new[Q] = q

    state = pristine()
    indistinct = gap < (_INDISTINCT * q if clock.earlier.time > clock.origin.time else spread(-1e300))
    if any_of(~indistinct):
        state = project(state, q, r, history, clock.origin, clock.earlier)
    store(offset(new, EARLIER), state)
    if any_of(indistinct):
        _interpolate_earlier(tile, left, share, indistinct, new)
    for start, stop, source, target in (
        (clock.earlier, clock.recent, EARLIER, RECENT),
        (clock.recent, clock.now, RECENT, STATE),
    ):
        store(offset(new, target), project(load(offset(new, source)), q, r, history, start, stop))


@inlined
def _interpolate_earlier(tile: Pointer, left: Lanes, share: Lanes, rows: Mask, new: Pointer) -> None:
    alive = field(tile, left + 1.0, EARLIER) < 1.0
    for name in range(EARLIER, EARLIER + STATE_SIZE):
        low, high = field(tile, left, name), field(tile, left + 1.0, name)
        high = minimum(high, 1.0) if name == EARLIER else where(alive, high, low)
        new[name] = where(rows, low + share * (high - low), new[name])


@routine
def insert(tile: Pointer, count: int, index: Lanes, new: Pointer, fields: int) -> int:
    """Put `new` at `index` in each row; an index beyond the row leaves the row alone. Returns the new count."""
    for name in range(fields):
        node(tile, count)[name] = node(tile, count - 1)[name]
    for position in range(count, int(-largest(-index)) - 1, -1):
        at, before = node(tile, position), node(tile, position - 1)
        moved, kept = index < position, index > position
        for name in range(fields):
            at[name] = where(kept, at[name], where(moved, before[name], new[name]))
    return trimmed(tile, count + 1)


@routine
def remove(tile: Pointer, count: int, index: Lanes, fields: int) -> int:
    """Drop the node at `index` in each row; an index beyond the row leaves the row alone. Returns the new count."""
    for position in range(int(-largest(-index)), count - 1):
        at, after = node(tile, position), node(tile, position + 1)
        kept = index > position
        for name in range(fields):
            at[name] = where(kept, at[name], after[name])
    return trimmed(tile, count)


@inlined
def trimmed(tile: Pointer, count: int) -> int:
    """The count without the nodes that lie beyond extinction in every row."""
    while count > 2 and not any_of(node(tile, count - 2)[STATE] < 1.0):
        count -= 1
    return count
