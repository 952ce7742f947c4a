"""The rows that the user picks with `where`."""

import unicodedata

import numpy as np

from whalemse._errors import InputError, warn
from whalemse._files.categories import names_a_verdict
from whalemse._files.columns import positions_of
from whalemse._files.options import TableOptions
from whalemse._files.table import Table, listed


def keep_chosen_rows(table: Table, options: TableOptions) -> None:
    """A row must match in every column, and in each column any of its values will do."""
    titles = [table.heading(position) for position in range(len(table.header.cells))]
    for title, values in options.where.items():
        for position in positions_of(title, titles)[:1]:
            table.chosen.setdefault(position, []).extend([values] if isinstance(values, str) else values)
    for position, wanted in table.chosen.items():
        _leave_out_others(table, position, wanted)
    # An empty cell may be merged with the one above. That matters only in a row which nothing else rules out.
    for position, wanted in table.chosen.items():
        if "" in (texts := table.texts(position)):
            raise table.error(texts.index(""), position, f"it is empty, so the row may or may not be {listed(wanted)}.")


def _leave_out_others(table: Table, position: int, wanted: list[str]) -> None:
    texts = table.texts(position)
    there = {_plain(text) for text in texts}
    missing = [value for value in wanted if _plain(value) not in there]
    if len(missing) == len(wanted):
        raise InputError(f"{table.name}: {_no_row_has(table, position, missing)}")
    if missing:
        warn(f"{table.name}: {_no_row_has(table, position, missing)}")
    kept = {_plain(value) for value in wanted}
    if not names_a_verdict(table.heading(position)):  # An estimate that nobody has judged has no category.
        kept.add("")
    others = np.array([_plain(text) not in kept for text in texts])
    table.leave_out(others, f"{table.heading(position)} is not {' or '.join(wanted)}")


def _no_row_has(table: Table, position: int, missing: list[str]) -> str:
    rows = "no row" if position == next(iter(table.chosen)) else "no row that is left"
    there = listed(dict.fromkeys(table.texts(position))) or "empty cells"
    return f"{rows} has {listed(missing)} in the column {table.title(position)}, only {there}."


def _plain(text: str) -> str:
    return " ".join(unicodedata.normalize("NFC", text).casefold().split())
