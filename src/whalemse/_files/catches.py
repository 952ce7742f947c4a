"""A table of catches. No whale in it may go uncounted."""

import re
from dataclasses import dataclass

import numpy as np

from whalemse import _bounds
from whalemse._errors import InputError, warn
from whalemse._files.account import Account, ranges
from whalemse._files.areas import by_area, read_areas, row_keys
from whalemse._files.cells import DASHES, Source
from whalemse._files.columns import both_could_be, is_running_sum
from whalemse._files.headers import Column, Fit, Layout, key, terms
from whalemse._files.options import TableOptions
from whalemse._files.reader import mention_unused, read_table
from whalemse._files.series import check_one_series
from whalemse._files.surveys import check_not_in_thousands
from whalemse._files.table import Table
from whalemse._files.years import YEAR, read_years
from whalemse._observations import Floats, Integers

_TAKEN = terms(
    """catch catches total totals sum removals removed strikes struck harvest harvested caught kill killed kills taken
    take takes landed landings fangst fang captura capturas captures"""
)
_COUNTS = terms("n no nr num number numbers whales whale count")
_LOST = terms("lost loss losses")
_HUNTS = terms("commercial aboriginal subsistence scientific permit unreported illegal")
_SPECIES = terms("blue fin sei minke humpback sperm bowhead gray grey beluga narwhal bryde brydes right")
_SEXES = ("male", "female", "unknown")
_SHARES = terms("percent pct proportion prop share fraction ratio")
_OTHERS = """bycatch incidental entanglements ship stranded strandings quota limit tac need cumulative cum running
    effort cpue days boats catchers vessels length weight oil meat barrels tonnes tons kg price age pregnant calves
    mature immature adult lactating foetus expeditions lat lon latitude longitude month day id
    source reference estimate abundance cv se min max mean"""

_OF_A_CATCH = _COUNTS | terms("both sexes direct estimated corrected commercial aboriginal subsistence")


def _sex(names: str, letter: str) -> Column:
    return Column(terms(names), beside=_TAKEN | _COUNTS | terms("sex gender not"), vague=terms(letter), adds=True)


_LAYOUT = Layout(
    "catches",
    {
        "year": YEAR,
        "catch": Column(_TAKEN, _OF_A_CATCH, _COUNTS, _SHARES, contested=True, adds=True),
        "male": _sex("male males", "m"),
        "female": _sex("female females fem", "f"),
        "unknown": _sex(
            "unknown unk unkn unsexed undetermined undet indeterminate indet unspecified unidentified unid unrecorded",
            "u",
        ),
    },
    [("year", "catch"), ("year", "male", "female")],
    most_rows=_bounds.ROWS,
    others=terms(_OTHERS) | _LOST | _SHARES,
)
_BY_AREA = by_area(_LAYOUT)


@dataclass(frozen=True)
class Catches:
    """Whales removed in each year that has a row, oldest first. Those of unknown sex count half to each."""

    name: str
    years: Integers
    males: Floats
    females: Floats
    account: Account


def read_catches(source: Source, options: TableOptions, near: int | None = None) -> Catches:
    return _read(read_table(source, _LAYOUT, options), options, near)[""]


def read_catches_by_area(source: Source, options: TableOptions, near: int | None = None) -> dict[str, Catches]:
    return _read(read_table(source, _BY_AREA, options), options, near)


def _read(table: Table, options: TableOptions, near: int | None) -> dict[str, Catches]:
    _check_no_whales_beside(table)
    _leave_out_years_beyond_the_record(table)
    years = read_years(table, options, near)
    areas, places = read_areas(table)
    check_one_series(table, keys := row_keys(years, places), counted=True)
    first_rows = np.unique(keys, return_index=True)[1]
    table.require("year", np.isin(np.arange(len(years)), first_rows), "{} comes twice. Give each year one row.")
    _check_one_kind(table)
    _check_points(table, options)
    males, females = _by_sex(table, years)
    check_not_in_thousands(table, "catch" if "catch" in table else "male", males + females)
    mention_unused(table)
    order, account = np.argsort(years), table.account()
    rows = {area: order[places[order] == place] for place, area in enumerate(areas)}
    return {area: Catches(table.name, years[own], males[own], females[own], account) for area, own in rows.items()}


def _check_no_whales_beside(table: Table) -> None:
    """A column of numbers that is not read may hold whales too, unless a total is plainly named."""
    total = table.heading(table.columns["catch"][0]) if "catch" in table else ""
    for position in table.unexplained() if "catch" not in table.named else ():
        title, values = table.heading(position), table.rough(position)
        if not np.nansum(values) or _same_each_year(table, position):
            continue
        if _names_more_whales(title):
            if _is_whole(total, title) and not np.any(values > table.rough(table.columns["catch"][0])):
                continue
        elif _LAYOUT.is_other(title) or _LAYOUT.fit(total, "catch") > Fit.VAGUE:
            continue
        if _LAYOUT.fit(total, "catch") == Fit.VAGUE:
            raise both_could_be(table.place, "catch", [total, title])
        if "catch" in table or not _adds_up_to_the_sexes(table, values):
            counted = total or "+".join(table.heading(table.columns[sex][0]) for sex in _SEXES if sex in table)
            name = title or position + 1
            raise InputError(
                f"{table.place}: the column {table.title(position)} could be whales that the catch leaves out, or "
                f'something else. Add a column "total", or give --column "catch={counted}+{name}" to count them, or '
                f'--ignore-column "{name}".'
            )


def _names_more_whales(title: str) -> bool:
    words = _LAYOUT.words(title)
    more = words & (_LOST | _HUNTS) or key(title) == "sl" or _LAYOUT.fit(title, "catch") == Fit.RELATED
    return bool(more) and not words & _SHARES and not (words - _LOST) & terms(_OTHERS)


def _is_whole(total: str, part: str) -> bool:
    """Whether a column called `total` holds the whales of `part`. What is landed leaves out what is lost."""
    words = _LAYOUT.words(total)
    if words & {"landed", "landings"} and "lost" not in words and (_LAYOUT.words(part) & _LOST or key(part) == "sl"):
        return False
    return bool(words & {"total", "totals", "sum", "strikes", "struck", "removals", "lost"})


def _check_one_kind(table: Table) -> None:
    """A total may be that of several species, and a catch that of one sex."""
    if "catch" not in table or "catch" in table.named:
        return
    species = [at for at in table.unexplained() if _LAYOUT.words(table.heading(at)) & _SPECIES]
    if len(species) > 1 and not _LAYOUT.words(table.title("catch")) & _SPECIES:
        raise both_could_be(table.place, "catch", [table.heading(at) for at in (*table.columns["catch"], species[0])])
    for at in table.unexplained():
        if key(table.heading(at)) == "sex" and key(table.texts(at)[0]).rstrip("s") in ("f", "female", "m", "male"):
            raise InputError(
                f"{table.place}: by the column {table.title(at)} these whales are of one sex, but a catch counts half "
                'to each. Give the columns "male" and "female".'
            )


def _check_points(table: Table, options: TableOptions) -> None:
    """Beside 950, the point in 1.200 is likely to mark thousands."""
    texts = table.texts("catch") if "catch" in table and options.decimal is None else []
    pointed = np.array([bool(re.fullmatch(r"[1-9]\d?\.\d{3}", text)) for text in texts], dtype=bool)
    others = [text for text, own in zip(texts, pointed, strict=True) if not own]
    if pointed.any() and all(map(str.isdecimal, others)) and any(len(text) == 3 for text in others):
        problem = 'the point in {} could mark decimals or thousands. Give --decimal "." or --decimal ",".'
        table.require("catch", ~pointed, problem)


def _same_each_year(table: Table, position: int) -> bool:
    """Such as the number of the one area that the table is for."""
    words = _LAYOUT.words(table.heading(position))
    return bool(words & {"area", "stock", "region", "species"}) and len(set(table.texts(position))) == 1


def _adds_up_to_the_sexes(table: Table, values: Floats) -> bool:
    parts = [table.rough(position) for sex in _SEXES for position in table.columns.get(sex, [])]
    return np.allclose(values, np.nansum(parts, axis=0))


def _leave_out_years_beyond_the_record(table: Table) -> None:
    """In a table that holds other series too, and runs on for their sake."""
    filled = np.any([table.given(column) for column in ("catch", *_SEXES)], axis=0)
    within = np.maximum.accumulate(filled) & np.maximum.accumulate(filled[::-1])[::-1]
    others = [~np.isnan(table.rough(position)) for position in table.unexplained()]
    if others and (beyond := ~within & np.any(others, axis=0)).any():
        table.leave_out(beyond, "no catch given")


def _by_sex(table: Table, years: Integers) -> tuple[Floats, Floats]:
    def whales(column: str) -> Floats:
        return table.whales(column, table.given(column)) if column in table else np.full(len(years), np.nan)

    total, males, females, unknown = map(whales, ("catch", *_SEXES))
    known = np.nansum([males, females, unknown], axis=0)
    _check_sexes(table, total, known)
    # Without a total, both sexes must be there, or neither and the unknown ones.
    summed = (np.isnan(males) == np.isnan(females)) & ~(np.isnan(males) & np.isnan(unknown))
    dashed = []
    for index in np.flatnonzero(np.isnan(total) & ~summed).tolist():
        sexes = [sex for sex in ("male", "female") if sex in table and not table.given(sex)[index]]
        columns = sexes if known[index] > 0 and "male" in table and "female" in table else ["catch"]
        for column in columns if columns[0] in table else sexes:
            if table.text(index, column) not in DASHES:
                problem = "the value is missing. That could mean no whales, or a number that is not known. Fill it in."
                raise table.error(index, column, problem)
        dashed.append(years[index])
    if dashed:
        warn(f"{table.name}: a dash counts as no whales, in {ranges(dashed)}.")
    rest = np.maximum(np.where(np.isnan(total), known, total) - known, 0.0)
    # Where one sex is given, the rest of the total is the other.
    male_rest = np.where(np.isnan(males) == np.isnan(females), 0.5, np.isnan(males))
    males, females, unknown = np.nan_to_num([males, females, unknown])
    return males + (unknown / 2 + rest * male_rest), females + (unknown / 2 + rest * (1 - male_rest))


def _check_sexes(table: Table, total: Floats, known: Floats) -> None:
    if "catch" not in table:
        return
    table.require("catch", ~(total < known - 1e-6), "{} is less than the sum of the sexes.")
    if "catch" not in table.named and "male" in table and "female" in table and is_running_sum(total, known):
        raise InputError(
            f"{table.place}: the column {table.title('catch')} could be each year's catch, or the sum of the years so "
            f"far. Take it out, or give --ignore-column {table.title('catch')}."
        )
    for sex in (sex for sex in _SEXES[:2] if sex in table and sex not in table.named):
        if np.all(known < 1) and np.any(known > 0) and np.nanmax(total) > 2:
            raise InputError(
                f"{table.place}: the column {table.title(sex)} could be whales, or a share of the catch. "
                f"Write it in whales, or give --ignore-column {table.title(sex)}."
            )
