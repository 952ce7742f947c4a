"""What every procedure offers."""

import json
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, ClassVar, TypeAlias

import numpy as np

from whalemse._errors import ReplicateFailure
from whalemse._observations import BatchObservations, Floats

Details: TypeAlias = dict[str, Any]
# Gives each replicate's limit for each of a number of years. It may remember its earlier calls.
Manager: TypeAlias = Callable[[BatchObservations, int], Floats]


@dataclass(frozen=True, kw_only=True)
class Advice:
    """A limit, and how it came about."""

    procedure: str
    year: int
    limit: float
    """Whales per year."""
    details: Mapping[str, Any] = field(default_factory=dict)
    """The steps on the way, by name. They differ between procedures."""
    tables: tuple[str, ...] = field(default=(), compare=False)
    """For each table, in words: its rows, which column was read as what, and what was left out."""


@dataclass(frozen=True)
class Procedure(ABC):
    """Turns observations into limits. The same object gives advice on real data and runs in trials."""

    uses_catches: ClassVar[bool] = False
    needs_catches: ClassVar[bool] = False
    uses_surveys: ClassVar[bool] = True
    needs_surveys: ClassVar[bool] = True
    uses_need: ClassVar[bool] = True
    uses_covariance: ClassVar[bool] = False
    limits_strikes_only: ClassVar[bool] = False  # bycatch and ship strikes come on top
    stops_incidental_removals: ClassVar[bool] = False
    batch_size: ClassVar[int] = 1000

    def definition(self, *, closing: bool = False) -> dict[str, Any]:
        """All that sets this procedure apart, for the record of a run. `closing` says that the run has ended."""
        return {
            "family": type(self).__name__,
            **{key: value for key, value in asdict(self).items() if value is not None},
        }

    def continues(self, earlier: Mapping[str, Any], *, after_failure: bool) -> bool:
        """Whether the results of a procedure with that definition are this one's too."""
        own: dict[str, Any] = json.loads(json.dumps(self.definition()))
        return own == {key: value for key, value in earlier.items() if key != "label"}

    def required_cycle(self) -> int | None:
        """The years between limits, if it is meant for one such number alone."""
        return None

    def parts(self) -> list["Procedure"]:
        """The procedures that do its work."""
        return [self]

    @abstractmethod
    def start(self, replicates: int) -> Manager:
        """Take charge of a batch of replicates."""

    @abstractmethod
    def explain(self, observations: BatchObservations) -> tuple[float, Details]:
        """The limit for a batch of one, and the steps that led to it."""


@dataclass(frozen=True)
class Formula(Procedure):
    """A procedure that remembers nothing, and whose limit holds until the next one."""

    @abstractmethod
    def steps(self, observations: BatchObservations) -> dict[str, Any]:
        """Each replicate's "limit", and whatever explains that of the first."""

    def start(self, replicates: int) -> Manager:
        return lambda observations, years: np.repeat(self.steps(observations)["limit"][:, None], years, axis=1)

    def explain(self, observations: BatchObservations) -> tuple[float, Details]:
        details = {name: np.asarray(values)[0].item() for name, values in self.steps(observations).items()}
        return details.pop("limit"), details


def within_need(limits: Floats, need: Floats) -> Floats:
    """Each replicate's limits, capped by its need. Refuses what cannot be a catch."""
    capped = np.minimum(limits, need[:, None])
    for row, year in np.argwhere(~(np.isfinite(capped) & (capped >= 0)))[:1].tolist():
        unbounded = " No need is given to bound it" if capped[row, year] == np.inf else ""
        raise ReplicateFailure(
            row, f"its limit is {capped[row, year]:g}, which cannot be a catch.{unbounded}".rstrip(".")
        )
    return capped
