"""Trials of a stock that is fitted to its own data (IWC 2013, Annex E, Appendix 2)."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from whalemse import _bounds
from whalemse._errors import require
from whalemse._trials.schema import Section, Trial, replicates_setting, section, setting, years_setting

Year = Annotated[int, Field(ge=-9999, le=9999)]
Whales = Annotated[float, Field(ge=0, lt=1e12)]
Positive = Annotated[float, Field(gt=0, lt=1e12)]


class Series(Section):
    """Columns of equal length. In a file, `file = "name.csv"` can stand for them."""

    year: list[Year] = setting(..., "", min_length=1, max_length=_bounds.HISTORY_YEARS)

    @model_validator(mode="after")
    def _same_length(self) -> Self:
        lengths = {len(column) for _, column in self if isinstance(column, list)}
        require({"its columns must be equally long": len(lengths) == 1})
        require({"its years must be in order": all(a <= b for a, b in pairwise(self.year))})
        return self


class CatchSeries(Series):
    male: list[Whales]
    female: list[Whales]


class SurveySeries(Series):
    estimate: list[Positive]
    cv: list[Annotated[float, Field(ge=1e-3, le=5)]]


class Index(SurveySeries):
    absolute: bool = setting(False, "Whether it measures the stock as the reference survey does, or only its trend")


class Counts(Series):
    effort: list[Positive]
    count: list[Whales]
    dispersion: float | None = setting(None, "k of a negative binomial, in place of the Poisson", ge=0.01, le=1e6)


class Reference(Section):
    year: Year = setting(..., "Ψ")
    estimate: Positive = setting(..., "Of the surveyed stock")
    cv: float = setting(..., "", ge=1e-3, le=5)


class Data(Section):
    start_year: Year = setting(..., "τ, in which the stock has a stable age structure")
    first_managed_year: Year = setting(..., "Year 0 of the results")
    starts_at_capacity: bool = setting(False, "The stock was at K in start_year. K then follows from its abundance")
    reference: Reference | None = setting(
        None, "Gives the prior of abundance; without it, all the surveys are absolute"
    )
    catches: CatchSeries = setting(..., "All past removals; a year without a row has none")
    surveys: SurveySeries = setting(..., "The past estimates that procedures see")
    indices: list[Index] = setting([], "A series that the stock is fitted to")
    counts: list[Counts] = setting([], "Sightings that the stock is fitted to")

    def anchor(self) -> Reference:
        """The estimate that gives the prior of abundance: the reference, or else the last survey."""
        surveys = self.surveys
        return self.reference or Reference(year=surveys.year[-1], estimate=surveys.estimate[-1], cv=surveys.cv[-1])

    def fitted(self) -> list[Index]:
        """The estimates in the likelihood."""
        if self.reference or len(self.surveys.year) == 1:
            return self.indices
        return [Index(**{name: column[:-1] for name, column in self.surveys}, absolute=True), *self.indices]

    @model_validator(mode="after")
    def _within_the_history(self) -> Self:
        history = range(self.start_year, self.first_managed_year)
        span = f"from start_year to the year before first_managed_year, {history.start} to {history.stop - 1}"
        fitted = [year for series in (*self.fitted(), *self.counts) for year in series.year]
        require(
            {
                f"start_year must come 1 to {_bounds.HISTORY_YEARS:,} years before first_managed_year": (
                    1 <= len(history) <= _bounds.HISTORY_YEARS
                ),
                f"the year of the reference estimate must lie {span}": self.anchor().year in history,
                f"the years of the catches must lie {span}": all(year in history for year in self.catches.year),
                "each year of the catches must come once": len(set(self.catches.year)) == len(self.catches.year),
                f"the years of the indices and counts must lie {span}": all(year in history for year in fitted),
                "the surveys must come before first_managed_year": self.surveys.year[-1] < history.stop,
            }
        )
        return self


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


class Priors(Section):
    adult_survival: Prior = setting(..., "Each year, after the transition age")
    maturity_age: Prior = setting(..., "At first calving; rounded to whole years")
    transition_age: Prior = setting(..., "The last age with juvenile survival; rounded")
    max_pregnancy_rate: Prior = setting(..., "Calves a year for each mature female of a very small stock")
    capacity: Prior = setting(..., "K of the 1+ stock")
    additional_cv: Prior = setting(..., "Of absolute estimates, in the reference year")
    index_additional_cv: Prior = setting(..., "Of relative indices, in the reference year")


class Stock(Section):
    name: str = setting(..., "Stocks of the same name meet the same random numbers", min_length=1, max_length=100)
    model: Literal["age-structured", "aggregated"] = setting("age-structured", "aggregated is the quick one")
    msyr: float = setting(..., "Maximum sustainable yield, as a share of the 1+ stock at MSYL", ge=1e-4, le=0.2)
    msyl: float = setting(0.6, "The share of the 1+ K at which the yield is greatest", ge=0.45, le=0.9)
    oldest_age: int = setting(..., "The plus group", ge=3, le=200)
    recruitment_age: int = setting(..., "The youngest age that is hunted", ge=1)


class Conditioning(Section):
    draws: int = setting(
        1_000_000, "From the priors; more are drawn if the sets would repeat", ge=100, le=_bounds.DRAWS
    )
    sets: int = setting(1000, "Resampled; replicates take them in turn", ge=1, le=_bounds.PARAMETER_SETS)
    seed: int = setting(1, "Of the draws. The seed of a run does not change them", ge=0)


class Surveys(Section):
    interval: int = setting(10, "Years between surveys", ge=1)
    bias: float = setting(1.0, "Of past and future absolute estimates", ge=1e-3, le=100)
    male_selectivity: float = setting(1.0, "The share of males that surveys can see", ge=0, le=1)
    strategic: bool = setting(False, "An extra survey follows an estimate of at most half the one before")
    degrees_of_freedom: int = setting(19, "Of the reported CV", ge=1)


class Need(Section):
    blocks: list[Whales] = setting(..., "A year, in each of the first blocks", min_length=1)
    final: Whales | None = setting(None, "After them, need moves in a straight line to this")
    final_year: int = setting(100, "The year in which it gets there", ge=1)

    def fits(self, block_years: int) -> bool:
        return self.final is None or self.final_year > len(self.blocks) * block_years


class Removals(Section):
    female_share: float = setting(0.5, "Of the strikes; other removals are half female", ge=0, le=1)
    bycatch_years: list[Year] = setting([], "Their removals over their 1+ stock is the future rate of bycatch")
    ship_strikes: Whales = setting(0.0, "Whales a year")
    other_hunt: Whales = setting(0.0, "Whales a year that another hunt takes, such as Canada's, in year 0")
    other_hunt_final: Whales | None = setting(None, "It moves in a straight line to this by changes.until")


class Changes(Section):
    final_capacity: float = setting(1.0, "K moves in a straight line to this multiple of itself", ge=0.01, le=100)
    final_mortality: float = setting(1.0, "And so does natural mortality, at all ages", ge=0.01, le=100)
    until: int = setting(100, "The year in which they stop", ge=1)

    def progress(self, year: int) -> float:
        return min(year / self.until, 1.0)

    def capacity(self, year: int) -> float:
        return 1 + (self.final_capacity - 1) * self.progress(year)

    def mortality(self, year: int) -> float:
        return 1 + (self.final_mortality - 1) * self.progress(year)


class Events(Section):
    deaths: float = setting(0.2, "The share of the stock that dies in an episodic event", ge=0, lt=1)
    count: int = setting(0, "Events in years drawn from 1 to last_year", ge=0)
    last_year: int = setting(75, "", ge=1, le=_bounds.TRIAL_YEARS)
    early_count: int = setting(0, "At least this many of them come by early_year", ge=0)
    early_year: int = setting(50, "", ge=1)
    chance: float = setting(0.0, "Of an event in any year; adult survival rises to make up for these", ge=0, le=1)

    @model_validator(mode="after")
    def _possible(self) -> Self:
        require(
            {
                "count must be at most last_year": self.count <= self.last_year,
                "early_count must be at most count and early_year": self.early_count
                <= min(self.count, self.early_year),
            }
        )
        return self


class Variation(Section):
    sd: float = setting(0.0, "Of the log of a factor with mean 1 on (N/K)^z", ge=0, le=3)
    autocorrelation: float = setting(0.5, "From one year to the next", gt=-1, lt=1)


class Management(Section):
    block_years: int = setting(6, "Years that a limit holds for", ge=1)
    candidate_rates: list[Annotated[float, Field(gt=0, le=100)]] = setting(
        [0.5, 1.0, 2.0], "In percent, of the rules that `select` tries by default", min_length=1
    )


class ConditionedTrial(Trial):
    kind: Literal["conditioned"] = setting("conditioned", "The kind of trial")
    years: int = years_setting(100)
    replicates: int = replicates_setting(400)
    provisional: bool = setting(False, "Marks the results as resting on values that are not agreed")
    stock: Stock
    surveys: Surveys = section(Surveys)
    need: Need
    removals: Removals = section(Removals)
    changes: Changes = section(Changes)
    events: Events = section(Events)
    variation: Variation = section(Variation)
    management: Management = section(Management)
    conditioning: Conditioning = section(Conditioning)
    priors: Priors
    data: Data

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        priors, oldest = self.priors, self.stock.oldest_age
        history = range(self.data.start_year, self.data.first_managed_year)
        require(
            {
                "priors.adult_survival must lie between 0 and 1": 0 < priors.adult_survival.high < 1,
                "priors.max_pregnancy_rate must be above 0": priors.max_pregnancy_rate.high > 0,
                "priors.maturity_age must end before stock.oldest_age": priors.maturity_age.high < oldest - 0.5,
                "priors.transition_age must end a year or more before priors.maturity_age starts": (
                    priors.transition_age.high + 1 <= priors.maturity_age.low
                ),
                "stock.recruitment_age must be below stock.oldest_age": self.stock.recruitment_age < oldest,
                "removals.bycatch_years must lie within the history": set(self.removals.bycatch_years) <= set(history),
                "need.final_year must come after the blocks of need.blocks": self.need.fits(
                    self.management.block_years
                ),
            }
        )
        return self
