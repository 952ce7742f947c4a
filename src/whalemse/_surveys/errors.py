"""Estimates and CVs drawn from a true abundance (IWC 2013, Annex E, Appendix 2, section B.1)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from scipy.special import betaincinv

from whalemse._compiled import kernel
from whalemse._observations import Floats
from whalemse._streams import Streams

# The parts of a squared CV that are fixed, and that grow as the stock shrinks (B1.6 and B1.7).
_ESTIMATION = 0.02, 0.012
_ADDITIONAL = 0.1, 0.013


class SurveyMethod(Protocol):
    def __call__(self, abundance: Floats, streams: Streams, year: int) -> tuple[Floats, Floats]:
        """Each replicate's estimate and reported CV."""


def log_variance(cv: Any) -> Any:
    """Of the log of a lognormal estimate."""
    return np.log1p(np.square(cv))


def estimation_shape(depletion: Any) -> Any:
    """The squared CV of estimation, over θ² (B1.6)."""
    return _ESTIMATION[0] + _ESTIMATION[1] / depletion


def additional_shape(depletion: Any) -> Any:
    """The squared CV that a survey does not report, over η (B1.7)."""
    return _ADDITIONAL[0] + _ADDITIONAL[1] / depletion


@dataclass(frozen=True, kw_only=True)
class SightingSurvey:
    """Its precision falls as the stock does, and the CV that it reports leaves out the additional variance."""

    pristine: Any  # P*
    estimation_scale: Any  # θ²
    additional_scale: Any  # η
    bias: Any
    degrees_of_freedom: int  # of the reported CV
    poisson_below: float = math.inf  # from this mean up, w is the mean itself
    deterministic: bool = False

    def __call__(self, abundance: Floats, streams: Streams, year: int) -> tuple[Floats, Floats]:
        alpha2, beta2 = variance_parts(self.estimation_scale, self.additional_scale)
        mean = abundance / (beta2 * self.pristine)
        if self.deterministic:
            return self.bias * abundance, np.sqrt(self._log_variance(np.where(mean > 0, mean, 1.0) * beta2))
        sightings = mean.copy()
        _draw_poisson(sightings, streams.uniform("sightings", year), float(self.poisson_below))
        error = np.exp(np.sqrt(np.log1p(alpha2)) * streams.normal("survey error", year))
        spread = self._spread(streams, year)
        estimates = self.bias * self.pristine * beta2 * sightings * error
        return estimates, np.sqrt(self._log_variance(np.where(sightings > 0, sightings, 1.0) * beta2) * spread)

    def _spread(self, streams: Streams, year: int) -> Floats:
        """The reported variance over the expected one."""
        return streams.reduced_chi_square(self.degrees_of_freedom, "reported cv", year)

    def _log_variance(self, depletion: Floats) -> Floats:
        return np.asarray(np.log1p(self.estimation_scale * estimation_shape(depletion)))


@dataclass(frozen=True)
class ReportedSurvey:
    """A sighting survey whose CV is known. Its estimate is lognormal, as the fits take real ones to be."""

    survey: SightingSurvey
    cv: float
    additional_cv: Any = None  # in place of the survey's own, which grows as the stock shrinks

    def __call__(self, abundance: Floats, streams: Streams, year: int) -> tuple[Floats, Floats]:
        survey, depletion = self.survey, np.maximum(abundance / self.survey.pristine, 1e-10)
        if self.additional_cv is None:
            # It is a squared CV, which grows without bound as the stock dies out.
            additional = np.log1p(survey.additional_scale * additional_shape(depletion))
        else:
            additional = self.additional_cv**2
        variance = 0.0 if survey.deterministic else log_variance(self.cv) + additional
        error = np.exp(np.sqrt(variance) * streams.normal("survey error", year))
        return survey.bias * abundance * error, np.full(len(abundance), self.cv)


@dataclass(frozen=True, kw_only=True)
class CalibratedSurvey(SightingSurvey):
    """As in the RMP's Implementation trials: it reports the CV of all its error, at the size of its estimate."""

    def __call__(self, abundance: Floats, streams: Streams, year: int) -> tuple[Floats, Floats]:
        alpha2, beta2 = variance_parts(self.estimation_scale, self.additional_scale)
        estimates = super().__call__(abundance, streams, year)[0]
        variance = alpha2 + self.bias * beta2 * self.pristine / np.maximum(estimates, 1e-300)
        if not self.deterministic:
            variance = np.log1p(variance) * self._spread(streams, year)
        return estimates, np.where(estimates > 0, np.sqrt(variance), 1.0)


def calibrated_scale(cvs: Sequence[float], depletion: Floats) -> Floats:
    """τ², at which the mean squared CV is that of the real surveys when the stock is as it was in them."""
    fixed, growing = variance_parts(1.0, 1.0)
    return np.asarray(np.mean(np.square(cvs)) / (fixed + growing / np.maximum(depletion, 1e-10)))


@dataclass(frozen=True)
class PartialSurvey:
    """It sees a share of the whales that is drawn anew each time, and its CV does not show that."""

    whole: SurveyMethod
    mean: float
    sd: float
    lognormal: bool  # or else beta
    chance: Any = 1.0  # that it does so, and does not see them all
    deterministic: bool = False

    def __call__(self, abundance: Floats, streams: Streams, year: int) -> tuple[Floats, Floats]:
        estimates, cvs = self.whole(abundance, streams, year)
        share: Any = self.mean
        if self.deterministic:
            return estimates * (self.chance * share + (1 - self.chance)), cvs
        if self.lognormal:
            share *= np.exp(self.sd * streams.normal("coverage", year) - self.sd**2 / 2)
        elif self.sd:
            size = self.mean * (1 - self.mean) / self.sd**2 - 1
            share = betaincinv(self.mean * size, (1 - self.mean) * size, streams.uniform("coverage", year))
        if np.any(self.chance < 1):
            share = np.where(streams.uniform("partial survey", year) < self.chance, share, 1.0)
        return estimates * share, cvs


@dataclass(frozen=True)
class LognormalSurvey:
    """Its estimates are right on average but for the bias, and its CV is constant."""

    cv: float
    bias: Any = 1.0
    additional_cv: Any = 0.0  # which it does not report
    deterministic: bool = False

    def __call__(self, abundance: Floats, streams: Streams, year: int) -> tuple[Floats, Floats]:
        variance = 0.0 if self.deterministic else log_variance(self.cv) + self.additional_cv**2
        error = np.exp(np.sqrt(variance) * streams.normal("survey error", year) - variance / 2)
        # Procedures divide by the CV, so none is reported as 0.
        return self.bias * abundance * error, np.full(len(abundance), max(self.cv, 0.01))


@dataclass(frozen=True)
class DriftingSurvey:
    """Its bias moves in a straight line from year 0."""

    steady: SurveyMethod
    final: float  # over the first
    until: int

    def __call__(self, abundance: Floats, streams: Streams, year: int) -> tuple[Floats, Floats]:
        estimates, cvs = self.steady(abundance, streams, year)
        return estimates * (1 + (self.final - 1) * min(max(year / self.until, 0.0), 1.0)), cvs


@dataclass(frozen=True)
class ReplacedSurvey:
    earlier: SurveyMethod
    later: SurveyMethod
    first_of_later: int

    def __call__(self, abundance: Floats, streams: Streams, year: int) -> tuple[Floats, Floats]:
        return (self.earlier if year < self.first_of_later else self.later)(abundance, streams, year)


def variance_parts(estimation_scale: Any, additional_scale: Any) -> tuple[Any, Any]:
    """α² and β² (B1.9)."""
    return (
        estimation_scale * _ESTIMATION[0] + additional_scale * _ADDITIONAL[0],
        estimation_scale * _ESTIMATION[1] + additional_scale * _ADDITIONAL[1],
    )


@kernel
def _draw_poisson(means: Floats, uniforms: Floats, below: float) -> None:
    """Replace each mean that is under `below` by the Poisson quantile of its uniform."""
    for index, mean in enumerate(means):
        if not 0 < mean < below:
            continue
        count = max(math.floor(mean - 9 * math.sqrt(mean)), 0)
        chance = math.exp(count * math.log(mean) - mean - math.lgamma(count + 1))
        left = uniforms[index] - chance
        while left > 0 and (count < mean or chance > 1e-18):
            count += 1
            chance *= mean / count
            left -= chance
        means[index] = count
