"""A stock of two sexes whose births fall with its size of the year before, as in the IWC's gray whale trials.

All whales aged 1 or more run the same risk of being caught, and have the same survival.
"""

import copy
from typing import Annotated, Any, NamedTuple, Self

import numpy as np
from pydantic import model_validator

from whalemse._compiled import inlined, kernel
from whalemse._errors import require
from whalemse._observations import Floats
from whalemse._settings import Name, Positive, Section, Series, Whales, setting
from whalemse._stocks.density import compiled_room, room
from whalemse._stocks.equilibrium import compensations
from whalemse._stocks.population import ByAge, Dynamics, Environment, Population, require_possible, unchanged
from whalemse._streams import Streams
from whalemse._unknowns import Limits, Number

LEAST_BIRTH_RATE = 1e-6


class YearlyWhales(Series):
    whales: list[Whales] = setting(..., "The number of whales in each year")

    @model_validator(mode="after")
    def _once(self) -> Self:
        require({"each year must come once": len(set(self.year)) == len(self.year)})
        return self


class Immigration(Section):
    source: Name = setting(
        ..., "The name of the stock whose whales aged 1 or more join this stock at the start of each year"
    )
    whales: Annotated[Number, Limits(ge=0, lt=1e12)] = setting(
        ..., "The number of whales that come each year for every `per` whales in the source stock"
    )
    per: Positive = setting(
        ..., "The size of the source stock, in whales aged 1 or more, at which `whales` come each year"
    )
    pulses: YearlyWhales | None = setting(
        None, "The whales that came in certain past calendar years, in place of the usual number"
    )
    emigration_ends: bool = setting(
        False,
        "Whether emigration stops in year 0. Otherwise a share of this stock always leaves and is lost, which "
        "balances the immigrants at K",
    )

    def pulse_in(self, calendar_year: int) -> float | None:
        pulses = self.pulses
        return pulses.whales[pulses.year.index(calendar_year)] if pulses and calendar_year in pulses.year else None

    def bring(self, source: Population, target: Population, pulse: float | None = None) -> None:
        share = self.whales / self.per if pulse is None else np.minimum(pulse / np.maximum(source.one_plus, 1e-300), 1)
        movers = (source.numbers.T * share).T
        movers[..., 0] = 0.0
        source.restock(source.numbers - movers)
        target.restock(target.numbers + movers)


class LaggedBiology(NamedTuple):
    """A value of each for every parameter set."""

    capacity: Any  # K of the 1+ stock
    survival: Any
    calf_survival: Any
    maturity_age: Any
    birth_rate: Any  # calves for each mature female, at K
    resilience: Any  # A
    compensation: Any  # z
    staying: Any  # the share of the 1+ whales that do not emigrate
    calves_staying: Any

    @classmethod
    def of(
        cls, capacity: Floats, survival: Floats, maturity_age: Floats, max_birth_rate: Floats, msyr: Any, msyl: Any
    ) -> "LaggedBiology":
        """Calf survival follows from the most births of a very small stock, and MSYR. It may come out above 1."""
        kept = survival * (1 - msyr)
        at_k, at_msy = (yearlings_to_balance(own, maturity_age) for own in (survival, kept))
        slope = at_msy * (survival / (1 - kept) + (maturity_age - 1) / (1 - msyr))
        z = compensations(msyr * slope / (at_msy - at_k), msyl)
        resilience, ones = (at_msy / at_k - 1) / room(msyl, z), np.ones(len(capacity))
        birth_rate = max_birth_rate / (1 + resilience)
        return cls(capacity, survival, at_k / birth_rate, maturity_age, birth_rate, resilience, z, ones, ones)

    def losing(self, emigrants: Floats, oldest_age: int) -> "LaggedBiology":
        """So many a year at K. The IWC's program spreads them over the 1+ stock and one more age."""
        staying = 1 - emigrants / (self.capacity * (1 + self.survival ** (oldest_age - 1) * (1 - self.survival)))
        return self._replace(staying=staying, calves_staying=staying)

    def by_set(self) -> Floats:
        """For kernels: by set, and then by field."""
        return np.column_stack(self)

    def mature_capacity(self) -> Floats:
        return np.asarray(self.capacity * self.survival ** (self.maturity_age - 1) / 2)

    def unhunted(self, oldest_age: int) -> Floats:
        """By set, sex and age."""
        each_sex = (self.capacity * (1 - self.survival) / 2)[:, None] * self.survival[:, None] ** np.arange(
            -1, oldest_age
        )
        each_sex[:, 0] *= self.survival / self.calf_survival
        each_sex[:, -1] /= 1 - self.survival
        return np.stack([each_sex, each_sex], axis=1)


def yearlings_to_balance(survival: Floats, maturity_age: Floats) -> Floats:
    """For each mature female, in a stock that neither grows nor shrinks."""
    return np.asarray(2 * (1 - survival) / survival ** (maturity_age - 1))


# The columns of `LaggedBiology.by_set`.
CAPACITY, SURVIVAL, CALF_SURVIVAL, MATURITY_AGE, BIRTH_RATE, RESILIENCE, COMPENSATION, STAYING, CALVES_STAYING = range(
    len(LaggedBiology._fields)
)


class LaggedDynamics(Dynamics):
    """Its K is that of the 1+ stock, and is a part of its biology."""

    one_plus_per_unit = 1.0

    def __init__(self, biology: LaggedBiology, oldest_age: int) -> None:
        require_possible(
            np.isfinite(biology.compensation) & (biology.staying > 0),
            "no density dependence gives the stock its MSYR and MSYL, or more than all of it would emigrate.",
        )
        self.biology, self._future, self.oldest_age = biology, biology, oldest_age
        self.mature_per_unit = biology.mature_capacity() / biology.capacity
        self.adult_advantage = biology.survival - biology.calf_survival

    def with_future(self, biology: LaggedBiology) -> Self:
        """Its populations then have another biology than the one that its state at K comes from."""
        other = copy.copy(self)
        other._future = biology
        return other

    def unhunted(self, capacities: Floats) -> Floats:
        return self.biology.unhunted(self.oldest_age)

    def settled(self, one_plus: Floats, capacities: Floats) -> Floats:
        numbers = np.empty((len(one_plus), 2, self.oldest_age + 1))
        _stable_starts(self.biology.by_set(), np.ascontiguousarray(one_plus), numbers)
        return numbers

    def population(self, numbers: Floats, capacities: Floats, environment: Environment, streams: Streams) -> Population:
        return Lagged(numbers, self._future, environment)


@kernel
def _stable_starts(biologies: Floats, one_plus: Floats, numbers: Floats) -> None:
    for row in range(len(numbers)):
        stable_start(biologies[row], one_plus[row], numbers[row])


@inlined
def stable_start(life: Floats, one_plus: float, numbers: Floats) -> None:
    """At the constant rate of catch that would hold the stock at this size."""
    response = life[RESILIENCE] * compiled_room(one_plus / life[CAPACITY], life[COMPENSATION], 1.0)
    yearlings = life[BIRTH_RATE] * life[CALF_SURVIVAL] * (1 + response)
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


@kernel
def _count(numbers: Floats, one_plus: Floats) -> None:
    """By sex and replicate."""
    for row in range(len(numbers)):
        for sex in range(2):
            one_plus[sex, row] = numbers[row, sex, 1:].sum()


@kernel
def _grow_older(numbers: Floats, kept: Floats, escaping: Floats) -> None:
    """`kept` is by replicate and age, and `escaping` the catch by replicate and sex. Calves are not caught."""
    last = numbers.shape[2] - 1
    for row in range(len(numbers)):
        for sex in range(2):
            own = numbers[row, sex]
            oldest = own[last] * kept[row, last] * escaping[row, sex]
            for age in range(last - 1, 0, -1):
                own[age + 1] = own[age] * kept[row, age] * escaping[row, sex]
            own[1] = own[0] * kept[row, 0]
            own[last] += oldest


class Lagged:
    """Its numbers are by replicate, sex and age."""

    def __init__(self, numbers: Floats, life: LaggedBiology, environment: Environment) -> None:
        self._life, self._environment = life, environment
        self.restock(numbers.copy())
        ages = np.arange(numbers.shape[-1])
        self._maturity = ages >= life.maturity_age[:, None]
        survival = np.where(ages == 0, life.calf_survival[:, None], life.survival[:, None])
        self._survival = np.minimum(survival * np.exp(environment.mortality_relief), np.maximum(survival, 1.0))
        self._staying = np.where(ages == 0, life.calves_staying[:, None], life.staying[:, None])
        self.recall(self.one_plus)

    def recall(self, year_before: Floats) -> None:
        """Give it its 1+ size of the year before, on which its next births depend."""
        self._censuses = year_before, self.one_plus

    @property
    def one_plus(self) -> Floats:
        return self.surveyed(1.0)

    @property
    def mature(self) -> Floats:
        return np.asarray((self.numbers[:, 0] * self._maturity).sum(axis=1))

    def surveyed(self, male_selectivity: float) -> Floats:
        females, males = self.selected()
        return females + male_selectivity * males

    def selected(self) -> tuple[Floats, Floats]:
        return self._one_plus[0], self._one_plus[1]

    def restock(self, numbers: Floats) -> None:
        self.numbers, self._one_plus = np.ascontiguousarray(numbers), np.empty((2, len(numbers)))
        _count(self.numbers, self._one_plus)

    def by_age(self) -> ByAge:
        hunted = np.broadcast_to(np.arange(self.numbers.shape[-1]).clip(max=1), self.numbers.shape).astype(float)
        return ByAge(self.numbers.copy(), hunted, self._survival * self._staying)

    def advance(self, year: int, females: Floats, males: Floats) -> Floats:
        life, environment, there = self._life, self._environment, np.column_stack(self.selected())
        caught = np.minimum(np.column_stack([females, males]), there)
        survival = self._survival
        if environment.mortality is not unchanged:
            survival = survival ** np.reshape(environment.mortality(year + 1), (-1, 1))
        _grow_older(self.numbers, survival * self._staying, 1 - caught / np.maximum(there, 1e-300))
        density = self._censuses[0] / (life.capacity * environment.capacity(year + 1))
        response = 1 + life.resilience * room(density, life.compensation, environment.crowding(year + 1))
        rate = life.birth_rate * environment.birth_rate(year + 1, response, 1 + life.resilience)
        self.numbers[..., 0] = (np.maximum(rate, LEAST_BIRTH_RATE) * self.mature / 2)[:, None]
        self.restock(self.numbers * np.reshape(environment.survivors(year + 1), (-1, 1, 1)))
        self._censuses = self._censuses[1], self.one_plus
        return np.asarray(
            np.divide(caught.sum(axis=1), females + males, out=np.ones(len(there)), where=females + males > 0)
        )
