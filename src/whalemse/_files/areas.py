"""Tables of areas: the RMP's Small Areas, and how stocks mix."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from whalemse import _bounds
from whalemse._errors import InputError
from whalemse._files.account import Account
from whalemse._files.cells import Row, Source, is_missing, readings, text_of
from whalemse._files.columns import named_columns, present, settled
from whalemse._files.headers import Column, Layout, key, terms
from whalemse._files.numbers import meanings
from whalemse._files.options import TableOptions
from whalemse._files.reader import mention_unused, read_table
from whalemse._files.table import Table, listed
from whalemse._files.text import spreadsheet_safe
from whalemse._observations import Integers

AREA = Column(terms("area areas region stratum ground grounds"), terms("sub small name code management"), text=True)
_STOCK = Column(terms("stock stocks population"), terms("name breeding"), text=True)
_NOT_AREAS = terms("total sum rowsum rowtotal check note notes comment comments remark remarks source reference id")
_SMALL_AREAS = Layout(
    "areas",
    {
        name: Column(terms(words), terms("area areas"), text=True)
        for name, words in {
            "small_area": "small",
            "combination_area": "combination combined",
            "medium_area": "medium",
            "taken_in": "taken",
        }.items()
    },
    [("small_area", "taken_in")],
    most_rows=_bounds.AREAS,
    named_rows=True,
)
_MIXING = Layout(
    "shares",
    {"stock": _STOCK, "area": AREA, "share": Column(terms("share proportion fraction"), terms("mixing"))},
    [("stock", "area", "share")],
    most_rows=_bounds.AREAS * _bounds.STOCKS,
    named_rows=True,
)


def by_area(layout: Layout, **more: Column) -> Layout:
    """The layout of a table that has a column of areas too."""
    forms = [(form[0], "area", *form[1:]) for form in layout.forms]
    return replace(layout, columns={**layout.columns, "area": AREA, **more}, forms=forms)


def read_areas(table: Table) -> tuple[list[str], Integers]:
    """A table without areas is of one, which has no name."""
    return read_names(table, "area") if "area" in table else ([""], np.zeros(len(table.rows), dtype=np.int64))


def row_keys(years: Integers, places: Integers) -> Integers:
    """In order of area, and then of year."""
    return years + 100_000 * places


def read_names(table: Table, column: str) -> tuple[list[str], Integers]:
    """The names in a column, and for each row the position of its own."""
    texts = [" ".join(text.split()) for text in table.texts(column)]
    table.require(column, list(map(bool, texts)), "the name is missing.")
    table.require(column, ["+" not in text for text in texts], '"{}" joins several. Give each its own rows.')
    formulas = [spreadsheet_safe(text) != text for text in texts]
    table.require(column, np.logical_not(formulas), 'a spreadsheet would take the name "{}" for a formula.')
    names, spellings = list(dict.fromkeys(texts)), dict[str, str]()
    alike = [spellings.setdefault(text.casefold(), text) == text for text in texts]
    table.require(column, alike, '"{}" is written in another letter case above. Spell each name in one way.')
    if len(names) > _bounds.AREAS:
        raise InputError(f"{table.name}: it has more than the limit of {_bounds.AREAS} {column}s.")
    return names, np.array([names.index(text) for text in texts], dtype=np.int64)


def read_small_areas(source: Source) -> list[dict[str, str]]:
    table = read_table(source, _SMALL_AREAS, TableOptions())
    for position in table.unused():  # A misspelt header would drop the cascading or the capping.
        if key(table.heading(position)) not in ("", "note", "notes", "comment", "comments", "variant"):
            raise InputError(
                f"{table.place}: the column {table.title(position)} is not one of {', '.join(_SMALL_AREAS.columns)}."
            )
    table.require("small_area", table.given("small_area"), "the name is missing.")
    columns = {name: ["" if is_missing(text) else text for text in table.texts(name)] for name in table.columns}
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def read_mixing(source: Source, options: TableOptions) -> tuple[dict[str, dict[str, float]], Account]:
    """Each stock's share in each area, from `stock,area,share`, or from a column for each area."""
    wide = _areas_across(source, options)
    if wide:
        columns = {"stock": _STOCK, **{f"area {number}": Column(frozenset()) for number in range(len(wide))}}
        chosen = {f"area {number}": area for number, area in enumerate(wide)}
        layout = Layout("shares", columns, [list(columns)], _bounds.STOCKS, named_rows=True)
        table = read_table(source, layout, replace(options, columns={**options.columns, **chosen}))
        stocks, rows = read_names(table, "stock")
        table.require("stock", rows == np.arange(len(rows)), '"{}" comes twice.')
        shares = [np.nan_to_num(table.numbers(column, table.given(column))) for column in chosen]
        entries = [(stocks[row], area, own[row]) for row in rows for area, own in zip(wide, shares, strict=True)]
    else:
        table = read_table(source, _MIXING, options)
        (stocks, rows), (areas, places) = read_names(table, "stock"), read_names(table, "area")
        first = np.unique(rows * len(areas) + places, return_index=True)[1]
        table.require("area", np.isin(np.arange(len(rows)), first), '"{}" comes twice for this stock.')
        entries = [
            (stocks[a], areas[b], share) for a, b, share in zip(rows, places, table.numbers("share"), strict=True)
        ]
    mixing: dict[str, dict[str, float]] = {stock: {} for stock in stocks}
    for stock, area, share in entries:
        mixing[stock] |= {area: float(share)} if share else {}
    for stock, own in mixing.items():
        if abs(sum(own.values()) - 1) > 1e-6 or min(own.values()) < 0:
            areas_read = f" The columns {listed(wide)} were read as areas." * bool(wide)
            raise InputError(
                f'{table.name}: the shares of "{stock}" sum to {sum(own.values()):g}. Each is the part of that stock '
                f"which is in an area, so they must be 0 or more and sum to 1.{areas_read}"
            )
    mention_unused(table)
    read = {"stock": table.title("stock"), "shares": ", ".join(f'"{area}"' for area in wide)}
    return mixing, replace(table.account(), columns=read) if wide else table.account()


def _areas_across(source: Source, options: TableOptions) -> list[str]:
    """The titles of the areas, if the table has a column for each."""
    for reading in readings(source, "shares", options):
        rows = [row for row in reading.top(200, 20_000) if not row.comment]
        for index, (header, below) in enumerate(pairwise(rows)):
            columns = present(header, _MIXING, options)
            if "stock" in columns and len(header.cells) > 1 and any(map(meanings, below.cells)):
                return [] if "share" in columns else _titles_of_shares(header, rows[index + 1 :], options)
    return []


def _titles_of_shares(header: Row, rows: list[Row], options: TableOptions) -> list[str]:
    """All but the stock, a total, remarks, and what the user has spoken for."""
    titles = [text_of(cell) for cell in header.cells]
    stock = named_columns(titles, _MIXING, options).get("stock", [[]])[0]
    others = settled(titles, _MIXING, options).union(stock)
    found = []
    for position, title in enumerate(titles):
        cells = [row.cell(position) for row in rows]
        worded = not any(map(meanings, cells)) and not all(map(is_missing, cells))
        if title and not (position in others or worded or key(title) in _STOCK.names | _NOT_AREAS):
            found.append(title)
    return found
