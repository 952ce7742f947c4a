"""Trials of how much a harvest delays a small stock's recovery. The defaults are Punt's for Cook Inlet belugas."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from whalemse._errors import require
from whalemse._trials.schema import Section, Trial, replicates_setting, section, setting, years_setting


def _rising(pair: list[float]) -> list[float]:
    require({"the lower end must come first": pair[0] <= pair[1]})
    return pair


Whales = Annotated[float, Field(gt=0, lt=1e12)]
Abundances = Annotated[list[Whales], Field(min_length=2, max_length=2), AfterValidator(_rising)]
Rates = Annotated[
    list[Annotated[float, Field(ge=-0.2, le=0.2)]], Field(min_length=2, max_length=2), AfterValidator(_rising)
]


class Stock(Section):
    capacity: Whales = setting(1300.0, "K")
    compensation: float = setting(2.39, "z", ge=0.1, le=4)
    growth_rate: Rates = setting([0.02, 0.06], "The future R_max is uniform on this range")


class Start(Section):
    abundance: Abundances = setting(..., "The stock in year 0 is uniform on this range")
    past_rate: Rates = setting(..., "And so is its R_max in the years before")


class Surveys(Section):
    cv: float = setting(0.2, "Of the annual estimates, which are lognormal and right on average", ge=0, le=5)
    past_years: int = setting(10, "Years of estimates before year 0", ge=1, le=100)
    past_growth: Literal["density-dependent", "exponential"] = setting(
        "density-dependent", "How the stock grew in them"
    )


class Delay(Section):
    share: float = setting(
        0.25, "p is the chance of a delay above this share of the time without harvest", ge=0, le=100
    )
    years: float = setting(5.0, "q is the chance of a delay above this many years", ge=0)


class Tier(Section):
    goal: Whales = setting(..., "The stock that counts as recovered")
    max_p: float = setting(..., "Ω, the threshold of p", gt=0, lt=1)
    max_q: float | None = setting(None, "Γ, the threshold of q. Meeting either is enough", gt=0, lt=1)


class Management(Section):
    cycle: int = setting(5, "Years that a limit holds for", ge=1)


class RecoveryTrial(Trial):
    kind: Literal["recovery"] = setting("recovery", "The kind of trial")
    years: int = years_setting(300)
    replicates: int = replicates_setting(1000)
    stock: Stock = section(Stock)
    start: Start
    surveys: Surveys = section(Surveys)
    delay: Delay = section(Delay)
    tier: Tier
    management: Management = section(Management)

    def model_post_init(self, context: object) -> None:
        below = max(self.start.abundance[1], self.tier.goal) < self.stock.capacity
        require({"the abundances and the goal must lie below stock.capacity": below})
