"""A survey: what it counts, when, and with what error."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from whalemse._errors import InputError, require
from whalemse._observations import Floats
from whalemse._settings import Name, Section, Year, setting, year_setting
from whalemse._surveys.errors import (
    CalibratedSurvey,
    DriftingSurvey,
    LognormalSurvey,
    PartialSurvey,
    ReplacedSurvey,
    ReportedSurvey,
    SightingSurvey,
    SurveyMethod,
    additional_shape,
    calibrated_scale,
    estimation_shape,
    variance_parts,
)
from whalemse._unknowns import Limits, Number, PositiveOrUnknown, ShareOrUnknown

_USUAL_FREEDOM = {"conditioned": 19, "calibrated": 10, "anchored": 19}
_POISSON_BELOW = 70


class Calibration(NamedTuple):
    """A real estimate, which sets the errors of future ones (IWC 2013, Annex E, Appendix 2, B.1)."""

    cv: float
    abundance: Floats  # that each replicate has for it
    additional_cv: Floats
    index_scale: Floats | None = None  # of the relative index that future estimates go on from

    def with_cv(self, cv: float) -> "Calibration":
        return self._replace(cv=cv)

    def of_sets(self, rows: Any) -> "Calibration":
        scale = None if self.index_scale is None else self.index_scale[rows]
        return Calibration(self.cv, self.abundance[rows], self.additional_cv[rows], scale)


class RealSurveys(NamedTuple):
    cvs: Sequence[float]
    abundance: Floats  # that each replicate has in their years, on average

    def with_cv(self, cv: float) -> "RealSurveys":
        return self._replace(cvs=[cv])


class Coverage(Section):
    mean: float = setting(
        ..., "The mean share of the whales that is in the surveyed part of the area, from 0 to 1", gt=0, le=1
    )
    sd: float = setting(
        0.0, "The standard deviation of the surveyed share of the whales, from one survey to the next", ge=0, le=3
    )
    distribution: Literal["beta", "lognormal"] = setting(
        "beta",
        'The distribution of the surveyed share of the whales. With "lognormal", sd is that of the share\'s natural '
        "log",
    )
    chance: ShareOrUnknown = setting(
        1.0, "The chance that a survey covers only a share of the whales, from 0 to 1. Otherwise it covers them all"
    )

    @model_validator(mode="after")
    def _possible(self) -> Self:
        require(
            {
                "sd is too large for a share with this mean": self.distribution != "beta"
                or not self.sd
                or self.sd**2 < self.mean * (1 - self.mean)
            }
        )
        return self


class Survey(Section):
    area: Name | None = setting(
        None, "The area whose whales the survey counts; by default the area with the survey's name"
    )
    stock: Name | None = setting(
        None,
        "The stock that the survey counts, in place of an area, where the whales of different stocks can be told apart",
    )
    relative: bool = setting(
        False, "Whether the survey is an index of unknown scale. Only a fit uses such an index, and rules do not see it"
    )
    interval: int = setting(6, "The number of years between surveys", ge=1)
    delay: int = setting(
        1,
        "The number of years from a survey until procedures first see its estimate, for surveys from year 0 on",
        ge=1,
        le=100,
    )
    past_surveys: int = setting(
        1,
        "The number of surveys that are simulated before management, an interval apart and ending in year -1, unless "
        "past.surveys has real ones",
        ge=0,
        le=100,
    )
    next_year: int | None = year_setting(
        None,
        "The year of the first future survey, counted from year 0; by default an interval after the last past one, "
        "and not before year 0",
        ge=0,
    )
    extra_years: list[Annotated[int, Field(ge=0)]] = year_setting(
        [], "The years of surveys on top of the regular ones, counted from year 0"
    )
    last_year: int | None = year_setting(
        None,
        "The last year in which a survey can be made, counted from year 0. With -1, there are no future surveys",
        ge=-1,
    )
    strategic: bool = setting(False, "Whether an extra survey follows any estimate that is at most half the one before")
    random_intervals: bool = setting(
        False, "Whether the years between surveys are drawn at random, evenly from 1 to twice the interval less 1"
    )
    optional: bool = setting(
        False, "Whether a survey is made only if an estimate without sampling error would not lower the limit"
    )
    error: Literal["lognormal", "sightings", "conditioned", "calibrated", "anchored"] = setting(
        "lognormal",
        'The model of sampling error. "lognormal" has a constant CV. In the others the CV grows as the stock '
        "shrinks, and is set by, in order: cv, a conditioning, the past CVs, or cv in reference_year",
    )
    exact: bool = setting(
        False,
        "Whether the estimates have no sampling error. They keep their reported CVs, their bias and their coverage",
    )
    cv: float = setting(
        0.2,
        "The coefficient of variation (CV) of an estimate: its standard error over its mean. With error = "
        '"sightings" it holds for a stock at 0.6 of K, and with "anchored" in reference_year',
        ge=0,
        le=5,
    )
    later_cv: float | None = setting(
        None,
        "The coefficient of variation (CV) of the surveys from the year later_cv_from on, with any kind of error",
        ge=0,
        le=5,
    )
    later_cv_from: int = year_setting(0, "The first year in which surveys have later_cv, counted from year 0")
    reference_year: Year | None = setting(
        None, 'The past calendar year at whose abundance cv and additional_cv hold, with error = "anchored"'
    )
    reference_size: PositiveOrUnknown | None = setting(
        None,
        'The number of whales that the survey could see in reference_year, with error = "anchored", where a table of '
        "parameters gives it; by default the model's own",
    )
    pristine: PositiveOrUnknown | None = setting(
        None,
        'The unhunted size P* that the survey\'s errors are scaled by, in whales, with error = "anchored"; by default '
        "what the survey would see at K",
    )
    additional_cv: ShareOrUnknown = setting(
        0.0,
        'Error that the survey\'s reported CVs leave out, as a coefficient of variation (CV). With error = "anchored" '
        "it holds in reference_year",
    )
    bias: Annotated[Number, Limits(ge=1e-3, le=100)] = setting(
        1.0,
        "The factor by which the survey's past and future estimates are biased: 1 is no bias, and 1.5 is half too high",
    )
    scale_of_index: int | None = setting(
        None,
        "The number of one of the stock's conditioning.indices, counted from 1, whose fitted scale the future "
        'estimates are on, with error = "conditioned"',
        ge=1,
    )
    final_bias_factor: float = setting(
        1.0,
        "The multiple of its first value that the bias moves to, in a straight line from year 0 to bias_until",
        ge=1e-3,
        le=100,
    )
    bias_until: int = year_setting(100, "The year in which the bias stops moving, counted from year 0", ge=1)
    male_selectivity: ShareOrUnknown = setting(1.0, "The share of the males that the survey can see, from 0 to 1")
    sees_oldest_males: bool = setting(
        False, "Whether the survey sees all the males of the oldest age class, whatever male_selectivity is"
    )
    additional_variance: float = setting(
        1.0,
        'The factor η on the variance that reported CVs leave out, with error = "sightings"; 0 leaves none out',
        ge=0,
        le=100,
    )
    min_degrees_of_freedom: int = setting(
        5,
        'The fewest degrees of freedom of the reported CV, with error = "sightings". With fewer, the reported CV '
        "scatters more",
        ge=1,
    )
    degrees_of_freedom: int | None = setting(
        None,
        "The degrees of freedom of the reported CV; with fewer, it scatters more. By default they follow from cv "
        'with error = "sightings", and are 10 with "calibrated" and else 19',
        ge=1,
    )
    random_stream: Name | None = setting(
        None,
        "The name of the survey's stream of random numbers; by default the survey's name. Surveys with the same one "
        "meet the same luck",
    )
    coverage: Coverage | None = setting(
        None,
        "The share of the area's whales that simulated surveys cover, where they miss a part. Real estimates are "
        "left as they are",
    )

    @model_validator(mode="after")
    def _only_what_applies(self) -> Self:
        errors = {
            "cv": ("lognormal", "sightings", "anchored"),
            "reference_year": ("anchored",),
            "reference_size": ("anchored",),
            "pristine": ("anchored",),
            "additional_cv": ("lognormal", "sightings", "calibrated", "anchored"),
            "scale_of_index": ("conditioned",),
            "additional_variance": ("sightings",),
            "min_degrees_of_freedom": ("sightings",),
            "degrees_of_freedom": ("sightings", "conditioned", "calibrated", "anchored"),
        }
        for key in (key for key, kinds in errors.items() if self.error not in kinds):
            usual = getattr(self, key) == Survey.model_fields[key].default
            advice = ". For the CV of future surveys, give later_cv" if key == "cv" else ""
            require({f'{key} has no effect with error = "{self.error}"{advice}': usual})
        anchored = self.reference_year is not None and self.cv >= 0.01
        require(
            {
                'error = "anchored" needs a reference_year, and a cv of at least 0.01': anchored
                or self.error != "anchored",
                "later_cv_from has no effect without later_cv": self.later_cv is not None or not self.later_cv_from,
                f"with {self.error}, later_cv must be at least 0.01": self.error == "lognormal"
                or self.later_cv is None
                or self.later_cv >= 0.01,
                "give only one of strategic, random_intervals and optional": self.strategic
                + self.random_intervals
                + self.optional
                < 2,
                "random_intervals does not go with extra_years": not (self.random_intervals and self.extra_years),
                "an optional survey needs a delay of 1": not self.optional or self.delay == 1,
            }
        )
        return self

    @property
    def irregular(self) -> bool:
        """Whether each replicate has its own years."""
        return self.random_intervals or self.optional

    def past_years(self) -> range:
        """Of the surveys that are made up."""
        return range(-1 - (self.past_surveys - 1) * self.interval, 0, self.interval)

    def future_years(self, last_past_year: int | None, years: int) -> Sequence[int]:
        """Those in which some replicate may have one."""
        first, interval = self.next_year, 1 if self.random_intervals else self.interval
        if first is None:
            first = 0 if last_past_year is None else max(last_past_year + interval, 0)
        stop = years if self.last_year is None else min(self.last_year + 1, years)
        regular = range(first, stop, interval)
        return sorted({*regular, *(year for year in self.extra_years if year < stop)}) if self.extra_years else regular

    def method(self, pristine: Any, basis: Calibration | RealSurveys | None, *, deterministic: bool) -> SurveyMethod:
        """`pristine` is what it would count if the stocks were at K. Its unknowns must have been given values."""
        exact = deterministic or self.exact
        whole: SurveyMethod = self._of_the_whole(pristine, basis, exact)
        if self.later_cv is not None:
            later_basis = basis and basis.with_cv(self.later_cv)
            later = self.model_copy(update={"cv": self.later_cv})._of_the_whole(pristine, later_basis, exact)
            whole = ReplacedSurvey(whole, later, self.later_cv_from)
        return self._with_its_biases(whole, deterministic)

    def method_with_cv(
        self, pristine: Any, basis: Calibration | RealSurveys | None, cv: float, *, deterministic: bool = False
    ) -> SurveyMethod:
        """For a real survey that reported this CV. It keeps the error that CVs leave out."""
        whole = self._of_the_whole(pristine, basis, deterministic)
        if isinstance(whole, LognormalSurvey):
            return self._with_its_biases(replace(whole, cv=cv), deterministic)
        # A calibrated survey reports all of its own error.
        additional_cv = self.additional_cv if self.error == "calibrated" else None
        return self._with_its_biases(ReportedSurvey(whole, cv, additional_cv), deterministic)

    def _with_its_biases(self, whole: SurveyMethod, deterministic: bool) -> SurveyMethod:
        if self.final_bias_factor != 1:
            whole = DriftingSurvey(whole, self.final_bias_factor, self.bias_until)
        if self.coverage is None:
            return whole
        part = self.coverage
        return PartialSurvey(whole, part.mean, part.sd, part.distribution == "lognormal", part.chance, deterministic)

    def _of_the_whole(
        self, pristine: Any, calibration: Calibration | RealSurveys | None, deterministic: bool
    ) -> LognormalSurvey | SightingSurvey:
        if self.error == "lognormal":
            return LognormalSurvey(self.cv, self.bias, self.additional_cv, deterministic)
        if self.error == "sightings":
            scale = self.cv**2 / estimation_shape(0.6)
            freedom = math.floor(2.9 / sum(variance_parts(scale, self.additional_variance)) - 0.5)
            return SightingSurvey(
                pristine=pristine,
                estimation_scale=scale,
                additional_scale=self.additional_variance,
                bias=self.bias,
                degrees_of_freedom=self.degrees_of_freedom or max(freedom, self.min_degrees_of_freedom),
                poisson_below=_POISSON_BELOW,
                deterministic=deterministic,
            )
        if calibration is None:
            raise InputError('error = "conditioned" is for the survey that a stock is conditioned on.')
        depletion = calibration.abundance / pristine
        if isinstance(calibration, RealSurveys):
            both = calibrated_scale(calibration.cvs, depletion)
            return CalibratedSurvey(
                pristine=pristine,
                estimation_scale=both,
                additional_scale=both,
                bias=self.bias,
                degrees_of_freedom=self.degrees_of_freedom or _USUAL_FREEDOM[self.error],
                poisson_below=_POISSON_BELOW,
                deterministic=deterministic,
            )
        return SightingSurvey(
            pristine=pristine,
            estimation_scale=calibration.cv**2 / estimation_shape(depletion),
            additional_scale=calibration.additional_cv**2 / additional_shape(depletion),
            poisson_below=_POISSON_BELOW if self.error == "anchored" else math.inf,
            bias=self.bias if calibration.index_scale is None else calibration.index_scale,
            degrees_of_freedom=self.degrees_of_freedom or _USUAL_FREEDOM[self.error],
            deterministic=deterministic,
        )
