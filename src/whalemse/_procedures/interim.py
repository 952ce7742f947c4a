"""Limits that are a share of a cautious estimate of abundance: the interim rules, and potential biological removal."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from whalemse._errors import require
from whalemse._observations import BatchObservations, Floats
from whalemse._procedures.abundance import latest_estimate, weighted_geometric_mean, weighted_means
from whalemse._procedures.protocol import Formula

DECAY = math.exp(-0.07)  # Witting's
_USUAL_DECAYS = {"geometric": 0.9, "arithmetic": DECAY}


@dataclass(frozen=True)
class Interim(Formula):
    """min(need, rate · N · exp(−z · cv)) on the latest survey."""

    rate: float = 0.02
    z: float = 1.645
    limits_strikes_only = True

    def __post_init__(self) -> None:
        require({"rate must lie from 0 to 1": 0 <= self.rate <= 1, "z must lie from -10 to 10": abs(self.z) <= 10})

    def abundance(self, observations: BatchObservations) -> tuple[Floats, Floats]:
        return latest_estimate(observations)

    def steps(self, observations: BatchObservations) -> dict[str, Any]:
        abundance, cv = self.abundance(observations)
        allowed = self.rate * abundance * np.exp(-self.z * cv)
        return {
            "abundance": abundance,
            "cv": cv,
            "limit_from_abundance": allowed,
            "bound_by": np.where(observations.need < allowed, "need", "abundance"),
            "limit": np.minimum(observations.need, allowed),
        }


@dataclass(frozen=True)
class WeightedInterim(Interim):
    """The same on an average of all surveys: the geometric one of Annex E, or Witting's arithmetic one."""

    decay: float = math.nan  # by default, that of the average
    average: str = "geometric"

    def __post_init__(self) -> None:
        super().__post_init__()
        require({'average must be "geometric" or "arithmetic"': self.average in _USUAL_DECAYS})
        if math.isnan(self.decay):
            object.__setattr__(self, "decay", _USUAL_DECAYS[self.average])
        require({"decay must lie from 0 to 1": 0 <= self.decay <= 1})

    def abundance(self, observations: BatchObservations) -> tuple[Floats, Floats]:
        average = weighted_geometric_mean if self.average == "geometric" else weighted_means
        return average(observations, self.decay)


@dataclass(frozen=True)
class PotentialBiologicalRemoval(Formula):
    """The 20th percentile of the latest estimate, times ½ R_max F_r."""

    r_max: float = 0.04
    recovery_factor: float = 0.5

    def __post_init__(self) -> None:
        require(
            {
                "r_max must lie from 0 to 1": 0 <= self.r_max <= 1,
                "recovery_factor must lie from 0 to 1": 0 <= self.recovery_factor <= 1,
            }
        )

    def steps(self, observations: BatchObservations) -> dict[str, Any]:
        abundance, cv = latest_estimate(observations)
        minimum = abundance * np.exp(-0.842 * np.sqrt(np.log1p(cv**2)))
        limit = minimum * self.r_max / 2 * self.recovery_factor
        return {
            "abundance": abundance,
            "cv": cv,
            "minimum_abundance": minimum,
            "bound_by": ["abundance"],
            "limit": limit,
        }
