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
from whalemse._past.area_fit import AreaProblem
from whalemse._past.cache import conditioned_sets
from whalemse._past.conditioning.history import of_sets
from whalemse._past.conditioning.problem import ConditionedSets, Problem
from whalemse._results.folder import claimed_if_given
from whalemse._results.netcdf import write_netcdf
from whalemse._results.tables import write_csv
from whalemse._simulation.pasts import FIT_PERCENTILES, area_problem, conditioning_problem
from whalemse._simulation.workers import Workers
from whalemse._trials.loading import TrialLike, load_trial
from whalemse._trials.schema import Trial

_OF_AGES_ONLY = ["maturity_age", "transition_age", "max_pregnancy_rate", "juvenile_survival", "fecundity"]
_WHALES = {"units": "whales"}


@dataclass(frozen=True, kw_only=True)
class Conditioning:
    parameters: pd.DataFrame
    """A row for each resampled set. `one_plus` and `depletion` are those of the last year before management.

    After a fit by area, `one_plus` is of all stocks together, and each has columns such as `local:capacity`.
    """
    history: xr.Dataset
    """The 1+ and the surveyed stock by set and calendar year; after a fit by area, by stock and by survey too."""
    draws: int
    rejected: Mapping[str, int]
    """Draws, by the constraint that they broke."""
    effective_sample_size: float
    """After a fit by area, the number of distinct sets."""


def condition(
    trial: TrialLike,
    *,
    out: PathLikeStr | None = None,
    draws: int | None = None,
    changes: Mapping[str, Any] | None = None,
    workers: int | None = None,
    progress: bool = False,
) -> Conditioning:
    """Fit a trial's stock, or its stocks by area, to the data. With `out`, write the sets and diagnostics there.

    `run` does this by itself when it must, and both use the same cache.
    """
    loaded, folder = load_trial(trial, changes), None if out is None else user_path(out)
    conditioned = [name for name, stock in loaded.stocks.items() if stock.conditioning]
    if not loaded.fit and len(conditioned) != 1:
        what = "several conditioned stocks" if conditioned else "no data to be conditioned on"
        raise InputError(f"{loaded.name} has {what}. Give a trial of one such stock, like B01AA.")
    if draws is not None:
        loaded = load_trial(trial, {**(changes or {}), "draws": draws})
    problem = area_problem(loaded) if loaded.fit else conditioning_problem(loaded, conditioned[0])
    with claimed_if_given(folder, {"command": "condition", "trial": loaded.model_dump(mode="json")}):
        try:
            sets = conditioned_sets(problem, loaded.name, Workers(workers).cores, progress)
        except InputError as error:
            raise InputError(f"Trial {loaded.name}: {error}") from None
        for note in sets.notes:
            warn(f"Trial {loaded.name}: {note}")
        if isinstance(problem, AreaProblem):
            table, history = _of_areas(loaded, problem, sets, folder)
        else:
            table, history = _of_one_stock(loaded, problem, sets, folder)
        years = "year", loaded.first_year + np.arange(1 - history.sizes["year"], 1), {"units": "year"}
        history = history.assign_coords(set=table.index.to_numpy(), year=years)
        history.attrs = {"trial": loaded.name, "draws": sets.draws, "effective_sample_size": sets.effective_sample_size}
        if folder:
            write_csv(folder / "parameters.csv", [table.reset_index()])
            write_netcdf(folder / "history.nc", history)
    return Conditioning(
        parameters=table,
        history=history,
        draws=sets.draws,
        rejected=sets.rejected,
        effective_sample_size=sets.effective_sample_size,
    )


def _of_one_stock(
    trial: Trial, problem: Problem, sets: ConditionedSets, folder: Path | None
) -> tuple[pd.DataFrame, xr.Dataset]:
    histories = of_sets(problem, sets.parameters)
    last = histories.one_plus[:, -2]
    table = pd.DataFrame({**sets.parameters, "one_plus": last, "depletion": last / sets.parameters["capacity"]})
    table = table.drop(columns=_OF_AGES_ONLY if problem.aggregated else []).rename_axis("set")
    if folder:
        from whalemse._report.conditioning import write_conditioning_report

        write_conditioning_report(folder / "report.html", trial, problem, sets, histories, table)
    return table, xr.Dataset(
        {name: (("set", "year"), getattr(histories, name), _WHALES) for name in ("one_plus", "surveyed")}
    )


def _of_areas(
    trial: Trial, problem: AreaProblem, sets: ConditionedSets, folder: Path | None
) -> tuple[pd.DataFrame, xr.Dataset]:
    histories = problem.histories(sets.parameters)
    columns = {"one_plus": sum(sizes[:, -2] for sizes in histories.one_plus.values())}
    for stock, sizes in histories.one_plus.items():
        own = {"capacity": sizes[:, 0], "one_plus": sizes[:, -2], "depletion": sizes[:, -2] / sizes[:, 0]}
        columns |= {f"{stock}:{name}": values for name, values in own.items()}
    table = pd.DataFrame(columns).rename_axis("set")
    history = xr.Dataset(
        {
            "one_plus": (("stock", "set", "year"), list(histories.one_plus.values()), _WHALES),
            "surveyed": (("survey", "set", "year"), list(histories.expected.values()), _WHALES),
        },
        {"stock": list(histories.one_plus), "survey": list(histories.expected)},
    )
    if folder:
        from whalemse._report.area_fit import write_fit_report

        bands = history["surveyed"].quantile(np.array(FIT_PERCENTILES) / 100, "set").rename(year="past_year")
        years = np.arange(problem.fit.start_year, trial.first_year + 1)
        write_fit_report(
            folder / "report.html",
            trial,
            bands.transpose("survey", ...).assign_coords(past_year=years),
            table,
            sets.notes,
        )
    return table, history
