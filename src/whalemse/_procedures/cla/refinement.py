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
    take,
    where,
)
from whalemse._procedures.cla.nodes import (
    DEFICIT,
    DENSITY,
    EARLIER,
    FIELDS,
    KEPT_FIELDS,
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
    kept,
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
def run_between(tile: Pointer, left: Lanes, spare: int, r: Lanes, history: History, clock: Clock) -> None:
    """Set the q and the states of the spare node, about midway in depletion between `left` and the next."""
    right = left + 1.0
    q, gap = field(tile, left, Q), field(tile, right, Q) - field(tile, left, Q)
    left_slope, right_slope = field(tile, left, Q_SLOPE), field(tile, right, Q_SLOPE)
    midway = 1.0 / (1.0 + sqrt(right_slope / left_slope))
    towards_extinction = minimum(0.6 * (1.0 - field(tile, left, DEFICIT)) * left_slope / gap, 0.5)
    share = minimum(maximum(where(right_slope > 0.0, midway, towards_extinction), 0.1), 0.9)
    q += share * gap
    node(tile, spare)[Q] = q

    earlier, recent, now = kept(tile, spare, EARLIER), kept(tile, spare, RECENT), offset(node(tile, spare), STATE)
    state = pristine()
    indistinct = gap < (_INDISTINCT * q if clock.earlier.time > clock.origin.time else spread(-1e300))
    if any_of(~indistinct):
        state = project(state, q, r, history, clock.origin, clock.earlier)
    store(earlier, state)
    if any_of(indistinct):
        _interpolate(kept(tile, 0, EARLIER), left * -KEPT_FIELDS, share, indistinct, earlier)
    for start, stop, source, target in (
        (clock.earlier, clock.recent, earlier, recent),
        (clock.recent, clock.now, recent, now),
    ):
        store(target, project(load(source), q, r, history, start, stop))


@inlined
def _interpolate(states: Pointer, left: Lanes, share: Lanes, rows: Mask, target: Pointer) -> None:
    right = left - KEPT_FIELDS
    alive = take(states, right) < 1.0
    for name in range(STATE_SIZE):
        low, high = take(offset(states, name), left), take(offset(states, name), right)
        high = minimum(high, 1.0) if name == 0 else where(alive, high, low)
        target[name] = where(rows, low + share * (high - low), target[name])


@routine
def insert(tile: Pointer, count: int, index: Lanes, spare: int, checkpoints: int) -> int:
    """Put the spare node at `index` in each row; an index beyond a row leaves it alone. Returns the new count."""
    for first, stride, fields in _regions(tile, checkpoints):
        new = offset(first, spare * stride)
        for name in range(fields):
            first[count * stride + name] = first[(count - 1) * stride + name]
        for position in range(count, int(-largest(-index)) - 1, -1):
            at, moved, unmoved = offset(first, position * stride), index < position, index > position
            for name in range(fields):
                at[name] = where(unmoved, at[name], where(moved, offset(at, -stride)[name], new[name]))
    return trimmed(tile, count + 1)


@routine
def remove(tile: Pointer, count: int, index: Lanes, checkpoints: int) -> int:
    """Drop the node at `index` in each row; an index beyond a row leaves it alone. Returns the new count."""
    for first, stride, fields in _regions(tile, checkpoints):
        for position in range(int(-largest(-index)), count - 1):
            at, unmoved = offset(first, position * stride), index > position
            for name in range(fields):
                at[name] = where(unmoved, at[name], offset(at, stride)[name])
    return trimmed(tile, count)


@inlined
def _regions(tile: Pointer, checkpoints: int) -> tuple[tuple[Pointer, int, int], ...]:
    """Where a tile's nodes lie: the first one, the step to the next, and the fields that are in use."""
    return (tile, int(FIELDS), int(FIELDS)), (kept(tile, 0, RECENT), -KEPT_FIELDS, checkpoints * STATE_SIZE)


@inlined
def trimmed(tile: Pointer, count: int) -> int:
    """The count without the nodes that lie beyond extinction in every row."""
    while count > 2 and not any_of(node(tile, count - 2)[STATE] < 1.0):
        count -= 1
    return count
