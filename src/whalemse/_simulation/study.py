"""Several procedures on several trials: cut into batches, run, and put together as one dataset for each trial."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import count
from typing import NamedTuple, Protocol

import numpy as np
import xarray as xr

from whalemse import _bounds
from whalemse._errors import InputError
from whalemse._observations import Floats
from whalemse._operating_models.protocol import OperatingModel
from whalemse._procedures.protocol import Procedure
from whalemse._simulation.loop import Batch
from whalemse._simulation.workers import Workers
from whalemse._trials.schema import Trial

_REPLICATE_YEARS_IN_BATCH = 600_000
_BY_PROCEDURE = ("one_plus", "mature", "catch", "need_given", "zero_estimates")
_DESCRIPTIONS = {
    "one_plus": "whales aged 1 or more at the start of the year",
    "mature": "mature whales at the start of the year; females only where the model has two sexes",
    "catch": "whales taken by the managed hunt during the year",
    "need_given": "the species' part of the shared need, in whales",
    "zero_estimates": "surveys that gave an estimate of zero",
    "capacity_one_plus": "carrying capacity of the 1+ stock in year 0",
    "capacity_mature": "carrying capacity of the mature stock in year 0",
    "need": "whales that the hunt asks for during the year",
    "need_weight": "the shared need during the year",
}
_UNITS = {"zero_estimates": "1", "need_weight": "unit of the species' weights"}  # The rest are whales.


class Checkpoints(Protocol):
    """Finished batches, by trial and by their number within it."""

    def has(self, trial: str, number: int) -> bool: ...
    def load(self, trial: str, number: int) -> dict[str, Floats]: ...
    def save(self, trial: str, number: int, results: dict[str, Floats]) -> None: ...


def check_size(trial: Trial, procedures: int) -> None:
    if trial.years * trial.replicates * procedures * len(getattr(trial, "species", [trial])) > _bounds.REPLICATE_YEARS:
        raise InputError(
            f"Trial {trial.name}: {trial.years:,} years × {trial.replicates:,} replicates × {procedures} procedures is "
            f"past the limit of {_bounds.REPLICATE_YEARS:,} for one trial. Run fewer procedures at a time."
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
    parts = [part for model in models for part in _parts(model, procedures, seed)]
    stored = {part.key for part in parts if checkpoints and checkpoints.has(*part.key)}
    missing = [part for part in parts if part.key not in stored]
    arrays = {model.trial.name: _Arrays(model, list(procedures)) for model in models}
    outstanding = Counter(part.key[0] for part in parts)

    def finished() -> Iterator[tuple[_Part, dict[str, Floats]]]:
        for part in parts:
            if checkpoints and part.key in stored:
                yield part, checkpoints.load(*part.key)
        for position, results in workers.run([part.batch for part in missing]):
            if checkpoints:
                checkpoints.save(*missing[position].key, results)
            yield missing[position], results

    for part, results in finished():
        trial = part.key[0]
        arrays[trial].fill(part.reference, part.batch, results)
        advance(len(part.batch.replicates))
        outstanding[trial] -= 1
        if not outstanding[trial]:
            yield arrays.pop(trial).dataset()


class _Part(NamedTuple):
    key: tuple[str, int]  # the trial, and the batch's number within it
    reference: bool
    batch: Batch


def _parts(model: OperatingModel, procedures: Mapping[str, Procedure], seed: int) -> Iterator[_Part]:
    runs = [(False, model, label, procedure) for label, procedure in procedures.items()]
    runs += [(True, other, label, procedure) for label, (other, procedure) in model.references().items()]
    replicates, numbers = range(model.trial.replicates), count()
    for reference, used, label, procedure in runs:
        size = max(min(procedure.batch_size, _REPLICATE_YEARS_IN_BATCH // model.trial.years), 1)
        for start in replicates[::size]:
            batch = Batch(used, label, procedure, seed, replicates[start : start + size])
            yield _Part((model.trial.name, next(numbers)), reference, batch)


def _attributes(name: str, more: str = "") -> dict[str, str]:
    return {"long_name": _DESCRIPTIONS.get(name, name) + more, "units": _UNITS.get(name, "whales")}


class _Arrays:
    """One trial's results, filled in batch by batch."""

    def __init__(self, model: OperatingModel, labels: list[str]) -> None:
        self._model, self._labels = model, labels
        self._variables: dict[str, tuple[tuple[str, ...], Floats, dict[str, str]]] = {}

    def fill(self, reference: bool, batch: Batch, results: dict[str, Floats]) -> None:
        rows = slice(batch.replicates.start, batch.replicates.stop)
        for name, values in results.items():
            if reference and name not in ("one_plus", "mature", "catch"):
                continue
            by_procedure = name in _BY_PROCEDURE and not reference
            key = f"{name}_{batch.label}" if reference else name
            if key not in self._variables:
                dimensions = ("procedure",) * by_procedure + ("stock", "replicate", "year")[: values.ndim]
                shape = (len(self._labels),) * by_procedure + (len(values), self._model.trial.replicates)
                attributes = _attributes(name, f", in the run {batch.label}" if reference else "")
                self._variables[key] = dimensions, np.empty(shape + values.shape[2:]), attributes
            whole = self._variables[key][1]
            (whole[self._labels.index(batch.label)] if by_procedure else whole)[:, rows] = values

    def dataset(self) -> xr.Dataset:
        model, trial = self._model, self._model.trial
        by_year = {
            name: ("year", np.append(values, np.nan), _attributes(name)) for name, values in model.by_year().items()
        }
        years = "year", np.arange(trial.years + 1), {"long_name": "years since management began", "units": "year"}
        dataset = xr.Dataset(
            {**dict(sorted(self._variables.items())), **by_year},
            {"procedure": self._labels, "replicate": np.arange(trial.replicates), "year": years},
            {
                "trial": trial.name,
                "kind": trial.kind,
                "first_year": model.first_year,
                "notes": "\n".join(model.notes),
                "definition": trial.model_dump_json(),
            },
        )
        return dataset.assign_coords(stock=list(model.stock_names)) if model.stock_names else dataset.squeeze("stock")
