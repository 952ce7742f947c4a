"""What every kind of past gives the loop."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from whalemse._observations import Flags, Floats
from whalemse._stocks.population import Dynamics, Environment, Population
from whalemse._streams import Streams
from whalemse._surveys.survey import Calibration

FIT_PERCENTILES = (5, 50, 95)  # that results keep of a fit
_YEARS_TO_SETTLE = 200


@dataclass(frozen=True, kw_only=True)
class Start:
    """A batch of replicates of one stock in year 0."""

    population: Population
    capacity: Floats  # of the 1+ stock
    mature_capacity: Floats | float
    earlier: Callable[[int], Floats]  # the 1+ stock in a year before 0
    calibration: Calibration | None = None
    catches: Floats | None = None  # by year up to −1 and replicate, where each has its own


class Balance(NamedTuple):
    """Each is one for all parameter sets, or one for each."""

    survival_factor: Floats | float
    at_limit: Flags | bool  # Survival can go no higher.


class Origin(ABC):
    """One stock's past."""

    catches: Floats = np.zeros((0, 2))  # as reported, by year up to −1, of females and males
    notes: Sequence[str] = ()  # caveats that go with the results
    sets: int | None = None  # the number of parameter sets that replicates take in turn, if it has such

    @abstractmethod
    def start(self, environment: Environment, streams: Streams, *, never_hunted: bool = False) -> Start:
        """`never_hunted` puts the stock at K."""

    def balance(self, kept: float) -> Balance:
        """Of births and deaths at K, if events spare the share `kept` of the stock in each year."""
        return Balance(1 / kept, False)


def start_of(
    dynamics: Dynamics,
    numbers: Floats | None,
    capacities: Floats,
    earlier: Callable[[int], Floats],
    environment: Environment,
    streams: Streams,
) -> Start:
    """`capacities` are in the unit of the dynamics. Without `numbers`, the stock is at K."""
    numbers = dynamics.unhunted(capacities) if numbers is None else numbers
    return Start(
        population=dynamics.population(numbers, capacities, environment, streams),
        capacity=capacities * dynamics.one_plus_per_unit,
        mature_capacity=capacities * dynamics.mature_per_unit,
        earlier=earlier,
    )


def settled_at(dynamics: Dynamics, one_plus: Floats, capacities: Floats, streams: Streams) -> Floats:
    """The numbers of stocks that have long been held at these sizes, by removals that fall on all ages alike."""
    numbers = dynamics.unhunted(one_plus / dynamics.one_plus_per_unit)
    if numbers.ndim == 1:
        return numbers
    population, none = dynamics.population(numbers, capacities, Environment(), streams), np.zeros(len(one_plus))
    for year in range(_YEARS_TO_SETTLE):
        population.advance(year, none, none)
        population.restock((population.numbers.T * one_plus / population.one_plus).T)
    return population.numbers
