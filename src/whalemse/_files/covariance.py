"""The covariance of the log estimates, matched to the surveys by its labels or by their order."""

import re
from collections.abc import Sequence
from os import PathLike
from typing import Any, NamedTuple

import numpy as np

from whalemse import _bounds
from whalemse._errors import InputError, warn
from whalemse._files.account import Account
from whalemse._files.cells import Reading, Row, is_missing, readings, text_of
from whalemse._files.headers import Layout, key
from whalemse._files.numbers import decimal_mark, meanings
from whalemse._files.options import TableOptions
from whalemse._files.table import Table
from whalemse._observations import Floats, Integers

_LAYOUT = Layout("covariance", {}, [], most_rows=_bounds.SURVEYS)
# R writes X2004, and a second one as X2004.1.
_YEAR_IN_LABEL = re.compile(r"(?:.*?\D)??([12]\d{3})(?:[^\d.].*|\.\d*)?")


class Matrix(NamedTuple):
    name: str
    values: Floats
    row_labels: Sequence[str] = ()
    column_labels: Sequence[str] = ()


def read_covariance(
    source: Any, surveys: Table, years: Integers, estimates: Floats, cvs: Floats, options: TableOptions
) -> tuple[Floats, Account]:
    """In the order of the surveys' rows."""
    matrix = read_matrix(source, options) if isinstance(source, str | PathLike) else _from_array(source)
    name, values = matrix.name, matrix.values
    if values.shape != (len(cvs), len(cvs)):
        raise InputError(f"{name}: it is {' by '.join(map(str, values.shape))}, but there are {len(cvs)} surveys.")
    rows, columns = (_order(name, labels, surveys, years) for labels in (matrix.row_labels, matrix.column_labels))
    if rows or columns:
        values = values[np.ix_(rows or columns or [], columns or rows or [])]
    elif sorted(matrix.row_labels) == sorted(matrix.column_labels):
        values = values[:, [matrix.column_labels.index(label) for label in matrix.row_labels] or slice(None)]
    values = _checked(name, values)
    _check_variances(name, values.diagonal(), years, estimates, cvs, labelled=bool(rows or columns))
    how = "matched to the surveys by its labels" if rows or columns else "in the order of the surveys' rows"
    return values, Account("covariance", f"{name}, {how}", len(values), {}, [], {}, frozenset())


def read_matrix(source: Any, options: TableOptions) -> Matrix:
    """A square of numbers, or one triangle of it. It may have titles, labels above and beside it, and notes."""
    tried = readings(source, "covariance", options)
    found = (matrix for reading in tried if (matrix := _square(reading, options)))
    matrix = next(found, None)
    if matrix and tried[0].separator and len(matrix.values) == 1:  # A triangle's tip is a square under any separator.
        matrix = max([matrix, *found], key=lambda one: len(one.values))
    if matrix is None:
        empty = "it is empty, and " * (not tried[-1].top(1, 1))
        raise InputError(
            f"{tried[-1].name}: {empty}the covariance must be a square of numbers, "
            "with a row and a column for each survey, and no cell missing."
        )
    if tried[0].separator is None and (other := next(found, None)):
        raise InputError(
            f"Both {matrix.name} and {other.name} could hold the covariance. Name the one to use with --sheet."
        )
    return matrix


def _square(reading: Reading, options: TableOptions) -> Matrix | None:
    if not any(_has_numbers(row) for row in reading.top(20, 20_000)):
        return None
    rows = [row for row in reading.rows(_bounds.SPANNED_CELLS) if not row.comment or _are_years(_filled(row))]
    filled = [position for position, row in enumerate(rows) if _has_numbers(row)]
    if not filled:
        return None
    above, body = rows[: filled[0]], rows[filled[0] : filled[-1] + 1]
    if len(body) > 1 and _are_labels(_filled(body[0])):
        above, body = body[:1], body[1:]
    indent = min(len(row.cells) - len(_filled(row, inner=True)) for row in body)
    body = [row._replace(cells=row.cells[indent:]) for row in body]
    size, labels = len(body), [text_of(row.cell(0)) for row in body]
    labelled = max(len(row.cells) for row in body) == size + 1
    if labelled and not all(re.fullmatch(r"\d+", label) or not meanings(label) for label in labels):
        return None
    if not labelled and max(len(row.cells) for row in body) != size:
        return None
    body = [row._replace(cells=row.cells[labelled:]) for row in body]
    given = np.array([[not is_missing(row.cell(position)) for position in range(size)] for row in body])
    if (given | given.T).mean() < 0.6:
        return None
    given |= ~given.T  # so that a value which is missing on both sides is refused by its place
    mark = options.decimal or decimal_mark((cell for row in body for cell in row.cells), reading.separator)
    table = Table(reading.name, _LAYOUT, Row(0, []), body, {str(at): [at] for at in range(size)}, mark)
    values = np.column_stack([table.numbers(str(position), given[:, position]) for position in range(size)])
    reading.check_visible(body)
    header = _filled(above[-1]) if above else []
    return Matrix(
        reading.name,
        np.where(given, values, values.T),
        labels if labelled else (),
        header[-size:] if len(header) in (size, size + 1) else (),
    )


def _filled(row: Row, *, inner: bool = False) -> list[str]:
    """The row's cells without the empty ones; if `inner`, only without those at its start."""
    texts = [text_of(cell) for cell in row.cells]
    start = next((position for position, text in enumerate(texts) if text), len(texts))
    return texts[start:] if inner else list(filter(None, texts))


def _has_numbers(row: Row) -> bool:
    """Whether it holds numbers alone, after any label."""
    cells = [cell for cell in row.cells if not is_missing(cell)]
    return bool(cells) and all(map(meanings, cells[1:] or cells))


def _are_labels(texts: list[str]) -> bool:
    """Whether a row of numbers holds years, or numbers the columns. Its first cell may be the corner's."""
    texts = texts if meanings(texts[0]) else texts[1:]
    if _are_years(texts):
        return True
    return len(texts) > 1 and all(map(str.isdecimal, texts)) and len(set(texts)) == len(texts) > max(map(len, texts))


def _are_years(texts: list[str]) -> bool:
    return bool(texts) and all(re.fullmatch(r"[12]\d{3}", text) for text in texts)


def _from_array(source: Any) -> Matrix:
    try:
        values = np.array(source, dtype=float, ndmin=2)
    except (TypeError, ValueError):
        raise InputError("The covariance must be a file or a square array of numbers.") from None
    labels = [list(map(str, axis)) for axis in getattr(source, "axes", [])[:2]]  # of a DataFrame
    return Matrix("The covariance", values, *labels)


def _order(name: str, labels: Sequence[str], surveys: Table, years: Integers) -> list[int] | None:
    """For each survey, the position of its label. None if the labels do not say."""
    if not labels:
        return None
    dated = [found[1] for label in labels if (found := _YEAR_IN_LABEL.fullmatch(label))]
    ways = [([key(label).removeprefix("x") for label in labels], list(map(key, surveys.texts("year"))))]
    ways.append((dated, list(map(str, years))))
    digits = [re.sub(r"\D", "", label) for label in labels]
    if all(len(own) == 2 for own in digits) and not _count_the_rows(digits):
        ways.append((digits, [f"{year % 100:02}" for year in years]))
    if not _count_the_rows(labels):
        ways += [(list(map(key, labels)), list(map(key, surveys.texts(at)))) for at in surveys.unused()]
    for own, wanted in ways:
        if sorted(own) == sorted(wanted):
            # Surveys of one year keep their order.
            return list(np.argsort(own, kind="stable")[np.argsort(np.argsort(wanted, kind="stable"))])
    if len(dated) == len(labels):
        raise InputError(
            f"{name}: its labels are {', '.join(labels):.200}, but the surveys are those of "
            f"{', '.join(surveys.texts('year')):.200}."
        )
    if all(digits) and not _count_the_rows(digits) and _count_the_rows(sorted(digits, key=int)):
        raise InputError(f"{name}: its labels {', '.join(labels):.200} are out of order. Label it with the years.")
    if not _count_the_rows(digits):
        warn(
            f"{name}: its labels {', '.join(labels):.60} match no column of the surveys, so it is taken in their order."
        )
    return None


def _count_the_rows(labels: Sequence[str]) -> bool:
    return list(labels) == [str(number + int(labels[0] == "1")) for number in range(len(labels))]


def _checked(name: str, matrix: Floats) -> Floats:
    scale = np.sqrt(np.abs(np.outer(matrix.diagonal(), matrix.diagonal())))
    for row, column in np.argwhere(~(np.abs(matrix - matrix.T) <= 1e-4 * scale))[:1] + 1:
        raise InputError(f"{name}: it is not symmetric. Row {row}, column {column} differs from its mirror image.")
    matrix = (matrix + matrix.T) / 2
    if np.any(matrix.diagonal() <= 0) or np.linalg.eigvalsh(matrix / scale)[0] < 1e-9:
        raise InputError(
            f"{name}: the covariance is not positive definite. Each variance must be above 0, and the "
            "correlations must lie between -1 and 1 and agree with each other."
        )
    return matrix


def _check_variances(
    name: str, variances: Floats, years: Integers, estimates: Floats, cvs: Floats, *, labelled: bool
) -> None:
    """They should be near the squared CVs, which shows up another order, or another kind of matrix."""

    def misfit(these: Floats, squares: Floats) -> float:
        return float(min(np.abs(np.log(these / expected)).max() for expected in (squares, np.log1p(squares))))

    squares = cvs**2
    own = misfit(variances, squares)
    if own > 0.1 and np.all(variances == 1):
        raise InputError(
            f"{name}: its diagonal is all 1, so it is a correlation. Give the covariance of the log estimates."
        )
    if own > 3 and misfit(variances / estimates**2, squares) < 1:
        raise InputError(f"{name}: it is the covariance of the estimates. Give that of their logs.")
    mistaken = {"the CVs and not their squares": cvs, "the squares of percentages": 1e4 * squares}
    for what, diagonal in mistaken.items():
        if own > 0.7 and np.allclose(variances, diagonal, rtol=0.1):
            raise InputError(f"{name}: its diagonal holds {what}. Give the covariance of the log estimates.")
    if np.all(variances * squares > 0.9) and np.all(squares < 0.5):
        raise InputError(f"{name}: it looks like the inverse of a covariance. Give that of the log estimates.")
    if not labelled and own > 0.1:
        by_year = np.argsort(years, kind="stable")
        orders = {"from old to new": by_year, "from new to old": by_year[::-1], "otherwise": None}
        for how, order in orders.items():
            pair = (np.sort(variances), np.sort(squares)) if order is None else (variances, squares[order])
            if misfit(*pair) < min(own / 4, 0.1):
                raise InputError(
                    f"{name}: it could be in the order of the surveys' rows, but its diagonal fits their CVs if it is "
                    f"ordered {how}. Put it in their order, or label its rows and columns with the years."
                )
    if np.any((variances > 4 * squares) | (variances < squares / 4)):
        warn(f"{name}: its diagonal is far from the squared CVs. It is used as the covariance of the log estimates.")
