"""Procedures against trials."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from whalemse._api.results import PathLikeStr, Results, ScratchFolder
from whalemse._api.whole_numbers import whole_numbers
from whalemse._files.text import user_path
from whalemse._procedures.lookup import ProceduresLike, labelled
from whalemse._results.tables import write_csv
from whalemse._studies.plan import Plan, rules_in_changes, trial_changes
from whalemse._studies.running import running
from whalemse._trials.grid import load_grid
from whalemse._trials.loading import TrialsLike, load_trials
from whalemse._user_rules.r.rule import ending_r


@ending_r()
@whole_numbers
def run(
    trials: TrialsLike,
    procedures: ProceduresLike,
    *,
    out: PathLikeStr | None = None,
    replicates: int | None = None,
    years: int | None = None,
    seed: int = 1,
    random_numbers: PathLikeStr | None = None,
    deterministic: bool = False,
    changes: Mapping[str, Any] | None = None,
    across: Mapping[str, Sequence[Any]] | None = None,
    require: str | Sequence[str] | None = None,
    store: str | Sequence[str] = (),
    workers: int | None = None,
    scheduler: str | None = None,
    report: bool = True,
    progress: bool = False,
) -> Results:
    """Run each procedure on each trial, on the same random numbers.

    A trial is a catalogue name, a suite or a file. A procedure is a name or a function of `Observations`; a dict
    gives them names of your own. `changes` sets keys of the trials, such as `{"msyr": 0.02}`. Without `out`
    there is no report, and the results last as long as the object that is returned. `scheduler` is the address of a
    Dask scheduler to run on. `random_numbers` is the path of a RANDOM.NUM, which gives MANTST's replicates.
    `require` is the objective that the verdicts go by, in place of the trials' own, such as
    `"final_depletion.p20>=0.8"`. `store` adds "limits", "surveys" or both to the trajectories.

    `across` gives keys several values, such as `{"interval": [5, 10], "msyr": [0.01, 0.025]}`. Each trial is then run
    at every combination of them, and the results have a `grid` and its `effects`.
    """
    changes, own_rules = rules_in_changes(changes)
    changes |= {"store": sorted({store} if isinstance(store, str) else set(store))} if store else {}
    changes = trial_changes(changes, replicates, years, deterministic, random_numbers, require)
    loaded, grid = load_grid(trials, changes, across) if across else (load_trials(trials, changes), None)
    plan = Plan.of(loaded, labelled(procedures), seed, own_rules=own_rules, grid=grid)
    with results_of(plan, out, workers, scheduler, progress) as results:
        if report and out is not None:
            results.report(workers=workers, progress=progress)
    return results


@contextmanager
def results_of(
    plan: Plan, out: PathLikeStr | None, workers: int | None, scheduler: str | None, progress: bool
) -> Iterator[Results]:
    """Run, and keep hold of the folder while the caller adds to it."""
    scratch = ScratchFolder() if out is None else None
    folder = scratch.path if scratch else user_path(out or "")
    with running(plan, folder, workers, scheduler, progress, lasting=scratch is None) as reviewed:
        results = Results(folder)
        vars(results).update(summary=reviewed.summary, _scratch=scratch)
        if reviewed.figures:
            vars(results).update(_figures=reviewed.figures)
            write_csv(folder / "verdicts.csv", [results.verdicts])
            if plan.grid:
                write_csv(folder / "grid.csv", [results.grid])
                write_csv(folder / "effects.csv", [results.effects])
        if any(trial.judged_hunts for trial in plan.trials):
            write_csv(folder / "acceptability.csv", [results.acceptability])
        yield results
