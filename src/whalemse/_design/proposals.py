"""Which candidates to try next. Points here lie in the unit cube."""

from collections.abc import Callable

import numpy as np
from scipy.interpolate import RBFInterpolator
from scipy.optimize import differential_evolution
from scipy.spatial.distance import cdist
from scipy.stats import qmc

from whalemse._observations import Floats

INFEASIBLE = 1e15
# The best often lies at a bound. So the search reaches this far beyond the cube, and is then put back on its face.
_OVERHANG = 0.15
# From every other candidate, in turn: some explore, and some close in (Regis and Shoemaker 2005).
DISTANCES = (0.2, 0.1, 0.05, 0.02, 0.1, 0.05, 0.01, 0.003)
_MOST_POINTS = 500  # that a surface is fitted to
_SETTINGS = {"tol": 0, "polish": False, "updating": "deferred", "vectorized": True}


def costs(objectives: Floats, slacks: Floats) -> Floats:
    """Any that passes is better than any that does not. Of two that are as good, the safer is better."""
    shortfall = np.maximum(-slacks, 0).sum(axis=1)
    safety = 1e-10 * abs(objectives) * np.tanh(slacks.min(axis=1, initial=np.inf))
    return np.asarray(np.where(shortfall > 0, INFEASIBLE * (1 + shortfall), -objectives - safety))


def spread(count: int, dimensions: int, random: np.random.Generator) -> Floats:
    cube = qmc.LatinHypercube(dimensions, rng=random).random(count)
    return np.asarray((cube * (1 + 2 * _OVERHANG) - _OVERHANG).clip(0, 1))


def by_surface(points: Floats, objectives: Floats, slacks: Floats, random: np.random.Generator) -> Floats:
    """The best that a smooth surface through the results so far promises, at each distance from those."""
    best = np.argsort(costs(objectives, slacks), kind="stable")[:_MOST_POINTS]
    values = np.column_stack([objectives, np.tanh(slacks)])[best]
    try:
        surface = RBFInterpolator(points[best], values, kernel="cubic", smoothing=1e-4)
    except (ValueError, np.linalg.LinAlgError):  # Too few points, or all in one plane.
        return spread(len(DISTANCES), points.shape[1], random)

    def promised(columns: Floats, taken: Floats, distance: float) -> Floats:
        expected, nearest = surface(columns.T.clip(0, 1)), cdist(columns.T.clip(0, 1), taken).min(axis=1)
        return np.where(nearest < distance, 1e3 * INFEASIBLE * (2 - nearest), costs(expected[:, 0], expected[:, 1:]))

    bounds, taken = [(-_OVERHANG, 1 + _OVERHANG)] * points.shape[1], points
    for distance in DISTANCES:
        scaled = distance * points.shape[1] ** 2 / max(16, points.shape[1] ** 2)  # Few dimensions soon fill up.
        found = differential_evolution(
            promised, bounds, (taken, scaled), popsize=8, maxiter=15, rng=random, **_SETTINGS
        )
        taken = np.vstack([taken, found.x.clip(0, 1)])
    return taken[len(points) :]


def evolve(cost: Callable[[Floats], Floats], population: Floats, generations: int, random: np.random.Generator) -> None:
    """Differential evolution on the results themselves, which copes with steps and cliffs that no surface follows."""
    bounds = [(-_OVERHANG, 1 + _OVERHANG)] * population.shape[1]

    def cost_of_columns(columns: Floats) -> Floats:
        try:
            return cost(columns.T.clip(0, 1))
        except (TypeError, ValueError) as error:
            raise _CostFailed(error) from None

    try:
        differential_evolution(
            cost_of_columns, bounds, init=population, maxiter=generations, recombination=0.9, rng=random, **_SETTINGS
        )
    except _CostFailed as failure:
        (error,) = failure.args
        raise error from error.__cause__


class _CostFailed(Exception):
    """Carries an error past SciPy, which takes any ValueError, such as a rule's failure, for a misuse of itself."""
