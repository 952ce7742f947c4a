"""What every kind of past gives the loop."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from whalemse._observations import Floats
from whalemse._stocks.lagged import Lagged
from whalemse._stocks.population import Balance, Dynamics, Environment, Population
from whalemse._streams import Streams
from whalemse._surveys.survey import Calibration

FIT_PERCENTILES = (5, 50, 95)  # that results keep of a fit


@dataclass(frozen=True, kw_only=True)
class Start:
    """A batch of replicates of one stock in year 0."""

    population: Population
    capacity: Floats  # of the 1+ stock
    mature_capacity: Floats | float
    earlier: Callable[[int], Floats]  # the 1+ stock in a year before 0
    calibration: Calibration | None = None
    catches: Floats | None = None  # by year up to −1 and replicate, where each has its own


class Origin(ABC):
    """One stock's past."""

    catches: Floats = np.zeros((0, 2))  # as reported, by year up to −1, of females and males
    survival_is_set = False  # Its survival has made up for any events already.
    sets: int | None = None  # the number of parameter sets that replicates take in turn, if it has such

    @abstractmethod
    def start(self, environment: Environment, streams: Streams, *, never_hunted: bool = False) -> Start:
        """`never_hunted` puts the stock at K."""

    def fingerprint(self) -> bytes | None:
        """Of its parameter sets in year 0, if it has such."""
        return None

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
    start = dynamics.unhunted(capacities) if numbers is None else numbers
    population = dynamics.population(start, capacities, environment, streams)
    if isinstance(population, Lagged) and numbers is not None:
        population.recall(earlier(-1))
    return Start(
        population=population,
        capacity=capacities * dynamics.one_plus_per_unit,
        mature_capacity=capacities * dynamics.mature_per_unit,
        earlier=earlier,
    )
