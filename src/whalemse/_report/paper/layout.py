"""What the Word file and the LaTeX file share: a table's plain texts, and the widths of its columns."""

import numpy as np

from whalemse._report.page import Table

_LINE = 105  # characters that fit across a page
_PADDING = 4.5


def texts_of(table: Table) -> list[list[str]]:
    return [[printable(cell if isinstance(cell, str) else cell.text) for cell in row] for row in table.rows]


def printable(text: str) -> str:
    """Neither format can hold a control character."""
    return "".join(character if character.isprintable() else " " for character in text)


def widths(table: Table) -> list[float]:
    """As shares of the page's width. Figures keep to one line, and long labels wrap."""
    rows = texts_of(table)
    wanted = [max(len(row[column]) for row in rows) for column in range(len(table.header))]
    # A title may wrap between its words.
    least = [max(max(map(len, title.split()), default=0), min(len(title), 18)) for title in table.header]
    sizes = np.maximum(wanted, least).astype(float) + _PADDING
    labels, room = sizes[: table.labels], max(_LINE - sizes[table.labels :].sum(), _LINE / 4)
    while labels.sum() > room:
        labels[labels.argmax()] -= max(1.0, (labels.sum() - room) / len(labels) / 4)
    shares: list[float] = (sizes / max(sizes.sum(), _LINE)).tolist()
    return shares
