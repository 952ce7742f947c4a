"""Johnston and Butterworth's half: K and r of a production model are fitted, and the stock is projected 20 years."""

import math

import numpy as np

from whalemse._compiled import inlined, kernel, routine
from whalemse._observations import BatchObservations, Floats, Integers
from whalemse._procedures.gray_whale import BLOCK_YEARS

_COMPENSATION, _INITIAL_DEPLETION = 2.39, 0.255
_RATE, _RATE_SD = 0.03, 0.001  # r's prior
_DISCOUNT = 0.05  # a year, on a survey's standardised residual
CAPACITIES = 500, 50_000
_LOG_K, _GRID = (math.log(CAPACITIES[0]), math.log(CAPACITIES[1])), 14
_HORIZON, _TARGET, _GROWTH = 20, 0.6, 1.2  # years; of K; of today's stock
_CHANGE = 0.85, 1001  # the least and the most, over the catch of the last block


def production_half(seen: BatchObservations) -> dict[str, Floats]:
    made = ~np.isnan(seen.estimates)
    weights = np.where(made, np.exp(-_DISCOUNT * (seen.year - seen.survey_years)) / seen.cvs, 0.0)
    logs, found = np.log(np.where(made, seen.estimates, 1.0).clip(1)), np.empty((4, len(seen)))
    years = (seen.survey_years - seen.catch_years[0]).clip(0)
    catches, logs, weights, need = map(np.ascontiguousarray, (seen.catches, logs, weights, seen.need))
    _assess(catches, years, logs, weights, need, found)
    return {
        "production_half": found[0].clip(*(factor * catches[:, -BLOCK_YEARS] for factor in _CHANGE)),
        **dict(zip(("production_capacity", "production_rate", "production_stock"), found[1:], strict=True)),
    }


@kernel
def _assess(catches: Floats, years: Integers, logs: Floats, weights: Floats, need: Floats, found: Floats) -> None:
    for row in range(len(need)):
        capacity, rate, stock = _fit(catches[row], years, logs[row], weights[row])
        low, high = 0.0, min(need[row], capacity)
        if _is_safe(high, stock, capacity, rate):
            low = high
        while high - low > 1e-3:
            middle = (low + high) / 2
            low, high = (middle, high) if _is_safe(middle, stock, capacity, rate) else (low, middle)
        found[0, row], found[1, row], found[2, row], found[3, row] = low, capacity, rate, stock


@inlined
def _is_safe(catch: float, stock: float, capacity: float, rate: float) -> bool:
    later = stock
    for _ in range(_HORIZON):
        later += rate * later * (1 - max(later / capacity, 1e-6) ** _COMPENSATION) - catch
    return stock > 0 and later >= min(_TARGET * capacity, _GROWTH * stock)


@inlined
def _fit(catches: Floats, years: Integers, logs: Floats, weights: Floats) -> tuple[float, float, float]:
    """K, r and today's stock: from the best K of a grid, by Gauss–Newton steps that are halved until they gain."""
    log_k, rate = _LOG_K[1], _RATE
    best = _least_squares(log_k, rate, catches, years, logs, weights)
    for step in range(1, _GRID):
        other = _LOG_K[1] + (_LOG_K[0] - _LOG_K[1]) * step / (_GRID - 1)
        tried = _least_squares(other, rate, catches, years, logs, weights)
        if tried[0] == math.inf:  # Smaller stocks die out too.
            break
        if tried[0] < best[0]:
            log_k, best = other, tried
    share = 1.0
    for _ in range(200):
        _, _, k_step, rate_step = best
        if not share * (abs(k_step) + 10 * abs(rate_step)) > 1e-5:
            break
        tried = _least_squares(log_k + share * k_step, rate + share * rate_step, catches, years, logs, weights)
        if tried[0] < best[0]:
            log_k, rate, best, share = log_k + share * k_step, rate + share * rate_step, tried, min(2 * share, 1.0)
        else:
            share /= 2
    return math.exp(log_k), rate, best[1]


@routine
def _least_squares(
    log_k: float, rate: float, catches: Floats, years: Integers, logs: Floats, weights: Floats
) -> tuple[float, float, float, float]:
    """The sum of squares, today's stock, and the Gauss–Newton step in ln K and r."""
    capacity, survey = math.exp(log_k), 0
    stock = by_k = _INITIAL_DEPLETION * capacity  # `by_k` and `by_rate` are the stock's derivatives.
    by_rate, squares = 0.0, ((rate - _RATE) / _RATE_SD) ** 2
    kk, kr, rr, k_slope, rate_slope = 1e-12, 0.0, _RATE_SD**-2, 0.0, (rate - _RATE) / _RATE_SD**2
    for year in range(len(catches) + 1):
        while survey < len(years) and years[survey] == year:
            weight = weights[survey]
            residual, a, b = weight * (math.log(stock) - logs[survey]), weight * by_k / stock, weight * by_rate / stock
            squares, k_slope, rate_slope = squares + residual**2, k_slope + a * residual, rate_slope + b * residual
            kk, kr, rr, survey = kk + a * a, kr + a * b, rr + b * b, survey + 1
        if year < len(catches):
            crowding = (stock / capacity) ** _COMPENSATION
            gain = 1 + rate * (1 - (1 + _COMPENSATION) * crowding)
            by_k, by_rate = (
                gain * by_k + rate * stock * _COMPENSATION * crowding,
                gain * by_rate + stock * (1 - crowding),
            )
            stock += rate * stock * (1 - crowding) - catches[year]
            if stock <= 0:
                return math.inf, 0.0, 0.0, 0.0
    k_step = min((kr * rate_slope - rr * k_slope) / (kk * rr - kr**2), _LOG_K[1] - log_k)
    return squares, stock, k_step, -(rate_slope + kr * k_step) / rr
