"""What a search found, as tables and in words."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from whalemse._design.goals import Check
from whalemse._design.judging import Score
from whalemse._design.search import Found, Search
from whalemse._design.space import Point
from whalemse._statistics.verdicts import FAILS, MEETS, UNCLEAR
from whalemse._trials.objective import written
from whalemse._trials.schema import Trial

_CHECKS_NAMED = 4
_BINDS_WITHIN = 4.0  # standard errors of its bound
GIVEN, PUBLISHED, FOUND, FRONT = "given", "published", "found", "front"
_OUTSIDE = {
    GIVEN: "As it was given, it lies outside the ranges that were searched.",
    PUBLISHED: "It is a published rule, and was not among those that were searched.",
}


class Rival(NamedTuple):
    kind: str
    score: Score
    point: Point | None  # where it lies within the ranges that are searched


@dataclass(frozen=True, kw_only=True)
class Optimum:
    """The best parameters that a search found for a procedure. `optimise` returns one.

    Its figures are from random numbers that played no part in the search, and its errors are standard errors.
    """

    procedure: str | None
    """The best procedure that keeps to the requirements, the given one included, as `run` takes it; or None."""
    parameters: dict[str, float]
    """The values of the varied parameters. If no candidate passes, these and the figures are of the nearest one."""
    objective: float
    """The value that these parameters give to what was maximised."""
    objective_error: float
    """The standard error of `objective`."""
    maximised: str
    """The statistics that were maximised, as text such as "N9.p50+N9.p5"."""
    replicates: int
    """The replicates of each trial behind these figures. The trials that bind have up to four times as many."""
    requirements: pd.DataFrame
    """A row for each requirement in each trial: its level, and whether it is met and binds."""
    rules: pd.DataFrame
    """The best rule, the given one, and with `front` the trade-off and the published rules, side by side."""
    candidates: pd.DataFrame
    """All the candidates that were tried, with their figures on the few replicates of the search."""
    notes: list[str]
    """The caveats that go with the result, as sentences."""


def published_rules(trials: Sequence[Trial]) -> list[str]:
    if any(stock.recovery for trial in trials for stock in trial.stocks.values()):
        return ["beluga-table", "pbr"]
    if all(trial.has_need for trial in trials):
        return ["interim", "weighted-interim", "r1N2.5Pa", "r.5N2.5PS", "r3N2.5P", "r3N2.5PS"]
    return ["alpha0.78", "alpha0.76", "alpha0.72", "gamma0.69", "gamma0.66"]


def optimum(search: Search, found: Found, maximised: str, rivals: Mapping[str, Rival]) -> Optimum:
    """The winner is the best within the ranges that passes, on the same fresh random numbers."""
    space = search.space
    rules = {space.text(found.point): Rival(FOUND, found.score, found.point)}
    rules |= {name: rival for name, rival in rivals.items() if name not in rules}
    passing = {name: rival for name, rival in rules.items() if search.passes(rival.score)}
    within = [name for name in passing if passing[name].point]
    winner = max(within, key=lambda name: passing[name].score.objective, default=None)
    if winner:
        rules = {winner: rules[winner]} | rules
    kind, score, point = next(iter(rules.values()))
    assert point is not None
    requirements = _requirements(search, score)
    remarks = _on_the_winner(search, found, kind, point) if winner else _on_the_nearest(search, found)
    remarks += [
        f"{name} passes too, and does better: {rival.score.objective:.4g}. {_OUTSIDE[rival.kind]}"
        for name, rival in passing.items()
        if rival.point is None and (not winner or rival.score.objective > score.objective)
    ]
    tried = [{**space.parameters(one), **_row(search, its, errors=False)} for one, its in search.tried.items()]
    return Optimum(
        procedure=winner if winner in (None, space.base) else space.text(point),
        parameters=space.parameters(point),
        objective=score.objective,
        objective_error=score.objective_error,
        maximised=maximised,
        replicates=found.sample.replicates,
        requirements=requirements,
        rules=pd.DataFrame(
            [{"procedure": name, "kind": rival.kind, **_row(search, rival.score)} for name, rival in rules.items()]
        ),
        candidates=pd.DataFrame(tried),
        notes=[*remarks, *(_no_gain(search, kind, score, rules) if winner else [])],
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
    verdict = min(search.findings(score), key=(FAILS, UNCLEAR, MEETS).index, default=MEETS)
    return row | {"passes": verdict == MEETS} | ({"verdict": verdict} if errors else {})


def _place(check: Check) -> str:
    owner = check.requirement.terms[0].statistic.rpartition(":")[0]
    return check.trial + f" ({owner})" * bool(owner)


def _no_gain(search: Search, kind: str, winner: Score, rules: Mapping[str, Rival]) -> list[str]:
    least = winner.objective - winner.objective_error
    return [
        f"As it was given, {name} passes too, and does about as well."
        for name, rival in rules.items()
        if rival.kind == GIVEN != kind
        and search.passes(rival.score)
        and least <= rival.score.objective <= winner.objective
    ]


def _on_the_nearest(search: Search, found: Found) -> list[str]:
    slack, findings = search.slack(found.score), search.findings(found.score)
    missed = np.argsort(slack)[: int((slack < 0).sum())].tolist()
    named = "; ".join(
        f"{search.checks[row].trial} has {written(search.checks[row].requirement.terms)} = "
        f"{found.score.levels[row]:.4g}, and the requirement is {search.checks[row].requirement}"
        + (", which is too close to call" if findings[row] == UNCLEAR else "")
        for row in missed[:_CHECKS_NAMED]
    )
    more = f"; and {len(missed) - _CHECKS_NAMED} more" * (len(missed) > _CHECKS_NAMED)
    return [f"No candidate meets the requirements. With the nearest, {search.space.text(found.point)}, {named}{more}."]


def _on_the_winner(search: Search, found: Found, kind: str, point: Point) -> list[str]:
    if kind == GIVEN:
        return ["The search found nothing better than the rule as it was given."]
    remarks = []
    if kind == FOUND and not found.with_margin:
        remarks.append("It passes with little to spare, and no safer candidate was found.")
    for name, value, (low, high) in zip(search.space.names, point, search.space.bounds, strict=True):
        if min(value - low, high - value) <= 0.01 * (high - low):
            remarks.append(f"{name} is at an end of its range, {low:g} to {high:g}. A wider one may do better.")
    return remarks
