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
    mean: float = setting(..., "The share of the whales that is in the part which is surveyed", gt=0, le=1)
    sd: float = setting(0.0, "From one survey to the next", ge=0, le=3)
    distribution: Literal["beta", "lognormal"] = setting("beta", "With lognormal, sd is that of the log")
    chance: ShareOrUnknown = setting(1.0, "The chance that a survey finds only that share. Otherwise it finds them all")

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
    area: Name | None = setting(None, "The area that it counts; by default the one of its name")
    stock: Name | None = setting(None, "Or the stock, where whales are told apart")
    relative: bool = setting(False, "It is an index of unknown scale. Only a fit uses it, and rules do not see it")
    interval: int = setting(6, "Years between surveys", ge=1)
    delay: int = setting(1, "Years until one from year 0 on is first used", ge=1, le=100)
    past_surveys: int = setting(1, "Made up to year -1, unless past.surveys has real ones", ge=0, le=100)
    next_year: int | None = year_setting(None, "By default an interval after the last, and not before year 0", ge=0)
    extra_years: list[Annotated[int, Field(ge=0)]] = year_setting([], "Of other surveys, from year 0")
    last_year: int | None = year_setting(None, "No survey is made after this year", ge=-1)
    strategic: bool = setting(False, "An extra survey follows an estimate of at most half the one before")
    random_intervals: bool = setting(False, "Each is drawn evenly from 1 to twice the interval, less 1")
    optional: bool = setting(False, "A survey is made only if an exact estimate would not lower the limit")
    error: Literal["lognormal", "sightings", "conditioned", "calibrated", "anchored"] = setting(
        "lognormal", "The others grow as the stock shrinks: from cv, a conditioning, past CVs, or a reference_year"
    )
    exact: bool = setting(False, "Its estimates have no sampling error. They keep their CVs, bias and coverage")
    cv: float = setting(0.2, "With sightings, that of a stock at 0.6 K; with anchored, in reference_year", ge=0, le=5)
    later_cv: float | None = setting(
        None, "The CV of the surveys from later_cv_from on, with any kind of error", ge=0, le=5
    )
    later_cv_from: int = year_setting(0, "A year, counted from year 0")
    reference_year: Year | None = setting(None, "With anchored: a past year")
    reference_size: PositiveOrUnknown | None = setting(
        None, "With anchored: the whales that it could see in reference_year, where a table of parameters gives them"
    )
    pristine: PositiveOrUnknown | None = setting(
        None, "With anchored: P*, the unhunted size that its errors are scaled by; by default what it would see at K"
    )
    additional_cv: ShareOrUnknown = setting(
        0.0, "The error that its CVs leave out; with anchored, that in reference_year"
    )
    bias: Annotated[Number, Limits(ge=1e-3, le=100)] = setting(1.0, "The factor on its past and future estimates")
    scale_of_index: int | None = setting(
        None, "With conditioned: future estimates are on the fitted scale of this index of the stock, from 1", ge=1
    )
    final_bias_factor: float = setting(
        1.0, "From year 0, the bias moves in a straight line to this multiple of itself", ge=1e-3, le=100
    )
    bias_until: int = year_setting(100, "The year in which it stops", ge=1)
    male_selectivity: ShareOrUnknown = setting(1.0, "The share of males that it can see")
    sees_oldest_males: bool = setting(False, "It sees all the males of the plus group, whatever male_selectivity is")
    additional_variance: float = setting(
        1.0, "With sightings: η, which scales the error that CVs leave out", ge=0, le=100
    )
    min_degrees_of_freedom: int = setting(5, "With sightings: of the reported CV", ge=1)
    degrees_of_freedom: int | None = setting(None, "Or their number; 10 with calibrated, and else 19", ge=1)
    random_stream: Name | None = setting(None, "Surveys with the same one meet the same luck; by default its name")
    coverage: Coverage | None = setting(None, "Its estimates are of a part of the area only, unless they are real")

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
