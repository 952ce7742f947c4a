"""What a study is to do."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from whalemse._errors import InputError
from whalemse._operating_models.protocol import OperatingModel
from whalemse._procedures.custom import CustomRule
from whalemse._procedures.lookup import ProcedureLike, find_procedure
from whalemse._procedures.protocol import Procedure
from whalemse._simulation.loop import Batch, simulate
from whalemse._simulation.study import check_size
from whalemse._trials.schema import Trial


@dataclass(frozen=True)
class Plan:
    trials: Sequence[Trial]
    procedures: Mapping[str, Procedure]
    seed: int
    candidates: list[str] | None  # of a selection

    @classmethod
    def of(
        cls,
        trials: Sequence[Trial],
        procedures: Mapping[str, ProcedureLike],
        seed: int,
        candidates: list[str] | None = None,
    ) -> "Plan":
        found = {label: find_procedure(procedure) for label, procedure in procedures.items()}
        for trial in trials:
            check_size(trial, len(found))
        return cls(trials, found, checked_seed(seed), candidates)

    def work(self) -> dict[str, Any]:
        """All that the results depend on, but for the procedures."""
        return {
            "command": "run" if self.candidates is None else "select",
            "seed": self.seed,
            "trials": [trial.model_dump(mode="json") for trial in self.trials],
        }

    def users_rules(self, label: str) -> list[CustomRule]:
        return [part for part in self.procedures[label].parts() if isinstance(part, CustomRule)]

    def try_out(self, models: Sequence[OperatingModel]) -> dict[str, dict[str, str]]:
        """Run one replicate of each kind of trial. That finds faults early, and compiles what each procedure needs.

        Gives the behaviour of users' rules, which can show a change that their code and files do not.
        """
        first_of_kind = {model.trial.kind: model for model in reversed(models)}.values()
        behaviours = {}
        for label, procedure in self.procedures.items():
            runs = [simulate(Batch(model, label, procedure, self.seed, range(1))) for model in first_of_kind]
            digest = hashlib.sha256(b"".join(run["catch"].astype("<f4").tobytes() for run in runs)).hexdigest()
            behaviours[label] = {"behaviour": digest} if self.users_rules(label) else {}
        return behaviours


def checked_seed(seed: int) -> int:
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"The seed must be a whole number of 0 or more, not {seed!r}.")
    return int(seed)


def trial_changes(
    changes: Mapping[str, Any] | None, replicates: int | None, years: int | None, deterministic: bool = False
) -> dict[str, Any]:
    given = {"replicates": replicates, "years": years, "deterministic": deterministic or None}
    return {**(changes or {}), **{key: value for key, value in given.items() if value is not None}}
