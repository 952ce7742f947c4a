"""Estimates of abundance, which are lognormal with the CV as the standard deviation of the log."""

import copy
from collections.abc import Mapping
from typing import NamedTuple, Self

import numpy as np
from scipy.special import ndtr, ndtri

from whalemse._observations import Floats
from whalemse._past.best_fit.data import Draws
from whalemse._past.best_fit.history import History, Projection
from whalemse._past.data import Estimates
from whalemse._past.fit_settings import Fit
from whalemse._unknowns import Values


class Counted(NamedTuple):
    place: str  # an area, or else a stock
    bias: float
    male_selectivity: float
    estimates: Estimates


class SurveyData:
    weight = 1.0

    def __init__(self, surveys: Mapping[str, Counted], fit: Fit, projection: Projection) -> None:
        self._surveys, self._least = surveys, fit.min_estimate
        self._stock_of = projection.setting.links[:, 0]
        links = [(projection.stocks[stock], projection.areas[area]) for stock, area in projection.setting.links]
        # A survey of a stock counts it in all of its areas.
        counts = [[link[own.place in projection.areas] == own.place for link in links] for own in surveys.values()]
        sexes = [(own.bias, own.bias * own.male_selectivity) for own in surveys.values()]
        self._seen = np.einsum("vl,vs->vls", counts, sexes)  # by survey, link and sex
        series = [own.estimates for own in surveys.values()]
        seen = np.repeat(self._seen, [len(own.year) for own in series], axis=0)
        years = (np.concatenate([own.year for own in series]) - fit.start_year).clip(0)
        # Each estimate is a sum of a few terms, one for each stock and sex that it sees.
        estimate, link, sex = np.nonzero(seen)
        self._terms = years[estimate], self._stock_of[link], link, sex
        self._sums = (np.arange(len(years))[:, None] == estimate) * seen[estimate, link, sex]
        self._logs = np.log(np.concatenate([own.estimate for own in series]))
        self._sds = np.hypot(np.concatenate([own.cv for own in series]), fit.additional_cv)

    def __len__(self) -> int:
        return len(self._logs)

    def expected(self, history: History, values: Values) -> Floats:
        years, stocks, links, sexes = self._terms
        return np.asarray(self._sums @ (history.one_plus[years, stocks, sexes] * history.shares[years, links]))

    def by_year(self, history: History) -> Floats:
        """What each survey would have counted in each year."""
        sizes = history.one_plus[:, self._stock_of] * history.shares[:, :, None]
        return np.asarray(np.einsum("vls,ylsp->vyp", self._seen, sizes))

    def misfit(self, expected: Floats) -> Floats:
        residuals = (np.log(np.maximum(expected, 1e-10)) - self._logs[:, None]) / self._sds[:, None]
        return np.asarray(np.square(residuals).sum(axis=0))

    def resampled(self, draws: Draws, at_best_fit: Floats) -> Self:
        """With errors of mean 1. An estimate keeps its draw whatever other estimates there are."""
        uniforms = []
        for name, own in self._surveys.items():
            years = own.estimates.year
            uniforms += [
                draws.uniform(f"{name}/{year}", 1 + years[:at].count(year))[-1] for at, year in enumerate(years)
            ]
        middle = self._logs - self._sds**2 / 2
        allowed = ndtr((middle - np.log(self._least)) / self._sds) if self._least else 1.0
        other = copy.copy(self)
        other._logs = middle - self._sds * ndtri(np.maximum(allowed * np.array(uniforms), 1e-300))
        return other
