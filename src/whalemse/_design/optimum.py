"""What a search found, as tables and in words."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from whalemse._design.goals import Check, written
from whalemse._design.judging import Score
from whalemse._design.search import Found, Search
from whalemse._trials.schema import Trial

_CHECKS_NAMED = 4
_BINDS_WITHIN = 4.0  # standard errors of its bound
_CLEARLY_BETTER = 2.0  # standard errors
GIVEN, PUBLISHED, FOUND, FRONT = "given", "published", "found", "front"


@dataclass(frozen=True, kw_only=True)
class Optimum:
    """Its figures are from random numbers that played no part in the search, and its errors are standard errors."""

    procedure: str | None
    """The best that keeps to the requirements, as `run` takes it; or None."""
    parameters: dict[str, float]
    """Those that were varied. If none passes, these and the figures are of the candidate that comes nearest."""
    objective: float
    objective_error: float
    maximised: str
    replicates: int
    """Of each trial, behind these figures. The trials that bind have up to four times as many."""
    requirements: pd.DataFrame
    """A row for each requirement in each trial: its level, and whether it is met and binds."""
    rules: pd.DataFrame
    """This one, the one that was given, and with `front` the trade-off and the published rules, side by side."""
    candidates: pd.DataFrame
    """All that were tried, on the few replicates of the search."""
    notes: list[str]


def published_rules(trials: Sequence[Trial]) -> list[str]:
    if any(stock.recovery for trial in trials for stock in trial.stocks.values()):
        return ["beluga-table", "pbr"]
    if all(trial.has_need for trial in trials):
        return ["interim", "weighted-interim", "r1N2.5Pa", "r.5N2.5PS", "r3N2.5P", "r3N2.5PS"]
    return ["alpha0.78", "alpha0.76", "alpha0.72", "gamma0.69", "gamma0.66"]


def optimum(
    search: Search, found: Found, maximised: str, others: Mapping[str, tuple[str, Score]], notes: list[str]
) -> Optimum:
    """`others` have their kind and their score on the same random numbers."""
    space, passes = search.space, search.passes(found.score)
    requirements = _requirements(search, found.score)
    rules = {space.text(found.point): (FOUND, found.score)}
    rules |= {name: own for name, own in others.items() if name not in rules}
    tried = [{**space.parameters(point), **_row(search, score, errors=False)} for point, score in search.tried.items()]
    return Optimum(
        procedure=space.text(found.point) if passes else None,
        parameters=space.parameters(found.point),
        objective=found.score.objective,
        objective_error=found.score.objective_error,
        maximised=maximised,
        replicates=found.sample.replicates,
        requirements=requirements,
        rules=pd.DataFrame(
            [{"procedure": name, "kind": kind, **_row(search, score)} for name, (kind, score) in rules.items()]
        ),
        candidates=pd.DataFrame(tried),
        notes=[*_remarks(search, found, requirements), *_no_gain(search, found, others), *notes],
    )


def _requirements(search: Search, score: Score) -> pd.DataFrame:
    slack, near = search.slack(score), search.slack(score, _BINDS_WITHIN) < 0.002
    columns = {"trial": [check.trial for check in search.checks]}
    columns["requirement"] = [str(check.requirement) for check in search.checks]
    return pd.DataFrame({**columns, "level": score.levels, "error": score.errors, "met": slack >= 0, "binds": near})


def _row(search: Search, score: Score, *, errors: bool = True) -> dict[str, Any]:
    """With the first requirement where it is worst."""
    row: dict[str, Any] = {"objective": score.objective} | (
        {"objective_error": score.objective_error} if errors else {}
    )
    if search.checks:
        worst = int(np.where([check.number == 0 for check in search.checks], search.slack(score), np.inf).argmin())
        row |= {"level": score.levels[worst]} | ({"level_error": score.errors[worst]} if errors else {})
        row["worst_in"] = _place(search.checks[worst])
    return row | {"passes": search.passes(score)}


def _place(check: Check) -> str:
    owner = check.requirement.terms[0].statistic.rpartition(":")[0]
    return check.trial + f" ({owner})" * bool(owner)


def _no_gain(search: Search, found: Found, others: Mapping[str, tuple[str, Score]]) -> list[str]:
    least = found.score.objective - found.score.objective_error
    most = found.score.objective + _CLEARLY_BETTER * found.score.objective_error
    return [
        f"As it was given, {name} passes too, and does {'better' if score.objective > most else 'about as well'}."
        for name, (kind, score) in others.items()
        if kind == GIVEN and search.passes(score) and score.objective >= least
    ]


def _remarks(search: Search, found: Found, requirements: pd.DataFrame) -> list[str]:
    space, remarks = search.space, []
    if not search.passes(found.score):
        missed = np.argsort(search.slack(found.score))[: int((~requirements["met"]).sum())].tolist()
        named = "; ".join(
            f"{search.checks[row].trial} has {written(search.checks[row].requirement.terms)} = "
            f"{found.score.levels[row]:.4g}, and the requirement is {search.checks[row].requirement}"
            for row in missed[:_CHECKS_NAMED]
        )
        more = f"; and {len(missed) - _CHECKS_NAMED} more" * (len(missed) > _CHECKS_NAMED)
        return [f"No candidate meets the requirements. With the nearest, {space.text(found.point)}, {named}{more}."]
    if not found.with_margin:
        remarks.append("It passes by less than the noise of the simulation, and no safer candidate was found.")
    for name, value, (low, high) in zip(space.names, found.point, space.bounds, strict=True):
        if min(value - low, high - value) <= 0.01 * (high - low):
            remarks.append(f"{name} is at an end of its range, {low:g} to {high:g}. A wider one may do better.")
    return remarks
