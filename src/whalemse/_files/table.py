"""A table's data: its numbers, or the place where one cannot be read."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from whalemse._errors import InputError
from whalemse._files.account import Account
from whalemse._files.cells import Cell, Row, is_missing, text_of
from whalemse._files.headers import Layout
from whalemse._files.numbers import meanings, rough_values
from whalemse._observations import Flags, Floats

_LARGEST_NUMBER = 1e12
LISTED = 12  # titles or values, in one message


@dataclass
class Table:
    name: str
    layout: Layout
    header: Row
    rows: list[Row]
    columns: dict[str, list[int]]  # one position each, or several to add up
    decimal: str | None = None
    named: frozenset[str] = frozenset()  # the columns that the user chose
    rivals: dict[str, list[int]] = field(default_factory=dict)  # the positions that an error's column could be at
    # By position: the columns that have no bearing, those that rows are picked by, and those that they are summed over.
    ignored: frozenset[int] = frozenset()
    chosen: dict[int, list[str]] = field(default_factory=dict)
    summed: Sequence[int] = ()
    heeded: frozenset[str] = frozenset()
    left_out: dict[int, str] = field(default_factory=dict)
    prose: str = ""  # of its titles, comments and notes
    header_again: bool = False

    def __contains__(self, column: str) -> bool:
        return column in self.columns

    @property
    def place(self) -> str:
        return f"{self.name}, row {self.header.number}"

    @property
    def settled(self) -> frozenset[int]:
        """The positions of the columns that the user has spoken for."""
        return self.ignored.union(self.chosen, self.summed)

    def heading(self, position: int) -> str:
        return text_of(self.header.cell(position))

    def title(self, column: str | int) -> str:
        """For messages: in quotes, or its number if it has no title."""
        positions = self.columns[column] if isinstance(column, str) else [column]
        return " + ".join(f'"{self.heading(at):.60}"' if self.heading(at) else str(at + 1) for at in positions)

    def unused(self) -> list[int]:
        """The positions of the columns that hold anything, and are not read."""
        used = {position for positions in self.columns.values() for position in positions}
        width = max(len(row.cells) for row in self.rows)
        return [at for at in range(width) if at not in used and not all(is_missing(row.cell(at)) for row in self.rows)]

    def unexplained(self) -> list[int]:
        """Those of them that the user has not spoken for, and that do not just number the rows."""
        return [at for at in self.unused() if at not in self.settled and not self._numbers_the_rows(at)]

    def _numbers_the_rows(self, position: int) -> bool:
        values = self.rough(position)
        if self.heading(position).casefold() in ("", "x", "unnamed: 0", "...1") and position == 0:
            values = rough_values([text.removesuffix(":") for text in self.texts(position)])  # data.table's 1:
            return bool(np.all(values % 1 == 0)) and len(set(values)) == len(values)
        labelled = self.heading(position).casefold().rstrip(".") in ("index", "id", "no", "nr", "row", "#")
        return labelled and bool(np.all(np.diff(values) > 0) and values[0] <= 1 + len(self.left_out))

    def rough(self, position: int) -> Floats:
        """Any column's values, with NaN for cells that are not numbers."""
        return rough_values([row.cell(position) for row in self.rows])

    def cell(self, index: int, column: str) -> Cell:
        return self.rows[index].cell(self.columns[column][0])

    def text(self, index: int, column: str) -> str:
        return text_of(self.cell(index, column))

    def texts(self, column: str | int) -> list[str]:
        position = self.columns[column][0] if isinstance(column, str) else column
        return [text_of(row.cell(position)) for row in self.rows]

    def given(self, column: str) -> Flags:
        """Whether each row has anything in the column."""
        positions = self.columns.get(column, [])
        return np.array([not all(is_missing(row.cell(at)) for at in positions) for row in self.rows], dtype=bool)

    def error(self, index: int, column: str | int, problem: str) -> InputError:
        return InputError(f"{self.name}, row {self.rows[index].number}, column {self.title(column)}: {problem}")

    def number(self, index: int, column: str | int, cell: Cell) -> float:
        """The value of a cell, or of a part of one."""
        if is_missing(cell):
            raise self.error(index, column, "the value is missing.")
        values = meanings(cell)
        if not values or not all(map(math.isfinite, values.values())):
            raise self.error(index, column, f'"{cell!s:.40}" is not a number.')
        if self.decimal in values:
            return values[self.decimal]
        if len(set(values.values())) > 1:
            choices = " or ".join(f'--decimal "{mark}" for {value:g}' for mark, value in values.items())
            raise self.error(index, column, f'"{cell}" can be read in two ways. Give {choices}.')
        if self.decimal:
            raise self.error(index, column, f'"{cell}" is not a number with the decimal mark "{self.decimal}".')
        return next(iter(values.values()))

    def numbers(self, column: str, rows: Flags | None = None) -> Floats:
        """With NaN outside `rows`."""
        values = np.full(len(self.rows), np.nan)
        for index in range(len(values)) if rows is None else np.flatnonzero(rows).tolist():
            values[index] = sum(self.number(index, at, self.rows[index].cell(at)) for at in self.columns[column])
        return values

    def whales(self, column: str, rows: Flags | None = None) -> Floats:
        values = self.numbers(column, rows)
        self.require(column, ~(values < 0), "{} is negative, and a number of whales cannot be.")
        self.require(column, ~(values >= _LARGEST_NUMBER), "{} is too large for a number of whales.")
        shares = [text.endswith("%") for text in self.texts(column)]
        self.require(column, np.logical_not(shares), "{} is a share, and not a number of whales.")
        return values

    def require(self, column: str, met: Sequence[bool] | np.ndarray, problem: str) -> None:
        """Refuse the first row where `met` is false. `{}` in the problem stands for its cell."""
        for index in np.flatnonzero(~np.asarray(met, dtype=bool))[:1].tolist():
            raise self.error(index, column, problem.replace("{}", self.text(index, column)))

    def leave_out(self, rows: Flags, why: str) -> None:
        self.left_out |= {row.number: why for row, out in zip(self.rows, rows, strict=True) if out}
        self.rows = [row for row, out in zip(self.rows, rows, strict=True) if not out]
        if not self.rows:
            raise InputError(f"{self.name}: no row is left, for each has {why}.")

    def account(self) -> Account:
        return Account(
            what=self.layout.what,
            name=self.name,
            rows=len(self.rows),
            columns={column: self.title(column) for column in self.columns},
            unused=[self._label(at) for at in self.unused() if at not in self.summed],
            left_out=dict(sorted(self.left_out.items())),
            heeded=self.heeded,
            summed=[self._label(at) for at in self.summed],
        )

    def _label(self, position: int) -> str:
        return self.title(position) if self.heading(position) else f"column {position + 1}"


def listed(cells: Iterable[Cell]) -> str:
    """The first few, in quotes."""
    texts = [f'"{" ".join(text_of(cell).split()):.40}"' for cell in cells if cell != ""]
    return ", ".join(texts[:LISTED] + ["…"] * (len(texts) > LISTED))
