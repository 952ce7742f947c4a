"""The species that share a need."""

from typing import NamedTuple

import numpy as np

from whalemse import _bounds
from whalemse._errors import InputError
from whalemse._files.cells import Source, TableOptions
from whalemse._files.tables import Layout, read_table
from whalemse._observations import Floats

_SYNONYMS = {
    "species": {"name", "stock", "whale"},
    "max_catch": {"cap", "limit", "maximumcatch", "catchlimit", "max"},
    "weight": {"weightkg", "kg", "meat", "kgperwhale"},
    "replacement_yield": {"ry", "yield", "replacement"},
}


class Species(NamedTuple):
    names: list[str]
    caps: Floats
    weights: Floats
    replacement_yields: Floats


def read_species(source: Source, options: TableOptions, *, with_yields: bool) -> Species:
    columns = ["species", "max_catch", "weight"] + ["replacement_yield"] * with_yields
    table = read_table(source, Layout("species", _SYNONYMS, [columns], texts={"species"}), options)
    if len(table.rows) > _bounds.SPECIES:
        raise InputError(f"{table.name}: it has more than the limit of {_bounds.SPECIES} species.")
    names = [table.text(index, "species") for index in range(len(table.rows))]
    keys = [" ".join(name.casefold().split()) for name in names]
    table.require("species", list(map(bool, names)), "the name is missing.")
    table.require("species", [key not in keys[:index] for index, key in enumerate(keys)], '"{}" comes twice.')
    caps, weights = table.numbers("max_catch"), table.numbers("weight")
    table.require("max_catch", caps >= 0, "{} is negative, and a number of whales cannot be.")
    table.require("max_catch", caps < 1e12, "{} is too large for a number of whales.")
    table.require("weight", weights > 0, "a weight must be above 0, and {} is not.")
    table.require("weight", (weights > 1e-6) & (weights < 1e12), "{} is not the weight of a whale in any usual unit.")
    return Species(names, caps, weights, table.numbers("replacement_yield") if with_yields else np.zeros(len(names)))
