"""The best acceptable strike limit algorithm."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from whalemse._api.results import SELECTION, PathLikeStr, Results
from whalemse._api.run import results_of
from whalemse._api.whole_numbers import whole_numbers
from whalemse._design.selection import (
    NEED,
    NO_STRIKES,
    as_of_one_stock,
    default_candidates,
    misses,
    on_hopeless_trials,
    ranked,
    tested_hunt,
)
from whalemse._errors import InputError
from whalemse._files.text import write_text
from whalemse._procedures.lookup import ProceduresLike, labelled
from whalemse._results.folder import FORMAT_VERSION
from whalemse._results.tables import write_csv
from whalemse._studies.plan import Plan, rules_in_changes, trial_changes
from whalemse._trials.loading import TrialsLike, load_trials
from whalemse._user_rules.r.rule import ending_r


@dataclass(frozen=True, kw_only=True)
class Selection:
    """The choice of a rule among candidates. `select` returns one."""

    selected: str | None
    """The name of the candidate that meets need best among those that pass, or None if none passes."""
    candidates: pd.DataFrame
    """A row for each candidate, best first, with the reason why it failed if it did."""
    notes: list[str]
    """The caveats that go with the choice, as sentences."""
    results: Results
    """The `Results` of the run in which the candidates were tested."""


@ending_r()
@whole_numbers
def select(
    trials: TrialsLike,
    procedures: ProceduresLike | None = None,
    *,
    out: PathLikeStr | None = None,
    replicates: int | None = None,
    seed: int = 1,
    changes: Mapping[str, Any] | None = None,
    require: str | Sequence[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    report: bool = True,
    progress: bool = False,
) -> Selection:
    """Test candidates on the hunt with a need, and pick the one that meets need best among those that pass.

    The default candidates are `interim` and a grid of Witting's family. The test is Witting's, that the stock grows,
    unless a trial or `require` states an objective. The other arguments are those of `run`.
    """
    changes, own_rules = rules_in_changes(changes)
    loaded = load_trials(trials, trial_changes(changes, replicates, None, require=require))
    rates = [rate for trial in loaded for rate in trial.hunts[tested_hunt(trial)].candidate_rates]
    candidates = labelled(default_candidates(rates) if procedures is None else procedures)
    for name in (NEED, NO_STRIKES):
        if candidates.get(name, name) != name:
            raise InputError(f'"{name}" is a reference rule of the selection. Give your candidate another name.')
    rules = {**candidates, NEED: NEED, NO_STRIKES: NO_STRIKES}
    plan = Plan.of(loaded, rules, seed, list(candidates), own_rules)
    with results_of(plan, out, workers, scheduler, progress) as results:
        selection = selected_from(results, plan)
        if report and out is not None:
            results.report(workers=workers, progress=progress)
    return selection


def selected_from(results: Results, plan: Plan) -> Selection:
    """It writes the selection into the folder of the results."""
    summary, comparison = as_of_one_stock(results.summary, plan.trials), results._comparison()
    rows = ranked(summary, plan.candidates or [], misses(comparison))
    passing = (row["procedure"] for row in rows if row["passes"])
    selected = next((name for name in passing if name not in comparison.references), None)
    notes = [f"{trial}: {note}" for trial, note in summary.notes().items()]
    notes += on_hopeless_trials(comparison)
    content = {"format_version": FORMAT_VERSION, "selected": selected, "candidates": rows, "notes": notes}
    write_text(results.folder / SELECTION, json.dumps(content, indent=1) + "\n")
    table = pd.DataFrame(rows)
    write_csv(results.folder / "selection.csv", [table.fillna({"reason": ""})])
    return Selection(selected=selected, candidates=table, notes=notes, results=results)
