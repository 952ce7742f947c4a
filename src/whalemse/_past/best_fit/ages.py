"""Catches at age, whose shares are lognormal with a variance of σ² over the observed share."""

import copy
from typing import Self

import numpy as np
from scipy.special import ndtri, softmax

from whalemse._compiled import kernel
from whalemse._compiled.lanes import aligned_zeros, maximum, pointer, spread
from whalemse._observations import Floats, Integers
from whalemse._past.best_fit.data import Draws
from whalemse._past.best_fit.history import History, Projection, Setting
from whalemse._past.fit_settings import CatchAtAge
from whalemse._unknowns import Values


class AgeData:
    """Its arrays are by sample, sex and age from 1. A sample is a year's catch in an area."""

    def __init__(self, ages: CatchAtAge, projection: Projection) -> None:
        self.weight, self._setting, rows = ages.weight, projection.setting, ages.samples
        self.samples = sorted(set(zip(rows.year, rows.area, strict=True)))
        self._places = np.array(
            [(year - projection.years.start, projection.areas.index(area)) for year, area in self.samples]
        )
        oldest, number = self._setting.survival.shape[1] - 1, {sample: row for row, sample in enumerate(self.samples)}
        counts = np.zeros((len(self.samples), 2, oldest + 1))
        for year, area, age, *sexes in zip(rows.year, rows.area, rows.age, rows.female, rows.male, strict=True):
            counts[number[year, area], :, min(age, oldest)] += sexes
        self.counts = counts[..., 1:]
        self._seen = self.counts > 0
        self._cells = np.flatnonzero(self._seen)
        self._shares = (self.counts / np.maximum(self.counts.sum(axis=2, keepdims=True), 1e-300))[self._seen]

    def expected(self, history: History, values: Values) -> Floats:
        selected = aligned_zeros(len(self.samples), *history.aged.shape[1:-1])
        _select(self._setting, history, self._places, selected)
        return selected[:, :, 1:]

    def misfit(self, expected: Floats) -> Floats:
        """With σ² at its estimate, which the IWC's program averages over the empty cells too."""
        logs = len(self._shares) * np.log(self._variance(expected)) - np.log(self._shares).sum()
        return np.asarray((logs + self._seen.size) / 2)

    def resampled(self, draws: Draws, at_best_fit: Floats) -> Self:
        errors = ndtri(draws.uniform("ages", len(self._shares))) * np.sqrt(
            self._variance(at_best_fit[..., None]) / self._shares
        )
        logs = np.full(self._seen.shape, -1e300)
        logs[self._seen] = np.log(self._shares) + errors
        other = copy.copy(self)
        other._shares = np.maximum(softmax(logs, axis=2)[self._seen], 1e-300)
        return other

    def _variance(self, expected: Floats) -> Floats:
        residuals = np.log(
            np.maximum(expected.reshape(self._seen.size, -1)[self._cells], 1e-10) / self._shares[:, None]
        )
        return np.asarray(np.maximum(self._shares @ (residuals * residuals) / self._seen.size, 1e-20))


@kernel
def _select(setting: Setting, history: History, places: Integers, selected: Floats) -> None:
    """The share of each age among the selected whales of a sex, in each sample's year and area."""
    for sample in range(len(places)):
        year, area = places[sample, 0], places[sample, 1]
        for link in range(len(setting.links)):
            stock, share = setting.links[link, 0], pointer(history.shares[year])[link]
            for sex in range(2 if setting.links[link, 1] == area else 0):
                numbers, total = (
                    pointer(history.numbers[setting.slots[year], stock, sex]),
                    pointer(selected[sample, sex]),
                )
                for age in range(1, selected.shape[2]):
                    total[age] += share * numbers[age] * pointer(history.selectivity[stock, sex])[age]
        for sex in range(2):
            total, whole = pointer(selected[sample, sex]), spread(0.0)
            for age in range(1, selected.shape[2]):
                whole += total[age]
            each = 1.0 / maximum(whole, 1e-300)
            for age in range(1, selected.shape[2]):
                total[age] *= each
