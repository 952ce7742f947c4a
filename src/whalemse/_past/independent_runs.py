"""A posterior from several runs of the tempering sampler. That they agree is the evidence of convergence."""

from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from whalemse._errors import InputError
from whalemse._observations import Floats
from whalemse._past.conditioning.problem import ConditionedSets
from whalemse._past.tempering import Sample, tempered_sample

RUNS = 4
HIGHEST_R_HAT = 1.05
NOT_CONVERGED = "The sampler did not converge"
_FEWEST_PARTICLES = 400  # in a run


class Runs(NamedTuple):
    points: Floats  # by particle and parameter; the runs take turns
    evaluations: int
    mixed: bool

    def convergence(self, values: Mapping[str, Floats]) -> tuple[dict[str, float], list[str]]:
        """R̂ of each quantity that varies, from its value at every point; and a caveat if the runs differ."""
        r_hats = {name: r_hat(own.reshape(-1, RUNS).T) for name, own in values.items() if np.ptp(own) > 0}
        apart = [f"{name} ({value:.2f})" for name, value in r_hats.items() if not value <= HIGHEST_R_HAT]
        why = (
            f"its runs disagree, with an R-hat above {HIGHEST_R_HAT} for {', '.join(apart)}"
            if apart
            else "its particles were stuck"
        )
        return r_hats, [f"{NOT_CONVERGED}: {why}. Ask for more sets, or narrow the priors."] * bool(
            apart or not self.mixed
        )

    def first_sets(self, count: int, values: Mapping[str, Floats]) -> ConditionedSets:
        """From each parameter's value at every point."""
        r_hats, notes = self.convergence(values)
        kept = {name: at_points[:count] for name, at_points in values.items()}
        distinct = len(np.unique(self.points[:count], axis=0))
        return ConditionedSets(kept, self.evaluations, {}, effective_sample_size(kept), distinct, notes, r_hats)


def independent_runs(
    log_likelihood: Callable[[Floats], Floats],
    parameters: int,
    sets: int,
    seed: int,
    threads: int,
    advance: Callable[[float], None],
) -> Runs:
    """On the unit cube. `advance` hears of amounts that sum to 1."""
    size = max(-(-sets // RUNS), _FEWEST_PARTICLES)

    def run(number: int) -> Sample:
        return tempered_sample(
            log_likelihood, parameters, size, RUNS * seed + number, lambda rise: advance(rise / RUNS), thorough=True
        )

    pool = ThreadPoolExecutor(threads)
    try:
        samples = list(pool.map(run, range(RUNS)))
    finally:
        pool.shutdown(cancel_futures=True)
    if not all(np.isfinite(sample.log_likelihoods).all() for sample in samples):
        raise InputError(
            "hardly any values within the priors give a stock that can have yielded the past catches, with a survival "
            "of the young at most that of adults. Raise the priors of K and of the birth rate, or lower msyr."
        )
    points = np.stack([sample.points for sample in samples], axis=1).reshape(-1, parameters)
    return Runs(points, sum(sample.evaluations for sample in samples), all(sample.converged for sample in samples))


def r_hat(by_run: Floats) -> float:
    """Gelman and Rubin's, on normalised ranks, for the location and for the spread (Vehtari et al. 2021)."""
    found = 1.0
    for values in (by_run, np.abs(by_run - np.median(by_run))):
        scores = _normalised_ranks(values)
        within, between = scores.var(axis=1).mean(), scores.mean(axis=1).var(ddof=1)
        found = max(found, float(np.sqrt(1 + between / max(within, 1e-12))))
    return found


def effective_sample_size(parameters: Mapping[str, Floats]) -> float:
    """How many independent sets would place the worst parameter as well as these do, in which the runs take turns.

    It is the variance of the sets over that of their mean, as the runs' differences show it (Gelman et al. 2004,
    eq. 11.4), on normalised ranks. So few runs make it rough, and it never exceeds what repeated sets allow.
    """
    repeats = np.unique(np.column_stack(list(parameters.values())), axis=0, return_counts=True)[1]
    size = float(repeats.sum() ** 2 / np.square(repeats).sum())
    for values in parameters.values():
        if len(values) >= RUNS:
            scores = _normalised_ranks(values[: len(values) // RUNS * RUNS].reshape(-1, RUNS).T)
            within, between = scores.var(axis=1).mean(), scores.mean(axis=1).var(ddof=1)
            if between > 1e-12:
                size = min(size, float(RUNS * (within + between) / between))
    return size


def _normalised_ranks(values: Floats) -> Floats:
    from scipy.special import ndtri
    from scipy.stats import rankdata

    return np.asarray(ndtri((rankdata(values).reshape(values.shape) - 0.375) / (values.size + 0.25)))
