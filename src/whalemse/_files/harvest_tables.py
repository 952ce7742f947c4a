"""Harvest tables: whales per five years, by abundance and trend."""

import re
from itertools import pairwise

import numpy as np

from whalemse._files.cells import Source, TableOptions
from whalemse._files.tables import Layout, Table, read_table

TRENDS = ("increasing", "zero", "decreasing")
_LAYOUT = Layout(
    "harvest levels",
    {
        "abundance": {"population", "populationsize", "n", "size", "lowerbound"},
        "increasing": {"increasingtrend", "increase", "rising", "up"},
        "zero": {"zerotrend", "stable", "stabletrend", "flat", "notrend"},
        "decreasing": {"decreasingtrend", "decrease", "declining", "decliningtrend", "falling", "down"},
    },
    [("abundance", *TRENDS)],
)


def read_harvest_table(
    source: Source, options: TableOptions
) -> tuple[tuple[float, ...], tuple[tuple[float, ...], ...]]:
    """Each row's lower bound, and its harvests by trend."""
    table = read_table(source, _LAYOUT, options)
    lows, highs = zip(*(_range(table, index) for index in range(len(table.rows))), strict=True)
    table.require("abundance", np.array(lows) >= 0, "{} is negative.")
    table.require("abundance", np.diff(lows, prepend=-1) > 0, "{} is out of order. The rows must rise in abundance.")
    joined = [high is None or 0 <= low - high <= 1 for high, low in zip(highs, lows[1:], strict=False)]
    table.require("abundance", [True, *joined], "{} does not start where the row before it ends.")
    harvests = [table.numbers(trend) for trend in TRENDS]
    for trend, values in zip(TRENDS, harvests, strict=True):
        table.require(trend, values >= 0, "{} is negative, and a harvest cannot be.")
    return lows, tuple(map(tuple, np.column_stack(harvests).tolist()))


def _range(table: Table, index: int) -> tuple[float, float | None]:
    """Of a cell such as 260, <260, 260-299 or 780+."""
    cell = table.cell(index, "abundance")

    def number(part: str | float) -> float:
        return table.number(index, "abundance", part)

    if isinstance(cell, float):
        return number(cell), None
    if parts := re.fullmatch(r"<\s*(.+)", cell):
        return 0.0, number(parts[1])
    if parts := re.fullmatch(r"(?:>=|≥)\s*(.+)|(.+?)\s*\+", cell):
        return number(parts[1] or parts[2]), None
    if parts := re.fullmatch(r"(\d[^-–—]*?)\s*(?:[-–—]|to)\s*(\d.*)", cell):
        return number(parts[1]), number(parts[2])
    return number(cell), None


def row_labels(lows: tuple[float, ...]) -> list[str]:
    """As the paper writes them."""
    labels = [f"<{high:g}" if low == 0 else f"{low:g}–{high - 1:g}" for low, high in pairwise(lows)]
    return [*labels, f"{lows[-1]:g}+"]
