"""A stock of two sexes whose catch is selected by age, as in the IWC's trials for North Atlantic fin whales.

Unlike recruitment, selectivity marks no whale: one that is spared in a year is like any other of its age in the next.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import expit

from whalemse._compiled import kernel
from whalemse._observations import Floats
from whalemse._settings import Section, setting
from whalemse._stocks.age_structured import COMPONENTS, Biology
from whalemse._stocks.ages import AgeDynamics, Ages
from whalemse._stocks.density import room, tent_room
from whalemse._stocks.population import ByAge, Environment, Population
from whalemse._streams import Streams
from whalemse._unknowns import PositiveOrUnknown, Values, value_of

_NONE_BEYOND = 10  # widths below the middle of the curve, as in the IWC's program
# Sums of the numbers, for females and then males; and last those that density dependence acts on.
_ONE_PLUS, _SELECTED, _MATURE, _COUNTED = 0, 2, 4, 6


class Selectivity(Section):
    female_age50: PositiveOrUnknown = setting(
        ..., "The age at which a female runs half the full risk of being caught, in years"
    )
    female_width: PositiveOrUnknown = setting(
        ..., "The scale of the logistic curve on which a female's risk of being caught rises with age, in years"
    )
    male_age50: PositiveOrUnknown = setting(
        ..., "The age at which a male runs half the full risk of being caught, in years"
    )
    male_width: PositiveOrUnknown = setting(
        ..., "The scale of the logistic curve on which a male's risk of being caught rises with age, in years"
    )
    peak_age: int | None = setting(
        None,
        "The age at which both sexes run the full risk of being caught, in years. The curves are scaled to reach 1 "
        "there",
        ge=1,
    )
    decline: float = setting(
        0.0,
        "The share by which the risk of being caught falls with each year of age above peak_age, from 0 to 1",
        ge=0,
        lt=1,
    )

    def by_age(self, oldest_age: int, values: Values) -> Floats:
        """By parameter set, sex and age."""
        settings = self.female_age50, self.male_age50, self.female_width, self.male_width
        numbers = (
            np.array(np.broadcast_arrays(*(value_of(own, values) for own in settings))).reshape(4, -1).T[..., None]
        )
        ages = np.arange(oldest_age + 1)
        widths_above = (ages - numbers[:, :2]) / numbers[:, 2:]
        shares = np.where(widths_above < -_NONE_BEYOND, 0.0, expit(widths_above))
        shares[..., 0], shares[..., -2:] = 0.0, 1.0
        if (peak := self.peak_age) is not None:
            shares[..., :peak] /= np.maximum(shares[..., peak, None], 1e-300)
            shares[..., peak:] = (1 - self.decline) ** (ages[peak:] - peak)
        return shares


def density_weights(biology: Biology) -> Floats:
    """By replicate, sex and age: how much a whale counts in the component that density dependence acts on."""
    maturity = biology.maturity
    if biology.component == COMPONENTS["one_plus"]:
        return np.tile(np.arange(maturity.shape[1], dtype=float).clip(max=1.0), (len(maturity), 2, 1))
    return np.stack([maturity, maturity * (biology.component == COMPONENTS["mature"])], axis=1)


class Selective:
    """Its numbers are by replicate, sex and age. A year is: catch, survival, ageing, events, movement, births."""

    def __init__(
        self, numbers: Floats, selectivity: Floats, biology: Callable[[int], Biology], environment: Environment
    ) -> None:
        self._selectivity = np.broadcast_to(selectivity, numbers.shape).copy()
        self._biology, self._environment = biology, environment
        self._maturity, self._weights = biology(0).maturity, density_weights(biology(0))
        self._is_a_tent = bool(biology(0).tent_level.any())
        self._last_year: int | None = None
        self.restock(numbers)

    @property
    def one_plus(self) -> Floats:
        return self.surveyed(1.0)

    @property
    def mature(self) -> Floats:
        return np.asarray(self._sums[_MATURE])

    def surveyed(self, male_selectivity: float) -> Floats:
        return np.asarray(self._sums[_ONE_PLUS] + male_selectivity * self._sums[_ONE_PLUS + 1])

    def selected(self) -> tuple[Floats, Floats]:
        return self._sums[_SELECTED], self._sums[_SELECTED + 1]

    def by_age(self) -> ByAge:
        return ByAge(self.numbers.copy(), self._selectivity, self._biology(0).survival)

    def advance(self, year: int, females: Floats, males: Floats) -> Floats:
        wanted, selected = np.array([females, males]), self._sums[_SELECTED : _SELECTED + 2]
        caught, survivors = np.minimum(wanted, selected), self._environment.survivors(year + 1) * np.ones(len(females))
        _grow_older(
            self.numbers,
            self._selectivity,
            caught / np.maximum(selected, 1e-300),
            self._biology(year).survival,
            survivors,
        )
        self._last_year = year
        self._count_and_breed()
        return np.asarray(
            np.divide(caught[0] + caught[1], females + males, out=np.ones(len(females)), where=females + males > 0)
        )

    def restock(self, numbers: Floats) -> None:
        """Calves are born where their mothers have moved to."""
        self.numbers = numbers.copy()
        self._count_and_breed()

    def _count_and_breed(self) -> None:
        self._sums = np.empty((_COUNTED + 1, len(self.numbers)))
        _count(self.numbers, self._selectivity, self._maturity, self._weights, self._sums)
        if (year := self._last_year) is None:
            return
        biology, environment = self._biology(year), self._environment
        density = self._sums[_COUNTED] / (biology.capacity * environment.capacity(year + 1))
        crowding = environment.crowding(year + 1)
        if self._is_a_tent:
            left = tent_room(density, biology.tent_level, crowding)
        else:
            left = room(density, biology.compensation, crowding)
        response = environment.birth_rate(year + 1, 1 + biology.resilience * left, 1 + biology.resilience)
        calves = self.mature * np.maximum(biology.fecundity * response, 0.0)
        self.numbers[..., 0] = calves[:, None] / 2


@kernel
def _grow_older(numbers: Floats, selectivity: Floats, rates: Floats, survival: Floats, survivors: Floats) -> None:
    last = numbers.shape[2] - 1
    for row in range(len(numbers)):
        for sex in range(2):
            own = numbers[row, sex]
            for age in range(last + 1):
                own[age] *= (1 - rates[sex, row] * selectivity[row, sex, age]) * survival[row, age] * survivors[row]
            own[last] += own[last - 1]
            for age in range(last - 1, 0, -1):
                own[age] = own[age - 1]


@kernel
def _count(numbers: Floats, selectivity: Floats, maturity: Floats, weights: Floats, sums: Floats) -> None:
    for row in range(len(numbers)):
        counted = 0.0
        for sex in range(2):
            one_plus = selected = mature = 0.0
            for age in range(1, numbers.shape[2]):
                whales = numbers[row, sex, age]
                one_plus, selected = one_plus + whales, selected + whales * selectivity[row, sex, age]
                mature, counted = mature + whales * maturity[row, age], counted + whales * weights[row, sex, age]
            sums[_ONE_PLUS + sex, row], sums[_SELECTED + sex, row], sums[_MATURE + sex, row] = (
                one_plus,
                selected,
                mature,
            )
        sums[_COUNTED, row] = counted


class SelectiveDynamics(AgeDynamics):
    def __init__(self, ages: Ages, msyr: Any, msyl: Any, selectivity: Selectivity) -> None:
        super().__init__(ages, msyr, msyl)
        self._selectivity = selectivity.by_age(ages.oldest_age, {})

    def unhunted(self, capacities: Floats) -> Floats:
        return np.asarray(super().unhunted(capacities).sum(axis=2))

    def population(self, numbers: Floats, capacities: Floats, environment: Environment, streams: Streams) -> Population:
        return Selective(numbers, self._selectivity, self.biology(capacities, environment), environment)
