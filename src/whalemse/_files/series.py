"""Whether the rows of a table are one series, or those of several areas or methods."""

import re
from collections import defaultdict

import numpy as np

from whalemse._errors import InputError, warn
from whalemse._files.cells import is_missing
from whalemse._files.headers import terms, tokens
from whalemse._files.species_names import are_different_species, names_several_species
from whalemse._files.table import Table
from whalemse._observations import Floats, Integers

# Rows that differ in one of these are not of the same whales.
_PARTS = terms(
    """area areas subarea smallarea region subregion stratum strata block stock substock population subpopulation
    species ground grounds sector zone division unit basin ocean location locality site district pod herd sex gender
    component class index series omrade omraade gebiet use include included exclude excluded"""
)
_NUMBERED_PARTS = terms("area subarea region subregion stratum block stock sector zone division")
_SIZES = terms("km nm nmi nmiles sq square size covered surveyed")
_METHODS = terms("method methods model analysis type estimator approach technique scenario version variant case")
# Rows that differ in one of these count the same whales again, so their sum means nothing.
_VERSIONS = (_METHODS - {"type"}) | terms("series index status source reference ref hypothesis id")
_LABELS = terms("survey cruise source reference ref citation author vessel ship platform observer country nation id")
_REMARKS = terms("note notes comment comments remark remarks date dates month months day period start end")
_NOT_ABSOLUTE = re.compile(r"(?i)\b(relative|index|indices)\b")


def check_one_stock(table: Table) -> None:
    """Refuse rows of several species, areas or other parts, and name every column that tells them apart."""
    parts = {
        position: groups
        for position, groups in _labels(table, table.unexplained()).items()
        if len(groups) > 1 and _names_parts(table, position)
    }
    if parts:
        first, *others = sorted(parts, key=lambda position: not holds_species(table, position))
        more = f" The rows differ in {' and '.join(map(table.title, others))} too." * bool(others)
        raise InputError(f"{_several(table, first, parts[first])}{more}")


def check_one_series(
    table: Table, years: Integers, *, absolute: bool = False, methods_may_alternate: bool = False
) -> None:
    """Every column that is not read is searched for a sign of several series. `years` also tell areas apart."""
    if table.header_again and len(set(years)) < len(years):
        raise InputError(
            f"{table.name}: the header comes again, and so do years. That could be one table or several. "
            "Keep one series in the file."
        )
    _check_chosen_parts(table, years)
    labels = _labels(table, table.unexplained())
    # A record's number tells any rows apart, so the column with the fewest values is likeliest to be the cause.
    for position, groups in sorted(labels.items(), key=lambda pair: len(pair[1])):
        words, worded = set(tokens(table.heading(position))), np.isnan(table.rough(position)).all()
        only_a_label = words & _LABELS and not words & _METHODS
        if (
            absolute
            and not only_a_label
            and (index := next((at for name, (at, *_) in groups.items() if _NOT_ABSOLUTE.search(name)), -1)) >= 0
        ):
            problem = f'"{table.texts(position)[index]:.40}" could mean a relative index, and not a number of whales.'
            raise table.error(index, position, f"{problem} {_advice(table, position, groups)}")
        if len(groups) < 2:
            continue
        series = [years[rows] for rows in groups.values()]
        recurring = worded or len(groups) < len(years)
        if recurring and _tells_apart(series, years):
            raise InputError(_several(table, position, groups))
        if (worded or words & _METHODS) and not only_a_label:
            if _side_by_side(series) and not methods_may_alternate:
                raise InputError(_several(table, position, groups))
            warn(f"{table.name}: rows that differ in the column {table.title(position)} count as one series.")


def holds_species(table: Table, position: int) -> bool:
    """By its title, or by cells that are the names of several."""
    titled = set(tokens(table.heading(position))) & {"species", "spp", "taxon"}
    return bool(titled) or are_different_species(table.texts(position))


def _names_parts(table: Table, position: int) -> bool:
    return bool(set(tokens(table.heading(position))) & _PARTS) or holds_species(table, position)


def _check_chosen_parts(table: Table, years: Integers) -> None:
    """Two areas that the user picks may be one under two names, but hardly if they have rows in the same year."""
    unread = set(table.unused()) - table.ignored - set(table.summed)
    for position, groups in _labels(table, [at for at in table.chosen if at in unread]).items():
        if len(groups) > 1 and _names_parts(table, position):
            if are_different_species(groups) or _tells_apart([years[rows] for rows in groups.values()], years):
                raise InputError(_several(table, position, groups))
            warn(f"{table.name}: rows that differ in the column {table.title(position)} count as one series.")


def _labels(table: Table, positions: list[int]) -> dict[int, dict[str, list[int]]]:
    """Of these columns, those that are neither remarks nor measures, with the rows of each of their values."""
    found = {}
    for position in positions:
        words, numbers = set(tokens(table.heading(position))), table.rough(position)
        a_measure = not np.isnan(numbers).all() and _is_a_measure(table, position, words, numbers)
        if not (words & _REMARKS or "ratio" in words or a_measure):
            found[position] = _groups(table.texts(position))
    return found


def _is_a_measure(table: Table, position: int, words: set[str], numbers: Floats) -> bool:
    """Whether a column's numbers measure something, or name the parts of a stock."""
    if words & _SIZES or words == {"strata"} or names_several_species(table.heading(position)):
        return True
    if words & _NUMBERED_PARTS and words <= _NUMBERED_PARTS | terms("label no nr number id code small sub"):
        return bool(np.nanmax(numbers) >= 1000)  # an area's size, or a block's year
    return bool(np.nanmax(numbers) >= 100 or np.nanmax(numbers % 1) > 0) or table.layout.is_other(
        table.heading(position)
    )


def _groups(texts: list[str]) -> dict[str, list[int]]:
    """The rows of each value. An empty cell has the value above it, as merged cells do."""
    groups, spellings, value = defaultdict[str, list[int]](list), dict[str, str](), ""
    for index, text in enumerate(texts):
        value = value if is_missing(text) else spellings.setdefault(" ".join(text.casefold().split()), text)
        groups[value].append(index)
    return groups


def _tells_apart(series: list[Integers], years: Integers) -> bool:
    """Whether some year has rows in two of them."""
    return sum(len(set(own)) for own in series) > len(set(years))


def _side_by_side(series: list[Integers]) -> bool:
    spans = sorted((own.min(), own.max()) for own in series if len(own) > 1)
    return any(start < end for (_, end), (start, _) in zip(spans, spans[1:], strict=False))  # noqa: RUF007


def _several(table: Table, position: int, groups: dict[str, list[int]]) -> str:
    values = ", ".join([f'"{name:.30}"' for name in list(groups)[:4]] + ["…"] * (len(groups) > 4))
    return (
        f"{table.name}: the column {table.title(position)} holds {values}. These rows could be one series for the "
        f"whole stock, or separate series for parts of it or by different methods. {_advice(table, position, groups)}"
    )


def _advice(table: Table, position: int, groups: dict[str, list[int]]) -> str:
    name, value = table.heading(position) or position + 1, next(filter(None, groups))
    pick = f'--where "{name}={value:.40}" to read only those rows'
    if holds_species(table, position):
        return f"Give {pick}."
    ignore = f'--ignore-column "{name}" if each row is of the whole stock'
    if table.layout.summable and not set(tokens(table.heading(position))) & _VERSIONS:
        return f'Give --sum-over "{name}" to add up the rows of each year, or {pick}, or {ignore}.'
    return f"Add up the parts in the file, or give {pick}, or {ignore}."
