"""The settings of a fit, and the data that only a fit uses."""

from collections import Counter
from collections.abc import Iterable
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from whalemse import _bounds
from whalemse._conditioning.priors import Unknown
from whalemse._errors import InputError, require
from whalemse._past.data import NO_WHALE, CatchSeries, PastSurveys
from whalemse._settings import Name, Positive, Section, Series, Shares, Whales, Year, setting
from whalemse._unknowns import Limits, Number, ShareOrUnknown, UnknownName

Count = Annotated[int, Field(ge=0, le=1_000_000)]
Weight = Annotated[float, Field(ge=0, le=1e6)]


class RemovalSeries(Section):
    area: Name | None = setting(None, "The area that the whales were taken in; by default the only one")
    catches: CatchSeries = setting(
        ..., "The whales that were taken, by calendar year and sex. A year without a row has none"
    )
    high_catches: CatchSeries | None = setting(
        None, "A high estimate of the whales that were taken, by calendar year and sex, where catches is a low estimate"
    )
    between: ShareOrUnknown | None = setting(
        None, "The place of the true catches between the two series, from 0 at catches to 1 at high_catches"
    )
    times: Annotated[Number, Limits(ge=0, le=100)] = setting(
        1.0, "The number of whales that died for each one in the series, counting those that were struck and lost"
    )

    @model_validator(mode="after")
    def _with_both_ends(self) -> Self:
        require({"high_catches and between go together": (self.high_catches is None) == (self.between is None)})
        if self.high_catches:
            low, high = self.catches.totals(), self.high_catches.totals()
            for year in (year for year in low if high.get(year, 0.0) < low[year] - NO_WHALE):
                raise InputError(
                    f"in {year}, high_catches has {high.get(year, 0.0):g} whales, and catches has {low[year]:g}. "
                    "The high series needs every year of the low one, with at least as many."
                )
        return self


class Counts(Series):
    effort: list[Positive] = setting(..., "The searching effort in each year, in any one unit, such as hours or miles")
    count: list[Whales] = setting(..., "The number of whales sighted in each year")
    dispersion: float | None = setting(
        None,
        "The parameter k of negative binomial counts, whose variance is mean + mean²/k. Without it the counts are "
        "Poisson",
        ge=0.01,
        le=1e6,
    )


class FittedEstimates(PastSurveys):
    bias: list[Positive] | None = setting(
        None, "The factor by which each estimate is biased, on top of the survey's own bias; 1 is no bias"
    )
    log_covariance: list[list[float]] | None = setting(
        None,
        "The covariance matrix of the natural logs of the estimates, in place of their CVs. The key covariance = "
        "FILE reads it from a file",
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

    year: list[Year] = setting(
        ...,
        "The calendar year of each row, from the earliest to the latest. A year can have several rows",
        min_length=1,
        max_length=_bounds.ROWS,
    )
    area: list[Name] = setting(..., "The name of the area that each row is for")


class Releases(Rows):
    released: list[Count] = setting(..., "The number of whales that were tagged in the row's year and area")
    recovered_same_season: list[Count] = setting(
        ..., "The number of the row's tags that were recovered in the season of their release"
    )


class Recoveries(Rows):
    release_year: list[Year] = setting(..., "The calendar year in which the row's tags were released")
    release_area: list[Name] = setting(..., "The area in which the row's tags were released")
    recovered: list[Count] = setting(
        ..., "The number of tags from that release that were recovered in the row's year and area"
    )


class Tags(Section):
    weight: Weight = setting(1.0, "The factor on the misfit of the tags in the objective of the fit; 1 is full weight")
    overdispersion: float = setting(
        2.0,
        "λ, which sets the scatter of the numbers of recovered tags: their variance is 1 + 1/λ times their mean",
        gt=0,
        le=1e6,
    )
    reporting: dict[Name, Annotated[Number, Limits(gt=0, le=1)]] = setting(
        {}, "The share of recovered tags that is reported, from 0 to 1, by area; 1 in an area that is not named"
    )
    releases: Releases = setting(..., "The tags that were put on whales, with a row for each year and area")
    recoveries: Recoveries | None = setting(
        None,
        "The tags that were found in the catch in years after their release, with a row for each release and each "
        "year and area of recovery",
    )

    @model_validator(mode="after")
    def _recovered_from_the_releases(self) -> Self:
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


class AgeSamples(Rows):
    age: list[Annotated[int, Field(ge=0, le=1000)]] = setting(..., "The age of the whales in each row, in years")
    male: list[Whales] = setting(..., "The number of males of the row's age in the sample of its year and area")
    female: list[Whales] = setting(..., "The number of females of the row's age in the sample of its year and area")


class CatchAtAge(Section):
    weight: Weight = setting(
        1.0, "The factor on the misfit of the catches at age in the objective of the fit; 1 is full weight"
    )
    samples: AgeSamples = setting(..., "The whales that were caught and aged, with a row for each year, area and age")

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
    method: Literal["posterior", "best-fit"] | None = setting(
        None,
        'The way in which parameter sets are found: "posterior" draws them from the Bayesian posterior, and is the '
        'usual default; "best-fit" finds the best fit, and refits to resampled data (a bootstrap)',
    )
    start_year: Year | None = setting(
        None, "The calendar year in which the fitted stocks were at K, or at their initial_depletion"
    )
    name: Name | None = setting(
        None, 'The name that picks this trial\'s rows from a file of parameters, by the column "conditioning"'
    )
    additional_cv: Annotated[Number, Limits(ge=0, le=5)] = setting(
        0.0, "Error that the reported CVs of all past surveys leave out, as a coefficient of variation (CV)"
    )
    sets: int = setting(
        1000,
        "The number of parameter sets from the posterior or the bootstrap. Replicates take them in turn",
        ge=1,
        le=_bounds.PARAMETER_SETS,
    )
    draws: int | None = setting(
        None,
        "The number of draws from the priors that the posterior is resampled from. Without it, the posterior is "
        "sampled by tempering",
        ge=100,
        le=_bounds.DRAWS,
    )
    seed: int = setting(1, "The seed of the fit's random numbers. The seed of a run does not change the fit", ge=0)
    min_depletion: float = setting(
        0.0,
        "The least size that the fit allows each stock in year 0, as its mature whales' share of their K",
        ge=0,
        lt=1,
    )
    min_estimate: Whales = setting(
        0.0,
        "The least abundance estimate in the bootstrap of a best fit, in whales. A resampled estimate below it is "
        "drawn again",
    )
    starts: int = setting(4, "The number of starting points from which a best fit is searched for", ge=1, le=1000)
    unknowns: dict[UnknownName, Unknown] = setting(
        {},
        "The quantities to fit, by name, each with its prior or its bounds. Other keys give that name in place of a "
        "number",
        max_length=_bounds.UNKNOWNS,
    )
    catches: dict[Name, CatchSeries] = setting(
        {}, "All the true past catches, in whales, by area, if they differ from the past.catches that procedures see"
    )
    removals: dict[Name, RemovalSeries] = setting(
        {},
        "Series of true past removals, by name, whose size may be uncertain. They add up, and take the place of "
        "past.catches in the fit",
        max_length=_bounds.AREAS,
    )
    catch_shares: dict[Name, Shares] = setting(
        {},
        "Each stock's share of the past catches, from 0 to 1, by area and then by stock, for the areas where that is "
        "known",
    )
    surveys: dict[Name, FittedEstimates] = setting(
        {}, "All the abundance estimates to fit, by survey, if they differ from the past.surveys that procedures see"
    )
    counts: dict[Name, Counts] = setting({}, "Numbers of sightings to fit, with the effort behind them, by survey")
    tags: Tags | None = setting(None, "Releases and recoveries of tagged whales to fit")
    ages: CatchAtAge | None = setting(None, "Samples of the ages of caught whales to fit")
