"""What the loop asks of a population, and what can happen to one."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

from whalemse._observations import Floats


class Population(Protocol):
    """A batch of replicates of one stock. Sizes are whales at the start of the current year."""

    @property
    def one_plus(self) -> Floats: ...

    @property
    def mature(self) -> Floats:
        """Mature females where the sexes are kept apart; NaN in a model without ages."""

    @property
    def surveyed(self) -> Floats: ...

    def advance(self, year: int, females: Floats, males: Floats) -> Floats:
        """Remove whales, and go on to the next year. Returns the share of the removals that could be taken."""


def _unchanged(year: int) -> float:
    return 1.0


@dataclass(frozen=True, kw_only=True)
class Environment:
    """Factors by year, each for all replicates or for each. The loop asks for the years in order."""

    capacity: Callable[[int], Any] = _unchanged  # on K
    crowding: Callable[[int], Any] = _unchanged  # on (N/K)^z
    event_survival: Callable[[int], Any] = _unchanged  # on the numbers at the start of the year
