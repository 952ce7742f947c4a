"""Columns that pass for the catch by their title, and are something else: several species, abundance, or one sex."""

import re

import numpy as np

from whalemse._errors import InputError, warn
from whalemse._files.catch_columns import KILLED, LAYOUT, SEXES
from whalemse._files.columns import both_could_be
from whalemse._files.headers import key, terms
from whalemse._files.species_names import SHORT_CODES, names_several_species, species_in
from whalemse._files.table import Table, listed

# They stand beside an abundance, and seldom beside a catch. The 97 is that of the quantile 97.5%.
_OF_AN_ABUNDANCE = terms("cv se sd stderr ci cl lcl ucl lci uci lower upper 97 variance depletion density sightings")
_ABUNDANCE = terms("abundance abund population pop popsize nhat nbest estimate est census alive")
_LIMITS = terms("quota limit tac need")
_EFFORT = terms("per cpue rate day days effort")
_SAYS_ABUNDANCE = re.compile(r"(?i)abundance|population (size|estimate|number|trajector)|stock size")
# No hunt takes this many times its quota, or what its listed parts add up to. An abundance is usually far more.
_FAR_MORE = 5


def check_one_species(table: Table) -> None:
    for position in (at for at in table.unexplained() if key(table.heading(at)) in ("species", "spp")):
        for index, text in enumerate(table.texts(position)):
            if names_several_species(text) or key(text) in ("all", "total"):
                raise table.error(index, position, f'"{text:.40}" is not one species. Give the catches of one stock.')
    if "catch" not in table:
        return
    title, catches = table.heading(table.columns["catch"][0]), table.rough(table.columns["catch"][0])
    if names_several_species(title) and "catch" not in table.named:
        raise InputError(
            f'{table.place}: the column "{title}" is of several species, and so is not the catch of one stock. '
            "Give --column catch=NAME for that of one."
        )
    others = [at for at in table.unexplained() if _counts_whales(table, at)]
    species = [at for at in others if species_in(table.heading(at))]
    coded = [at for at in others if key(table.heading(at)) in SHORT_CODES]
    species += coded if len(species + coded) > 1 else []
    if "catch" in table.named:
        if len(species) > 1 and LAYOUT.fit(title, "catch") and not species_in(title):
            warn(
                f'{table.name}: "{title}" is read as the catch of one stock, though it may be that of several species.'
            )
    elif species_in(title) or not species:
        _mention_parts(table, others)
    elif len(species) > 1:
        raise InputError(
            f'{table.place}: "{title}" may be the sum of the species {listed(map(table.heading, species))}, and then '
            f"is not the catch of one stock. Give --column catch=NAME for one species."
        )
    elif not np.array_equal(table.rough(species[0]), catches, equal_nan=True):
        raise both_could_be(table.place, "catch", [title, table.heading(species[0])])


def _counts_whales(table: Table, position: int) -> bool:
    return not np.isnan(table.rough(position)).all() and not LAYOUT.is_other(table.heading(position))


def _mention_parts(table: Table, others: list[int]) -> None:
    """Parts whose titles mean nothing to the reader may be areas or nations, but also species."""
    parts = [at for at in others if not LAYOUT.words(table.heading(at)) & LAYOUT.vocabulary]
    catches = np.nan_to_num(table.rough(table.columns["catch"][0]))
    if len(parts) > 1 and np.allclose(np.nansum([table.rough(at) for at in parts], axis=0), catches):
        warn(
            f"{table.name}: {table.title('catch')} is the sum of {listed(map(table.heading, parts))}. "
            "If those are species or stocks, give --column catch=NAME for one of them."
        )


def check_not_abundance(table: Table) -> None:
    """A title such as "N" or "Total" does not say whether the whales are dead or alive."""
    columns = ["catch"] if "catch" in table else [sex for sex in SEXES if sex in table]
    words = set().union(*(LAYOUT.words(table.title(column)) for column in columns))
    if words & KILLED or table.named.intersection(columns):
        return
    by_header = words & (_ABUNDANCE | {"survey"}) or ("estimated" in words and "total" not in words)
    if why := "by its header" if by_header else _sign_of_abundance(table):
        raise InputError(
            f"{table.place}: {why}, the column {table.title(columns[0])} could be an abundance and not the catch. "
            f"Name the catch with --column {columns[0]}=NAME."
        )


def _sign_of_abundance(table: Table) -> str | None:
    others = {position: LAYOUT.words(table.heading(position)) for position in table.unexplained()}
    remarks = " ".join([table.prose, *(text for position in others for text in set(table.texts(position)))])
    # Another column may be the abundance that the errors and the remarks are about.
    signs = [at for at, words in others.items() if words & _OF_AN_ABUNDANCE or key(table.heading(at)) == "nmin"]
    abundances = [at for at, words in others.items() if words & _ABUNDANCE and at not in signs]
    if all(np.isnan(table.rough(position)).all() for position in abundances):
        said_killed = set(re.findall(r"\w+", remarks.casefold())) & KILLED
        if signs and not said_killed:
            return f"beside {table.title(signs[0])}"
        if (said := _SAYS_ABUNDANCE.search(remarks)) and not said_killed:
            return f'since the table says "{said[0]}"'
    if "catch" not in table:
        return None
    hunted = [at for at, words in others.items() if words & (KILLED | _LIMITS) and not words & _EFFORT]
    if "male" in table and "female" in table:
        hunted += [position for sex in SEXES for position in table.columns.get(sex, [])]
    if not hunted:
        return None
    parts = {*hunted, *(position for position in others if _counts_whales(table, position))}
    known, values = np.nansum([table.rough(at) for at in parts], axis=0), table.rough(table.columns["catch"][0])
    compared = (known > 0) & ~np.isnan(values)
    if compared.any() and np.all(values[compared] > _FAR_MORE * known[compared]):
        return f"being far above {table.title(hunted[0])}"
    return None


def check_both_sexes(table: Table) -> None:
    if "catch" not in table or "catch" in table.named:
        return
    for at in table.unexplained():
        if key(table.heading(at)) == "sex" and key(table.texts(at)[0]).rstrip("s") in ("f", "female", "m", "male"):
            raise InputError(
                f"{table.place}: by the column {table.title(at)} these whales are of one sex, but a catch counts half "
                'to each. Give the columns "male" and "female".'
            )
