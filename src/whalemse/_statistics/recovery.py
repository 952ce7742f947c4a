"""The delay in recovery, against the same replicate without harvest (Punt's equations 2 and 3)."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from whalemse._observations import Floats
from whalemse._statistics.percentiles import ratio
from whalemse._stocks.recovery import Recovery

if TYPE_CHECKING:
    import xarray as xr

DESCRIPTIONS = {
    "delay_years": "The years by which the recovery goal is reached later than without harvest. A stock "
    "that never reaches it counts up to the trial's end",
    "delay_share": "The delay in reaching the recovery goal, as a share of the time that it takes without harvest",
    "recovery_years": "The years from year 0 until the recovery goal is reached, or until the trial's end if "
    "it never is",
    "recovered": "1 if the recovery goal is reached, and else 0. Its mean is the chance of recovery",
    "late_by_share": "1 if recovery never comes, or is delayed by more than delay.share (by default 25%) of "
    "the time without harvest, and else 0. Its mean is the chance p",
    "late_by_years": "1 if recovery never comes, or is delayed by more than delay.years (by default 5 "
    "years), and else 0. Its mean is the chance q",
    "final_depletion": "The whales aged 1 or more at the end of the trial, as a share of K",
    "average_harvest": "The mean catch from the stock, in whales a year",
}


def statistics(trajectories: "xr.Dataset", recovery: Recovery, stop: int) -> dict[str, Floats]:
    stock = trajectories["one_plus"].values
    times = recovery_time(stock, recovery.goal)
    unharvested = recovery_time(trajectories["one_plus_no_removals"].values, recovery.goal)
    delay = np.minimum(times, stop) - np.minimum(unharvested, stop)
    by_share, by_years = lateness(times, unharvested, recovery.delay.model_dump())
    return {
        "delay_years": delay,
        "delay_share": ratio(delay, np.minimum(unharvested, stop), 0.0),
        "recovery_years": np.minimum(times, stop),
        "recovered": np.isfinite(times).astype(float),
        "late_by_share": by_share,
        "late_by_years": by_years,
        "final_depletion": stock[..., -1] / trajectories["capacity_one_plus"].values,
        "average_harvest": trajectories["catch"].values[..., :-1].mean(axis=-1),
    }


def recovery_time(stock: Floats, goal: float) -> Floats:
    """When the stock first reaches the goal, interpolated within the year, or infinity. Years are the last axis."""
    reached = stock >= goal
    year = reached.argmax(axis=-1)
    before, after = (
        np.take_along_axis(stock, index[..., None], -1)[..., 0] for index in (np.maximum(year - 1, 0), year)
    )
    return np.where(reached.any(axis=-1), year - ratio(after - goal, after - before, 0.0), np.inf)


def lateness(times: Floats, unharvested: Floats, delay: Mapping[str, Any]) -> tuple[Floats, Floats]:
    """1 for each replicate that is late by too large a share, and for each that is late by too many years."""
    never = np.isinf(times)
    by_share, by_years = times > unharvested * (1 + delay["share"]), times > unharvested + delay["years"]
    return (never | by_share).astype(float), (never | by_years).astype(float)


def performance(p: float, q: float, tier: Mapping[str, Any], replicates: int) -> tuple[float, float]:
    """Q of equation 3, and its standard error."""
    parts = [(chance, limit) for chance, limit in ((p, tier["max_p"]), (q, tier["max_q"])) if limit is not None]
    chance, limit = min(parts, key=lambda part: part[0] / part[1])
    # That no replicate, or every one, was late does not make the error 0.
    bounded = min(max(chance, 1 / (replicates + 1)), replicates / (replicates + 1))
    return chance / limit, float(np.sqrt(bounded * (1 - bounded) / replicates)) / limit
