"""The IWC's Gray Whale SLA: the mean of a production model's limit and that of a bank of Kalman filters."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from whalemse._errors import ReplicateFailure, warn
from whalemse._observations import BatchObservations, Floats
from whalemse._procedures.protocol import Details, Manager, Procedure

if TYPE_CHECKING:
    from whalemse._procedures.gray_whale.filters import Filters

BLOCK_YEARS = 5
_FIRST_YEAR = 1930  # in which both halves take the stock to be at a quarter of K
_SNAP = 0.95  # of need


@dataclass(frozen=True)
class GrayWhale(Procedure):
    uses_catches = needs_catches = limits_strikes_only = True
    batch_size = 500

    def start(self, replicates: int) -> Manager:
        from whalemse._procedures.gray_whale.filters import Filters

        filters = Filters(replicates)
        return lambda seen, years: np.repeat(_steps(seen, filters)["limit"][:, None], years, axis=1)

    def explain(self, observations: BatchObservations) -> tuple[float, Details]:
        from whalemse._procedures.gray_whale.filters import Filters
        from whalemse._procedures.gray_whale.production import CAPACITIES

        if not (earlier := observations.survey_years < observations.year).any():
            raise ReplicateFailure(0, "it needs a survey from before that year")
        if not earlier.all():
            warn(f"The Gray Whale SLA uses surveys up to the year before, so that of {observations.year} is left out.")
            kept = {name: getattr(observations, name)[..., earlier] for name in ("survey_years", "estimates", "cvs")}
            observations = replace(observations, **kept)
        steps = {name: float(values[0]) for name, values in _steps(observations, Filters(1)).items()}
        if (
            not 1.001 * CAPACITIES[0] < steps["production_capacity"] < 0.999 * CAPACITIES[1]
            or steps["production_stock"] <= 0
        ):
            warn(
                f"The Gray Whale SLA is made for a K from {CAPACITIES[0]:,} to {CAPACITIES[1]:,}. Its production half "
                "found no fit inside that range, so the limit does not follow from these surveys as it should."
            )
        if (first := observations.catch_years[0]) != _FIRST_YEAR:
            warn(
                f"The Gray Whale SLA is made for catches from {_FIRST_YEAR}. "
                f"It takes the stock to be at a quarter of K in {first}."
            )
        return steps.pop("limit"), steps


def _steps(seen: BatchObservations, filters: "Filters") -> dict[str, Floats]:
    from whalemse._procedures.gray_whale.production import production_half

    if len(seen.catch_years) < BLOCK_YEARS:
        raise ReplicateFailure(0, f"it needs the catches of the last {BLOCK_YEARS} years at least")
    production, kalman = production_half(seen), filters.half(seen)
    mean = (production["production_half"] + kalman) / 2
    return {
        "limit": np.where(mean >= _SNAP * seen.need, seen.need, mean),
        **production,
        "kalman_half": kalman,
        "mean_of_halves": mean,
    }
