"""A harvest looked up by mean abundance and trend (Punt, on subsistence harvest levels for belugas)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from whalemse._errors import ReplicateFailure, require
from whalemse._files.harvest_tables import TRENDS, row_labels
from whalemse._observations import BatchObservations
from whalemse._procedures.abundance import NUDGE, fitted_line, last_surveys, row_sums
from whalemse._procedures.protocol import Formula

PUNTS_ROWS = (0, 260, 300, 350, 400, 450, 500, 550, 600, 650, 700)
PUNTS_HARVESTS = (
    (0, 0, 0),
    (4, 4, 2),
    (10, 5, 2),
    (12, 8, 8),
    (13, 9, 9),
    (13, 12, 12),
    (14, 12, 12),
    (14, 14, 14),
    (14, 14, 14),
    (26, 20, 20),
    (26, 23, 23),
)


@dataclass(frozen=True)
class HarvestTable(Formula):
    rows: tuple[float, ...]  # lower bounds of the mean estimate; below the first, nothing is taken
    harvests: tuple[tuple[float, ...], ...]  # by row and trend
    period: int = 5  # years that a harvest is spread over
    mean_of: int = 5  # estimates
    trend_of: int = 10
    trend_threshold: float = 0.02
    batch_size = 5000

    def __post_init__(self) -> None:
        require(
            {
                "period and mean_of must be at least 1": min(self.period, self.mean_of) >= 1,
                "trend_of must be at least 2": self.trend_of >= 2,
                "trend_threshold must be at least 0": self.trend_threshold >= 0,
            }
        )

    def steps(self, observations: BatchObservations) -> dict[str, Any]:
        needed = max(self.mean_of, self.trend_of)
        years, estimates, _ = last_surveys(observations, needed)
        made = np.count_nonzero(~np.isnan(estimates), axis=1)
        if made.min() < needed:
            raise ReplicateFailure(
                int(made.argmin()),
                f"it needs {self.mean_of} surveys for the mean and {self.trend_of} for the trend, and has {made.min()}",
            )
        mean = row_sums(estimates[:, -self.mean_of :]) / self.mean_of
        # An estimate of 0, which only other kinds of trial give, counts as half a whale.
        logs = np.log(np.maximum(estimates[:, -self.trend_of :], 0.5))
        slope = fitted_line(years[:, -self.trend_of :], logs, np.ones_like(logs))[1]
        trend = 1 + (slope < -self.trend_threshold - NUDGE).astype(int) - (slope > self.trend_threshold + NUDGE)
        row = np.searchsorted(self.rows, mean + NUDGE, side="right")
        harvest = np.array([(0, 0, 0), *self.harvests], dtype=float)[row, trend]
        return {
            "abundance": mean,
            "row": np.array([f"<{self.rows[0]:g}", *row_labels(self.rows)])[row[:1]],
            "slope_of_log_estimates": slope,
            "trend": np.array(TRENDS)[trend[:1]],
            f"whales_per_{self.period}_years": harvest,
            "limit": harvest / self.period,
        }
