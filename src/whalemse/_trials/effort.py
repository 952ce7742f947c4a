"""The effort of the surveys in a grid's cells. A CV falls with its root, so it is taken as 1 / (interval × CV²)."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from whalemse._trials.grid import Grid
from whalemse._trials.schema import Trial


def efforts(grid: Grid, trials: Sequence[Trial]) -> list[float]:
    """Of each cell, summed over the surveys whose interval or CV the grid varies. It is 0 where there are none."""
    designs = [{name: _design(trial, name) for name in trial.surveys} for trial in trials]
    seen = defaultdict(set)
    for trial, by_survey in zip(trials, designs, strict=True):
        for name, design in by_survey.items():
            seen[grid.cells[trial.name].base, name].add(design)
    varied = [
        [design for name, design in by_survey.items() if len(seen[grid.cells[trial.name].base, name]) > 1]
        for trial, by_survey in zip(trials, designs, strict=True)
    ]
    return [math.fsum(precision / interval for interval, precision in of_cell) for of_cell in varied]


def _design(trial: Trial, name: str) -> tuple[int, float]:
    """Its future surveys' interval and mean 1 / CV². A CV that follows the stock counts at its reference."""
    survey, cv = trial.surveys[name], trial.surveys[name].cv
    if survey.error == "calibrated":
        cv = math.sqrt(np.mean(np.square(trial.past.surveys[name].cv)))
    elif survey.error == "conditioned":
        keys = (trial.stocks[stock].conditioning for stock in trial.stocks_in(trial.place(name)))
        cv = next((own.anchor(trial.past.surveys[name]).cv for own in keys if own), cv)
    early = 1.0 if survey.later_cv is None else min(max(survey.later_cv_from / trial.years, 0.0), 1.0)
    first, later = (max(own or 0.0, 0.01) ** -2 for own in (cv, survey.later_cv))  # No survey reports less.
    return survey.interval, early * first + (1 - early) * later
