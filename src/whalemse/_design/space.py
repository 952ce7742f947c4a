"""The procedures that a search may try: one family, with some parameters between bounds."""

import math
from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np

from whalemse._errors import InputError
from whalemse._observations import Floats
from whalemse._procedures.lookup import (
    Loaded,
    ProcedureLike,
    current_value,
    find_procedure,
    label,
    takes_whole_numbers,
    with_parameters,
)
from whalemse._procedures.protocol import Procedure

Point: TypeAlias = tuple[float, ...]
_MOST_PARAMETERS = 20
_STEPS = 10_000  # at least, in a range


class Space:
    def __init__(self, procedure: ProcedureLike, vary: Mapping[str, Sequence[float]]) -> None:
        if not 1 <= len(vary) <= _MOST_PARAMETERS:
            raise InputError(f"Vary 1 to {_MOST_PARAMETERS} parameters, each like --vary rate=0.002:0.03.")
        self.base, self.names, self._loaded = procedure, sorted(vary), Loaded()
        self.bounds = [_checked(name, vary[name]) for name in self.names]
        own = [current_value(procedure, name, self._loaded) for name in self.names]
        # The procedure as it was given, unless it has no value of its own for some parameter.
        self.given = None if None in own else tuple(value or 0.0 for value in own)
        self.whole = [False] * len(self.names)
        lowest = self.procedure(tuple(low for low, _ in self.bounds))
        self.whole = [takes_whole_numbers(lowest, name) for name in self.names]
        self.bounds = [
            _whole_bounds(name, *bounds) if whole else bounds
            for name, bounds, whole in zip(self.names, self.bounds, self.whole, strict=True)
        ]
        middles = (sum(bounds) / 2 for bounds in self.bounds)
        self.start = self.point(
            [middle if value is None else value for value, middle in zip(own, middles, strict=True)]
        )
        for row, bounds in enumerate(self.bounds):
            for bound in bounds:
                self.procedure((*self.start[:row], bound, *self.start[row + 1 :]))

    def point(self, values: Sequence[float]) -> Point:
        """Within the bounds, and rounded, so that a procedure's short text is the very one that was tried."""
        found = []
        for value, (low, high), whole in zip(values, self.bounds, self.whole, strict=True):
            digits = 0 if whole else math.ceil(math.log10(_STEPS / (high - low)))
            found.append(min(max(round(float(value), digits), low), high))
        return tuple(found)

    def at(self, place: Floats) -> Point:
        """From a place in the unit cube."""
        return self.point([low + share * (high - low) for share, (low, high) in zip(place, self.bounds, strict=True)])

    def places(self, points: Sequence[Point]) -> Floats:
        low, high = np.array(self.bounds).T
        return np.asarray((np.array(points) - low) / (high - low))

    def parameters(self, point: Point) -> dict[str, float]:
        return {
            name: int(own) if whole and own % 1 == 0 else own
            for name, own, whole in zip(self.names, point, self.whole, strict=True)
        }

    def text(self, point: Point) -> str:
        """As -p takes it; for a function, its name and parameters."""
        return with_parameters(self.base if isinstance(self.base, str) else label(self.base), self.parameters(point))

    def procedure(self, point: Point) -> Procedure:
        if isinstance(self.base, str):
            return find_procedure(self.text(point), loaded=self._loaded)
        return find_procedure(self.base, self.parameters(point), self._loaded)


def _checked(name: str, bounds: Sequence[float]) -> tuple[float, float]:
    try:
        low, high = map(float, bounds)
    except (TypeError, ValueError):
        low = high = math.nan
    if not -1e100 < low < high < 1e100:
        raise InputError(f"--vary {name}: give two numbers, the lower one first, and not {bounds!r:.60}.")
    if math.isinf(_STEPS / (high - low)):
        raise InputError(f"--vary {name}: the range from {low} to {high} is too narrow to search. Give a wider one.")
    return low, high


def _whole_bounds(name: str, low: float, high: float) -> tuple[float, float]:
    if math.ceil(low) >= math.floor(high):
        raise InputError(
            f"--vary {name}: it takes whole numbers, and fewer than two lie from {low} to {high}. Give a wider range."
        )
    return float(math.ceil(low)), float(math.floor(high))
