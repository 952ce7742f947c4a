"""Keep the nodes of a tile where the posterior needs them: split rough intervals, and merge smooth ones."""

import math
from typing import Any, NamedTuple

from whalemse._compiled import folded, inlined, routine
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
    total,
    where,
)
from whalemse._procedures.cla.nodes import (
    GROWTH_PER_PRODUCTIVITY,
    History,
    Likelihood,
    Moment,
    evaluate,
    pristine,
    project,
    relative_density,
)
from whalemse._procedures.cla.quantile import Settings, accumulate, prior_bounds
from whalemse._procedures.cla.roughness import Scope, roughest, smoothest
from whalemse._procedures.cla.rows import PRODUCTIVITY, WEIGHT
from whalemse._procedures.cla.tiles import (
    DEFICIT,
    DENSITY,
    EARLIER,
    KEPT_FIELDS,
    LOG_DENSITY,
    Q_SLOPE,
    RECENT,
    STATE,
    STATE_SIZE,
    Grid,
    Q,
    field,
    insert,
    kept,
    load,
    node,
    remove,
    store,
    tile_of,
)

_MOST_SPLITS = 2000
# A row splits early when another row of its tile pays for the run, and merges only well below the tolerance.
_EARLY_SPLIT, _MERGE = 1 / 4, 1 / 16
# After a new node this far above the peak, all densities are scaled anew.
_NEW_PEAK = 5.0
# Neighbours this close in q cannot be told apart for much longer, and differed very little at the earlier checkpoint.
_INDISTINCT = 1e-6


class Clock(NamedTuple):
    """The moments for which nodes hold a state. A checkpoint that has not been made lies at the origin."""

    origin: Moment
    earlier: Moment
    recent: Moment
    now: Moment


@folded
def refine(grid: Grid, history: History, clock: Clock, likelihood: Likelihood, settings: Settings) -> bool:
    """Split and merge until every interval is within the tolerance. Says whether that worked."""
    for _ in range(100):
        peak = _normalise(grid)
        scope = Scope(peak, settings.protection_level, settings.depletion_min, settings.depletion_max)
        assumed = _posterior_mass(grid, settings)
        highest = peak
        for index in range(len(grid.counts)):
            allowed = settings.tolerance * assumed / tile_of(grid, index)[1][WEIGHT]
            highest = _refine_tile(grid, index, allowed, scope, history, clock, likelihood)
            if not highest < peak + _NEW_PEAK:
                break
        if not math.isfinite(highest + assumed):
            return False
        if highest < peak + _NEW_PEAK and _posterior_mass(grid, settings) > 0.5 * assumed:
            return True
    return False


@inlined
def _normalise(grid: Grid) -> float:
    """Set the densities and masses relative to the highest log density, and return that."""
    highest = spread(-math.inf)
    for index in range(len(grid.counts)):
        for position in range(grid.counts[index]):
            highest = maximum(node(tile_of(grid, index)[0], position)[LOG_DENSITY], highest)
    peak: float = largest(highest)
    for index in range(len(grid.counts)):
        tile = tile_of(grid, index)[0]
        for position in range(grid.counts[index]):
            node(tile, position)[DENSITY] = relative_density(node(tile, position)[LOG_DENSITY], peak)
        accumulate(tile, grid.counts[index])
    return peak


@routine
def _posterior_mass(grid: Grid, settings: Settings) -> Any:
    mass = spread(0.0)
    for index in range(len(grid.counts)):
        tile, rows = tile_of(grid, index)
        start, end = prior_bounds(tile, grid.counts[index], settings)
        mass += rows[WEIGHT] * (end - start)
    return total(mass)


@folded
def _refine_tile(
    grid: Grid, index: int, allowed: Lanes, scope: Scope, history: History, clock: Clock, likelihood: Likelihood
) -> float:
    """Returns the highest log density, and stops early at a new peak. Returns NaN if the tile runs out of room."""
    tile, rows = tile_of(grid, index)
    count: int = grid.counts[index]
    spare = grid.capacity - 1
    new: Pointer = node(tile, spare)
    checkpoints = (clock.recent.time > clock.origin.time) + (clock.earlier.time > clock.origin.time)
    highest, splits = scope.peak, 0
    while highest < scope.peak + _NEW_PEAK:
        error, left = roughest(tile, count, scope)
        if not any_of(error > allowed):
            break
        if count == spare or splits == _MOST_SPLITS:
            return math.nan
        split = error > _EARLY_SPLIT * allowed
        _run_between(tile, left, split, spare, GROWTH_PER_PRODUCTIVITY * rows[PRODUCTIVITY], history, clock)
        evaluate(new, 1, likelihood)
        new[DENSITY] = relative_density(new[LOG_DENSITY], scope.peak)
        count = insert(tile, count, where(split, left + 1.0, count + 1), spare, checkpoints)
        highest = max(highest, largest(where(split, new[LOG_DENSITY], highest)))
        splits += 1
    for _ in range(splits if highest < scope.peak + _NEW_PEAK else 0):
        error, middle = smoothest(tile, count, scope)
        before, count = count, remove(tile, count, where(error < _MERGE * allowed, middle, count), checkpoints)
        if count == before:
            break
    if splits:
        accumulate(tile, count)
    grid.counts[index] = count
    return highest


@routine
def _run_between(tile: Pointer, left: Lanes, rows: Mask, spare: int, r: Lanes, history: History, clock: Clock) -> None:
    """Set the q and the states of the spare node, about midway in depletion between `left` and the next.

    Only those of `rows` can be relied on.
    """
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
    if any_of(rows & ~indistinct):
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
