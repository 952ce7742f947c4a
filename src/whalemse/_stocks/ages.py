"""A life history that is given, as in the RMP's single-stock trials and the IWC's control program MANTST."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, Self, TypeAlias

import numpy as np
from pydantic import model_validator
from scipy.special import expit

from whalemse._errors import require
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
from whalemse._stocks.equilibrium import density_dependences, per_calf
from whalemse._stocks.population import HIGHEST_SURVIVAL, Dynamics, Environment, Population, for_each, require_possible
from whalemse._streams import Streams
from whalemse._unknowns import Limits, Number

Component: TypeAlias = Literal["one_plus", "mature", "exploitable"]
SurvivalRate = Annotated[Number, Limits(gt=0, lt=1)]
Mortality = Annotated[Number, Limits(gt=0, le=1)]
_Age = Annotated[Number, Limits(gt=0, le=200)]
_Spread = Annotated[Number, Limits(ge=0, le=100)]


class Survival(Section):
    young: SurvivalRate = setting(..., "The share of the whales up to last_young_age that survives a year, from 0 to 1")
    old: SurvivalRate = setting(..., "The share of the whales above last_young_age that survives a year, from 0 to 1")
    last_young_age: int = setting(..., "The last age that has the survival of the young, in years", ge=0)


class Regulation(Section):
    depends_on: Component | None = setting(
        None,
        "The whales whose number drives density dependence, if not those of ages.component. The strength A and the "
        "exponent z of density dependence are solved to allow for it",
    )
    acts_on: Literal["births", "survival"] = setting(
        "births", "The rate that rises as the stock falls below K: that of births, or that of survival"
    )
    lagged: bool = setting(
        False, "Whether the number of calves follows the mothers and the size of the stock of the year before"
    )
    above_capacity: Literal["same", "exponential", "log-linear"] = setting(
        "same",
        'The form of the birth rate at a size d above K: the "same" as below, or one that never reaches 0: '
        '"exponential" is exp(A (1 - d^z)) times that at K, and "log-linear" exp(A z (1 - d)) times',
    )
    recruits_breed: bool = setting(
        False, "Whether whales mature when they are recruited, that is, become open to hunts, whatever maturity_age is"
    )
    msyr_per_one_plus: bool = setting(
        False,
        "Whether the maximum sustainable yield rate (MSYR) is the yield of the whales that are open to hunts, as a "
        "share of all whales aged 1 or more",
    )


class Ages(Section):
    sexes: Literal[1, 2] = setting(
        1,
        "The number of sexes that the model tells apart. With 2, the sex ratio of a hunt matters, and mature numbers "
        "are those of females",
    )
    component: Component = setting(
        "one_plus",
        "The whales that msyr, msyl and density dependence refer to: those aged 1 or more, the mature ones, or the "
        "exploitable ones, which are open to hunts",
    )
    msyr_component: Component | None = setting(
        None, "The whales that the maximum sustainable yield rate (MSYR) refers to, if not those of component"
    )
    births_depend_on: Literal["one_plus", "mature", "mature_females"] | None = setting(
        None,
        "The whales whose number drives the birth rate, if not those of component. The strength A and the exponent z "
        "of density dependence stay as solved for component",
    )
    yield_curve: Literal["pella-tomlinson", "tent"] = setting(
        "pella-tomlinson",
        'The shape of the sustainable yield against the size of the stock: "pella-tomlinson" is a smooth dome, and '
        '"tent" has a sharp peak at msyl',
    )
    oldest_age: int = setting(
        20,
        "The age of the plus group, in years: the last age class, which holds all older whales too. All whales are "
        "mature and open to hunts from the age before",
        ge=3,
        le=200,
    )
    mortality_at_4: Mortality = setting(0.04, "The instantaneous rate of natural mortality up to age 4, per year")
    mortality_at_20: Mortality = setting(
        0.07,
        "The instantaneous rate of natural mortality at age 20, per year. From age 4 on, the rate lies on a straight "
        "line through this",
    )
    maturity_age: _Age = setting(7.0, "The age at which half of the whales are mature, in years")
    maturity_spread: _Spread = setting(
        1.2, "The scale of the logistic curve on which maturity rises with age, in years; 0 makes it a step"
    )
    recruitment_age: _Age = setting(
        7.0, "The age at which half of the whales are recruited, that is, open to hunts, in years"
    )
    recruitment_spread: _Spread = setting(
        1.2,
        "The scale of the logistic curve on which whales become open to hunts with age, in years; 0 makes it a step",
    )
    youngest_mature: int | None = setting(None, "The youngest age at which a whale can be mature, in years", ge=1)
    survival: Survival | None = setting(
        None, "Yearly survival rates of young and of old whales, in place of mortality_at_4 and mortality_at_20"
    )
    regulation: Regulation | None = setting(
        None, "Less usual forms of density dependence, the way in which a stock's growth slows as it nears K"
    )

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
        """By age, which is the last axis. Where a setting has a value for each parameter set, those come first."""
        if rates := self.survival:
            young = np.arange(self.oldest_age + 1) <= rates.last_young_age
            return np.asarray(-np.log(np.where(young, _column(rates.young), _column(rates.old))))
        over_4, at_4 = (np.arange(self.oldest_age + 1) - 4).clip(0), _column(self.mortality_at_4)
        return np.asarray(at_4 + (_column(self.mortality_at_20) - at_4) * over_4 / 16)

    def ogive(self, middle: Any, spread: Any) -> Floats:
        above, spread = np.arange(self.oldest_age + 1) - _column(middle), _column(spread)
        shares = np.where(spread > 0, expit(above / np.maximum(spread, 1e-100)), above >= 0)
        shares[..., 0], shares[..., -2:] = 0.0, 1.0
        return shares


def _column(number: Any) -> Floats:
    return np.asarray(number, dtype=float)[..., None]


class AgeDynamics(Dynamics):
    """Its K is in mature whales."""

    def __init__(self, ages: Ages, msyr: Any, msyl: Any) -> None:
        self._ages, self._msyr, self._msyl = ages, msyr, msyl
        self._mortality, self._maturity, recruited = np.broadcast_arrays(
            ages.mortality(), ages.maturity(), ages.recruited()
        )
        self._recruiting = recruiting(recruited)

        numbers = per_calf(np.exp(-self._mortality))
        self._fecundity = 1 / (numbers * self._maturity).sum(axis=-1)
        # An unhunted stock with one mature animal.
        whales = _column(self._fecundity) * numbers
        self._pristine = np.empty((*numbers.shape[:-1], ages.sexes, 2, numbers.shape[-1]))
        self._pristine[..., RECRUITED, :] = (whales * recruited / ages.sexes)[..., None, :]
        self._pristine[..., UNRECRUITED, :] = (whales * (1 - recruited) / ages.sexes)[..., None, :]
        self.one_plus_per_unit, self.mature_per_unit = self._pristine[..., 1:].sum(axis=(-3, -2, -1)), 1 / ages.sexes
        self.density = self._density_dependence(msyr)  # A and z

    def unhunted(self, capacities: Floats) -> Floats:
        return np.asarray(capacities[:, None, None, None] * self._pristine)

    def population(self, numbers: Floats, capacities: Floats, environment: Environment, streams: Streams) -> Population:
        return AgeStructured(numbers, self.biology(capacities, environment), environment)

    def biology(self, capacities: Floats, environment: Environment) -> Callable[[int], Biology]:
        def by_age(values: Floats) -> Floats:
            return np.asarray(for_each(np.atleast_2d(values), capacities))

        component, per_unit = self._crowding()
        survival = by_age(np.exp(-(self._mortality - environment.mortality_relief)))
        highest = np.maximum(survival, HIGHEST_SURVIVAL)
        usual = Biology(
            survival=np.minimum(_column(environment.survival_factor) * survival, highest),
            maturity=by_age(self._maturity),
            recruiting=by_age(self._recruiting),
            fecundity=for_each(self._fecundity * self._ages.sexes, capacities),
            resilience=for_each(self.density[0], capacities),
            compensation=for_each(self.density[1], capacities),
            capacity=capacities * per_unit,
            tent_level=for_each(self._msyl if self._ages.yield_curve == "tent" else 0.0, capacities),
            component=component,
        )

        def density_at(msyr: Any) -> tuple[Floats, ...]:
            return tuple(for_each(part, capacities) for part in self._density_dependence(msyr))

        return through_time(usual, environment, self._msyr, density_at)

    def _crowding(self) -> tuple[int, Any]:
        """The component that density dependence acts on, and its K for each mature whale."""
        name = self._ages.births_depend_on or self._ages.component
        per_unit = {"one_plus": self.one_plus_per_unit, "mature": 1.0, "mature_females": self.mature_per_unit}
        return COMPONENTS[name], per_unit[name]

    def _density_dependence(self, msyr: Any) -> tuple[Any, Any]:
        ages, survival = self._ages, np.exp(-self._mortality)
        parts = {"mature": self._maturity, "one_plus": np.arange(ages.oldest_age + 1.0).clip(max=1.0)}
        hunted, counted = parts[ages.msyr_component or ages.component], ages.msyr_component and parts[ages.component]
        found = density_dependences(survival, self._maturity, hunted, counted, msyr, self._msyl)
        resilience, compensation, boost = found[:, 0] if found.shape[1] == 1 else found
        if ages.yield_curve == "tent":
            return boost, 1.0
        require_possible(
            ~np.isnan(compensation),
            "no Pella–Tomlinson stock has an MSYR of {:.4g} at an MSYL of {:.4g}. "
            'Raise msyl, or set yield_curve to "tent".',
            msyr,
            self._msyl,
        )
        return resilience, compensation
