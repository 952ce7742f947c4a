"""Sampled stocks through the past: `Lagged` with its immigration, compiled, for one parameter set at a time.

Sources come before the stocks that they feed, so the first few stocks can be run without the rest.
"""

import math
from typing import NamedTuple

import numpy as np

from whalemse._compiled import inlined, kernel, routine
from whalemse._observations import Flags, Floats, Integers
from whalemse._stocks.lagged import LEAST_BIRTH_RATE, Life

CAPACITY, SURVIVAL, CALF_SURVIVAL, MATURITY_AGE, BIRTH_RATE, RESILIENCE, COMPENSATION, STAYING, CALVES_STAYING = range(
    len(Life._fields)
)
_TOLERANCE = 1e-5  # of the size in the year of its prior


class Course(NamedTuple):
    """What is the same for all parameter sets."""

    removals: Floats  # by year, stock and sex
    sources: Integers  # by stock; −1 for none
    rates: Floats  # by stock: the share of its source that joins it
    pulses: Floats  # by year and stock: whales in place of that share, or NaN
    die_offs: Flags  # by year and stock: whether one strikes at its end
    prior_years: Integers  # by stock, from the start: of the size that is given in place of the first


class Sets(NamedTuple):
    """By set and stock."""

    lives: Floats  # and then the fields of Life
    sizes: Floats  # in the year of the prior. The kernel puts the initial ones in their place.
    die_off_survival: Floats


class Histories(NamedTuple):
    possible: Flags  # by set: whether it has a start, and gave all the catches
    initial: Floats  # by set and stock
    one_plus: Floats  # by set, year, stock and sex
    numbers: Floats  # in year 0, by set, stock, sex and age


def histories(course: Course, sets: Sets, wanted: Flags, oldest_age: int | None) -> Histories:
    """Of the `wanted` sets. Without an `oldest_age`, the mature ages are lumped: that is as exact, and quicker."""
    count, stocks = sets.sizes.shape
    ages = (oldest_age or max(int(sets.lives[..., MATURITY_AGE].max()), 2)) + 1
    found = Histories(
        wanted.copy(),
        sets.sizes.copy(),
        np.zeros((count, len(course.removals) + 1, stocks, 2)),
        np.zeros((count, stocks, 2, ages)),
    )
    _histories(course, sets._replace(sizes=found.initial), found.possible, found.one_plus, found.numbers)
    return found


@kernel
def _histories(course: Course, sets: Sets, possible: Flags, one_plus: Floats, numbers: Floats) -> None:
    for row in range(len(possible)):
        lives, sizes, spared = sets.lives[row], sets.sizes[row], sets.die_off_survival[row]
        for stock in range(len(sizes)):
            if possible[row] and course.prior_years[stock] > 0:
                possible[row] = _solve_start(course, lives, sizes, spared, stock, numbers[row], one_plus[row])
        if possible[row]:
            possible[row] = _project(
                course, lives, sizes, spared, len(sizes), len(course.removals), numbers[row], one_plus[row]
            )


@inlined
def _solve_start(
    course: Course, lives: Floats, sizes: Floats, spared: Floats, stock: int, numbers: Floats, one_plus: Floats
) -> bool:
    """The initial size that leads to the given one, by secants within a bracket. Says whether there is one."""
    year, target, least, most = (
        course.prior_years[stock],
        sizes[stock],
        1e-6 * lives[stock, CAPACITY],
        lives[stock, CAPACITY],
    )
    low, high, guess, previous, previous_miss = -math.inf, math.inf, min(target, most) / 4, math.nan, math.nan
    for _ in range(60):
        sizes[stock] = guess
        alive = _project(course, lives, sizes, spared, stock + 1, year, numbers, one_plus)
        miss = (one_plus[year, stock, 0] + one_plus[year, stock, 1]) / target - 1
        if abs(miss) < _TOLERANCE:
            return alive
        if guess == (least if miss > 0 else most):
            return False
        low, high = (low, guess) if miss > 0 else (guess, high)
        slope = (miss - previous_miss) / (guess - previous) if previous == previous else (1 + miss) / guess
        previous, previous_miss, guess = guess, miss, min(max(guess - miss / slope, least), most)
        if not low < guess < high:
            guess = (max(low, least) + min(high, most)) / 2
    return False


@routine
def _project(
    course: Course,
    lives: Floats,
    initial: Floats,
    spared: Floats,
    stocks: int,
    years: int,
    numbers: Floats,
    one_plus: Floats,
) -> bool:
    """The first so many stocks, for so many years. Says whether they gave all the catches."""
    alive = True
    for stock in range(stocks):
        stable_start(lives[stock], initial[stock], numbers[stock])
        one_plus[0, stock, 0] = one_plus[0, stock, 1] = initial[stock] / 2
    for year in range(years):
        for stock in range(len(lives)):
            source = course.sources[stock]
            if 0 <= source < stocks:
                pulse, there = course.pulses[year, stock], one_plus[year, source, 0] + one_plus[year, source, 1]
                move(numbers[source], numbers[stock], min(pulse / there, 1.0) if pulse >= 0 else course.rates[stock])
        for stock in range(stocks):
            life, before = lives[stock], one_plus[max(year - 1, 0), stock]
            room = 1 - ((before[0] + before[1]) / life[CAPACITY]) ** life[COMPENSATION]
            survivors = spared[stock] if course.die_offs[year, stock] else 1.0
            alive &= year_on(
                numbers[stock], life, course.removals[year, stock], room, survivors, one_plus[year + 1, stock]
            )
    return alive


@inlined
def stable_start(life: Floats, one_plus: float, numbers: Floats) -> None:
    """At the constant rate of catch that would hold the stock at this size."""
    room = 1 - (one_plus / life[CAPACITY]) ** life[COMPENSATION]
    yearlings = life[BIRTH_RATE] * life[CALF_SURVIVAL] * (1 + life[RESILIENCE] * room)
    kept, young_years, last = life[SURVIVAL], int(life[MATURITY_AGE]) - 1, numbers.shape[1] - 1
    for _ in range(50):  # Newton's method, on a convex function.
        mature = yearlings * kept**young_years
        correction = (mature - 2 * (1 - kept)) / (young_years * mature / kept + 2)
        kept -= correction
        if abs(correction) < 1e-13:
            break
    number = one_plus * (1 - kept) / 2
    numbers[0, 0] = numbers[1, 0] = number / life[CALF_SURVIVAL]
    for age in range(1, last + 1):
        numbers[0, age] = numbers[1, age] = number / (1 - kept) if age == last else number
        number *= kept


@inlined
def move(source: Floats, target: Floats, share: float) -> None:
    for sex in range(2):
        for age in range(1, source.shape[1]):
            movers = share * source[sex, age]
            source[sex, age] -= movers
            target[sex, age] += movers


@inlined
def year_on(numbers: Floats, life: Floats, removals: Floats, room: float, survivors: float, one_plus: Floats) -> bool:
    """One stock's catch, survival and births. Fills in its new size by sex, and says whether it gave the catch."""
    last, enough = numbers.shape[1] - 1, True
    for sex in range(2):
        own, there = numbers[sex], 0.0
        for age in range(1, last + 1):
            there += own[age]
        enough &= there > removals[sex]
        kept = (
            (1 - removals[sex] / there if there > removals[sex] else 0.0) * life[SURVIVAL] * life[STAYING] * survivors
        )
        own[last] = (own[last] + own[last - 1]) * kept
        for age in range(last - 1, 1, -1):
            own[age] = own[age - 1] * kept
        own[1] = own[0] * life[CALF_SURVIVAL] * life[CALVES_STAYING] * survivors
        one_plus[sex] = there * kept + own[1]
    mothers = 0.0
    for age in range(int(life[MATURITY_AGE]), last + 1):
        mothers += numbers[0, age]
    numbers[0, 0] = numbers[1, 0] = (
        mothers / 2 * max(life[BIRTH_RATE] * (1 + life[RESILIENCE] * room), LEAST_BIRTH_RATE)
    )
    return enough
