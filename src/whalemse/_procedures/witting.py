"""Witting's family of strike limit algorithms (Witting 2013, eqs. 1 to 9)."""

import re
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np

from whalemse._errors import require
from whalemse._observations import BatchObservations, Floats
from whalemse._procedures.abundance import NUDGE, fitted_line, last_surveys, remembered, weighted_means
from whalemse._procedures.interim import DECAY
from whalemse._procedures.protocol import Formula

# The abundances at which the steps end, and the strikes of each step (eqs. 6 and 9).
LADDERS = {"none": ([], []), "Pa": ([400, 800], [0, 2]), "P": ([300, 600, 900, 1200], [0, 1, 2, 3])}
_NAME = re.compile(r"r(\d*\.?\d+)N(\d*\.?\d+)(Pa|P)?(S)?", re.IGNORECASE)


def settings_in_name(name: str) -> dict[str, Any] | None:
    """For a name such as r.5N2.5PS."""
    if not (parts := _NAME.fullmatch(name)):
        return None
    ladder = parts[3].capitalize() if parts[3] else "none"
    return {"rate": float(f"{parts[1]}e-2"), "percentile": float(parts[2]), "ladder": ladder, "snap": bool(parts[4])}


@dataclass(frozen=True)
class Witting(Formula):
    rate: float
    percentile: float
    ladder: str
    snap: bool
    snap_at: float = 0.8  # of need
    decay: float = DECAY
    protection: str = "cap"  # "literal" makes a step the limit even where it is the higher
    limits_strikes_only = True

    def __post_init__(self) -> None:
        require(
            {
                "rate must lie from 0 to 1, or 0 to 100 in the name": 0 <= self.rate <= 1,
                "percentile must lie between 0 and 100": 0 < self.percentile < 100,
                "ladder must be none, P or Pa": self.ladder in LADDERS,
                "snap_at must be above 0 and at most 1": 0 < self.snap_at <= 1,
                "decay must lie from 0 to 1": 0 <= self.decay <= 1,
                "protection must be cap or literal": self.protection in ("cap", "literal"),
            }
        )

    def steps(self, observations: BatchObservations) -> dict[str, Any]:
        need = observations.need
        mean, cv = weighted_means(observations, self.decay)
        by_line = (~np.isnan(observations.estimates)).sum(axis=1) >= 4
        abundance = np.where(by_line, _end_of_trend(observations), mean) if by_line.any() else mean

        z = round(-NormalDist().inv_cdf(self.percentile / 100), 3)
        allowed = self.rate * abundance * np.exp(-z * cv)
        rounded = np.floor(allowed + 0.5 + NUDGE)
        limit, bound_by = np.minimum(need, rounded), np.where((need <= rounded)[:1], "need", "abundance")
        if self.snap:
            snapped = (limit < need) & (limit + NUDGE >= self.snap_at * need)
            limit, bound_by = np.where(snapped, need, limit), np.where(snapped[:1], "snap to need", bound_by)
        ends, strikes = LADDERS[self.ladder]
        step = np.append(strikes, np.inf)[np.searchsorted(ends, abundance + NUDGE, side="right")]
        protected = np.isfinite(step) if self.protection == "literal" else step < limit
        return {
            "abundance": abundance,
            "abundance_from": np.where(
                by_line[:1], "the line through the last four surveys", "the weighted mean of the surveys"
            ),
            "cv": cv,
            "limit_from_abundance": allowed,
            "bound_by": np.where(protected[:1], "protection ladder", bound_by),
            "limit": np.where(protected, step, limit),
        }


@remembered
def _end_of_trend(observations: BatchObservations) -> Floats:
    """Equations 2 and 3; NaN for a replicate with fewer than four surveys."""
    years, estimates, cvs = last_surveys(observations, 4)
    # An estimate of 0 would have infinite weight. It gets the weight that the smallest of the others would.
    smallest = np.where(estimates > 0, estimates, np.inf).min(axis=1, keepdims=True)
    errors = cvs * np.maximum(estimates, np.where(np.isfinite(smallest), smallest, 1.0))
    return np.maximum(fitted_line(years - years[:, -1:], estimates, errors**-2.0)[0], 0.0)
