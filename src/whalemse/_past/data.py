"""Real catches and surveys, and priors."""

from bisect import bisect_left
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from whalemse._errors import require
from whalemse._observations import Floats
from whalemse._settings import Name, Positive, Section, Series, Whales, Year, setting


class CatchSeries(Series):
    male: list[Whales]
    female: list[Whales]

    @model_validator(mode="after")
    def _once(self) -> Self:
        require({"each year of the catches must come once": len(set(self.year)) == len(self.year)})
        return self

    def by_year(self, start: int, stop: int) -> Floats:
        """Females and males. A year without a row has none."""
        catches = np.zeros((stop - start, 2))
        catches[np.array(self.year) - start] = np.column_stack([self.female, self.male])
        return catches


class Estimates(Series):
    estimate: list[Positive]
    cv: list[Annotated[float, Field(ge=1e-3, le=5)]]


class PastSurveys(Estimates):
    block: list[Year] | None = setting(None, "The year that each counts in when areas are joined")

    def since(self, year: int) -> Self:
        first = bisect_left(self.year, year)
        columns = {name: column[first:] for name, column in self if column}
        if "log_covariance" in columns:
            columns["log_covariance"] = [row[first:] for row in columns["log_covariance"]]
        return self.model_copy(update=columns)


class Past(Section):
    catches: dict[Name, CatchSeries] = setting({}, "By area. Procedures see them")
    surveys: dict[Name, PastSurveys] = setting({}, "By survey. Procedures see them")


class Prior(Section):
    """Uniform from `low` to `high`, or with `mean` and `sd` a normal cut off there."""

    low: float
    high: float
    mean: float | None = None
    sd: float | None = Field(None, gt=0)
    scale: Literal["linear", "log", "reciprocal"] = setting("linear", "On which it is uniform")

    @model_validator(mode="after")
    def _proper(self) -> Self:
        require(
            {
                "low must be at least 0, and at most high": 0 <= self.low <= self.high,
                "mean and sd go together": (self.mean is None) == (self.sd is None),
                "a normal prior must have a linear scale": self.sd is None or self.scale == "linear",
                f"low must be above 0 on a {self.scale} scale": self.low > 0 or self.scale == "linear",
            }
        )
        return self

    def quantile(self, shares: Floats) -> Floats:
        from scipy.special import log_ndtr, ndtri_exp

        low, high = self.low, self.high
        if self.mean is not None and self.sd is not None:
            # In logs and from the nearer tail, since the bounds may lie far out in one.
            sign = -1 if low > self.mean else 1
            start, end = log_ndtr(sign * (np.array([low, high]) - self.mean) / self.sd)
            values = self.mean + sign * self.sd * ndtri_exp(
                np.logaddexp(start + np.log1p(-shares), end + np.log(shares))
            )
        elif self.scale == "log":
            values = low * (high / low) ** shares
        elif self.scale == "reciprocal":
            values = 1 / (1 / low + shares * (1 / high - 1 / low))
        else:
            values = low + shares * (high - low)
        return np.asarray(np.clip(values, low, high))
