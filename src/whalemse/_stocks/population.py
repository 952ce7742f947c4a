"""What the loop asks of a population, and what can happen to one."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Protocol, TypeAlias

from whalemse._observations import Floats
from whalemse._settings import Section
from whalemse._streams import Streams

# By year: one value for all replicates, or one for each.
Factor: TypeAlias = Callable[[int], Any]
HIGHEST_SURVIVAL = 0.999


class Population(Protocol):
    """A batch of replicates of one stock. Sizes are whales at the start of the current year."""

    numbers: Floats  # by replicate, and then by whatever the model tells apart

    @property
    def one_plus(self) -> Floats: ...

    @property
    def mature(self) -> Floats:
        """Mature females where the sexes are kept apart; NaN in a model without ages."""

    def surveyed(self, male_selectivity: float) -> Floats: ...

    def selected(self) -> tuple[Floats, Floats]:
        """The females and the males that a hunt can take."""

    def advance(self, year: int, females: Floats, males: Floats) -> Floats:
        """Remove whales, and go on to the next year. Returns the share of the removals that could be taken."""

    def restock(self, numbers: Floats) -> None:
        """Put other numbers in the place of its own."""


def unchanged(year: int) -> float:
    return 1.0


def own_msyr(year: int, own: Any) -> Any:
    return own


@dataclass(frozen=True, kw_only=True)
class Environment:
    capacity: Factor = unchanged  # on K
    crowding: Factor = unchanged  # on (N/K)^z
    survivors: Factor = unchanged  # on the numbers at the start of the year
    mortality: Factor = unchanged  # on the rate of natural mortality
    mortality_relief: Any = 0.0  # off that rate
    msyr: Callable[[int, Any], Any] = own_msyr  # for a year's calves, from the stock's own, which it may give back
    survival_factor: Any = 1.0  # that makes up for events: one for all replicates, or one for each

    def times(self, **factors: Factor) -> "Environment":
        """With more factors on top of those that it has."""

        def product(first: Factor, second: Factor) -> Factor:
            return second if first is unchanged else lambda year: first(year) * second(year)

        products: dict[str, Any] = {name: product(getattr(self, name), factor) for name, factor in factors.items()}
        return replace(self, **products)


class Influence(Section):
    """A part of a stock's settings that acts on its environment."""

    @abstractmethod
    def act(self, environment: Environment, streams: Streams | None, years: int) -> Environment:
        """There are no `streams` in a deterministic trial."""


class Dynamics(Protocol):
    """A stock's biology, where it is given. K is in its own unit: mature whales if it has ages, or else all."""

    one_plus_per_unit: float
    mature_per_unit: float

    def unhunted(self, capacities: Floats) -> Floats:
        """The numbers of stocks at K."""

    def population(
        self, numbers: Floats, capacities: Floats, environment: Environment, streams: Streams
    ) -> Population: ...
