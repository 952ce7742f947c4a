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
    return [math.fsum(1 / (interval * cv**2) for interval, cv in of_cell) for of_cell in varied]


def _design(trial: Trial, name: str) -> tuple[int, float]:
    """The interval and the CV of its future surveys. Where the CV follows the stock, it is the one at its reference."""
    survey, cv = trial.surveys[name], trial.surveys[name].cv
    if survey.later_cv is not None:
        cv = survey.later_cv
    elif survey.error == "calibrated":
        cv = math.sqrt(np.mean(np.square(trial.past.surveys[name].cv)))
    elif survey.error == "conditioned":
        keys = (trial.stocks[stock].conditioning for stock in trial.stocks_in(trial.place(name)))
        cv = next((own.anchor(trial.past.surveys[name]).cv for own in keys if own), cv)
    return survey.interval, max(cv, 0.01)  # No survey reports less.
