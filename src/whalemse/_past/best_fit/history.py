"""The fitted stocks from the start to year 0, for eight parameter sets at once.

It is `Selective` on `Grounds`, compiled: a fit needs some thousands of histories. The last axis of an array of Lanes
is the parameter set.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from whalemse._compiled import inlined, kernel
from whalemse._compiled.lanes import WIDTH, Lanes, Pointer, aligned_zeros, maximum, minimum, pointer, spread
from whalemse._compiled.special import exp, log
from whalemse._observations import Floats, Integers
from whalemse._past.data import CatchSeries
from whalemse._stocks.movement import Movement
from whalemse._stocks.population import Environment
from whalemse._stocks.selective import SelectiveDynamics, density_weights
from whalemse._stocks.stock import Stock
from whalemse._unknowns import Linear, Values


class Setting(NamedTuple):
    """What is the same for all parameter sets. Sexes have the females first."""

    survival: Floats  # by stock and age
    maturity: Floats
    pristine: Floats  # of each sex, for each mature female
    density_weights: Floats  # by stock, sex and age; at K, they count one for each mature female
    births: Floats  # by stock: calves of each sex for a mature female at K, then A and z
    catches: Floats  # by year, area and sex
    links: Integers  # each is a stock, and an area that it is ever in
    routes: Integers  # each is a stock, and one that its whales move to
    slots: Integers  # by year: where its numbers are kept. Years that no data need take turns in two.


class History(NamedTuple):
    """Arrays of Lanes. The first five follow from the parameters, and the kernel fills in the rest."""

    capacity: Floats  # in mature females, by stock
    selectivity: Floats  # by stock, sex and age
    shares: Floats  # by year and link
    moving: Floats  # by route
    staying: Floats  # by stock
    numbers: Floats  # by slot, stock, sex and age
    one_plus: Floats  # by year, stock and sex
    rates: Floats  # the share of the selected whales that is caught, by year, area and sex
    spare: Floats  # by area and sex: the least, in any year, of (selected − catch) / (selected + catch)
    untaken: Floats  # by area and sex: whales of the catches that were not there
    harvest: Floats  # and that of a stock's selected whales, by year, stock and sex
    aged: Floats  # by stock, sex and age: room to work in


class Projection:
    def __init__(
        self,
        stocks: Mapping[str, Stock],
        capacities: Mapping[str, str],
        movements: Sequence[Movement],
        catches: Mapping[str, CatchSeries],
        years: range,
        years_by_age: Collection[int],
    ) -> None:
        """`capacities` are the unknowns of the stocks' Ks. Numbers at age are kept for `years_by_age` and year 0."""
        self._stocks, self._capacities, self._movements, self.years = stocks, capacities, movements, years
        self.stocks = list(stocks)
        self.areas = sorted({area for stock in stocks.values() for area in stock.shares(0)})
        self.dynamics = {name: _dynamics(stock) for name, stock in stocks.items()}
        self._links = [(name, area) for name, stock in stocks.items() for area in stock.shares(0)]
        self._constants, self._slopes = self._shares_at(0.0), self._shares_at(1.0) - self._shares_at(0.0)
        self.setting = self._setting(catches, years_by_age)
        (count, ages), steps, areas = self.setting.survival.shape, len(years), len(self.areas)
        shapes = [(count,), (count, 2, ages), (steps + 1, len(self._links)), (2 * len(movements),), (count,)]
        shapes += [(self.setting.slots.max() + 1, count, 2, ages), (steps + 1, count, 2), (steps, areas, 2)]
        shapes += [(areas, 2), (areas, 2), (steps, count, 2), (count, 2, ages)]
        self._history = History(*(aligned_zeros(*shape) for shape in shapes))
        self._history.shares[:] = self._constants[..., None]
        terms = enumerate(Linear.of(stocks[name].areas.get(area, 0.0)) for name, area in self._links)
        curves = [stock.selectivity for stock in stocks.values() if stock.selectivity]
        self._curves = [(curve, np.flatnonzero([own == curve for own in curves])) for curve in dict.fromkeys(curves)]
        self._unknown_shares = {link: term.unknown for link, term in terms if term.unknown}

    def run(self, values: Values) -> History:
        """For WIDTH values of each unknown. The next call overwrites the result."""
        history, oldest_age = self._history, self.setting.survival.shape[1] - 1
        for curve, rows in self._curves:
            history.selectivity[rows] = np.ascontiguousarray(curve.by_age(oldest_age, values).transpose(1, 2, 0))
        history.capacity[:] = [values[self._capacities[name]] for name in self.stocks]
        for link, unknown in self._unknown_shares.items():
            history.shares[:, link] = self._constants[:, link, None] + self._slopes[:, link, None] * values[unknown]
        one_plus = {
            name: own * self.one_plus_per_female(name) for name, own in zip(self.stocks, history.capacity, strict=True)
        }
        for row, movement in enumerate(self._movements):
            history.moving[2 * row], history.moving[2 * row + 1] = movement.flow(one_plus, values)[2:]
        history.staying[:], history.spare[:], history.untaken[:] = 1.0, 1.0, 0.0
        np.subtract.at(history.staying, self.setting.routes[:, 0], history.moving)
        _project(self.setting, history)
        return history

    def one_plus_per_female(self, stock: str) -> float:
        """At K, for each mature one."""
        return self.dynamics[stock].one_plus_per_unit / self.dynamics[stock].mature_per_unit

    def depletion(self, history: History) -> Floats:
        """Of each stock's mature females in year 0."""
        females = history.numbers[self.setting.slots[-1], :, 0]
        return np.asarray((females * self.setting.maturity[..., None]).sum(axis=1) / history.capacity)

    def _shares_at(self, value: float) -> Floats:
        """By year and link, with every unknown at one value."""
        columns = []
        for stock in self._stocks.values():
            values, years = dict.fromkeys(dict(stock.unknowns()), value), range(-len(self.years), 1)
            rows = [list(stock.shares(year, values).values()) for year in (years if stock.shifts else [0])]
            columns.append(np.broadcast_to(rows, (len(years), len(rows[0]))))
        return np.hstack(columns)

    def _setting(self, catches: Mapping[str, CatchSeries], years_by_age: Collection[int]) -> Setting:
        unit = np.array([2.0])  # mature whales, of which one is a female
        biologies = [dynamics.biology(unit, Environment())(0) for dynamics in self.dynamics.values()]
        by_area = np.zeros((len(self.years), len(self.areas), 2))
        for area, own in catches.items():
            by_area[:, self.areas.index(area)] = own.by_year(self.years.start, self.years.stop)
        slots, kept = np.arange(len(self.years) + 1) % 2, sorted({*years_by_age, self.years.stop})
        slots[np.array(kept) - self.years.start] = 2 + np.arange(len(kept))
        ways = [way for own in self._movements for way in ((own.source, own.target), (own.target, own.source))]
        return Setting(
            survival=np.array([own.survival[0] for own in biologies]),
            maturity=np.array([own.maturity[0] for own in biologies]),
            pristine=np.array([dynamics.unhunted(unit)[0, 0] for dynamics in self.dynamics.values()]),
            density_weights=np.array([density_weights(own) / own.capacity[0] for own in biologies]),
            births=np.array([(own.fecundity[0] / 2, own.resilience[0], own.compensation[0]) for own in biologies]),
            catches=by_area,
            links=np.array([(self.stocks.index(name), self.areas.index(area)) for name, area in self._links]),
            routes=np.array([list(map(self.stocks.index, way)) for way in ways], dtype=np.int64).reshape(-1, 2),
            slots=slots,
        )


def _dynamics(stock: Stock) -> SelectiveDynamics:
    dynamics = stock.dynamics()
    assert isinstance(dynamics, SelectiveDynamics)
    return dynamics


def in_blocks(values: Mapping[str, Floats]) -> list[dict[str, Floats]]:
    """Parameter sets, WIDTH at a time. The last block is filled up with the last set."""
    count = len(next(iter(values.values())))
    blocks = (np.arange(start, start + WIDTH).clip(max=count - 1) for start in range(0, count, WIDTH))
    return [{name: own[rows] for name, own in values.items()} for rows in blocks]


@kernel
def _project(setting: Setting, history: History) -> None:
    stocks, ages = setting.survival.shape
    now = history.numbers[setting.slots[0]]
    for stock in range(stocks):
        for sex in range(2):
            numbers = pointer(now[stock, sex])
            for age in range(ages):
                numbers[age] = pointer(history.capacity)[stock] * setting.pristine[stock, age]
        _count_and_breed(setting, stock, pointer(history.capacity)[stock], now[stock], history.one_plus[0, stock])
    for year in range(len(setting.catches)):
        _catch_rates(setting, history, year, now)
        later = history.numbers[setting.slots[year + 1]]
        for stock in range(stocks):
            for sex in range(2):
                harvest, selectivity = (
                    pointer(history.harvest[year, stock])[sex],
                    pointer(history.selectivity[stock, sex]),
                )
                grow_older(
                    pointer(now[stock, sex]),
                    harvest,
                    selectivity,
                    setting.survival[stock],
                    pointer(history.aged[stock, sex]),
                )
        for stock in range(stocks):
            move_to(stock, setting, history, history.aged, later)
            _count_and_breed(
                setting, stock, pointer(history.capacity)[stock], later[stock], history.one_plus[year + 1, stock]
            )
        now = later


@inlined
def _catch_rates(setting: Setting, history: History, year: int, numbers: Floats) -> None:
    stocks, ages = setting.survival.shape
    shares, rates = pointer(history.shares[year]), history.rates[year]
    available = rates  # until each is divided into its catch
    for sex in range(2):
        for area in range(len(available)):
            pointer(available[area])[sex] = spread(0.0)
        for stock in range(stocks):
            pointer(history.harvest[year, stock])[sex] = spread(0.0)
            selected = weighted_sum(pointer(numbers[stock, sex]), pointer(history.selectivity[stock, sex]), ages)
            for link in range(len(setting.links)):
                if setting.links[link, 0] == stock:
                    pointer(available[setting.links[link, 1]])[sex] += shares[link] * selected
        for area in range(len(available)):
            there, catch = pointer(available[area])[sex], setting.catches[year, area, sex]
            pointer(rates[area])[sex] = minimum(catch / maximum(there, 1e-300), 1.0) if catch > 0 else spread(0.0)
            if catch > 0:
                spare = pointer(history.spare[area])
                spare[sex] = minimum(spare[sex], (there - catch) / (there + catch))
                pointer(history.untaken[area])[sex] += maximum(catch - there, 0.0)
        for link in range(len(setting.links)):
            stock, area = setting.links[link, 0], setting.links[link, 1]
            pointer(history.harvest[year, stock])[sex] += shares[link] * pointer(rates[area])[sex]


@inlined
def weighted_sum(numbers: Pointer, weights: Pointer, ages: int) -> Lanes:
    """From age 1."""
    odd = even = spread(0.0)  # Two sums, so that neither addition waits for the other.
    for age in range(1, ages - 1, 2):
        odd, even = odd + numbers[age] * weights[age], even + numbers[age + 1] * weights[age + 1]
    return odd + even + (numbers[ages - 1] * weights[ages - 1] if ages % 2 == 0 else spread(0.0))


@inlined
def grow_older(numbers: Pointer, harvest: Lanes, selectivity: Pointer, survival: Floats, aged: Pointer) -> None:
    """The catch, survival and ageing of one sex."""
    last = len(survival) - 1
    aged[last] = spread(0.0)
    for age in range(last):
        aged[age + 1] = numbers[age] * (1.0 - harvest * selectivity[age]) * survival[age]
    aged[last] += numbers[last] * (1.0 - harvest * selectivity[last]) * survival[last]


@inlined
def move_to(stock: int, setting: Setting, history: History, aged: Floats, numbers: Floats) -> None:
    """One stock's 1+ numbers, from the aged whales that stay in it and those that join it."""
    ages, staying = setting.survival.shape[1], maximum(pointer(history.staying)[stock], 0.0)
    for sex in range(2):
        own, before = pointer(numbers[stock, sex]), pointer(aged[stock, sex])
        for age in range(1, ages):
            own[age] = staying * before[age]
        for route in range(len(setting.routes)):
            if setting.routes[route, 1] == stock:
                share, others = pointer(history.moving)[route], pointer(aged[setting.routes[route, 0], sex])
                for age in range(1, ages):
                    own[age] += share * others[age]


@inlined
def _count_and_breed(setting: Setting, stock: int, capacity: Lanes, numbers: Floats, one_plus: Floats) -> None:
    females, males, weights = pointer(numbers[0]), pointer(numbers[1]), setting.density_weights[stock]
    mothers = counted = all_females = all_males = spread(0.0)
    for age in range(1, setting.survival.shape[1]):
        mothers += females[age] * setting.maturity[stock, age]
        counted += females[age] * weights[0, age] + males[age] * weights[1, age]
        all_females, all_males = all_females + females[age], all_males + males[age]
    pointer(one_plus)[0], pointer(one_plus)[1] = all_females, all_males
    fecundity, resilience, compensation = setting.births[stock, 0], setting.births[stock, 1], setting.births[stock, 2]
    crowding = exp(compensation * log(maximum(counted / capacity, 1e-100)))
    females[0] = males[0] = mothers * maximum(fecundity * (1.0 + resilience * (1.0 - crowding)), 0.0)
