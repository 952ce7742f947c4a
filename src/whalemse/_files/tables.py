"""The one table reader: it finds the header, matches its names, and reads numbers or says where it cannot."""

import math
import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import zip_longest

import numpy as np

from whalemse._errors import InputError, warn
from whalemse._files.cells import Cell, Reading, Row, Source, TableOptions, readings
from whalemse._files.numbers import decimal_mark, meanings
from whalemse._observations import Floats

_HEADER_WITHIN = 200  # rows
_MISSING = {"", "na", "n/a", "#n/a", "nan", "<na>", "null", "none", "-", "–", "—", "?", "."}
_OTHER_SCALE = re.compile(r"\b(log|ln|log10|thousands?|hundreds|millions?)\b|000|[x×]\s*10", re.IGNORECASE)
_TOTALS = {"total", "totals", "sum", "grand total"}


@dataclass(frozen=True)
class Layout:
    """What a kind of table looks like."""

    what: str
    synonyms: Mapping[str, Collection[str]]  # of each column, in lower case and without spaces
    forms: Sequence[Sequence[str]]  # the sets of columns that suffice
    texts: Collection[str] = ()  # the columns that hold no plain numbers


@dataclass
class Table:
    name: str
    rows: list[Row]
    columns: dict[str, int] = field(default_factory=dict)
    titles: dict[str, str] = field(default_factory=dict)
    decimal: str | None = None

    def __contains__(self, column: str) -> bool:
        return column in self.columns

    def cell(self, index: int, column: str) -> Cell:
        cells = self.rows[index].cells
        return cells[self.columns[column]] if self.columns[column] < len(cells) else ""

    def text(self, index: int, column: str) -> str:
        cell = self.cell(index, column)
        return f"{cell:.15g}" if isinstance(cell, float) else cell

    def error(self, index: int, column: str, problem: str) -> InputError:
        return InputError(f"{self.name}, row {self.rows[index].number}, column {self.titles[column]}: {problem}")

    def number(self, index: int, column: str, cell: Cell) -> float:
        """The value of a cell, or of a part of one."""
        if str(cell).casefold() in _MISSING:
            raise self.error(index, column, "the value is missing.")
        values = meanings(cell)
        if not values or not all(map(math.isfinite, values.values())):
            raise self.error(index, column, f'"{str(cell)[:40]}" is not a number.')
        if self.decimal in values:
            return values[self.decimal]
        if len(set(values.values())) > 1:
            choices = " or ".join(f'--decimal "{mark}" for {value:g}' for mark, value in values.items())
            raise self.error(index, column, f'"{cell}" can be read in two ways. Give {choices}.')
        if self.decimal:
            raise self.error(index, column, f'"{cell}" is not a number with the decimal mark "{self.decimal}".')
        return next(iter(values.values()))

    def numbers(self, column: str) -> Floats:
        values = [self.number(index, column, self.cell(index, column)) for index in range(len(self.rows))]
        return np.array(values, dtype=float)

    def require(self, column: str, met: Sequence[bool] | np.ndarray, problem: str) -> None:
        """Refuse the first row where `met` is false. `{}` in the problem stands for its cell."""
        for index in np.flatnonzero(~np.asarray(met, dtype=bool))[:1].tolist():
            raise self.error(index, column, problem.replace("{}", self.text(index, column)))


def read_table(source: Source, layout: Layout, options: TableOptions) -> Table:
    tried, found = [], []
    for reading in readings(source, layout.what, options):
        tried.append(reading)
        if (position := _header_position(reading, layout)) is not None:
            found.append((reading, position))
    if not found:
        raise _no_header(tried, layout)
    if len(found) > 1 and found[0][0].separator is None:
        names = " and ".join(reading.name for reading, _ in found)
        raise InputError(f"Both {names} could hold the {layout.what}. Name the one to use with --sheet.")
    # Text with gaps between its columns can split in two ways. The right one leaves no row short or long.
    reading, position = min(found, key=lambda pair: _ragged(pair[0].rows[pair[1] :]))
    return _table(reading, position, layout, options)


def read_matrix(source: Source, what: str, options: TableOptions) -> Floats:
    """A square table of numbers. A title, a header and row names are passed over."""
    name = what
    for reading in readings(source, what, options):
        name = reading.name
        rows = [Row(row.number, [cell for cell in row.cells if cell != ""]) for row in reading.rows]
        while rows and not all(map(meanings, rows[0].cells[1:] or rows[0].cells)):
            del rows[0]
        if len(rows) > 1 and len(rows[1].cells) == len(rows) == len(rows[0].cells) + 1:
            del rows[0]  # a header of years, above rows that start with one
        if rows and all(len(row.cells) == len(rows) + 1 for row in rows) and _labelled(rows, any_number=True):
            rows = [Row(row.number, row.cells[1:]) for row in rows]
        if rows and all(len(row.cells) == len(rows) for row in rows):
            columns = {str(position + 1): position for position in range(len(rows))}
            mark = options.decimal or decimal_mark((cell for row in rows for cell in row.cells), reading.separator)
            table = Table(name, rows, columns, {column: column for column in columns}, mark)
            return np.column_stack([table.numbers(column) for column in columns])
    raise InputError(f"{name}: the {what} must be a square table of numbers, with a row and a column for each survey.")


def _key(title: Cell) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", str(title)).casefold()))


def _matches(header: Row, layout: Layout) -> dict[str, list[int]]:
    """The positions that could be each column. One with the column's own name shuts out its synonyms."""
    keys = [{_key(title), _key(re.sub(r"[(\[].*", "", str(title)))} for title in header.cells]
    matches = {}
    for column, synonyms in layout.synonyms.items():
        exact = [position for position, key in enumerate(keys) if _key(column) in key]
        if positions := exact or [position for position, key in enumerate(keys) if key & set(synonyms)]:
            matches[column] = positions
    return matches


def _header_position(reading: Reading, layout: Layout) -> int | None:
    """The last header before the data: a title can name the columns too."""
    found = None
    for position, row in enumerate(reading.rows[:_HEADER_WITHIN]):
        if any(set(form) <= _matches(row, layout).keys() for form in layout.forms):
            found = position
        elif found is not None and sum(bool(meanings(cell)) for cell in row.cells) > 1:
            break
    return found


def _ragged(rows: list[Row]) -> int:
    return 0 if _has_row_names(rows[0], rows[1:]) else sum(len(row.cells) != len(rows[0].cells) for row in rows)


def _has_row_names(header: Row, rows: list[Row]) -> bool:
    """R's write.table gives them no header."""
    return bool(rows) and all(len(row.cells) == len(header.cells) + 1 for row in rows) and _labelled(rows)


def _no_header(tried: list[Reading], layout: Layout) -> InputError:
    forms = " or ".join(f'"{",".join(form)}"' for form in layout.forms)
    headers = [(reading, row) for reading in tried for row in reading.rows[:_HEADER_WITHIN]]
    if not headers:
        return InputError(f"{tried[0].name}: it is empty. The {layout.what} need the columns {forms}.")
    reading, row = max(headers, key=lambda pair: len(_matches(pair[1], layout)))
    present = _matches(row, layout)
    if not present:
        return InputError(f"{reading.name}: no row names the columns. The {layout.what} need the header {forms}.")
    lacking = min(([column for column in form if column not in present] for form in layout.forms), key=len)
    return InputError(
        f'{reading.name}, row {row.number}: the column "{lacking[0]}" is missing. The {layout.what} need {forms}.'
    )


def _labelled(rows: list[Row], *, any_number: bool = False) -> bool:
    """Whether the rows start with names such as R gives them. Years would mean a cell split at its comma instead."""
    labels = [str(row.cells[0]).removesuffix(".0") for row in rows]
    if all(label.isdecimal() for label in labels):
        return len(set(labels)) == len(labels) and (any_number or max(map(int, labels)) < 1000)
    return not any(map(meanings, labels))


def _table(reading: Reading, position: int, layout: Layout, options: TableOptions) -> Table:
    header, *rows = reading.rows[position:]
    for row in (row for row in rows if row.cells == header.cells):
        warn(f"{reading.name}, row {row.number}: the header comes again. The rows on both sides count as one table.")
    rows = [row for row in rows if row.cells != header.cells]
    if rows and _is_units(rows[0], header):
        units = rows.pop(0).cells
        header = Row(header.number, [f"{a} ({b})" if b else a for a, b in zip_longest(header.cells, units)])
    while rows and _is_note(rows[-1], layout):
        rows.pop()
    if not rows:
        raise InputError(f"{reading.name}: there are no rows below the header.")
    if _has_row_names(header, rows):
        header = Row(header.number, ["", *header.cells])
    table = Table(reading.name, rows)
    for column, positions in _matches(header, layout).items():
        if len(positions) > 1:
            titles = " and ".join(f'"{header.cells[position]}"' for position in positions)
            raise InputError(f'{table.name}, row {header.number}: both {titles} could be "{column}". Rename one.')
        table.columns[column], table.titles[column] = positions[0], f'"{header.cells[positions[0]]}"'
    _check_widths(table, header, reading.separator)
    _check_splits(table, header, reading.separator)
    _check_scales(table, header, layout)
    if str(table.cell(len(rows) - 1, layout.forms[0][0])).casefold().rstrip(":") in _TOTALS:
        warn(f"{table.name}, row {rows.pop().number}: this row of totals is left out.")
    for position, title in enumerate(header.cells):
        values = (row.cells[position] for row in rows if position < len(row.cells))
        if title and position not in table.columns.values() and any(map(meanings, values)):
            warn(f'{table.name}: the column "{title}" is not used.')
    numeric = [column for column in table.columns if column not in layout.texts]
    cells = (table.cell(index, column) for column in numeric for index in range(len(rows)))
    table.decimal = options.decimal or decimal_mark(cells, reading.separator)
    return table


def _is_units(row: Row, header: Row) -> bool:
    """Whether the row under the header gives units, such as ",whales,%"."""
    texts = [str(cell) for cell in row.cells]
    unnamed = texts[0] == "" or texts[0].startswith(("(", "["))
    return unnamed and len(texts) <= len(header.cells) and not any(map(str.isdigit, "".join(texts)))


def _is_note(row: Row, layout: Layout) -> bool:
    """Whether a row at the foot is prose, such as a source."""
    words = " ".join(map(str, row.cells)).split()
    starts_with_word = words[0].lstrip("*(")[:1].isalpha() or words[0] == "*"
    if layout.texts:
        return starts_with_word and (words[0].endswith(":") or (len(row.cells) == 1 and len(words) > 3))
    return starts_with_word and (words[0].endswith(":") or not any(map(meanings, row.cells)))


def _check_widths(table: Table, header: Row, separator: str | None) -> None:
    gaps = separator is not None and len(separator) > 1
    for row in table.rows:
        extra = row.cells[len(header.cells) :]
        # A cell that splits or goes missing shifts the cells after it into the wrong columns.
        if (separator and any(map(meanings, extra))) or (gaps and len(row.cells) != len(header.cells)):
            advice = "Quote a number that has a comma in it." if separator == "," and extra else "Save it as CSV."
            raise InputError(
                f"{table.name}, row {row.number}: it has {len(row.cells)} cells, but the header has "
                f"{len(header.cells)}. {advice}"
            )


def _check_splits(table: Table, header: Row, separator: str | None) -> None:
    """Refuse what a stray quote or comma has moved into a column of notes."""
    if separator is None or len(separator) > 1:
        return
    for row in table.rows:
        lines = [line for cell in row.cells for line in str(cell).split("\n")[1:]]
        if any(sum(bool(meanings(part.strip())) for part in line.split(separator)) > 1 for line in lines):
            raise InputError(f"{table.name}, row {row.number}: a quote above is left open, and swallows whole rows.")
    used = set(table.columns.values())
    for position in {position + 1 for position in used} - used if separator == "," else ():
        cells = [(row, str(row.cells[position])) for row in table.rows if position < len(row.cells)]
        notes = position < len(header.cells) and _key(header.cells[position]).startswith(("note", "comment", "remark"))
        if notes or any(cell.casefold() not in _MISSING and not meanings(cell) for _, cell in cells):
            for row, cell in cells:
                if re.fullmatch(r"\d{1,3},\d{1,3}", number := f"{row.cells[position - 1]},{cell}"):
                    raise InputError(
                        f'{table.name}, row {row.number}: "{number}" may be one number, split at its comma. '
                        "If so, put it in quotes. If not, put a word in that note."
                    )


def _check_scales(table: Table, header: Row, layout: Layout) -> None:
    for column, title in table.titles.items():
        if column not in layout.texts and (scale := _OTHER_SCALE.search(title)):
            raise InputError(
                f'{table.name}, row {header.number}, column {title}: "{scale[0]}" says that these are not plain '
                "values. Convert them, and take that out of the header."
            )
