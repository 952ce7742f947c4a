"""One need by weight, split among species."""

import numbers
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from whalemse._allocation.diminishing import best_split
from whalemse._allocation.rules import checked_rule, split, spread_over_need
from whalemse._allocation.whole import whole_whales
from whalemse._errors import ProcedureError, require
from whalemse._files.cells import Source
from whalemse._files.options import TableOptions
from whalemse._files.species import Species, read_species
from whalemse._observations import Floats

_BOUNDLESS = 1e9  # whales


@dataclass(frozen=True, kw_only=True)
class Allocation:
    """A need by weight, split among species. `allocate` and `allocate_diminishing` return one."""

    catches: dict[str, float]
    """The catch of each species, in whales."""
    needs: dict[str, float]
    """The part of the need that was given to each species, in whales."""
    weight: float
    """The weight of all the catches together, in the unit of the need."""
    need_met: float
    """The share of the need that the catches meet, from 0 to 1."""
    shortfall: float
    """The weight of need that is not met."""


def allocate(
    species: Source, *, need: float, rule: str, whole: bool = False, tables: TableOptions | None = None
) -> Allocation:
    """Split a need by weight among species.

    `species` is a file, a DataFrame or a dict with the columns `species`, `max_catch`, `weight` and, for
    "even-recovery", `replacement_yield`. Its order is the rank. `whole` gives whole whales.

    >>> table = {"species": ["fin", "minke"], "max_catch": [2, 100], "weight": [7000, 2000]}
    >>> allocate(table, need=50_000, rule="ranking").catches
    {'fin': 2.0, 'minke': 18.0}
    """
    table = _read(species, need, rule, tables or TableOptions())
    needs = _split(table, need, rule)
    return _allocation(table, need, needs, whole_whales(needs, table.caps, table.weights) if whole else needs)


def allocate_diminishing(
    limits: Mapping[str, Callable[[float], float]],
    *,
    weights: Mapping[str, float],
    need: float,
    rule: str,
    replacement_yields: Mapping[str, float] | None = None,
) -> Allocation:
    """Split a need among species whose own rules give less than the need put to them.

    `limits` has a function for each species, in order of rank, from a need in whales to a catch. Among the splits of
    the whole need that give the heaviest catch, the one nearest to the rule's is taken.
    """
    names, yields = list(limits), replacement_yields or {}
    catch_of = [partial(_catch, name, limits[name]) for name in names]
    columns = {
        "species": names,
        "max_catch": [catch(_BOUNDLESS) for catch in catch_of],
        "weight": [weights.get(name) for name in names],
        "replacement_yield": [yields.get(name) for name in names],
    }
    table = _read(columns, need, rule, TableOptions())
    needs = spread_over_need(_split(table, need, rule)[None], np.array([need]), table.weights)[0]
    if need > 0:
        needs = best_split(catch_of, table.weights, need, needs)
    return _allocation(
        table, need, needs, np.array([catch(asked) for catch, asked in zip(catch_of, needs.tolist(), strict=True)])
    )


def _catch(species: str, limit: Callable[[float], float], need: float) -> float:
    try:
        catch = limit(need)
    except Exception as error:
        raise ProcedureError(f"The rule of {species} raised {error!r} at a need of {need:g} whales.") from error
    if not isinstance(catch, numbers.Real) or not 0 <= catch < 1e308:
        raise ProcedureError(f"The rule of {species} returned {catch!r:.60} at a need of {need:g} whales.")
    return min(float(catch), need)


def _read(species: Source, need: float, rule: str, options: TableOptions) -> Species:
    require({f"The need must be a weight of 0 or more, not {need:g}": 0 <= need < 1e18})
    return read_species(species, options, with_yields=checked_rule(rule) == "even-recovery")


def _split(table: Species, need: float, rule: str) -> Floats:
    return np.asarray(split(rule, np.array([need]), table.caps[None], table.weights, table.replacement_yields[None])[0])


def _allocation(table: Species, need: float, needs: Floats, catches: np.ndarray) -> Allocation:
    weight = float(catches @ table.weights)
    shortfall = need - weight if weight < need * (1 - 1e-9) else 0.0
    return Allocation(
        catches=dict(zip(table.names, catches.tolist(), strict=True)),
        needs=dict(zip(table.names, needs.tolist(), strict=True)),
        weight=weight,
        need_met=weight / need if shortfall else 1.0,
        shortfall=shortfall,
    )
