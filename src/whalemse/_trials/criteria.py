"""Recovery criteria: the scenarios that a harvest table is judged on, and the thresholds of each."""

import json
from itertools import pairwise
from os import PathLike
from typing import Literal, Self

from pydantic import model_validator

from whalemse import _bounds
from whalemse._errors import InputError, require, suggestion
from whalemse._files.settings import read_toml, validated
from whalemse._files.text import user_path
from whalemse._settings import Abundances, Positive, Rates, Section, section, setting
from whalemse._stocks.recovery import Delay, Tier
from whalemse._trials.loading import stored_trial
from whalemse._trials.schema import Trial

FORMAT_VERSION = 1
_BELUGA_ROWS: list[float] = [260, 300, 350, 400, 450, 500, 550, 600, 650, 700]
_BELUGA_SCENARIOS: list[list[float]] = [[low, low + 49 if low < 700 else 779] for low in range(250, 750, 50)]


class Stock(Section):
    capacity: Positive = setting(1300.0, "The carrying capacity, K, in whales")
    compensation: float = setting(2.39, "The exponent z of density dependence", ge=0.1, le=4)
    growth_rate: Rates = setting([0.02, 0.06], "The future R_max is uniform on this range")


class Surveys(Section):
    cv: float = setting(0.2, "The CV of the annual lognormal estimates, which are right on average", ge=0, le=5)
    past_years: int = setting(10, "Years of estimates before year 0", ge=1, le=100)
    past_growth: Literal["density-dependent", "exponential"] = setting(
        "density-dependent", "How the stock grew in them"
    )


class Management(Section):
    cycle: int = setting(5, "Years that a limit holds for", ge=1)


class Band(Tier):
    from_abundance: float = setting(0.0, "It holds for the scenarios that start at this or above", ge=0)


class Trends(Section):
    increasing: Rates = setting([0.02, 0.06], "The range of the past R_max of a stock that is increasing")
    zero: Rates = setting([-0.02, 0.02], "The range of the past R_max of a stock with no trend")
    decreasing: Rates = setting([-0.1, -0.02], "The range of the past R_max of a stock that is decreasing")


class Criterion(Section):
    tiers: list[Band] = setting(
        [
            Band(goal=500, max_p=0.05, max_q=0.05),
            Band(from_abundance=500, goal=600, max_p=0.2, max_q=0.05),
            Band(from_abundance=600, goal=780, max_p=0.35, max_q=0.1),
        ],
        "",
        min_length=1,
    )
    rows: list[Positive] = setting(
        _BELUGA_ROWS, "Lower bounds of a searched table's rows", min_length=1, max_length=_bounds.TABLE_ROWS
    )
    scenarios: list[Abundances] | None = setting(
        None, "Ranges of abundance; one for each row, if not given", min_length=1, max_length=_bounds.TABLE_ROWS
    )
    years: int = setting(300, "Years of management", ge=1, le=_bounds.TRIAL_YEARS)
    stock: Stock = section(Stock)
    trends: Trends = section(Trends)
    surveys: Surveys = section(Surveys)
    delay: Delay = section(Delay)
    management: Management = section(Management)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        starts = [tier.from_abundance for tier in self.tiers]
        require(
            {
                "the rows must rise": all(a < b for a, b in pairwise(self.rows)),
                "the tiers must rise in from_abundance": all(a < b for a, b in pairwise(starts)),
                "the rows must lie below the last tier's goal": self.rows[-1] < self.tiers[-1].goal,
                "the goals must lie below stock.capacity": max(tier.goal for tier in self.tiers) < self.stock.capacity,
                "the first tier must start at or below the lowest scenario": starts[0] <= min(self.ranges())[0],
                "the scenarios must differ": len(set(map(tuple, self.ranges()))) == len(self.ranges()),
            }
        )
        for low, high in self.ranges():
            require({f"the scenario {low:g}-{high:g} must lie below its tier's goal": high < self._tier(low).goal})
        return self

    def ranges(self) -> list[list[float]]:
        if self.scenarios is None and self.rows == _BELUGA_ROWS and self.tiers[-1].goal == 780:
            return _BELUGA_SCENARIOS
        return self.scenarios or [
            [low, max(high - 1, low)] for low, high in pairwise([*self.rows, self.tiers[-1].goal])
        ]

    def trials(self, replicates: int) -> dict[tuple[str, str], Trial]:
        """By range of abundance and trend. A criterion's keys are those of a recovery trial of format 1."""
        shared = self.model_dump(include={"years", "stock", "surveys", "delay", "management"})
        found = {}
        for low, high in self.ranges():
            for trend, rates in self.trends:
                own = {"kind": "recovery", "name": f"{low:g}-{high:g} {trend}", "replicates": replicates}
                own |= {"start": {"abundance": [low, high], "past_rate": rates}}
                own |= {"tier": self._tier(low).model_dump(exclude={"from_abundance"})}
                found[f"{low:g}-{high:g}", trend] = stored_trial(json.dumps(shared | own))
        return found

    def _tier(self, abundance: float) -> Band:
        return next(tier for tier in reversed(self.tiers) if tier.from_abundance <= abundance)


def load_criterion(wanted: str | PathLike[str]) -> Criterion:
    named = {"tiered": {}, "25/95": {"tiers": [Band(goal=780, max_p=0.05)]}}
    if isinstance(wanted, str) and wanted in named:
        return Criterion.model_validate(named[wanted])
    path = user_path(wanted)
    if path.suffix.casefold() != ".toml" and not path.is_file():
        raise InputError(
            f'The criterion "{wanted}" is not tiered, 25/95 or a TOML file.{suggestion(str(wanted), named)}'
        )
    return validated(Criterion, read_toml(path, FORMAT_VERSION)[0], str(path))
