"""The Catch Limit Algorithm of the Revised Management Procedure."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from whalemse._observations import BatchObservations, Floats
from whalemse._procedures.abundance import row_sums
from whalemse._procedures.cla.tuning import Tuning
from whalemse._procedures.protocol import Details, Manager, Procedure

if TYPE_CHECKING:
    from whalemse._procedures.cla.posterior import Posterior
    from whalemse._procedures.cla.zeros import PosteriorWithZeros

_SEX_RATIO_YEARS = 5


@dataclass(frozen=True)
class CatchLimitAlgorithm(Tuning, Procedure):
    cycle: int | None = None  # that its file asks for
    sex_ratio: bool | None = None  # By default it is on only over several areas.
    covers_all_removals = True
    uses_catches = True
    needs_catches = True
    uses_covariance = True
    uses_multipliers = True
    uses_need = False
    batch_size = 100

    def required_cycle(self) -> int | None:
        return self.cycle

    @property
    def uses_sexes(self) -> bool:
        return bool(self.sex_ratio)

    def start(self, replicates: int) -> Manager:
        assess = self.assessor(replicates, only_in_force=True)

        def limits(observations: BatchObservations, years: int) -> Floats:
            factors = self.phase_out(observations.years_since_survey()[:, None] + np.arange(years))
            limit = assess(observations) * (sex_ratio_factor(observations) if self.sex_ratio else 1.0)
            return limit[:, None] * factors

        return limits

    def assessor(self, replicates: int, *, only_in_force: bool = False) -> Callable[[BatchObservations], Floats]:
        """Gives the limits before phase-out, as the data grow. It may skip those that are wholly phased out."""
        from whalemse._procedures.cla.posterior import IN_TRIALS, Posterior

        posterior = Posterior(self, replicates, IN_TRIALS)

        def assess(observations: BatchObservations) -> Floats:
            age = observations.years_since_survey()
            wanted = self.phase_out(age) > 0 if only_in_force else np.isfinite(age)
            wanted &= True if observations.due is None else observations.due
            # An estimate of zero has no likelihood. As in MANTST, it closes the hunt for good.
            return posterior.limits(observations, wanted & ~(observations.estimates == 0).any(axis=1))

        return assess

    def posterior(self, observations: BatchObservations) -> "tuple[Posterior | PosteriorWithZeros, float]":
        """For advice, with the limit before phase-out."""
        from whalemse._procedures.cla.posterior import FOR_ADVICE, Posterior
        from whalemse._procedures.cla.zeros import PosteriorWithZeros

        if (observations.estimates == 0).any():
            with_zeros = PosteriorWithZeros(self, observations)
            return with_zeros, with_zeros.limit()
        posterior = Posterior(self, 1, FOR_ADVICE)
        return posterior, float(posterior.limits(observations, np.array([True]))[0])

    def explain(self, observations: BatchObservations) -> tuple[float, Details]:
        posterior, limit = self.posterior(observations)
        age = observations.years_since_survey()
        factor = float(self.phase_out(age)[0])
        by_sex = {"sex_ratio_factor": float(sex_ratio_factor(observations)[0])} if self.sex_ratio else {}
        return limit * factor * by_sex.get("sex_ratio_factor", 1.0), {
            "alpha": self.alpha,
            "gamma": self.gamma,
            "posterior_depletion_median": posterior.depletion_quantile(0.5),
            "posterior_depletion_p5": posterior.depletion_quantile(0.05),
            "posterior_depletion_p95": posterior.depletion_quantile(0.95),
            "limit_before_phase_out": limit,
            "years_since_last_survey": int(age[0]),
            "phase_out_factor": factor,
            **by_sex,
        }

    def share_left(self, observations: BatchObservations, years_on: int) -> float:
        first, later = self.phase_out(observations.years_since_survey()[0] + np.array([0, years_on]))
        return float(later / first) if first else 0.0

    def phase_out(self, years_since_survey: Floats) -> Floats:
        """The share of the limit that is left."""
        surveyed = np.isfinite(years_since_survey)
        overdue = np.where(surveyed, years_since_survey, 0.0) - self.phase_out_after
        return np.where(surveyed, np.clip(1 - self.phase_out_rate * overdue, 0.0, 1.0), 0.0)


def sex_ratio_factor(seen: BatchObservations) -> Floats:
    """0.5 over the female share of the recent catch, where that is above a half."""
    if not seen.removals or not len(seen.catch_years):
        return np.ones(len(seen))
    half, females = (row_sums(series[:, -_SEX_RATIO_YEARS:]) for series in (seen.catches / 2, seen.female_catches()))
    return np.asarray(np.divide(half, females, out=np.ones(len(seen)), where=females > half))
