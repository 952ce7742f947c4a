"""Tuning a procedure to a target."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from whalemse import _statistics
from whalemse._api.results import PathLikeStr
from whalemse._api.whole_numbers import whole_numbers
from whalemse._design.tuning import EXPECTED_BATCHES, Tuner, ladder
from whalemse._errors import InputError, require, suggestion, warn
from whalemse._files.text import user_path
from whalemse._observations import Floats
from whalemse._procedures.lookup import Loaded, ProcedureLike, current_value, find_procedure, label
from whalemse._procedures.reference import NoRemovals
from whalemse._progress import progress_bar
from whalemse._report.tuning import FORMATS, write_tuning_plot
from whalemse._simulation.model import OperatingModel, operating_model
from whalemse._simulation.notes import notes_of
from whalemse._simulation.study import check_size, run_study
from whalemse._simulation.workers import Workers
from whalemse._studies.plan import checked_seed, trial_changes
from whalemse._trials.loading import TrialLike, load_trial
from whalemse._user_rules.r.rule import ending_r

_FEWEST_REPLICATES = 10
_BATCHES_PER_SEED = 1000


@dataclass(frozen=True, kw_only=True)
class Tuned:
    value: float
    interval: tuple[float, float]
    """The 95% interval of the value."""
    achieved: float
    """The level at `value`, on random numbers that the tuning did not use."""
    achieved_standard_error: float
    slope: float
    """The change in the level for each unit of the parameter. A flat curve leaves the value poorly determined."""
    statistic: str
    batches: pd.DataFrame
    """The value and the level of each batch behind the line."""


@ending_r()
@whole_numbers
def tune(
    procedure: ProcedureLike,
    *,
    parameter: str,
    target: float,
    between: tuple[float, float] | None = None,
    trial: TrialLike = "T1-D1",
    years: int | None = None,
    replicates: int = 1000,
    statistic: str | None = None,
    percentile: int = 50,
    seed: int = 1,
    changes: Mapping[str, Any] | None = None,
    workers: int | None = None,
    plot: PathLikeStr | None = None,
    progress: bool = False,
) -> Tuned:
    """Find the value of a parameter at which a percentile of a statistic, in the trial's last period, is `target`.

    The statistic is final depletion unless another is named. `replicates` is the size of each of some 70 batches.
    `plot` is an SVG, PDF or PNG file to draw the fit in.
    """
    loaded = load_trial(trial, trial_changes(changes, replicates, years))
    require(
        {
            "A tuning needs fresh random numbers for each batch, so it cannot use MANTST's": not loaded.follows_mantst,
            "The target must be a number": math.isfinite(target),
            "The percentile must lie from 1 to 99": 1 <= percentile <= 99,
            f"A batch needs at least {_FEWEST_REPLICATES} replicates": replicates >= _FEWEST_REPLICATES,
            f"The plot's name must end in one of {', '.join(FORMATS)}": not plot
            or Path(plot).suffix.lower() in FORMATS,
        }
    )
    check_size(loaded, 1)
    rules: Loaded = {}
    candidates, first_seed = _candidates(procedure, parameter, between, rules), checked_seed(seed) * _BATCHES_PER_SEED

    with Workers(workers) as pool:
        model = operating_model(loaded, pool.cores, progress, pool.run)
        name = _checked_statistic(model, statistic)
        for note in notes_of(model, [find_procedure(procedure, {parameter: candidates[0]}, rules)]):
            warn(f"Trial {loaded.name}: {note}")
        what = f"{'median' if percentile == 50 else f'{percentile}% point of'} {name.replace('_', ' ')}"
        with progress_bar(f"Tuning {parameter}", EXPECTED_BATCHES, progress) as advance:

            def sample(value: float, batch: int) -> Floats:
                title = f"{label(procedure)} at {parameter}={value:.6g}"
                tried = {title: find_procedure(procedure, {parameter: value}, rules)}
                (trajectories,) = run_study([model], tried, first_seed + batch, pool)
                advance(1)
                periods = _statistics.statistics(trajectories)[name].dropna("period", how="all")
                return np.asarray(periods.values[0, -1])

            fit = Tuner(sample, target, percentile, parameter, what).fit(candidates)

    if abs(fit.achieved - target) > 5 * fit.achieved_standard_error + 1e-4 * abs(target):
        warn(f"The check gave {fit.achieved:.4g}, not the target. The {what} may jump or bend there: see the plot.")
    if plot:
        write_tuning_plot(user_path(plot), fit, target, parameter, what)
    points = zip(fit.line.values, fit.line.levels, strict=True) if fit.line else sorted(fit.search.items())
    return Tuned(
        value=fit.value,
        interval=fit.interval,
        achieved=fit.achieved,
        achieved_standard_error=fit.achieved_standard_error,
        slope=fit.slope,
        statistic=what,
        batches=pd.DataFrame(points, columns=["value", "level"]),
    )


def _checked_statistic(model: OperatingModel, wanted: str | None) -> str:
    trial = model.trial
    (trajectories,) = run_study([model.of_size(1)], {"none": NoRemovals()}, 0, Workers(1))
    known = list(map(str, _statistics.statistics(trajectories)))
    if wanted is None and not (trial.plain or trial.shared_need):
        raise InputError(f"{trial.name} has statistics for each stock and hunt. Give --statistic, such as {known[0]}.")
    if (name := wanted or known[0]) not in known:
        raise InputError(f'{trial.name} has no statistic "{name}".{suggestion(name, known)} It has {", ".join(known)}.')
    return name


def _candidates(
    procedure: ProcedureLike, parameter: str, between: tuple[float, float] | None, rules: Loaded
) -> list[float]:
    """Within the user's bounds; or else up to 16 times from the parameter's own value, or 4096 times from 1."""
    if between is not None:
        low, high = map(float, between)
        require({"The bounds must be numbers, the lower one first": -math.inf < low < high < math.inf})
        for bound in between:
            find_procedure(procedure, {parameter: bound}, rules)
        return [low + (high - low) * eighths / 8 for eighths in (0, 8, 4, 2, 6, 1, 3, 5, 7)]

    def valid(value: float) -> bool:
        try:
            find_procedure(procedure, {parameter: value}, rules)
        except InputError:
            return False
        return True

    own = current_value(procedure, parameter, rules)
    start = own or next((guess for guess in (1.0, 0.1, 0.01, 0.001) if valid(guess)), 1.0)
    find_procedure(procedure, {parameter: start}, rules)
    return list(ladder(start, 4 if own else 12, valid))
