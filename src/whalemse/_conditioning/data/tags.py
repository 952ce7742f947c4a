"""Tags, whose recoveries in the catch are negative binomial."""

import copy
from typing import Self

import numpy as np
from scipy.special import gammaln

from whalemse._conditioning.data.draws import Draws
from whalemse._conditioning.model import PastModel
from whalemse._conditioning.predictions import Predictions
from whalemse._conditioning.settings import Tags
from whalemse._observations import Floats
from whalemse._unknowns import Values, count_of, value_of

_LEAST = 1e-10  # keeps a recovery that the model cannot explain from ruling out every fit


class TagData:
    """Recoveries are counted in cells: one for each release, year and area that has any, and one for all the rest."""

    def __init__(self, tags: Tags, model: PastModel) -> None:
        self.weight, self._tags, self._area_names = tags.weight, tags, model.areas
        releases, later = tags.releases, tags.recoveries
        # Of each release.
        self.steps, self.areas = model.steps(releases.year), np.array(list(map(model.areas.index, releases.area)))
        self._released, self.same_season = np.array(releases.released), np.array(releases.recovered_same_season)
        catches = np.zeros((len(self.steps), 2))
        for series in model.removals:
            catches += (np.array(releases.area) == series.area)[:, None] * series.low[self.steps]
        sexes = np.where(catches.max(axis=1, keepdims=True) >= 1, catches, 1.0)
        self.sexes = sexes / sexes.sum(axis=1, keepdims=True)  # as in that year's catch there

        rows = zip(later.release_year, later.release_area, later.year, later.area, strict=True) if later else ()
        number = {release: row for row, release in enumerate(zip(releases.year, releases.area, strict=True))}
        found = [
            (number[released, origin], year - model.years.start, model.areas.index(area))
            for released, origin, year, area in rows
        ]
        self.found = np.array(found, dtype=np.int64).reshape(-1, 3).T  # each cell's release, step and area
        self.recovered = np.array(later.recovered if later else [], dtype=np.int64)

    def reporting(self, values: Values) -> Floats:
        """By area and set."""
        shares = np.ones((len(self._area_names), count_of(values)))
        for area, share in self._tags.reporting.items():
            shares[self._area_names.index(area)] = value_of(share, values)
        return shares

    def at_large(self, reporting: Floats) -> Floats:
        """After the season of their release, by release and set."""
        caught = self.same_season[:, None] / reporting[self.areas]
        return np.asarray(np.maximum(self._released[:, None] - caught, 0))

    def in_cells(self, recoveries: Floats) -> Floats:
        """From those by release, year, area and set."""
        cells = recoveries[*self.found]
        return np.vstack([cells, np.maximum(recoveries.sum(axis=(0, 1, 2)) - cells.sum(axis=0), 0.0)])

    def misfit(self, predictions: Predictions) -> Floats:
        assert predictions.recoveries is not None
        odds, seen = self._tags.overdispersion, self.recovered[:, None]
        sizes = odds * predictions.recoveries
        ways = (
            gammaln(np.maximum(seen + sizes[:-1], _LEAST)) - gammaln(np.maximum(sizes[:-1], _LEAST)) - gammaln(seen + 1)
        )
        return np.asarray(
            -2 * (ways.sum(axis=0) + sizes.sum(axis=0) * np.log(odds / (odds + 1)) - seen.sum() * np.log(odds + 1))
        )

    def resampled(self, draws: Draws, at_best_fit: Predictions) -> Self:
        """The fates of each release's tags, drawn with replacement."""
        other, releases = copy.copy(self), self._tags.releases
        other.same_season, other.recovered = self.same_season.copy(), self.recovered.copy()
        for release, count in enumerate(releases.released):
            cells = np.flatnonzero(self.found[0] == release)
            ends = np.cumsum([self.same_season[release], *self.recovered[cells]])
            tags = count * draws.uniform(f"tags/{releases.year[release]}/{releases.area[release]}", count)
            fates = np.bincount(np.searchsorted(ends, tags), minlength=len(ends) + 1)
            other.same_season[release], other.recovered[cells] = fates[0], fates[1:-1]
        return other
