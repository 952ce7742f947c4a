"""How a stock fares (Aldrin et al. 2006, section 3; IWC 2013, Annex E, Appendix 2, section F)."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from whalemse._observations import Floats
from whalemse._statistics.percentiles import ratio

if TYPE_CHECKING:
    import xarray as xr

DEPLETION = {
    "final_depletion": "The mature whales at the end of the period, as a share of the mature K of year 0. In a "
    "stock without ages, all whales count",
    "lowest_depletion": "The lowest number of mature whales in the period, as a share of the mature K of year "
    "0. In a stock without ages, all whales count",
}
RATIO = {
    "lowest_ratio": "The lowest ratio, in any year, of the mature whales to those of the same replicate "
    "with the judged hunts closed"
}
RISK = {
    "D1": "Final depletion: the whales aged 1 or more at the end of the period, as a share of K; "
    "where K changes, as a share of their number had the stock never been hunted",
    "D2": "Lowest depletion: the whales aged 1 or more at their lowest in the period, as a share "
    "of K; where K changes, as a share of their number had the stock never been hunted",
    "D8_0": "The whales aged 1 or more at the end of the period, as a share of their number with no "
    "removals of any kind",
    "D8_inc": "The whales aged 1 or more at the end of the period, as a share of their number with no "
    "strikes, but with the other removals",
    "D9": "The lowest number of whales aged 1 or more in the period",
    "D10": "Relative increase: the whales aged 1 or more at the end of the period, as a multiple "
    "of their number in year 0",
    "R1": "Relative recovery: the whales aged 1 or more, as a share of their number with no "
    "strikes, in the year when that reaches MSYL or the period ends. From a start above "
    "MSYL, their final number over MSYL, up to 1",
}
SAFETY = {
    "safety": "The larger of two ratios, for a stock with safe_above: its final size over its first "
    "(D10), and its final depletion (D1) over safe_above. Above 1, the stock has grown or "
    "is safe"
}
OF_MATURE_FEMALES = {
    f"{name}_mature_female": text.replace("whales aged 1 or more", "mature females") for name, text in RISK.items()
}


def depletion(numbers: Floats, capacity: Floats) -> dict[str, Floats]:
    """Years are the last axis."""
    return {"final_depletion": numbers[..., -1] / capacity, "lowest_depletion": numbers.min(axis=-1) / capacity}


def lowest_ratio(numbers: Floats, spared: Floats) -> Floats:
    """Years are the last axis."""
    return np.asarray(ratio(numbers, spared, 1.0).min(axis=-1))


def risk(
    trajectories: "xr.Dataset", part: str, years: int, msyl: Floats | float, varying_capacity: bool
) -> dict[str, Callable[[], Floats]]:
    """Each is worked out when it is asked for, and only then needs its runs of reference."""

    def series(run: str = "") -> Floats:
        return np.asarray(trajectories[part + run].values[..., : years + 1])

    def depletion() -> Floats:
        return np.asarray(stock / (series("_never_hunted") if varying_capacity else capacity[:, None]))

    def recovery() -> Floats:
        no_strikes, level = series("_no_strikes"), msyl * capacity
        reached = no_strikes >= level[:, None]
        year, rows = np.where(reached.any(axis=-1), reached.argmax(axis=-1), years), np.arange(len(level))
        relative = ratio(stock[:, rows, year], no_strikes[rows, year], 1.0)
        return np.where(stock[..., 0] > level, np.minimum(stock[..., -1] / level, 1.0), relative)

    stock, capacity = series(), trajectories[f"capacity_{part}"].values
    return {
        "D1": lambda: depletion()[..., -1],
        "D2": lambda: depletion().min(axis=-1),
        "D8_0": lambda: ratio(stock[..., -1], series("_no_removals")[:, -1], 1.0),
        "D8_inc": lambda: ratio(stock[..., -1], series("_no_strikes")[:, -1], 1.0),
        "D9": lambda: stock.min(axis=-1),
        "D10": lambda: ratio(stock[..., -1], stock[..., 0], 0.0),
        "R1": recovery,
    }
