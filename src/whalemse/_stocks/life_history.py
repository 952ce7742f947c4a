"""A life history that is given by adult survival and the most births (IWC 2013, Annex E, Appendix 2, A.6 and A.7).

The survival of juveniles is what keeps the stock at K; or else it is given, and the births do so.
Maturity and recruitment are steps.
"""

import math
from dataclasses import replace
from typing import Annotated, Any, Self

import numpy as np
from pydantic import model_validator

from whalemse._compiled import inlined, kernel
from whalemse._errors import require
from whalemse._observations import Floats
from whalemse._settings import Section, setting
from whalemse._stocks.age_structured import RECRUITED, UNRECRUITED, AgeStructured, Biology, of_row, through_time
from whalemse._stocks.density import compiled_room, room
from whalemse._stocks.equilibrium import density_dependence, density_dependences, mature_per_calf, per_calf
from whalemse._stocks.population import (
    HIGHEST_SURVIVAL,
    Balance,
    Dynamics,
    Environment,
    Population,
    for_each,
    require_possible,
)
from whalemse._streams import Streams
from whalemse._unknowns import Limits, Number

_NO_YIELD_CURVE = "no stock of this life history has an MSYR of {:.4g} at an MSYL of {:.4g}. Raise msyl, or lower msyr."
_Survival = Annotated[Number, Limits(gt=0, lt=1)]


class LifeHistory(Section):
    oldest_age: int = setting(
        ..., "The age of the plus group, in years: the last age class, which holds all older whales too", ge=3, le=200
    )
    adult_survival: _Survival = setting(
        ..., "The share of the whales above transition_age that survives a year, from 0 to 1"
    )
    maturity_age: Annotated[Number, Limits(ge=1, le=200, in_steps=True)] = setting(
        ..., "The age at first calving, rounded to whole years"
    )
    transition_age: Annotated[Number, Limits(ge=0, le=200, in_steps=True)] = setting(
        0.0, "The last age that has the survival of juveniles, rounded to whole years"
    )
    max_pregnancy_rate: Annotated[Number, Limits(gt=0, le=2)] | None = setting(
        None, "The birth rate of a very small stock, in calves a year for each mature female"
    )
    juvenile_survival: _Survival | None = setting(
        None,
        "The share of the whales up to transition_age that survives a year, from 0 to 1, in place of "
        "max_pregnancy_rate",
    )
    calf_survival: _Survival | None = setting(
        None,
        "The share of calves that survives the first year, from 0 to 1, if it differs from a given juvenile_survival",
    )
    full_births_above: float = setting(
        1.0,
        "The share of the highest birth rate, from 0 to 1, above which a birth rate is taken to be the highest",
        gt=0,
        le=1,
    )
    recruitment_age: int = setting(1, "The youngest age that is hunted, in years", ge=1)

    @model_validator(mode="after")
    def _one_way_to_balance(self) -> Self:
        given = self.juvenile_survival is not None
        require(
            {
                "give either max_pregnancy_rate or juvenile_survival": given != (self.max_pregnancy_rate is not None),
                "calf_survival needs juvenile_survival": given or self.calf_survival is None,
            }
        )
        return self


def nearest_year(age: Any) -> Any:
    return np.floor(age + 0.5)


class LifeHistoryDynamics(Dynamics):
    """It has two sexes, and its K is that of the 1+ stock."""

    one_plus_per_unit = 1.0

    def __init__(self, life: LifeHistory, msyr: Any, msyl: Any) -> None:
        ages, self._msyr, self._msyl = np.arange(life.oldest_age + 1), msyr, msyl
        self._full_births_above = life.full_births_above
        numbers = life.adult_survival, nearest_year(life.maturity_age), nearest_year(life.transition_age)
        balancing: Any = life.max_pregnancy_rate if life.juvenile_survival is None else life.juvenile_survival
        calf_survival = balancing if life.calf_survival is None else life.calf_survival
        by_set = np.column_stack(np.broadcast_arrays(*numbers, balancing, msyr, msyl, calf_survival))
        self._adult_survival, self._maturity_age, self._transition_age = by_set.T[:3]
        self._maturity = (ages >= self._maturity_age[:, None]).astype(float)
        self._recruiting = (ages >= life.recruitment_age).astype(float)
        self._one_plus, self._juvenile = (ages >= 1).astype(float), ages <= self._transition_age[:, None]

        if life.juvenile_survival is None:
            found, self._survival = np.empty((len(by_set), 4)), np.empty(self._maturity.shape)
            _balance_each(by_set, self._maturity, self._one_plus, self._survival, found)
            self.juvenile_survival, self._fecundity, self._resilience, self._compensation = found.T.copy()
        else:
            self.juvenile_survival = by_set[:, 3]
            self._survival = np.where(self._juvenile, self.juvenile_survival[:, None], self._adult_survival[:, None])
            self._survival[:, 0] = by_set[:, -1]
            self._fecundity = 2 / (per_calf(self._survival) * self._maturity).sum(axis=1)
            found = density_dependences(self._survival, self._maturity, self._one_plus, None, msyr, msyl)
            self._resilience, self._compensation = found[:2]
        require_possible(~np.isnan(self._compensation), _NO_YIELD_CURVE, msyr, msyl)
        self.adult_advantage = self._adult_survival - self.juvenile_survival

        each_sex = per_calf(self._survival)
        self._each_sex = each_sex / each_sex[:, 1:].sum(axis=1, keepdims=True) / 2
        # At K, the mature females have just enough calves to replace the stock.
        self.mature_per_unit = 2 * self._each_sex[:, 0] / self._fecundity

    def unhunted(self, capacities: Floats) -> Floats:
        each_sex = capacities[:, None] * for_each(self._each_sex, capacities)
        numbers = np.empty((len(capacities), 2, 2, each_sex.shape[1]))
        numbers[:, :, RECRUITED] = (each_sex * self._recruiting)[:, None]
        numbers[:, :, UNRECRUITED] = (each_sex * (1 - self._recruiting))[:, None]
        return numbers

    def settled(self, one_plus: Floats, capacities: Floats) -> Floats:
        """Under a hunt of the recruited whales (A6.3). Far above K there is no such state."""
        numbers = np.full((len(capacities), 2, 2, len(self._recruiting)), np.nan)
        _stable_starts(self._biology(capacities, self._survival), np.ascontiguousarray(one_plus), numbers)
        if (missing := np.isnan(numbers[:, 0, 0, 0])).any():
            numbers[missing] = super().settled(one_plus, capacities)[missing]
        return numbers

    def population(self, numbers: Floats, capacities: Floats, environment: Environment, streams: Streams) -> Population:
        # As in the Annex, it is the survival of adults that makes up for events.
        adult = np.minimum(for_each(self._adult_survival, capacities) * environment.survival_factor, 1.0)
        adult = np.minimum(adult * math.exp(environment.mortality_relief), np.maximum(adult, HIGHEST_SURVIVAL))
        survival = np.where(for_each(self._juvenile, adult), for_each(self._survival, adult), adult[:, None])

        def density_at(msyr: Any) -> tuple[Floats, ...]:
            found = density_dependences(self._survival, self._maturity, self._one_plus, None, msyr, self._msyl)
            require_possible(~np.isnan(found[1]), _NO_YIELD_CURVE, msyr, self._msyl)
            return tuple(for_each(part, capacities) for part in found[:2])

        biology = through_time(self._biology(capacities, survival), environment, self._msyr, density_at)
        return AgeStructured(numbers, biology, replace(environment, full_births_above=self._full_births_above))

    def balance(self, kept: float) -> Balance:
        """The adult survival at which births and deaths balance at K, up to the highest."""
        if kept > 1:
            return super().balance(kept)
        # Calves are born just before an event, so to a stock that is that much above its average.
        births = self._fecundity * (1 + self._resilience * room(1 / kept, self._compensation))
        juveniles = self._survival[:, 0] * kept * (self.juvenile_survival * kept) ** self._transition_age
        adult_years = self._maturity_age - self._transition_age - 1
        low, high = self._adult_survival, np.maximum(self._adult_survival, HIGHEST_SURVIVAL)
        for _ in range(50):
            middle = (low + high) / 2
            mature = juveniles * (middle * kept) ** adult_years / (1 - middle * kept)
            enough = births * mature / 2 >= 1
            low, high = np.where(enough, low, middle), np.where(enough, middle, high)
        return Balance(high / self._adult_survival, high >= HIGHEST_SURVIVAL)

    def _biology(self, capacities: Floats, survival: Floats) -> Biology:
        return Biology(
            survival=for_each(survival, capacities),
            maturity=for_each(self._maturity, capacities),
            recruiting=for_each(self._recruiting[None], capacities),
            fecundity=for_each(self._fecundity, capacities),
            resilience=for_each(self._resilience, capacities),
            compensation=for_each(self._compensation, capacities),
            capacity=np.ascontiguousarray(capacities),
            tent_level=np.zeros(len(capacities)),
        )


@inlined
def balanced_at_capacity(
    survival: Floats,
    maturity: Floats,
    one_plus: Floats,
    transition_age: float,
    max_pregnancy_rate: float,
    msyr: float,
    msyl: float,
) -> tuple[float, float, float, float]:
    """The survival of juveniles, the pregnancy rate at K, A and z. It puts the first into `survival` too."""
    adult = survival[-1]
    resilience, compensation, _ = density_dependence(survival, maturity, one_plus, msyr, msyl, 1.0)
    fecundity = max_pregnancy_rate / (1 + resilience)
    # Each calf must leave 2 / b_K mature animals, half of them female.
    shortfall = 2 / fecundity / mature_per_calf(survival, maturity, one_plus, 0.0)[0]
    juvenile = adult * shortfall ** (1 / (transition_age + 1))
    for age in range(int(transition_age) + 1):
        survival[age] = juvenile
    return juvenile, fecundity, resilience, compensation


@kernel
def _balance_each(by_set: Floats, maturity: Floats, one_plus: Floats, survival: Floats, found: Floats) -> None:
    for row in range(len(by_set)):
        adult_survival, _, transition_age, max_pregnancy_rate, msyr, msyl, _ = by_set[row]
        for age in range(len(one_plus)):
            survival[row, age] = adult_survival
        found[row, 0], found[row, 1], found[row, 2], found[row, 3] = balanced_at_capacity(
            survival[row], maturity[row], one_plus, transition_age, max_pregnancy_rate, msyr, msyl
        )


@kernel
def _stable_starts(batch: Biology, one_plus: Floats, numbers: Floats) -> None:
    for row in range(len(numbers)):
        stable_start(of_row(batch, row, 1.0), one_plus[row], numbers[row])


@inlined
def stable_start(biology: Biology, one_plus: float, numbers: Floats) -> bool:
    """The age structure of A6.3, with the γ at which births balance at this size. Says whether there is one."""
    response = biology.resilience * compiled_room(one_plus / biology.capacity, biology.compensation, 1.0)
    wanted = 2 / (biology.fecundity * (1 + response))
    rate = 0.0
    for _ in range(100):
        mature, change = mature_per_calf(biology.survival, biology.maturity, biology.recruiting, rate)
        correction = math.log(mature / wanted) * mature / change
        rate -= correction
        if not (abs(correction) > 1e-14 and rate < 1):
            break
    if not rate < 1:
        return False
    number, total, last = 1.0, -1.0, len(biology.survival) - 1
    for age in range(last + 1):
        kept = biology.survival[age] * (1 - rate * biology.recruiting[age])
        numbers[0, RECRUITED, age] = number / (1 - kept) if age == last else number
        total += numbers[0, RECRUITED, age]
        number *= kept
    for age in range(last + 1):
        each_sex = numbers[0, RECRUITED, age] * one_plus / total / 2
        for sex in range(2):
            numbers[sex, RECRUITED, age] = each_sex * biology.recruiting[age]
            numbers[sex, UNRECRUITED, age] = each_sex * (1 - biology.recruiting[age])
    return True
