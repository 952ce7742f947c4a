"""The other statistics of the IWC's program MANRES. Years are the last axis, and whales are over the mature K."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from whalemse._observations import Floats
from whalemse._statistics.conservation import lowest_ratio
from whalemse._stocks.stable import Stable
from whalemse._stocks.yields import has_yield_curve, yield_curve
from whalemse._trials.schema import Trial
from whalemse._trials.translation import conventions_of

DESCRIPTIONS = {
    "total_catch": "The sum of the catches in the period, as a share of the mature K of year 0",
    "lowest_ratio": "The lowest ratio, in any year, of the mature whales to those of the same replicate with no catch",
    "continuing_catch": "The mean catch a year in the last ten years, counting no more than the sustainable "
    "yield, as a share of the mature K of year 0",
    "realised_protection_level": "The lowest number of mature whales at which a catch was taken, as a share of "
    "their K. In summaries it is 1 if no catch was taken",
    "relative_recovery": "The mature whales, as a share of their K, at the time when the same replicate with no "
    "catch reaches 0.54 of K. It is given only if all replicates do so",
}
# What a replicate without a value counts as in a summary, where others have one.
LACKING = {"realised_protection_level": 1.0}
_RECOVERED, _LAST_YEARS = 0.54, 10


@dataclass(frozen=True)
class Yardsticks:
    sustainable: Callable[[Floats], Floats] | None  # the yield at a depletion; none if K or MSYR is not steady
    recovered_at: float = _RECOVERED

    @classmethod
    def of(cls, trial: Trial) -> "Yardsticks":
        ((name, stock),), (hunt,) = trial.stocks.items(), trial.hunts.values()
        if not has_yield_curve(stock):
            return cls(None)
        ages, stable = stock.ages, conventions_of(trial).playing(name).stable
        sexes = ages.sexes if ages else 1
        steady = stock.steady and (sexes == 1 or hunt.female_share == 0.5)
        if trial.follows_mantst and ages and not ages.survival and Stable(ages).regulation.acts_on == "births":
            # MANRES takes the K of the density's component for the mature K, and the MSYL of a hunt on mature whales.
            settled = Stable(ages)
            crowded = "mature" if settled.regulation.recruits_breed else settled.crowded
            curve, msyl = (
                yield_curve(stock, stable, crowded=crowded),
                yield_curve(stock, stable, "mature", crowded).msyl("mature"),
            )
            scale = settled.pristine["mature"] / settled.pristine[crowded]

            def slipped(depletion: Floats) -> Floats:
                return np.asarray(sexes * scale * curve.at(np.minimum(depletion, msyl).round(3) / scale))

            return cls(slipped if steady else None, 0.9 * msyl)
        if not steady:
            return cls(None)
        curve = yield_curve(stock, stable)
        return cls(lambda depletion: sexes * curve.at(np.minimum(depletion, curve.msyl("mature"))))


def statistics(depletion: Floats, catch: Floats, unhunted: Floats | None, yardsticks: Yardsticks) -> dict[str, Floats]:
    """The stock has one year more than the catch. Results stored by earlier releases have no `unhunted`."""
    hunted = np.where(catch > 0, depletion[..., :-1], np.inf).min(axis=-1)
    found = {"total_catch": catch.sum(axis=-1)}
    if unhunted is not None:
        found["lowest_ratio"] = lowest_ratio(depletion, unhunted)
    if yardsticks.sustainable:
        sustainable = yardsticks.sustainable(depletion[..., :-1][..., -_LAST_YEARS:])
        found["continuing_catch"] = np.minimum(catch[..., -_LAST_YEARS:], sustainable).mean(axis=-1)
    found["realised_protection_level"] = np.where(np.isinf(hunted), np.nan, hunted)
    if unhunted is not None and (recovery := _recovery(depletion, unhunted, yardsticks.recovered_at)) is not None:
        found["relative_recovery"] = recovery
    return found


def _recovery(depletion: Floats, unhunted: Floats, level: float) -> Floats | None:
    reached = unhunted[:, 1:] >= level
    if (unhunted[:, 0] >= _RECOVERED).any() or not reached.any(axis=1).all():
        return None
    rows, year = np.arange(len(reached)), reached.argmax(axis=1)
    share = (_RECOVERED - unhunted[rows, year]) / (unhunted[rows, year + 1] - unhunted[rows, year])
    return np.asarray((1 - share) * depletion[:, rows, year] + share * depletion[:, rows, year + 1])
