"""The recoveries of tags from stocks whose catch is selected by age, for eight parameter sets at once."""

from typing import NamedTuple

import numpy as np

from whalemse._compiled import inlined, kernel, routine
from whalemse._compiled.lanes import WIDTH, aligned_zeros, maximum, pointer, spread
from whalemse._conditioning.data.tags import TagData
from whalemse._conditioning.fast.selective_kernel import Arrays, Setting, grow_older, move_to, selected_of
from whalemse._observations import Flags, Floats, Integers
from whalemse._unknowns import Values


class _Releases(NamedTuple):
    years: Integers  # from the start
    areas: Integers
    sexes: Floats  # their shares, which are those of that year's catch there
    reach: Flags  # by release, and last for all together: the stocks that its tags can get to


class TagFollower:
    def __init__(self, tags: TagData, setting: Setting) -> None:
        (stocks, ages), (years, areas, _), releases = setting.survival.shape, setting.catches.shape, len(tags.steps)
        reach = np.array([np.isin(range(stocks), setting.links[setting.links[:, 1] == area, 0]) for area in tags.areas])
        for source, target in setting.routes.tolist() * stocks:
            reach[:, target] |= reach[:, source]
        self._setting, self._cell_count = setting, len(tags.recovered) + 1
        self._releases = _Releases(tags.steps, tags.areas, tags.sexes, np.vstack([reach, reach.any(axis=0)]))
        # By release, year and area. The last row is for the releases together, after each one's last recovery.
        self._cells = np.full((releases + 1, years, areas), len(tags.recovered))
        self._cells[*tags.found] = np.arange(len(tags.recovered))
        self._last_seen = tags.steps.copy()
        np.maximum.at(self._last_seen, *tags.found[:2])
        self._tagged = aligned_zeros(releases + 2, stocks, 2, ages)
        self._reporting, self._at_large = aligned_zeros(areas), aligned_zeros(releases)

    def recoveries(self, arrays: Arrays, tags: TagData, values: Values) -> Floats:
        """By cell and set."""
        self._reporting[:] = tags.reporting(values)
        self._at_large[:] = tags.at_large(self._reporting)
        found = aligned_zeros(self._cell_count)
        _follow(
            self._setting,
            arrays,
            self._releases,
            self._at_large,
            self._reporting,
            self._cells,
            self._last_seen,
            self._tagged,
            found,
        )
        return found


@kernel
def _follow(
    setting: Setting,
    arrays: Arrays,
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
        _release(setting, arrays, releases, release, at_large, tagged[release])
        for year in range(releases.years[release] + 1, pooled_after[release] + 1):
            _one_year(
                setting,
                arrays,
                year,
                releases.reach[release],
                reporting,
                cells[release, year],
                tagged[release],
                moved,
                found,
            )
    size = pool[0].size // WIDTH
    for index in range(len(pool) * size):
        pointer(pool)[index] = spread(0.0)
    for year in range(releases.years[0] + 1, len(setting.catches)):
        for release in range(len(releases.years)):
            for stock in range(len(pool) if pooled_after[release] == year - 1 else 0):
                whole, own = pointer(pool[stock]), pointer(tagged[release, stock])
                for index in range(size if releases.reach[release, stock] else 0):
                    whole[index] += own[index]
        _one_year(setting, arrays, year, releases.reach[-1], reporting, cells[-1, year], pool, moved, found)


@routine
def _one_year(
    setting: Setting,
    arrays: Arrays,
    year: int,
    reach: Flags,
    reporting: Floats,
    cells: Integers,
    aged: Floats,
    moved: Floats,
    found: Floats,
) -> None:
    """Movement, and then the year's catch, survival and ageing."""
    stocks = len(setting.survival)
    for stock in range(stocks):
        if reach[stock] and setting.moves[stock]:
            move_to(stock, setting, arrays, aged, moved)
    for stock in range(stocks):
        now = moved if setting.moves[stock] else aged
        for sex in range(2 if reach[stock] else 0):
            selected = selected_of(setting, arrays, stock, sex, now)
            for link in range(len(setting.links)):
                if setting.links[link, 0] == stock:
                    area = setting.links[link, 1]
                    risk = pointer(arrays.shares[year])[link] * pointer(arrays.rates[year, area])[sex]
                    pointer(found)[cells[area]] += pointer(reporting)[area] * risk * selected
            grow_older(setting, arrays, year, stock, sex, now, aged)


@inlined
def _release(
    setting: Setting, arrays: Arrays, releases: _Releases, release: int, at_large: Floats, aged: Floats
) -> None:
    """Spread its tags over the 1+ whales of its area in mid-year, and make them a year older."""
    year, area = releases.years[release], releases.areas[release]
    (stocks, ages), shares = setting.survival.shape, pointer(arrays.shares[year])
    for sex in range(2):
        present = spread(0.0)
        for link in range(len(setting.links)):
            if setting.links[link, 1] == area:
                present += shares[link] * pointer(arrays.one_plus[year, setting.links[link, 0]])[sex]
        each = pointer(at_large)[release] * releases.sexes[release, sex] / maximum(present, 1e-100)
        for stock in range(stocks):
            for age in range(ages if releases.reach[release, stock] else 0):
                pointer(aged[stock, sex])[age] = spread(0.0)
        for link in range(len(setting.links)):
            stock = setting.links[link, 0]
            numbers, own = pointer(arrays.numbers[setting.slots[year], stock, sex]), pointer(aged[stock, sex])
            for age in range(1, ages if setting.links[link, 1] == area else 0):
                own[min(age + 1, ages - 1)] += (
                    each * shares[link] * numbers[age] * np.sqrt(setting.survival[stock, age])
                )
