"""Dereksdóttir and Magnússon's half: an extended Kalman filter on the log of the stock for each MSYR and MSY of a grid.

Arrays of Lanes hold eight filters in each element.
"""

import math
from typing import NamedTuple

import numpy as np

from whalemse._compiled import inlined, kernel, routine
from whalemse._compiled.lanes import (
    WIDTH,
    Lanes,
    aligned_zeros,
    largest,
    maximum,
    minimum,
    pointer,
    spread,
    total,
    where,
)
from whalemse._compiled.special import exp, log
from whalemse._observations import BatchObservations, Floats
from whalemse._procedures.gray_whale import BLOCK_YEARS

_SURVIVAL, _COMPENSATION, _INITIAL_DEPLETION = 0.97, 2.39, 0.25
_PROCESS_VARIANCE, _ADDITIONAL_CV = 0.001, 0.11
_PERCENTILE, _CHANGE = 0.8, 0.2
_PROTECTED = 2000.0  # whales, below which the control rule gives nothing
_MSYR, _MSY = (grid.ravel() for grid in np.meshgrid(np.arange(1, 7) / 100, np.arange(100, 2177, 12.0), indexing="ij"))
_COUNT = len(_MSY)
_STOCK, _VARIANCE, _LOG_WEIGHT = range(3)
_VALUE, _WEIGHT = _VARIANCE, _LOG_WEIGHT  # which take their places in the work on a limit


class _Grid(NamedTuple):
    capacity: Floats
    resilience: Floats
    msy: Floats
    per_capacity: Floats  # to multiply by, which is quicker than to divide
    crowding: Floats  # room to work in


def _in_lanes(values: Floats) -> Floats:
    lanes = aligned_zeros(-(-_COUNT // WIDTH))
    lanes.flat[:] = np.resize(values, lanes.size)
    return lanes


class Filters:
    """Those of a batch of replicates. They stay at the last survey, since one of a later year may yet be reported."""

    def __init__(self, replicates: int) -> None:
        resilience = _MSYR * _SURVIVAL / (1 - _SURVIVAL) * (_COMPENSATION + 1) / _COMPENSATION
        self._grid = _Grid(*map(_in_lanes, (_MSY / _MSYR, resilience, _MSY, _MSYR / _MSY, np.zeros(1))))
        self._states = aligned_zeros(replicates, 3, len(self._grid.msy))
        self._states[:, _STOCK] = _INITIAL_DEPLETION * self._grid.capacity
        self._states[:, _LOG_WEIGHT, -1, _COUNT % WIDTH :] = -1e30  # These only fill the last Lanes.
        self._year, self._surveys = 0, 0  # how far they have got
        self._alike = True  # While all replicates have the same data, the first stands for them.

    def half(self, seen: BatchObservations) -> Floats:
        catches, years = np.ascontiguousarray(seen.catches), seen.survey_years - seen.catch_years[0]
        for survey in range(self._surveys, np.count_nonzero(seen.survey_years < seen.year)):
            if years[survey] > 0:
                estimates, cvs = seen.estimates[:, survey].copy(), seen.cvs[:, survey].copy()
                self._update(catches, years[survey], estimates, cvs)
            self._surveys = survey + 1
        self._states[1 : len(seen) * self._alike] = self._states[0]
        limits, work = np.empty(len(seen)), aligned_zeros(3, len(self._grid.msy))
        _block_limits(
            self._grid, self._states, catches, self._year, work, work.reshape(3, -1), np.zeros(BLOCK_YEARS), limits
        )
        before = catches[:, -BLOCK_YEARS:].mean(axis=1)
        return np.where(limits > seen.need, seen.need, limits.clip((1 - _CHANGE) * before, (1 + _CHANGE) * before))

    def _update(self, catches: Floats, year: int, estimates: Floats, cvs: Floats) -> None:
        if self._alike and any(np.ptp(own, axis=0).any() for own in (estimates, cvs, catches[:, self._year : year])):
            self._alike, self._states[1:] = False, self._states[0]
        _update(self._grid, self._states[: 1 if self._alike else None], catches, self._year, year, estimates, cvs)
        self._year = year


@routine
def _crowd(grid: _Grid, stocks: Floats) -> None:
    """Work out `grid.crowding`. In two short loops, the processor gets on with several filters at once."""
    crowding = pointer(grid.crowding)
    for at in range(len(stocks)):
        crowding[at] = log(maximum(pointer(stocks)[at] * pointer(grid.per_capacity)[at], 1e-30))
    for at in range(len(stocks)):
        crowding[at] = exp(_COMPENSATION * crowding[at])


@inlined
def _grown(stock: Lanes, crowding: Lanes, resilience: Lanes, catch: float) -> Lanes:
    return _SURVIVAL * (stock - catch) + (1 - _SURVIVAL) * stock * (1.0 + resilience * (1.0 - crowding))


@routine
def _predict(grid: _Grid, stocks: Floats, variances: Floats, catches: Floats) -> None:
    """A year on for each of the catches."""
    for catch in catches:
        _crowd(grid, stocks)
        for at in range(len(stocks)):
            stock, resilience = maximum(pointer(stocks)[at], 0.0), pointer(grid.resilience)[at]
            crowding = pointer(grid.crowding)[at]
            later = _grown(stock, crowding, resilience, catch)
            gain = stock * (1.0 + (1 - _SURVIVAL) * resilience * (1.0 - (_COMPENSATION + 1) * crowding))
            slope = where(stock > 1.0, gain / later, 0.0)
            pointer(stocks)[at], pointer(variances)[at] = (
                later,
                slope * slope * pointer(variances)[at] + _PROCESS_VARIANCE,
            )


@kernel
def _update(
    grid: _Grid, states: Floats, catches: Floats, start: int, year: int, estimates: Floats, cvs: Floats
) -> None:
    for row in range(len(states)):
        _predict(grid, states[row, _STOCK], states[row, _VARIANCE], catches[row, start:year])
        if np.isnan(estimates[row]):
            continue
        stocks, variances, log_weights = (
            pointer(states[row, _STOCK]),
            pointer(states[row, _VARIANCE]),
            pointer(states[row, _LOG_WEIGHT]),
        )
        observed, noise = np.log(estimates[row] + 1e-20), np.log(1 + cvs[row] ** 2 + _ADDITIONAL_CV**2)
        for at in range(states.shape[2]):
            expected, both = log(maximum(stocks[at], 1.0)), variances[at] + noise
            miss, gain = observed - expected, variances[at] / both
            stocks[at], variances[at] = exp(expected + gain * miss), gain * noise
            log_weights[at] -= 0.5 * (log(both) + miss * miss / both)


@kernel
def _block_limits(
    grid: _Grid,
    states: Floats,
    catches: Floats,
    start: int,
    work: Floats,
    flat: Floats,
    guesses: Floats,
    limits: Floats,
) -> None:
    """The mean over a block of the control rule's percentile, each year's being taken before the next is found.

    `flat` is `work`, filter by filter.
    """
    stocks, values, weights, lanes = (
        pointer(work[_STOCK]),
        pointer(work[_VALUE]),
        pointer(work[_WEIGHT]),
        states.shape[2],
    )
    crowding = pointer(grid.crowding)
    for row in range(len(states)):
        for at in range(lanes):
            stocks[at], values[at] = pointer(states[row, _STOCK])[at], pointer(states[row, _VARIANCE])[at]
            weights[at] = pointer(states[row, _LOG_WEIGHT])[at]
        _predict(grid, work[_STOCK], work[_VARIANCE], catches[row, start:-1])
        top = weights[0]
        for at in range(lanes):
            top = maximum(top, weights[at])
        highest = largest(top)
        for at in range(lanes):
            weights[at] = exp(weights[at] - highest)
            stocks[at] = maximum(stocks[at], 0.0)
        _crowd(grid, work[_STOCK])
        catch, limits[row] = catches[row, -1], 0.0
        for year in range(BLOCK_YEARS):
            for at in range(lanes):
                stock = _grown(stocks[at], crowding[at], pointer(grid.resilience)[at], catch)
                stocks[at] = where(stock < 1.0, 0.0, stock)
            _crowd(grid, work[_STOCK])
            for at in range(lanes):
                values[at] = _control_rule(stocks[at], crowding[at], grid, at)
            catch = _weighted_percentile(work, flat, guesses[year])
            guesses[year] = catch
            limits[row] += catch / BLOCK_YEARS


@inlined
def _control_rule(stock: Lanes, crowding: Lanes, grid: _Grid, at: int) -> Lanes:
    """A share of the surplus that rises with depletion, and above MSYL a share of the MSY."""
    capacity, resilience, msy = pointer(grid.capacity)[at], pointer(grid.resilience)[at], pointer(grid.msy)[at]
    depletion = stock * pointer(grid.per_capacity)[at]
    surplus = (1 - _SURVIVAL) / _SURVIVAL * resilience * (1.0 - crowding) * stock
    low = 0.7 * (stock - _PROTECTED) / maximum(0.3 * capacity - _PROTECTED, 1e-9)
    middle, high = 0.7 + (depletion - 0.3) * (0.1 / 0.24), 0.8 + (depletion - 0.54) * (1 / 0.6)
    share = where(depletion < 0.3, low, where(depletion < 0.54, middle, high))
    return where(depletion > 0.6, 0.54 * msy, where(stock > _PROTECTED, share * surplus, 0.0))


@inlined
def _weighted_percentile(lanes: Floats, flat: Floats, guess: float) -> float:
    """As if the values were sorted and the cumulative weights interpolated. Halving their range is quicker."""
    values, weights = pointer(lanes[_VALUE]), pointer(lanes[_WEIGHT])
    weight, lower, upper = spread(0.0), values[0], values[0]
    for at in range(lanes.shape[1]):
        weight, lower, upper = weight + weights[at], minimum(lower, values[at]), maximum(upper, values[at])
    wanted, below, under, low, high = _PERCENTILE * total(weight), -math.inf, 0.0, -largest(-lower), largest(upper)
    stride = 0.01 * guess  # The guess saves steps, and does not change the result.
    while low < high:  # The value that is sought lies between them, and `under` is the weight of those below.
        middle = guess if low <= guess < high else min((low + high) / 2, np.nextafter(high, low))
        weight, lower, upper = spread(0.0), spread(low), spread(high)
        for at in range(lanes.shape[1]):
            within = values[at] <= middle
            weight += where(within, weights[at], 0.0)
            lower, upper = (
                maximum(lower, where(within, values[at], low)),
                minimum(upper, where(within, high, values[at])),
            )
        if total(weight) > wanted:
            high, guess = largest(lower), middle - stride
        else:
            below, under, low = largest(lower), total(weight), -largest(-upper)
            guess = middle + stride
        stride *= 3
    first = 0  # of the filters that have that value
    while first < _COUNT - 1 and flat[_VALUE, first] != low:
        first += 1
    return (
        low if below == -math.inf else float(below + min((wanted - under) / flat[_WEIGHT, first], 1.0) * (low - below))
    )
