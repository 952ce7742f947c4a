"""The part of a trial that a best fit depends on, and its objective."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from whalemse._compiled.lanes import WIDTH
from whalemse._observations import Floats
from whalemse._past.area_fit import past_biology
from whalemse._past.best_fit.ages import AgeData
from whalemse._past.best_fit.data import Data, Draws
from whalemse._past.best_fit.estimates import Counted, SurveyData
from whalemse._past.best_fit.history import Projection, in_blocks
from whalemse._past.best_fit.tags import TagData
from whalemse._past.data import CatchSeries
from whalemse._past.fit_settings import Fit
from whalemse._settings import Section
from whalemse._stocks.movement import Movement
from whalemse._stocks.stock import Stock

_PENALTY = 10.0  # for each whale of the past catches that was not there to be taken


@dataclass(frozen=True)
class FitProblem:
    fit: Fit
    first_year: int
    stocks: Mapping[str, Stock]
    capacities: Mapping[str, str]  # the unknown of each stock's K
    movements: Sequence[Movement]
    catches: Mapping[str, CatchSeries]  # by area
    surveys: Mapping[str, Counted]

    def digest(self) -> str:
        """Of what each fit depends on, which is nothing in the future, and not the number of sets."""
        content = {
            **vars(self),
            "fit": self.fit.model_dump(exclude={"name", "sets", "catches", "surveys"}, exclude_defaults=True),
            "stocks": {
                name: [past_biology(own), [s for s in own.shifts if s.progress(0)]] for name, own in self.stocks.items()
            },
        }
        text = json.dumps(content, default=lambda part: Section.model_dump(part, exclude_defaults=True), sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()


class Score(NamedTuple):
    """The last axis is the parameter set."""

    misfit: Floats  # of the data, with their weights
    untaken: Floats  # whales of the past catches
    slack: Floats  # by constraint; below 0 it is broken

    @property
    def objective(self) -> Floats:
        return self.misfit + _PENALTY * self.untaken


class Objective:
    def __init__(self, problem: FitProblem) -> None:
        fit, years = problem.fit, range(problem.fit.start_year, problem.first_year)
        by_age = [*(fit.tags.releases.year if fit.tags else ()), *(fit.ages.samples.year if fit.ages else ())]
        self.problem = problem
        self.projection = Projection(
            problem.stocks, problem.capacities, problem.movements, problem.catches, years, by_age
        )
        self.surveys = SurveyData(problem.surveys, fit, self.projection)
        self.tags = TagData(fit.tags, self.projection) if fit.tags else None
        self.ages = AgeData(fit.ages, self.projection) if fit.ages else None
        kinds: dict[str, Data | None] = {"estimates": self.surveys, "tags": self.tags, "ages": self.ages}
        self.data = {name: own for name, own in kinds.items() if own is not None}

    def resample(self, replicate: int, best: Mapping[str, float]) -> None:
        """Put resampled data in the place of the real ones."""
        draws, (values,) = (
            Draws(self.problem.fit.seed, replicate),
            in_blocks({n: np.array([v]) for n, v in best.items()}),
        )
        history = self.projection.run(values)
        self.data = {
            name: own.resampled(draws, own.expected(history, values)[..., 0]) for name, own in self.data.items()
        }

    def __call__(self, values: Mapping[str, Floats]) -> Score:
        if (count := len(next(iter(values.values())))) == WIDTH:
            return self._of_block(values)
        scores = [self._of_block(block) for block in in_blocks(values)]
        return Score(*(np.concatenate(parts, axis=-1)[..., :count] for parts in zip(*scores, strict=True)))

    def parts(self, values: Mapping[str, float]) -> dict[str, float]:
        """The misfit of each kind of data, before its weight."""
        (block,) = in_blocks({name: np.array([value]) for name, value in values.items()})
        history = self.projection.run(block)
        return {name: float(own.misfit(own.expected(history, block))[0]) for name, own in self.data.items()}

    def _of_block(self, values: Mapping[str, Floats]) -> Score:
        history = self.projection.run(values)
        misfit = sum(own.weight * own.misfit(own.expected(history, values)) for own in self.data.values() if own.weight)
        depletion = self.projection.depletion(history) - self.problem.fit.min_depletion
        slack = np.concatenate([history.spare.reshape(-1, WIDTH), depletion, history.staying])
        return Score(np.asarray(misfit), history.untaken.sum(axis=(0, 1)), slack)
