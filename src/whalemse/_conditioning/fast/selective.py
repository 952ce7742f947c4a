"""Stocks of a known biology whose catch is selected by age, as North Atlantic fin whales are."""

from collections.abc import Iterator, Sequence

import numpy as np

from whalemse._compiled.lanes import WIDTH, aligned_zeros
from whalemse._conditioning import faults
from whalemse._conditioning.data import Data
from whalemse._conditioning.fast.selective_kernel import Arrays, Setting, project, select_ages, set_shares
from whalemse._conditioning.fast.selective_tags import TagFollower
from whalemse._conditioning.history import Course, History
from whalemse._conditioning.model import PastModel
from whalemse._conditioning.predictions import Predictions
from whalemse._observations import Floats
from whalemse._past.data import NO_WHALE
from whalemse._stocks.ages import AgeDynamics, Ages
from whalemse._stocks.population import Environment
from whalemse._stocks.selective import density_weights
from whalemse._unknowns import Linear, Values, count_of, of_sets, uses_in, value_of


class SelectiveHistory(History):
    width = WIDTH

    def __init__(self, model: PastModel, data: Data, *, for_a_search: bool = False) -> None:
        super().__init__(model, data, for_a_search=for_a_search)
        self._settings = {name: stock.settings for name, stock in model.stocks.items()}
        self._dynamics = [
            AgeDynamics(stock.ages or Ages(), stock.msyr, stock.msyl) for stock in self._settings.values()
        ]
        self._one_plus_per_female = np.array([one.one_plus_per_unit / one.mature_per_unit for one in self._dynamics])
        self._links = [(name, area) for name, stock in self._settings.items() for area in stock.shares(0)]
        self._constants, self._slopes = self._shares_at(0.0), self._shares_at(1.0) - self._shares_at(0.0)
        terms = enumerate(Linear.of(self._settings[name].areas.get(area, 0.0)) for name, area in self._links)
        self._unknown_shares = {link: term.unknown for link, term in terms if term.unknown}
        self._curves = list(dict.fromkeys(stock.selectivity for stock in self._settings.values() if stock.selectivity))

        by_age = [*(data.tags.steps if data.tags else ()), *(data.ages.places[:, 0] if data.ages else ())]
        self._setting = self._what_all_sets_share(by_age)
        self._arrays = Arrays.of(self._setting)
        self._tags = TagFollower(data.tags, self._setting) if data.tags else None
        self._lay_out_counts(data)

    @staticmethod
    def takes(model: PastModel, data: Data, *, for_a_search: bool) -> bool:
        for stock in model.stocks.values():
            settings = stock.settings
            if not (settings.selectivity and settings.ages and settings.ages.yield_curve != "tent"):
                return False
            if settings.visits or settings.has_unknown_biology or not stock.starts_at_capacity:
                return False
        return (
            len({stock.settings.plus_group for stock in model.stocks.values()}) == 1
            and not model.anchors
            and all(series.certain and series.stock is None for series in model.removals)
            and not any(isinstance(survey.male_selectivity, str) for survey in model.surveys.values())
        )

    def predict(self, drawn: Values, data: Data) -> Predictions:
        if count_of(drawn) == WIDTH:
            return self._of_block(drawn, data)
        blocks, count = [self._of_block(block, data) for block in _in_blocks(drawn)], count_of(drawn)

        def joined(parts: Sequence[Floats], axis: int) -> Floats:
            return np.concatenate(parts, axis=axis).take(np.arange(count), axis=axis)

        _, found, capacities, counted, *by_last_axis = zip(*blocks, strict=True)
        return Predictions(
            drawn,
            np.concatenate(found)[:count],
            {name: joined([block[name] for block in capacities], 0) for name in self._settings},
            joined(counted, 0),
            *(None if parts[0] is None else joined(parts, -1) for parts in by_last_axis),
        )

    def whole_course(self, values: Values) -> Course:
        arrays, blocks = self._arrays, []
        for block in _in_blocks(values):
            capacities = self._run(block)
            numbers, untaken = arrays.numbers[self._setting.slots[-1]], arrays.untaken.sum(axis=(0, 1))
            parts = arrays.one_plus, capacities, numbers, untaken, arrays.spare, self._depletion()
            blocks.append([part.copy() for part in (*parts, arrays.staying)])
        sizes, capacities, numbers, untaken, least_spare, depletion, staying = (
            np.concatenate(part, axis=-1)[..., : count_of(values)] for part in zip(*blocks, strict=True)
        )
        return Course(
            sizes=dict(zip(self._settings, sizes.transpose(1, 3, 0, 2), strict=True)),
            capacities=dict(zip(self._settings, capacities, strict=True)),
            numbers=dict(zip(self._settings, numbers.transpose(0, 3, 1, 2), strict=True)),
            untaken=untaken,
            spare=least_spare.reshape(-1, len(untaken)),
            depletion=depletion,
            staying=staying,
            juveniles_outlive_adults=False,
            snapshots={},
        )

    def _of_block(self, values: Values, data: Data) -> Predictions:
        capacities, arrays, (steps, stocks, links, sexes) = self._run(values), self._arrays, self._terms
        untaken, depletion = arrays.untaken.sum(axis=(0, 1)), self._depletion() - self.model.min_depletion
        found = np.zeros(WIDTH, dtype=np.int64)
        if not self._for_a_search:
            found[(depletion < 0).any(axis=0)] = faults.TOO_DEPLETED
            found[untaken > NO_WHALE] = faults.CAPACITY_TOO_SMALL
            found[(arrays.staying < 0).any(axis=0)] = faults.TOO_MUCH_MOVEMENT
        age_shares = None
        if data.ages:
            age_shares = aligned_zeros(len(data.ages.samples), *arrays.aged.shape[1:-1])
            select_ages(self._setting, arrays, data.ages.places, age_shares)
        return Predictions(
            values=values,
            faults=found,
            capacities=dict(zip(self._settings, capacities, strict=True)),
            counted=(self._sums @ (arrays.one_plus[steps, stocks, sexes] * arrays.shares[steps, links])).T,
            recoveries=self._tags.recoveries(arrays, data.tags, values) if self._tags and data.tags else None,
            age_shares=None if age_shares is None else age_shares[:, :, 1:],
            untaken=untaken,
            slack=np.concatenate([arrays.spare.reshape(-1, WIDTH), depletion, arrays.staying]),
        )

    def _run(self, values: Values) -> Floats:
        """For WIDTH values of each unknown. It overwrites the arrays, and gives the K of each 1+ stock."""
        arrays, oldest_age = self._arrays, self._setting.survival.shape[1] - 1
        for row, curve in enumerate(self._curves):
            arrays.selectivity[row] = curve.by_age(oldest_age, values).transpose(1, 2, 0)
        for row, stock in enumerate(self.model.stocks.values()):
            capacity = value_of(stock.capacity, values)
            arrays.capacity[row] = capacity if stock.in_mature_females else capacity / self._one_plus_per_female[row]
        by_link = np.zeros((len(self._links), WIDTH))
        for link, unknown in self._unknown_shares.items():
            by_link[link] = values[unknown]
        set_shares(self._constants, self._slopes, by_link, arrays.shares)
        capacities = arrays.capacity * self._one_plus_per_female[:, None]
        by_name = dict(zip(self._settings, capacities, strict=True))
        for row, movement in enumerate(self.model.movements):
            flow = movement.flow(by_name, values)
            arrays.moving[2 * row], arrays.moving[2 * row + 1] = flow.out, flow.back
        arrays.staying[:], arrays.spare[:], arrays.untaken[:] = 1.0, 1.0, 0.0
        np.subtract.at(arrays.staying, self._setting.routes[:, 0], arrays.moving)
        project(self._setting, arrays)
        return np.asarray(capacities)

    def _depletion(self) -> Floats:
        """Of each stock's mature females in year 0."""
        females = self._arrays.numbers[self._setting.slots[-1], :, 0]
        return np.asarray((females * self._setting.maturity[..., None]).sum(axis=1) / self._arrays.capacity)

    def _lay_out_counts(self, data: Data) -> None:
        """Each count is a sum of a few terms, one for each stock and sex that it sees."""
        seen, steps = [], np.array([step for _, at in data.cells for step in at], dtype=np.int64)
        for survey, at in data.cells:
            place, male_selectivity, *_ = self.model.surveys[survey]
            # A survey of a stock counts it in all of its areas.
            counts = [(area if place in self.model.areas else stock) == place for stock, area in self._links]
            seen += [np.outer(counts, [1.0, male_selectivity])] * len(at)
        weights = np.reshape(seen, (len(steps), len(self._links), 2))
        cell, link, sex = np.nonzero(weights)
        self._terms = steps[cell], self._setting.links[link, 0], link, sex
        self._sums = (np.arange(len(steps))[:, None] == cell) * weights[cell, link, sex]

    def _shares_at(self, value: float) -> Floats:
        """By year and link, with every unknown at one value."""
        columns, years = [], range(-len(self.model.years), 1)
        for stock in self._settings.values():
            values = {use.unknown: value for use in uses_in(stock)}
            rows = [list(stock.shares(year, values).values()) for year in (years if stock.shifts else [0])]
            columns.append(np.broadcast_to(rows, (len(years), len(rows[0]))))
        return np.hstack(columns)

    def _what_all_sets_share(self, steps_by_age: Sequence[int]) -> Setting:
        model, names, unit = self.model, list(self._settings), np.array([2.0])  # mature whales, of which one is female
        biologies = [dynamics.biology(unit, Environment())(0) for dynamics in self._dynamics]
        catches = np.zeros((len(model.years), len(model.areas), 2))
        for series in model.removals:
            catches[:, model.areas.index(series.area)] += series.if_certain()
        slots, kept = np.zeros(len(model.years) + 1, dtype=np.int64), sorted({*steps_by_age, len(model.years)})
        slots[kept] = 1 + np.arange(len(kept))
        ways = [way for one in model.movements for way in ((one.source, one.target), (one.target, one.source))]
        return Setting(
            survival=np.array([one.survival[0] for one in biologies]),
            maturity=np.array([one.maturity[0] for one in biologies]),
            pristine=np.array([dynamics.unhunted(unit)[0, 0].sum(axis=0) for dynamics in self._dynamics]),
            density_weights=np.array([density_weights(one)[0] / one.capacity[0] for one in biologies]),
            births=np.array([(one.fecundity[0] / 2, one.resilience[0], one.compensation[0]) for one in biologies]),
            catches=catches,
            links=np.array([(names.index(name), model.areas.index(area)) for name, area in self._links]),
            routes=np.array([list(map(names.index, way)) for way in ways], dtype=np.int64).reshape(-1, 2),
            moves=np.isin(names, [source for source, _ in ways]),
            curves=np.array(
                [self._curves.index(own) for stock in self._settings.values() if (own := stock.selectivity)]
            ),
            slots=slots,
        )


def _in_blocks(values: Values) -> Iterator[dict[str, Floats]]:
    """WIDTH sets at a time. The last block is filled up with the last set."""
    count = count_of(values)
    return (of_sets(values, np.arange(start, start + WIDTH).clip(max=count - 1)) for start in range(0, count, WIDTH))
