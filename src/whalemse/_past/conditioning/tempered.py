"""The same posterior by tempering, for data so precise that hardly a draw from the priors fits them."""

from collections.abc import Callable

from whalemse._observations import Floats
from whalemse._past.conditioning import priors
from whalemse._past.conditioning.history import of_sets
from whalemse._past.conditioning.problem import ConditionedSets, Parameters, Problem
from whalemse._past.conditioning.resampling import weigh
from whalemse._past.independent_runs import independent_runs


def temper(problem: Problem, threads: int, advance: Callable[[float], None]) -> ConditionedSets:
    names, sampling = priors.names(problem), problem.sampling

    def parameters(points: Floats) -> Parameters:
        return priors.at_quantiles(problem, dict(zip(names, points.T, strict=True)))

    runs = independent_runs(
        lambda points: weigh(problem, parameters(points))[0], len(names), sampling.sets, sampling.seed, threads, advance
    )
    every = parameters(runs.points)
    return runs.first_sets(sampling.sets, every | of_sets(problem, every).derived)
