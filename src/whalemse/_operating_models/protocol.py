"""What the loop asks of an operating model: the true stocks, how they are surveyed, and when limits are set."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from whalemse._errors import InputError
from whalemse._observations import BatchObservations, Floats, Integers
from whalemse._procedures.protocol import Procedure, within_need
from whalemse._stocks.population import Population
from whalemse._streams import Streams
from whalemse._surveys.errors import SurveyProgramme
from whalemse._trials.schema import Trial

# From each stock's observations, gives its limits for a number of years, and the need that they answer.
Management: TypeAlias = Callable[[list[BatchObservations], int], list[tuple[Floats, Floats]]]


@dataclass(frozen=True, kw_only=True)
class Past:
    """What is known when management starts. Estimates and CVs are by survey, or by survey and replicate."""

    catches: Floats  # as reported, up to the year before
    survey_years: Integers  # counted from the first managed year
    estimates: Floats
    cvs: Floats


@dataclass(frozen=True, kw_only=True)
class Stock:
    """One stock in a batch of replicates."""

    population: Population
    streams: Streams
    surveys: SurveyProgramme
    past: Past
    need: Floats | None = None  # whales, by year
    female_share: float = 0.5  # of the strikes
    incidental: Callable[[int, Floats], Any] | None = None  # other removals, from the year and the 1+ stock
    facts: Mapping[str, Any] = field(default_factory=dict)  # kept with the results, for each replicate


class OperatingModel(ABC):
    """A trial made ready to run."""

    trial: Trial
    first_year: int = 0  # in the calendar that procedures see
    decision_years: Sequence[int]
    cycle: tuple[str, int]  # the key that sets the years between limits, and its value
    stock_names: Sequence[str] = ()  # where the results tell stocks apart
    notes: Sequence[str] = ()  # caveats that go with the results

    @abstractmethod
    def stocks(self, seed: int, replicates: range) -> list[Stock]: ...

    def references(self) -> Mapping[str, tuple["OperatingModel", Procedure]]:
        """The runs that the statistics compare a procedure with."""
        return {}

    def by_year(self) -> Mapping[str, Floats]:
        """Series that are the same in every replicate, to keep with the results."""
        return {}

    def management(self, procedure: Procedure, replicates: int) -> Management:
        self._check_cycle(procedure)
        manager = procedure.start(replicates)
        return lambda seen, years: [(within_need(np.asarray(manager(seen[0], years)), seen[0].need), seen[0].need)]

    def _check_cycle(self, procedure: Procedure) -> None:
        key, own = self.cycle
        if (wanted := procedure.required_cycle()) not in (None, own):
            raise InputError(
                f"The tuning's file has PCYCLE = {wanted}, and the trial {self.trial.name} a cycle of {own} years. "
                f"Give --set {key}={wanted}, or change the file."
            )
