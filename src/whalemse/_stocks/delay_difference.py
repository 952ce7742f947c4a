"""A stock that is followed from maturity, which whales reach a fixed time after birth: the RMP's first trial model."""

import math
from typing import Any, Literal

import numpy as np

from whalemse._observations import Floats
from whalemse._settings import Section, setting
from whalemse._stocks.population import Environment
from whalemse._streams import Streams

# Numbers are by replicate, then for one sex, by these two, and by years ago.
# The young are counted as those who will live to be mature, and the newest were born last year.
_MATURE, _YOUNG = 0, 1


class Delays(Section):
    maturity_age: int = setting(7, "At which whales start to breed, and to be hunted", ge=0, le=200)
    density_lag: int = setting(0, "Births follow the density of so many years before", ge=0, le=200)
    yield_curve: Literal["pella-tomlinson", "capped", "tent"] = setting(
        "pella-tomlinson", "With capped, the birth rate stops rising below MSYL"
    )


class DelayDynamics:
    mature_per_unit = 1.0

    def __init__(self, delays: Delays, msyr: Any, msyl: float, compensation: float, mortality: float) -> None:
        """`msyr` may be one for each replicate."""
        self.delays, self.msyr, self._msyl, self._compensation = delays, msyr, msyl, compensation
        self.survival = survival = math.exp(-mortality)
        years_ago = np.arange(max(delays.maturity_age, delays.density_lag + 1))
        growing = years_ago < delays.maturity_age
        self._pristine = np.array([[np.ones(len(years_ago)), (1 - survival) * growing]])
        self.alive = np.array([[years_ago == 0, growing * survival ** (years_ago - delays.maturity_age)]])
        self.one_plus_per_unit = float((self._pristine * self.alive).sum())

    def unhunted(self, capacities: Floats) -> Floats:
        return np.asarray(capacities[:, None, None, None] * self._pristine)

    def population(
        self, numbers: Floats, capacities: Floats, environment: Environment, streams: Streams
    ) -> "DelayDifference":
        return DelayDifference(numbers, capacities, self, environment)

    def surplus(self, density: Floats, crowding: Any = 1.0) -> Floats:
        """The share of the mature stock that can be taken each year, over MSYR."""
        level, z = self._msyl, self._compensation
        if self.delays.yield_curve == "tent":
            return np.asarray(level * (1 - crowding * density) / (1 - level) / np.maximum(density, level)).clip(max=1.0)
        if self.delays.yield_curve == "capped":
            density = np.maximum(density, level)
        return np.asarray((1 + 1 / z) * (1 - crowding * density**z))


class DelayDifference:
    def __init__(self, numbers: Floats, capacities: Floats, dynamics: DelayDynamics, environment: Environment) -> None:
        self._capacities, self._dynamics, self._environment = capacities, dynamics, environment
        relieved = dynamics.survival * math.exp(environment.mortality_relief)
        self._survival = np.minimum(relieved * environment.survival_factor, 1.0)
        self.restock(numbers)

    def restock(self, numbers: Floats) -> None:
        self.numbers = numbers.copy()

    @property
    def one_plus(self) -> Floats:
        return np.asarray((self.numbers * self._dynamics.alive).reshape(len(self.numbers), -1).sum(axis=1))

    @property
    def mature(self) -> Floats:
        return self.numbers[:, 0, _MATURE, 0].copy()

    def surveyed(self, male_selectivity: float) -> Floats:
        return (1 + male_selectivity) / 2 * self.one_plus

    def selected(self) -> tuple[Floats, Floats]:
        half = self.mature / 2
        return half, half

    def advance(self, year: int, females: Floats, males: Floats) -> Floats:
        dynamics, environment, mature, wanted = self._dynamics, self._environment, self.mature, females + males
        sizes, young = self.numbers[:, 0, _MATURE], self.numbers[:, 0, _YOUNG]
        age, lag, survival = dynamics.delays.maturity_age, dynamics.delays.density_lag, dynamics.survival
        density = sizes[:, lag] / (self._capacities * environment.capacity(year - lag))
        msyr = np.resize(environment.msyr(year, dynamics.msyr), len(mature))
        rate = 1 - survival + survival * msyr * dynamics.surplus(density, environment.crowding(year + 1))
        growing = np.column_stack([mature * np.maximum(rate, 0.0), young[:, :age]])
        # The young are counted net of their usual mortality, so only what departs from it applies to them.
        spared = environment.survivors(year + 1) * self._survival ** environment.mortality(year) / survival
        sizes[:, 1:] = sizes[:, :-1]
        sizes[:, 0] = (survival * np.maximum(mature - wanted, 0.0) + growing[:, age]) * spared
        young[:, :age] = (growing[:, :age].T * spared).T
        return np.asarray(np.divide(mature, wanted, out=np.ones(len(wanted)), where=wanted > mature))
