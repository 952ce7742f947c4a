"""The ways in which a file can be read as rows of cells."""

import csv
import heapq
import re
import unicodedata
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import islice
from os import PathLike
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from whalemse import _bounds
from whalemse._errors import InputError, warn
from whalemse._files.account import rows_are
from whalemse._files.options import TableOptions
from whalemse._files.text import decode, read_bytes, user_path
from whalemse._files.workbooks import is_workbook, sheets

if TYPE_CHECKING:
    import pandas as pd

Cell: TypeAlias = str | float
Source: TypeAlias = "str | PathLike[str] | pd.DataFrame | Mapping[str, Any]"
Line: TypeAlias = tuple[int, str]

_WIDE_GAPS, _ANY_GAPS = "wide gaps", "any gaps"
_FILLED_LINE = re.compile(r'^(?:[-=+|:_`,; \t]++|"")*+.+', re.MULTILINE)  # not empty cells alone, nor a ruled line
_COMMENT = re.compile(r"\s*#(?!N/A|[A-Z/0]+[!?])")  # A spreadsheet's errors start with # too.
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060"))
_MISSING = {"", "na", "n/a", "#n/a", "n.a.", "nan", "<na>", "null", "none", "nd", "n.d.", "no data", "no survey"}
_MISSING |= {"missing", "?", ".", "..", "...", "…"}
DASHES = {"-", "--", "–", "—", "−"}


class Row(NamedTuple):
    number: int
    cells: list[Cell]
    comment: bool = False  # It started with a #, which its first cell no longer has.

    def cell(self, position: int) -> Cell:
        return self.cells[position] if position < len(self.cells) else ""


class Reading(NamedTuple):
    """A sheet, or a text split by one separator. It has no empty rows, or empty cells at a row's end."""

    name: str
    raw_rows: Callable[[], Iterable[Row]]
    separator: str | None = None
    hidden_rows: Sequence[range] = ()
    caveat: str = ""

    @property
    def has_gaps(self) -> bool:
        """Whether its columns are only aligned, so that an empty cell leaves no trace."""
        return self.separator in (_WIDE_GAPS, _ANY_GAPS)

    def top(self, rows: int, cells: int) -> list[Row]:
        """The first rows, up to either number."""
        found = []
        for row in islice(self.raw_rows(), rows):
            found += _tidied(row)
            if (cells := cells - len(row.cells)) < 0:
                break
        return found

    def rows(self, most_cells: int = _bounds.TABLE_CELLS) -> list[Row]:
        found, cells = [], 0
        for row in self.raw_rows():
            found += _tidied(row)
            cells += len(row.cells)
            if len(found) > _bounds.ROWS:
                raise too_long(self.name)
            if cells > most_cells:
                raise InputError(f"{self.name}: it has more than the limit of {most_cells:,} cells.")
        return found

    def check_visible(self, rows: Iterable[Row]) -> None:
        """Refuse data that the user cannot see. A filter may hide rows to drop them, or only to look at the rest."""
        if self.caveat:
            warn(f"{self.name}: {self.caveat}")
        numbers = sorted(row.number for row in rows)
        hidden = [
            number
            for span in self.hidden_rows
            for number in numbers[bisect_left(numbers, span.start) : bisect_left(numbers, span.stop)]
        ]
        if hidden:
            raise InputError(
                f"{self.name}: {rows_are(hidden)} hidden, by a filter or by hand, and may or may not count. "
                "To read all rows, clear the filter and unhide them. To leave the hidden ones out, delete them, "
                "or copy the visible rows to a new file."
            )


def too_long(name: str) -> InputError:
    return InputError(f"{name}: it has more than the limit of {_bounds.ROWS:,} rows.")


def text_of(cell: Cell) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else cell


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and (cell.casefold() in _MISSING or cell in DASHES)


def readings(source: Source, what: str, options: TableOptions) -> list[Reading]:
    if not isinstance(source, str | PathLike):
        return [_from_columns(source, what)]
    path = user_path(source)
    content = read_bytes(path)
    if is_workbook(content):
        return [
            Reading(
                f'{path}, sheet "{sheet.title}"', partial(_numbered, sheet.rows), None, sheet.hidden_rows, sheet.caveat
            )
            for sheet in sheets(content, str(path), options.sheets)
        ]
    text = decode(content, str(path), options.encoding)
    lines = _filled_lines(text, str(path))
    separators = [*(mark for mark in "\t;,|" if mark in text), _WIDE_GAPS, _ANY_GAPS]
    return [Reading(str(path), partial(_split, lines, separator, str(path)), separator) for separator in separators]


def _filled_lines(text: str, name: str) -> list[Line]:
    lines, number, counted = [], 1, 0
    for found in islice(_FILLED_LINE.finditer(text), _bounds.ROWS + 1):
        number, counted = number + text.count("\n", counted, found.start()), found.start()
        lines.append((number, found[0].rstrip(",;\t ") if len(found[0]) > _bounds.COLUMNS else found[0]))
    if len(lines) > _bounds.ROWS:
        raise too_long(name)
    return lines


def _split(lines: list[Line], separator: str, name: str) -> Iterator[Row]:
    # Comments are split one by one: a stray quote in one would swallow the lines after it.
    comments = (
        row._replace(comment=True)
        for number, line in lines
        if (mark := _COMMENT.match(line))
        for row in _split_plainly([(number, line[mark.end() :])], separator, name)
    )
    others = _split_plainly([line for line in lines if not _COMMENT.match(line[1])], separator, name)
    return heapq.merge(comments, others, key=lambda row: row.number)


def _split_plainly(lines: list[Line], separator: str, name: str) -> Iterator[Row]:
    if separator in (_WIDE_GAPS, _ANY_GAPS):
        cell = re.compile(r'"[^"]*+"|[^ \t]++' + (r"(?: [^ \t]++)*+" if separator == _WIDE_GAPS else ""))
        for number, line in lines:
            yield Row(number, [found[0].strip('"') for found in islice(cell.finditer(line), _bounds.COLUMNS + 1)])
        return
    reader = csv.reader((f"{line}\n" for _, line in lines), delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            number = lines[reader.line_num - 1][0]
            if len(cells) > _bounds.COLUMNS:
                raise InputError(f"{name}, row {number}: it has more than the limit of {_bounds.COLUMNS:,} cells.")
            yield Row(number, list(cells))
    except csv.Error:
        number = lines[reader.line_num - 1][0]
        raise InputError(f"{name}, row {number}: a cell is far too long. Is a quote left open?") from None


def _numbered(rows: Iterable[tuple[int, list[Any]]]) -> Iterator[Row]:
    return (Row(number, values) for number, values in rows)


def _from_columns(table: Any, what: str) -> Reading:
    if hasattr(table, "reset_index") and any(name is not None for name in table.index.names):
        table = table.reset_index(allow_duplicates=True)
    try:
        names, columns = zip(*table.items(), strict=True)
        if all(isinstance(column, int | float) for column in columns):  # as R passes a table of one row
            columns = tuple([column] for column in columns)
        rows = [list(names), *map(list, islice(zip(*columns, strict=True), _bounds.ROWS + 1))]
    except (AttributeError, TypeError, ValueError):
        raise InputError(f"The {what} must be a file, a DataFrame, or a dict of columns of equal length.") from None
    return Reading(f"The {what}", partial(_numbered, list(enumerate(rows))), ",")


def _tidied(row: Row) -> list[Row]:
    """The row, unless it is empty."""
    cells = [_cell(value) for value in row.cells]
    while cells and cells[-1] == "":
        cells.pop()
    if cells and isinstance(cells[0], str) and (mark := _COMMENT.match(cells[0])):
        return [Row(row.number, [cells[0][mark.end() :].lstrip("# "), *cells[1:]], comment=True)]
    return [row._replace(cells=cells)] if cells else []


def _cell(value: Any) -> Cell:
    if isinstance(value, float) or (type(value) is int and abs(value) < 1e300):
        return float(value) if value == value else ""
    text = "" if value is None else str(value)
    text = (text if text.isascii() else unicodedata.normalize("NFC", text.translate(_INVISIBLE))).strip()
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text
