"""The results of a run, as xarray and pandas."""

import json
import shutil
import tempfile
import weakref
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd
import xarray as xr

from whalemse._api.whole_numbers import whole_numbers
from whalemse._errors import InputError, suggestion
from whalemse._files.text import user_path
from whalemse._report.finished_run import FinishedRun
from whalemse._results.folder import MANIFEST, read_manifest
from whalemse._results.store import Store
from whalemse._results.tables import trajectory_rows, write_csv
from whalemse._statistics import statistics, summarise
from whalemse._statistics.acceptability import acceptability
from whalemse._statistics.answer import Answer
from whalemse._statistics.comparison import Comparison, TrialFigures, compared, figures_of
from whalemse._statistics.effects import Effects, with_factors
from whalemse._statistics.outcome import Outcome
from whalemse._statistics.summary import Summary
from whalemse._trials.grid import Grid
from whalemse._trials.loading import stored_trial
from whalemse._trials.schema import Trial

PathLikeStr: TypeAlias = str | PathLike[str]
SELECTION = "selection.json"


class Results:
    """A finished run. Get one from `run` or `open_results`. Trajectories are read from disk when asked for."""

    def __init__(self, folder: PathLikeStr) -> None:
        self.folder = user_path(folder)
        self.provenance: dict[str, Any] = read_manifest(self.folder)
        """The version, the seed, and the full definitions of the trials and procedures."""
        if self.provenance.get("command") == "optimise":
            raise InputError(
                f"{self.folder} holds a search, which keeps no trajectories. `run` its procedure for those."
            )
        try:
            self.trials: list[str] = [trial["name"] for trial in self.provenance["trials"]]
            self.procedures: list[str] = [procedure["label"] for procedure in self.provenance["procedures"]]
            self._grid = Grid.of_run(self.provenance)
        except (KeyError, TypeError):
            raise InputError(f"{self.folder / MANIFEST} does not describe a run of trials.") from None
        self._store = Store(self.folder, self.trials, self.provenance["whalemse_version"])

    def __repr__(self) -> str:
        return f"<whalemse.Results of {len(self.procedures)} procedures on {len(self.trials)} trials in {self.folder}>"

    @cached_property
    def summary(self) -> pd.DataFrame:
        """The table of `summary.csv`: the mean and percentiles of each statistic."""
        parts = [summarise(self.trajectories(trial)) for trial in self.trials]
        return with_factors(pd.concat(parts, ignore_index=True), self._grid)

    @cached_property
    def acceptability(self) -> pd.DataFrame:
        """The table of `acceptability.csv`: the International Whaling Commission's test of acceptability, by trial,
        procedure and stock. Empty if no trial has that test."""
        judged = [trial.name for trial in self._stored_trials if trial.judged_hunts]
        return acceptability(Outcome(self.trajectories(trial)) for trial in judged)

    @cached_property
    def verdicts(self) -> pd.DataFrame:
        """The table of `verdicts.csv`: in each trial, a procedure `meets` the test, `fails` it, or is `unclear`.

        Where a trial has no objective, the verdict is `no test`.
        """
        rows = [
            (trial.name, procedure, trial.test, verdict.verdict, verdict.reason)
            for trial in self._figures
            for procedure, verdict in zip(self.procedures, trial.verdicts, strict=True)
        ]
        return with_factors(pd.DataFrame(rows, columns=["trial", "procedure", "test", "verdict", "reason"]), self._grid)

    @property
    def grid(self) -> pd.DataFrame:
        """The table of `grid.csv`, for a run with `across`: a row for each cell and procedure, with the factors.

        `gain` is the mean share of the need that is met, or the catch, as `measure` says. `risk` is the 5% point of
        the final stock over K, so higher is safer. Their errors are half of a 95% interval.
        """
        return self._of_the_grid().cell_table()

    @property
    def effects(self) -> pd.DataFrame:
        """The table of `effects.csv`, for a run with `across`: the factors, ranked by their effect on gain and risk."""
        return self._of_the_grid().effect_table()

    def _of_the_grid(self) -> Effects:
        if self._effects is None:
            raise InputError("This run has no grid. Give it one with `across`.")
        return self._effects

    @cached_property
    def _effects(self) -> Effects | None:
        return Effects(self._grid, self._comparison(), self._stored_trials) if self._grid else None

    @cached_property
    def _stored_trials(self) -> list[Trial]:
        return [stored_trial(json.dumps(trial)) for trial in self.provenance["trials"]]

    @property
    def answer(self) -> str:
        """Which procedure does best, and why the others do not, in plain words."""
        return "\n".join(Answer(self._comparison()).paragraphs())

    @cached_property
    def _figures(self) -> list[TrialFigures]:
        summary, selecting = Summary(self.summary), self.provenance.get("command") == "select"
        outcomes = (Outcome(self.trajectories(trial)) for trial in self.trials)
        return [figures_of(outcome, summary.of([outcome.trial.name]), selecting=selecting) for outcome in outcomes]

    def _comparison(self) -> Comparison:
        order = [row["procedure"] for row in selection["candidates"]] if (selection := self._selection()) else []
        return compared(self._figures, self.provenance["procedures"], order)

    def _selection(self) -> dict[str, Any] | None:
        if not (self.folder / SELECTION).exists():
            return None
        try:
            selection: dict[str, Any] = json.loads((self.folder / SELECTION).read_bytes())
        except ValueError:
            raise InputError(f"{self.folder / SELECTION} is damaged. Run the same selection again.") from None
        return selection

    def trajectories(self, trial: str | None = None) -> xr.Dataset:
        """One trial's simulated stocks and catches, in whales, by procedure, replicate and year.

        The name of the trial can be left out if there is only one.
        """
        if trial is None and len(self.trials) == 1:
            trial = self.trials[0]
        if trial is None or trial not in self.trials:
            raise InputError(f"Name one of the trials {', '.join(self.trials)}.{suggestion(trial or '', self.trials)}")
        return self._store.read(trial)

    def statistics(self, trial: str | None = None) -> xr.Dataset:
        """One trial's statistics, by procedure, period and replicate. The trial can be left out if it is alone."""
        return statistics(self.trajectories(trial))

    @whole_numbers
    def report(
        self,
        path: PathLikeStr | None = None,
        *,
        figures: PathLikeStr | None = None,
        workers: int | None = None,
        progress: bool = False,
    ) -> Path:
        """Write the HTML report, by default into the run's folder. `figures` is a folder for PDF and SVG copies."""
        from whalemse._report.run import write_run_report

        target = self._outside_the_run(path) if path else self.folder / "report.html"
        copies = user_path(figures) if figures else None
        write_run_report(target, self._for_reports(), copies, workers, progress)
        return target

    def tables(self, folder: PathLikeStr) -> list[Path]:
        """Write the main tables for a paper into a folder, as `tables.docx` for Word and `tables.tex` for LaTeX."""
        from whalemse._report.paper import write_tables

        return write_tables(user_path(folder), self._for_reports())

    def _for_reports(self) -> FinishedRun:
        return FinishedRun(
            provenance=self.provenance,
            trials=self._stored_trials,
            summary=self.summary,
            comparison=self._comparison(),
            acceptability=self.acceptability,
            selection=self._selection(),
            effects=self._effects,
            store=self._store,
        )

    def export(self, trajectories: PathLikeStr) -> Path:
        """Write the simulated stocks and catches of every trial to the CSV file `trajectories`, and return its path."""
        with_stock = not all(trial.plain for trial in self._stored_trials)
        parts = (rows for trial in self.trials for rows in trajectory_rows(self.trajectories(trial), with_stock))
        write_csv(self._outside_the_run(trajectories), parts)
        return user_path(trajectories)

    def export_restest(
        self,
        path: PathLikeStr,
        *,
        trial: str | None = None,
        procedure: str | None = None,
        unhunted: bool = False,
    ) -> Path:
        """Write one trial under one procedure for the International Whaling Commission's program MANRES.

        The file is the RESTEST that the program MANTST writes; or, with `unhunted`, the RES0 that MANRES needs too.
        The trial and the procedure can be left out if there is only one.
        """
        from whalemse._report.restest import write_restest

        if procedure is None and (unhunted or len(self.procedures) == 1):
            procedure = self.procedures[0]
        if procedure is None or procedure not in self.procedures:
            hint = suggestion(procedure or "", self.procedures)
            raise InputError(f"Name one of the procedures {', '.join(self.procedures)}.{hint}")
        own, definition = self.trajectories(trial), self.provenance["procedures"][self.procedures.index(procedure)]
        target, seed = self._outside_the_run(path), self.provenance["seed"]
        write_restest(target, own.sel(procedure=procedure), seed, definition, unhunted=unhunted)
        return target

    def _outside_the_run(self, path: PathLikeStr) -> Path:
        own = [self.folder / MANIFEST, self.folder / "summary.csv", *map(self._store.path, self.trials)]
        if user_path(path).resolve() in [file.resolve() for file in own]:
            raise InputError(f"{path} is part of the run. Choose another file.")
        return user_path(path)


def open_results(folder: PathLikeStr) -> Results:
    """The results that a run left in a folder."""
    return Results(folder)


class ScratchFolder:
    """A temporary folder that goes when the last reference to this object does."""

    def __init__(self) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="whalemse-"))
        weakref.finalize(self, shutil.rmtree, self.path, ignore_errors=True)
