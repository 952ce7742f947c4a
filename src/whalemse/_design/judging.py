"""Candidates played against trials, each to an objective and a level for every requirement."""

import json
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from whalemse._design.goals import Check, Goals, objective_of
from whalemse._errors import InputError
from whalemse._observations import Floats
from whalemse._procedures.protocol import Procedure
from whalemse._procedures.reference import NoRemovals
from whalemse._simulation.model import OperatingModel
from whalemse._simulation.study import BatchKey, run_study
from whalemse._simulation.workers import Workers
from whalemse._statistics.outcome import Outcome
from whalemse._statistics.requirements import Values, level_interval, level_of, values_of
from whalemse._statistics.verdicts import is_exact
from whalemse._trials.objective import Term

_RESAMPLES = 100
_REPLICATE_YEARS_AT_A_TIME = 3_000_000  # of one trial, for the memory


class Sample(NamedTuple):
    """The random numbers that some candidates share."""

    seed: int
    replicates: int
    with_errors: bool
    binding: tuple[str, ...] = ()  # trials that have another number of replicates
    in_binding: int = 0

    def size(self, trial: str) -> int:
        return self.in_binding if trial in self.binding else self.replicates


class Score(NamedTuple):
    objective: float
    levels: Floats  # by check
    objective_error: float  # these are standard errors, or 0 where none were asked for
    errors: Floats
    ends: (
        Floats  # of each level's interval, the low and the high one; both are the level where noise is not allowed for
    )


class Log:
    """Each score as a line of a file, so that a search which is run again passes quickly over what it has done."""

    def __init__(self, path: Path | None, before_saving: Callable[[], None]) -> None:
        self._path, self._before_saving, self.scores = path, before_saving, dict[tuple[Sample, str], Score]()
        for line in path.read_bytes().splitlines() if path and path.exists() else ():
            with suppress(ValueError, TypeError):  # The last may have been cut short.
                (*sample, binding, more), name, objective, levels, error, errors, ends = json.loads(line)
                self.scores[Sample._make([*sample, tuple(binding), more]), name] = Score(
                    objective, np.array(levels), error, np.array(errors), np.array(ends).reshape(-1, 2)
                )

    def add(self, sample: Sample, scores: Mapping[str, Score]) -> None:
        self.scores |= {(sample, name): score for name, score in scores.items()}
        if self._path:
            self._before_saving()
            rows = ([sample, name, *(np.asarray(part).tolist() for part in own)] for name, own in scores.items())
            with self._path.open("a", encoding="utf-8") as file:
                file.write("".join(f"\n{json.dumps(row)}" for row in rows))


class Judge:
    def __init__(self, models: Sequence[OperatingModel], goals: Goals, pool: Workers) -> None:
        self._models, self._pool, self._allows_for_noise = models, pool, goals.stated
        self._references: dict[Sample, _References] = {}
        self.checks: list[Check] = []
        self._objectives = {}
        for own in run_study([model.of_size(1) for model in models], {"none": NoRemovals()}, 0, Workers(1)):
            outcome = Outcome(own)
            self._objectives[outcome.trial.name], checks = goals.on(outcome.trial, outcome.statistics())
            self.checks += checks
        terms = [*(term for own in self._objectives.values() for term in own)]
        terms += [term for check in self.checks for term in check.requirement.terms]
        self._wanted = {term.statistic for term in terms}
        self._compared = {model.trial.name for model in models if not self._stands_alone(model)}

    def _stands_alone(self, model: OperatingModel) -> bool:
        """Whether the statistics that are wanted can do without runs of reference."""
        (alone,) = run_study([model.of_size(1, with_references=False)], {"none": NoRemovals()}, 0, Workers(1))
        with suppress(KeyError):
            return self._needed(model.trial.name) <= Outcome(alone, self._wanted).statistics().keys()
        return False

    def _needed(self, trial: str) -> set[str]:
        terms = [term for check in self.checks if check.trial == trial for term in check.requirement.terms]
        return {term.statistic for term in (*self._objectives[trial], *terms)}

    def scores(
        self, sample: Sample, procedures: Mapping[str, Procedure], log: Log, advance: Callable[[float], None]
    ) -> list[Score]:
        """`advance` hears of replicates."""
        new = [name for name in procedures if (sample, name) not in log.scores]
        advance((len(procedures) - len(new)) * sum(sample.size(model.trial.name) for model in self._models))
        size = max(
            _REPLICATE_YEARS_AT_A_TIME
            // max(sample.replicates, sample.in_binding)
            // max(own.trial.years for own in self._models),
            1,
        )
        for names in (new[start : start + size] for start in range(0, len(new), size)):
            log.add(sample, self._played(sample, {name: procedures[name] for name in names}, advance))
        return [log.scores[sample, name] for name in procedures]

    def _played(
        self, sample: Sample, procedures: Mapping[str, Procedure], advance: Callable[[float], None]
    ) -> dict[str, Score]:
        rows = {size: _resampled(size, sample.with_errors) for size in (sample.replicates, sample.in_binding)}
        draws = len(rows[sample.replicates])
        models = [
            model.of_size(sample.size(model.trial.name), with_references=model.trial.name in self._compared)
            for model in self._models
        ]
        objectives = {model.trial.name: np.zeros((len(procedures), draws)) for model in models}
        levels = np.zeros((len(procedures), len(self.checks), draws))
        ends = np.zeros((len(procedures), len(self.checks), 2))
        references = _References() if sample.with_errors else self._references.setdefault(sample, _References())
        for trajectories in run_study(models, procedures, sample.seed, self._pool, checkpoints=references):
            trial, values = trajectories.attrs["trial"], self._values(trajectories)
            noisy = self._allows_for_noise and sample.with_errors and not is_exact(Outcome(trajectories))
            for index in range(len(procedures)):
                # All trials take the same replicates and resamples for the objective, since they share their luck.
                terms = self._objectives[trial]
                objectives[trial][index] = objective_of(terms, _taken(values, terms, index, rows[sample.replicates]))
                for column, (name, _, requirement) in enumerate(self.checks):
                    if name == trial:
                        own = _taken(values, requirement.terms, index, rows[sample.size(trial)])
                        levels[index, column] = level_of(requirement, own)
                        of_rule = {statistic: by_rule[index] for statistic, by_rule in values.items()}
                        ends[index, column] = (
                            level_interval(requirement, of_rule) if noisy else levels[index, column, 0]
                        )
            advance(len(procedures) * sample.size(trial))
        objective = np.mean(list(objectives.values()), axis=0)
        return {
            name: Score(
                float(objective[row, 0]),
                levels[row, :, 0],
                float(_error(objective[row])),
                _error(levels[row]),
                ends[row],
            )
            for row, name in enumerate(procedures)
        }

    def _values(self, trajectories: xr.Dataset) -> dict[str, Floats]:
        """By procedure, period and replicate."""
        trial, every, found = trajectories.attrs["trial"], Outcome(trajectories, self._wanted).statistics(), {}
        for name in self._needed(trial):
            found[name] = values_of(name, every[name]) if name in every else np.array(np.nan)
            if not np.isfinite(found[name]).all():
                raise InputError(f"Trial {trial}: some replicates have no {name}, so a search cannot use it.")
        return found


def _resampled(replicates: int, with_errors: bool) -> NDArray[np.int64]:
    """A row of all the replicates, then any resamples."""
    resamples = np.random.default_rng(0).integers(0, max(replicates, 1), (_RESAMPLES * with_errors, replicates))
    return np.vstack([np.arange(replicates), resamples])


def _taken(values: Values, terms: Sequence[Term], procedure: int, rows: NDArray[np.int64]) -> Values:
    return {term.statistic: values[term.statistic][procedure][:, rows] for term in terms}


def _error(resampled: Floats) -> Floats:
    """Exactly 0 where all replicates are alike."""
    return np.asarray((resampled - resampled[..., :1]).std(axis=-1))


class _References:
    """Keeps the runs that statistics compare with, which are the same for all candidates."""

    def __init__(self) -> None:
        self._results: dict[BatchKey, dict[str, Floats]] = {}

    def has(self, key: BatchKey) -> bool:
        return key in self._results

    def load(self, key: BatchKey) -> dict[str, Floats]:
        return self._results[key]

    def save(self, key: BatchKey, results: dict[str, Floats]) -> None:
        if key.reference:
            self._results[key] = results
