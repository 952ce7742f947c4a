"""The statistics of risk, need and recovery (IWC 2013, Annex E, Appendix 2, section F)."""

import json
from typing import TYPE_CHECKING, Any

import numpy as np

from whalemse._observations import Floats
from whalemse._statistics.percentiles import ratio

if TYPE_CHECKING:
    import xarray as xr

_RISK = {
    "D1": "Final depletion: the final stock over K, or over the never-hunted stock where K changes",
    "D2": "Lowest depletion",
    "D8_0": "The final stock, over what it would be with no removals of any kind",
    "D8_inc": "The final stock, over what it would be with no strikes",
    "D9": "The lowest stock, in whales",
    "D10": "Relative increase: the final stock over the first",
    "R1": "Relative recovery: the stock over the one with no strikes, when that reaches MSYL",
}
DESCRIPTIONS = {
    **_RISK,
    "N1": "Total strikes over total need",
    "N2": "Minus the longest run of blocks that fall short of need, over the number of blocks",
    "N4": "The share of years in which need is met",
    "N9": "Average need satisfaction: the mean of strikes over need",
    "N10": "Average variation of strikes from block to block",
    "N11": "Anti-curvature: how far a block's strikes lie from the mean of its neighbours",
    "N12": "Mean downstep: like N10, for decreases only",
    **{f"{name}_mature_female": f"{name} for mature females" for name in _RISK},
}
_MET = 1 - 1e-9  # of need


def periods(years: int) -> list[tuple[int, int]]:
    return [(0, years)] if years <= 20 else [(0, 20), (0, years)]


def statistics(trajectories: "xr.Dataset", start: int, stop: int) -> dict[str, Floats]:
    return of_stock(trajectories, json.loads(trajectories.attrs["definition"]), stop)


def of_stock(trajectories: "xr.Dataset", definition: dict[str, Any], years: int) -> dict[str, Floats]:
    msyl, block_years = definition["stock"]["msyl"], definition["management"]["block_years"]
    varying = definition["changes"]["final_capacity"] != 1
    found = _risk(trajectories, "one_plus", years, msyl, varying)
    found |= need_statistics(
        trajectories["catch"].values[..., :years], trajectories["need"].values[..., :years], block_years
    )
    if definition["stock"]["model"] != "aggregated":
        mature = _risk(trajectories, "mature", years, msyl, varying)
        found |= {f"{name}_mature_female": values for name, values in mature.items()}
    return found


def _risk(trajectories: "xr.Dataset", part: str, years: int, msyl: float, varying_capacity: bool) -> dict[str, Floats]:
    def series(name: str) -> Floats:
        return np.asarray(trajectories[name].values[..., : years + 1])

    stock, no_strikes, capacity = series(part), series(f"{part}_no_strikes"), trajectories[f"capacity_{part}"].values
    depletion = stock / (series(f"{part}_never_hunted") if varying_capacity else capacity[:, None])
    level = msyl * capacity
    reached = no_strikes >= level[:, None]
    year, rows = np.where(reached.any(axis=-1), reached.argmax(axis=-1), years), np.arange(len(level))
    recovery = ratio(stock[:, rows, year], no_strikes[rows, year], 1.0)
    return {
        "D1": depletion[..., -1],
        "D2": depletion.min(axis=-1),
        "D8_0": ratio(stock[..., -1], series(f"{part}_no_removals")[:, -1], 1.0),
        "D8_inc": ratio(stock[..., -1], no_strikes[:, -1], 1.0),
        "D9": stock.min(axis=-1),
        "D10": ratio(stock[..., -1], stock[..., 0], 0.0),
        "R1": np.where(stock[..., 0] > level, np.minimum(stock[..., -1] / level, 1.0), recovery),
    }


def need_statistics(catch: Floats, need: Floats, block_years: int) -> dict[str, Floats]:
    """Years are the last axis."""
    starts = np.arange(0, catch.shape[-1], block_years)
    lengths = np.diff(starts, append=catch.shape[-1])
    # A short last block is scaled up to a whole one, so that it compares fairly.
    blocks, needs = (np.add.reduceat(series, starts, axis=-1) * block_years / lengths for series in (catch, need))
    steps, earlier = np.diff(blocks), blocks[..., :-1].sum(axis=-1)
    middles = (blocks[..., 2:] + blocks[..., :-2]) / 2

    run = longest = np.zeros(blocks.shape[:-1])
    for short in np.moveaxis(blocks < _MET * needs, -1, 0):
        run = (run + 1) * short
        longest = np.maximum(longest, run)
    return {
        "N1": ratio(catch.sum(axis=-1), need.sum(axis=-1), 1.0),
        "N2": 0.0 - longest / len(starts),
        "N4": (catch >= _MET * need).mean(axis=-1),
        "N9": ratio(catch, need, 1.0).mean(axis=-1),
        "N10": ratio(np.abs(steps).sum(axis=-1), earlier, 0.0),
        "N11": (np.abs(blocks[..., 1:-1] - middles) / np.maximum(middles, 10)).sum(axis=-1) / max(len(starts) - 2, 1),
        "N12": ratio(np.maximum(-steps, 0).sum(axis=-1), earlier, 0.0),
    }
