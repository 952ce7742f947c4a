"""How well a need is met (IWC 2013, Annex E, Appendix 2, section F)."""

import numpy as np

from whalemse._observations import Floats
from whalemse._statistics.percentiles import ratio

DESCRIPTIONS = {
    "N1": "Total need satisfaction: all the strikes in the period, as a share of all the need",
    "N2": "The longest run of blocks in which strikes fall short of need, as a share of all "
    "blocks, with a minus sign: 0 is best, and -1 is worst",
    "N4": "The share of the years in which the need is met in full, from 0 to 1",
    "N9": "Average need satisfaction: each year's strikes as a share of its need, averaged over the period",
    "N10": "Average variation: the mean change in strikes from one block to the next, as a share "
    "of the mean strikes in a block",
    "N11": "Anti-curvature: the mean distance of a block's strikes from the mean of its two "
    "neighbours, as a share of that mean, or of 10 whales if that is more",
    "N12": "Mean downstep: the mean fall in strikes from one block to the next, with a rise "
    "counted as 0, as a share of the mean strikes in a block",
}
BY_WEIGHT = ("N9", "N1", "N2", "N4", "N10", "N12")
BY_BLOCK = ("N2", "N10", "N11", "N12")
_MET = 1 - 1e-9  # of need


def need_statistics(catch: Floats, need: Floats, block_years: int, by_block: bool = True) -> dict[str, Floats]:
    """Years are the last axis."""
    found = _by_block(catch, need, block_years) if by_block else {}
    found["N1"] = ratio(catch.sum(axis=-1), need.sum(axis=-1), 1.0)
    found["N4"] = (catch >= _MET * need).mean(axis=-1)
    found["N9"] = ratio(catch, need, 1.0).mean(axis=-1)
    return {name: found[name] for name in DESCRIPTIONS if name in found}


def _by_block(catch: Floats, need: Floats, block_years: int) -> dict[str, Floats]:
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
        "N2": 0.0 - longest / len(starts),
        "N10": ratio(np.abs(steps).sum(axis=-1), earlier, 0.0),
        "N11": (np.abs(blocks[..., 1:-1] - middles) / np.maximum(middles, 10)).sum(axis=-1) / max(len(starts) - 2, 1),
        "N12": ratio(np.maximum(-steps, 0).sum(axis=-1), earlier, 0.0),
    }
