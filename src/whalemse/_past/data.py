"""Real catches and surveys."""

from bisect import bisect_left
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from whalemse._errors import require
from whalemse._observations import Floats
from whalemse._settings import Name, Positive, Section, Series, Whales, Year, setting

NO_WHALE = 1e-6  # What rounding leaves of a catch is no shortfall.


class CatchSeries(Series):
    male: list[Whales] = setting(..., "The number of males that were killed in each year")
    female: list[Whales] = setting(..., "The number of females that were killed in each year")

    @model_validator(mode="after")
    def _once(self) -> Self:
        require({"each year of the catches must come once": len(set(self.year)) == len(self.year)})
        return self

    def totals(self) -> dict[int, float]:
        """Of both sexes, by year."""
        return {year: males + females for year, males, females in zip(self.year, self.male, self.female, strict=True)}

    def by_year(self, start: int, stop: int) -> Floats:
        """Females and males. A year without a row has none."""
        catches = np.zeros((stop - start, 2))
        catches[np.array(self.year) - start] = np.column_stack([self.female, self.male])
        return catches


class Estimates(Series):
    estimate: list[Positive] = setting(
        ..., "Each survey's estimate of abundance, in whales, or on any one scale for a relative index"
    )
    cv: list[Annotated[float, Field(ge=1e-3, le=5)]] = setting(
        ..., "The coefficient of variation (CV) of each estimate: its standard error over the estimate"
    )


class PastSurveys(Estimates):
    block: list[Year] | None = setting(
        None,
        "The calendar year that each estimate counts in when the surveys of several areas are summed; by default its "
        "own",
    )

    def since(self, year: int) -> Self:
        first = bisect_left(self.year, year)
        columns = {name: column[first:] for name, column in self if column}
        if "log_covariance" in columns:
            columns["log_covariance"] = [row[first:] for row in columns["log_covariance"]]
        return self.model_copy(update=columns)


class Past(Section):
    catches: dict[Name, CatchSeries] = setting(
        {}, "All the recorded removals before year 0, in whales, by area. Procedures see them"
    )
    bycatches: dict[Name, CatchSeries] = setting({}, "The part of past.catches that was bycatch, in whales, by area")
    other_catches: dict[Name, CatchSeries] = setting(
        {}, "The part of past.catches that other hunts took, in whales, by area"
    )
    surveys: dict[Name, PastSurveys] = setting(
        {},
        "The real abundance estimates from before year 0, by survey. Procedures see them, unless the survey is "
        "relative",
    )
