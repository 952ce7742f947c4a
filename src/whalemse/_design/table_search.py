"""The search for a harvest table in which no cell can be raised."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from whalemse._errors import InputError
from whalemse._observations import Integers

Cell: TypeAlias = tuple[int, int]  # the row, and the trend from increasing to decreasing


def largest_table(
    rows: int, acceptable: Callable[[Integers], bool], ceiling: float, advance: Callable[[float], None]
) -> Integers:
    """Raise all cells in rounds, a whale at a time, until each is stopped by `acceptable` or by the order of the table.

    A round is tried whole, and in halves if it fails. `advance` hears of each cell that stops.
    """
    table = np.zeros((rows, 3), dtype=np.int64)
    # A cell can rise only after those above it in the order have.
    cells = [(row, trend) for row in reversed(range(rows)) for trend in range(3)]
    stopped: set[Cell] = set()

    def attempt(group: list[Cell]) -> None:
        raised = _raised(table, group)
        if (raised != table).any() and acceptable(raised):
            table[:] = raised
        elif len(group) > 1 and (raised != table).any():
            attempt(group[: len(group) // 2])
            attempt(group[len(group) // 2 :])

    while True:
        before = table.copy()
        attempt([cell for cell in cells if cell not in stopped])
        newly = {cell for cell in cells if table[cell] == before[cell]} - stopped
        stopped |= newly
        advance(len(newly))
        if table.max() > ceiling:
            raise InputError(
                "No scenario limits the table's last row. Add one that covers it, or lower the thresholds."
            )
        if len(stopped) == len(cells):
            # A harvest changes later estimates, so a cell that failed once may pass now. Each gets a last try alone.
            for cell in cells:
                attempt([cell])
            stopped = {cell for cell in cells if table[cell] == before[cell]}
            if len(stopped) == len(cells):
                return table


def _raised(table: Integers, cells: list[Cell]) -> Integers:
    """With one more whale in each of the cells, as far as the harvest still rises with abundance and with the trend."""
    raised = table.copy()
    for row, trend in cells:
        bounds = [*raised[row + 1 : row + 2, trend], *raised[row, :trend]]
        raised[row, trend] += all(raised[row, trend] < bound for bound in bounds)
    return raised
