"""A stock: a breeding population, with its dynamics, its whereabouts, and what happens to it."""

from collections import defaultdict
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Discriminator, Tag, model_validator

from whalemse._errors import InputError, require
from whalemse._settings import Name, Rates, Section, Shares, section, setting
from whalemse._stocks.ages import AgeDynamics, Ages, Mortality
from whalemse._stocks.aggregated import AggregatedDynamics, growth_rate
from whalemse._stocks.changes import Changes
from whalemse._stocks.delay_difference import DelayDynamics, Delays
from whalemse._stocks.equilibrium import compensations
from whalemse._stocks.events import Events
from whalemse._stocks.lagged import Immigration
from whalemse._stocks.life_history import LifeHistory, LifeHistoryDynamics
from whalemse._stocks.mixing import Mixing, Shift, shares_in
from whalemse._stocks.population import Dynamics, Environment, Influence, require_possible
from whalemse._stocks.recovery import Recovery
from whalemse._stocks.regulated import RegulatedDynamics
from whalemse._stocks.selective import SelectiveDynamics, Selectivity
from whalemse._stocks.stable import Stable
from whalemse._stocks.variation import Variation
from whalemse._streams import Streams
from whalemse._unknowns import Limits, Number, ShareOrUnknown, Values, uses_in, value_of, with_values

GrowthRate = Annotated[
    Annotated[Number, Limits(ge=-0.2, le=0.2), Tag("[one]")] | Annotated[Rates, Tag("[range]")],
    Discriminator(lambda value: "[range]" if isinstance(value, list) else "[one]"),
]
_LOWEST_MSYL_FOR_BIRTHS = 0.45
_BIOLOGY = ("msyr", "msyl", "growth_rate", "compensation", "mortality", "ages", "life_history", "delays")


class Stock(Section):
    model: Literal["age-structured", "aggregated", "delay-difference"] = setting(
        "age-structured",
        'The population model: "age-structured" follows each age, "aggregated" follows only the total and is the '
        'quickest, and "delay-difference" follows the mature whales and the young that will join them',
    )
    msyr: Annotated[Number, Limits(ge=1e-4, le=0.2)] | None = setting(
        None,
        "The maximum sustainable yield rate (MSYR): the largest yearly catch that can go on for ever, as a share of "
        "the stock that gives it. 0.01 is 1% a year",
    )
    msyl: Annotated[Number, Limits(ge=0.1, le=0.95)] = setting(
        0.6,
        "The maximum sustainable yield level (MSYL): the size of the stock at which the sustainable catch is "
        "greatest, as a share of K",
    )
    growth_rate: GrowthRate | None = setting(
        None,
        "R_max, the growth of a very small stock, as a share a year; or a range from which each replicate draws it "
        "evenly. An aggregated stock can have it in place of msyr",
    )
    compensation: Annotated[Number, Limits(ge=0.1, le=4)] | None = setting(
        None,
        "The exponent z in the factor 1 - (N/K)^z, by which growth slows as the stock N nears K. An aggregated stock "
        "can have it in place of msyl",
    )
    grows_after_catch: bool = setting(
        False,
        "Whether an aggregated stock grows after the year's catch, so that only the whales that hunts leave breed",
    )
    mortality: Mortality = setting(
        0.05,
        "The instantaneous rate of natural mortality of a stock without ages, per year. In an aggregated stock it "
        "matters only where it or births vary, and to tags",
    )
    areas: Mixing = setting(
        ...,
        "The share of the stock's whales in each area, from 0 to 1. The shares sum to 1, and can hold an unknown, as "
        'in "0.9 * (1 - g)". By default, all are in an area that has the name of the stock',
    )
    final_areas: Shares | None = setting(
        None,
        "The shares of the stock in each area, from 0 to 1, that `areas` moves to in a straight line from "
        "changes.start to changes.until",
    )
    visits: dict[Name, ShareOrUnknown] = setting(
        {},
        "The share of the stock's whales, from 0 to 1, that is in each of some other areas in other seasons. These "
        "shares need not sum to 1",
    )
    shifts: list[Shift] = setting(
        [],
        "Moves of the stock's shares among areas, in place of final_areas, for a stock that moves several times or "
        "before year 0",
        max_length=100,
    )
    random_stream: Name | None = setting(
        None,
        "The name of the stock's stream of random numbers; by default the stock's name. Stocks with the same one "
        "meet the same luck",
    )
    provisional: bool = setting(
        False, "Whether the results are marked as resting on values for this stock that are not agreed"
    )
    ages: Ages | None = setting(
        None,
        "The life history of an age-structured stock, given by its natural mortality and its curves of maturity and "
        "recruitment",
    )
    life_history: LifeHistory | None = setting(
        None,
        "The life history of an age-structured stock, given by its adult survival and its births, in place of ages",
    )
    delays: Delays | None = setting(None, "The time lags and the yield curve of a delay-difference stock")
    selectivity: Selectivity | None = setting(
        None,
        "The risk of being caught by age and sex, in all catches from the stock, in place of the curve of "
        "recruitment in ages",
    )
    immigration: Immigration | None = setting(
        None, "Whales that join this stock each year from another. Both stocks must have the table `sampled`"
    )
    safe_above: float | None = setting(
        None,
        "The size at or above which the stock counts as safe, as a share of K. `select` then does not ask that it "
        "grows",
        gt=0,
        le=1,
    )
    recovery: Recovery | None = setting(
        None, "A size that the stock is to recover to, and how much a hunt may delay that"
    )

    # The influences on a stock, in the order in which they act.
    changes: Changes = section(
        Changes, "Changes over time in the stock's K, natural mortality and maximum sustainable yield rate (MSYR)"
    )
    events: Events = section(
        Events, "Episodic events, such as mass deaths, each of which kills a share of the stock at once"
    )
    variation: Variation = section(
        Variation, "Random variation of the environment, which makes some years better for the stock than others"
    )

    @model_validator(mode="after")
    def _one_biology(self) -> Self:
        aggregated = self.model == "aggregated"
        for key in ("growth_rate", "compensation", "grows_after_catch"):
            require(
                {
                    f'{key} needs model = "aggregated"': aggregated
                    or getattr(self, key) is None
                    or getattr(self, key) is False
                }
            )
        homes = {*self.areas, *(self.final_areas or ()), *(area for shift in self.shifts for area in shift.areas)}
        given_ages = self.ages if self.ages and not any(uses_in(self.ages)) else None
        require(
            {
                "give either msyr or growth_rate": self.draws_msyr or (self.msyr is None) != (self.growth_rate is None),
                'ages needs model = "age-structured"': self.model == "age-structured" or not self.ages,
                'life_history needs model = "age-structured"': self.model == "age-structured" or not self.life_history,
                "give ages or life_history, not both": not (self.ages and self.life_history),
                'delays needs model = "delay-difference"': self.model == "delay-difference" or not self.delays,
                "natural mortality, less events.mortality_relief, must be above 0 at every age": not given_ages
                or bool(given_ages.mortality().min() > self.events.mortality_relief),
                f"variation in births needs an MSYL of at least {_LOWEST_MSYL_FOR_BIRTHS}, or else the birth rate may "
                "have no highest value": not (
                    self.varies_births and (self.level_of_msy or 1) < _LOWEST_MSYL_FOR_BIRTHS
                ),
                "give final_areas or shifts, not both": not (self.final_areas and self.shifts),
                "an area of visits cannot be one of its areas too": not self.visits.keys() & homes,
                "each shift must end before the next starts": all(a.until <= b.start for a, b in pairwise(self.shifts)),
            }
        )
        if (selectivity := self.selectivity) is not None:
            require(
                {
                    "selectivity needs an age-structured stock with ages.sexes = 2": bool(
                        self.ages and self.ages.sexes == 2
                    )
                }
            )
            require(
                {
                    "selectivity needs the usual density dependence, with no ages.regulation, and one msyr": not (
                        self.ages or Ages()
                    ).regulated
                    and not self.draws_msyr,
                    "selectivity.decline needs a peak_age": bool(selectivity.peak_age or not selectivity.decline),
                    "selectivity.peak_age must be below ages.oldest_age": (selectivity.peak_age or 0)
                    < (self.ages or Ages()).oldest_age,
                }
            )
        return self

    @property
    def has_unknown_biology(self) -> bool:
        return any(use.key[0] in _BIOLOGY for use in uses_in(self))

    @property
    def plus_group(self) -> int:
        """Its age, in a stock with ages."""
        return (self.life_history or self.ages or Ages()).oldest_age

    @property
    def has_sexes(self) -> bool:
        return self.model == "age-structured" and (self.ages is None or self.ages.sexes == 2)

    @property
    def marks_recruits(self) -> bool:
        """Whether its numbers at age tell the whales that are open to hunts from the others."""
        return not self.selectivity

    @property
    def meets_chance(self) -> bool:
        return bool(self.events.chance or self.events.count or self.variation.sd)

    @property
    def varies_births(self) -> bool:
        return bool(self.variation.sd) and self.variation.acts_on == "births"

    @property
    def steady(self) -> bool:
        """Whether nothing acts on it."""
        changes, events = self.changes, self.events
        changing = changes.moves_capacity or changes.moves_msyr or changes.final_mortality != 1
        return not (changing or self.meets_chance or events.every or events.mortality_relief)

    @property
    def level_of_msy(self) -> Any:
        """MSYL, which a given compensation settles. It is None while it is unknown."""
        if isinstance(self.msyl if self.compensation is None else self.compensation, str):
            return None
        return self.msyl if (z := self.compensation) is None else (1 + z) ** (-1 / z)

    @property
    def part_of_msyl(self) -> str:
        """The whales that MSYL is a share of the K of: one_plus, mature or exploitable."""
        return "mature" if self.model == "delay-difference" else self.ages.component if self.ages else "one_plus"

    @property
    def draws_msyr(self) -> bool:
        return False

    def dynamics(self, values: Values | None = None, msyr: Any = None, stable: type[Stable] = Stable) -> Dynamics:
        """`values` are those of its unknowns in each parameter set. `msyr` is each replicate's, where that is drawn."""
        stock = with_values(self, values or {})
        ages, msyr, msyl = stock.ages or Ages(), stock.msyr if msyr is None else msyr, stock.msyl
        if stock.life_history:
            dynamics = LifeHistoryDynamics(stock.life_history, msyr, msyl)
            if (
                not values
                and stock.life_history.juvenile_survival is None
                and np.any(dynamics.juveniles_outlive_adults)
            ):
                raise InputError(
                    "with this life_history and MSYR, juvenile survival would have to exceed adult survival. "
                    "Raise max_pregnancy_rate or adult_survival, or lower msyr."
                )
            return dynamics
        if stock.selectivity:
            return SelectiveDynamics(ages, msyr, msyl, stock.selectivity)
        if stock.model == "age-structured" and (ages.regulated or stock.draws_msyr):
            return RegulatedDynamics(ages, msyr, msyl, stable(ages))
        if stock.model == "age-structured":
            return AgeDynamics(ages, msyr, msyl)
        if stock.model == "delay-difference":
            delays = stock.delays or Delays()
            z = 1.0 if delays.yield_curve == "tent" else stock.curve_compensation()
            return DelayDynamics(delays, msyr, msyl, z, stock.mortality)
        z = stock.curve_compensation()
        rate = growth_rate(msyr, z) if stock.growth_rate is None else stock.growth_rate
        low, high = rate if isinstance(rate, list) else (rate, rate)
        return AggregatedDynamics((low, high), z, stock.mortality, stock.grows_after_catch)

    def curve_compensation(self) -> Any:
        """The z of its Pella–Tomlinson curve."""
        z = compensations(1.0, self.msyl) if self.compensation is None else self.compensation
        require_possible(~np.isnan(z), "no Pella–Tomlinson stock has an MSYL of {:.4g}. Raise msyl.", self.msyl)
        return z

    def environment(self, streams: Streams | None, years: int) -> Environment:
        environment = Environment()
        for _, part in self:
            if isinstance(part, Influence):
                environment = part.act(environment, streams, years)
        return environment

    def shares(self, year: float, values: Values | None = None) -> dict[str, Any]:
        """In each area that it is ever in. Without `values`, unknowns count as a half: that says only where it is."""
        shifts = self.shifts
        if self.final_areas:
            shifts = [Shift.model_construct(start=self.changes.start, until=self.changes.until, areas=self.final_areas)]
        values = defaultdict(lambda: 0.5) if values is None else values
        visits = {area: value_of(share, values) for area, share in self.visits.items()}
        return shares_in(year, self.areas, shifts, values) | visits
