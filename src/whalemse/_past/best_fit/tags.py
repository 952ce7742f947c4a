"""Tags, whose recoveries in the catch are negative binomial."""

import copy
from typing import NamedTuple, Self

import numpy as np
from scipy.special import gammaln

from whalemse._compiled import inlined, kernel, routine
from whalemse._compiled.lanes import WIDTH, aligned_zeros, maximum, pointer, spread
from whalemse._observations import Flags, Floats, Integers
from whalemse._past.best_fit.data import Draws
from whalemse._past.best_fit.history import History, Projection, Setting, grow_older, move_to, weighted_sum
from whalemse._past.fit_settings import Tags
from whalemse._unknowns import Values, value_of

_LEAST = 1e-10  # keeps a recovery that the model cannot explain from ruling out every fit


class _Releases(NamedTuple):
    years: Integers  # from the start
    areas: Integers
    sexes: Floats  # their shares, which are those of that year's catch there
    reach: Flags  # by release, and last for all together: the stocks that its tags can get to


class TagData:
    """Recoveries are counted in cells: one for each release, year and area that has any, and one for all the rest."""

    def __init__(self, tags: Tags, projection: Projection) -> None:
        self.weight, self._tags, self._areas, self._setting = tags.weight, tags, projection.areas, projection.setting
        own, later, start = tags.releases, tags.recoveries, projection.years.start
        self._releases = _releases(
            self._setting, np.array(own.year) - start, np.array(list(map(self._areas.index, own.area)))
        )
        self.first_year = own.year[0]
        self._released, self._same_season = np.array(own.released), np.array(own.recovered_same_season)
        rows = zip(later.release_year, later.release_area, later.year, later.area, strict=True) if later else ()
        number = {release: row for row, release in enumerate(zip(own.year, own.area, strict=True))}
        found = [(number[first, origin], year - start, self._areas.index(area)) for first, origin, year, area in rows]
        self._found = np.array(found, dtype=np.int64).reshape(-1, 3).T
        self._recovered = np.array(later.recovered if later else [], dtype=np.int64)
        self._cells = np.full((len(own.year) + 1, len(projection.years), len(self._areas)), len(found))
        self._cells[*self._found] = np.arange(len(found))
        self._last_seen = self._releases.years.copy()
        np.maximum.at(self._last_seen, *self._found[:2])
        self._tagged = aligned_zeros(len(own.year) + 2, len(projection.stocks), 2, self._setting.survival.shape[1])

    def expected(self, history: History, values: Values) -> Floats:
        return self._in_cells(history, values, self._cells, self._last_seen)

    def by_origin(self, history: History, values: Values) -> Floats:
        """Expected recoveries by the area of release, the year, and the area of recovery."""
        cells = np.arange(len(self._areas) * self._cells[0].size).reshape(-1, *self._cells.shape[1:])
        to_the_end = np.full(len(self._released), cells.shape[1] - 1)
        found = self._in_cells(history, values, cells[[*self._releases.areas, -1]], to_the_end)
        return found.reshape(*cells.shape, -1)

    def observed_by_origin(self) -> Floats:
        counts = np.zeros((len(self._areas), *self._cells.shape[1:]))
        np.add.at(counts, (self._releases.areas[self._found[0]], *self._found[1:]), self._recovered)
        return counts

    def misfit(self, expected: Floats) -> Floats:
        odds, seen = self._tags.overdispersion, self._recovered[:, None]
        sizes = odds * expected
        ways = (
            gammaln(np.maximum(seen + sizes[:-1], _LEAST)) - gammaln(np.maximum(sizes[:-1], _LEAST)) - gammaln(seen + 1)
        )
        return np.asarray(
            -2 * (ways.sum(axis=0) + sizes.sum(axis=0) * np.log(odds / (odds + 1)) - seen.sum() * np.log(odds + 1))
        )

    def resampled(self, draws: Draws, at_best_fit: Floats) -> Self:
        """The fates of each release's tags, drawn with replacement."""
        other, own = copy.copy(self), self._tags.releases
        other._same_season, other._recovered = self._same_season.copy(), self._recovered.copy()
        for release, count in enumerate(own.released):
            cells = np.flatnonzero(self._found[0] == release)
            ends = np.cumsum([self._same_season[release], *self._recovered[cells]])
            tags = count * draws.uniform(f"tags/{own.year[release]}/{own.area[release]}", count)
            fates = np.bincount(np.searchsorted(ends, tags), minlength=len(ends) + 1)
            other._same_season[release], other._recovered[cells] = fates[0], fates[1:-1]
        return other

    def _in_cells(self, history: History, values: Values, cells: Integers, pooled_after: Integers) -> Floats:
        """`cells` is by release, year and area. Its last row is for the releases together, after `pooled_after`."""
        sizes = len(self._areas), len(self._released), cells[-1, -1, -1] + 1
        reporting, at_large, found = map(aligned_zeros, sizes)
        for row, area in enumerate(self._areas):
            reporting[row] = value_of(self._tags.reporting.get(area, 1.0), values)
        at_large[:] = np.maximum(
            self._released[:, None] - self._same_season[:, None] / reporting[self._releases.areas], 0
        )
        _follow(self._setting, history, self._releases, at_large, reporting, cells, pooled_after, self._tagged, found)
        return found


def _releases(setting: Setting, years: Integers, areas: Integers) -> _Releases:
    catches = setting.catches[years, areas]
    sexes = np.where(catches.max(axis=1, keepdims=True) >= 1, catches, 1.0)
    reach = np.array(
        [np.isin(range(len(setting.survival)), setting.links[setting.links[:, 1] == area, 0]) for area in areas]
    )
    for source, target in setting.routes.tolist() * len(setting.survival):
        reach[:, target] |= reach[:, source]
    return _Releases(years, areas, sexes / sexes.sum(axis=1, keepdims=True), np.vstack([reach, reach.any(axis=0)]))


@kernel
def _follow(
    setting: Setting,
    history: History,
    releases: _Releases,
    at_large: Floats,
    reporting: Floats,
    cells: Integers,
    pooled_after: Integers,
    tagged: Floats,
    found: Floats,
) -> None:
    """Add up the recoveries in `found`. `tagged` has room for each release, for their pool, and to work in.

    Following a release alone only for as long as its own cells ask saves nine tenths of the work.
    """
    pool, moved = tagged[-2], tagged[-1]
    for release in range(len(releases.years)):
        _release(setting, history, releases, release, at_large, tagged[release])
        for year in range(releases.years[release] + 1, pooled_after[release] + 1):
            _one_year(
                setting,
                history,
                year,
                releases.reach[release],
                reporting,
                cells[release, year],
                tagged[release],
                moved,
                found,
            )
    whole, size = pointer(pool), pool.size // WIDTH
    for index in range(size):
        whole[index] = spread(0.0)
    for year in range(releases.years[0] + 1, len(setting.catches)):
        for release in range(len(releases.years)):
            own = pointer(tagged[release])
            for index in range(size if pooled_after[release] == year - 1 else 0):
                whole[index] += own[index]
        _one_year(setting, history, year, releases.reach[-1], reporting, cells[-1, year], pool, moved, found)


@routine
def _one_year(
    setting: Setting,
    history: History,
    year: int,
    reach: Flags,
    reporting: Floats,
    cells: Integers,
    aged: Floats,
    moved: Floats,
    found: Floats,
) -> None:
    """Movement, and then the year's catch, survival and ageing."""
    stocks, ages = setting.survival.shape
    for stock in range(stocks):
        if reach[stock]:
            move_to(stock, setting, history, aged, moved)
    for stock in range(stocks):
        for sex in range(2 if reach[stock] else 0):
            own, selectivity = pointer(moved[stock, sex]), pointer(history.selectivity[stock, sex])
            selected = weighted_sum(own, selectivity, ages)
            for link in range(len(setting.links)):
                if setting.links[link, 0] == stock:
                    area = setting.links[link, 1]
                    risk = pointer(history.shares[year])[link] * pointer(history.rates[year, area])[sex]
                    pointer(found)[cells[area]] += pointer(reporting)[area] * risk * selected
            grow_older(
                own,
                pointer(history.harvest[year, stock])[sex],
                selectivity,
                setting.survival[stock],
                pointer(aged[stock, sex]),
            )


@inlined
def _release(
    setting: Setting, history: History, releases: _Releases, release: int, at_large: Floats, aged: Floats
) -> None:
    """Spread its tags over the 1+ whales of its area in mid-year, and make them a year older."""
    year, area = releases.years[release], releases.areas[release]
    (stocks, ages), shares = setting.survival.shape, pointer(history.shares[year])
    for sex in range(2):
        present = spread(0.0)
        for link in range(len(setting.links)):
            if setting.links[link, 1] == area:
                present += shares[link] * pointer(history.one_plus[year, setting.links[link, 0]])[sex]
        each = pointer(at_large)[release] * releases.sexes[release, sex] / maximum(present, 1e-100)
        for stock in range(stocks):
            for age in range(ages):
                pointer(aged[stock, sex])[age] = spread(0.0)
        for link in range(len(setting.links)):
            stock = setting.links[link, 0]
            numbers, own = pointer(history.numbers[setting.slots[year], stock, sex]), pointer(aged[stock, sex])
            for age in range(1, ages if setting.links[link, 1] == area else 0):
                own[min(age + 1, ages - 1)] += (
                    each * shares[link] * numbers[age] * np.sqrt(setting.survival[stock, age])
                )
