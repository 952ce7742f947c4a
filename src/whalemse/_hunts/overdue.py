"""What a hunt may take while its survey is overdue: the IWC's grace period."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from pydantic import model_validator

from whalemse._errors import require
from whalemse._observations import Flags, Floats
from whalemse._settings import Section, setting


class Overdue(Section):
    after: int = setting(
        10,
        "The years that a survey stays good for. A block of limits is overdue if it starts more than so many years "
        "after the latest survey",
        ge=0,
    )
    share: float = setting(
        0.5, "The share of an overdue block's years that is hunted, from 0 to 1. The years are rounded down", ge=0, le=1
    )
    closed_after: int = setting(
        20, "The age of the latest survey, in years, above which a block that starts is not hunted at all", ge=0
    )

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        require(
            {f"closed_after, which is {self.closed_after}, must be at least after": self.closed_after >= self.after}
        )
        return self

    def hunted_years(self, survey_age: Floats | int, cycle: int) -> Floats:
        """Of a block that starts so many years after the latest survey."""
        of_overdue = np.where(survey_age > self.closed_after, 0, math.floor(self.share * cycle + 1e-9))
        return np.asarray(np.where(survey_age > self.after, of_overdue, cycle), dtype=float)


@dataclass(frozen=True)
class Grace:
    """Where each replicate stands in its block. Each step gives a new one, so that a hunt can look ahead on a copy."""

    rule: Overdue
    cycle: int
    start: Any = 0  # the first year of the block
    stop: Any = 0  # the first year in which it is not hunted
    waiting: Any = False  # for a survey
    renewed: Any = False  # by a survey that came
    taken: Mapping[str, Floats] = field(default_factory=dict)  # by area: what counts against the block so far
    rest: Mapping[str, Floats] = field(default_factory=dict)  # for each year that is left of a renewed block

    def begun(self, starting: Flags, year: int, latest_survey: Floats) -> "Grace":
        """In the replicates in which a block starts."""
        age = year - latest_survey
        return replace(
            self,
            start=np.where(starting, year, self.start),
            stop=np.where(starting, year + self.rule.hunted_years(age, self.cycle), self.stop),
            waiting=np.where(starting, age > self.rule.after, self.waiting),
            renewed=self.renewed & ~starting,
            taken={area: whales * ~starting for area, whales in self.taken.items()},
        )

    def ended_by(self, latest_survey: Floats) -> Flags:
        """Whether the wait is over."""
        return np.asarray(self.waiting & (self.start - latest_survey <= self.rule.after))

    def renewed_to(self, due: Flags, year: int, for_the_block: Mapping[str, Floats]) -> "Grace":
        """What is left of new limits for the whole block is spread over the years that are left of it."""
        years_left, rest = np.maximum(self.start + self.cycle - year, 1), {}
        for area in sorted({*for_the_block, *self.rest}):
            left = np.maximum(for_the_block.get(area, 0.0) - self.taken.get(area, 0.0), 0.0)
            rest[area] = np.where(due, left / years_left, self.rest.get(area, 0.0))
        return replace(self, waiting=self.waiting & ~due, renewed=self.renewed | due, rest=rest)

    def closed_in(self, year: int) -> Flags:
        return np.asarray((year >= self.stop) & ~self.renewed)

    def allowed(self, year: int, limits: Mapping[str, Floats]) -> dict[str, Floats]:
        return {
            area: np.where(self.renewed, self.rest.get(area, 0.0), limits.get(area, 0.0) * (year < self.stop))
            for area in sorted({*limits, *self.rest})
        }

    def after_taking(self, area: str, whales: Floats) -> "Grace":
        return replace(self, taken={**self.taken, area: self.taken.get(area, 0.0) + whales})
