"""How much each factor of a grid moves what a hunt gets, and the risk to the stock."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from whalemse._statistics.comparison import Comparison
from whalemse._statistics.resampling import Estimate, GainAndRisk
from whalemse._trials.effort import efforts
from whalemse._trials.grid import Grid
from whalemse._trials.schema import Trial

QUANTITIES = GAIN, RISK = GainAndRisk._fields


class Effect(NamedTuple):
    """Of one factor, averaged over all the others."""

    factor: str
    lowest: int  # the position of the level at which the quantity is lowest
    highest: int
    size: Estimate  # of the difference between those two


class Effects:
    def __init__(self, grid: Grid, comparison: Comparison, trials: Sequence[Trial]) -> None:
        self.grid, self.comparison = grid, comparison
        self._figures = GainAndRisk.of(comparison.trials, comparison.measure)
        self._cells = [grid.cells[trial.name] for trial in comparison.trials]
        self._efforts = efforts(grid, trials)

    def by_levels(self, quantity: str, rule: int, factors: Sequence[str]) -> dict[tuple[int, ...], Estimate]:
        """At each combination of these factors' levels, averaged over the other factors and the base trials."""
        figures = getattr(self._figures, quantity)[:, rule]
        return {levels: Estimate.of(figures[rows].mean(axis=0)) for levels, rows in self._groups(factors).items()}

    def ranked(self, quantity: str, rule: int) -> list[Effect]:
        """The largest comes first."""
        figures, found = getattr(self._figures, quantity)[:, rule], []
        for factor in self.grid.factors:
            means = np.array([figures[rows].mean(axis=0) for rows in self._groups([factor]).values()])
            lowest, highest = int(means[:, 0].argmin()), int(means[:, 0].argmax())
            found.append(Effect(factor, lowest, highest, Estimate.of(means[highest] - means[lowest])))
        return sorted(found, key=lambda effect: -round(effect.size.value, 12))

    def effort_factors(self) -> list[str]:
        """Those that change how often or how precisely the whales are counted."""
        names = list(self.grid.factors)

        def moves_effort(factor: str) -> bool:
            others = self._groups([name for name in names if name != factor]).values()
            pairs = ({(self._cells[row].base, self._efforts[row]) for row in rows} for rows in others)
            return any(len(own) > len({base for base, _ in own}) for own in pairs)

        return list(filter(moves_effort, names)) if any(self._efforts) else []

    def effort_by_levels(self) -> dict[tuple[int, ...], float]:
        """Of the effort factors, from the least effort up."""
        groups = self._groups(self.effort_factors()).items()
        means = {levels: float(np.mean([self._efforts[row] for row in rows])) for levels, rows in groups}
        return dict(sorted(means.items(), key=lambda pair: pair[1]))

    def cell_table(self) -> pd.DataFrame:
        """The rows of `grid.csv`."""
        rows = [
            (
                *(trial.name, rule, trial.verdicts[column].verdict, self.comparison.measure),
                *(number for figures in self._figures for number in Estimate.of(figures[row, column])),
                self._efforts[row] or np.nan,
            )
            for row, trial in enumerate(self.comparison.trials)
            for column, rule in enumerate(self.comparison.rules)
        ]
        columns = ["trial", "procedure", "verdict", "measure", GAIN, "gain_error", RISK, "risk_error", "effort"]
        return with_factors(pd.DataFrame(rows, columns=columns), self.grid)

    def effect_table(self) -> pd.DataFrame:
        """The rows of `effects.csv`."""
        rows = [
            (rule, quantity, rank, factor, *size, *(self.grid.factors[factor][level] for level in (lowest, highest)))
            for column, rule in enumerate(self.comparison.rules)
            for quantity in QUANTITIES
            for rank, (factor, lowest, highest, size) in enumerate(self.ranked(quantity, column), 1)
        ]
        columns = ["procedure", "quantity", "rank", "factor", "effect", "error", "lowest_at", "highest_at"]
        return pd.DataFrame(rows, columns=columns, dtype=object).astype({"rank": int, "effect": float, "error": float})

    def _groups(self, factors: Sequence[str]) -> dict[tuple[int, ...], list[int]]:
        """The cells at each combination of these factors' levels."""
        positions, groups = list(map(list(self.grid.factors).index, factors)), defaultdict(list)
        for row, cell in enumerate(self._cells):
            groups[tuple(cell.levels[position] for position in positions)].append(row)
        return dict(sorted(groups.items()))


def with_factors(rows: pd.DataFrame, grid: Grid | None) -> pd.DataFrame:
    """A table by trial, with a column for each factor of any grid."""
    return rows.assign(**grid.columns(rows["trial"])) if grid else rows
