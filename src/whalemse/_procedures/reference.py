"""Rules to compare others with."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from whalemse._errors import require
from whalemse._observations import BatchObservations
from whalemse._procedures.protocol import Formula


@dataclass(frozen=True)
class Constant(Formula):
    catch: float
    uses_surveys = needs_surveys = False

    def __post_init__(self) -> None:
        require({"catch must be at least 0": self.catch >= 0})

    def steps(self, observations: BatchObservations) -> dict[str, Any]:
        return {"limit": np.full(len(observations), self.catch)}


@dataclass(frozen=True)
class NoStrikes(Formula):
    uses_surveys = needs_surveys = False
    batch_size = 5000  # Its years are so quick that the loop itself would be most of their cost.

    def steps(self, observations: BatchObservations) -> dict[str, Any]:
        return {"limit": np.zeros(len(observations))}


@dataclass(frozen=True)
class NoRemovals(NoStrikes):
    stops_incidental_removals = True


@dataclass(frozen=True)
class Need(Formula):
    uses_surveys = needs_surveys = False

    def steps(self, observations: BatchObservations) -> dict[str, Any]:
        return {"limit": observations.need}
