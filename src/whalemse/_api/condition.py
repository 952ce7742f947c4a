"""A trial's parameter sets, and their diagnostics."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from whalemse._api.results import PathLikeStr
from whalemse._errors import InputError, warn
from whalemse._files.text import user_path
from whalemse._past.cache import conditioned_sets
from whalemse._past.conditioning.history import of_sets
from whalemse._past.conditioning.problem import Problem
from whalemse._results.folder import claimed_if_given
from whalemse._results.netcdf import write_netcdf
from whalemse._results.tables import write_csv
from whalemse._simulation.workers import Workers
from whalemse._trials.conditioned import ConditionedTrial
from whalemse._trials.loading import TrialLike, load_trial

_OF_AGES_ONLY = ["maturity_age", "transition_age", "max_pregnancy_rate", "juvenile_survival", "fecundity"]


@dataclass(frozen=True, kw_only=True)
class Conditioning:
    parameters: pd.DataFrame
    """A row for each resampled set. `one_plus` and `depletion` are those of the last year before management."""
    history: xr.Dataset
    """The 1+ and the surveyed stock by set and calendar year."""
    draws: int
    rejected: Mapping[str, int]
    """Draws, by the constraint that they broke."""
    effective_sample_size: float


def condition(
    trial: TrialLike,
    *,
    out: PathLikeStr | None = None,
    draws: int | None = None,
    changes: Mapping[str, Any] | None = None,
    workers: int | None = None,
    progress: bool = False,
) -> Conditioning:
    """Fit a trial's stock to its data. With `out`, write the sets and a page of diagnostics there.

    `run` does this by itself when it must, and both use the same cache.
    """
    loaded, out = load_trial(trial, changes), None if out is None else user_path(out)
    if not isinstance(loaded, ConditionedTrial):
        raise InputError(f"{loaded.name} has no data to be conditioned on. Give a trial such as B01AA.")
    if draws is not None:
        return condition(
            trial, out=out, changes={**(changes or {}), "draws": draws}, workers=workers, progress=progress
        )
    with claimed_if_given(out, {"command": "condition", "trial": loaded.model_dump(mode="json")}):
        problem, sets = Problem.of(loaded), conditioned_sets(loaded, Workers(workers).cores, progress)
        for note in sets.notes:
            warn(f"Trial {loaded.name}: {note}")
        histories = of_sets(problem, sets.parameters)
        last = histories.one_plus[:, -2]
        table = pd.DataFrame({**sets.parameters, "one_plus": last, "depletion": last / sets.parameters["capacity"]})
        table = table.drop(columns=_OF_AGES_ONLY if problem.aggregated else []).rename_axis("set")
        history = xr.Dataset(
            {
                name: (("set", "year"), getattr(histories, name), {"units": "whales"})
                for name in ("one_plus", "surveyed")
            },
            {
                "set": table.index.to_numpy(),
                "year": ("year", problem.start_year + np.arange(len(problem.catches) + 1), {"units": "year"}),
            },
            {"trial": loaded.name, "draws": sets.draws, "effective_sample_size": sets.effective_sample_size},
        )
        if out is not None:
            from whalemse._report.conditioning import write_conditioning_report

            write_csv(Path(out, "parameters.csv"), [table.reset_index()])
            write_netcdf(Path(out, "history.nc"), history)
            write_conditioning_report(Path(out, "report.html"), loaded, sets, histories, table)
    return Conditioning(
        parameters=table,
        history=history,
        draws=sets.draws,
        rejected=sets.rejected,
        effective_sample_size=sets.effective_sample_size,
    )
