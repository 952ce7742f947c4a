"""Catches that have a row for each nation, station or other part, and are to be added up."""

import re

import numpy as np

from whalemse._errors import InputError, warn
from whalemse._files.account import rows_are
from whalemse._files.categories import Verdict, read_verdicts
from whalemse._files.headers import key, tokens
from whalemse._files.series import holds_species
from whalemse._files.table import Table
from whalemse._observations import Flags, Floats, Integers

_TOTAL = re.compile(
    r"(.* )?((grand|sub) ?)?totals?( .*)?|(all|both)( \w+s)?|sum( .*)?|combined|overall|world|i ?alt|totalt"
)
_FEWEST_YEARS_OF_A_PATTERN = 3


def parts_of_rows(table: Table) -> Integers:
    """A number for each row, which is the same in rows of the same nation, station and so on."""
    columns = [[" ".join(text.casefold().split()) for text in table.texts(position)] for position in table.summed]
    parts: dict[tuple[str, ...], int] = {}
    labels = (tuple(column[index] for column in columns) for index in range(len(table.rows)))
    return np.array([parts.setdefault(label, len(parts)) for label in labels], dtype=np.int64)


def check_can_be_summed(table: Table) -> None:
    for position, standings in read_verdicts(table).items() if table.summed else ():
        for index, standing in enumerate(standings):
            if standing and standing[0] is Verdict.LEAVE_OUT and position not in table.chosen:
                problem = (
                    f'by "{table.texts(position)[index]:.40}", another row may hold these whales too. Take the row '
                    f"out, or give --ignore-column {table.title(position)} to add it."
                )
                raise table.error(index, position, problem)
    for position in table.summed:
        if len({key(text) for text in table.texts(position)}) < 2:
            continue
        if holds_species(table, position):
            raise InputError(
                f"{table.name}: the column {table.title(position)} names several species, and their sum is not the "
                f'catch of one stock. Give --where "{table.heading(position)}={table.texts(position)[0]:.40}" instead.'
            )
        if key(table.heading(position)) in ("sex", "gender"):
            warn(f'{table.name}: the sum counts half to each sex. To keep the sexes, give columns "male" and "female".')


def rows_of_totals(table: Table, keys: Integers, whales: Floats) -> Flags:
    """The rows that already add up others of their year and area, which `keys` tell apart."""
    totals = np.zeros(len(keys), dtype=bool)
    for position in table.summed:
        totals |= [bool(_TOTAL.fullmatch(" ".join(tokens(text)))) for text in table.texts(position)]
    groups = np.unique(keys, return_inverse=True)[1]
    totals &= np.bincount(groups)[groups] > 1  # Early years may have nothing but a total.
    parts = np.bincount(groups, whales * ~totals)[groups]
    # Subtotals are each less than the sum of the parts, but together equal to it.
    explained = np.isclose(whales, parts) | np.isclose(np.bincount(groups, whales * totals)[groups], parts)
    for index in np.flatnonzero(totals & ~explained)[:1].tolist():
        problem = (
            f"this looks like a total, but it is {whales[index]:g} and the other rows of its year add up to "
            f"{parts[index]:g}. Mend the rows, or take out either the total or its parts."
        )
        raise table.error(index, table.summed[0], problem)
    if totals.any():
        numbers = [row.number for row, total in zip(table.rows, totals, strict=True) if total]
        warn(f"{table.name}: {rows_are(numbers)} left out, as totals of the other rows.")
    else:
        _check_no_unnamed_total(table, groups, whales)
    return totals


def _check_no_unnamed_total(table: Table, groups: Integers, whales: Floats) -> None:
    """A total may have no label, or one in another language."""
    equals_the_rest = np.isclose(2 * whales, np.bincount(groups, whales)[groups])
    has_several_others = (np.bincount(groups, whales > 0)[groups] > 2) & (whales > 0)
    for position in (position for position in table.summed if position not in table.chosen):
        labels = np.array(table.texts(position))
        for label in dict.fromkeys(labels[equals_the_rest & has_several_others].tolist()):
            rows = (labels == label) & has_several_others
            if equals_the_rest[rows].all() and (not label or "+" in label or rows.sum() >= _FEWEST_YEARS_OF_A_PATTERN):
                problem = (
                    f'the rows of "{label:.40}" equal the sum of the others in each year, so they may be totals. '
                    f'Take them out, or give --where "{table.heading(position)}=NAME" for each that is to be added.'
                )
                raise table.error(int(rows.argmax()), position, problem)
