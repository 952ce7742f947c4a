"""The risk that a hunt on a common stock strikes a whale of a rare one (Moore and Weller 2013; IWC 2013, Annex E)."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from whalemse._api.whole_numbers import whole_numbers
from whalemse._errors import InputError, require

_LEVELS = (5, 50, 95)
_NODES = 600
_Z_99 = 2.3263


@dataclass(frozen=True, kw_only=True)
class StrikeRisk:
    """The risk that a hunt strikes a whale of a rare stock. `strike_risk` returns one.

    Each figure has the percentiles "p5", "p50" and "p95", over what is not known of the stocks.
    """

    strikes: int
    """The number of strikes that the risk is for."""
    per_strike: Mapping[str, float]
    """The chance that one strike hits a whale of the rare stock."""
    at_least_one: Mapping[str, float]
    """The chance that at least one of the strikes hits a whale of the rare stock."""
    expected: Mapping[str, float]
    """The mean number of strikes that hit a whale of the rare stock."""


@whole_numbers
def strike_risk(
    strikes: int,
    *,
    migrant_share: Sequence[float] = (84, 36),
    visiting_share: Sequence[float] = (0.15, 1.0),
    rare_stock: Sequence[float] = (5.043, 0.0387),
    common_stock: Sequence[float] = (9.856, 0.0709),
) -> StrikeRisk:
    """The chance of striking a whale of a rare stock. The defaults are for western gray whales in the Makah hunt.

    The chance for one strike is the product of three shares. That of the whales there which are not of a local group
    is beta, with the two parameters `migrant_share`. That of the rare stock which comes is uniform on `visiting_share`.
    The third is uniform from 0 to the rare stock's 99th percentile over the common one's 1st. Each stock is given by
    the mean and the standard deviation of the natural log of its size.

    >>> round(strike_risk(4).at_least_one["p50"], 3)
    0.007
    """
    from scipy.optimize import brentq
    from scipy.special import betaincinv

    if not isinstance(strikes, int | np.integer) or isinstance(strikes, bool) or not 0 <= strikes < 1e9:
        raise InputError(f"The strikes must be a whole number of 0 or more, not {strikes!r}.")
    (alpha, beta), (least, most) = _pair("migrant share", migrant_share), _pair("visiting share", visiting_share)
    (rare, rare_sd), (common, common_sd) = _pair("rare stock", rare_stock), _pair("common stock", common_stock)
    require(
        {
            "The migrant share needs the two parameters of a beta distribution, both above 0": min(alpha, beta) > 0,
            "The visiting share is a range of chances, so it must lie from 0 to 1, lower end first": 0
            <= least
            <= most
            <= 1,
            "Give each stock as the natural log of its size, such as 5.04 for 155 whales": max(rare, common) < 20,
            "A standard deviation must lie from 0 to 5": 0 <= min(rare_sd, common_sd) <= max(rare_sd, common_sd) <= 5,
        }
    )
    log_ratio = rare - common + _Z_99 * (rare_sd + common_sd)
    require({"The rare stock's 99th percentile must be below the common one's 1st": log_ratio < 0})
    nodes = (np.arange(_NODES) + 0.5) / _NODES
    tops = np.outer(betaincinv(alpha, beta, nodes), least + (most - least) * nodes).clip(1e-300)

    def excess(chance: float, level: int) -> float:
        return float(np.minimum(chance / tops, 1).mean()) - level / 100

    chances = {f"p{level}": math.exp(log_ratio) * brentq(excess, 0, 1, (level,)) * bool(most) for level in _LEVELS}
    return StrikeRisk(
        strikes=int(strikes),
        per_strike=chances,
        at_least_one={level: 1 - (1 - chance) ** int(strikes) for level, chance in chances.items()},
        expected={level: int(strikes) * chance for level, chance in chances.items()},
    )


def _pair(what: str, given: Sequence[float]) -> tuple[float, float]:
    try:
        first, second = map(float, given)
    except (TypeError, ValueError):
        first = second = math.nan
    if isinstance(given, str) or not math.isfinite(first + second):
        raise InputError(f"The {what} needs two numbers, not {given!r}.")
    return first, second
