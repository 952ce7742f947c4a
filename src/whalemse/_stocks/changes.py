"""Changes over time in a stock's K, natural mortality and MSYR."""

from dataclasses import replace
from typing import Self

from pydantic import model_validator

from whalemse._errors import require
from whalemse._settings import setting
from whalemse._stocks.population import Environment, Influence
from whalemse._streams import Streams


class Changes(Influence):
    final_capacity: float = setting(1.0, "K moves in a straight line to this multiple of itself", ge=0.01, le=100)
    final_mortality: float = setting(1.0, "And so does natural mortality, at all ages", ge=0.01, le=100)
    start: int = setting(0, "The year in which they start to move", ge=0)
    until: int = setting(100, "The year in which they stop", ge=1)
    alternate_msyr: float | None = setting(None, "From year 0, MSYR is this and its own value in turn", ge=1e-4, le=0.2)
    msyr_period: int = setting(33, "Years of each turn", ge=1)

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        require({"until must come after start": self.until > self.start})
        return self

    def progress(self, year: int) -> float:
        return min(max((year - self.start) / (self.until - self.start), 0.0), 1.0)

    def capacity(self, year: int) -> float:
        """K in a year, over K at the start."""
        return 1 + (self.final_capacity - 1) * self.progress(year)

    def mortality(self, year: int) -> float:
        return 1 + (self.final_mortality - 1) * self.progress(year)

    def act(self, environment: Environment, streams: Streams | None, years: int) -> Environment:
        if self.final_capacity != 1:
            environment = environment.times(capacity=self.capacity)
        if self.final_mortality != 1:
            environment = environment.times(mortality=self.mortality)
        return self.with_turns_of_msyr(environment)

    def with_turns_of_msyr(self, environment: Environment) -> Environment:
        """The first turn starts with the calves of year 0, which are born at the end of year −1."""
        if self.alternate_msyr is None:
            return environment
        period = self.msyr_period
        return replace(
            environment,
            other_msyr=self.alternate_msyr,
            has_other_msyr=lambda year: year >= -1 and (year + 1) // period % 2 == 0,
        )
