"""Nodes: runs of the CLA's internal model, each with its likelihood (Aldrin et al. 2006, eqs. 1 to 4).

A node is one pair of productivity μ and q = 1 / P₀. Its state is the deficit y = 1 − D and two sums over the
surveys, each with its derivative in q.
"""

import math
from typing import Any, NamedTuple

from whalemse._compiled import inlined, routine
from whalemse._compiled.lanes import (
    Lanes,
    Pointer,
    maximum,
    minimum,
    offset,
    spread,
    where,
)
from whalemse._compiled.special import exp, log, log_normal_cdf
from whalemse._procedures.cla.tiles import (
    DEFICIT,
    LOG_DENSITY,
    LOG_SLOPE,
    Q_SLOPE,
    STATE,
    Q,
    State,
    load,
    node,
)

GROWTH_PER_PRODUCTIVITY = 1.4184
# Well above 1, so that rounding cannot bring a stock back to life.
_LARGEST_DEFICIT = 1.25


class History(NamedTuple):
    """One replicate's data. Time counts years from the start of `catches`."""

    catches: Any
    survey_times: Any
    log_estimates: Any
    weights: Any  # √s / cv, or the row sums of `whitening`; 0 for a survey that was not made
    whitening: Any  # for correlated surveys, the lower triangular W with WᵀW = s H; else empty
    residuals: Any  # working space for correlated surveys


class Moment(NamedTuple):
    time: int
    surveys: int  # how many are in the sums


class Likelihood(NamedTuple):
    information: float  # h = s 1ᵀH1
    bias_min: float
    bias_max: float


@inlined
def pristine() -> State:
    zero = spread(0.0)
    return zero, zero, zero, zero, zero, zero


@inlined
def _grow(y: Lanes, dy: Lanes, q: Lanes, r: Lanes, catches: Any, start: int, stop: int) -> tuple[Lanes, Lanes]:
    """Equation 1 in y: y′ = y + qC − r (1 − y) (1 − (1 − y)²)."""
    linear, quadratic = 1.0 - 2.0 * r, 3.0 * r
    for time in range(max(start, 0), stop):
        catch = catches[time]
        dy = dy * (linear + quadratic * (y * (2.0 - y))) + catch
        y = minimum((q * catch + linear * y) + (y * y) * (quadratic - r * y), _LARGEST_DEFICIT)
    return y, dy


@inlined
def project(state: State, q: Lanes, r: Lanes, history: History, start: Moment, stop: Moment) -> State:
    """Carry a state on through the catches and surveys. Correlated surveys must all lie in one call."""
    y, dy, first, d_first, second, d_second = state
    time = start.time
    for survey in range(start.surveys, stop.surveys):
        weight = history.weights[survey]
        if weight == 0 and not history.whitening.size:
            continue  # Not even the rounding may depend on a survey that only other replicates had.
        y, dy = _grow(y, dy, q, r, history.catches, time, history.survey_times[survey])
        time = max(time, history.survey_times[survey])
        depletion = maximum(1.0 - y, 1e-30)
        # ln q belongs in every residual alike, so `evaluate` adds it.
        residual, d_residual = history.log_estimates[survey] - log(depletion), dy / depletion
        if history.whitening.size:
            scaled, d_scaled = _whitened(residual, d_residual, history, survey)
        else:
            scaled, d_scaled = weight * residual, weight * d_residual
        first += weight * scaled
        d_first += weight * d_scaled
        second += scaled * scaled
        d_second += 2.0 * scaled * d_scaled
    y, dy = _grow(y, dy, q, r, history.catches, time, stop.time)
    return y, dy, first, d_first, second, d_second


@inlined
def _whitened(residual: Lanes, d_residual: Lanes, history: History, survey: int) -> tuple[Lanes, Lanes]:
    history.residuals[2 * survey], history.residuals[2 * survey + 1] = residual, d_residual
    scaled = d_scaled = spread(0.0)
    for earlier in range(survey + 1):
        scaled += history.whitening[survey, earlier] * history.residuals[2 * earlier]
        d_scaled += history.whitening[survey, earlier] * history.residuals[2 * earlier + 1]
    return scaled, d_scaled


@routine
def evaluate(tile: Pointer, count: int, likelihood: Likelihood) -> None:
    """Set each node's log posterior density and slopes from its state. The bias is integrated out in closed form."""
    h = likelihood.information
    root, log_bias_max = math.sqrt(h), math.log(likelihood.bias_max)
    for index in range(count):
        at = node(tile, index)
        y, dy, first, d_first, second, d_second = load(offset(at, STATE))
        q_slope = 1.0 / dy
        log_density = log_slope = spread(0.0)
        if h > 0:
            mean, d_mean = first * (1 / h), d_first * (1 / h)
            log_bias = mean + log(at[Q])
            upper = (log_bias_max - 1 / h - log_bias) * root
            if likelihood.bias_min > 0:
                log_share, hazard = _log_normal_between(
                    upper - root * (log_bias_max - math.log(likelihood.bias_min)), upper
                )
            else:
                log_share, hazard = log_normal_cdf(upper)
            log_density = log_bias + log_share - 0.5 * (second - first * mean)
            log_slope = ((d_mean + 1.0 / at[Q]) * (1.0 - root * hazard) - 0.5 * d_second + first * d_mean) * q_slope
        alive = y < 1.0
        at[DEFICIT] = minimum(y, 1.0)
        at[Q_SLOPE] = where(alive, q_slope, 0.0)
        # A dead stock reads as a cliff, which makes the last interval split until it holds no mass.
        at[LOG_DENSITY] = where(alive, log_density, -1e15)
        at[LOG_SLOPE] = where(alive, log_slope, -1e30)


@routine
def _log_normal_between(lower: Lanes, upper: Lanes) -> tuple[Lanes, Lanes]:
    """ln (Φ(upper) − Φ(lower)), and its derivative when both bounds move."""
    mirrored = lower > 0.0  # The left tail keeps its digits.
    log_outer, outer_hazard = log_normal_cdf(where(mirrored, -lower, upper))
    log_inner, inner_hazard = log_normal_cdf(where(mirrored, -upper, lower))
    ratio = exp(log_inner - log_outer)
    hazard = (outer_hazard - ratio * inner_hazard) / (1.0 - ratio)
    return log_outer + log(1.0 - ratio), where(mirrored, -hazard, hazard)


@inlined
def relative_density(log_density: Lanes, peak: float) -> Lanes:
    """The density as a share of the highest. The floor keeps squares of it clear of slow, subnormal floats."""
    return exp(maximum(log_density - peak, -200.0))
