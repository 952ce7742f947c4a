"""Assessments from inside a stochastic run, each with the limit that the plain twin gives on the same data."""

from dataclasses import asdict, dataclass
from typing import NamedTuple

import numpy as np

from twins.cla import catch_limit
from whalemse._procedures.cla import CatchLimitAlgorithm
from whalemse._procedures.lookup import find_procedure
from whalemse._simulation.loop import Batch, simulate
from whalemse._simulation.model import operating_model
from whalemse._trials.loading import load_trial


class Sample(NamedTuple):
    year: int
    fast: float
    plain: float
    tolerance: float  # 1e-4 of the 1+ K, and 0.5% of the limit


def sampled_assessments(trial, tuning, at, replicates, first_replicate=0, **changes):
    log = []

    @dataclass(frozen=True)
    class Watched(CatchLimitAlgorithm):
        def start(self, count):
            manager = super().start(count)

            def watched(seen, span):
                limits = manager(seen, span)
                if seen.year in at:
                    log.extend((seen.replicate(row), limits[row, 0]) for row in range(count))
                return limits

            return watched

    settings = asdict(find_procedure(tuning))
    model = operating_model(load_trial(trial, changes))
    rows = range(first_replicate, first_replicate + replicates)
    capacity = simulate(Batch(model, tuning, Watched(**settings), 1, rows))["capacity_one_plus"][0, 0]
    for seen, fast in log:
        share = np.clip(1 - 0.2 * (seen.year - seen.survey_years[-1] - 8), 0, 1) * (seen.estimates > 0).all()
        times = seen.survey_years - seen.catch_years[0]
        plain = share and share * catch_limit(seen.catches, times, seen.estimates, np.diag(seen.cvs**2), settings)
        yield Sample(seen.year, fast, plain, 1e-4 * capacity + 0.005 * plain)
