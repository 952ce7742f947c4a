"""What each row of a table is: data, or a title, a note, a comment or a total. No row is dropped on a guess."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from whalemse._errors import InputError, warn
from whalemse._files.cells import Reading, Row, is_missing, text_of
from whalemse._files.numbers import meanings

_TOTALS = re.compile(r"(?i)((grand|sub)[ -]?)?totals?\b.*|(sum|mean|average|all( years)?):?")
_CREDITS = re.compile(r"(?i)\W*(\w+ )?(sources?|notes?|nb|references?|data|updated|revised|contact|date|authors?):")
_WORD, _NUMBER = re.compile(r"[^\W\d_]{2,}"), re.compile(r"\d+(?:[.,]\d+)*")
_CELLS_OF_A_RECORD = 4  # A row with more is not a note, even if it has no year and no value.


class Body(NamedTuple):
    data: list[Row]
    left_out: dict[int, str]  # what each other row below the header is, by its number
    prose: list[Row]  # titles, comments and notes
    header_again: bool


class RowSorter:
    def __init__(self, reading: Reading, header: Row, key: int, values: Sequence[int], *, named: bool) -> None:
        """`key` is the position of the column that tells rows apart, such as the year, and `values` the others'.

        If the rows are `named`, a word there does not make a row a note.
        """
        self._reading, self._header, self._key, self._values, self._named = reading, header, key, values, named

    def sort(self, above: list[Row], below: list[Row]) -> Body:
        self._check_above([row for row in above if not row.comment])
        left_out, prose, rows = {}, list(above), []
        numbered = all(row.comment for row in below if self._is_data(row))
        for row in below:
            if row.cells == self._header.cells:
                left_out[row.number] = "the header again"
            elif row.comment and not self._is_numbered(row, all_are=numbered):
                left_out[row.number] = "a comment"
                prose.append(row)
            else:
                rows.append(row)
        again = [number for number, what in left_out.items() if what == "the header again"]
        while rows and (what := self._at_the_foot(rows)):
            prose.append(rows.pop())
            left_out[prose[-1].number] = what
        for row in rows:
            if self._is_note(row):
                raise InputError(
                    f'{self._place(row)}: "{_joined(row):.60}" stands among the rows of data. If it starts another '
                    "table, move that to a file of its own. If it is a note, put # before it."
                )
        for number in again:
            warn(f"{self._reading.name}, row {number}: the header comes again. The rows around it are one table.")
        return Body(rows, dict(sorted(left_out.items())), prose, bool(again))

    def _place(self, row: Row) -> str:
        return f"{self._reading.name}, row {row.number}"

    def _is_data(self, row: Row) -> bool:
        cells = [row.cell(position) for position in self._values]
        has_key = row.cell(self._key) != "" and (self._named or text_of(row.cell(self._key))[0].isdecimal())
        return has_key and any(map(meanings, cells)) and all(meanings(cell) or is_missing(cell) for cell in cells)

    def _check_above(self, rows: list[Row]) -> None:
        """Rows of numbers above the header must be another table, with a header of its own."""
        like_data = [row for row in rows if self._is_data(row) and len(row.cells) == len(self._header.cells)]
        if like_data and not any(len(row.cells) > 1 for row in rows if row.number < like_data[0].number):
            raise InputError(
                f"{self._place(like_data[0])}: this could be a title, or data above the header, which is in row "
                f"{self._header.number}. Move it below the header, or put # before it."
            )
        if like_data:
            warn(f"{self._place(like_data[0])}: the table here is not read, only that from row {self._header.number}.")

    def _is_numbered(self, comment: Row, *, all_are: bool) -> bool:
        """Whether its # is the start of a label such as #2."""
        if not self._is_data(comment):
            return False
        if 0 in (self._key, *self._values) or not text_of(comment.cells[0])[:1].isdecimal():
            warn(f"{self._place(comment)}: this row starts with #, and is left out as a comment.")
            return False
        if not all_are:
            raise InputError(
                f'{self._place(comment)}: "#{text_of(comment.cells[0]):.40}" could be a label, or a row that is '
                "commented out. Take out the #, or the row."
            )
        return True

    def _at_the_foot(self, rows: list[Row]) -> str | None:
        """What the last of these is, if it is not data."""
        row = rows[-1]
        key = text_of(row.cell(self._key))
        labels = [text_of(cell) for cell in row.cells] if is_missing(key) else [key]
        if any(map(_TOTALS.fullmatch, labels)):
            # "Total 2015" is data, unless 2015 is among the rows that it could sum.
            for year in re.findall(r"(?<!\d)[12]\d{3}(?!\d)", key):
                if not any(year in text_of(other.cell(self._key)) for other in rows[:-1]):
                    return None
            warn(f"{self._place(row)}: this row of totals is left out.")
            return "totals"
        if not self._is_note(row):
            return None
        if (len(_NUMBER.findall(text := _joined(row))) > 1 or self._named) and not _CREDITS.match(text):
            warn(f'{self._place(row)}: "{text:.60}" is left out as a note.')
        return "a note"

    def _is_note(self, row: Row) -> bool:
        """Prose, with nothing like a value where the values stand."""
        if meanings(row.cell(self._key)) or self._is_data(row):
            return False
        first, *others = [position for position, cell in enumerate(row.cells) if cell != ""] or [0]
        text, like_values = _joined(row), [_like_a_value(text_of(row.cell(at))) for at in self._values]
        if not _WORD.search(text) or re.match(r"\W*\d{2}", text) or self._splits_otherwise(text):
            return False
        if is_missing(row.cell(self._key)) and len(others) >= _CELLS_OF_A_RECORD:
            return False
        if _CREDITS.match(text):
            return not (all(like_values) and re.search(r"\d{4}", text_of(row.cell(self._key))))
        sentence = not others and len(text.split()) > 3 and "+" not in text
        if self._named and not (text.split()[0].endswith(":") or sentence):
            return False
        return not others or not any(
            _like_a_value(text_of(row.cell(at))) for at in {self._key, *self._values} - {first}
        )

    def _splits_otherwise(self, text: str) -> bool:
        """Whether it is a row of data that was pasted in with another separator."""
        marks = {";", "\t", ",", "|"} - {self._reading.separator}
        splits = ([part.strip() for part in text.split(mark)] for mark in marks)
        return any(len(parts) == len(self._header.cells) > 2 and all(map(meanings, parts[-2:])) for parts in splits)


def _joined(row: Row) -> str:
    return " ".join(text_of(cell) for cell in row.cells if cell != "")


def _like_a_value(text: str) -> bool:
    """A number, even with a few marks or words about it: "3000*", "c. 3000 (provisional)"."""
    return bool(_NUMBER.search(text)) and (text[0].isdecimal() or len(_WORD.findall(text)) <= 3)
