"""What a study is to do."""

import hashlib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from whalemse._errors import InputError, ProcedureError, warn
from whalemse._observations import Floats
from whalemse._procedures.custom import BatchedRule, OwnRule
from whalemse._procedures.lookup import ProcedureLike, find_procedure, reads_files
from whalemse._procedures.protocol import Procedure
from whalemse._procedures.sharing import BY_HUNT, Sharing
from whalemse._simulation.loop import Batch, simulate
from whalemse._simulation.model import OperatingModel
from whalemse._simulation.study import check_size
from whalemse._trials.grid import Grid
from whalemse._trials.objective import parse_objective
from whalemse._trials.schema import Trial
from whalemse._trials.translation import kind_of

_YEARS_TO_COMPILE = 25  # A few decisions use all of a built-in procedure.


@dataclass(frozen=True)
class Plan:
    trials: Sequence[Trial]
    procedures: Mapping[str, Procedure]
    seed: int
    candidates: list[str] | None  # of a selection
    grid: Grid | None = field(default=None, kw_only=True)  # that the trials are the cells of

    @classmethod
    def of(
        cls,
        trials: Sequence[Trial],
        procedures: Mapping[str, ProcedureLike | Procedure],
        seed: int,
        candidates: list[str] | None = None,
        own_rules: Mapping[str, ProcedureLike] | None = None,
        grid: Grid | None = None,
    ) -> "Plan":
        """`own_rules` are for some hunts by name, beside each of the procedures."""
        fixed = {hunt: find_procedure(rule) for hunt, rule in (own_rules or {}).items()}
        found = {
            label: beside(own if isinstance(own, Procedure) else find_procedure(own), fixed)
            for label, own in procedures.items()
        }
        for trial in trials:
            if not trial.open_hunts() and not all(isinstance(own, Sharing) and not own.rest for own in found.values()):
                warn(f"Trial {trial.name}: every hunt has a procedure of its own, so -p changes nothing.")
            check_size(trial, len(found))
            if trial.follows_mantst and seed != 1:
                warn(f"Trial {trial.name} has MANTST's random numbers, which the seed {seed} does not change.")
        return cls(trials, found, checked_seed(seed), candidates, grid=grid)

    def work(self) -> dict[str, Any]:
        """All that the results depend on, but for the procedures."""
        return {
            "command": "run" if self.candidates is None else "select",
            "seed": self.seed,
            "trials": [trial.model_dump(mode="json") for trial in self.trials],
            **({"across": self.grid.record()} if self.grid else {}),
        }

    def users_rules(self, label: str) -> list[OwnRule[Any]]:
        return [part for part in self.procedures[label].parts() if isinstance(part, OwnRule)]

    def try_out(self, models: Sequence[OperatingModel]) -> dict[str, dict[str, str]]:
        """Run one replicate of each kind of trial. That finds faults early, and compiles what each procedure needs.

        Gives the behaviour of users' rules, which can show a change that their code and files do not.
        """
        first_of_kind = {_outline(model): model for model in reversed(models)}.values()
        behaviours = {}
        for label, procedure in self.procedures.items():
            for model in models:
                model.managed_hunts(procedure)
            stop = None if self.users_rules(label) else _YEARS_TO_COMPILE
            runs = [simulate(Batch(model, label, procedure, self.seed, range(1)), stop) for model in first_of_kind]
            if any(isinstance(rule, BatchedRule) for rule in self.users_rules(label)):
                for model, alone in zip(first_of_kind, runs, strict=True):
                    _check_rows_are_apart(Batch(model, label, procedure, self.seed, range(3)), alone["catch"])
            digest = hashlib.sha256(b"".join(run["catch"].astype("<f4").tobytes() for run in runs)).hexdigest()
            behaviours[label] = {"behaviour": digest} if self.users_rules(label) else {}
        return behaviours


def _check_rows_are_apart(batch: Batch, first_alone: Floats) -> None:
    together = simulate(replace(batch, replicates=batch.replicates[: batch.model.trial.replicates]))["catch"][:, :1]
    if not np.allclose(together, first_alone, rtol=1e-6, equal_nan=True):
        error = ProcedureError(
            f'The procedure "{batch.label}" gives a replicate of {batch.model.trial.name} other limits when others are '
            "beside it. A batched rule must keep its rows apart: look for a mean or a sum without axis=1."
        )
        error.procedure = batch.label
        raise error


def beside(procedure: Procedure, fixed: Mapping[str, Procedure]) -> Procedure:
    """With these procedures for some hunts by name."""
    return Sharing(BY_HUNT, fixed, procedure) if fixed and not procedure.stops_incidental_removals else procedure


def _outline(model: OperatingModel) -> tuple[Any, ...]:
    trial = model.trial
    return kind_of(trial), trial.has_need, len(model.stocks), len(model.hunts), len(model.areas)


def rules_in_changes(changes: Mapping[str, Any] | None) -> tuple[dict[str, Any], dict[str, ProcedureLike]]:
    """The changes that a trial can hold, and apart from them the rules of the user's own that they give to hunts."""
    rest, rules = {}, {}
    for key, value in (changes or {}).items():
        hunt = re.fullmatch(r'(?:hunts\.)?"?(.+?)"?\.procedure', key)
        if hunt and (callable(value) or (isinstance(value, str) and reads_files(value))):
            rules[hunt[1]], value = value, "constant,catch=0"  # in the trial, where it only marks the hunt as taken
        rest[key] = value
    return rest, rules


def checked_seed(seed: int) -> int:
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"The seed must be a whole number of 0 or more, not {seed!r}.")
    return int(seed)


def trial_changes(
    changes: Mapping[str, Any] | None,
    replicates: int | None,
    years: int | None,
    deterministic: bool = False,
    random_numbers: Any = None,
    require: str | Sequence[str] | None = None,
) -> dict[str, Any]:
    given: dict[str, Any] = {"replicates": replicates, "years": years, "deterministic": deterministic or None}
    given["random_numbers.seeds"] = random_numbers
    if require is not None:
        given["objective"] = list(map(str, parse_objective(require, "--require")))
    return {**(changes or {}), **{key: value for key, value in given.items() if value is not None}}
