"""Catches at age, whose shares are lognormal with a variance of σ² over the observed share."""

import copy
from typing import Self

import numpy as np
from scipy.special import ndtri, softmax

from whalemse._conditioning.data.draws import Draws
from whalemse._conditioning.model import PastModel
from whalemse._conditioning.predictions import Predictions
from whalemse._conditioning.settings import CatchAtAge
from whalemse._observations import Floats


class AgeData:
    """Its arrays are by sample, sex and age from 1. A sample is a year's catch in an area."""

    def __init__(self, ages: CatchAtAge, model: PastModel) -> None:
        self.weight, rows = ages.weight, ages.samples
        self.samples = sorted(set(zip(rows.year, rows.area, strict=True)))
        self.places = np.array([(year - model.years.start, model.areas.index(area)) for year, area in self.samples])
        sampled = {name for area in set(rows.area) for name in model.shares(area, [0], None)}
        self.oldest_age = min(model.stocks[name].settings.plus_group for name in sampled)
        number = {sample: row for row, sample in enumerate(self.samples)}
        counts = np.zeros((len(self.samples), 2, self.oldest_age + 1))
        for year, area, age, *sexes in zip(rows.year, rows.area, rows.age, rows.female, rows.male, strict=True):
            counts[number[year, area], :, min(age, self.oldest_age)] += sexes
        self.counts = counts[..., 1:]
        self._seen = self.counts > 0
        self._cells = np.flatnonzero(self._seen)
        self._shares = (self.counts / np.maximum(self.counts.sum(axis=2, keepdims=True), 1e-300))[self._seen]

    def misfit(self, predictions: Predictions) -> Floats:
        """As the IWC's program has it: −ln L, with σ² at an estimate that is averaged over the empty cells too."""
        logs = len(self._shares) * np.log(self._variance(predictions)) - np.log(self._shares).sum()
        return np.asarray((logs + self._seen.size) / 2)

    def resampled(self, draws: Draws, at_best_fit: Predictions) -> Self:
        sds = np.sqrt(self._variance(at_best_fit) / self._shares)
        logs = np.full(self._seen.shape, -1e300)
        logs[self._seen] = np.log(self._shares) + ndtri(draws.uniform("ages", len(self._shares))) * sds
        other = copy.copy(self)
        other._shares = np.maximum(softmax(logs, axis=2)[self._seen], 1e-300)
        return other

    def _variance(self, predictions: Predictions) -> Floats:
        assert predictions.age_shares is not None
        expected = predictions.age_shares.reshape(self._seen.size, -1).take(self._cells, axis=0)
        residuals = np.log(np.maximum(expected, 1e-10) / self._shares[:, None])
        return np.asarray(np.maximum(self._shares @ (residuals * residuals) / self._seen.size, 1e-20))
