"""The settings of a stock whose biology and K are drawn from priors and fitted to its own data."""

import math
from typing import Literal, Self

from pydantic import model_validator

from whalemse import _bounds
from whalemse._conditioning.priors import Prior
from whalemse._conditioning.settings import Counts
from whalemse._errors import require
from whalemse._past.data import CatchSeries, Estimates
from whalemse._settings import Positive, Section, Year, setting


class Index(Estimates):
    absolute: bool = setting(
        False,
        "Whether the series measures the number of whales, as the reference survey does, and not only their trend",
    )


class Reference(Section):
    year: Year = setting(..., "The calendar year of the reference estimate (Ψ)")
    estimate: Positive = setting(..., "The reference estimate of the surveyed stock, in whales")
    cv: float = setting(
        ...,
        "The coefficient of variation (CV) of the reference estimate: its standard error over the estimate",
        ge=1e-3,
        le=5,
    )


class Priors(Section):
    adult_survival: Prior = setting(
        ..., "The prior of the share of the whales above the transition age that survives a year, from 0 to 1"
    )
    maturity_age: Prior = setting(
        ..., "The prior of the age at first calving, in years. Draws are rounded to whole years"
    )
    transition_age: Prior = setting(
        ..., "The prior of the last age that has the survival of juveniles, in years. Draws are rounded to whole years"
    )
    max_pregnancy_rate: Prior = setting(
        ..., "The prior of the birth rate of a very small stock, in calves a year for each mature female"
    )
    capacity: Prior | None = setting(None, "The prior of K, the carrying capacity, in whales aged 1 or more")
    reference_depletion: Prior | None = setting(
        None,
        "The prior of the surveyed stock in the reference year, as a share of its size at K, in place of a prior of "
        "capacity",
    )
    additional_cv: Prior = setting(
        ...,
        "The prior of the error that the CVs of absolute estimates leave out, as a coefficient of variation (CV) in "
        "the reference year",
    )
    index_additional_cv: Prior = setting(
        ...,
        "The prior of the error that the CVs of relative indices leave out, as a coefficient of variation (CV) in "
        "the reference year",
    )

    @model_validator(mode="after")
    def _bounded(self) -> Self:
        for name, prior in self:
            bounded = prior is None or 0 <= prior.bounds[0] <= prior.bounds[1] < math.inf
            require({f"{name} needs a low of at least 0, and a high": bounded})
        return self


class Conditioning(Section):
    start_year: Year = setting(
        ..., "The calendar year in which the stock's modelled past starts, with a stable age structure (τ)"
    )
    starts_at_capacity: bool = setting(
        False, "Whether the stock was at K in start_year. K then follows from the stock's abundance"
    )
    oldest_age: int = setting(
        ..., "The age of the plus group, in years: the last age class, which holds all older whales too", ge=3, le=200
    )
    recruitment_age: int = setting(..., "The youngest age that is hunted, in years", ge=1)
    sampler: Literal["resampling", "tempering"] = setting(
        "resampling",
        'The way in which the posterior is sampled: "resampling" picks from draws of the priors, and "tempering" is '
        "for data that few such draws fit",
    )
    draws: int = setting(
        1_000_000,
        "The number of draws from the priors. More are drawn if the parameter sets would repeat",
        ge=100,
        le=_bounds.DRAWS,
    )
    sets: int = setting(
        1000,
        "The number of parameter sets that are taken from the posterior. Replicates take them in turn",
        ge=1,
        le=_bounds.PARAMETER_SETS,
    )
    seed: int = setting(1, "The seed of the random draws from the priors. The seed of a run does not change them", ge=0)
    priors: Priors = setting(
        ..., "The ranges and distributions of the stock's biology, size and survey error before the data are seen"
    )
    reference: Reference | None = setting(
        None,
        "The estimate that gives the prior of the stock's abundance. Without it, the last past survey does so, and "
        "the earlier ones are fitted as absolute estimates",
    )
    catches: CatchSeries = setting(
        ..., "All past removals from the stock, in whales, by calendar year and sex. A year without a row has none"
    )
    indices: list[Index] = setting(
        [], "Series of abundance estimates, absolute or relative, that the stock is fitted to"
    )
    counts: list[Counts] = setting(
        [], "Series of numbers of sightings, with the effort behind them, that the stock is fitted to"
    )

    @model_validator(mode="after")
    def _possible(self) -> Self:
        priors, depletion = self.priors, self.priors.reference_depletion
        require(
            {
                "give either priors.capacity or priors.reference_depletion": bool(priors.capacity) != bool(depletion),
                "priors.reference_depletion must lie above 0, and at most at 1": not depletion
                or 0 < depletion.bounds[0] <= depletion.bounds[1] <= 1,
                "a stock that starts at K can have no priors.reference_depletion": not (
                    depletion and self.starts_at_capacity
                ),
                "priors.adult_survival must lie between 0 and 1": 0 < priors.adult_survival.bounds[1] < 1,
                "priors.max_pregnancy_rate must be above 0": priors.max_pregnancy_rate.bounds[1] > 0,
                "priors.maturity_age must end before oldest_age": priors.maturity_age.bounds[1] < self.oldest_age - 0.5,
                "priors.transition_age must end a year or more before priors.maturity_age starts": (
                    priors.transition_age.bounds[1] + 1 <= priors.maturity_age.bounds[0]
                ),
                "recruitment_age must be below oldest_age": self.recruitment_age < self.oldest_age,
            }
        )
        return self

    def anchor(self, surveys: Estimates) -> Reference:
        """The estimate that gives the prior of abundance: the reference, or else the last survey."""
        return self.reference or Reference(year=surveys.year[-1], estimate=surveys.estimate[-1], cv=surveys.cv[-1])

    def fitted(self, surveys: Estimates) -> list[Index]:
        """The estimates in the likelihood."""
        if self.reference or len(surveys.year) == 1:
            return self.indices
        earlier = Index(year=surveys.year[:-1], estimate=surveys.estimate[:-1], cv=surveys.cv[:-1], absolute=True)
        return [earlier, *self.indices]

    def check_years(self, surveys: Estimates, first_year: int) -> None:
        history = range(self.start_year, first_year)
        span = f"from start_year to the year before the first managed one, {history.start} to {history.stop - 1}"
        fitted = [year for series in (*self.fitted(surveys), *self.counts) for year in series.year]
        require(
            {
                f"start_year must come 1 to {_bounds.HISTORY_YEARS:,} years before the first managed year": (
                    1 <= len(history) <= _bounds.HISTORY_YEARS
                ),
                f"the year of the reference estimate must lie {span}": self.anchor(surveys).year in history,
                f"the years of the catches must lie {span}": all(year in history for year in self.catches.year),
                f"the years of the indices and counts must lie {span}": all(year in history for year in fitted),
            }
        )
