"""Draws from the priors (IWC 2013, Annex E, Appendix 2, Table 2)."""

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from whalemse._observations import Floats
from whalemse._past.conditioning.problem import Parameters, Problem
from whalemse._streams import Streams
from whalemse._trials.conditioned import Prior


def draw(problem: Problem, draws: range) -> Parameters:
    """A draw depends on its number alone, so the chosen ones can be drawn again and need not be kept."""
    streams = Streams(problem.sampling.seed, f"conditioning/{problem.stock.name}", draws)
    parameters = {name: quantile(prior, streams.uniform(name)) for name, prior in problem.priors}
    for age in ("maturity_age", "transition_age"):
        parameters[age] = np.floor(parameters[age] + 0.5)
    log_sd = np.sqrt(problem.reference.cv**2 + parameters["additional_cv"] ** 2)
    parameters["abundance"] = problem.reference.estimate * np.exp(log_sd * streams.normal("abundance")) / problem.bias
    return parameters


def quantile(prior: Prior, shares: Floats) -> Floats:
    low, high = prior.low, prior.high
    if prior.mean is not None and prior.sd is not None:
        # In logs and from the nearer tail, since the bounds may lie far out in one.
        sign = -1 if low > prior.mean else 1
        start, end = log_ndtr(sign * (np.array([low, high]) - prior.mean) / prior.sd)
        values = prior.mean + sign * prior.sd * ndtri_exp(np.logaddexp(start + np.log1p(-shares), end + np.log(shares)))
    elif prior.scale == "log":
        values = low * (high / low) ** shares
    elif prior.scale == "reciprocal":
        values = 1 / (1 / low + shares * (1 / high - 1 / low))
    else:
        values = low + shares * (high - low)
    return np.asarray(np.clip(values, low, high))
