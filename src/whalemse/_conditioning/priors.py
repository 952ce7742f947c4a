"""What is believed of an unknown before the data are seen."""

import math
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from whalemse._errors import require
from whalemse._observations import Floats
from whalemse._settings import Section, Year, setting
from whalemse._unknowns import Domain

_FAR_TAIL = 1e-6  # the share of a prior that a search leaves out, where it has no bound
_NEAR_BOUND = 3.0  # standard deviations


class Prior(Section):
    """Uniform from `low` to `high`. With `mean` and `sd`, it has its `distribution`, and is cut off at any bounds."""

    low: float | None = setting(None, "The least value that the quantity can have, in its own unit", gt=-1e12)
    high: float | None = setting(
        None,
        "The greatest value that the quantity can have, in its own unit. A high that equals low fixes the quantity",
        lt=1e12,
    )
    mean: float | None = setting(
        None,
        "The mean of a prior that is not uniform, in the quantity's own unit, before the prior is cut off at low and "
        "high",
    )
    sd: float | None = setting(
        None, "The standard deviation of a prior that is not uniform, in the quantity's own unit", gt=0
    )
    scale: Literal["linear", "log", "reciprocal"] = setting(
        "linear", "The scale on which a uniform prior is uniform: the value itself, its log, or 1 over the value"
    )
    distribution: Literal["normal", "lognormal", "beta"] = setting(
        "normal",
        "The shape of a prior that has a mean and an sd. A beta prior lies from low to high, by default from 0 to 1",
    )

    @model_validator(mode="after")
    def _proper(self) -> Self:
        low, high = self.bounds
        require(
            {
                "low must be at most high": low <= high,
                "mean and sd go together": (self.mean is None) == (self.sd is None),
                "give low and high, or mean and sd": not self.uniform or math.isfinite(high - low),
                "a prior with a mean must have a linear scale. For a lognormal one, give its distribution": self.uniform
                or self.scale == "linear",
                f"a {self.distribution} distribution needs a mean and an sd": self.distribution == "normal"
                or not self.uniform,
                f"low must be above 0 on a {self.scale} scale": low > 0 or self.scale == "linear",
            }
        )
        if self.mean is not None and self.distribution == "lognormal":
            require({"a lognormal prior needs a mean and a high above 0": self.mean > 0 and high > 0})
        if self.mean is not None and self.distribution == "beta":
            require({f"the mean of a beta prior must lie between {low:g} and {high:g}": low < self.mean < high})
            require({"sd is too large for a beta prior with this mean": min(self._beta_shapes()) > 0})
        return self

    @property
    def uniform(self) -> bool:
        return self.sd is None

    @property
    def bounds(self) -> tuple[float, float]:
        low, high = (0.0, 1.0) if self.distribution == "beta" else (-math.inf, math.inf)
        return low if self.low is None else self.low, high if self.high is None else self.high

    @property
    def fixed(self) -> bool:
        return self.low is not None and self.low == self.high

    def reach(self) -> tuple[float, float]:
        """Its bounds; or where it is not uniform, the ends of all but its far tails."""
        if self.uniform:
            return self.bounds
        low, high = self.quantile(np.array([_FAR_TAIL, 1 - _FAR_TAIL])).tolist()
        return low, high

    def within(self, domain: Domain) -> Self:
        """Cut off at the values that make sense."""
        low, high = self.bounds
        return self.model_copy(update={"low": max(low, domain.low), "high": min(high, domain.high)})

    def quantile(self, shares: Floats) -> Floats:
        from scipy.special import betaincinv

        low, high = self.bounds
        if self.distribution == "beta":
            values = low + (high - low) * betaincinv(*self._beta_shapes(), shares)
        elif not self.uniform:
            middle, spread = self._normal_part()
            values = middle + spread * _between(self.normal_scores(np.array([low, high])), shares)
            values = np.exp(values) if self.distribution == "lognormal" else values
        elif self.scale == "log":
            values = low * (high / low) ** shares
        elif self.scale == "reciprocal":
            values = 1 / (1 / low + shares * (1 / high - 1 / low))
        else:
            values = low + shares * (high - low)
        return np.asarray(np.clip(values, low, high))

    def normal_scores(self, values: Floats) -> Floats:
        """Where values lie in a prior that is not uniform, in the standard deviations of a normal one."""
        from scipy.special import betainc, ndtri

        if self.distribution == "beta":
            low, high = self.bounds
            return np.asarray(ndtri(betainc(*self._beta_shapes(), (values - low) / (high - low))))
        middle, spread = self._normal_part()
        if self.distribution == "lognormal":
            values = np.log(np.maximum(values, 1e-300))
        return (values - middle) / spread

    def _normal_part(self) -> tuple[float, float]:
        """The mean and the standard deviation of the value, or of its log."""
        assert self.mean is not None and self.sd is not None
        if self.distribution == "normal":
            return self.mean, self.sd
        variance = math.log1p((self.sd / self.mean) ** 2)
        return math.log(self.mean) - variance / 2, math.sqrt(variance)

    def _beta_shapes(self) -> tuple[float, float]:
        assert self.mean is not None and self.sd is not None
        low, high = self.bounds
        mean, sd = (self.mean - low) / (high - low), self.sd / (high - low)
        size = mean * (1 - mean) / sd**2 - 1
        return mean * size, (1 - mean) * size

    def __str__(self) -> str:
        low, high = self.bounds
        if self.fixed:
            return f"fixed at {low:,g}"
        if self.uniform:
            return f"uniform from {low:,g} to {high:,g}" + (
                "" if self.scale == "linear" else f", on a {self.scale} scale"
            )
        words = f"{self.distribution}, with a mean of {self.mean:,g} and an sd of {self.sd:,g}"
        if self.distribution == "beta":
            return f"{words}, from {low:,g} to {high:,g}"
        scores = self.normal_scores(np.array([low, high])) * [-1, 1]
        cuts = [f"{bound:,.4g}" for bound, score in zip((low, high), scores, strict=True) if score < _NEAR_BOUND]
        return f"{words}, cut off at {' and '.join(cuts)}" if cuts else words


def _between(ends: Floats, shares: Floats) -> Floats:
    """Quantiles of a standard normal that is cut off. In logs and from the nearer tail, for bounds may lie far out."""
    from scipy.special import log_ndtr, ndtri_exp

    sign = -1 if ends[0] > 0 else 1
    start, end = log_ndtr(sign * ends)
    return np.asarray(sign * ndtri_exp(np.logaddexp(start + np.log1p(-shares), end + np.log(shares))))


class Unknown(Prior):
    start: float | None = setting(
        None, "The value from which the search for a best fit starts, in the unknown's own unit; by default midway"
    )
    whole: bool = setting(False, "Whether the unknown takes only whole numbers")
    year: Year | None = setting(
        None,
        "A calendar year, for an unknown that is a K. The prior is then of the number of whales aged 1 or more in "
        "that year, and K is solved for",
    )

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        low, high = self.bounds
        require(
            {
                "start must lie between low and high": self.start is None or low <= self.start <= high,
                "whole numbers need a uniform prior, with whole bounds and a linear scale": not self.whole
                or (self.uniform and (low % 1, high % 1, self.scale) == (0, 0, "linear")),
            }
        )
        return self

    def quantile(self, shares: Floats) -> Floats:
        if not self.whole:
            return super().quantile(shares)
        low, high = self.bounds
        return np.floor(low + shares * (high - low + 1)).clip(max=high)
