"""Which column of a table is read as what. Where two would do, it refuses and names both."""

import re
from collections.abc import Sequence

import numpy as np

from whalemse._errors import InputError
from whalemse._files.cells import Row, text_of
from whalemse._files.headers import Fit, Layout, key
from whalemse._files.numbers import rough_values
from whalemse._files.options import TableOptions

_SUMS = {"total", "totals", "sum", "strikes", "struck", "removals"}


def positions_of(wanted: str, titles: Sequence[str], *, by_number: bool = True) -> list[int]:
    """The columns that a user's name for one fits best: to the letter, in any case, loosely, or by number."""
    for form in (str.strip, lambda text: text.strip().casefold(), key):
        if found := [position for position, title in enumerate(titles) if form(title) == form(wanted) != ""]:
            return found
    numbered = by_number and wanted.strip().isdecimal() and len(wanted) < 9 and 1 <= int(wanted) <= len(titles)
    return [int(wanted) - 1] if numbered else []


def requested(layout: Layout, options: TableOptions) -> dict[str, tuple[str, str]]:
    """For each column that the user named, as `year` or `surveys.year`: that key, and the name."""
    return {
        name: (given, wanted)
        for given, wanted in sorted(options.columns.items(), key=lambda pair: "." in pair[0])
        if (name := given.casefold().removeprefix(f"{layout.what}.")) in layout.columns
    }


def named_columns(titles: Sequence[str], layout: Layout, options: TableOptions) -> dict[str, list[list[int]]]:
    """For each column that the user named and the header has: the positions that each of its terms could be."""
    found = {}
    for name, (_, wanted) in requested(layout, options).items():
        whole = positions_of(wanted, titles)
        parts = wanted.split("+") if layout.columns[name].adds and not whole else [wanted]
        if all(terms := [positions_of(part, titles) for part in parts]):
            found[name] = terms
    return found


def settled(titles: Sequence[str], layout: Layout, options: TableOptions) -> frozenset[int]:
    """The positions of the columns that the user ignores, picks rows by, or sums over."""
    names = [*options.ignore, *options.where, *(options.sum_over if layout.summable else ())]
    return frozenset(at for wanted in names for at in positions_of(wanted, titles))


def candidates(titles: Sequence[str], layout: Layout, options: TableOptions) -> dict[str, dict[int, Fit]]:
    """For each column, the positions whose titles fit it, less those that the user has spoken for."""
    named = named_columns(titles, layout, options)
    taken = {position for terms in named.values() for positions in terms for position in positions}
    taken |= {position for wanted in options.ignore for position in positions_of(wanted, titles)}
    spoken_for = settled(titles, layout, options)
    free = [(position, title) for position, title in enumerate(titles) if title and position not in taken]
    found = {}
    for name in (name for name in layout.columns if name not in named):
        fits = {position: fit for position, title in free if (fit := layout.fit(title, name))}
        found[name] = {position: fit for position, fit in fits.items() if position not in spoken_for}
        # Rows may be picked by the very column that gives their year or their area.
        if layout.columns[name].text and not _fits_well(found[name]):
            found[name] = fits
    if not any(all(name in named or _fits_well(found[name]) for name in form) for form in layout.forms):
        found |= _with_codes(found, titles, layout)
    return found


def _fits_well(fits: dict[int, Fit]) -> bool:
    return max(fits.values(), default=Fit.NONE) > Fit.RELATED


def _with_codes(found: dict[str, dict[int, Fit]], titles: Sequence[str], layout: Layout) -> dict[str, dict[int, Fit]]:
    """Titles such as "ABW_catch" will do if each is the only one of its kind, and all have the same code."""
    alone = {name: next(iter(fits)) for name, fits in found.items() if list(fits.values()) == [Fit.RELATED]}
    codes = {name: layout.codes(titles[position]) for name, position in alone.items() if not layout.columns[name].text}
    coded = [name for name in codes if codes[name]]
    # Beside a plain estimate, the code in "CV_XY" may name another quantity.
    of_the_same = all(layout.columns[name].of in (None, *coded) for name in coded)
    if len({codes[name] for name in coded}) > 1 or not of_the_same:
        return {}
    return {name: {alone[name]: Fit.LOOSE} for name in coded}


def present(header: Row, layout: Layout, options: TableOptions) -> set[str]:
    """The columns that a row would name if it were the header."""
    # A spreadsheet keeps the titles 2.5% and 97.5% as numbers.
    titles = [text_of(cell) if isinstance(cell, str) or cell in (0.025, 0.975) else "" for cell in header.cells]
    found = {name for name, fits in candidates(titles, layout, options).items() if _fits_well(fits)}
    # A number names a column in any row, so it counts only in a row of words.
    worded = np.isnan(rough_values(header.cells)).sum() > len(header.cells) / 2
    return found | (set(named_columns(titles, layout, options)) if worded else set())


def matched(
    place: str, header: Row, rows: list[Row], layout: Layout, options: TableOptions
) -> tuple[dict[str, list[int]], dict[str, list[int]]]:
    """The position of each column that the table has; several where the user asked for their sum.

    Second come the rivals for each column of errors. They are settled later, since the rows may need none of them.
    """
    titles = [text_of(cell) for cell in header.cells]
    columns: dict[str, list[int]] = {}
    rivals: dict[str, list[int]] = {}
    named = named_columns(titles, layout, options)
    for name, terms in named.items():
        for positions in (positions for positions in terms if len(positions) > 1):
            numbers = " and ".join(str(position + 1) for position in positions)
            raise InputError(f'{place}: columns {numbers} are both called "{titles[positions[0]]}". Give its number.')
        columns[name] = [positions[0] for positions in terms]
    for name, fits in candidates(titles, layout, options).items():
        if (subject := layout.columns[name].of) in columns:
            fits = _not_of_others(fits, titles, columns[subject][0])
        values = {position: rough_values([row.cell(position) for row in rows]) for position in fits}
        left = _contenders(name, fits, titles, values, layout)
        if len(left) > 1 and not subject:
            raise both_could_be(place, name, [titles[position] for position in left[:2]])
        if left:
            columns[name] = left[:1]
        if len(left) > 1:
            rivals[name] = left
    for name, positions in columns.items():
        for other in (other for other in columns if other > name and set(positions) & set(columns[other])):
            raise InputError(
                f'{place}: "{titles[positions[0]]}" could be both "{name}" and "{other}". '
                f"Rename it, or give --column {name}=NAME."
            )
    taken = settled(titles, layout, options).union(*columns.values())
    unread = [title for position, title in enumerate(titles) if position not in taken]
    for name in sorted(columns.keys() - named.keys()):
        _check_no_twin(place, name, titles[columns[name][0]], unread)
    return {name: columns[name] for name in layout.columns if name in columns}, rivals


def _check_no_twin(place: str, name: str, title: str, others: Sequence[str]) -> None:
    """R and pandas number the second of two columns that have one name."""
    for other in others:
        if re.fullmatch(rf"{re.escape(title)}[._ ]*[12]", other):
            raise both_could_be(place, name, [title, other])


def both_could_be(place: str, name: str, titles: Sequence[str]) -> InputError:
    which = "NUMBER" if len(set(titles)) == 1 else "NAME"
    listed = " and ".join(f'"{title}"' for title in titles)
    return InputError(f'{place}: both {listed} could be "{name}". Rename one, or give --column {name}={which}.')


def _not_of_others(fits: dict[int, Fit], titles: Sequence[str], subject: int) -> dict[int, Fit]:
    """Without the likes of "CV(n)" where "n" is another column than the subject. A density shares its CV, though."""

    def mentions(position: int, other: int) -> bool:
        named = re.search(rf"(?<![^\W_]){re.escape(titles[other])}(?![^\W_])", titles[position])
        return bool(named and titles[other] and other not in fits)

    def of_others(position: int) -> set[str]:
        others = {key(titles[other]) for other in range(len(titles)) if mentions(position, other)}
        return set() if mentions(position, subject) else others

    own = {position: fit for position, fit in fits.items() if not of_others(position)}
    return own or {position: fit for position, fit in fits.items() if of_others(position) <= {"d", "density"}}


def _contenders(
    name: str, fits: dict[int, Fit], titles: Sequence[str], values: dict[int, np.ndarray], layout: Layout
) -> list[int]:
    """The positions that no other is clearly to be preferred to, best first."""
    column, ranked = layout.columns[name], sorted(fits, key=lambda position: -fits[position])
    if not column.text:  # "Population" may be a stock's name.
        numeric = [position for position in ranked if not np.isnan(values[position]).all()]
        ranked = numeric if numeric and fits[numeric[0]] > Fit.RELATED else ranked
    if not ranked or fits[ranked[0]] == Fit.RELATED:
        return []

    def beats(one: int, other: int) -> bool:
        mine, theirs = values[one], values[other]
        if fits[one] == Fit.RELATED:
            return False
        if not column.text and np.array_equal(mine, theirs, equal_nan=True):
            return ranked.index(one) < ranked.index(other)
        if fits[other] == Fit.RELATED:
            return fits[one] > Fit.VAGUE or (column.adds and not np.any(mine < theirs))
        if not column.contested:
            # A plain "Year" may be that of publication beside "Survey year", and a plain "CV" a part of "Total CV".
            rival = (name == "year" or column.of) and not np.isnan(theirs).all()
            return fits[one] > fits[other] and ((fits[one] == Fit.OWN and not rival) or fits[other] == Fit.VAGUE)
        if is_running_sum(theirs, mine):
            return True
        if np.any(mine < theirs) and not (column.adds and fits[one] == Fit.OWN and fits[other] == Fit.VAGUE):
            return False
        if fits[other] == Fit.VAGUE:  # Beside an abundance, n counts sightings.
            plainer = fits[one] > Fit.VAGUE or titles[one] == "N"
            return fits[one] == Fit.OWN or (plainer and (column.adds or titles[other] != "N"))
        sums = [bool(layout.words(titles[position]) & _SUMS) for position in (one, other)]
        return column.adds and sums == [True, False] and fits[other] < Fit.OWN and not is_running_sum(mine, theirs)

    return [other for other in ranked if not any(beats(one, other) for one in ranked if one != other)] or ranked


def is_running_sum(values: np.ndarray, parts: np.ndarray) -> bool:
    return len(values) > 1 and np.allclose(values, np.nancumsum(parts)) and not np.allclose(values, parts)
