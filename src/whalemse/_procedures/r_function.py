"""A user's R function as a procedure."""

import math
import re
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from whalemse._errors import InputError, ReplicateFailure, suggestion, warn
from whalemse._observations import BatchObservations, Floats, Integers, Observations
from whalemse._procedures.custom import OwnRule, in_area, plain_value
from whalemse._procedures.protocol import FixedByArea
from whalemse._user_rules.r.process import RCrashed
from whalemse._user_rules.r.rule import RRule
from whalemse._user_rules.r.sessions import RError

_PARTS = [own.name for own in fields(Observations)]


@dataclass(frozen=True)
class RFunction(OwnRule[RRule]):
    def __post_init__(self) -> None:
        if not self.rule.description.arguments:
            raise InputError("the function must take the observations, then its parameters.")
        first, *declared = self.rule.description.arguments
        for name, value in self.parameters.items():
            # R would take the start of a name for the name.
            passed_on = "..." in declared and not any(own.startswith(name) for own in (first, *declared))
            if name not in declared and not passed_on:
                known = f"It has {', '.join(declared)}." if declared else "It has none."
                raise InputError(f'it has no parameter "{name}".{suggestion(name, declared)} {known}')
            if name not in declared and name not in re.findall(r"[\w.]+", self.rule.description.text):
                warn(f'"{name}" goes to the ... of {self.rule.name}, whose code never names it. Is it misspelt?')
            if isinstance(value, str) and self.default(name) is not None:  # R would compare it as text.
                raise InputError(f'{name} must be a plain number, or TRUE or FALSE, and not "{value}".')
        for part in self.rule.description.parts_used:
            if sum(own.startswith(part) for own in _PARTS) != 1 and part not in _PARTS:
                warn(f"{self.rule.name} uses {first}${part}, which R will take as NULL.{suggestion(part, _PARTS)}")

    def default(self, parameter: str) -> float | None:
        own = self.rule.description
        value = dict(zip(own.arguments, own.defaults.tolist(), strict=True)).get(parameter, math.nan)
        return None if math.isnan(value) else value

    def is_whole(self, parameter: str) -> bool:
        return parameter in self.rule.description.whole_numbers

    def definition(self, *, closing: bool = False) -> dict[str, Any]:
        plain = {key: plain_value(value) for key, value in self.parameters.items()}
        return {"family": "RFunction", "parameters": plain, **self.rule.record()}

    def steps(self, observations: BatchObservations) -> dict[str, Any]:
        limits, by_area = np.zeros(len(observations)), dict[str, Floats]()
        rows = np.arange(len(limits)) if observations.due is None else np.flatnonzero(observations.due)
        limits[rows], others = self._called(observations, rows)
        for (column,), (kind,), names, values in others:
            row = int(rows[int(column) - 1])
            if kind == "other":
                raise ReplicateFailure(row, f"it returned {names[0]}, which is not a number of whales")
            if kind == "number":
                limits[row] = _one_number(values[0], names, observations, row)
                continue
            if not observations.areas:
                raise ReplicateFailure(row, f"it returned {', '.join(names)} by name. Return one number alone")
            if len(set(names)) < len(names):
                raise ReplicateFailure(row, f"it gave an area more than one limit: {', '.join(names)}")
            for area, whales in zip(names, values, strict=True):
                by_area.setdefault(area, np.zeros(len(limits)))[row] = in_area(area, whales, observations, row)
        return {"limit": FixedByArea(dict(sorted(by_area.items())), limits) if by_area else limits}

    def _called(self, seen: BatchObservations, rows: Integers) -> list[Any]:
        whole = _columns(seen, rows)
        each = {name: _columns(seen.area(name), rows) for name in seen.areas}
        areas = {name: None if _same(own, whole) else own for name, own in each.items()}
        limit_years, limits = seen.earlier_limits()
        whole |= {"limit_years": limit_years, "limits": limits[rows]}
        batch = {"year": seen.year, "need": seen.need[rows], "whole": whole, "areas": areas}
        r = None
        try:
            with self.rule.running() as r:
                try:
                    return self.rule.ask(r, "limits", {"parameters": self.parameters, **batch})
                finally:
                    column = max(r.process.calls_begun() - 1, 0)
        except (RError, RCrashed) as error:
            reason = f"R stopped with the error: {error}" if isinstance(error, RError) else str(error)
            raise ReplicateFailure(int(rows[column]) if r else 0, reason) from error


def _columns(seen: BatchObservations, rows: Integers) -> dict[str, Any]:
    shared: dict[str, Any] = {"catch_years": seen.catch_years, "survey_years": seen.survey_years}
    shared |= {} if seen.log_covariance is None else {"log_covariance": seen.log_covariance.T}
    shared |= {name: whales[rows] for name, whales in seen.removals.items()}
    return {**shared, "catches": seen.catches[rows], "estimates": seen.estimates[rows], "cvs": seen.cvs[rows]}


def _same(one: dict[str, Any], other: dict[str, Any]) -> bool:
    return one.keys() == other.keys() and all(np.array_equal(one[key], other[key]) for key in one)


def _one_number(whales: float, names: list[str], seen: BatchObservations, row: int) -> float:
    """R hands names on from sums and percentiles, so a name on one number may mean nothing."""
    if len(seen.areas) > 1 and names and names[0] in seen.areas:
        raise ReplicateFailure(
            row,
            f'it returned one number named "{names[0]}". For a limit in that area alone, return it in a list(). '
            "For one that the hunt's areas share, unname() it",
        )
    return whales
