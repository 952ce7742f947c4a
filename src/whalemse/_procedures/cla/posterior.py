"""The CLA's posterior for a batch of replicates, kept from one assessment to the next."""

from dataclasses import dataclass, replace

import numpy as np

from whalemse._compiled.lanes import WIDTH, aligned_zeros
from whalemse._errors import ReplicateFailure
from whalemse._observations import BatchObservations, Flags, Floats
from whalemse._procedures.cla.assessment import CLOCK_SHAPE, assess, chance_of_depletion_above
from whalemse._procedures.cla.draws import Row
from whalemse._procedures.cla.nodes import History
from whalemse._procedures.cla.quantile import Settings
from whalemse._procedures.cla.rows import PRODUCTIVITY, WEIGHT, rows_in_tiles
from whalemse._procedures.cla.tiles import DEFICIT, FIELDS, KEPT_FIELDS, MASS, Q, as_array
from whalemse._procedures.cla.tuning import Tuning

_MOST_ROWS = 1024


@dataclass(frozen=True)
class Precision:
    rows: int  # values of productivity
    capacity: int  # nodes in a row
    tolerance: float  # for the error of one interval, as a share of the posterior
    discord: float  # allowed between the odd and the even rows, as a probability


IN_TRIALS = Precision(rows=32, capacity=64, tolerance=5e-4, discord=0.015)
FOR_ADVICE = Precision(rows=128, capacity=256, tolerance=1e-6, discord=1e-3)


class Posterior:
    """A replicate that outgrows its precision moves to a finer posterior of its own."""

    def __init__(self, tuning: Tuning, replicates: int, precision: Precision) -> None:
        self._tuning, self._precision = tuning, precision
        tiles = precision.rows // WIDTH
        self._nodes = aligned_zeros(replicates, tiles, precision.capacity, FIELDS + KEPT_FIELDS)
        self._counts = np.zeros((replicates, tiles), dtype=np.int64)
        self._clocks = np.zeros((replicates, *CLOCK_SHAPE), dtype=np.int64)
        self._rows = rows_in_tiles(precision.rows, tuning.productivity_min, tuning.productivity_max)
        self._limits = np.zeros(replicates)
        self._provisional = np.zeros(replicates, dtype=bool)
        self._finer: dict[int, Posterior] = {}
        self._settings = Settings(
            alpha=tuning.alpha,
            gamma=tuning.gamma,
            protection_level=tuning.protection_level,
            depletion_min=tuning.depletion_min,
            depletion_max=tuning.depletion_max,
            bias_min=tuning.bias_min,
            bias_max=tuning.bias_max,
            # In this time the gap between neighbouring nodes grows by e^10.6 at most.
            checkpoint_years=min(round(7.5 / tuning.productivity_max), 3000),
            tolerance=precision.tolerance,
        )

    def limits(self, observations: BatchObservations, wanted: Flags) -> Floats:
        """The limits before phase-out, and 0 where not wanted. Each call's observations must extend the last's."""
        history = _history(observations, self._tuning.likelihood_power)
        provisional = ~history.catches.any(axis=1)
        history.catches[provisional, -1] = 1.0
        return self._limits_of(history, wanted, provisional)

    def _limits_of(self, history: History, wanted: Flags, provisional: Flags) -> Floats:
        self._counts[self._provisional], self._provisional = 0, provisional
        here = wanted.copy()
        here[list(self._finer)] = False
        discords = np.zeros(len(wanted))
        assess(
            self._nodes, self._counts, self._clocks, self._rows, self._settings, history, here, self._limits, discords
        )
        limits = np.where(here, self._limits, 0.0)
        for row in np.flatnonzero(np.isnan(limits) | (discords > self._precision.discord)).tolist():
            self._finer[row] = self._finer_posterior(row)
        for row, finer in self._finer.items():
            own = slice(row, row + 1)
            alone = history._replace(
                catches=history.catches[own], log_estimates=history.log_estimates[own], weights=history.weights[own]
            )
            try:
                limits[own] = finer._limits_of(alone, wanted[own], provisional[own])
            except ReplicateFailure as failure:
                failure.row = row
                raise
        return limits

    def _finer_posterior(self, row: int) -> "Posterior":
        now = self._precision
        if now.rows >= _MOST_ROWS:
            raise ReplicateFailure(
                row,
                "the posterior is too narrow to integrate accurately. Check for a CV that is far too small, "
                "and for estimates and catches that no stock could give",
            )
        finer = replace(now, rows=2 * now.rows, capacity=now.capacity + 64, tolerance=now.tolerance / 2)
        return Posterior(self._tuning, 1, finer)

    def rows(self) -> list[Row]:
        """Of the first replicate, at its latest assessment."""
        if 0 in self._finer:
            return self._finer[0].rows()
        found = []
        for memory, count, rows in zip(self._nodes[0], self._counts[0], self._rows, strict=True):
            nodes = as_array(memory)[count - 1 :: -1]
            for lane in range(WIDTH):
                deficits, q, masses = nodes[:, [DEFICIT, Q, MASS], lane].T
                found.append(Row(rows[PRODUCTIVITY, lane], rows[WEIGHT, lane], 1 - deficits, 1 / q, masses[0] - masses))
        return found

    def depletion_quantile(self, probability: float) -> float:
        """Of the first replicate, at its latest assessment."""
        if 0 in self._finer:
            return self._finer[0].depletion_quantile(probability)
        low, high = 0.0, 1.0
        while high - low > 1e-6:
            middle = (low + high) / 2
            above = chance_of_depletion_above(self._nodes[0], self._counts[0], self._rows, self._settings, middle)
            low, high = (middle, high) if 1 - above < probability else (low, middle)
        return (low + high) / 2


def _history(observations: BatchObservations, power: float) -> History:
    years = max(len(observations.catch_years), 1)
    catches = np.zeros((len(observations), years))
    catches[:, : len(observations.catch_years)] = observations.catches
    estimates, cvs = np.ascontiguousarray(observations.estimates), np.ascontiguousarray(observations.cvs)
    usable = estimates > 0
    weights = np.where(usable, np.sqrt(power) / cvs, 0.0)
    whitening = np.zeros((0, 0))
    if observations.log_covariance is not None:
        whitening = np.sqrt(power) * np.tril(np.linalg.inv(np.linalg.cholesky(observations.log_covariance)))
        weights[:] = whitening.sum(axis=1)
    return History(
        catches=catches,
        survey_times=observations.survey_years - (observations.year - years),
        log_estimates=np.log(np.where(usable, estimates, 1e-300)),
        weights=weights,
        whitening=whitening,
        residuals=aligned_zeros(2 * len(whitening) + 1),
    )
