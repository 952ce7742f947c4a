"""The fitted stocks from the start to year 0, for eight parameter sets at once.

It is `Selective` on `Grounds`, compiled: a fit needs some thousands of histories. The last axis of an array of Lanes
is the parameter set.
"""

from typing import NamedTuple

from whalemse._compiled import inlined, kernel
from whalemse._compiled.lanes import WIDTH, Lanes, Pointer, aligned_zeros, maximum, minimum, pointer, spread
from whalemse._compiled.special import exp, log
from whalemse._observations import Flags, Floats, Integers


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
    moves: Flags  # by stock: whether it is on a route
    curves: Integers  # by stock: its selectivity. Sharing them keeps the arrays in the processor's fastest cache.
    slots: Integers  # by year: where its numbers are kept. Years that no data need share the first.


class Arrays(NamedTuple):
    """Arrays of Lanes. The first five follow from the parameters, and the kernel fills in the rest."""

    capacity: Floats  # in mature females, by stock
    selectivity: Floats  # by curve, sex and age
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

    @classmethod
    def of(cls, setting: Setting) -> "Arrays":
        (stocks, ages), (years, areas, _) = setting.survival.shape, setting.catches.shape
        return cls(
            capacity=aligned_zeros(stocks),
            selectivity=aligned_zeros(setting.curves.max() + 1, 2, ages),
            shares=aligned_zeros(years + 1, len(setting.links)),
            moving=aligned_zeros(len(setting.routes)),
            staying=aligned_zeros(stocks),
            numbers=aligned_zeros(setting.slots.max() + 1, stocks, 2, ages),
            one_plus=aligned_zeros(years + 1, stocks, 2),
            rates=aligned_zeros(years, areas, 2),
            spare=aligned_zeros(areas, 2),
            untaken=aligned_zeros(areas, 2),
            harvest=aligned_zeros(years, stocks, 2),
            aged=aligned_zeros(stocks, 2, ages),
        )


@kernel
def set_shares(constants: Floats, slopes: Floats, values: Floats, shares: Floats) -> None:
    """By year and link, from each link's unknown in each set."""
    for year in range(len(shares)):
        for link in range(len(values)):
            for lane in range(WIDTH):
                shares[year, link, lane] = constants[year, link] + slopes[year, link] * values[link, lane]


@kernel
def project(setting: Setting, arrays: Arrays) -> None:
    stocks, ages = setting.survival.shape
    now = arrays.numbers[setting.slots[0]]
    for stock in range(stocks):
        for sex in range(2):
            numbers = pointer(now[stock, sex])
            for age in range(ages):
                numbers[age] = pointer(arrays.capacity)[stock] * setting.pristine[stock, age]
        _count_and_breed(setting, stock, pointer(arrays.capacity)[stock], now[stock], arrays.one_plus[0, stock])
    for year in range(len(setting.catches)):
        _catch_rates(setting, arrays, year, now)
        later = arrays.numbers[setting.slots[year + 1]]
        for stock in range(stocks):
            aged = arrays.aged if setting.moves[stock] else later
            for sex in range(2):
                grow_older(setting, arrays, year, stock, sex, now, aged)
        for stock in range(stocks):
            if setting.moves[stock]:
                move_to(stock, setting, arrays, arrays.aged, later)
            _count_and_breed(
                setting, stock, pointer(arrays.capacity)[stock], later[stock], arrays.one_plus[year + 1, stock]
            )
        now = later


@inlined
def _catch_rates(setting: Setting, arrays: Arrays, year: int, numbers: Floats) -> None:
    stocks = len(setting.survival)
    shares, rates = pointer(arrays.shares[year]), arrays.rates[year]
    available = rates  # until each is divided into its catch
    for sex in range(2):
        for area in range(len(available)):
            pointer(available[area])[sex] = spread(0.0)
        for stock in range(stocks):
            pointer(arrays.harvest[year, stock])[sex] = spread(0.0)
        summed, selected = -1, spread(0.0)
        for link in range(len(setting.links)):  # Those of a stock stand together.
            stock, area = setting.links[link, 0], setting.links[link, 1]
            if setting.catches[year, area, sex] > 0:
                if stock != summed:
                    summed, selected = stock, selected_of(setting, arrays, stock, sex, numbers)
                pointer(available[area])[sex] += shares[link] * selected
        for area in range(len(available)):
            there, catch = pointer(available[area])[sex], setting.catches[year, area, sex]
            pointer(rates[area])[sex] = minimum(catch / maximum(there, 1e-300), 1.0) if catch > 0 else spread(0.0)
            if catch > 0:
                spare = pointer(arrays.spare[area])
                spare[sex] = minimum(spare[sex], (there - catch) / (there + catch))
                pointer(arrays.untaken[area])[sex] += maximum(catch - there, 0.0)
        for link in range(len(setting.links)):
            stock, area = setting.links[link, 0], setting.links[link, 1]
            pointer(arrays.harvest[year, stock])[sex] += shares[link] * pointer(rates[area])[sex]


@inlined
def selectivity_of(setting: Setting, arrays: Arrays, stock: int, sex: int) -> Pointer:
    return pointer(arrays.selectivity[setting.curves[stock], sex])


@inlined
def selected_of(setting: Setting, arrays: Arrays, stock: int, sex: int, whales: Floats) -> Lanes:
    """From age 1."""
    numbers, weights, ages = pointer(whales[stock, sex]), selectivity_of(setting, arrays, stock, sex), whales.shape[2]
    odd = even = spread(0.0)  # Two sums, so that neither addition waits for the other.
    for age in range(1, ages - 1, 2):
        odd, even = odd + numbers[age] * weights[age], even + numbers[age + 1] * weights[age + 1]
    return odd + even + (numbers[ages - 1] * weights[ages - 1] if ages % 2 == 0 else spread(0.0))


@inlined
def grow_older(setting: Setting, arrays: Arrays, year: int, stock: int, sex: int, now: Floats, later: Floats) -> None:
    """The catch, survival and ageing of one sex. It begins with the oldest, so that `later` may be `now`."""
    numbers, aged, survival = pointer(now[stock, sex]), pointer(later[stock, sex]), setting.survival[stock]
    harvest, selectivity = pointer(arrays.harvest[year, stock])[sex], selectivity_of(setting, arrays, stock, sex)
    last = len(survival) - 1
    oldest = numbers[last] * (1.0 - harvest * selectivity[last])
    for age in range(last - 1, -1, -1):
        aged[age + 1] = numbers[age] * (1.0 - harvest * selectivity[age]) * survival[age]
    aged[last] += oldest * survival[last]


@inlined
def move_to(stock: int, setting: Setting, arrays: Arrays, aged: Floats, numbers: Floats) -> None:
    """One stock's 1+ numbers, from the aged whales that stay in it and those that join it."""
    ages, staying = setting.survival.shape[1], maximum(pointer(arrays.staying)[stock], 0.0)
    for sex in range(2):
        own, before = pointer(numbers[stock, sex]), pointer(aged[stock, sex])
        for age in range(1, ages):
            own[age] = staying * before[age]
        for route in range(len(setting.routes)):
            if setting.routes[route, 1] == stock:
                share, others = pointer(arrays.moving)[route], pointer(aged[setting.routes[route, 0], sex])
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


@kernel
def select_ages(setting: Setting, arrays: Arrays, places: Integers, selected: Floats) -> None:
    """The share of each age among the selected whales of a sex, in each sample's year and area."""
    for sample in range(len(places)):
        year, area = places[sample, 0], places[sample, 1]
        for link in range(len(setting.links)):
            stock, share = setting.links[link, 0], pointer(arrays.shares[year])[link]
            for sex in range(2 if setting.links[link, 1] == area else 0):
                numbers, total = (
                    pointer(arrays.numbers[setting.slots[year], stock, sex]),
                    pointer(selected[sample, sex]),
                )
                for age in range(1, selected.shape[2]):
                    total[age] += share * numbers[age] * selectivity_of(setting, arrays, stock, sex)[age]
        for sex in range(2):
            total, whole = pointer(selected[sample, sex]), spread(0.0)
            for age in range(1, selected.shape[2]):
                whole += total[age]
            each = 1.0 / maximum(whole, 1e-300)
            for age in range(1, selected.shape[2]):
                total[age] *= each
