"""The species that share a need."""

import re
from typing import NamedTuple

import numpy as np

from whalemse import _bounds
from whalemse._errors import InputError
from whalemse._files.account import check_heeded
from whalemse._files.cells import Source
from whalemse._files.headers import Column, Layout, terms
from whalemse._files.options import TableOptions
from whalemse._files.reader import mention_unused, read_table
from whalemse._observations import Floats

_COLUMNS = {
    "species": Column(terms("species"), terms("common"), terms("name stock whale"), text=True),
    "max_catch": Column(terms("max maximum cap limit quota"), terms("catch strike strikes whales")),
    "weight": Column(terms("weight kg meat"), terms("whale mean average edible tonnes yield")),
    "replacement_yield": Column(terms("replacement ry"), terms("whales"), terms("yield")),
}


class Species(NamedTuple):
    names: list[str]
    caps: Floats
    weights: Floats
    replacement_yields: Floats


def read_species(source: Source, options: TableOptions, *, with_yields: bool) -> Species:
    columns = ["species", "max_catch", "weight"] + ["replacement_yield"] * with_yields
    table = read_table(source, Layout("species", _COLUMNS, [columns], _bounds.SPECIES, named_rows=True), options)
    check_heeded(options, [table.account()])
    names = [table.text(index, "species") for index in range(len(table.rows))]
    keys = [" ".join(name.casefold().split()) for name in names]
    table.require("species", list(map(bool, names)), "the name is missing.")
    table.require("species", [key not in keys[:index] for index, key in enumerate(keys)], '"{}" comes twice.')
    totals = [bool(re.fullmatch(r"(grand )?(totals?|sum|all|combined)\b.*", key)) for key in keys]
    table.require("species", np.logical_not(totals), '"{}" could be a species, or the sum of the others. Take it out.')
    caps, weights = table.numbers("max_catch"), table.numbers("weight")
    table.require("max_catch", caps >= 0, "{} is negative, and a number of whales cannot be.")
    table.require("max_catch", caps < 1e12, "{} is too large for a number of whales.")
    table.require("weight", weights > 0, "a weight must be above 0, and {} is not.")
    table.require("weight", (weights > 1e-6) & (weights < 1e12), "{} is not the weight of a whale in any usual unit.")
    for position in (at for at in table.unexplained() if table.heading(at).casefold() in ("unit", "units")):
        if len(set(table.texts(position))) > 1:
            raise InputError(f"{table.name}: the column {table.title(position)} varies. Give all weights in one unit.")
    mention_unused(table)
    return Species(names, caps, weights, table.numbers("replacement_yield") if with_yields else np.zeros(len(names)))
