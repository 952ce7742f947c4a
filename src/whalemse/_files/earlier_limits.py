"""A table of a hunt's earlier limits, and of the strikes that it made under them."""

from typing import NamedTuple

import numpy as np

from whalemse import _bounds
from whalemse._errors import InputError, warn
from whalemse._files.account import ranges
from whalemse._files.cells import Source
from whalemse._files.headers import Column, Layout, terms
from whalemse._files.options import TableOptions
from whalemse._files.reader import mention_unused, read_table
from whalemse._files.series import check_one_stock
from whalemse._files.table import Table
from whalemse._files.years import YEAR, read_years
from whalemse._observations import Flags, Floats, Integers

_LAYOUT = Layout(
    "earlier limits",
    {
        "year": YEAR,
        "limit": Column(terms("limit limits quota"), terms("strike catch yearly")),
        "strikes": Column(terms("strikes struck"), terms("total used made whales")),
        "block": Column(terms("block"), terms("no number period"), text=True),
    },
    [("year", "limit", "strikes")],
    most_rows=_bounds.HISTORY_YEARS,
)


class EarlierLimits(NamedTuple):
    """Of every year up to the one before the new limit, oldest first."""

    years: Integers
    limits: Floats
    strikes: Floats
    starts_block: Flags | None  # where the table says so
    table: Table
    rows: Integers  # of each year, in the table

    def error(self, index: int, problem: str) -> InputError:
        return self.table.error(int(self.rows[index]), "strikes", problem)


def read_earlier_limits(source: Source, options: TableOptions, year: int) -> EarlierLimits:
    table = read_table(source, _LAYOUT, options)
    check_one_stock(table)
    years = read_years(table, options, year)
    if (later := years >= year).any():
        table.leave_out(later, f"a year from {year} on")
        warn(f"{table.name}: a limit for {year} leaves out the limits and strikes of {ranges(years[later])}.")
        years = years[~later]
    rows = np.unique(years, return_index=True)[1]
    table.require("year", np.isin(np.arange(len(years)), rows), "{} comes twice. Give each year one row.")
    if len(missing := np.setdiff1d(np.arange(years.min(), year), years)):
        raise InputError(
            f"{table.name}: it has no row for {ranges(missing)}. Give every year up to {year - 1}. "
            "Where the strikes are not yet known, the cautious choice is the most that is allowed."
        )
    limits, strikes = table.whales("limit")[rows], table.whales("strikes")[rows]
    mention_unused(table)
    return EarlierLimits(years[rows], limits, strikes, _starts(table, rows) if "block" in table else None, table, rows)


def _starts(table: Table, rows: Integers) -> Flags:
    table.require("block", table.given("block"), "the block is missing. Name it in every row.")
    blocks = np.array(table.texts("block"))[rows]
    starts = np.append(True, blocks[1:] != blocks[:-1])
    for index in np.flatnonzero(starts).tolist():
        if blocks[index] in blocks[:index]:
            raise table.error(int(rows[index]), "block", f'"{blocks[index]}" comes again, after another block.')
    return starts
