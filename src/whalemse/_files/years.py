"""A table's years, which may be seasons such as 2011/12."""

import re

import numpy as np

from whalemse._errors import warn
from whalemse._files.headers import Column, terms
from whalemse._files.options import TableOptions
from whalemse._files.table import Table
from whalemse._observations import Integers

YEAR = Column(
    names=terms("year years yr yrs season seasons ar aar ano anno annee jahr jaar vuosi ukioq"),
    beside=terms("survey catch calendar whaling hunting mid estimate"),
    text=True,
)
_SPAN = re.compile(r"(\d{4}) ?[-–—/_] ?(\d{4}|\d{1,2})")
_MOST_YEARS_APART = 900


def read_years(table: Table, options: TableOptions, near: int | None = None) -> Integers:
    """`near` is a year that they should be in the same calendar as."""
    texts, seasons = table.texts("year"), []
    years = np.empty(len(texts))
    for index, text in enumerate(texts):
        if span := _SPAN.fullmatch(text):
            if not str(int(span[1]) + 1).endswith(span[2]):
                raise table.error(index, "year", f'"{text}" is neither one year nor one season. Give it one year.')
            years[index] = int(span[1]) + (options.season != "first")
            seasons.append(index)
        else:
            years[index] = table.number(index, "year", _without_thousands(text) or table.cell(index, "year"))
    table.require("year", years == np.round(years), "{} is not a whole year.")
    table.require("year", np.abs(years) <= 9999, "{} is not a year.")
    _check_centuries(table, texts, years, near)
    for index in seasons[:1] if options.season is None else ():
        warn(
            f"{table.name}: a season counts as its second year, so {texts[index]} is {years[index]:.0f}. "
            f"Give --season first for {years[index] - 1:.0f}."
        )
    return years.astype(np.int64)


def is_year(text: str) -> bool:
    return bool(_SPAN.fullmatch(text) or _without_thousands(text) or re.fullmatch(r"-?\d{1,4}([.,]0*)?", text))


def _without_thousands(text: str) -> str | None:
    """A spreadsheet may write the year 2008 as 2,008."""
    return re.sub("[.,]", "", text) if re.fullmatch(r"1[.,][5-9]\d\d|2[.,][01]\d\d", text) else None


def _check_centuries(table: Table, texts: list[str], years: np.ndarray, near: int | None) -> None:
    """Years may count from the start of a study. They may not leave out the century."""
    known = np.unique([*years, *([] if near is None else [near])])
    gaps = known[:-1][(np.diff(known) > _MOST_YEARS_APART) & (known[:-1] < 1000) & (known[1:] >= 1000)]
    cut_short = (years >= 0) & (years <= gaps.max(initial=-1))
    if np.all((years >= 0) & (years < 100)):
        cut_short |= [bool(re.fullmatch(r"'?0\d|'\d\d", text)) for text in texts]
        cut_short[:-1] |= (np.diff(years) < -50) & (np.count_nonzero(np.diff(years) < 0) < len(years) / 2)
    problem = "{} could be the year {}, or a year without its century. Write all years in full."
    table.require("year", ~cut_short, problem)
