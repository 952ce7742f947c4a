"""Procedures against trials."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from whalemse._api.results import PathLikeStr, Results, ScratchFolder
from whalemse._errors import InputError, ProcedureError, require, warn
from whalemse._files.text import user_path
from whalemse._operating_models import operating_model
from whalemse._operating_models.protocol import OperatingModel
from whalemse._procedures.cla import CatchLimitAlgorithm
from whalemse._procedures.custom import CustomRule
from whalemse._procedures.lookup import ProcedureLike, ProceduresLike, find_procedure, labelled
from whalemse._procedures.protocol import Procedure
from whalemse._progress import progress_bar
from whalemse._results.folder import MANIFEST, check_free, claimed
from whalemse._results.store import Store
from whalemse._results.tables import write_csv
from whalemse._simulation.cluster import Cluster
from whalemse._simulation.loop import Batch, simulate
from whalemse._simulation.study import check_size, run_study, work_in
from whalemse._simulation.workers import Workers
from whalemse._statistics import summarise
from whalemse._trials.loading import TrialsLike, load_trials
from whalemse._trials.schema import Trial


def run(
    trials: TrialsLike,
    procedures: ProceduresLike,
    *,
    out: PathLikeStr | None = None,
    replicates: int | None = None,
    years: int | None = None,
    seed: int = 1,
    deterministic: bool = False,
    changes: Mapping[str, Any] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    report: bool = True,
    progress: bool = False,
) -> Results:
    """Run each procedure on each trial, on the same random numbers.

    A trial is a catalogue name, a suite or a file. A procedure is a name or a function of `Observations`; a dict
    gives them names of your own. `changes` sets keys of the trials, such as `{"stock.msyr": 0.02}`. Without `out`
    there is no report, and the results last as long as the object that is returned. `scheduler` is the address of a
    Dask scheduler to run on.
    """
    loaded = load_trials(trials, trial_changes(changes, replicates, years, deterministic))
    with run_loaded(loaded, labelled(procedures), out, seed, workers, scheduler, progress) as results:
        if report and out is not None:
            results.report(progress=progress)
    return results


@contextmanager
def run_loaded(
    trials: Sequence[Trial],
    procedures: Mapping[str, ProcedureLike],
    out: PathLikeStr | None,
    seed: int,
    workers: int | None,
    scheduler: str | None,
    progress: bool,
    candidates: list[str] | None = None,
) -> Iterator[Results]:
    """Run, and keep hold of the folder while the caller adds to it."""
    rules = {name: find_procedure(procedure) for name, procedure in procedures.items()}
    seed = checked_seed(seed)
    for trial in trials:
        check_size(trial, len(rules))
    scratch = ScratchFolder() if out is None else None
    store = Store(scratch.path if scratch else user_path(out or ""), [trial.name for trial in trials])
    work: dict[str, Any] = {
        "command": "run" if candidates is None else "select",
        "seed": seed,
        "trials": [trial.model_dump(mode="json") for trial in trials],
        "candidates": candidates,
    }
    check_free(store.folder, work)  # before conditioning, which takes time
    require({"Give --workers or --scheduler, not both": workers is None or scheduler is None})
    with Workers(workers) if scheduler is None else Cluster(scheduler) as pool:
        models = [operating_model(trial, pool.cores, progress) for trial in trials]
        work["procedures"] = [_tried(models, name, rule, seed) for name, rule in rules.items()]
        with claimed(store.folder, work):
            with _unclaimed_if_hopeless(store):
                summary = _finish(store, models, rules, seed, pool, progress)
            pool.close()
            write_csv(store.folder / "summary.csv", [summary])
            _mention_zero_estimates(summary, rules)
            results = Results(store.folder)
            vars(results).update(summary=summary, _scratch=scratch)
            yield results


def trial_changes(
    changes: Mapping[str, Any] | None, replicates: int | None, years: int | None, deterministic: bool = False
) -> dict[str, Any]:
    given = {"replicates": replicates, "years": years, "deterministic": deterministic or None}
    return {**(changes or {}), **{key: value for key, value in given.items() if value is not None}}


def checked_seed(seed: int) -> int:
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"The seed must be a whole number of 0 or more, not {seed!r}.")
    return int(seed)


def _tried(models: Sequence[OperatingModel], name: str, procedure: Procedure, seed: int) -> dict[str, Any]:
    """The procedure's record, after one replicate of each kind of trial, which also compiles what it needs."""
    first_of_kind = {model.trial.kind: model for model in reversed(models)}
    catches = [simulate(Batch(model, name, procedure, seed, range(1)))["catch"] for model in first_of_kind.values()]
    record = {"label": name, **procedure.definition()}
    if any(isinstance(part, CustomRule) for part in procedure.parts()):
        # A function can change with its source unchanged, through a global or a file that it reads.
        record["behaviour"] = hashlib.sha256(b"".join(catch.astype("<f4").tobytes() for catch in catches)).hexdigest()
    return record


@contextmanager
def _unclaimed_if_hopeless(store: Store) -> Iterator[None]:
    """A run whose rule fails cannot be resumed. If it has finished no trial, free the folder for the mended rule."""
    try:
        yield
    except ProcedureError:
        if not any(store.path(trial).exists() for trial in store.stems):
            store.tidy()
            (store.folder / MANIFEST).unlink()
        raise


def _finish(
    store: Store,
    models: Sequence[OperatingModel],
    rules: Mapping[str, Procedure],
    seed: int,
    pool: Workers,
    shown: bool,
) -> pd.DataFrame:
    """Run what the store lacks, and return the summary."""
    summaries = {}
    for trial in store.stems:
        try:
            summaries[trial] = _reviewed(store.read(trial))
        except InputError:
            continue
    remaining = [model for model in models if model.trial.name not in summaries]
    with progress_bar("Running trials", sum(work_in(model, rules) for model in remaining), shown) as advance:
        for trajectories in run_study(remaining, rules, seed, pool, advance, store):
            store.write(trajectories, seed)
            summaries[trajectories.attrs["trial"]] = _reviewed(trajectories)
            del trajectories  # or two trials would be in memory while the next one runs
    store.tidy()
    return pd.concat([summaries[trial] for trial in store.stems], ignore_index=True)


def _reviewed(trajectories: xr.Dataset) -> pd.DataFrame:
    for note in trajectories.attrs["notes"].splitlines():
        warn(f"Trial {trajectories.attrs['trial']}: {note}")
    return summarise(trajectories)


def _mention_zero_estimates(summary: pd.DataFrame, rules: Mapping[str, Procedure]) -> None:
    closing = summary["procedure"].isin([name for name, rule in rules.items() if isinstance(rule, CatchLimitAlgorithm)])
    if trials := summary["trial"][closing & (summary["zero_estimate_replicates"] > 0)].unique().tolist():
        warn(
            f"Some surveys gave an estimate of zero, in {', '.join(trials)}. After one, the CLA sets no catch again. "
            "The summary counts these replicates."
        )
