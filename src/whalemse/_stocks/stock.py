"""A stock: a breeding population, with its dynamics, its whereabouts, and what happens to it."""

import math
from collections import defaultdict
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from whalemse._errors import InputError, require
from whalemse._settings import Name, Rates, Section, Shares, section, setting
from whalemse._stocks import equilibrium
from whalemse._stocks.ages import AgeDynamics, Ages
from whalemse._stocks.aggregated import AggregatedDynamics, growth_rate
from whalemse._stocks.changes import Changes
from whalemse._stocks.delay_difference import DelayDynamics, Delays
from whalemse._stocks.events import Events
from whalemse._stocks.lagged import Immigration
from whalemse._stocks.mixing import Mixing, Shift, shares_in
from whalemse._stocks.population import Dynamics, Environment, Influence
from whalemse._stocks.recovery import Recovery
from whalemse._stocks.regulated import RegulatedDynamics
from whalemse._stocks.selective import SelectiveDynamics, Selectivity
from whalemse._stocks.stable import Stable
from whalemse._stocks.variation import Variation
from whalemse._streams import Streams
from whalemse._unknowns import SHARE, Domain, Linear, Values, named


class Stock(Section):
    model: Literal["age-structured", "aggregated", "delay-difference"] = setting(
        "age-structured", "aggregated is the quick one"
    )
    msyr: float | None = setting(None, "Maximum sustainable yield, as a share of the stock at MSYL", ge=1e-4, le=0.2)
    msyl: float = setting(0.6, "The share of K at which the yield is greatest", ge=0.1, le=0.95)
    growth_rate: Rates | None = setting(None, "Aggregated, in place of msyr: R_max is uniform on this range")
    compensation: float | None = setting(None, "Aggregated, in place of msyl: z", ge=0.1, le=4)
    grows_after_catch: bool = setting(False, "Aggregated: only the whales that hunts leave breed")
    mortality: float = setting(
        0.05, "Natural mortality, without ages. If aggregated, it matters only where it changes", gt=0, le=1
    )
    areas: Mixing = setting(..., 'The share of its whales in each; with an unknown, such as "0.9 * (1 - g)"')
    final_areas: Shares | None = setting(None, "They move in a straight line to these, from changes.start to .until")
    visits: dict[Name, Annotated[float, Field(ge=0, le=1)]] = setting(
        {}, "The share of its whales that is in other areas in other seasons. These need not sum to 1"
    )
    shifts: list[Shift] = setting([], "Or they move several times, or before year 0", max_length=100)
    random_stream: Name | None = setting(None, "Stocks with the same one meet the same luck; by default its name")
    provisional: bool = setting(False, "Marks the results as resting on values that are not agreed")
    ages: Ages | None = setting(None, "The life history of an age-structured stock that is not conditioned")
    delays: Delays | None = setting(None, "Those of a delay-difference stock")
    selectivity: Selectivity | None = setting(None, "Of all catches, in place of the recruitment in ages")
    immigration: Immigration | None = setting(None, "Between stocks that are sampled")
    safe_above: float | None = setting(
        None, "A share of K. At or above it, `select` does not ask for growth", gt=0, le=1
    )
    recovery: Recovery | None = setting(None, "A goal to recover to")

    # The influences on a stock, in the order in which they act.
    changes: Changes = section(Changes)
    events: Events = section(Events)
    variation: Variation = section(Variation)

    @model_validator(mode="after")
    def _one_biology(self) -> Self:
        aggregated = self.model == "aggregated"
        for key in ("growth_rate", "compensation", "grows_after_catch"):
            require({f'{key} needs model = "aggregated"': aggregated or not getattr(self, key)})
        homes = {*self.areas, *(self.final_areas or ()), *(area for shift in self.shifts for area in shift.areas)}
        relief = self.events.mortality_relief
        lowest = self.ages.mortality().min() if self.ages else math.inf
        require(
            {
                "give either msyr or growth_rate": self.draws_msyr or (self.msyr is None) != (self.growth_rate is None),
                'ages needs model = "age-structured"': self.model == "age-structured" or not self.ages,
                'delays needs model = "delay-difference"': self.model == "delay-difference" or not self.delays,
                "natural mortality, less events.mortality_relief, must be above 0 at every age": lowest > relief,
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

    def unknowns(self) -> list[tuple[str, Domain]]:
        mixing = named(SHARE, *(Linear.of(share).unknown for share in self.areas.values()))
        return mixing + (self.selectivity.unknowns() if self.selectivity else [])

    @property
    def meets_chance(self) -> bool:
        return bool(self.events.chance or self.events.count or self.variation.sd)

    @property
    def steady(self) -> bool:
        """Whether nothing acts on it."""
        changes, events = self.changes, self.events
        changing = changes.moves_capacity or changes.moves_msyr or changes.final_mortality != 1
        return not (changing or self.meets_chance or events.every or events.mortality_relief)

    @property
    def level_of_msy(self) -> float:
        """MSYL, which a given compensation settles."""
        return (1 + z) ** (-1 / z) if (z := self.compensation) else self.msyl

    @property
    def draws_msyr(self) -> bool:
        return False

    def dynamics(self, values: Values | None = None, msyr: Any = None, stable: type[Stable] = Stable) -> Dynamics:
        """`msyr` is each replicate's, where that is drawn."""
        ages, msyr = self.ages or Ages(), (self.msyr or 0.0) if msyr is None else msyr
        if self.selectivity:
            return SelectiveDynamics(ages, msyr, self.msyl, self.selectivity, values or {})
        if self.model == "age-structured" and (ages.regulated or self.draws_msyr):
            return RegulatedDynamics(ages, msyr, self.msyl, stable(ages))
        if self.model == "age-structured":
            return AgeDynamics(ages, msyr, self.msyl)
        if self.model == "delay-difference":
            delays = self.delays or Delays()
            z = 1.0 if delays.yield_curve == "tent" else self.curve_compensation()
            return DelayDynamics(delays, msyr, self.msyl, z, self.mortality)
        z = self.curve_compensation()
        low, high = self.growth_rate or [growth_rate(msyr, z)] * 2
        return AggregatedDynamics((low, high), z, self.mortality, self.grows_after_catch)

    def curve_compensation(self) -> float:
        """The z of its Pella–Tomlinson curve."""
        if math.isnan(z := self.compensation or equilibrium.compensation(1.0, float(self.msyl))):
            raise InputError(f"no Pella–Tomlinson stock has an MSYL of {self.msyl}. Raise msyl.")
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
        return shares_in(year, self.areas, shifts, defaultdict(lambda: 0.5) if values is None else values) | self.visits
