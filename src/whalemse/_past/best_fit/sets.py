"""Parameter sets of the unknowns, fitted or given, with the histories that they lead to and their caveats."""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np
from scipy.stats import chi2

from whalemse._observations import Floats
from whalemse._past.best_fit.bootstrap import best_and_bootstrap
from whalemse._past.best_fit.history import History, in_blocks
from whalemse._past.best_fit.problem import FitProblem, Objective
from whalemse._past.best_fit.search import Found
from whalemse._past.spreading import Spread
from whalemse._unknowns import Values

_SETS_NAMED = 8
_ON_A_BOUND = 0.01  # of the bound, or of the range if that is less or the bound is 0
_MANY_SETS = 0.25


class FittedSets:
    def __init__(
        self, problem: FitProblem, values: Mapping[str, Floats], fits: Sequence[Found], best: Found | None
    ) -> None:
        """There are no `fits`, and no `best`, if the values were given."""
        self.problem, self.values, self.fits, self.best = problem, dict(values), fits, best
        self.count, self.objective = len(next(iter(values.values()))), Objective(problem)
        self.score = self.objective(values)  # on the real data

    @classmethod
    def fitted(cls, problem: FitProblem, sets: int, trial: str, spread: Spread, progress: bool) -> "FittedSets":
        """With no sets of the bootstrap, the best fit is the one set."""
        best, fits = best_and_bootstrap(problem, sets, trial, spread, progress)
        values = {name: np.array([fit.values[name] for fit in fits or [best]]) for name in problem.fit.unknowns}
        return cls(problem, values, fits, best)

    @classmethod
    def given(cls, problem: FitProblem, values: Mapping[str, Sequence[float]], sets: int) -> "FittedSets":
        return cls(problem, {name: np.array(values[name][:sets]) for name in problem.fit.unknowns}, [], None)

    def of_each(self, what: Callable[[History, Values], Floats]) -> Floats:
        """Something of each set's history, with the sets moved from the last axis to the first."""
        parts = [
            np.moveaxis(what(self.objective.projection.run(block), block), -1, 0).copy()
            for block in in_blocks(self.values)
        ]
        return np.concatenate(parts)[: self.count]

    def one_plus(self) -> dict[str, Floats]:
        """By stock, set and year from the start to year 0."""
        sizes = self.of_each(lambda history, _: history.one_plus.sum(axis=2))
        return dict(zip(self.problem.stocks, sizes.transpose(2, 0, 1), strict=True))

    def surveyed(self) -> dict[str, Floats]:
        counts = self.of_each(lambda history, _: self.objective.surveys.by_year(history))
        return dict(zip(self.problem.surveys, counts.transpose(1, 0, 2), strict=True))

    def numbers(self) -> dict[str, Floats]:
        """By stock, set, sex and age, in year 0."""
        numbers = self.of_each(lambda history, _: history.numbers[self.objective.projection.setting.slots[-1]])
        return dict(zip(self.problem.stocks, numbers.swapaxes(0, 1), strict=True))

    def notes(self) -> list[str]:
        notes = self._of_the_fits(self.best) if self.best else self._of_given_sets()
        notes += self._of_the_bounds()
        if len(short := np.flatnonzero(self.score.untaken > 0.5)):
            notes.append(
                f"In {self._some(short.tolist())}, the stocks cannot give all the past catches: up to "
                f"{self.score.untaken.max():,.0f} whales were not there."
            )
        return notes

    def _of_the_fits(self, best: Found) -> list[str]:
        notes = []
        if not best.converged:
            why = (
                "Raise fit.starts, or narrow the bounds of its unknowns."
                if best.allowed
                else (
                    "No values within the bounds give the past catches, and leave each stock above fit.min_depletion."
                )
            )
            notes.append(f"The best fit did not converge. {why}")
        if failed := [number for number, own in enumerate(self.fits) if not own.converged]:
            notes.append(f"The fit did not converge in {self._some(failed)}. They are used as far as they got.")
        if (squares := self.objective.parts(best.values)["estimates"]) > self._most_squares():
            notes.append(
                f"The best fit is far from the surveys: χ² is {squares:,.0f} on {len(self.objective.surveys)} "
                "estimates. Check the mixing, MSYR and the weights, or raise fit.additional_cv."
            )
        return notes

    def _of_the_bounds(self) -> list[str]:
        notes, stocks = [], {name: stock for stock, name in self.problem.capacities.items()}
        for name, unknown in self.problem.fit.unknowns.items():
            for side, bound in (("lower", unknown.low), ("upper", unknown.high)):
                near = _ON_A_BOUND * min(bound or math.inf, unknown.high - unknown.low)
                sets = np.flatnonzero(abs(self.values[name] - bound) < near).tolist()
                beyond = "" if bound in (0, 1) else " The data may lie beyond it."  # A share can go no further.
                if self.best and abs(self.best.values[name] - bound) < near:
                    if side == "upper" and name in stocks:
                        notes.append(f"The data set no upper limit to the K of {stocks[name]}: {name} is at its bound.")
                    else:
                        notes.append(f"The best fit ends on the {side} bound of {name}, {bound:,g}.{beyond}")
                elif len(sets) >= _MANY_SETS * self.count:
                    notes.append(f"{name} is on its {side} bound, {bound:,g}, in {self._some(sets)}.{beyond}")
        return notes

    def _of_given_sets(self) -> list[str]:
        surveys, bounds = self.objective.surveys, self.problem.fit.unknowns.items()
        outside = [
            name
            for name, own in bounds
            if not own.low <= self.values[name].min() <= self.values[name].max() <= own.high
        ]
        squares = self.of_each(lambda history, values: surveys.misfit(surveys.expected(history, values))).min()
        lowest = self.of_each(lambda history, _: self.objective.projection.depletion(history)).min()
        notes = {
            f"The given {', '.join(outside)} can lie outside the bounds in fit.unknowns.": bool(outside),
            f"The given sets are far from the surveys: χ² is at least {squares:,.0f} on {len(surveys)} estimates. "
            "Were they fitted to another trial?": squares > self._most_squares(),
            f"A given set leaves a stock at {lowest:.3f} of K, below fit.min_depletion.": lowest
            < 0.99 * self.problem.fit.min_depletion,
        }
        return [note for note, holds in notes.items() if holds]

    def _most_squares(self) -> float:
        return float(chi2.isf(0.001, len(self.objective.surveys)))

    def _some(self, sets: list[int]) -> str:
        listed = ", ".join(map(str, sets[:_SETS_NAMED])) + ", …" * (len(sets) > _SETS_NAMED)
        return f"{len(sets):,} of {self.count:,} parameter sets ({listed})"
