"""One assessment: bring each replicate's nodes up to date, and find its limit."""

import math
from typing import Any

from whalemse._compiled import inlined, kernel, routine
from whalemse._compiled.lanes import (
    Lanes,
    Pointer,
    any_of,
    largest,
    maximum,
    offset,
    pointer,
    prefetch,
    spread,
    total,
    where,
)
from whalemse._procedures.cla.nodes import (
    DENSITY,
    EARLIER,
    FIELDS,
    GROWTH_PER_PRODUCTIVITY,
    LOG_DENSITY,
    RECENT,
    STATE,
    History,
    Likelihood,
    Moment,
    Q,
    evaluate,
    kept,
    load,
    node,
    pristine,
    project,
    relative_density,
    store,
)
from whalemse._procedures.cla.quantile import (
    PRODUCTIVITY,
    WEIGHT,
    Grid,
    Settings,
    accumulate,
    catch_limit,
    prior_bounds,
    share_above,
    tile_of,
)
from whalemse._procedures.cla.refinement import Clock, Scope, insert, remove, roughest, run_between, smoothest, trimmed

CLOCK_SIZE = 8
_FIRST_NODES = 18
_MOST_SPLITS = 2000
# A row splits early when another row of its tile pays for the run, and merges only well below the tolerance.
_EARLY_SPLIT, _MERGE = 1 / 4, 1 / 16
# After a new node this far above the peak, all densities are scaled anew.
_NEW_PEAK = 5.0


@kernel
def assess(
    nodes: Any,
    counts: Any,
    clocks: Any,
    rows: Any,
    settings: Settings,
    data: History,
    wanted: Any,
    limits: Any,
    discords: Any,
) -> None:
    """Update `limits` for the wanted replicates. NaN says that a replicate's nodes did not suffice.

    The catches, estimates and weights in `data` have a row for each replicate, and each row has a catch above 0.
    """
    for replicate in range(len(wanted)):
        if not wanted[replicate]:
            continue
        grid = Grid(pointer(nodes[replicate]), counts[replicate], nodes.shape[2], pointer(rows))
        history = History(
            data.catches[replicate],
            data.survey_times,
            data.log_estimates[replicate],
            data.weights[replicate],
            data.whitening,
            pointer(data.residuals),
        )
        if _update(grid, clocks[replicate], history, settings):
            guess = limits[replicate] if limits[replicate] > 0 else 0.005 * _size(history)
            limits[replicate], discords[replicate] = catch_limit(grid, settings, guess)
        else:
            limits[replicate] = math.nan


@kernel
def chance_of_depletion_above(nodes: Any, counts: Any, rows: Any, settings: Settings, level: float) -> float:
    """For one replicate that has just been assessed."""
    return share_above(Grid(pointer(nodes), counts, nodes.shape[1], pointer(rows)), settings, level, 0.0)[0]


@routine
def _update(grid: Grid, saved: Any, history: History, settings: Settings) -> bool:
    """Advance to the end of the history, in stages short enough to follow the edge of extinction."""
    if grid.counts[0] == 0:
        first = _lay_out(grid, history)
        for moment in range(0, CLOCK_SIZE, 2):
            saved[moment], saved[moment + 1] = first, 0
    origin, earlier = Moment(saved[0], saved[1]), Moment(saved[2], saved[3])
    recent, now = Moment(saved[4], saved[5]), Moment(saved[6], saved[7])
    end = Moment(len(history.catches), len(history.survey_times))
    correlated = history.whitening.size > 0
    while True:
        stop = Moment(now.time + settings.checkpoint_years // 3, now.surveys)
        while stop.surveys < end.surveys and history.survey_times[stop.surveys] < stop.time:
            stop = Moment(stop.time, stop.surveys + 1)
        if stop.time >= end.time or (correlated and stop.surveys):
            stop = end
        information = 0.0
        for weight in history.weights[: stop.surveys]:
            information += weight * weight
        likelihood = Likelihood(information, settings.bias_min, settings.bias_max)
        _advance(grid, history, now, stop, likelihood)
        now = stop
        if not _refine(grid, history, Clock(origin, earlier, recent, now), likelihood, settings):
            return False
        if now.time - recent.time >= settings.checkpoint_years:
            _checkpoint(grid)
            earlier, recent = recent, now
        if now.time == end.time:
            saved[2], saved[3] = earlier
            saved[4], saved[5] = recent
            saved[6], saved[7] = now
            return True


@routine
def _size(history: History) -> float:
    """The order of the stock's size: the largest estimate, or the whole catch if that is more."""
    size = 0.0
    for catch in history.catches:
        size += catch
    for log_estimate in history.log_estimates:
        size = max(size, math.exp(log_estimate))
    return size


@inlined
def _lay_out(grid: Grid, history: History) -> int:
    """Start every row from far above the estimates down to a stock that the first catch wipes out. Returns its year."""
    first = 0
    while history.catches[first] == 0:
        first += 1
    low = 0.1 / _size(history)
    ratio = (2 / history.catches[first] / low) ** (1 / (_FIRST_NODES - 2))
    for index in range(len(grid.counts)):
        tile = tile_of(grid, index)[0]
        grid.counts[index] = _FIRST_NODES
        for position in range(_FIRST_NODES):
            node(tile, position)[Q] = spread(low * (ratio ** (position - 1) if position else 1e-8))
            store(offset(node(tile, position), STATE), pristine())
    return first


@routine
def _advance(grid: Grid, history: History, start: Moment, stop: Moment, likelihood: Likelihood) -> None:
    for index in range(len(grid.counts)):
        tile, rows = tile_of(grid, index)
        r = GROWTH_PER_PRODUCTIVITY * rows[PRODUCTIVITY]
        for position in range(grid.counts[index]):
            # A batch outgrows the cache. The next tile, or the next replicate's first, loads while this one computes.
            for name in range(FIELDS):
                prefetch(node(tile_of(grid, index + 1)[0], position), name)
            state = offset(node(tile, position), STATE)
            store(state, project(load(state), node(tile, position)[Q], r, history, start, stop))
        grid.counts[index] = trimmed(tile, grid.counts[index])
        evaluate(tile, grid.counts[index], likelihood)


@inlined
def _checkpoint(grid: Grid) -> None:
    for index in range(len(grid.counts)):
        for position in range(grid.counts[index]):
            tile = tile_of(grid, index)[0]
            store(kept(tile, position, EARLIER), load(kept(tile, position, RECENT)))
            store(kept(tile, position, RECENT), load(offset(node(tile, position), STATE)))


@routine
def _refine(grid: Grid, history: History, clock: Clock, likelihood: Likelihood, settings: Settings) -> bool:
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


@inlined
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
        run_between(tile, left, spare, GROWTH_PER_PRODUCTIVITY * rows[PRODUCTIVITY], history, clock)
        evaluate(new, 1, likelihood)
        new[DENSITY] = relative_density(new[LOG_DENSITY], scope.peak)
        split = error > _EARLY_SPLIT * allowed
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
