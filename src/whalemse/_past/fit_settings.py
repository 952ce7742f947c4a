"""The settings of a fit of several stocks together, and the data that only a fit uses."""

from collections import Counter
from collections.abc import Iterable
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from whalemse import _bounds
from whalemse._errors import InputError, require
from whalemse._observations import Floats
from whalemse._past.data import CatchSeries, PastSurveys, Prior
from whalemse._settings import Name, Positive, Section, Series, Shares, Whales, Year, setting
from whalemse._unknowns import POSITIVE_SHARE, Domain, ShareOrUnknown, UnknownName, named

Count = Annotated[int, Field(ge=0, le=1_000_000)]
Weight = Annotated[float, Field(ge=0, le=1e6)]


class Unknown(Section):
    low: float = setting(..., "Above 0, the search is on a log scale", ge=0)
    high: float = setting(..., "The same as low fixes it", lt=1e12)
    start: float | None = setting(None, "Of the search; by default midway")
    scale: Literal["linear", "log", "reciprocal"] = setting("linear", "Of sampled stocks: its prior is uniform on this")
    whole: bool = setting(False, "Of sampled stocks: only whole numbers")
    year: Year | None = setting(None, "Of a sampled stock's initial size: the prior is of its size in this year")

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        start = self.low if self.start is None else self.start
        require({"low must be at most high, and start must lie between them": self.low <= start <= self.high})
        require(
            {
                f"low must be above 0 on a {self.scale} scale": self.low > 0 or self.scale == "linear",
                "whole numbers need whole bounds and a linear scale": not self.whole
                or (self.low % 1, self.high % 1, self.scale) == (0, 0, "linear"),
            }
        )
        return self

    def quantile(self, shares: Floats) -> Floats:
        if self.whole:
            return np.floor(self.low + shares * (self.high - self.low + 1)).clip(max=self.high)
        return Prior(low=self.low, high=self.high, scale=self.scale).quantile(shares)


class FittedEstimates(PastSurveys):
    bias: list[Positive] | None = setting(None, "Of sampled stocks: of each estimate, on top of the survey's")
    log_covariance: list[list[float]] | None = setting(
        None, "Of sampled stocks: in place of the CVs. Or covariance = FILE"
    )

    @model_validator(mode="after")
    def _a_covariance(self) -> Self:
        if (rows := self.log_covariance) is not None:
            require({"log_covariance must be square": {len(row) for row in rows} == {len(rows)}})
            proper = np.allclose(rows, np.transpose(rows)) and np.linalg.eigvalsh(rows).min() > 0
            require({"log_covariance must be symmetric and positive definite": bool(proper)})
        return self


class Rows(Series):
    """A series with several rows to a year."""

    year: list[Year] = setting(..., "", min_length=1, max_length=_bounds.ROWS)
    area: list[Name]


class Releases(Rows):
    released: list[Count]
    recovered_same_season: list[Count]


class Recoveries(Rows):
    release_year: list[Year]
    release_area: list[Name]
    recovered: list[Count]


class Tags(Section):
    weight: Weight = setting(1.0, "Of their part in the objective")
    overdispersion: float = setting(2.0, "λ: the variance of recoveries is 1 + 1/λ times their mean", gt=0, le=1e6)
    reporting: dict[Name, ShareOrUnknown] = setting({}, "By area, the share of recovered tags that is reported; else 1")
    releases: Releases = setting(..., "A row for each year and area")
    recoveries: Recoveries | None = setting(None, "In the catch of later years")

    @model_validator(mode="after")
    def _recovered_from_the_releases(self) -> Self:
        require({"a reporting rate must be above 0": 0 not in self.reporting.values()})
        own, later = self.releases, self.recoveries
        _once("releases", list(zip(own.year, own.area, strict=True)))
        left = {
            row[:2]: row[2] - row[3]
            for row in zip(own.year, own.area, own.released, own.recovered_same_season, strict=True)
        }
        if later:
            rows = list(zip(later.release_year, later.release_area, later.year, later.area, strict=True))
            _once("recoveries", rows)
            for (released, area, year, _), count in zip(rows, later.recovered, strict=True):
                require(
                    {
                        f"tags from {area} in {released} are recovered, and releases has none": (released, area)
                        in left,
                        f"tags from {area} in {released} are recovered in {year}, which is no later. Those of the "
                        "same year go in recovered_same_season": year > released,
                    }
                )
                left[released, area] -= count
        for (year, area), count in left.items():
            require({f"more tags from {area} in {year} are recovered than were released": count >= 0})
        return self

    def unknowns(self) -> list[tuple[str, Domain]]:
        return named(POSITIVE_SHARE, *self.reporting.values())


class AgeSamples(Rows):
    age: list[Annotated[int, Field(ge=0, le=1000)]]
    male: list[Whales]
    female: list[Whales]


class CatchAtAge(Section):
    weight: Weight = setting(1.0, "Of their part in the objective")
    samples: AgeSamples = setting(..., "Whales of each age among those that were caught and aged")

    @model_validator(mode="after")
    def _usable(self) -> Self:
        own = self.samples
        _once("samples", list(zip(own.year, own.area, own.age, strict=True)))
        aged = zip(own.age, own.male, own.female, strict=True)
        require({"samples has no whale aged 1 or more": any(age and males + females for age, males, females in aged)})
        return self


def _once(table: str, rows: Iterable[tuple[int | str, ...]]) -> None:
    for row, count in Counter(rows).most_common(1):
        if count > 1:
            raise InputError(f"{table} has more than one row for {', '.join(map(str, row))}.")


class Fit(Section):
    start_year: Year = setting(..., "The fitted stocks were at K in this year, or sampled ones at their initial size")
    name: Name | None = setting(None, 'In a table of parameters, the rows with this in the column "conditioning" count')
    additional_cv: float = setting(0.0, "Error that the past surveys' CVs leave out", ge=0, le=5)
    sets: int = setting(
        1000, "From the posterior, or from a bootstrap; replicates take them in turn", ge=1, le=_bounds.PARAMETER_SETS
    )
    seed: int = setting(1, "Of the fit. The seed of a run does not change it", ge=0)
    min_depletion: float = setting(0.0, "Of a best fit: no stock's mature females are below this in year 0", ge=0, lt=1)
    min_estimate: Whales = setting(0.0, "Of a best fit: a resampled estimate below this is drawn again")
    starts: int = setting(4, "Of a best fit: the best fit is searched for from this many points", ge=1, le=1000)
    unknowns: dict[UnknownName, Unknown] = setting(
        {}, "Other keys name it. It gets a best fit and a bootstrap, or is sampled", max_length=_bounds.UNKNOWNS
    )
    catches: dict[Name, CatchSeries] = setting({}, "All the true ones, if they are not past.catches")
    surveys: dict[Name, FittedEstimates] = setting({}, "All those to fit, if they are not past.surveys")
    catch_shares: dict[Name, Shares] = setting({}, "Of sampled stocks: by area, each one's share of the past catches")
    tags: Tags | None = setting(None, "Of a best fit: tags to fit")
    ages: CatchAtAge | None = setting(None, "Of a best fit: catches at age to fit")

    def keys_of_a_best_fit(self) -> list[str]:
        """Those that are set, and that only it heeds."""
        own = _unusual(self, "min_depletion", "min_estimate", "starts", "tags", "ages")
        return own + [f"unknowns.{name}.start" for name, unknown in self.unknowns.items() if _unusual(unknown, "start")]

    def keys_of_a_sampler(self) -> list[str]:
        found = _unusual(self, "catch_shares")
        for name, unknown in self.unknowns.items():
            found += [f"unknowns.{name}.{key}" for key in _unusual(unknown, "scale", "whole", "year")]
        for name, estimates in self.surveys.items():
            found += [f"surveys.{name}.{key}" for key in _unusual(estimates, "bias", "log_covariance")]
        return found


def _unusual(section: Section, *keys: str) -> list[str]:
    return [key for key in keys if getattr(section, key) != type(section).model_fields[key].default]
