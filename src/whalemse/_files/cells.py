"""The ways in which a file can be read as rows of cells."""

import csv
import io
import re
import zipfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from whalemse import _bounds
from whalemse._errors import InputError
from whalemse._files.text import decode, read_bytes

if TYPE_CHECKING:
    import pandas as pd

Cell: TypeAlias = str | float
Source: TypeAlias = "str | PathLike[str] | pd.DataFrame | Mapping[str, Any]"

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_WIDE_GAPS, _ANY_GAPS = "wide gaps", "any gaps"
_RULE = re.compile(r"[-=+|:_`\s]*")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060"))


@dataclass(frozen=True, kw_only=True)
class TableOptions:
    """What settles a table that can be read in more than one way."""

    decimal: str | None = None
    """The decimal mark: "." or ","."""
    encoding: str | None = None
    sheets: tuple[str, ...] = ()
    """The sheets of a workbook to look in."""

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f'The decimal mark must be "." or ",", not "{self.decimal}".')


class Row(NamedTuple):
    number: int
    cells: list[Cell]


class Reading(NamedTuple):
    """A sheet, or a text split by one separator. It has no comments, empty rows, or empty cells at a row's end."""

    name: str
    rows: list[Row]
    separator: str | None = None


def readings(source: Source, what: str, options: TableOptions) -> Iterator[Reading]:
    if not isinstance(source, str | PathLike):
        yield _from_columns(source, what)
        return
    path = Path(source)
    content = read_bytes(path)
    if content.startswith((_ZIP, _OLD_EXCEL)):
        yield from _sheets(content, str(path), options.sheets)
        return
    text = decode(content, str(path), options.encoding)
    for separator in [*(mark for mark in "\t;,|" if mark in text), _WIDE_GAPS, _ANY_GAPS]:
        yield Reading(str(path), _tidy(_split(text, separator, str(path))), separator)


def _split(text: str, separator: str, name: str) -> Iterator[tuple[int, list[Any]]]:
    # Comments go first: a stray quote in one would swallow the lines after it.
    lines = ["" if line.lstrip().startswith("#") or _RULE.fullmatch(line) else line for line in text.split("\n")]
    if separator in (_WIDE_GAPS, _ANY_GAPS):
        cell = re.compile(r'"[^"]*"|[^ \t]+' + (r"(?: [^ \t]+)*" if separator == _WIDE_GAPS else ""))
        for number, line in enumerate(lines, 1):
            yield number, [found.strip('"') for found in cell.findall(line)]
        return
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            yield reader.line_num, cells
    except csv.Error:
        raise InputError(f"{name}, row {reader.line_num}: a cell is far too long. Is a quote left open?") from None


def _sheets(content: bytes, name: str, wanted: tuple[str, ...]) -> Iterator[Reading]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if content.startswith(_ZIP):
            unpacked = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(content)).infolist())
            if unpacked > _bounds.UNPACKED_WORKBOOK_BYTES:
                raise InputError(f"{name}: it unpacks to more than {_bounds.UNPACKED_WORKBOOK_BYTES // 10**6} MB.")
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        titles = [title for title in workbook.sheet_names if not wanted or title in wanted]
        if not titles:
            raise InputError(f"{name}: it has no sheet {' or '.join(wanted)}, only {', '.join(workbook.sheet_names)}.")
        for title in titles:
            sheet = workbook.get_sheet_by_name(title)
            if sheet.end and (sheet.end[0] + 1) * (sheet.end[1] + 1) > _bounds.TABLE_CELLS:
                raise InputError(f'{name}, sheet "{title}": it spans more than {_bounds.TABLE_CELLS:,} cells.')
            yield Reading(f'{name}, sheet "{title}"', _tidy(enumerate(sheet.to_python(skip_empty_area=False), 1)))
    except (CalamineError, zipfile.BadZipFile) as error:
        raise InputError(f"{name}: this is not a workbook that can be opened ({error}).") from None


def _from_columns(table: Any, what: str) -> Reading:
    if hasattr(table, "reset_index") and table.index.name is not None:
        table = table.reset_index()
    try:
        names, columns = zip(*table.items(), strict=True)
        rows = [list(names), *map(list, zip(*columns, strict=True))]
    except (AttributeError, TypeError, ValueError):
        raise InputError(f"The {what} must be a file, a DataFrame, or a dict of columns of equal length.") from None
    return Reading(f"The {what}", _tidy(enumerate(rows)), ",")


def _tidy(rows: Iterator[tuple[int, list[Any]]]) -> list[Row]:
    kept = []
    for number, values in rows:
        cells = [_cell(value) for value in values]
        while cells and cells[-1] == "":
            cells.pop()
        if cells and not str(cells[0]).startswith("#"):
            kept.append(Row(number, cells))
    return kept


def _cell(value: Any) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value) if value == value else ""
    text = "" if value is None else str(value).translate(_INVISIBLE).strip()
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text
