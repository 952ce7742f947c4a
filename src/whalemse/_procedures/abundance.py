"""Measures of abundance from a batch of survey series, in which NaN marks a survey that was not made."""

from collections.abc import Callable
from functools import reduce, wraps
from typing import Any, TypeVar, cast

import numpy as np

from whalemse._observations import BatchObservations, Floats

# So that a value which is a half, or a step's edge, on paper is not pushed past it by binary fractions.
NUDGE = 1e-9
_ZERO_COUNTS_AS = 0.5  # whales
Measure = TypeVar("Measure", bound=Callable[..., Any])


def row_sums(values: Floats) -> Floats:
    """Added in order, so that a replicate's sum does not depend on the shape of its batch."""
    return np.asarray(reduce(np.add, values.T))


def remembered(measure: Measure) -> Measure:
    """A mixed trial asks each procedure twice about the same surveys."""

    @wraps(measure)
    def once(observations: BatchObservations, *settings: float) -> Any:
        key = (measure, *settings)
        if key not in observations.memo:
            observations.memo[key] = measure(observations, *settings)
        return observations.memo[key]

    return cast(Measure, once)


def last_surveys(observations: BatchObservations, count: int) -> tuple[Floats, Floats, Floats]:
    """The years, estimates and CVs of each replicate's last surveys, oldest first. NaN fills in for too few."""
    estimates, cvs = observations.estimates[:, -count:], observations.cvs[:, -count:]
    if not np.isnan(estimates).any():
        return np.broadcast_to(observations.survey_years[-count:].astype(float), estimates.shape), estimates, cvs
    made = ~np.isnan(observations.estimates)
    columns = np.argsort(made, axis=1, kind="stable")[:, -count:]
    estimates = np.take_along_axis(observations.estimates, columns, axis=1)
    years = np.where(np.isnan(estimates), np.nan, observations.survey_years[columns])
    return years, estimates, np.take_along_axis(observations.cvs, columns, axis=1)


def latest_estimate(observations: BatchObservations) -> tuple[Floats, Floats]:
    """Each replicate's latest estimate and its CV. Several in that year are averaged as logs, by their precision."""
    years, estimates, cvs = (values[:, 0] for values in last_surveys(observations, 1))
    if np.all(np.diff(observations.survey_years)):
        return estimates, cvs
    latest = (observations.survey_years == years[:, None]) & (observations.estimates > 0)
    weights = np.where(latest, 1 / np.log1p(observations.cvs**2), 0.0)
    several, precision = latest.sum(axis=1) > 1, np.maximum(row_sums(weights), 0.01)
    pooled = np.exp(row_sums(weights * np.log(np.where(latest, observations.estimates, 1.0))) / precision)
    return np.where(several, pooled, estimates), np.where(several, np.sqrt(np.expm1(1 / precision)), cvs)


def _weights_by_age(observations: BatchObservations, decay: float) -> Floats:
    """1 for each replicate's latest survey, `decay` times less for each year before, and 0 where none was made."""
    ages = observations.year - observations.survey_years - observations.years_since_survey()[:, None]
    return np.where(np.isnan(observations.estimates), 0.0, decay ** np.maximum(ages, 0))


@remembered
def weighted_geometric_mean(observations: BatchObservations, decay: float) -> tuple[Floats, Floats]:
    """The mean of the log estimates by their age and precision, and its CV (IWC 2013, Annex E, item 3.2.1.6).

    An estimate of zero has no log, and counts as half a whale. If all are zero, so is the mean.
    """
    estimates, cvs = np.nan_to_num(observations.estimates), np.nan_to_num(observations.cvs, nan=1.0)
    weights = _weights_by_age(observations, decay) / cvs**2
    total = row_sums(weights)
    mean = np.exp(row_sums(weights * np.log(np.where(estimates > 0, estimates, _ZERO_COUNTS_AS))) / total)
    any_seen = (weights * estimates > 0).any(axis=1)
    return np.where(any_seen, mean, 0.0), np.sqrt(row_sums((weights * cvs) ** 2)) / total


@remembered
def weighted_means(observations: BatchObservations, decay: float) -> tuple[Floats, Floats]:
    """The estimates and the CVs, each weighted by `decay` to the power of its age (Witting 2013, eqs. 1 and 4)."""
    made, weights = ~np.isnan(observations.estimates), _weights_by_age(observations, decay)
    estimate, cv = (
        row_sums(weights * np.where(made, part, 0.0)) for part in (observations.estimates, observations.cvs)
    )
    return estimate / row_sums(weights), cv / row_sums(weights)


def fitted_line(times: Floats, values: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Each row's weighted least-squares line: its value at time 0, and its slope."""
    total = row_sums(weights)
    mean_time, mean_value = row_sums(weights * times) / total, row_sums(weights * values) / total
    offsets = times - mean_time[:, None]
    spread = row_sums(weights * offsets**2)
    slope = row_sums(weights * offsets * (values - mean_value[:, None])) / np.where(spread > 0, spread, np.inf)
    return mean_value - slope * mean_time, slope
