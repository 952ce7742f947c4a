"""A user's own function as a procedure."""

import inspect
import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from whalemse._errors import InputError, ReplicateFailure, suggestion
from whalemse._observations import BatchObservations, Floats
from whalemse._procedures.protocol import FixedByArea, Formula
from whalemse._user_rules.rule import UserRule, described, name_of


@dataclass(frozen=True)
class CustomRule(Formula):
    rule: UserRule
    parameters: Mapping[str, Any] = field(default_factory=dict)

    uses_catches = True
    needs_surveys = False
    uses_covariance = True
    batch_size = 100

    def __post_init__(self) -> None:
        try:
            signature = inspect.signature(self.rule.function)
        except (TypeError, ValueError):
            return  # Compiled functions may not say what they take.
        try:
            signature.bind(None, **self.parameters)
        except TypeError as error:
            unknown = [name for name in self.parameters if name not in signature.parameters]
            hint = suggestion(unknown[0], list(signature.parameters)[1:]) if unknown else ""
            raise InputError(f"the function must take the observations, then its parameters: {error}.{hint}") from None

    def definition(self, *, closing: bool = False) -> dict[str, Any]:
        function, parameters = self.rule.function, dict(self.parameters)
        while isinstance(function, partial):
            parameters, function = {**function.keywords, **parameters}, function.func
        plain = {key: plain_value(value) for key, value in parameters.items()}
        afterwards = self.rule.closing_record() if closing else {}
        return {"family": "CustomRule", "parameters": plain, **self.rule.record(), **afterwards}

    def continues(self, earlier: Mapping[str, Any], *, after_failure: bool) -> bool:
        given = earlier.get("parameters", {})
        # Those of a partial are in its state.
        same = given.keys() == self.definition()["parameters"].keys() and all(
            repr(given[key]) == repr(plain_value(value)) for key, value in self.parameters.items()
        )
        return same and self.rule.continues(earlier, after_failure=after_failure)

    def steps(self, observations: BatchObservations) -> dict[str, Any]:
        limits, by_area = np.zeros(len(observations)), dict[str, Floats]()
        split = False
        with self.rule.running() as function:
            for row in range(len(limits)) if observations.due is None else np.flatnonzero(observations.due).tolist():
                try:
                    limit = function(observations.replicate(row), **self.parameters)
                except (Exception, SystemExit) as error:
                    raise ReplicateFailure(row, f"it raised {described(error)}") from error
                if isinstance(limit, float):
                    limits[row] = limit
                elif isinstance(limit, Mapping):
                    split = True
                    for area, whales in limit.items():
                        by_area.setdefault(area, np.zeros(len(limits)))[row] = _in_area(area, whales, observations, row)
                else:
                    limits[row] = _whales(limit, row)
        return {"limit": FixedByArea(dict(sorted(by_area.items())), limits) if split else limits}


def _in_area(area: Any, limit: Any, seen: BatchObservations, row: int) -> float:
    if area not in seen.areas:
        known = f"only {', '.join(seen.areas)}.{suggestion(str(area), seen.areas)}" if seen.areas else "nor any other"
        raise ReplicateFailure(row, f'it gave a limit for "{area}", and there is no such area, {known}')
    if not 0 <= (whales := _whales(limit, row)) < math.inf:
        raise ReplicateFailure(row, f'its limit for "{area}" is {whales:g}, which cannot be a catch')
    return whales


def plain_value(value: Any) -> bool | int | float | str:
    """As JSON can hold it, and without an address that would differ in the next process."""
    if isinstance(value, bool | int | str) or (isinstance(value, float) and math.isfinite(value)):
        return value
    return name_of(value) if " at 0x" in f"{value}" else f"{value}"


def _whales(limit: Any, row: int) -> float:
    if isinstance(limit, np.ndarray) and limit.size == 1:
        if np.ma.is_masked(limit):
            raise ReplicateFailure(row, "its limit is masked (nan), which cannot be a catch")
        limit = limit.item()
    if not isinstance(limit, numbers.Real) or isinstance(limit, bool | np.timedelta64):
        raise ReplicateFailure(row, f"it returned {limit!r:.60}, which is not a number of whales")
    try:
        return float(limit)
    except OverflowError:
        raise ReplicateFailure(row, "its limit has more than 308 digits, which cannot be a catch") from None
