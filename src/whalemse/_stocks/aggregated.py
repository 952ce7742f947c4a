"""A stock without ages or sexes, which grows by Pella and Tomlinson's curve."""

from typing import Any

import numpy as np

from whalemse._observations import Floats
from whalemse._stocks.population import Environment


class Aggregated:
    def __init__(
        self,
        numbers: Floats,
        growth_rate: Any,
        compensation: float,
        capacity: Any,
        environment: Environment,
        *,
        visibility: float = 1.0,
        grows_after_catch: bool = False,
    ) -> None:
        """N′ = N − C + r X (1 − (X / K)^z), where X is N − C if it grows after the catch, and N otherwise."""
        self.one_plus = numbers
        self._growth_rate, self._compensation, self._capacity = growth_rate, compensation, capacity
        self._environment, self._visibility, self._grows_after_catch = environment, visibility, grows_after_catch

    @property
    def mature(self) -> Floats:
        return np.full(len(self.one_plus), np.nan)

    @property
    def surveyed(self) -> Floats:
        return self._visibility * self.one_plus

    def advance(self, year: int, females: Floats, males: Floats) -> Floats:
        environment, wanted = self._environment, females + males
        taken = np.divide(self.one_plus, wanted, out=np.ones(len(wanted)), where=wanted > self.one_plus)
        left = np.maximum(self.one_plus - wanted, 0.0)
        breeding = left if self._grows_after_catch else np.where(left > 0, self.one_plus, 0.0)
        density = (breeding / (self._capacity * environment.capacity(year + 1))) ** self._compensation
        growth = self._growth_rate * breeding * (1 - environment.crowding(year + 1) * density)
        self.one_plus = np.maximum(left + growth, 0.0) * environment.event_survival(year + 1)
        return np.asarray(taken)
