"""The one table reader. It finds the header, and accounts for every row and every column."""

import math
import re
from itertools import zip_longest

import numpy as np

from whalemse._errors import InputError, warn
from whalemse._files.cells import Reading, Row, Source, is_missing, readings, text_of
from whalemse._files.columns import matched, named_columns, positions_of, present, requested
from whalemse._files.headers import Fit, Layout, key
from whalemse._files.numbers import decimal_mark, meanings
from whalemse._files.options import TableOptions
from whalemse._files.rows import RowSorter
from whalemse._files.scales import check_plain_values
from whalemse._files.selection import keep_chosen_rows
from whalemse._files.table import LISTED, Table, listed

_HEADER_WITHIN = 200, 20_000  # rows, cells


def read_table(source: Source, layout: Layout, options: TableOptions) -> Table:
    tops = _tops(source, layout, options)
    if not (found := _headers(tops, layout, options)):
        raise _no_header(tops, layout, options)
    if len(found) > 1 and found[0][0].separator is None:
        names = " and ".join(reading.name for reading, _, _ in found[:2])
        more = f", and so could {len(found) - 2:,} more" * (len(found) > 2)
        raise InputError(f"Both {names} could hold the {layout.what}{more}. Name the one to use with --sheet.")
    # Split at its spaces, a remark far down in the table can read like a header.
    data = [row.number for _, top, position in found for row in top[position + 1 :] if _is_like_data(row)]
    first_data = min(data, default=math.inf)
    found = [(reading, top, position) for reading, top, position in found if top[position].number <= first_data]
    # Text with gaps between its columns can split in two ways. The right one leaves no row short or long.
    reading, _, position = min(found, key=lambda one: _ragged(one[1][one[2]], one[1][one[2] + 1 :]))
    rows = reading.rows()
    return _table(reading, rows[:position], rows[position], rows[position + 1 :], layout, options)


def has_columns(source: Source, layout: Layout, options: TableOptions) -> bool:
    """Whether some row is the header of such a table."""
    return bool(_headers(_tops(source, layout, options), layout, options))


def _tops(source: Source, layout: Layout, options: TableOptions) -> list[tuple[Reading, list[Row]]]:
    return [(reading, reading.top(*_HEADER_WITHIN)) for reading in readings(source, layout.what, options)]


def _headers(
    tops: list[tuple[Reading, list[Row]]], layout: Layout, options: TableOptions
) -> list[tuple[Reading, list[Row], int]]:
    # A header may be a comment, as NumPy writes it.
    return _with_header(tops, layout, options, comment=False) or _with_header(tops, layout, options, comment=True)


def mention_unused(table: Table) -> None:
    """Warn of the numbers and words that are not read. Call it once the table has passed the checks of its kind."""
    for column in (column for column in table.columns if column not in table.named):
        fit = table.layout.fit(table.heading(table.columns[column][0]), column)
        if fit in (Fit.LOOSE, Fit.RELATED):
            rest = "its brackets say" if fit == Fit.LOOSE else "the code in its header stands for"
            warn(f'{table.name}: the column {table.title(column)} is read as "{column}", whatever {rest}.')
    for position in table.unexplained()[:LISTED]:
        if not np.isnan(table.rough(position)).all():
            warn(f"{table.name}: the column {table.title(position)} is not used.")


def _with_header(
    tops: list[tuple[Reading, list[Row]]], layout: Layout, options: TableOptions, *, comment: bool
) -> list[tuple[Reading, list[Row], int]]:
    """The readings that have a header, and where. It is the last before the data: a title can name columns too."""
    found = []
    for reading, rows in tops:
        header = None
        for position, row in enumerate(rows):
            if row.comment == comment and _is_header(row, layout, options):
                header = position
            elif header is not None and _is_like_data(row):
                break
        if header is not None:
            found.append((reading, rows, header))
    return found


def _is_header(row: Row, layout: Layout, options: TableOptions) -> bool:
    if sum(isinstance(cell, str) and not cell[:1].isdecimal() for cell in row.cells) < min(len(layout.columns), 2):
        return False
    columns = present(row, layout, options)
    return any(set(form) <= columns for form in layout.forms)


def _is_like_data(row: Row) -> bool:
    return not row.comment and sum(bool(meanings(cell)) for cell in row.cells) > 1


def _ragged(header: Row, rows: list[Row]) -> int:
    rows = [row for row in rows if not row.comment]
    return 0 if _has_row_names(header, rows) else sum(len(row.cells) != len(header.cells) for row in rows)


def _has_row_names(header: Row, rows: list[Row]) -> bool:
    """R's write.table gives them no header. Years would mean a cell split at its comma instead."""
    rows = list(filter(_is_like_data, rows))
    if not rows or any(len(row.cells) != len(header.cells) + 1 for row in rows):
        return False
    labels = [text_of(row.cells[0]).removesuffix(":") for row in rows]
    if all(label.isdecimal() for label in labels):
        return len(set(labels)) == len(labels) and max(map(len, labels)) < 4
    return not any(label[:1].isdecimal() for label in labels)


def _no_header(tops: list[tuple[Reading, list[Row]]], layout: Layout, options: TableOptions) -> InputError:
    rows = [(reading, row) for reading, top in tops for row in top]
    if not rows:
        return InputError(f"{tops[0][0].name}: it is empty. The {layout.what} need the columns {_forms(layout)}.")
    reading, row = max(rows, key=lambda pair: (len(present(pair[1], layout, options)), not pair[1].comment))
    if columns := present(row, layout, options):
        return _lacking(reading.name, row, columns, layout, options)
    return InputError(
        f"{reading.name}: no row names the columns. It starts with {listed(rows[0][1].cells)}. "
        f"The {layout.what} need the header {_forms(layout)}, or give --column {layout.forms[0][0]}=NAME for each."
    )


def _lacking(name: str, header: Row, columns: set[str], layout: Layout, options: TableOptions) -> InputError:
    lacking, *_ = min(([column for column in form if column not in columns] for form in layout.forms), key=len)
    place, asked = f"{name}, row {header.number}", requested(layout, options)
    if lacking in asked:
        return InputError(f'{place}: there is no column "{asked[lacking][1]}". It has {listed(header.cells)}.')
    hints = [hint for words, hint in layout.hints.items() if any(words & layout.words(str(c)) for c in header.cells)]
    return InputError(
        f'{place}: the column "{lacking}" is missing. It has {listed(header.cells)}, and the {layout.what} need '
        f"{_forms(layout)}. {''.join(f'{hint} ' for hint in hints[:1])}"
        f"If one of them holds it, rename that, or give --column {lacking}=NAME."
    )


def _forms(layout: Layout) -> str:
    return " or ".join(f'"{",".join(form)}"' for form in layout.forms[:4])


def _table(
    reading: Reading, above: list[Row], header: Row, below: list[Row], layout: Layout, options: TableOptions
) -> Table:
    repeats = {row.number for row in below if row.cells == header.cells}
    if below and _is_units(below[0], header):
        pairs = zip_longest(header.cells, below.pop(0).cells, fillvalue="")
        header = Row(header.number, [f"{title} ({unit})".strip() if unit else title for title, unit in pairs])
    if _has_row_names(header, below):
        header = Row(header.number, ["", *header.cells])
    below = [Row(row.number, header.cells) if row.number in repeats else row for row in below]
    titles, place = [text_of(cell) for cell in header.cells], f"{reading.name}, row {header.number}"

    columns, rivals = matched(place, header, list(filter(_is_like_data, below)), layout, options)
    asked, named = requested(layout, options), frozenset(named_columns(titles, layout, options))
    if not any(set(form) <= columns.keys() for form in layout.forms):
        raise _lacking(reading.name, header, set(columns), layout, options)
    first = layout.forms[0][0]
    values = [at for name in columns if name not in (first, "area") for at in columns[name]]
    body = RowSorter(reading, header, columns[first][0], values, named=layout.named_rows).sort(above, below)
    if not body.data:
        raise InputError(f"{reading.name}: there are no rows below the header.")

    spoken_for = {f"ignore {title}": positions_of(title, titles) for title in options.ignore}
    spoken_for |= {f"where {title}": positions_of(title, titles) for title in options.where}
    sum_over = options.sum_over if layout.summable else ()
    spoken_for |= {f"sum {title}": positions_of(title, titles) for title in sum_over}
    table = Table(
        name=reading.name,
        layout=layout,
        header=header,
        rows=body.data,
        columns=columns,
        named=named,
        rivals=rivals,
        ignored=frozenset(at for title in options.ignore for at in positions_of(title, titles)),
        summed=sorted({at for title in sum_over for at in positions_of(title, titles)}),
        heeded=frozenset({*filter(spoken_for.get, spoken_for), *(f"column {asked[name][0]}" for name in named)}),
        left_out=body.left_out,
        prose=" ".join(text_of(cell) for row in body.prose for cell in row.cells),
        header_again=body.header_again,
    )
    _check_widths(table, reading)
    _check_quotes(table, reading)
    # Weights may be in any one unit, and a column of errors is checked only if a row needs it.
    for name in (name for name in columns if name != "weight" and not layout.columns[name].of):
        check_plain_values(table, name)
    numeric = [at for name in columns if not layout.columns[name].text for at in columns[name]]
    table.decimal = options.decimal or decimal_mark(
        (row.cell(at) for at in numeric for row in table.rows), reading.separator
    )
    keep_chosen_rows(table, options)
    _check_commas(table, reading)
    reading.check_visible(row for row in table.rows if not all(is_missing(row.cell(at)) for at in values))
    if len(table.rows) > layout.most_rows:
        raise InputError(f"{table.name}: it has more than the limit of {layout.most_rows:,} {layout.what}.")
    return table


def _is_units(row: Row, header: Row) -> bool:
    """Whether the row under the header gives units, such as ",whales,%"."""
    texts = [text_of(cell) for cell in row.cells]
    unnamed = not row.comment and (texts[0] == "" or texts[0].startswith(("(", "[")))
    return unnamed and not any(map(str.isdigit, "".join(texts))) and not all(map(is_missing, texts))


def _check_widths(table: Table, reading: Reading) -> None:
    width = len(table.header.cells)
    for row in table.rows:
        extra = row.cells[width:]
        # A cell that splits or goes missing shifts the cells after it into the wrong columns.
        if (reading.separator and any(map(meanings, extra))) or (reading.has_gaps and len(row.cells) != width):
            advice = "Quote a number that has a comma in it." if reading.separator == "," else "Save it as CSV."
            raise InputError(
                f"{table.name}, row {row.number}: it has {len(row.cells)} cells, but the header has {width}. {advice}"
            )


def _check_quotes(table: Table, reading: Reading) -> None:
    """Refuse rows that a stray quote has moved into a cell. A note may have several lines too, but shorter ones."""
    if reading.separator is None or reading.has_gaps:
        return
    for row in table.rows:
        lines = [line for cell in row.cells if isinstance(cell, str) for line in cell.split("\n")[1:]]
        splits = [line.split(reading.separator) for line in lines]
        wide = [parts for parts in splits if len(parts) >= len(table.header.cells) // 3]
        if any(sum(bool(meanings(part.strip())) for part in parts) > 1 for parts in wide):
            raise InputError(f"{table.name}, row {row.number}: a quote above is left open, and swallows whole rows.")


def _check_commas(table: Table, reading: Reading) -> None:
    """Refuse a number whose second half a comma has moved into a column of notes."""
    used = {position for positions in table.columns.values() for position in positions}
    for position in {position + 1 for position in used} - used - table.settled if reading.separator == "," else ():
        cells = table.texts(position)
        notes = key(table.heading(position)).startswith(("note", "comment", "remark"))
        if notes or any(not is_missing(cell) and not meanings(cell) for cell in cells):
            for row, cell in zip(table.rows, cells, strict=True):
                if re.fullmatch(r"\d{1,3},\d{1,3}", number := f"{row.cell(position - 1)},{cell}"):
                    raise InputError(
                        f'{table.name}, row {row.number}: "{number}" may be one number, split at its comma. '
                        "If so, put it in quotes. If not, put a word in that note."
                    )
