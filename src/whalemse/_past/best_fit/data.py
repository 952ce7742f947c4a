"""What every kind of data offers a fit."""

from typing import Protocol, Self

from whalemse._observations import Floats
from whalemse._past.best_fit.history import History
from whalemse._streams import Streams
from whalemse._unknowns import Values


class Data(Protocol):
    """The last axis of what it gives is the parameter set."""

    weight: float

    def expected(self, history: History, values: Values) -> Floats: ...

    def misfit(self, expected: Floats) -> Floats:
        """Its part of the objective, before the weight."""

    def resampled(self, draws: "Draws", at_best_fit: Floats) -> Self:
        """Other data that might have been seen. `at_best_fit` is what the best fit expects of the real ones."""


class Draws:
    """The random numbers of one bootstrap replicate."""

    def __init__(self, seed: int, replicate: int) -> None:
        self._seed, self._name = seed, f"bootstrap/{replicate}"

    def uniform(self, purpose: str, count: int) -> Floats:
        return Streams(self._seed, self._name, range(count)).uniform(purpose)
