"""A life history that is given, as in the RMP's single-stock trials and the IWC's control program MANTST."""

import math
from collections.abc import Callable
from typing import Any, Literal, Self, TypeAlias

import numpy as np
from pydantic import model_validator
from scipy.special import expit

from whalemse._errors import InputError, require
from whalemse._observations import Floats
from whalemse._settings import Section, setting
from whalemse._stocks.age_structured import (
    COMPONENTS,
    RECRUITED,
    UNRECRUITED,
    AgeStructured,
    Biology,
    recruiting,
    through_time,
)
from whalemse._stocks.equilibrium import density_dependence, hunted_share_effect, per_calf
from whalemse._stocks.population import HIGHEST_SURVIVAL, Environment, Population
from whalemse._streams import Streams

Component: TypeAlias = Literal["one_plus", "mature", "exploitable"]


class Survival(Section):
    young: float = setting(..., "The share of the young that survives a year", gt=0, lt=1)
    old: float = setting(..., "And of the others", gt=0, lt=1)
    last_young_age: int = setting(..., "", ge=0)


class Regulation(Section):
    depends_on: Component | None = setting(
        None, "The density that matters, if not that of component. A and z allow for it"
    )
    acts_on: Literal["births", "survival"] = setting("births", "What rises as the stock falls")
    lagged: bool = setting(False, "Calves follow the mothers and the density of the year before")
    above_capacity: Literal["same", "exponential", "log-linear"] = setting(
        "same", "Births above K. The others never reach 0: exp(A (1 - d^z)), and exp(A z (1 - d))"
    )
    recruits_breed: bool = setting(False, "Whales mature when they are recruited, whatever maturity_age is")
    msyr_per_one_plus: bool = setting(False, "MSYR is the yield of the exploitable whales, over the 1+ stock")


class Ages(Section):
    sexes: Literal[1, 2] = setting(1, "With 2, the sex ratio of a hunt matters, and mature numbers are females")
    component: Component = setting("one_plus", "What MSYR, MSYL and density dependence refer to")
    msyr_component: Component | None = setting(None, "What MSYR refers to, if that is another")
    births_depend_on: Literal["one_plus", "mature", "mature_females"] | None = setting(
        None, "What density dependence acts on, if that is another. A and z stay those of component"
    )
    yield_curve: Literal["pella-tomlinson", "tent"] = setting("pella-tomlinson", "The shape of density dependence")
    oldest_age: int = setting(20, "The plus group; all are mature and recruited from the age before", ge=3, le=200)
    mortality_at_4: float = setting(0.04, "Natural mortality up to age 4", gt=0, le=1)
    mortality_at_20: float = setting(0.07, "Natural mortality at age 20, on a straight line from age 4", gt=0, le=1)
    maturity_age: float = setting(7.0, "The age at which half are mature", gt=0, le=200)
    maturity_spread: float = setting(1.2, "The scale of that logistic curve, in years; 0 makes it a step", ge=0, le=100)
    recruitment_age: float = setting(7.0, "The age at which half are open to hunts", gt=0, le=200)
    recruitment_spread: float = setting(
        1.2, "The scale of that logistic curve, in years; 0 makes it a step", ge=0, le=100
    )
    youngest_mature: int | None = setting(None, "No whale below this age is mature", ge=1)
    survival: Survival | None = setting(None, "Two rates, in place of the two mortalities")
    regulation: Regulation | None = setting(None, "Other forms of density dependence")

    @model_validator(mode="after")
    def _possible(self) -> Self:
        require(
            {
                'births_depend_on = "mature_females" needs sexes = 2': self.births_depend_on != "mature_females"
                or self.sexes == 2,
                "a tent-shaped yield curve can have no msyr_component": self.yield_curve != "tent"
                or not self.msyr_component,
                "a tent-shaped yield curve can have no regulation, and no exploitable component": self.yield_curve
                != "tent"
                or not self.regulated,
                "youngest_mature must be below oldest_age": (self.youngest_mature or 0) < self.oldest_age,
            }
        )
        return self

    @property
    def regulated(self) -> bool:
        """Whether it needs more than the usual density dependence."""
        return bool(self.regulation) or "exploitable" in (self.component, self.msyr_component)

    def maturity(self) -> Floats:
        if self.regulation and self.regulation.recruits_breed:
            return self.recruited()
        old_enough = np.arange(self.oldest_age + 1) >= (self.youngest_mature or 0)
        return np.asarray(self.ogive(self.maturity_age, self.maturity_spread) * old_enough)

    def recruited(self) -> Floats:
        """The shares by age, in an unhunted stock."""
        return self.ogive(self.recruitment_age, self.recruitment_spread)

    def mortality(self) -> Floats:
        if rates := self.survival:
            young = np.arange(self.oldest_age + 1) <= rates.last_young_age
            return np.asarray(-np.log(np.where(young, rates.young, rates.old)))
        over_4 = (np.arange(self.oldest_age + 1) - 4).clip(0)
        return np.asarray(self.mortality_at_4 + (self.mortality_at_20 - self.mortality_at_4) * over_4 / 16)

    def ogive(self, middle: float, spread: float) -> Floats:
        ages = np.arange(self.oldest_age + 1)
        shares = np.asarray(expit((ages - middle) / spread) if spread else ages >= middle, dtype=float)
        shares[0], shares[-2:] = 0.0, 1.0
        return shares


class AgeDynamics:
    def __init__(self, ages: Ages, msyr: Any, msyl: float) -> None:
        self._ages, self._msyr, self._msyl, self._mortality = ages, msyr, msyl, ages.mortality()
        self._maturity, recruited = ages.maturity(), ages.recruited()
        self._recruiting = recruiting(recruited)

        numbers = per_calf(np.exp(-self._mortality))
        self._fecundity = 1 / (numbers * self._maturity).sum()
        # An unhunted stock with one mature animal.
        self._pristine = np.empty((ages.sexes, 2, len(numbers)))
        self._pristine[:, RECRUITED] = self._fecundity * numbers * recruited / ages.sexes
        self._pristine[:, UNRECRUITED] = self._fecundity * numbers * (1 - recruited) / ages.sexes
        self.one_plus_per_unit, self.mature_per_unit = float(self._pristine[..., 1:].sum()), 1 / ages.sexes
        self.density = self._density_dependence(msyr)  # A and z

    def unhunted(self, capacities: Floats) -> Floats:
        return np.asarray(capacities[:, None, None, None] * self._pristine)

    def population(self, numbers: Floats, capacities: Floats, environment: Environment, streams: Streams) -> Population:
        return AgeStructured(numbers, self.biology(capacities, environment), environment)

    def biology(self, capacities: Floats, environment: Environment) -> Callable[[int], Biology]:
        ones, (component, per_unit) = np.ones(len(capacities)), self._crowding()
        survival = np.exp(-(self._mortality - environment.mortality_relief))
        highest = np.maximum(survival, HIGHEST_SURVIVAL)
        own = Biology(
            survival=np.minimum(np.outer(ones * environment.survival_factor, survival), highest),
            maturity=np.outer(ones, self._maturity),
            recruiting=self._recruiting,
            fecundity=ones * self._fecundity * self._ages.sexes,
            resilience=np.resize(self.density[0], len(ones)),
            compensation=np.resize(self.density[1], len(ones)),
            capacity=capacities * per_unit,
            tent_level=float(self._msyl) if self._ages.yield_curve == "tent" else 0.0,
            component=component,
        )

        def density_at(msyr: Any) -> tuple[Floats, ...]:
            return tuple(np.resize(part, len(ones)) for part in self._density_dependence(msyr))

        return through_time(own, environment, self._msyr, density_at)

    def _crowding(self) -> tuple[int, float]:
        """The component that density dependence acts on, and its K for each mature whale."""
        name = self._ages.births_depend_on or self._ages.component
        per_unit = {"one_plus": self.one_plus_per_unit, "mature": 1.0, "mature_females": self.mature_per_unit}
        return COMPONENTS[name], per_unit[name]

    def _density_dependence(self, msyr: Any) -> tuple[Any, Any]:
        ages, survival = self._ages, np.exp(-self._mortality)
        parts = {"mature": self._maturity, "one_plus": np.arange(len(survival), dtype=float).clip(max=1.0)}
        hunted, effect = parts[ages.msyr_component or ages.component], 1.0
        if ages.msyr_component:
            effect = hunted_share_effect(survival, hunted, parts[ages.component], float(msyr))
        resilience, compensation, boost = density_dependence(
            survival, self._maturity, hunted, float(msyr), float(self._msyl), effect
        )
        if ages.yield_curve == "tent":
            return boost, 1.0
        if math.isnan(compensation):
            raise InputError(
                f"no Pella–Tomlinson stock has an MSYR of {msyr} at an MSYL of {self._msyl}. "
                'Raise msyl, or set yield_curve to "tent".'
            )
        return resilience, compensation
