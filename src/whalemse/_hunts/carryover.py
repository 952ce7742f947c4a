"""Strikes that go unused, and may be taken in a later year."""

from typing import Any

import numpy as np

from whalemse._observations import Flags, Floats
from whalemse._settings import Section, setting


class Carryover(Section):
    blocks: int = setting(
        ...,
        "The number of further blocks that unused strikes last for, after the rest of their own block",
        ge=0,
        le=100,
    )
    most: float = setting(
        ..., "The most that a year may add from unused strikes, as a share of that year's own limit", ge=0, le=10
    )


class UnusedStrikes:
    """Those of one hunt in one area, by replicate. The same book is kept in a trial and for a real hunt."""

    def __init__(self, carryover: Carryover, replicates: int) -> None:
        self._most = carryover.most
        self.balance = np.zeros(replicates)
        self._saved = np.zeros((carryover.blocks + 1, replicates))  # in this block, and then in each earlier one

    def start_block(self, starting: Flags) -> None:
        """In the replicates in which a block starts, the oldest strikes lapse."""
        columns = slice(None) if starting.all() else starting  # A slice is many times quicker.
        self._saved[1:, columns] = self._saved[:-1, columns]
        self._saved[0, columns] = 0.0
        # The oldest are used first, so what is left is always the newest that were saved.
        self.balance = np.minimum(self.balance, sum(self._saved))

    def most_with(self, limit: Any) -> Floats:
        """The most that may be struck in a year with this limit."""
        return np.asarray(limit + np.minimum(self.balance, self._most * limit))

    def close_year(self, limit: Any, struck: Any) -> None:
        """A year uses its own limit first."""
        unused = limit - struck
        self._saved[0] += np.maximum(unused, 0.0)
        self.balance = np.maximum(self.balance + unused, 0.0)
