"""Tuning a procedure to a target."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from whalemse import _statistics
from whalemse._api.results import PathLikeStr
from whalemse._api.whole_numbers import whole_numbers
from whalemse._design.tuning import EXPECTED_BATCHES, Tuner, WholeNumberTuner, ladder
from whalemse._errors import InputError, ProcedureError, require, suggestion, warn
from whalemse._files.text import user_path
from whalemse._observations import Floats
from whalemse._procedures.lookup import Loaded, ProcedureLike, current_value, find_procedure, label, takes_whole_numbers
from whalemse._procedures.reference import NoRemovals
from whalemse._progress import progress_bar
from whalemse._report.tuning import FORMATS, write_tuning_plot
from whalemse._simulation.model import OperatingModel, operating_model
from whalemse._simulation.study import check_size, notes_under, run_study
from whalemse._simulation.workers import Workers
from whalemse._studies.plan import checked_seed, trial_changes
from whalemse._trials.loading import TrialLike, load_trial
from whalemse._user_rules.r.rule import ending_r

_FEWEST_REPLICATES = 10
_BATCHES_PER_SEED = 1000
# What Python and NumPy say of a float that is used as an index or a count.
_WANTS_AN_INTEGER = re.compile(r"(TypeError|IndexError).*(integer|non-int)")


@dataclass(frozen=True, kw_only=True)
class Tuned:
    """The value of a procedure's parameter at which a statistic meets a target. `tune` returns one.

    The level is the chosen percentile of the statistic, which the tuning brings to the target.
    """

    value: float
    """The tuned value of the parameter. For one that takes whole numbers, the `int` whose level is nearest the
    target."""
    interval: tuple[float, float]
    """The 95% interval of the value; or two whole numbers whose levels lie on either side of the target."""
    achieved: float
    """The level at `value`, on random numbers that the tuning did not use."""
    achieved_standard_error: float
    """The standard error of `achieved`."""
    slope: float
    """The change in the level for each unit of the parameter. A flat curve leaves the value poorly determined."""
    statistic: str
    """The percentile and the statistic that were tuned, in words."""
    batches: pd.DataFrame
    """A row for each batch of replicates that the tuning rests on: the parameter's `value`, and the `level` it gave."""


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
    whole = _is_whole(procedure, parameter, between, rules)
    candidates = _candidates(procedure, parameter, between, rules, whole=whole)
    first_seed = checked_seed(seed) * _BATCHES_PER_SEED

    with Workers(workers) as pool:
        model = operating_model(loaded, pool.cores, progress, pool.run)
        name = _checked_statistic(model, statistic)
        what = f"{'median' if percentile == 50 else f'{percentile}% point of'} {name.replace('_', ' ')}"
        with progress_bar(f"Tuning {parameter}", EXPECTED_BATCHES, progress) as advance:

            def sample(value: float, batch: int) -> Floats:
                title = f"{label(procedure)} at {parameter}={value:.6g}"
                tried = {title: find_procedure(procedure, {parameter: value}, rules)}
                (trajectories,) = run_study([model], tried, first_seed + batch, pool)
                advance(1)
                periods = _statistics.statistics(trajectories)[name].dropna("period", how="all")
                return np.asarray(periods.values[0, -1])

            try:
                fit = (WholeNumberTuner if whole else Tuner)(sample, target, percentile, parameter, what).fit(
                    candidates
                )
            except ProcedureError as error:
                if whole or not _WANTS_AN_INTEGER.search(str(error)):
                    raise
                whole = True
                warn(f"The rule failed on a fraction, so {parameter} gets whole numbers. Annotate it as int to say so.")
                candidates = _candidates(procedure, parameter, between, rules, whole=True)
                fit = WholeNumberTuner(sample, target, percentile, parameter, what).fit(candidates)

    tuned = find_procedure(procedure, {parameter: fit.value}, rules)
    for note in notes_under([model], f"{label(procedure)} at {parameter}={fit.value:.6g}", tuned, first_seed)[
        loaded.name
    ]:
        warn(f"Trial {loaded.name}: {note}")
    if whole and abs(fit.achieved - target) > 2 * fit.achieved_standard_error:
        warn(
            f"{parameter} takes whole numbers, and none meets the target {target:g}. "
            f"The nearest is {fit.value}, where the {what} is {fit.achieved:.4g}."
        )
    elif abs(fit.achieved - target) > 5 * fit.achieved_standard_error + 1e-4 * abs(target):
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


def _is_whole(procedure: ProcedureLike, parameter: str, between: tuple[float, float] | None, rules: Loaded) -> bool:
    """A procedure that has no value of its own for the parameter must be given one before it can be asked."""
    settings: list[dict[str, float]] = [{}, {parameter: 1}, *({parameter: bound} for bound in between or ())]
    for values in settings:
        with suppress(InputError):
            return takes_whole_numbers(find_procedure(procedure, values, rules), parameter)
    return False


def _candidates(
    procedure: ProcedureLike, parameter: str, between: tuple[float, float] | None, rules: Loaded, *, whole: bool
) -> list[float]:
    """Within the user's bounds; or else up to 16 times from the parameter's own value, or 4096 times from 1."""

    def rounded(value: float) -> float:
        return round(value) if whole else value

    def valid(value: float) -> bool:
        try:
            find_procedure(procedure, {parameter: rounded(value)}, rules)
        except InputError:
            return False
        return rounded(value) != 0  # which a count seldom can be

    if between is not None:
        low, high = map(float, between)
        require({"The bounds must be numbers, the lower one first": -math.inf < low < high < math.inf})
        if whole:
            low, high = math.ceil(low), math.floor(high)
            require({f"{parameter} takes whole numbers, so the bounds must hold at least two": low < high})
        for bound in (low, high):
            find_procedure(procedure, {parameter: bound}, rules)
        return [rounded(low + (high - low) * eighths / 8) for eighths in (0, 8, 4, 2, 6, 1, 3, 5, 7)]

    current = current_value(procedure, parameter, rules)
    start = current or next((guess for guess in (1.0, 0.1, 0.01, 0.001) if valid(guess)), 1.0)
    find_procedure(procedure, {parameter: rounded(start)}, rules)
    return [rounded(value) for value in ladder(start, 4 if current else 12, valid)]
