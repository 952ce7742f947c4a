"""The single-stock trials of the Revised Management Procedure. The defaults are those of T1-D1."""

from typing import Literal, Self

from pydantic import model_validator

from whalemse import _bounds
from whalemse._errors import require
from whalemse._trials.schema import Section, Trial, replicates_setting, section, setting, years_setting


class Stock(Section):
    initial_depletion: float = setting(0.99, "Mature numbers in year 0, over the mature K", ge=0.001, le=0.99999)
    msyr: float = setting(0.01, "Maximum sustainable yield, as a share of the stock at MSYL", ge=1e-4, le=0.2)
    msyl: float = setting(0.6, "The share of K at which the yield is greatest", ge=0.1, le=0.95)
    component: Literal["one_plus", "mature"] = setting("one_plus", "What MSYR, MSYL and density dependence refer to")
    yield_curve: Literal["pella-tomlinson", "tent"] = setting("pella-tomlinson", "The shape of density dependence")
    oldest_age: int = setting(20, "The plus group; all are mature and recruited from the age before", ge=3, le=200)
    mortality_at_4: float = setting(0.04, "Natural mortality up to age 4", gt=0, le=1)
    mortality_at_20: float = setting(0.07, "Natural mortality at age 20, on a straight line from age 4", gt=0, le=1)
    maturity_age: float = setting(7.0, "The age at which half are mature", gt=0, le=200)
    maturity_spread: float = setting(1.2, "The scale of that logistic curve, in years", gt=0, le=100)
    recruitment_age: float = setting(7.0, "The age at which half are open to the hunt", gt=0, le=200)
    recruitment_spread: float = setting(1.2, "The scale of that logistic curve, in years", gt=0, le=100)


class History(Section):
    catch_years: int = setting(30, "Years of hunting before management", ge=1, le=_bounds.HISTORY_YEARS // 2)
    catch: float = setting(1.0, "Whales a year. K is solved so that this gives the initial depletion", ge=1e-3, le=1e6)
    protected_years: int = setting(0, "Years without a catch, up to year 0", ge=0, le=_bounds.HISTORY_YEARS // 2)
    true_catch_factor: float = setting(
        1.0, "The true catch over `catch`; K changes to keep the mature number in year 0", ge=0.01, le=100
    )
    reported_catch_factor: float = setting(1.0, "The reported catch over `catch`", ge=0, le=100)


class Surveys(Section):
    interval: int = setting(5, "Years between surveys; the first is in year -1", ge=1)
    last_year: int | None = setting(None, "No survey is made after this year", ge=-1)
    bias: float = setting(1.0, "The median estimate over the true 1+ stock, about", ge=1e-3, le=100)
    cv: float = setting(0.2, "The reported CV of a stock at 0.6 K", ge=0.01, le=5)
    additional_variance: float = setting(1.0, "η, which scales the error that the reported CV leaves out", ge=0, le=100)
    min_degrees_of_freedom: int = setting(5, "Of the reported CV", ge=1)


class Changes(Section):
    final_capacity: float = setting(1.0, "K moves in a straight line to this multiple of itself", ge=0.01, le=100)
    capacity_from: int = setting(0, "The year in which K starts to move", ge=0)
    capacity_until: int = setting(99, "The year in which it stops", ge=1)
    alternate_msyr: float | None = setting(None, "From year 0, MSYR is this and its own value in turn", ge=1e-4, le=0.2)
    msyr_period: int = setting(33, "Years of each turn", ge=1)

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        require({"capacity_until must come after capacity_from": self.capacity_until > self.capacity_from})
        return self

    def capacity(self, year: int) -> float:
        """K in a year, over K at the start."""
        progress = (year - self.capacity_from) / (self.capacity_until - self.capacity_from)
        return 1 + (self.final_capacity - 1) * min(max(progress, 0.0), 1.0)


class Events(Section):
    chance: float = setting(0.0, "Of an episodic event, in each year from year 1", ge=0, le=1)
    deaths: float = setting(0.5, "The share of the stock that dies in one", ge=0, le=1)
    mortality_relief: float = setting(0.0, "Taken off natural mortality from year 0, to make up for events", ge=0)


class Management(Section):
    cycle: int = setting(5, "A limit is set after each survey, and otherwise after this many years", ge=1)


class RmpTrial(Trial):
    kind: Literal["rmp"] = setting("rmp", "The kind of trial")
    years: int = years_setting(300)
    replicates: int = replicates_setting(100)
    stock: Stock = section(Stock)
    history: History = section(History)
    surveys: Surveys = section(Surveys)
    changes: Changes = section(Changes)
    events: Events = section(Events)
    management: Management = section(Management)

    @model_validator(mode="after")
    def _mortal(self) -> Self:
        stock = self.stock
        oldest = stock.mortality_at_4 + (stock.mortality_at_20 - stock.mortality_at_4) * (stock.oldest_age - 4) / 16
        mortal = min(stock.mortality_at_4, oldest) > self.events.mortality_relief
        require({"natural mortality, less events.mortality_relief, must be above 0 at every age": mortal})
        return self
