"""What a user can say about a table that could be read in more than one way."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from whalemse._errors import InputError


@dataclass(frozen=True, kw_only=True)
class TableOptions:
    """How to read a table of data that can be read in more than one way. Functions take one as `tables`."""

    decimal: str | None = None
    """The decimal mark: "." or ","."""
    encoding: str | None = None
    """The encoding of a text file, such as "utf-8" or "cp1252". By default it is guessed."""
    sheets: tuple[str, ...] = ()
    """The sheets of a workbook to look in."""
    columns: Mapping[str, str] = field(default_factory=dict, hash=False)
    """What to read from which column, by its header or its number: `{"estimate": "Nbest", "catch": "Landed+Lost"}`."""
    where: Mapping[str, str | Sequence[str]] = field(default_factory=dict, hash=False)
    """Read only the rows that hold these values: `{"Area": "EG"}`, or for either of two `{"Area": ["EG", "WI"]}`."""
    ignore: Sequence[str] = field(default=(), hash=False)
    """Columns that have no bearing on the table."""
    season: str | None = None
    """Whether 2011/12 counts as its "first" or its "second" year. By default the second, with a warning."""
    sum_over: Sequence[str] = field(default=(), hash=False)
    """Add up the catches of rows that differ in these columns: `["Nation"]`."""

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f'The decimal mark must be "." or ",", not "{self.decimal}".')
        if self.season not in (None, "first", "second"):
            raise InputError(f'A season counts as its "first" or its "second" year, not "{self.season}".')
        for name in ("columns", "where"):
            if not isinstance(pairs := getattr(self, name), Mapping):
                raise InputError(f"`{name}` must pair names with values, and {pairs!r} does not.")
        where = {str(title): _texts(values) for title, values in self.where.items()}
        for title in (title for title, values in where.items() if not values):
            raise InputError(f'`where` has no value for "{title}". Give one or more.')
        plain = {
            "columns": {str(name): str(title) for name, title in self.columns.items()},
            "where": {title: values[0] if len(values) == 1 else values for title, values in where.items()},
            "ignore": _texts(self.ignore),
            "sum_over": _texts(self.sum_over),
        }
        for name, value in plain.items():
            object.__setattr__(self, name, value)


def _texts(given: Any) -> tuple[str, ...]:
    """From one value or several. R gives 2.0 for the 2 of a table."""
    values = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    return tuple(f"{value:.15g}" if isinstance(value, float) else str(value) for value in values)


def as_keys(message: str) -> str:
    """A message about a table, with the keys of a trial in place of the command line's options."""
    for option, key in {
        r"--column (\w+)=(\w+)": r'columns.\1 = "\2"',
        r'--column "(\w+)=([^"]*)"': r'columns.\1 = "\2"',
        r'--where "([^"=]*)=([^"]*)"': r'where = { "\1" = "\2" }',
        r'--ignore-column ("[^"]*")': r"ignore = [\1]",
        r'--sum-over ("[^"]*")': r"sum_over = [\1]",
        r"--season (\w+)": r'season = "\1"',
        r"--decimal ": "decimal = ",
        r"--sheet": "the key sheet",
    }.items():
        message = re.sub(option, key, message)
    return message


def without_options(message: str) -> str:
    """A message about a table that no option reaches."""
    return re.sub(r"(, or give|\. (Give|Name the one to use with)) --.*?\.(?= |$)", ".", message).replace("..", ".")
