"""The statistics of the RMP trials (Aldrin et al. 2006, section 3)."""

from typing import TYPE_CHECKING

import numpy as np

from whalemse._observations import Floats
from whalemse._statistics.percentiles import ratio

if TYPE_CHECKING:
    import xarray as xr

DESCRIPTIONS = {
    "final_depletion": "Mature numbers at the end of the period, over the mature K of year 0",
    "lowest_depletion": "The lowest mature numbers in the period, over that K",
    "average_catch": "The mean annual catch, over that K",
    "aav": "The mean change in catch from one year to the next, over the mean catch",
}


def periods(years: int) -> list[tuple[int, int]]:
    return [(0, years)] if years <= 100 else [(0, 100), (100, years)]


def statistics(trajectories: "xr.Dataset", start: int, stop: int) -> dict[str, Floats]:
    capacity = trajectories["capacity_mature"].values
    mature = trajectories["mature"].values[..., start : stop + 1]
    catch = trajectories["catch"].values[..., start:stop]
    change = np.abs(np.diff(catch)).sum(axis=-1) / max(stop - start - 1, 1)
    return {
        "final_depletion": mature[..., -1] / capacity,
        "lowest_depletion": mature.min(axis=-1) / capacity,
        "average_catch": catch.mean(axis=-1) / capacity,
        "aav": ratio(change, catch.mean(axis=-1), 0.0),
    }
