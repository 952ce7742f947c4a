"""Running a study into its folder."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import xarray as xr

from whalemse._compiled import is_compiled, tell_of_compiling
from whalemse._errors import InputError, ProcedureError, WorkerDied, require, warn, warn_of_trials
from whalemse._procedures.cla import CatchLimitAlgorithm
from whalemse._procedures.cla.assessment import assess
from whalemse._procedures.r_function import RFunction
from whalemse._procedures.reference import NoRemovals
from whalemse._progress import progress_bar
from whalemse._results.failure import save_failure, save_program_input
from whalemse._results.folder import FAILURE, MANIFEST, forget_failure, held
from whalemse._results.store import Store
from whalemse._results.tables import write_csv
from whalemse._simulation.cluster import Cluster
from whalemse._simulation.loop import Batch
from whalemse._simulation.model import OperatingModel, operating_model
from whalemse._simulation.notes import notes_of
from whalemse._simulation.study import run_study, work_in
from whalemse._simulation.workers import Workers
from whalemse._statistics import summarise
from whalemse._statistics.comparison import TrialFigures, figures_of
from whalemse._statistics.effects import with_factors
from whalemse._statistics.outcome import Outcome
from whalemse._statistics.summary import Summary
from whalemse._statistics.verdicts import judge
from whalemse._studies.checkpoints import BatchFiles
from whalemse._studies.ledger import Ledger
from whalemse._studies.plan import Plan
from whalemse._trials.loading import load_trial
from whalemse._trials.translation import problems_of


class Reviewed(NamedTuple):
    summary: pd.DataFrame
    figures: list[TrialFigures]  # only where the folder lasts
    notes: dict[str, list[str]]  # by trial


@contextmanager
def running(
    plan: Plan, folder: Path, workers: int | None, scheduler: str | None, progress: bool, *, lasting: bool
) -> Iterator[Reviewed]:
    """Run what the folder lacks, review it, and keep hold of the folder while the caller adds to it."""
    require({"Give --workers or --scheduler, not both": workers is None or scheduler is None})
    with held(folder, plan.work()) as earlier:
        try:
            with Workers(workers) if scheduler is None else Cluster(scheduler) as pool:
                with _compiling_ahead(plan, pool):
                    models = [operating_model(trial, pool.cores, progress, pool.run) for trial in plan.trials]
                _check_objectives(models)
                ledger = Ledger(folder, plan, earlier, plan.try_out(models))
                foreseen = {model.trial.name: notes_of(model, plan.procedures.values()) for model in models}
                warn_of_trials(foreseen)
                reviewed = _run(plan, models, ledger, folder, pool, progress, lasting)
        except ProcedureError as error:
            if lasting:
                rules = plan.users_rules(error.procedure) if error.procedure in plan.procedures else []
                save_failure(error, folder / FAILURE, in_r=any(isinstance(rule, RFunction) for rule in rules))
            else:
                save_program_input(error)
            raise
        write_csv(folder / "summary.csv", [reviewed.summary])
        warn_of_trials(
            {trial: [n for n in notes if n not in foreseen[trial]] for trial, notes in reviewed.notes.items()}
        )
        _mention_zero_estimates(reviewed.summary, plan)
        _mention_lost_stocks(reviewed.summary)
        yield reviewed


def _compiling_ahead(plan: Plan, pool: Workers) -> AbstractContextManager[None]:
    """On a first run, the CLA takes as long to compile as the stocks take to fit. So both are done at once."""
    parts = (part for procedure in plan.procedures.values() for part in procedure.parts())
    clas = [part for part in parts if isinstance(part, CatchLimitAlgorithm)]
    if isinstance(pool, Cluster) or not clas or is_compiled(assess) or not any(map(problems_of, plan.trials)):
        return nullcontext()
    tell_of_compiling()
    return pool.meanwhile(
        Batch(operating_model(load_trial("T1-D1", {"model": "aggregated"})), "", CatchLimitAlgorithm(), 1, range(1))
    )


def _run(
    plan: Plan,
    models: Sequence[OperatingModel],
    ledger: Ledger,
    folder: Path,
    pool: Workers,
    shown: bool,
    lasting: bool,
) -> Reviewed:
    store = Store(folder, [trial.name for trial in plan.trials])
    batches = BatchFiles(store, ledger.note_new_files)
    if ledger.outdated is not None:
        batches.reopen(without=ledger.outdated)
    ledger.write()
    forget_failure(folder)
    try:
        reviewed = _finish(plan, models, store, batches, pool, shown, lasting)
    except ProcedureError as error:
        ledger.write(closing=True, failed=[error.procedure])
        if isinstance(error.__cause__, WorkerDied) and batches.holds_results_of(plan.procedures):
            # A crash may be no fault of the rule's.
            error.args = (f"{error} What is finished is kept, and the same command carries on from there.",)
        elif batches.holds_results_of(plan.procedures.keys() - {error.procedure}):
            error.args = (f"{error} What the others finished is kept: mend it, and run the same command again.",)
        else:
            batches.clear()
            (folder / MANIFEST).unlink()
        raise
    except (WorkerDied, KeyboardInterrupt, InputError) as error:
        suspects = filter(plan.users_rules, plan.procedures) if isinstance(error, WorkerDied) else ()
        with suppress(InputError):
            ledger.write(closing=True, failed=list(suspects))
        raise
    ledger.finish()
    return reviewed


def _finish(
    plan: Plan,
    models: Sequence[OperatingModel],
    store: Store,
    batches: BatchFiles,
    pool: Workers,
    shown: bool,
    lasting: bool,
) -> Reviewed:
    """A folder that does not last is never resumed, so it needs no checkpoints."""
    summaries = {}
    for trial in store.stems:
        with suppress(InputError):
            summaries[trial] = _reviewed(store.read(trial), plan, lasting)
    remaining = [model for model in models if model.trial.name not in summaries]
    with progress_bar("Running trials", sum(work_in(model, plan.procedures) for model in remaining), shown) as advance:
        for trajectories in run_study(
            remaining, plan.procedures, plan.seed, pool, advance, batches if lasting else None
        ):
            trial = trajectories.attrs["trial"]
            store.write(trajectories, plan.seed, compressed=lasting)
            batches.clear(trial)
            summaries[trial] = _reviewed(trajectories, plan, lasting)
            del trajectories  # or two trials would be in memory while the next one runs
    batches.clear()
    parts = [summaries[trial] for trial in store.stems]
    return Reviewed(
        with_factors(pd.concat([part.summary for part in parts], ignore_index=True), plan.grid),
        [figures for part in parts for figures in part.figures],
        {trial: notes for part in parts for trial, notes in part.notes.items()},
    )


def _reviewed(trajectories: xr.Dataset, plan: Plan, lasting: bool) -> Reviewed:
    notes = {trajectories.attrs["trial"]: trajectories.attrs["notes"].splitlines()}
    summary, selecting = summarise(trajectories), plan.candidates is not None
    figures = [figures_of(Outcome(trajectories), Summary(summary), selecting=selecting)] if lasting else []
    return Reviewed(summary, figures, notes)


def _check_objectives(models: Sequence[OperatingModel]) -> None:
    """A misspelt statistic must not wait for the end of a long run."""
    stating = [model.of_size(1) for model in models if model.trial.objective]
    for trajectories in run_study(stating, {"none": NoRemovals()}, 0, Workers(1)) if stating else ():
        judge(Outcome(trajectories))


def _mention_zero_estimates(summary: pd.DataFrame, plan: Plan) -> None:
    closing = [label for label, procedure in plan.procedures.items() if isinstance(procedure, CatchLimitAlgorithm)]
    affected = summary["procedure"].isin(closing) & (summary["zero_estimate_replicates"] > 0)
    if trials := summary["trial"][affected].unique().tolist():
        warn(
            f"Some surveys gave an estimate of zero, in {', '.join(trials)}. After one, the CLA sets no catch again. "
            "The summary counts these replicates."
        )


def _mention_lost_stocks(summary: pd.DataFrame) -> None:
    if text := Summary(summary).extinctions():
        warn(text)
