"""The best acceptable strike limit algorithm."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from whalemse._api.results import SELECTION, PathLikeStr, Results
from whalemse._api.run import results_of
from whalemse._design.selection import NEED, NO_STRIKES, default_candidates, hopeless_trials, ranked
from whalemse._errors import InputError
from whalemse._files.text import write_text
from whalemse._procedures.lookup import ProceduresLike, labelled
from whalemse._results.folder import FORMAT_VERSION
from whalemse._results.tables import write_csv
from whalemse._statistics.summary import Summary
from whalemse._studies.plan import Plan, trial_changes
from whalemse._trials.conditioned import ConditionedTrial
from whalemse._trials.loading import TrialsLike, load_trials


@dataclass(frozen=True, kw_only=True)
class Selection:
    selected: str | None
    """The best candidate that passes, or None."""
    candidates: pd.DataFrame
    """A row for each, best first, with the reason why it failed if it did."""
    notes: list[str]
    results: Results


def select(
    trials: TrialsLike,
    procedures: ProceduresLike | None = None,
    *,
    out: PathLikeStr | None = None,
    replicates: int | None = None,
    seed: int = 1,
    changes: Mapping[str, Any] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    report: bool = True,
    progress: bool = False,
) -> Selection:
    """Test candidates on conditioned trials, and pick the one that meets need best among those that pass.

    The default candidates are `interim` and a grid of Witting's family. The other arguments are those of `run`.
    """
    loaded = load_trials(trials, trial_changes(changes, replicates, None))
    rates = []
    for trial in loaded:
        if not isinstance(trial, ConditionedTrial):
            raise InputError(
                f"{trial.name} is not a conditioned trial of one stock, such as those of bowhead-selection."
            )
        rates += trial.management.candidate_rates
    candidates = labelled(default_candidates(rates) if procedures is None else procedures)
    for name in (NEED, NO_STRIKES):
        if candidates.get(name, name) != name:
            raise InputError(f'"{name}" is a reference rule of the selection. Give your candidate another name.')
    rules = {**candidates, NEED: NEED, NO_STRIKES: NO_STRIKES}
    with results_of(Plan.of(loaded, rules, seed, list(candidates)), out, workers, scheduler, progress) as results:
        summary = Summary(results.summary)
        rows = ranked(summary, list(candidates))
        selected = rows[0]["procedure"] if rows[0]["passes"] else None
        notes = [f"{trial}: {note}" for trial, note in summary.notes().items()]
        if hopeless := hopeless_trials(summary):
            notes.append(
                f"Even no strikes at all fails the test in {', '.join(hopeless)}. The test asks for growth, "
                "which a stock near K, or one under heavy other removals, cannot show."
            )
        content = {"format_version": FORMAT_VERSION, "selected": selected, "candidates": rows, "notes": notes}
        write_text(results.folder / SELECTION, json.dumps(content, indent=1) + "\n")
        table = pd.DataFrame(rows)
        write_csv(results.folder / "selection.csv", [table.fillna({"reason": ""})])
        if report and out is not None:
            results.report(progress=progress)
    return Selection(selected=selected, candidates=table, notes=notes, results=results)
