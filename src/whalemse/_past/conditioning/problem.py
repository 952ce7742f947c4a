"""The part of a trial that its conditioning depends on, and the parameter sets that come of it."""

import hashlib
import json
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from whalemse._observations import Floats
from whalemse._past.conditioning.settings import Conditioning, Counts, Index, Priors, Reference
from whalemse._past.data import Estimates
from whalemse._past.vagueness import vagueness
from whalemse._settings import Section
from whalemse._stocks.stock import Stock
from whalemse._surveys.survey import Survey

Parameters: TypeAlias = dict[str, Floats]  # by name, with a value for each draw


class Outline(Section):
    name: str  # of its random numbers
    model: str
    msyr: float
    msyl: float
    oldest_age: int
    recruitment_age: int


class Sampling(Section):
    draws: int
    sets: int
    seed: int


@dataclass(frozen=True)
class Problem:
    """Its fields and theirs make the key of stored sets."""

    stock: Outline
    priors: Priors
    sampling: Sampling
    bias: float
    male_selectivity: float
    start_year: int
    starts_at_capacity: bool
    catches: Floats  # by year from the start up to management, then females and males
    reference: Reference
    indices: list[Index]
    counts: list[Counts]
    tempered: bool = False

    @classmethod
    def of(
        cls, name: str, stock: Stock, own: Conditioning, survey: Survey, estimates: Estimates, first_year: int
    ) -> "Problem":
        biology = stock.model_dump(include={"model", "msyr", "msyl"})
        return cls(
            stock=Outline(name=name, oldest_age=own.oldest_age, recruitment_age=own.recruitment_age, **biology),
            priors=own.priors,
            sampling=Sampling(draws=own.draws, sets=own.sets, seed=own.seed),
            bias=survey.bias,
            male_selectivity=survey.male_selectivity,
            start_year=own.start_year,
            starts_at_capacity=own.starts_at_capacity,
            catches=own.catches.by_year(own.start_year, first_year),
            reference=own.anchor(estimates),
            indices=own.fitted(estimates),
            counts=own.counts,
            tempered=own.sampler == "tempering",
        )

    @property
    def aggregated(self) -> bool:
        return self.stock.model == "aggregated"

    @property
    def visibility(self) -> float:
        """The share of a stock with an even sex ratio that surveys see."""
        return (1 + self.male_selectivity) / 2

    def vagueness(self, sets: Parameters) -> list[str]:
        depletion = sets["abundance"] / self.visibility / sets["capacity"]
        return vagueness(sets["capacity"], depletion, self.reference.year, self.priors.capacity)

    def digest(self) -> str:
        def plain(value: Any) -> Any:
            if isinstance(value, Priors):
                return {name: prior for name, prior in value if prior}
            return value.tolist() if isinstance(value, np.ndarray) else value.model_dump()

        content = {name: value for name, value in vars(self).items() if name != "tempered" or value}
        return hashlib.sha256(json.dumps(content, default=plain, sort_keys=True).encode()).hexdigest()


@dataclass(frozen=True)
class ConditionedSets:
    parameters: Parameters  # the drawn ones, and those that follow from them
    draws: int
    rejected: dict[str, int]  # draws, by the constraint that they broke
    effective_sample_size: float
    distinct: int
    notes: list[str]  # caveats
    r_hats: dict[str, float] = field(default_factory=dict)  # by parameter, where there were several runs

    @property
    def feasible(self) -> int:
        return self.draws - sum(self.rejected.values())
