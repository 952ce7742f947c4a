"""Johnston and Butterworth's half: K and r of a production model are fitted, and the stock is projected 20 years."""

import math
from typing import NamedTuple

import numpy as np

from whalemse._compiled import inlined, kernel, routine
from whalemse._compiled.lanes import WIDTH, Lanes, Mask, aligned_zeros, any_of, maximum, minimum, pointer, spread, where
from whalemse._compiled.special import exp, log
from whalemse._observations import BatchObservations, Floats, Integers
from whalemse._procedures.gray_whale import BLOCK_YEARS

_COMPENSATION, _INITIAL_DEPLETION = 2.39, 0.255
_RATE, _RATE_SD = 0.03, 0.001  # r's prior
_DISCOUNT = 0.05  # a year, on a survey's standardised residual
CAPACITIES = 500, 50_000
_LOG_K, _GRID = (math.log(CAPACITIES[0]), math.log(CAPACITIES[1])), 14
_HORIZON, _TARGET, _GROWTH = 20, 0.6, 1.2  # years; of K; of today's stock
_CHANGE = 0.85, 1001  # the least and the most, over the catch of the last block


class _Data(NamedTuple):
    """Of eight replicates."""

    catches: Floats  # by year
    years: Integers  # of the surveys, from the first catch
    logs: Floats  # of their estimates
    weights: Floats


class _Fit(NamedTuple):
    log_k: Lanes
    rate: Lanes
    squares: Lanes  # infinite where the stock dies out
    stock: Lanes  # today
    k_step: Lanes  # of Gauss–Newton
    rate_step: Lanes


def production_half(seen: BatchObservations) -> dict[str, Floats]:
    made = ~np.isnan(seen.estimates)
    weights = np.where(made, np.exp(-_DISCOUNT * (seen.year - seen.survey_years)) / seen.cvs, 0.0)
    logs, years = np.log(np.where(made, seen.estimates, 1.0).clip(1)), (seen.survey_years - seen.catch_years[0]).clip(0)
    catches, logs, weights, need = map(_in_blocks, (seen.catches, logs, weights, seen.need[:, None]))
    blocks = aligned_zeros(len(need), 4)
    _assess(catches, years, logs, weights, need, blocks)
    found = blocks.transpose(1, 0, 2).reshape(4, -1)[:, : len(seen)]
    return {
        "production_half": found[0].clip(*(factor * seen.catches[:, -BLOCK_YEARS] for factor in _CHANGE)),
        **dict(zip(("production_capacity", "production_rate", "production_stock"), found[1:], strict=True)),
    }


def _in_blocks(rows: Floats) -> Floats:
    """Lanes, by block of replicates and by column. The last replicate fills up the last block."""
    blocks = aligned_zeros(-(-len(rows) // WIDTH), rows.shape[1])
    filled = rows.take(range(len(blocks) * WIDTH), axis=0, mode="clip")
    blocks[:] = filled.reshape(len(blocks), WIDTH, -1).transpose(0, 2, 1)
    return blocks


@kernel
def _assess(catches: Floats, years: Integers, logs: Floats, weights: Floats, need: Floats, found: Floats) -> None:
    for block in range(len(need)):
        fit, results = _fit(_Data(catches[block], years, logs[block], weights[block])), pointer(found[block])
        high = minimum(pointer(need[block])[0], exp(fit.log_k))
        low = where(_is_safe(high, fit), high, 0.0)
        while any_of(high - low > 1e-3):
            middle, unsettled = (low + high) / 2, high - low > 1e-3
            safe = _is_safe(middle, fit)
            low, high = where(unsettled & safe, middle, low), where(unsettled, where(safe, high, middle), high)
        results[0], results[1], results[2], results[3] = low, exp(fit.log_k), fit.rate, fit.stock


@inlined
def _crowding(depletion: Lanes) -> Lanes:
    return exp(_COMPENSATION * log(depletion))


@routine
def _is_safe(catch: Lanes, fit: _Fit) -> Mask:
    capacity, later = exp(fit.log_k), fit.stock
    for _ in range(_HORIZON):
        later += fit.rate * later * (1.0 - _crowding(maximum(later / capacity, 1e-6))) - catch
    return (fit.stock > 0.0) & (later >= minimum(_TARGET * capacity, _GROWTH * fit.stock))


@inlined
def _fit(data: _Data) -> _Fit:
    """From the best K of a grid, by Gauss–Newton steps that are halved until they gain."""
    best = _least_squares(spread(_LOG_K[1]), spread(_RATE), data)
    going = spread(0.0) < 1.0
    for step in range(1, _GRID):
        tried = _least_squares(spread(_LOG_K[1] + (_LOG_K[0] - _LOG_K[1]) * step / (_GRID - 1)), spread(_RATE), data)
        going = going & (tried.squares < math.inf)  # Smaller stocks die out too.
        if not any_of(going):
            break
        best = _either(going & (tried.squares < best.squares), tried, best)
    share = spread(1.0)
    for _ in range(200):
        going = share * (abs(best.k_step) + 10.0 * abs(best.rate_step)) > 1e-5
        if not any_of(going):
            break
        tried = _least_squares(best.log_k + share * best.k_step, best.rate + share * best.rate_step, data)
        gains = going & (tried.squares < best.squares)
        best, share = _either(gains, tried, best), where(gains, minimum(2.0 * share, 1.0), share / 2)
    return best


@inlined
def _either(mask: Mask, one: _Fit, other: _Fit) -> _Fit:
    return _Fit(
        where(mask, one.log_k, other.log_k),
        where(mask, one.rate, other.rate),
        where(mask, one.squares, other.squares),
        where(mask, one.stock, other.stock),
        where(mask, one.k_step, other.k_step),
        where(mask, one.rate_step, other.rate_step),
    )


@routine
def _least_squares(log_k: Lanes, rate: Lanes, data: _Data) -> _Fit:
    catches, logs, weights = pointer(data.catches), pointer(data.logs), pointer(data.weights)
    capacity, survey = exp(log_k), 0
    stock = lowest = by_k = _INITIAL_DEPLETION * capacity  # `by_k` and `by_rate` are the stock's derivatives.
    by_rate = kr = k_slope = spread(0.0)
    kk, rr, rate_slope = spread(1e-12), spread(_RATE_SD**-2), (rate - _RATE) / _RATE_SD**2
    squares = rate_slope * (rate - _RATE)
    for year in range(len(data.catches) + 1):
        while survey < len(data.years) and data.years[survey] == year:
            weight = weights[survey]
            residual, a, b = weight * (log(stock) - logs[survey]), weight * by_k / stock, weight * by_rate / stock
            squares, k_slope, rate_slope = (
                squares + residual * residual,
                k_slope + a * residual,
                rate_slope + b * residual,
            )
            kk, kr, rr, survey = kk + a * a, kr + a * b, rr + b * b, survey + 1
        if year < len(data.catches):
            crowding = _crowding(stock / capacity)
            gain = 1.0 + rate * (1.0 - (1 + _COMPENSATION) * crowding)
            by_k, by_rate = (
                gain * by_k + rate * stock * _COMPENSATION * crowding,
                gain * by_rate + stock * (1.0 - crowding),
            )
            stock += rate * stock * (1.0 - crowding) - catches[year]
            lowest, stock = minimum(stock, lowest), where(stock > 0.0, stock, 1.0)
    k_step = minimum((kr * rate_slope - rr * k_slope) / (kk * rr - kr * kr), _LOG_K[1] - log_k)
    alive = _Fit(log_k, rate, squares, stock, k_step, -(rate_slope + kr * k_step) / rr)
    return _either(lowest > 0.0, alive, _Fit(log_k, rate, spread(math.inf), spread(0.0), spread(0.0), spread(0.0)))
