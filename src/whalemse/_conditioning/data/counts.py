"""Sightings with their effort, which are Poisson or negative binomial (IWC 2013, Annex E, Appendix 2, item A.8).

The chance of a sighting is integrated out, under a flat prior on its log.
"""

import copy
from collections.abc import Callable, Sequence
from typing import NamedTuple, Self

import numpy as np
from scipy.special import logsumexp

from whalemse._conditioning.data.draws import Draws
from whalemse._conditioning.data.estimates import LEAST_COUNTED
from whalemse._conditioning.predictions import Predictions
from whalemse._conditioning.settings import Counts
from whalemse._observations import Floats


class CountSeries(NamedTuple):
    name: str
    survey: str
    counts: Counts


class CountData:
    weight = 1.0

    def __init__(self, series: Sequence[CountSeries], columns: Callable[[str, Sequence[int]], list[int]]) -> None:
        self.series, self._columns = series, [columns(one.survey, one.counts.year) for one in series]
        self.seen = [np.array(one.counts.count) for one in series]

    def misfit(self, predictions: Predictions) -> Floats:
        logs = (
            _log_likelihood(self.seen[number], self._shares(number, predictions), one.counts.dispersion)
            for number, one in enumerate(self.series)
        )
        return np.asarray(-2 * sum(logs))

    def expected(self, number: int, predictions: Predictions) -> Floats:
        """Of one series, by set and year, with as many sightings in all as there were."""
        return np.asarray(self._shares(number, predictions) * self.seen[number].sum())

    def residuals(self, number: int, predictions: Predictions) -> Floats:
        """In standard deviations."""
        expected, dispersion = self.expected(number, predictions), self.series[number].counts.dispersion
        variance = expected * (1 + expected / (dispersion or np.inf))
        return np.asarray((self.seen[number] - expected) / np.sqrt(np.maximum(variance, 1e-300)))

    def resampled(self, draws: Draws, at_best_fit: Predictions) -> Self:
        from scipy.stats import nbinom, poisson

        other = copy.copy(self)
        other.seen = []
        for number, one in enumerate(self.series):
            means, k = self.expected(number, at_best_fit)[0], one.counts.dispersion
            uniforms = draws.by_year(f"counts/{one.name}", one.counts.year)
            other.seen.append(nbinom.ppf(uniforms, k, k / (k + means)) if k else poisson.ppf(uniforms, means))
        return other

    def _shares(self, number: int, predictions: Predictions) -> Floats:
        """Of each year in the sightings that are expected."""
        stock = np.maximum(predictions.counted[:, self._columns[number]], LEAST_COUNTED)
        exposure = np.array(self.series[number].counts.effort) * stock
        return np.asarray(exposure / exposure.sum(axis=1, keepdims=True))


def _log_likelihood(counts: Floats, shares: Floats, k: float | None) -> Floats:
    """The integral is in closed form for the Poisson, and on a grid for the negative binomial."""
    poisson: Floats = (counts * np.log(shares)).sum(axis=1)
    total = counts.sum()
    if k is None or total == 0:
        return poisson
    spread = np.sqrt(1 / total + 1 / (k * np.count_nonzero(counts)))
    terms = [
        total * log_total - ((counts + k) * np.log1p(np.exp(log_total) * shares / k)).sum(axis=1)
        for log_total in np.log(total) + min(spread, 30.0) * np.linspace(-12, 12, 49)
    ]
    return np.asarray(poisson + logsumexp(terms, axis=0))
