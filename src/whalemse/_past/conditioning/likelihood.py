"""How well a history fits the indices and counts (Annex E, Appendix 2, eqs. A8.1 and A8.3)."""

import numpy as np
from scipy.special import logsumexp

from whalemse._observations import Floats
from whalemse._past.conditioning.problem import Parameters, Problem
from whalemse._past.conditioning.settings import Counts, Index
from whalemse._surveys.errors import additional_shape


def log_likelihood(problem: Problem, parameters: Parameters, surveyed: Floats) -> Floats:
    """Of each draw, up to a constant. `surveyed` is by draw and year."""
    total = np.zeros(len(surveyed))
    for index in problem.indices:
        residuals, variances = index_residuals(problem, parameters, surveyed, index)
        total -= 0.5 * (np.log(variances) + residuals**2 / variances).sum(axis=1)
        if not index.absolute:  # ln B_c integrated out
            precision = (1 / variances).sum(axis=1)
            total += 0.5 * ((residuals / variances).sum(axis=1) ** 2 / precision - np.log(precision))
    for counts in problem.counts:
        total += _counts(counts, np.array(counts.effort) * _in_years(problem, surveyed, counts.year))
    return total


def index_residuals(problem: Problem, parameters: Parameters, surveyed: Floats, index: Index) -> tuple[Floats, Floats]:
    """The logs of the estimates over the stock, and their variances, by draw and estimate."""
    stock, pristine = _in_years(problem, surveyed, index.year), problem.visibility * parameters["capacity"][:, None]
    growth = additional_shape(stock / pristine) / additional_shape(parameters["abundance"][:, None] / pristine)
    additional = parameters["additional_cv" if index.absolute else "index_additional_cv"][:, None]
    residuals = np.log(index.estimate) - np.log(stock * (problem.bias if index.absolute else 1.0))
    return residuals, np.square(index.cv) + additional**2 * growth


def index_scale(problem: Problem, parameters: Parameters, surveyed: Floats, index: Index) -> Floats:
    """B_c of a relative index: its estimates over the surveyed stock, at their most likely, by draw."""
    residuals, variances = index_residuals(problem, parameters, surveyed, index)
    return np.asarray(np.exp((residuals / variances).sum(axis=1) / (1 / variances).sum(axis=1)))


def _in_years(problem: Problem, surveyed: Floats, years: list[int]) -> Floats:
    return np.maximum(surveyed[:, np.array(years) - problem.start_year], 1e-30)


def _counts(series: Counts, exposure: Floats) -> Floats:
    """With ln ρ integrated out: in closed form for the Poisson, and on a grid for the negative binomial."""
    counts, shares = np.array(series.count), exposure / exposure.sum(axis=1, keepdims=True)
    poisson: Floats = (counts * np.log(shares)).sum(axis=1)
    k, total = series.dispersion, counts.sum()
    if k is None or total == 0:
        return poisson
    spread = np.sqrt(1 / total + 1 / (k * np.count_nonzero(counts)))
    terms = [
        total * log_total - ((counts + k) * np.log1p(np.exp(log_total) * shares / k)).sum(axis=1)
        for log_total in np.log(total) + min(spread, 30.0) * np.linspace(-12, 12, 49)
    ]
    return np.asarray(poisson + logsumexp(terms, axis=0))
