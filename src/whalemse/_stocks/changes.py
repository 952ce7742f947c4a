"""Changes over time in a stock's K, natural mortality and MSYR."""

import math
from dataclasses import replace
from typing import Any, Self

import numpy as np
from pydantic import model_validator

from whalemse._errors import require
from whalemse._settings import setting, year_setting
from whalemse._stocks.population import Environment, Influence
from whalemse._streams import Streams

_LOWEST_MSYR = 1e-4


class Changes(Influence):
    final_capacity: float = setting(
        1.0,
        "The multiple of its first value that K moves to, in a straight line from the year `start` to the year `until`",
        ge=0.01,
        le=100,
    )
    final_mortality: float = setting(
        1.0,
        "The multiple of its first value that natural mortality moves to at all ages, in a straight line that ends "
        "in the year `until`",
        ge=0.01,
        le=100,
    )
    final_msyr: float = setting(
        1.0,
        "The multiple of its first value that the maximum sustainable yield rate (MSYR) moves to, in a straight line "
        "that ends in the year `until`",
        ge=0.01,
        le=100,
    )
    start: int = year_setting(
        0,
        "The year in which K, mortality, MSYR and the shares in areas start to move to their final values, counted "
        "from year 0",
        ge=0,
    )
    msyr_start: int | None = year_setting(
        None,
        "The year in which the maximum sustainable yield rate (MSYR) starts to move, counted from year 0; by default "
        "`start`",
        ge=0,
    )
    mortality_start: int | None = year_setting(
        None, "The year in which natural mortality starts to move, counted from year 0; by default `start`", ge=-1
    )
    until: int = year_setting(
        100,
        "The year in which K, mortality, MSYR and the shares in areas reach their final values, counted from year 0",
        ge=1,
    )
    mid_cycle_capacity: float = setting(
        1.0,
        "The multiple of its first value that K swings to and back from, in smooth cycles that start in year 0",
        ge=0.01,
        le=100,
    )
    capacity_period: int = setting(
        100, "The length of each cycle in which K swings to mid_cycle_capacity and back, in years", ge=2
    )
    alternate_msyr: float | None = setting(
        None,
        "A second maximum sustainable yield rate (MSYR), as a share a year. From year 0, the stock has this and its "
        "own msyr in turn, each for msyr_period years",
        ge=1e-4,
        le=0.2,
    )
    alternate_msyr_sum: float | None = setting(
        None,
        "The sum of two maximum sustainable yield rates (MSYR) that take turns from year 0, as a share a year, in "
        "place of alternate_msyr. One of the two is the stock's own",
        ge=1e-4,
        le=0.2,
    )
    msyr_period: int = setting(
        33, "The length of each turn when two maximum sustainable yield rates (MSYR) alternate, in years", ge=1
    )

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        ways = self.final_msyr != 1, self.alternate_msyr, self.alternate_msyr_sum
        require(
            {
                "until must come after start. Both count from year 0, and are not calendar years": self.until
                > self.start,
                "until must come after msyr_start": self.until > (self.msyr_start or 0),
                "until must come after mortality_start": self.until > (self.mortality_start or 0),
                "give only one of final_msyr, alternate_msyr and alternate_msyr_sum": sum(map(bool, ways)) < 2,
            }
        )
        return self

    @property
    def moves_capacity(self) -> bool:
        return self.final_capacity != 1 or self.mid_cycle_capacity != 1

    @property
    def moves_msyr(self) -> bool:
        return bool(self.final_msyr != 1 or self.alternate_msyr or self.alternate_msyr_sum)

    def capacity(self, year: int) -> float:
        """K in a year, over K at the start."""
        swing = (1 - math.cos(2 * math.pi * max(year, 0) / self.capacity_period)) / 2
        return self._on_the_way(self.final_capacity, year, self.start) * (1 + (self.mid_cycle_capacity - 1) * swing)

    def mortality(self, year: int) -> float:
        start = self.start if self.mortality_start is None else self.mortality_start
        return self._on_the_way(self.final_mortality, year, start)

    def msyr(self, year: int, own: Any) -> Any:
        if self.final_msyr != 1:
            factor = self._on_the_way(self.final_msyr, year, self.start if self.msyr_start is None else self.msyr_start)
            return own if factor == 1 else own * factor
        if year < 0 or year // self.msyr_period % 2:
            return own
        return self.alternate_msyr or np.maximum(self.alternate_msyr_sum - own, _LOWEST_MSYR)

    def act(self, environment: Environment, streams: Streams | None, years: int) -> Environment:
        if self.moves_capacity:
            environment = environment.times(capacity=self.capacity)
        if self.final_mortality != 1:
            environment = environment.times(mortality=self.mortality)
        return self.with_msyr(environment)

    def with_msyr(self, environment: Environment) -> Environment:
        """A history needs this too: the calves of year 0 are born at the end of year −1."""
        return replace(environment, msyr=self.msyr) if self.moves_msyr else environment

    def _on_the_way(self, final: float, year: int, start: int) -> float:
        return 1 + (final - 1) * min(max((year - start) / (self.until - start), 0.0), 1.0)
