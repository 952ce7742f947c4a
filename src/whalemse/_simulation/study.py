"""Several procedures on several trials: cut into batches, run, and put together as one dataset for each trial."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple, Protocol

import numpy as np
import xarray as xr

from whalemse import _bounds
from whalemse._errors import InputError
from whalemse._observations import Floats
from whalemse._past.origin import FIT_PERCENTILES
from whalemse._procedures.protocol import Procedure
from whalemse._procedures.reference import NoStrikes
from whalemse._simulation.loop import Batch
from whalemse._simulation.model import OperatingModel
from whalemse._simulation.notes import closures, cuts_by_need, notes_of, uneven_use
from whalemse._simulation.variables import SIMULATED_SURVEY, VARIABLES
from whalemse._simulation.workers import Workers
from whalemse._trials.acceptability import EQUIVALENTS
from whalemse._trials.schema import Trial
from whalemse._trials.translation import kind_of

_REPLICATE_YEARS_IN_BATCH = 600_000
_FEW = 20  # replicates
_OF_REFERENCES, _OF_EQUIVALENTS = ("one_plus", "mature", "catch"), ("mature", "capacity_mature")


class BatchKey(NamedTuple):
    trial: str
    procedure: str
    reference: bool  # whether it is of a run that the statistics compare the procedures with
    replicates: range


class Checkpoints(Protocol):
    """Finished batches."""

    def has(self, key: BatchKey) -> bool: ...
    def load(self, key: BatchKey) -> dict[str, Floats]: ...
    def save(self, key: BatchKey, results: dict[str, Floats]) -> None: ...


def _breadth(trial: Trial) -> int:
    return max(len(trial.stocks), len(trial.hunts), len(trial.areas()))


def check_size(trial: Trial, procedures: int) -> None:
    parts = f" × {_breadth(trial)} stocks, areas or hunts" * (_breadth(trial) > 1)
    if trial.years * trial.replicates * procedures * _breadth(trial) > _bounds.REPLICATE_YEARS:
        raise InputError(
            f"Trial {trial.name}: {trial.years:,} years × {trial.replicates:,} replicates × {procedures} procedures"
            f"{parts} is past the limit of {_bounds.REPLICATE_YEARS:,} for one trial. Run fewer procedures at a time."
        )


def work_in(model: OperatingModel, procedures: Mapping[str, Procedure]) -> int:
    """In the units that `run_study` reports its progress in."""
    return model.trial.replicates * (len(procedures) + len(model.references()))


def run_study(
    models: Sequence[OperatingModel],
    procedures: Mapping[str, Procedure],
    seed: int,
    workers: Workers,
    advance: Callable[[float], None] = lambda amount: None,
    checkpoints: Checkpoints | None = None,
) -> Iterator[xr.Dataset]:
    """Each trial's trajectories, as soon as they are complete."""
    batches = {key: batch for model in models for key, batch in _batches(model, procedures, seed)}
    arrays = {model.trial.name: _Arrays(model, procedures) for model in models}
    stored: dict[str, list[BatchKey]] = {trial: [] for trial in arrays}
    missing: list[BatchKey] = []
    for key in batches:
        (stored[key.trial] if checkpoints and checkpoints.has(key) else missing).append(key)
    outstanding = Counter(key.trial for key in missing)
    advance(sum(len(key.replicates) for keys in stored.values() for key in keys))

    def completed(trial: str) -> xr.Dataset:
        for key in stored[trial]:  # only now, or the arrays of all trials would be in memory together
            arrays[trial].fill(key, checkpoints.load(key) if checkpoints else {})
        return arrays.pop(trial).dataset()

    yield from (completed(trial) for trial in stored if not outstanding[trial])
    for position, results in workers.run([batches[key] for key in missing]):
        key = missing[position]
        if checkpoints:
            checkpoints.save(key, results)
        arrays[key.trial].fill(key, results)
        advance(len(key.replicates))
        outstanding[key.trial] -= 1
        if not outstanding[key.trial]:
            yield completed(key.trial)


def notes_under(models: Sequence[OperatingModel], label: str, procedure: Procedure, seed: int) -> dict[str, list[str]]:
    """By trial, the caveats that a run of one procedure would have. A few replicates show how often need cuts it."""
    few = [model.of_size(min(model.trial.replicates, _FEW), with_references=False) for model in models]
    runs = run_study(few, {label: procedure}, seed, Workers(1))
    return {results.attrs["trial"]: results.attrs["notes"].splitlines() for results in runs}


def _batches(model: OperatingModel, procedures: Mapping[str, Procedure], seed: int) -> Iterator[tuple[BatchKey, Batch]]:
    runs = [(False, model, label, procedure) for label, procedure in procedures.items()]
    runs += [(True, other, label, procedure) for label, (other, procedure) in model.references().items()]
    replicates = range(model.trial.replicates)
    most = _REPLICATE_YEARS_IN_BATCH // model.trial.years // _breadth(model.trial)
    for reference, used, label, procedure in runs:
        if reference and isinstance(procedure, NoStrikes) and used.alike_unhunted and label not in EQUIVALENTS:
            # One replicate stands for all.
            yield BatchKey(model.trial.name, label, True, replicates), Batch(used, label, procedure, seed, range(1))
            continue
        size = max(min(procedure.batch_size, most), 1)
        for rows in (replicates[start : start + size] for start in replicates[::size]):
            yield BatchKey(model.trial.name, label, reference, rows), Batch(used, label, procedure, seed, rows)


class _Arrays:
    """One trial's results, filled in batch by batch."""

    def __init__(self, model: OperatingModel, procedures: Mapping[str, Procedure]) -> None:
        self._model, self._labels, self._notes = model, list(procedures), notes_of(model, procedures.values())
        self._variables: dict[str, tuple[tuple[str, ...], Floats, dict[str, str]]] = {}

    def fill(self, batch: BatchKey, results: dict[str, Floats]) -> None:
        reference, rows = batch.reference, slice(batch.replicates.start, batch.replicates.stop)
        for name, values in results.items():
            if reference and name not in self._kept_of(batch.procedure):
                continue
            by_procedure = VARIABLES[name].by_procedure and not reference
            key = f"{name}_{batch.procedure}" if reference else name
            # Where each hunt goes by the name of a stock, its part of a need stands beside that stock.
            by_species = name == "need_given" and self._model.hunts == self._model.stocks
            leading = ("stock",) if by_species else VARIABLES[name].leading
            if key not in self._variables:
                dimensions = ("procedure",) * by_procedure + (*leading, "replicate", "year")[: values.ndim]
                shape = (len(self._labels),) * by_procedure + (
                    *values.shape[: len(leading)],
                    self._model.trial.replicates,
                )
                attributes = VARIABLES[name].attributes(f", in the run {batch.procedure}" if reference else "")
                self._variables[key] = dimensions, np.empty(shape + values.shape[len(leading) + 1 :]), attributes
            whole = self._variables[key][1]
            (whole[self._labels.index(batch.procedure)] if by_procedure else whole)[
                *[slice(None)] * len(leading), rows
            ] = values

    def _kept_of(self, reference: str) -> Sequence[str]:
        trial = self._model.trial
        if reference == "no_strikes" and not trial.has_need:  # Only what the RMP's statistics count.
            return ["one_plus" if stock.model == "aggregated" else "mature" for stock in trial.stocks.values()]
        return _OF_EQUIVALENTS if reference in EQUIVALENTS else _OF_REFERENCES

    def _notes_on_results(self) -> list[str]:
        notes = []
        if "years_cut_by_need" in self._variables:
            notes += cuts_by_need(self._model, self._labels, self._variables["years_cut_by_need"][1])
        if "years_overdue" in self._variables:
            notes += closures(self._model, self._variables["years_overdue"][1])
        if "full_use_catch" in self._variables:
            caught = self._variables.get("hunt_catch", self._variables["catch"])[1]
            notes += uneven_use(self._model, caught, self._variables["full_use_catch"][1])
        return notes

    def dataset(self) -> xr.Dataset:
        model, trial = self._model, self._model.trial
        fixed = {name: (*own, VARIABLES[name].attributes()) for name, own in model.fixed().items()}
        years = "year", np.arange(trial.years + 1), {"long_name": "years since management began", "units": "year"}
        dataset = xr.Dataset(
            {**dict(sorted(self._variables.items())), **fixed},
            {"procedure": self._labels, "replicate": np.arange(trial.replicates), "year": years},
            {
                "trial": trial.name,
                "kind": kind_of(trial),
                "first_year": trial.first_year,
                "notes": "\n".join([*self._notes, *self._notes_on_results()]),
                "definition": trial.model_dump_json(),
            },
        )
        if "fitted_surveys" in dataset:
            past_years = trial.first_year + np.arange(1 - dataset.sizes["past_year"], 1)
            names = list(model.pasts.fitted_surveys)
            dataset = dataset.assign_coords(survey=names, percentile=list(FIT_PERCENTILES), past_year=past_years)
        if "conditioned_surveys" in dataset:
            past_years = trial.first_year + np.arange(1 - dataset.sizes["conditioned_year"], 1)
            dataset = dataset.assign_coords(percentile=list(FIT_PERCENTILES), conditioned_year=past_years)
        if SIMULATED_SURVEY in dataset.dims:
            dataset = dataset.assign_coords({SIMULATED_SURVEY: list(model.schedules)})
        if trial.plain:
            return dataset.squeeze([name for name in ("stock", "hunt") if name in dataset.dims])
        return dataset.assign_coords(stock=model.stocks, hunt=model.hunts, area=model.areas)
