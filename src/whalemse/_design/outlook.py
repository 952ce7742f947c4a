"""What a few years of a constant catch would do to fitted stocks, and the largest catch that meets an aim."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from whalemse._errors import InputError, suggestion
from whalemse._observations import Flags, Floats
from whalemse._procedures.reference import Constant
from whalemse._simulation.loop import Batch, simulate
from whalemse._simulation.model import OperatingModel
from whalemse._simulation.pasts import Fits
from whalemse._trials.schema import Trial
from whalemse._unknowns import of_replicates, with_values

AIMS = {"increase": "larger than now", "above-msyl": "at or above MSYL"}
_ROUNDING = 1e-9  # A stock that stays at K has not grown.
_PRECISION = 2e-4  # of the largest catch
_LEAST_CATCH = 1e-3
_FEW_SETS = 100


class Risk(NamedTuple):
    catch: float
    stock: str
    increase: float
    above_msyl: float

    def chance(self, aim: str) -> float:
        return self.increase if aim == "increase" else self.above_msyl


def hunt_to_assess(trial: Trial, hunt: str | None) -> str:
    if hunt is not None and hunt not in trial.hunts:
        raise InputError(f'{trial.name} has no hunt "{hunt}".{suggestion(hunt, trial.hunts)}')
    first, *others = trial.tested_hunts() if hunt is None else [hunt]
    if others:
        raise InputError(f"{trial.name} has several hunts: {', '.join([first, *others])}. Say which with --hunt.")
    return first


class Outlook:
    """Each parameter set is one replicate of the trial, with its other removals, its changes and its events."""

    def __init__(self, trial: Trial, fits: Fits, hunt: str, *, years: int, aim: str, chance: float, seed: int) -> None:
        self.hunt, self.years, self.aim, self.chance, self._seed = hunt, years, aim, chance, seed
        self.notes: list[str] = []
        sets = max(fit.sets.count for fit in fits.values())
        if sets < _FEW_SETS:
            self.notes.append(f"The chances and the intervals rest on only {sets} parameter set{'s' * (sets > 1)}.")
        if any(fit.sets.bootstrap for fit in fits.values()):
            self.notes.append(
                "The chances are shares of best fits to resampled data. Where the data say little, such fits crowd on "
                'the bounds, so compare with fit.method = "posterior".'
            )
        changes = {"years": years, "replicates": sets, "shared_need": None, "acceptability": None}
        self.model = OperatingModel(trial.model_copy(update=changes | {"hunts": self._hunts(trial)}), fits)
        areas = [area for area, share in trial.hunts[hunt].areas.items() if share]
        self.hunted = trial.in_order({stock for area in areas for stock in trial.stocks_in(area)})
        values = of_replicates(self.model.pasts.values, range(sets))
        stocks = [with_values(trial.stocks[name], values) for name in self.model.stocks]
        self._levels = [stock.level_of_msy * stock.changes.capacity(years) for stock in stocks]  # of the K of year 0
        self._found: dict[float, list[Risk]] = {}
        self._whales = 0.0  # the most that any replicate has

    def risk(self, catches: Sequence[float]) -> list[Risk]:
        return [row for catch in catches for row in self._under(catch)]

    def least_chance(self, catch: float) -> float:
        """Of its aim, among the hunted stocks."""
        return min(row.chance(self.aim) for row in self._under(catch) if row.stock in self.hunted)

    @cached_property
    def largest_catch(self) -> float | None:
        """None if even no catch falls short. It is infinite if no catch that the hunt can take does."""
        if self.least_chance(0.0) < self.chance:
            return None
        low, high = 0.0, self._whales
        if self.least_chance(high) >= self.chance:
            return math.inf
        while high - low > max(_PRECISION * high, _LEAST_CATCH):
            middle = (low + high) / 2 if low else high / 8
            low, high = (middle, high) if self.least_chance(middle) >= self.chance else (low, middle)
        return low

    def usual_catches(self) -> list[float]:
        """Round numbers from 0 to about twice the largest catch."""
        largest = self.largest_catch
        rough = largest / 2.5 if largest and _LEAST_CATCH < largest < math.inf else 0.002 * self._whales
        power = 10.0 ** math.floor(math.log10(max(rough, 0.1)))
        step = min((factor * power for factor in (1, 2, 5, 10)), key=lambda size: abs(math.log(size / max(rough, 0.1))))
        return [round(number * step, 1) for number in range(6)]

    def _under(self, catch: float) -> list[Risk]:
        if catch not in self._found:
            run = simulate(Batch(self.model, "catch", Constant(catch), self._seed, range(self.model.trial.replicates)))
            first, last = run["one_plus"][..., 0], run["one_plus"][..., -1]
            self._whales = float(first.sum(axis=0).max())
            self._found[catch] = [
                Risk(
                    catch,
                    stock,
                    float(np.mean(last[row] > first[row] * (1 + _ROUNDING))),
                    float(np.mean(self._at_msyl(run, row))),
                )
                for row, stock in enumerate(self.model.stocks)
            ]
        return self._found[catch]

    def _at_msyl(self, run: dict[str, Floats], row: int) -> Flags:
        """A run does not count the exploitable whales, so where MSYL is theirs, both the other parts must reach it."""
        part = self.model.trial.stocks[self.model.stocks[row]].part_of_msyl
        parts = ("one_plus", "mature") if part == "exploitable" else (part,)
        reached = [run[name][row, :, -1] >= self._levels[row] * run[f"capacity_{name}"][row] for name in parts]
        return np.asarray(np.all(reached, axis=0))

    def _hunts(self, trial: Trial) -> dict[str, object]:
        """The assessed one takes its catch whatever its need, its use, its season and the age of its surveys."""
        free = {
            "procedure": None,
            "need": None,
            "season": None,
            "overdue": None,
            "weight": None,
            "after_each_survey": False,
        }
        hunts: dict[str, object] = {self.hunt: trial.hunts[self.hunt].at_full_use().model_copy(update=free)}
        for name, hunt in sorted(trial.hunts.items()):
            if name != self.hunt:
                procedure = hunt.procedure or ("need" if hunt.need else "no-strikes")
                hunts[name] = hunt.model_copy(update={"procedure": procedure, "weight": None})
                takes = {"need": "takes its need", "no-strikes": "takes nothing"}.get(
                    procedure, f"is under {procedure}"
                )
                unshared = ", whatever the shared need" if hunt.procedure and trial.shares_need(name) else ""
                self.notes.append(f"Meanwhile, the hunt {name} {takes}{unshared}.")
        return hunts
