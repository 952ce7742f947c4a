"""Figures of a study with their Monte Carlo errors, from resamples of its replicates.

Every figure is an array: its value, and then that in each resample. All trials and procedures take the same resamples,
since they share their luck. So the error of any mean or difference of such arrays is simply their spread.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from whalemse._observations import Floats, Integers
from whalemse._statistics.comparison import TrialFigures
from whalemse._statistics.percentiles import percentile

_RESAMPLES = 200
_FEWEST_REPLICATES = 20  # Below it, the 5% point is the lowest replicate, and resamples cannot go lower.


class Estimate(NamedTuple):
    value: float
    error: float  # half its 95% interval; NaN where there are too few replicates to tell

    @classmethod
    def of(cls, resampled: Floats) -> "Estimate":
        spread = resampled[1:] - resampled[0]  # exactly 0 where all are alike
        return cls(float(resampled[0]), 1.96 * float(spread.std()))


class GainAndRisk(NamedTuple):
    """Each is by trial, procedure and resample."""

    gain: Floats  # the mean of what the tested hunts get
    risk: Floats  # the 5% point of the final stock over K, of the hunted stock that ends lowest

    @classmethod
    def of(cls, trials: list[TrialFigures], measure: str) -> "GainAndRisk":
        gains = [resampled(trial.gains[measure], None, exact=trial.exact) for trial in trials]
        # A need changes which whales and which K a trial goes by. That must not pass for an effect on the stock.
        alike = len({trial.part for trial in trials}) == 1 and len({t.changing_capacity for t in trials} - {""}) < 2
        risks = []
        for trial in trials:
            finals = trial.finals if alike else trial.finals_one_plus
            risks.append(np.min([resampled(final, 5, exact=trial.exact) for final in finals], axis=0))
        return cls(np.array(gains), np.array(risks))


def resampled(by_procedure: Floats, level: int | None, *, exact: bool) -> Floats:
    """The mean or a percentile of each procedure's replicates."""
    rows = _rows(by_procedure.shape[-1])
    found = np.array(
        [own[rows].mean(axis=1) if level is None else percentile(own[rows], level) for own in by_procedure]
    )
    if by_procedure.shape[-1] < _FEWEST_REPLICATES and not exact:
        found[:, 1:] = np.nan
    return found


@lru_cache(maxsize=1)
def _rows(replicates: int) -> Integers:
    resamples = np.random.default_rng(0).integers(0, replicates, (_RESAMPLES, replicates), dtype=np.int32)
    return np.vstack([np.arange(replicates, dtype=np.int32), resamples])
