"""What every procedure offers."""

import json
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, ClassVar, TypeAlias

import numpy as np

from whalemse._errors import ReplicateFailure
from whalemse._observations import BatchObservations, Flags, Floats

Details: TypeAlias = dict[str, Any]
# The whales that others remove in a year from some areas.
OtherRemovals: TypeAlias = Callable[[Collection[str]], Any]


class LimitsByArea(ABC):
    """The limits of a procedure that says itself where they are taken."""

    @abstractmethod
    def in_year(self, years_on: int, others: OtherRemovals) -> dict[str, Floats]:
        """Each replicate's limit in each area, some years after it was set."""

    def details(self, others: OtherRemovals) -> Details:
        """The steps that led to the first replicate's."""
        return {}


@dataclass(frozen=True)
class FixedByArea(LimitsByArea):
    limits: dict[str, Floats]
    unsplit: Floats  # of the replicates in which the rule gave one number

    def in_year(self, years_on: int, others: OtherRemovals) -> dict[str, Floats]:
        return self.limits


@dataclass(frozen=True, kw_only=True)
class SeasonLimits:
    """What a rule can set for a hunt that has a season. The hunt's own limits hold too."""

    strikes: float
    protected: Floats  # whales that may be counted as the protected stock's
    landed: float = np.inf
    lost_count: float  # for so much of a protected whale,
    lost_count_after: int = 0  # once so many strikes have been made
    summer: bool = False  # The hunt is in its summer area, and every landed whale counts.


# Gives each replicate's limit for each of a number of years. It may remember its earlier calls.
Manager: TypeAlias = Callable[[BatchObservations, int], Floats | LimitsByArea | SeasonLimits]


@dataclass(frozen=True, kw_only=True)
class Advice:
    """A catch or strike limit, and how it came about. `limit` returns one."""

    procedure: str
    """The name of the procedure that set the limit."""
    year: int
    """The first calendar year that the limit is for."""
    limit: float
    """The limit, in whales a year."""
    details: Mapping[str, Any] = field(default_factory=dict)
    """The steps on the way to the limit, by name. They differ between procedures."""
    limits: Mapping[str, float] = field(default_factory=dict)
    """The limits in whales a year by the area where they are taken, if the procedure says where. `limit` is their
    sum."""
    tables: tuple[str, ...] = field(default=(), compare=False)
    """An account of each table that was read: its rows, which column was read as what, and what was left out."""
    need: float | None = field(default=None, compare=False)
    """The whales a year that the hunt asks for, if that was given."""
    remarks: tuple[str, ...] = field(default=(), compare=False)
    """Sentences that go with the limit: on bycatch and other removals, and on built-in data."""
    block: Mapping[str, Any] = field(default_factory=dict)
    """If a block was asked for: its `block_limit`, a row for each of its `block_years`, and the year `survey_due`.

    With carryover, also the `balance` of unused strikes, those of them that are `lapsing` with the block, and
    `block_most`, the most that may be struck in it."""


@dataclass(frozen=True)
class Procedure(ABC):
    """Turns observations into limits. The same object gives advice on real data and runs in trials."""

    uses_catches: ClassVar[bool] = False
    needs_catches: ClassVar[bool] = False
    uses_surveys: ClassVar[bool] = True
    needs_surveys: ClassVar[bool] = True
    uses_need: ClassVar[bool] = True
    uses_covariance: ClassVar[bool] = False
    uses_multipliers: ClassVar[bool] = False  # so that advice can rest on an estimate of zero
    limits_strikes_only: ClassVar[bool] = False  # bycatch and ship strikes come on top
    covers_all_removals: ClassVar[bool] = False  # in a trial, what others remove comes off its limit
    stops_incidental_removals: ClassVar[bool] = False
    needs_season: ClassVar[bool] = False  # with a protected stock
    cycle_parameter: ClassVar[str] = "PCYCLE"  # what the user has set a required cycle with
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

    @property
    def uses_sexes(self) -> bool:
        return False

    @property
    def variant_name(self) -> str:
        """A trial may make its surveys otherwise under it."""
        return ""

    def required_cycle(self) -> int | None:
        """The years between limits, if it is meant for one such number alone."""
        return None

    def share_left(self, observations: BatchObservations, years_on: int) -> float:
        """Of the limit that `explain` gives, some years after it was set."""
        return 1.0

    def parts(self) -> list["Procedure"]:
        """The procedures that do its work."""
        return [self]

    @abstractmethod
    def start(self, replicates: int) -> Manager:
        """Take charge of a batch of replicates."""

    @abstractmethod
    def explain(self, observations: BatchObservations) -> tuple[float | LimitsByArea, Details]:
        """The limit for a batch of one, and the steps that led to it."""


@dataclass(frozen=True)
class Formula(Procedure):
    """A procedure that remembers nothing, and whose limit holds until the next one."""

    @abstractmethod
    def steps(self, observations: BatchObservations) -> dict[str, Any]:
        """Each replicate's "limit", and whatever explains that of the first."""

    def start(self, replicates: int) -> Manager:
        def limits(observations: BatchObservations, years: int) -> Floats | LimitsByArea:
            limit = self.steps(observations)["limit"]
            return limit if isinstance(limit, LimitsByArea) else np.repeat(limit[:, None], years, axis=1)

        return limits

    def explain(self, observations: BatchObservations) -> tuple[float | LimitsByArea, Details]:
        steps = self.steps(observations)
        if isinstance(steps["limit"], LimitsByArea):
            return steps["limit"], {}
        details = {name: np.asarray(values)[0].item() for name, values in steps.items()}
        return details.pop("limit"), details


def within_need(limits: Floats, need: Floats) -> Floats:
    """Each replicate's limits, capped by its need. Refuses what cannot be a catch."""
    capped = np.minimum(limits, need[:, None])
    if capped.min(initial=0) >= 0 and capped.max(initial=0) < np.inf:  # NaN fails both.
        return capped
    for row, year in np.argwhere(~(np.isfinite(capped) & (capped >= 0)))[:1].tolist():
        unbounded = " No need is given to bound it" if capped[row, year] == np.inf else ""
        raise ReplicateFailure(
            row, f"its limit is {capped[row, year]:g}, which cannot be a catch.{unbounded}".rstrip(".")
        )
    return capped


def above_need(limits: Floats, need: Floats) -> Flags:
    """Whether need cuts each limit. An infinite one only asks for the whole need."""
    return np.asarray((limits > need * (1 + 1e-9)) & (limits < np.inf))


def scaled_to_need(limits: Mapping[str, Floats], need: Floats) -> dict[str, Floats]:
    """Limits by area, cut in proportion where together they exceed the need."""
    total = sum(limits.values(), np.zeros(len(need)))
    factor = np.divide(need, total, out=np.ones(len(need)), where=total > need)
    return {area: limit * factor for area, limit in limits.items()}
