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
    beside=terms("survey catch calendar whaling hunting mid estimate month months"),
    text=True,
)
_SPAN = re.compile(r"(\d{4}) ?[-–—/_] ?(\d{4}|\d{1,2})")
_MONTH = r"""jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?|oct(ober)?|nov(ember)?
    |dec(ember)?|spring|summer|autumn|fall|winter|early|mid|late|to|and"""
_TIME_OF_YEAR = re.compile(rf"(?ix) (?<![a-z]) ({_MONTH}) (?![a-z])")
_DAY = re.compile(r"(?i)(?<!\d)([0-2]?\d|3[01])(st|nd|rd|th)?(?!\d)")
_MONTH_NUMBER, _DAY_NUMBER = r"(?:0?[1-9]|1[0-2])", r"(?:[0-2]?\d|3[01])"
_NUMBERED_DATE = re.compile(
    rf"(?:{_DAY_NUMBER}[-/.]{_DAY_NUMBER}[-/.]|{_MONTH_NUMBER}(?:[-–]{_MONTH_NUMBER})?/|{_MONTH_NUMBER}-)([12]\d{{3}})"
    rf"|([12]\d{{3}})[-/.]{_MONTH_NUMBER}[-/.]{_DAY_NUMBER}(?:[ T][\d:]+)?"
)
_MOST_YEARS_APART = 900


def read_years(table: Table, options: TableOptions, near: int | None = None) -> Integers:
    """`near` is a year that they should be in the same calendar as."""
    texts = cells = table.texts("year")
    seasons = []
    if table.layout.words(table.title("year")) & {"month", "months"}:  # Elsewhere 2009-10 is a season.
        texts = [re.sub(rf"^(\d{{4}})[-/]{_MONTH_NUMBER}$", r"\1", text) for text in texts]
    texts = list(map(_without_months, texts))
    years = np.empty(len(texts))
    for index, text in enumerate(texts):
        if span := _SPAN.fullmatch(text):
            if not str(int(span[1]) + 1).endswith(span[2]):
                raise table.error(
                    index,
                    "year",
                    f'"{cells[index]}" is neither one year nor one season. Give it one year.',
                )
            years[index] = int(span[1]) + (options.season != "first")
            seasons.append(index)
        elif re.fullmatch(r"\d{4}", text):
            years[index] = int(text)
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
    text = _without_months(text)
    return bool(_SPAN.fullmatch(text) or _without_thousands(text) or re.fullmatch(r"-?\d{1,4}([.,]0*)?", text))


def _without_months(text: str) -> str:
    """The year or the season of a date such as "Jun–Aug 2009", "Dec 2008–Feb 2009" or "15/7/2009"."""
    if date := _NUMBERED_DATE.fullmatch(text):
        return date[1] or date[2]
    rest, months = _TIME_OF_YEAR.subn(" ", text)
    if not months:
        return text
    if _SPAN.fullmatch(season := rest.strip(" -–—/,.()&")) and season in text:
        return season
    parts = [part for part in re.split(r"[\s\-–—/,.()&]+", rest) if part and not _DAY.fullmatch(part)]
    years = list(dict.fromkeys(parts))
    return "/".join(years) if len(years) in (1, 2) and all(re.fullmatch(r"\d{4}", year) for year in years) else text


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
