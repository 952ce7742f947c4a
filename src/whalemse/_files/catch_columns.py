"""Which columns of a table of catches hold whales. One that might is never passed over."""

import numpy as np

from whalemse import _bounds
from whalemse._errors import InputError
from whalemse._files.columns import both_could_be
from whalemse._files.headers import Column, Fit, Layout, key, terms
from whalemse._files.table import Table
from whalemse._files.years import YEAR
from whalemse._observations import Floats

KILLED = terms(
    """catch catches removals removed strikes struck harvest harvested caught kill killed kills taken take takes landed
    landings fangst fang captura capturas captures"""
)
_TAKEN = KILLED | terms("total totals sum")
_COUNTS = terms("n no nr num number numbers whales whale count")
_LOST = terms("lost loss losses")
_HUNTS = terms("commercial aboriginal subsistence scientific permit unreported illegal")
SEXES = ("male", "female", "unknown")
_SHARES = terms("percent pct proportion prop share fraction ratio")
_OTHERS = terms(
    """bycatch incidental entanglements ship stranded strandings quota limit tac need cumulative cum running
    effort cpue days boats catchers vessels length weight oil meat barrels tonnes tons kg price age pregnant calves
    mature immature adult lactating foetus expeditions lat lon latitude longitude month day id
    source reference estimate abundance cv se min max mean"""
)

_OF_A_CATCH = _COUNTS | terms("both sexes direct estimated corrected commercial aboriginal subsistence")


def _sex(names: str, letter: str) -> Column:
    return Column(terms(names), beside=_TAKEN | _COUNTS | terms("sex gender not"), vague=terms(letter), adds=True)


LAYOUT = Layout(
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
    others=_OTHERS | _LOST | _SHARES,
    summable=True,
)


def check_no_whales_beside(table: Table) -> None:
    """A column of numbers that is not read may hold whales too, unless a total is plainly named."""
    total = table.heading(table.columns["catch"][0]) if "catch" in table else ""
    for position in table.unexplained() if "catch" not in table.named else ():
        title, values = table.heading(position), table.rough(position)
        if not np.nansum(values) or _same_each_year(table, position):
            continue
        if _names_more_whales(title):
            if _is_whole(total, title) and not np.any(values > table.rough(table.columns["catch"][0])):
                continue
        elif LAYOUT.is_other(title) or LAYOUT.fit(total, "catch") > Fit.VAGUE:
            continue
        if LAYOUT.fit(total, "catch") == Fit.VAGUE:
            raise both_could_be(table.place, "catch", [total, title])
        if "catch" in table or not _adds_up_to_the_sexes(table, values):
            counted = total or "+".join(table.heading(table.columns[sex][0]) for sex in SEXES if sex in table)
            name = title or position + 1
            raise InputError(
                f"{table.place}: the column {table.title(position)} could be whales that the catch leaves out, or "
                f'something else. Add a column "total", or give --column "catch={counted}+{name}" to count them, or '
                f'--ignore-column "{name}".'
            )


def _names_lost_whales(title: str) -> bool:
    return bool(LAYOUT.words(title) & _LOST) or key(title) == "sl"  # S&L


def _names_more_whales(title: str) -> bool:
    words = LAYOUT.words(title)
    more = _names_lost_whales(title) or words & _HUNTS or LAYOUT.fit(title, "catch") == Fit.RELATED
    return bool(more) and not words & _SHARES and not (words - _LOST) & _OTHERS


def _is_whole(total: str, part: str) -> bool:
    """Whether a column called `total` holds the whales of `part`. What is landed leaves out what is lost."""
    words = LAYOUT.words(total)
    if words & {"landed", "landings"} and "lost" not in words and _names_lost_whales(part):
        return False
    return bool(words & {"total", "totals", "sum", "strikes", "struck", "removals", "lost"})


def _same_each_year(table: Table, position: int) -> bool:
    """Such as the number of the one area that the table is for."""
    words = LAYOUT.words(table.heading(position))
    return bool(words & {"area", "stock", "region", "species"}) and len(set(table.texts(position))) == 1


def _adds_up_to_the_sexes(table: Table, values: Floats) -> bool:
    parts = [table.rough(position) for sex in SEXES for position in table.columns.get(sex, [])]
    return np.allclose(values, np.nansum(parts, axis=0))
