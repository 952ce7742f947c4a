"""A stock whose size in year 0 and earlier trend are drawn, as in Punt's scenarios for Cook Inlet belugas."""

from typing import Literal

import numpy as np

from whalemse._observations import Floats
from whalemse._past.origin import Origin, Start, start_of
from whalemse._settings import Abundances, Rates, Section, setting
from whalemse._stocks.density import room
from whalemse._stocks.population import Dynamics, Environment
from whalemse._streams import Streams


class DrawnStart(Section):
    abundance: Abundances = setting(
        ...,
        "The least and the greatest size of the stock in year 0, in whales. Each replicate draws its own evenly "
        "between them",
    )
    past_rate: Rates = setting(
        ...,
        "The least and the greatest R_max before year 0: the growth of a very small stock, as a share a year. Each "
        "replicate draws its own evenly between them",
    )
    past_growth: Literal["density-dependent", "exponential"] = setting(
        "density-dependent",
        "The way in which the stock grew before year 0: more slowly as it neared K, or exponentially at past_rate",
    )


class DrawnPast(Origin):
    def __init__(
        self, dynamics: Dynamics, settings: DrawnStart, capacity: float, compensation: float, years: int
    ) -> None:
        """The record shows no catch in the last `years`."""
        self._dynamics, self._settings, self._capacity, self._compensation = dynamics, settings, capacity, compensation
        self.catches = np.zeros((years, 2))

    def start(self, environment: Environment, streams: Streams, *, never_hunted: bool = False) -> Start:
        def drawn(purpose: str, ends: list[float]) -> Floats:
            return ends[0] + (ends[1] - ends[0]) * streams.uniform(purpose)

        sizes, rate = [drawn("abundance", self._settings.abundance)], drawn("past rate", self._settings.past_rate)

        def earlier(year: int) -> Floats:
            while len(sizes) <= -year:
                sizes.append(self._year_before(sizes[-1], rate))
            return sizes[-year]

        capacities = np.full(len(rate), self._capacity / self._dynamics.one_plus_per_unit)
        numbers = None if never_hunted else self._dynamics.settled(sizes[0], capacities)
        return start_of(self._dynamics, numbers, capacities, earlier, environment, streams)

    def _year_before(self, size: Floats, rate: Floats) -> Floats:
        """Punt's equation 1 without harvest, solved backwards by Newton's method."""
        if self._settings.past_growth == "exponential":
            return size / (1 + rate)
        before, z = size, self._compensation
        for _ in range(3):
            left = room(before / self._capacity, z)
            before = before - (before * (1 + rate * left) - size) / (1 + rate * ((1 + z) * left - z))
        return before
