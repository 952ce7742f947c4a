"""Harvest tables: whales per five years, by abundance and trend."""

import re
from itertools import pairwise

import numpy as np

from whalemse import _bounds
from whalemse._errors import InputError
from whalemse._files.account import check_heeded
from whalemse._files.cells import Source
from whalemse._files.headers import Column, Layout, terms
from whalemse._files.options import TableOptions
from whalemse._files.reader import mention_unused, read_table
from whalemse._files.table import Table

TRENDS = ("increasing", "zero", "decreasing")
_OF_A_TREND = terms("trend growth harvest")
_LAYOUT = Layout(
    "harvest levels",
    {
        "abundance": Column(
            terms("abundance population bound"), terms("lower range mean average"), terms("n size"), text=True
        ),
        "increasing": Column(terms("increasing increase rising up positive high"), _OF_A_TREND),
        "zero": Column(terms("zero stable flat no intermediate"), _OF_A_TREND),
        "decreasing": Column(terms("decreasing decrease declining decline falling down negative low"), _OF_A_TREND),
    },
    [("abundance", *TRENDS)],
    most_rows=_bounds.ROWS,
    named_rows=True,
)


def read_harvest_table(
    source: Source, options: TableOptions
) -> tuple[tuple[float, ...], tuple[tuple[float, ...], ...]]:
    """Each row's lower bound, and its harvests by trend."""
    table = read_table(source, _LAYOUT, options)
    check_heeded(options, [table.account()])
    ranges: list[tuple[float, float | None]] = []
    for index in range(len(table.rows)):
        ranges.append(_range(table, index, ranges[-1][1] if ranges else None))
    lows, highs = zip(*ranges, strict=True)
    table.require("abundance", np.array(lows) >= 0, "{} is negative.")
    table.require("abundance", np.diff(lows, prepend=-1) > 0, "{} is out of order. The rows must rise in abundance.")
    joined = [high is None or 0 <= low - high <= 1 for high, low in zip(highs, lows[1:], strict=False)]
    table.require("abundance", [True, *joined], "{} does not start where the row before it ends.")
    harvests = [table.numbers(trend) for trend in TRENDS]
    for trend, values in zip(TRENDS, harvests, strict=True):
        if trend not in table.named and "annual" in _LAYOUT.words(table.title(trend)):
            raise InputError(f"{table.place}, column {table.title(trend)}: give whales per five years, not per year.")
        table.require(trend, values >= 0, "{} is negative, and a harvest cannot be.")
    mention_unused(table)
    return lows, tuple(map(tuple, np.column_stack(harvests).tolist()))


def _range(table: Table, index: int, end_before: float | None) -> tuple[float, float | None]:
    """Of a cell such as 260, <260, 260-299, 780+ or >779."""
    cell = table.cell(index, "abundance")

    def number(part: str | float) -> float:
        return table.number(index, "abundance", part)

    if isinstance(cell, float):
        return number(cell), None
    if parts := re.fullmatch(
        r"(?i)(?:<=?|≤|under|below|less than|fewer than|up to)\s*(.+)|(.+?) or (?:less|fewer)", cell
    ):
        return 0.0, number(parts[1] or parts[2])
    if parts := re.fullmatch(r"(?i)(?:>=|≥|at least)\s*(.+)|(.+?)\s*(?:\+|(?:or|and) (?:more|above|over))", cell):
        return number(parts[1] or parts[2]), None
    if parts := re.fullmatch(r"(?i)(?:>|over|above|more than)\s*(.+)", cell):
        # After 700-779, both >779 and >780 go on from there.
        bound = number(parts[1])
        return bound if end_before is not None and end_before < bound else bound + 1, None
    if parts := re.fullmatch(r"(\d[^-–—]*?)\s*(?:[-–—]|to)\s*(\d.*)", cell):
        return number(parts[1]), number(parts[2])
    return number(cell), None


def row_labels(lows: tuple[float, ...]) -> list[str]:
    """As the paper writes them."""
    labels = [f"<{high:g}" if low == 0 else f"{low:g}–{high - 1:g}" for low, high in pairwise(lows)]
    return [*labels, f"{lows[-1]:g}+"]
