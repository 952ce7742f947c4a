"""A grid of assumptions: some trials at every combination of some keys' values."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple, Self, TypeAlias

from whalemse import _bounds
from whalemse._errors import InputError, require
from whalemse._files.settings import toml_value
from whalemse._trials.changes import parse_change
from whalemse._trials.loading import TrialsLike, load_trials
from whalemse._trials.schema import Trial

Level: TypeAlias = bool | int | float | str  # a factor's value, as a table shows it
BASE_TRIAL = "base_trial"
_LONGEST_NAME = 200
# Of the tables that get a column for each factor.
_COLUMNS = """trial base_trial procedure period statistic mean p5 p10 p25 p50 p75 p95 zero_estimate_replicates note
    extinct_replicates test verdict reason measure gain gain_error risk risk_error effort"""


class Cell(NamedTuple):
    base: str  # the trial that it is made from
    levels: tuple[int, ...]  # the position of its value in each factor


@dataclass(frozen=True)
class Grid:
    factors: Mapping[str, Sequence[Level]]
    cells: Mapping[str, Cell]  # by the name of the cell's trial

    def record(self) -> dict[str, Any]:
        """For `run.json`."""
        return {
            "factors": {name: list(levels) for name, levels in self.factors.items()},
            "cells": {name: {BASE_TRIAL: cell.base, "levels": list(cell.levels)} for name, cell in self.cells.items()},
        }

    @classmethod
    def of_run(cls, manifest: Mapping[str, Any]) -> Self | None:
        if not (record := manifest.get("across")):
            return None
        cells = {name: Cell(cell[BASE_TRIAL], tuple(cell["levels"])) for name, cell in record["cells"].items()}
        return cls(record["factors"], cells)

    def columns(self, trials: Iterable[str]) -> dict[str, list[Any]]:
        """For rows of these cells: the base trial, and each factor's value."""
        cells = [self.cells[name] for name in trials]
        by_factor = {
            name: [levels[cell.levels[position]] for cell in cells]
            for position, (name, levels) in enumerate(self.factors.items())
        }
        return {BASE_TRIAL: [cell.base for cell in cells], **by_factor}


def parse_factors(texts: Sequence[str]) -> dict[str, list[Any]]:
    """From the texts of --across, such as interval=5,10,15."""
    factors: dict[str, list[Any]] = {}
    for text in texts:
        key, _, values = (part.strip() for part in text.partition("="))
        parts = _split_at_commas(values)
        require(
            {
                f'--across {text}: write it as key=value,value, such as "interval=5,10,15"': bool(key) and all(parts),
                f"--across {key} is given twice. Give all its values at once": key not in factors,
            }
        )
        for part in (part for part in parts if len(part) > 1 and part[0] == "0" and part.isdigit()):
            raise InputError(f'--across {text}: commas part the values, so "{part}" is one. Write decimals as 0.01.')
        factors[key] = [parse_change(f"{key}={part}")[1] for part in parts]
    return factors


def _split_at_commas(text: str) -> list[str]:
    """But not at those within brackets or quotes."""
    parts, depth, quote = [""], 0, ""
    for character in text:
        if quote:
            quote = "" if character == quote else quote
        elif character in "\"'":
            quote = character
        else:
            depth += (character in "[{") - (character in "]}")
        if character == "," and not depth and not quote:
            parts.append("")
        else:
            parts[-1] += character
    return [part.strip() for part in parts]


def load_grid(wanted: TrialsLike, changes: Mapping[str, Any], across: Mapping[str, Any]) -> tuple[list[Trial], Grid]:
    """Each cell is the very trial that `changes` and its values would give alone, under a name of its own."""
    values = {key: _values(key, given, changes) for key, given in across.items()}
    factors = {key: [_level(value, number) for number, value in enumerate(own, 1)] for key, own in values.items()}
    _check_size(factors, 1)
    by_base: dict[str, dict[tuple[int, ...], Trial]] = {}
    for levels in product(*(range(len(own)) for own in values.values())):
        of_cell = {key: own[level] for (key, own), level in zip(values.items(), levels, strict=True)}
        loaded = load_trials(wanted, {**changes, **of_cell})
        _check_size(factors, len(loaded))
        for trial in loaded:
            by_base.setdefault(trial.name, {})[levels] = trial
    trials, cells = [], {}
    for base, by_levels in by_base.items():
        _check_cells(base, by_levels, factors)
        for number, (levels, trial) in enumerate(by_levels.items(), 1):
            name = f"{base} ({_in_words(factors, levels)})"
            name = name if len(name) <= _LONGEST_NAME else f"{base:.180} (cell {number})"
            trials.append(trial.model_copy(update={"name": name}))
            cells[name] = Cell(base, levels)
    return trials, Grid(factors, cells)


def level_in_words(level: Level) -> str:
    return str(level).lower() if isinstance(level, bool) else str(level)


def _in_words(factors: Mapping[str, Sequence[Level]], levels: Sequence[int]) -> str:
    pairs = zip(factors.items(), levels, strict=True)
    return ", ".join(f"{key}={level_in_words(values[level])}" for (key, values), level in pairs)


def _values(key: str, given: Any, changes: Mapping[str, Any]) -> list[Any]:
    listed = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
    values = [value.tolist() if hasattr(value, "tolist") else value for value in given] if listed else []
    require(
        {
            f"--across {key}: give two or more values. For one, use --set": len(values) > 1,
            f"--across {key}: it is also given one value for all trials. Leave that out": key not in changes,
            f"--across {key}: the results have a column of that name. Give more of the key": key
            not in _COLUMNS.split(),
            "--across name: a name changes nothing": key != "name",
        }
    )
    return values


def _level(value: Any, number: int) -> Level:
    if isinstance(value, bool | int | str) or (isinstance(value, float) and math.isfinite(value)):
        return value
    try:
        return "none" if value is None else " ".join(toml_value(value).split())
    except TypeError:  # such as a DataFrame
        return f"#{number}"


def _check_size(factors: Mapping[str, Sequence[Level]], trials: int) -> None:
    if (size := trials * math.prod(map(len, factors.values()))) > _bounds.CELLS:
        sides = [f"{trials} trials"] * (trials > 1) + [f"{len(levels):,} of {key}" for key, levels in factors.items()]
        raise InputError(
            f"The grid has {size:,} cells ({' × '.join(sides)}), which is past the limit of {_bounds.CELLS:,}. "
            "Give fewer values, or run it in parts."
        )


def _check_cells(base: str, cells: Mapping[tuple[int, ...], Trial], factors: Mapping[str, Sequence[Level]]) -> None:
    """A value that comes twice, or a factor that another overrides, would pass for one that does not matter."""
    if len(cells) < math.prod(map(len, factors.values())):
        raise InputError(f"--across: some cells make {base} the same as another trial of its folder. Run it by name.")
    first: dict[str, tuple[int, ...]] = {}
    for levels, trial in cells.items():
        if (other := first.setdefault(trial.model_dump_json(), levels)) != levels:
            raise InputError(
                f"--across: {base} is the same trial with {_in_words(factors, other)} as with "
                f"{_in_words(factors, levels)}. Give each value once, and each key under one name."
            )
