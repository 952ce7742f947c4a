"""A trial's parameter sets, and their diagnostics."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd
import xarray as xr

from whalemse._api.results import PathLikeStr
from whalemse._api.whole_numbers import whole_numbers
from whalemse._conditioning.fitted import Fitted
from whalemse._conditioning.problem import Problem
from whalemse._errors import InputError, in_trial, warn
from whalemse._files.text import user_path
from whalemse._results.folder import claimed_if_given
from whalemse._results.netcdf import write_netcdf
from whalemse._results.tables import write_csv
from whalemse._simulation.pasts import Fits, fits_of, notes_on_fits
from whalemse._simulation.workers import Workers
from whalemse._trials.loading import TrialLike, load_trial
from whalemse._trials.notes import notes_on_settings
from whalemse._trials.schema import Trial
from whalemse._trials.translation import problems_of


@dataclass(frozen=True, kw_only=True)
class Conditioning:
    """A trial's stocks, fitted to their data. `condition` returns one.

    A parameter set is one plausible value for each unknown. The replicates of a run take the sets in turn.
    """

    parameters: pd.DataFrame
    """A row for each parameter set. `one_plus` and `depletion` are those of the last year before management.

    With the table `fit`, `one_plus` is of all stocks together, and each has columns such as `local:capacity`.
    Each unknown has a column too. After a best fit, so have each set's `objective` and whether its fit `converged`.
    """
    history: xr.Dataset
    """The whales aged 1 or more, and those that surveys see, by parameter set and calendar year. With the table
    `fit`, they are by stock and by survey too."""
    draws: int
    """The number of parameter sets that a sampler tried. Without a sampler, the number of sets."""
    rejected: Mapping[str, int]
    """The number of draws that were thrown out, by the constraint that they broke."""
    effective_sample_size: float
    """How many independent sets these are worth, after resampling or where there is an `r_hat`.

    A fit by area, a bootstrap and given sets have no such estimate. It then repeats `distinct_sets`.
    """
    best: Mapping[str, float] | None = None
    """After a best fit, the unknowns that fit the real data; or the first set, if the trial gives them."""
    objective: float | None = None
    """The misfit to the data at `best`, which a best fit makes as small as it can."""
    converged: bool | None = None
    """Whether the best fit and all those of the bootstrap converged, or the runs of a sampler agree. Else None."""
    r_hat: Mapping[str, float] = field(default_factory=dict)
    """R-hat by parameter, where a sampler made several runs. It is near 1 if they agree, and above 1.05 if not."""

    @property
    def distinct_sets(self) -> int:
        """The number of different parameter sets in `parameters`, where a set can come more than once."""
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
    """Fit a trial's stocks to their data. With `out`, write the sets and diagnostics there.

    `run` does this by itself when it must, and both use the same cache. With `draws`, the posterior is resampled from
    so many. Where the method is a best fit, `best` fits the real data only, and leaves out the bootstrap.
    """
    loaded, folder = load_trial(trial, changes), None if out is None else user_path(out)
    if draws is not None and _problem(loaded, best):
        loaded = load_trial(trial, {**(changes or {}), "fit.draws" if loaded.fitted_stocks() else "draws": draws})
    work = {"command": "condition" + (" --best" if best else ""), "trial": loaded.model_dump(mode="json")}
    problem = _problem(loaded, best)
    with claimed_if_given(folder, work):
        fits, notes = fits_with_notes(loaded, problem, workers, progress)
        (fit,) = fits.values()
        if loaded.fit and "sets" in loaded.fit.model_fields_set and 0 < len(fit.sets.bootstrap) < loaded.fit.sets:
            warn(f"Trial {loaded.name}: only {fit.sets.count:,} sets are fitted, one for each of its replicates.")
        found = _conditioning(loaded, fit)
        if folder:
            from whalemse._report.fit import write_fit_page

            write_fit_page(folder / "report.html", "Conditioning", loaded, fits, notes)
            write_csv(folder / "parameters.csv", [found.parameters.reset_index()])
            write_netcdf(folder / "history.nc", found.history)
    return found


def fits_with_notes(
    trial: Trial, problems: Mapping[str | None, Problem], workers: int | None, progress: bool
) -> tuple[Fits, list[str]]:
    """It warns of all the caveats too."""
    with Workers(workers) as pool, in_trial(trial.name):
        fits = fits_of(trial, pool.cores, progress, pool.run, problems)
    notes = [*notes_on_settings(trial), *notes_on_fits(trial, fits, for_a_run=False)]
    for note in notes:
        warn(f"Trial {trial.name}: {note}")
    return fits, notes


def _problem(trial: Trial, best: bool) -> dict[str | None, Problem]:
    """That of the table `fit`, or else of the one stock that is fitted alone."""
    problems = problems_of(trial)
    if None not in problems and len(problems) != 1:
        what = "several conditioned stocks" if problems else "no data to be conditioned on"
        raise InputError(f"{trial.name} has {what}. Give a trial of one such stock, like B01AA.")
    stock, problem = next(iter(problems.items()))
    if best and problem.method.name != "best-fit":
        other = ', or set fit.method = "best-fit"' if stock is None else ""
        raise InputError(
            f"{trial.name} is conditioned by drawing from priors, so it has no best fit. Leave out --best{other}."
        )
    return {stock: replace(problem, method=problem.method._replace(sets=0)) if best else problem}


def _conditioning(trial: Trial, fit: Fitted) -> Conditioning:
    sets, table = fit.sets, pd.DataFrame(fit.columns()).rename_axis("set")
    history = fit.dataset().assign_coords(set=table.index.to_numpy(), year=("year", fit.years, {"units": "year"}))
    history.attrs = {"trial": trial.name, "draws": sets.draws, "effective_sample_size": sets.effective_sample_size}
    best = objective = None
    if fit.problem.method.name == "best-fit":
        values = fit.history.solved(sets.best.as_one_set()) if sets.best else sets.values
        best = {name: float(values[name][0]) for name in fit.problem.unknowns}
        objective = sets.best.objective if sets.best else float(table["objective"][0])
    return Conditioning(
        parameters=table,
        history=history,
        draws=sets.draws,
        rejected=sets.rejected,
        effective_sample_size=sets.effective_sample_size,
        best=best,
        objective=objective,
        converged=sets.converged,
        r_hat=sets.r_hats,
    )
