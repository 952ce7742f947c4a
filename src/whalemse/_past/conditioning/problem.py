"""The part of a trial that its conditioning depends on, and the parameter sets that come of it."""

import hashlib
import json
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from whalemse._observations import Floats
from whalemse._trials.conditioned import ConditionedTrial, Conditioning, Counts, Index, Priors, Reference, Stock

Parameters: TypeAlias = dict[str, Floats]  # by name, with a value for each draw


@dataclass(frozen=True)
class Problem:
    stock: Stock
    priors: Priors
    sampling: Conditioning
    bias: float
    male_selectivity: float
    start_year: int
    starts_at_capacity: bool
    catches: Floats  # by year from the start up to management, then females and males
    reference: Reference
    indices: list[Index]
    counts: list[Counts]

    @classmethod
    def of(cls, trial: ConditionedTrial) -> "Problem":
        data = trial.data
        catches = np.zeros((data.first_managed_year - data.start_year, 2))
        catches[np.array(data.catches.year) - data.start_year] = np.column_stack(
            [data.catches.female, data.catches.male]
        )
        return cls(
            stock=trial.stock,
            priors=trial.priors,
            sampling=trial.conditioning,
            bias=trial.surveys.bias,
            male_selectivity=trial.surveys.male_selectivity,
            start_year=data.start_year,
            starts_at_capacity=data.starts_at_capacity,
            catches=catches,
            reference=data.anchor(),
            indices=data.fitted(),
            counts=data.counts,
        )

    @property
    def aggregated(self) -> bool:
        return self.stock.model == "aggregated"

    @property
    def visibility(self) -> float:
        """The share of a stock with an even sex ratio that surveys see."""
        return (1 + self.male_selectivity) / 2

    def digest(self) -> str:
        def plain(value: Any) -> Any:
            return value.tolist() if isinstance(value, np.ndarray) else value.model_dump()

        return hashlib.sha256(json.dumps(vars(self), default=plain, sort_keys=True).encode()).hexdigest()


@dataclass(frozen=True)
class ConditionedSets:
    parameters: Parameters  # the drawn ones, and those that follow from them
    draws: int
    rejected: dict[str, int]  # draws, by the constraint that they broke
    effective_sample_size: float
    distinct: int
    notes: list[str]  # caveats

    @property
    def feasible(self) -> int:
        return self.draws - sum(self.rejected.values())
