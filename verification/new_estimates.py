"""How often `check` raises an alarm: on a trial's own surveys, and on those of a stock that has halved."""

from typing import NamedTuple

import numpy as np

import whalemse
from verification.checking import check, near
from whalemse._conditioning.methods.spreading import in_turn
from whalemse._design.predictions import TOO_LOW, WITHIN, Projection
from whalemse._simulation.pasts import fits_of
from whalemse._trials.loading import load_trial
from whalemse._trials.new_data import NewEstimate

SAMPLES, RATE = 2000, 0.05
HALVING = {"stocks.*.events": {"count": 1, "last_year": 1, "early_count": 0, "deaths": 0.5, "made_up_for": False}}


class Case(NamedTuple):
    trial: str
    rule: str
    survey: str
    years: list[int]  # of the new surveys, from year 0


CASES = [
    Case("H01AA", "need", "humpback", [2, 11]),
    Case("B01BA", "need", "bowhead", [9]),
    Case("GB01C", "no-strikes", "california", [5, 10, 14]),
]


def false_alarms(options):
    for case in CASES:
        trial = load_trial(case.trial)
        years = range(trial.first_year, trial.first_year + case.years[-1] + 1)
        projection = Projection(trial, fits_of(trial, 2, False, in_turn), years, {}, 1)
        right, halved = (_verdicts(projection, case, changes) for changes in ({}, HALVING))
        near(f"{case.trial}: false alarms", np.mean(right != WITHIN), RATE, 0.02)
        check(f"{case.trial}: the power against a stock that halves in year 1", np.mean(halved == TOO_LOW), 2 * RATE)


def _verdicts(projection, case, changes):
    """On the surveys of a run like any other, with the trial's own errors and reported CVs, and another seed."""
    schedule = {"next_year": case.years[0], "interval": 99, "extra_years": case.years[1:]}
    changes = changes | {f"surveys.{case.survey}.{key}": value for key, value in schedule.items()}
    results = whalemse.run(
        case.trial, case.rule, years=case.years[-1] + 1, replicates=SAMPLES, seed=7, changes=changes, store="surveys"
    )
    surveys = results.trajectories().sel(procedure=case.rule, simulated_survey=case.survey, year=case.years)
    years, verdicts = [projection.trial.first_year + year for year in case.years], []
    for estimates, cvs in zip(surveys["estimate"].values, surveys["estimate_cv"].values, strict=True):
        new = [NewEstimate(case.survey, *row) for row in zip(years, estimates, cvs, strict=True)]
        verdicts.append(projection.findings(new, RATE)[0].verdict)
    return np.array(verdicts)
