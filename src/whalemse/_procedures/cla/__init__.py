"""The Catch Limit Algorithm of the Revised Management Procedure."""

from dataclasses import dataclass

import numpy as np

from whalemse._observations import BatchObservations, Floats
from whalemse._procedures.cla.tuning import Tuning
from whalemse._procedures.protocol import Details, Manager, Procedure


@dataclass(frozen=True)
class CatchLimitAlgorithm(Tuning, Procedure):
    cycle: int | None = None  # that its file asks for
    uses_catches = True
    needs_catches = True
    uses_covariance = True
    uses_need = False
    batch_size = 100

    def required_cycle(self) -> int | None:
        return self.cycle

    def start(self, replicates: int) -> Manager:
        from whalemse._procedures.cla.posterior import IN_TRIALS, Posterior

        posterior = Posterior(self, replicates, IN_TRIALS)

        def limits(observations: BatchObservations, years: int) -> Floats:
            factors = self.phase_out(observations.years_since_survey()[:, None] + np.arange(years))
            # An estimate of zero has no likelihood. As in MANTST, it closes the hunt for good.
            open_hunt = (factors[:, 0] > 0) & ~(observations.estimates == 0).any(axis=1)
            return posterior.limits(observations, open_hunt)[:, None] * factors

        return limits

    def explain(self, observations: BatchObservations) -> tuple[float, Details]:
        from whalemse._procedures.cla.posterior import FOR_ADVICE, Posterior

        posterior = Posterior(self, 1, FOR_ADVICE)
        limit = float(posterior.limits(observations, np.array([True]))[0])
        age = observations.years_since_survey()
        factor = float(self.phase_out(age)[0])
        return limit * factor, {
            "alpha": self.alpha,
            "gamma": self.gamma,
            "posterior_depletion_median": posterior.depletion_quantile(0.5),
            "posterior_depletion_p5": posterior.depletion_quantile(0.05),
            "posterior_depletion_p95": posterior.depletion_quantile(0.95),
            "limit_before_phase_out": limit,
            "years_since_last_survey": int(age[0]),
            "phase_out_factor": factor,
        }

    def phase_out(self, years_since_survey: Floats) -> Floats:
        """The share of the limit that is left."""
        surveyed = np.isfinite(years_since_survey)
        overdue = np.where(surveyed, years_since_survey, 0.0) - self.phase_out_after
        return np.where(surveyed, np.clip(1 - self.phase_out_rate * overdue, 0.0, 1.0), 0.0)
