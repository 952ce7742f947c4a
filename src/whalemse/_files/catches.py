"""A table of catches. No whale in it may go uncounted."""

import re
from dataclasses import dataclass

import numpy as np

from whalemse._errors import InputError, warn
from whalemse._files.account import Account, ranges
from whalemse._files.areas import by_area, read_areas, row_keys
from whalemse._files.catch_columns import LAYOUT, SEXES, check_no_whales_beside
from whalemse._files.catch_totals import check_both_sexes, check_not_abundance, check_one_species
from whalemse._files.cells import DASHES, Source, is_missing
from whalemse._files.columns import is_running_sum
from whalemse._files.options import TableOptions
from whalemse._files.reader import has_columns, mention_unused, read_table
from whalemse._files.series import check_one_series, check_one_stock
from whalemse._files.sums import check_can_be_summed, parts_of_rows, rows_of_totals
from whalemse._files.surveys import check_not_in_thousands
from whalemse._files.table import Table
from whalemse._files.years import read_years
from whalemse._observations import Floats, Integers

_BY_AREA = by_area(LAYOUT)


@dataclass(frozen=True)
class Catches:
    """Whales removed in each year that has a row, oldest first. Those of unknown sex count half to each."""

    name: str
    years: Integers
    males: Floats
    females: Floats
    account: Account


def read_catches(source: Source, options: TableOptions, near: int | None = None) -> Catches:
    return _read(read_table(source, LAYOUT, options), options, near)[""]


def read_catches_by_area(source: Source, options: TableOptions, near: int | None = None) -> dict[str, Catches]:
    return _read(read_table(source, _BY_AREA, options), options, near)


def read_any_catches(source: Source, options: TableOptions, near: int | None = None) -> dict[str, Catches]:
    """By area if the table has a column of areas, and else under an empty name."""
    by_areas = has_columns(source, _BY_AREA, options)
    return read_catches_by_area(source, options, near) if by_areas else {"": read_catches(source, options, near)}


def _read(table: Table, options: TableOptions, near: int | None) -> dict[str, Catches]:
    check_one_species(table)
    check_no_whales_beside(table)
    check_not_abundance(table)
    if not table.summed:
        _leave_out_years_beyond_the_record(table)
    check_can_be_summed(table)
    check_one_stock(table)
    years = read_years(table, options, near)
    areas, places = read_areas(table)
    keys = row_keys(years, places)
    _check_rows_differ(table, keys * len(keys) + parts_of_rows(table))
    check_both_sexes(table)
    _check_points(table, options)
    males, females = _by_sex(table, years)
    check_not_in_thousands(table, "catch" if "catch" in table else "male", males + females)
    mention_unused(table)
    totals = rows_of_totals(table, keys, males + females)
    table.leave_out(totals, "totals")
    found, account = {}, table.account()
    for place, area in enumerate(areas):
        rows = (places == place) & ~totals
        distinct, groups = np.unique(years[rows], return_inverse=True)
        male_sums, female_sums = (np.bincount(groups, whales[rows]).astype(float) for whales in (males, females))
        found[area] = Catches(table.name, distinct, male_sums, female_sums, account)
    return found


def _check_rows_differ(table: Table, keys: Integers) -> None:
    """`keys` tell apart the years, the areas and whatever is summed over."""
    check_one_series(table, keys, methods_may_alternate=True)
    problem = '{} comes twice. Give each year one row, or give --sum-over "COLUMN" if a column tells its rows apart.'
    if table.summed:
        problem = (
            f"{{}} comes twice for the same {' and '.join(map(table.title, table.summed))}. Take out the row if it is "
            'there twice, or give --sum-over "COLUMN" too for the column that tells the rows apart.'
        )
    table.require("year", np.isin(np.arange(len(keys)), np.unique(keys, return_index=True)[1]), problem)


def _check_points(table: Table, options: TableOptions) -> None:
    """Beside 950, the point in 1.200 is likely to mark thousands."""
    columns = [column for column in ("catch", *SEXES) if column in table and options.decimal is None]
    pointed = re.compile(r"[1-9]\d?\.\d{3}").fullmatch
    others = [text for column in columns for text in table.texts(column) if not pointed(text) and not is_missing(text)]
    for column in columns if all(map(str.isdecimal, others)) and any(len(text) == 3 for text in others) else ():
        problem = 'the point in {} could mark decimals or thousands. Give --decimal "." or --decimal ",".'
        table.require(column, [not pointed(text) for text in table.texts(column)], problem)


def _leave_out_years_beyond_the_record(table: Table) -> None:
    """In a table that holds other series too, and runs on for their sake."""
    filled = np.any([table.given(column) for column in ("catch", *SEXES)], axis=0)
    within = np.maximum.accumulate(filled) & np.maximum.accumulate(filled[::-1])[::-1]
    others = [~np.isnan(table.rough(position)) for position in table.unexplained()]
    if others and (beyond := ~within & np.any(others, axis=0)).any():
        table.leave_out(beyond, "no catch given")


def _by_sex(table: Table, years: Integers) -> tuple[Floats, Floats]:
    def whales(column: str) -> Floats:
        return table.whales(column, table.given(column)) if column in table else np.full(len(years), np.nan)

    total, males, females, unknown = map(whales, ("catch", *SEXES))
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
    for sex in (sex for sex in SEXES[:2] if sex in table and sex not in table.named):
        if np.all(known < 1) and np.any(known > 0) and np.nanmax(total) > 2:
            raise InputError(
                f"{table.place}: the column {table.title(sex)} could be whales, or a share of the catch. "
                f"Write it in whales, or give --ignore-column {table.title(sex)}."
            )
