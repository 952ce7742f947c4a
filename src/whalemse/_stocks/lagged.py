"""A stock of two sexes whose births fall with its size of the year before, as in the IWC's gray whale trials.

All whales aged 1 or more run the same risk of being caught, and have the same survival.
"""

from typing import Any, NamedTuple, Self

import numpy as np
from pydantic import model_validator

from whalemse._compiled import kernel
from whalemse._errors import require
from whalemse._observations import Floats
from whalemse._settings import Name, Positive, Section, Series, Whales, setting
from whalemse._stocks.equilibrium import compensation
from whalemse._stocks.population import Environment, Population

LEAST_BIRTH_RATE = 1e-6


class YearlyWhales(Series):
    whales: list[Whales]

    @model_validator(mode="after")
    def _once(self) -> Self:
        require({"each year must come once": len(set(self.year)) == len(self.year)})
        return self


class Immigration(Section):
    source: Name = setting(..., "The stock whose 1+ whales join this one, at the start of each year")
    whales: Whales = setting(..., "A year")
    per: Positive = setting(..., "For each so many whales in the source")
    pulses: YearlyWhales | None = setting(None, "In their place, in some past years")
    emigration_ends: bool = setting(False, "As many leave at K, and are lost; with this, only up to year 0")

    def bring(self, source: Population, target: Population) -> None:
        movers = source.numbers * (self.whales / self.per)
        movers[..., 0] = 0.0
        source.restock(source.numbers - movers)
        target.restock(target.numbers + movers)


class Life(NamedTuple):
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
        cls, capacity: Floats, survival: Floats, maturity_age: Floats, max_birth_rate: Floats, msyr: float, msyl: float
    ) -> "Life":
        """Calf survival follows from the most births of a very small stock, and MSYR. It may come out above 1."""
        kept = survival * (1 - msyr)
        at_k, at_msy = (yearlings_to_balance(own, maturity_age) for own in (survival, kept))
        slope = at_msy * (survival / (1 - kept) + (maturity_age - 1) / (1 - msyr))
        z = np.empty(len(capacity))
        _compensations(msyr * slope / (at_msy - at_k), float(msyl), z)
        resilience, ones = (at_msy / at_k - 1) / (1 - msyl**z), np.ones(len(capacity))
        birth_rate = max_birth_rate / (1 + resilience)
        return cls(capacity, survival, at_k / birth_rate, maturity_age, birth_rate, resilience, z, ones, ones)

    def losing(self, emigrants: Floats, oldest_age: int) -> "Life":
        """So many a year at K. The IWC's program spreads them over the 1+ stock and one more age."""
        staying = 1 - emigrants / (self.capacity * (1 + self.survival ** (oldest_age - 1) * (1 - self.survival)))
        return self._replace(staying=staying, calves_staying=staying)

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


@kernel
def _compensations(elasticities: Floats, msyl: float, found: Floats) -> None:
    for row in range(len(found)):
        found[row] = compensation(elasticities[row], msyl)


class Lagged:
    """Its numbers are by replicate, sex and age."""

    def __init__(self, numbers: Floats, year_before: Floats, life: Life, environment: Environment) -> None:
        """`year_before` is the 1+ stock then."""
        self.numbers, self._life, self._environment = numbers.copy(), life, environment
        ages = np.arange(numbers.shape[-1])
        self._maturity = ages >= life.maturity_age[:, None]
        survival = np.where(ages == 0, life.calf_survival[:, None], life.survival[:, None])
        self._survival = np.minimum(survival * np.exp(environment.mortality_relief), np.maximum(survival, 1.0))
        self._staying = np.where(ages == 0, life.calves_staying[:, None], life.staying[:, None])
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
        females, males = self.numbers[..., 1:].sum(axis=2).T
        return females, males

    def restock(self, numbers: Floats) -> None:
        self.numbers = numbers

    def advance(self, year: int, females: Floats, males: Floats) -> Floats:
        life, environment, there = self._life, self._environment, np.column_stack(self.selected())
        caught = np.minimum(np.column_stack([females, males]), there)
        left = (
            self.numbers
            * (self._survival ** np.reshape(environment.mortality(year + 1), (-1, 1)) * self._staying)[:, None]
        )
        left[..., 1:] *= 1 - (caught / np.maximum(there, 1e-300))[..., None]
        self.numbers[..., 1:] = left[..., :-1]
        self.numbers[..., -1] += left[..., -1]
        density = (self._censuses[0] / (life.capacity * environment.capacity(year + 1))) ** life.compensation
        rate = life.birth_rate * (1 + life.resilience * (1 - environment.crowding(year + 1) * density))
        self.numbers[..., 0] = (np.maximum(rate, LEAST_BIRTH_RATE) * self.mature / 2)[:, None]
        self.numbers *= np.reshape(environment.survivors(year + 1), (-1, 1, 1))
        self._censuses = self._censuses[1], self.one_plus
        return np.asarray(
            np.divide(caught.sum(axis=1), females + males, out=np.ones(len(left)), where=females + males > 0)
        )
