"""Draws from the priors (IWC 2013, Annex E, Appendix 2, Table 2)."""

import numpy as np
from scipy.special import ndtri

from whalemse._past.conditioning.problem import Parameters, Problem
from whalemse._streams import Streams


def draw(problem: Problem, draws: range) -> Parameters:
    """A draw depends on its number alone, so the chosen ones can be drawn again and need not be kept."""
    streams = Streams(problem.sampling.seed, f"conditioning/{problem.stock.name}", draws)
    return at_quantiles(problem, {name: streams.uniform(name) for name in names(problem)})


def names(problem: Problem) -> list[str]:
    return [*(name for name, prior in problem.priors if prior), "abundance"]


def at_quantiles(problem: Problem, shares: Parameters) -> Parameters:
    parameters = {name: prior.quantile(shares[name]) for name, prior in problem.priors if prior}
    for age in ("maturity_age", "transition_age"):
        parameters[age] = np.floor(parameters[age] + 0.5)
    log_sd = np.sqrt(problem.reference.cv**2 + parameters["additional_cv"] ** 2)
    parameters["abundance"] = problem.reference.estimate * np.exp(log_sd * ndtri(shares["abundance"])) / problem.bias
    if problem.priors.reference_depletion:
        parameters["capacity"] = parameters["abundance"] / problem.visibility / parameters["reference_depletion"]
    return parameters
