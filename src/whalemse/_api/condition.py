"""A trial's parameter sets, and their diagnostics."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from whalemse._api.results import PathLikeStr
from whalemse._api.whole_numbers import whole_numbers
from whalemse._errors import InputError, warn
from whalemse._files.text import user_path
from whalemse._observations import Floats
from whalemse._past.cache import conditioned_sets
from whalemse._past.conditioning.history import of_sets
from whalemse._past.conditioning.problem import ConditionedSets, Problem
from whalemse._past.independent_runs import NOT_CONVERGED
from whalemse._past.origin import FIT_PERCENTILES
from whalemse._results.folder import claimed_if_given
from whalemse._results.netcdf import write_netcdf
from whalemse._results.tables import write_csv
from whalemse._simulation.pasts import (
    area_problem,
    fitted_sets,
    sampled_sets,
    stock_sets,
    vague_stocks,
)
from whalemse._simulation.workers import Workers
from whalemse._trials.loading import TrialLike, load_trial
from whalemse._trials.notes import notes_on_settings
from whalemse._trials.schema import Trial

if TYPE_CHECKING:
    from whalemse._past.best_fit.sets import FittedSets
    from whalemse._past.sampled.sets import SampledSets

_OF_AGES_ONLY = ["maturity_age", "transition_age", "max_pregnancy_rate", "juvenile_survival", "fecundity"]
_WHALES = {"units": "whales"}


@dataclass(frozen=True, kw_only=True)
class Conditioning:
    parameters: pd.DataFrame
    """A row for each resampled set. `one_plus` and `depletion` are those of the last year before management.

    After a fit by area, `one_plus` is of all stocks together, and each has columns such as `local:capacity`.
    A trial with unknowns has a column for each too, with each set's `objective` and whether its fit `converged`.
    """
    history: xr.Dataset
    """The 1+ and the surveyed stock by set and calendar year; after a fit by area, by stock and by survey too."""
    draws: int
    rejected: Mapping[str, int]
    """Draws, by the constraint that they broke."""
    effective_sample_size: float
    """How many independent sets these are worth, after resampling or where there is an `r_hat`.

    A fit by area, a bootstrap and given sets have no such estimate. It then repeats `distinct_sets`.
    """
    best: Mapping[str, float] | None = None
    """In a trial with unknowns, their best fit to the real data; or the first set, if the trial gives them."""
    objective: float | None = None
    """The objective there."""
    converged: bool | None = None
    """Whether the best fit and all those of the bootstrap converged, or the runs of a sampler agree. Else None."""
    r_hat: Mapping[str, float] = field(default_factory=dict)
    """By parameter, where a sampler made several runs. Above 1.05, they disagree."""

    @property
    def distinct_sets(self) -> int:
        return len(self.parameters.drop_duplicates())


@whole_numbers
def condition(
    trial: TrialLike,
    *,
    out: PathLikeStr | None = None,
    draws: int | None = None,
    best: bool = False,
    changes: Mapping[str, Any] | None = None,
    workers: int | None = None,
    progress: bool = False,
) -> Conditioning:
    """Fit a trial's stock, or its stocks by area, to the data. With `out`, write the sets and diagnostics there.

    `run` does this by itself when it must, and both use the same cache. In a trial with unknowns, `best` fits the
    real data only, and leaves out the bootstrap.
    """
    loaded, folder = _to_condition(trial, changes, draws, best), None if out is None else user_path(out)
    work = {"command": "condition" + " --best" * best, "trial": loaded.model_dump(mode="json")}
    with claimed_if_given(folder, work), Workers(workers) as pool:
        try:
            if loaded.fit_kind == "sampled":
                found = _of_sampled(loaded, sampled_sets(loaded, pool.cores, progress), folder)
            elif loaded.fit_kind == "best fit":
                found = _of_unknowns(loaded, fitted_sets(loaded, pool.run, progress, best_only=best), folder)
            else:
                found = _from_priors(loaded, pool.cores, progress, folder)
        except InputError as error:
            raise InputError(f"Trial {loaded.name}: {error}") from None
        years = "year", loaded.first_year + np.arange(1 - found.history.sizes["year"], 1), {"units": "year"}
        history = found.history.assign_coords(set=found.parameters.index.to_numpy(), year=years)
        history.attrs = {
            "trial": loaded.name,
            "draws": found.draws,
            "effective_sample_size": found.effective_sample_size,
        }
        if folder:
            write_csv(folder / "parameters.csv", [found.parameters.reset_index()])
            write_netcdf(folder / "history.nc", history)
    return replace(found, history=history)


def _to_condition(trial: TrialLike, changes: Mapping[str, Any] | None, draws: int | None, best: bool) -> Trial:
    loaded = load_trial(trial, changes)
    conditioned = [name for name, stock in loaded.stocks.items() if stock.conditioning]
    if not loaded.fit and len(conditioned) != 1:
        what = "several conditioned stocks" if conditioned else "no data to be conditioned on"
        raise InputError(f"{loaded.name} has {what}. Give a trial of one such stock, like B01AA.")
    if best and loaded.fit_kind != "best fit":
        raise InputError(
            f"{loaded.name} is conditioned by drawing from priors, so it has no best fit. Leave out --best."
        )
    return loaded if draws is None else load_trial(trial, {**(changes or {}), "draws": draws})


def _from_priors(trial: Trial, threads: int, progress: bool, folder: Path | None) -> Conditioning:
    if trial.fit:
        problem = area_problem(trial)
        sets = conditioned_sets(problem, trial.name, threads, progress)
        histories = problem.histories(sets.parameters)
        notes = _told(trial, [*sets.notes, *vague_stocks(trial, histories.one_plus)])
        table, history = _by_area(histories.one_plus, histories.expected)
        if folder:
            from whalemse._report.area_fit import write_fit_report

            write_fit_report(folder / "report.html", trial, _bands(trial, history), table, notes)
    else:
        stock = next(name for name, own in trial.stocks.items() if own.conditioning)
        of_stock, sets = stock_sets(trial, stock, threads, progress)
        table, history = _of_one_stock(trial, of_stock, sets, folder)
    return _of_sets(table, history, sets)


def _told(trial: Trial, of_the_fit: Sequence[str]) -> list[str]:
    """Warn of all the caveats, and give them for the page."""
    notes = [*notes_on_settings(trial), *of_the_fit]
    for note in notes:
        warn(f"Trial {trial.name}: {note}")
    return notes


def _of_sets(table: pd.DataFrame, history: xr.Dataset, sets: ConditionedSets) -> Conditioning:
    sizes: dict[str, Any] = {name: getattr(sets, name) for name in ("draws", "rejected", "effective_sample_size")}
    return Conditioning(parameters=table, history=history, converged=_converged(sets), r_hat=sets.r_hats, **sizes)


def _converged(sets: ConditionedSets) -> bool | None:
    return not any(note.startswith(NOT_CONVERGED) for note in sets.notes) if sets.r_hats else None


def _of_sampled(trial: Trial, sets: "SampledSets", folder: Path | None) -> Conditioning:
    notes = _told(trial, sets.notes())
    table, history = _by_area(
        sets.one_plus(), sets.surveyed(), {name: life.capacity for name, life in sets.lives.items()}
    )
    table = pd.DataFrame(sets.values, table.index).join(table)
    if sets.drawn:  # So that the caveat follows the sets into a trial that is given them.
        table["converged"] = _converged(sets.drawn)
    if folder:
        from whalemse._report.sampled import write_sampled_report

        write_sampled_report(folder / "report.html", trial, sets, _bands(trial, history), table, notes)
    distinct = len(table.drop_duplicates())
    return _of_sets(table, history, sets.drawn or ConditionedSets({}, len(table), {}, float(distinct), distinct, []))


def _of_one_stock(
    trial: Trial, problem: Problem, sets: ConditionedSets, folder: Path | None
) -> tuple[pd.DataFrame, xr.Dataset]:
    histories, notes = of_sets(problem, sets.parameters), _told(trial, sets.notes)
    last = histories.one_plus[:, -2]
    table = pd.DataFrame({**sets.parameters, "one_plus": last, "depletion": last / sets.parameters["capacity"]})
    table = table.drop(columns=_OF_AGES_ONLY if problem.aggregated else []).rename_axis("set")
    if folder:
        from whalemse._report.conditioning import write_conditioning_report

        write_conditioning_report(folder / "report.html", trial, problem, sets, histories, table, notes)
    return table, xr.Dataset(
        {name: (("set", "year"), getattr(histories, name), _WHALES) for name in ("one_plus", "surveyed")}
    )


def _of_unknowns(trial: Trial, sets: "FittedSets", folder: Path | None) -> Conditioning:
    notes = _told(trial, sets.notes())
    if "sets" in sets.problem.fit.model_fields_set and 0 < len(sets.fits) < sets.problem.fit.sets:
        warn(f"Trial {trial.name}: only {sets.count:,} sets are fitted, one for each of its replicates.")
    table, history = _by_area(sets.one_plus(), sets.surveyed())
    fits = sets.fits or ([sets.best] if sets.best else [])
    own = {"objective": [fit.objective for fit in fits], "converged": [fit.converged for fit in fits]}
    table = pd.DataFrame({**sets.values, **(own if fits else {"objective": sets.score.objective})}, table.index).join(
        table
    )
    if folder:
        from whalemse._report.best_fit import write_best_fit_report

        write_best_fit_report(folder / "report.html", trial, sets, _bands(trial, history), table, notes)
    return Conditioning(
        parameters=table,
        history=history,
        draws=sets.count,
        rejected={},
        effective_sample_size=float(len(table.drop_duplicates())),
        best=sets.best.values if sets.best else {name: float(values[0]) for name, values in sets.values.items()},
        objective=sets.best.objective if sets.best else float(sets.score.objective[0]),
        converged=sets.best and all(fit.converged for fit in (sets.best, *fits)),
    )


def _by_area(
    one_plus: Mapping[str, Floats], surveyed: Mapping[str, Floats], capacities: Mapping[str, Floats] | None = None
) -> tuple[pd.DataFrame, xr.Dataset]:
    """From each stock's and each survey's history, by set and year. Without `capacities`, they start at K."""
    columns = {"one_plus": sum(sizes[:, -2] for sizes in one_plus.values())}
    for stock, sizes in one_plus.items():
        capacity = capacities[stock] if capacities else sizes[:, 0]
        own = {"capacity": capacity, "one_plus": sizes[:, -2], "depletion": sizes[:, -2] / capacity}
        columns |= {f"{stock}:{name}": values for name, values in own.items()}
    history = xr.Dataset(
        {
            "one_plus": (("stock", "set", "year"), list(one_plus.values()), _WHALES),
            "surveyed": (("survey", "set", "year"), list(surveyed.values()), _WHALES),
        },
        {"stock": list(one_plus), "survey": list(surveyed)},
    )
    return pd.DataFrame(columns).rename_axis("set"), history


def _bands(trial: Trial, history: xr.Dataset) -> xr.DataArray:
    bands = history["surveyed"].quantile(np.array(FIT_PERCENTILES) / 100, "set").rename(year="past_year")
    years = trial.first_year + np.arange(1 - history.sizes["year"], 1)
    return bands.transpose("survey", ...).assign_coords(past_year=years)
