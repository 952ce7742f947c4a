"""A procedure against a recovery criterion."""

import math
from collections.abc import Iterable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from whalemse._errors import InputError
from whalemse._observations import Floats
from whalemse._procedures.protocol import Procedure
from whalemse._procedures.reference import NoRemovals
from whalemse._simulation.loop import Batch, simulate
from whalemse._simulation.model import OperatingModel
from whalemse._simulation.workers import Workers
from whalemse._statistics.recovery import lateness, performance, recovery_time
from whalemse._stocks.recovery import Recovery
from whalemse._trials.criteria import Criterion
from whalemse._trials.loading import stored_trial
from whalemse._trials.schema import Trial

_BATCH = 5000
Scenario = tuple[str, str]  # the range of abundance, and the trend


class Outcome(NamedTuple):
    p: float
    q: float
    Q: float
    standard_error: float


class Judge:
    def __init__(self, criterion: Criterion, replicates: int, workers: Workers) -> None:
        self.models = {key: OperatingModel(_shortened(trial)) for key, trial in criterion.trials(replicates).items()}
        self._replicates, self._workers = range(replicates), workers

    def outcomes(
        self, procedure: Procedure, seed: int, scenarios: Iterable[Scenario] | None = None
    ) -> dict[Scenario, Outcome]:
        late = {scenario: np.zeros(2) for scenario in (self.models if scenarios is None else scenarios)}
        parts = [
            (scenario, self._replicates[start : start + _BATCH])
            for scenario in late
            for start in self._replicates[::_BATCH]
        ]
        batches = [Batch(self.models[scenario], "harvest table", procedure, seed, rows) for scenario, rows in parts]
        for position, counts in self._workers.run(batches, _count_late):
            late[parts[position][0]] += counts
        count, found = len(self._replicates), {}
        for scenario, (p, q) in ((scenario, (counts / count).tolist()) for scenario, counts in late.items()):
            found[scenario] = Outcome(
                p, q, *performance(p, q, goal_of(self.models[scenario].trial).model_dump(), count)
            )
        return found


def goal_of(trial: Trial) -> Recovery:
    """Of a criterion's trial, which has one stock."""
    (recovery,) = (stock.recovery for stock in trial.stocks.values() if stock.recovery)
    return recovery


def _shortened(trial: Trial) -> Trial:
    """The trial up to the year after which any replicate is late by both measures. Later years cannot change p or q."""
    content, recovery = trial.model_dump(), goal_of(trial)
    for stock in content["stocks"].values():
        stock["start"]["abundance"], stock["growth_rate"] = (
            stock["start"]["abundance"][:1] * 2,
            stock["growth_rate"][:1] * 2,
        )
    (slowest,) = _unharvested(Trial.model_validate(content), 0, range(1))
    if math.isinf(slowest):
        raise InputError(
            f"In the scenario {trial.name}, the stock may not reach {recovery.goal:g} within {trial.years} years "
            "even without harvest. Lower the goal, or raise stock.growth_rate or years."
        )
    last = max(slowest * (1 + recovery.delay.share), slowest + recovery.delay.years)
    return trial.model_copy(update={"years": min(math.floor(last) + 1, trial.years)})


def _unharvested(trial: Trial, seed: int, replicates: range) -> Floats:
    results = simulate(Batch(OperatingModel(trial), "no harvest", NoRemovals(), seed, replicates))
    return recovery_time(results["one_plus"][0], goal_of(trial).goal)


@lru_cache(maxsize=1024)
def _unharvested_again(definition: str, seed: int, replicates: range) -> Floats:
    """A search asks for the same replicates hundreds of times."""
    return _unharvested(stored_trial(definition), seed, replicates)


def _count_late(batch: Batch) -> Any:
    trial, recovery = batch.model.trial, goal_of(batch.model.trial)
    times = recovery_time(simulate(batch)["one_plus"][0], recovery.goal)
    unharvested = _unharvested_again(trial.model_dump_json(), batch.seed, batch.replicates)
    return np.sum(lateness(times, unharvested, recovery.delay.model_dump()), axis=1)
