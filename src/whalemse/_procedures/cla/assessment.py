"""One assessment: bring each replicate's nodes up to date, and find its limit.

`nodes` carries each run of the internal model through the new years. `refinement` then adds and drops nodes, by
their `roughness`, and `quantile` integrates over them. `rows` and `tiles` say where the nodes are.
"""

import math
from typing import Any

from whalemse._compiled import folded, inlined, kernel, routine
from whalemse._compiled.lanes import (
    offset,
    pointer,
    prefetch,
    spread,
)
from whalemse._procedures.cla.nodes import (
    GROWTH_PER_PRODUCTIVITY,
    History,
    Likelihood,
    Moment,
    evaluate,
    pristine,
    project,
)
from whalemse._procedures.cla.quantile import Settings, catch_limit, share_above
from whalemse._procedures.cla.refinement import Clock, refine
from whalemse._procedures.cla.rows import PRODUCTIVITY
from whalemse._procedures.cla.tiles import (
    EARLIER,
    FIELDS,
    RECENT,
    STATE,
    Grid,
    Q,
    kept,
    load,
    node,
    store,
    tile_of,
    trimmed,
)

CLOCK_SHAPE = len(Clock._fields), len(Moment._fields)
_FIRST_NODES = 18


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


@folded
def _update(grid: Grid, saved: Any, history: History, settings: Settings) -> bool:
    """Advance to the end of the history, in stages short enough to follow the edge of extinction."""
    if grid.counts[0] == 0:
        start = Moment(_lay_out(grid, history), 0)
        _save(saved, Clock(start, start, start, start))
    origin, earlier, recent, now = _restored(saved)
    while True:
        stop = _end_of_stage(history, now, settings)
        likelihood = Likelihood(_information(history, stop), settings.bias_min, settings.bias_max)
        _advance(grid, history, now, stop, likelihood)
        now = stop
        if not refine(grid, history, Clock(origin, earlier, recent, now), likelihood, settings):
            return False
        if now.time - recent.time >= settings.checkpoint_years:
            _checkpoint(grid)
            earlier, recent = recent, now
        if now.time == len(history.catches):
            _save(saved, Clock(origin, earlier, recent, now))
            return True


@inlined
def _save(saved: Any, clock: Clock) -> None:
    for index, moment in enumerate(clock):
        saved[index, 0], saved[index, 1] = moment


@inlined
def _restored(saved: Any) -> Clock:
    return Clock(_moment(saved[0]), _moment(saved[1]), _moment(saved[2]), _moment(saved[3]))


@inlined
def _moment(saved: Any) -> Moment:
    return Moment(saved[0], saved[1])


@inlined
def _end_of_stage(history: History, now: Moment, settings: Settings) -> Moment:
    time, surveys = now.time + settings.checkpoint_years // 3, now.surveys
    while surveys < len(history.survey_times) and history.survey_times[surveys] < time:
        surveys += 1
    correlated = history.whitening.size > 0  # Such surveys must all lie in one stage.
    if time >= len(history.catches) or (correlated and surveys):
        return Moment(len(history.catches), len(history.survey_times))
    return Moment(time, surveys)


@inlined
def _information(history: History, until: Moment) -> float:
    information = 0.0
    for weight in history.weights[: until.surveys]:
        information += weight * weight
    return information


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
