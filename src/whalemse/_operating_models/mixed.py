"""The operating model of several conditioned stocks under one need."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from whalemse._errors import InputError, suggestion
from whalemse._observations import Floats
from whalemse._operating_models.conditioned import ConditionedModel, need_by_year
from whalemse._operating_models.protocol import Management, OperatingModel, Stock
from whalemse._procedures.lookup import find_procedure
from whalemse._procedures.protocol import Procedure
from whalemse._procedures.reference import NoRemovals, NoStrikes
from whalemse._procedures.sharing import SharedHunt, Sharing
from whalemse._trials.mixed import MixedTrial


class MixedModel(OperatingModel):
    trial: MixedTrial

    def __init__(self, trial: MixedTrial, parts: Sequence[ConditionedModel]) -> None:
        self.trial, self._parts = trial, parts
        self.first_year, self.decision_years, self.cycle = parts[0].first_year, parts[0].decision_years, parts[0].cycle
        self.stock_names = [part.trial.stock.name for part in parts]
        self.notes = [
            f"{name}: {note}" for name, part in zip(self.stock_names, parts, strict=True) for note in part.notes
        ]
        self._need = need_by_year(trial.need, trial.block_years, trial.years)
        try:
            self._procedures = {
                species.trial.stock.name: find_procedure(species.procedure) for species in trial.species
            }
        except InputError as error:
            raise InputError(f"Trial {trial.name}: {error}") from None

    def stocks(self, seed: int, replicates: range) -> list[Stock]:
        return [replace(stock, need=None) for part in self._parts for stock in part.stocks(seed, replicates)]

    def references(self) -> Mapping[str, tuple[OperatingModel, Procedure]]:
        runs = {"no_removals": (self, NoRemovals()), "no_strikes": (self, NoStrikes())}
        if any(part.trial.changes.final_capacity != 1 for part in self._parts):
            never_hunted = copy.copy(self)
            never_hunted._parts = [part.never_hunted() for part in self._parts]
            runs["never_hunted"] = never_hunted, NoRemovals()
        return runs

    def by_year(self) -> Mapping[str, Floats]:
        return {"need_weight": self._need}

    def management(self, procedure: Procedure, replicates: int) -> Management:
        if isinstance(procedure, Sharing):
            for name in procedure.procedures.keys() - self._procedures.keys():
                raise InputError(
                    f'Trial {self.trial.name} has no species "{name}".{suggestion(name, self._procedures)}'
                )
            rule, procedures = procedure.rule, {**self._procedures, **procedure.procedures}
        else:
            rule, procedures = self.trial.rule, dict.fromkeys(self._procedures, procedure)
        for own in procedures.values():
            self._check_cycle(own)
        weights, rates = np.array([(species.weight, species.replacement_rate) for species in self.trial.species]).T
        hunt = SharedHunt(rule, procedures, weights, rates, replicates)
        return lambda seen, years: hunt.limits(seen, self._need[seen[0].year - self.first_year], years)
