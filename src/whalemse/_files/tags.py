"""Tables of tags, released and recovered, and of the ages in a catch."""

from typing import Any

import numpy as np

from whalemse import _bounds
from whalemse._files.account import Account
from whalemse._files.areas import AREA, read_names
from whalemse._files.cells import Source
from whalemse._files.headers import Column, Layout, terms
from whalemse._files.options import TableOptions
from whalemse._files.reader import mention_unused, read_table
from whalemse._files.years import YEAR, read_years

_TAGS = terms("tags tag marks number n no whales")
_RELEASE = terms("release")
_COLUMNS = {
    "releases": {
        "released": Column(terms("released tagged marked"), _TAGS),
        "recovered_same_season": Column(terms("same"), _TAGS | terms("season year recovered recoveries")),
    },
    "recoveries": {
        "release_year": Column(_RELEASE, YEAR.names),
        "release_area": Column(_RELEASE, AREA.names | AREA.beside, text=True),
        "recovered": Column(terms("recovered recoveries"), _TAGS),
    },
    "samples": {
        "age": Column(terms("age ages")),
        "male": Column(terms("male males m"), terms("number n no")),
        "female": Column(terms("female females f"), terms("number n no")),
    },
}
_LAYOUTS = {
    kind: Layout(kind, {"year": YEAR, "area": AREA, **own}, [("year", "area", *own)], _bounds.ROWS)
    for kind, own in _COLUMNS.items()
}
KINDS = tuple(_LAYOUTS)


def read_rows(kind: str, source: Source, options: TableOptions) -> tuple[dict[str, list[Any]], Account]:
    """The columns of one of the KINDS, with the rows in one order whatever that of the file."""
    table = read_table(source, _LAYOUTS[kind], options)
    columns: dict[str, list[Any]] = {"year": read_years(table, options).tolist()}
    for column in ("area", *_COLUMNS[kind]):
        if column.endswith("area"):
            names, rows = read_names(table, column)
            columns[column] = [names[row] for row in rows]
        elif column in ("male", "female"):
            columns[column] = table.whales(column).tolist()
        else:
            numbers = table.numbers(column) if column == "release_year" else table.whales(column)
            table.require(column, (numbers % 1 == 0) & (np.abs(numbers) < 1e9), "{} is not a whole number.")
            columns[column] = numbers.astype(int).tolist()
    mention_unused(table)
    ordered = zip(*sorted(zip(*columns.values(), strict=True)), strict=True)
    return dict(zip(columns, map(list, ordered), strict=True)), table.account()
