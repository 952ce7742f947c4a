"""What a trial predicts for surveys that have since been made, and where their real estimates fall."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from whalemse._hunts.quota import Strikes
from whalemse._observations import Floats
from whalemse._procedures.reference import Need
from whalemse._simulation.loop import Batch, Play
from whalemse._simulation.model import OperatingModel
from whalemse._simulation.pasts import Fits
from whalemse._streams import Streams
from whalemse._surveys.errors import log_variance
from whalemse._trials.new_data import NewEstimate, RealCatch
from whalemse._trials.schema import Trial

WITHIN, TOO_LOW, TOO_HIGH = "within", "too low", "too high"
_DRAWS = 20_000  # of each estimate, which place a percentile of 2.5 to within 0.2
_QUARTILES = 1.349  # standard deviations between those of a normal distribution
_LEAST = 0.5  # whales, so that a stock that is gone has a log


class Placed(NamedTuple):
    """A real estimate among the simulated ones."""

    real: NewEstimate
    percentile: float
    predicted: Floats  # 2.5%, 50% and 97.5%


class Finding(NamedTuple):
    """Of one survey's new estimates together."""

    survey: str
    percentile: float
    verdict: str
    estimates: list[Placed]


class Projection:
    """A trial played up to a calendar year, under the real catches where they are known and else under the need."""

    def __init__(
        self, trial: Trial, fits: Fits, years: range, catches: Mapping[int, Sequence[RealCatch]], seed: int
    ) -> None:
        """`years` are those to predict, and may start before the trial does."""
        self.trial, self.years, self._seed = trial, years, seed
        self._replicates = range(max([trial.replicates, *(fit.sets.count for fit in fits.values())]))
        changes = {"replicates": len(self._replicates), "hunts": _at_their_need(trial)}
        model = OperatingModel(trial.model_copy(update=changes), fits)
        play = Play(Batch(model, "need", Need(), seed, self._replicates))
        self._designs = {name: programme.design for name, programme in play.world.programmes.items()}
        self._counted: dict[tuple[str, int], Floats] = {}
        for year in range(min(years.start, trial.first_year), years.stop):
            step, ones = year - trial.first_year, np.ones(len(self._replicates))
            for name, design in self._designs.items():
                self._counted[name, year] = ones * (design.earlier(step) if step < 0 else design.abundance(step))
            if 0 <= step < years.stop - trial.first_year - 1:
                real = catches.get(year, ())
                play.step(step, [Strikes(one.hunt, one.area, one.female_share, one.whales * ones) for one in real])

    def expected(self, survey: str) -> Floats:
        """By year and replicate: what it would estimate without any error."""
        design, first = self._designs[survey], self.trial.first_year
        exact = design.with_cv(0.0, deterministic=True)
        return np.array([exact(self._counted[survey, year], design.streams, year - first)[0] for year in self.years])

    def findings(self, estimates: Sequence[NewEstimate], false_alarms: float) -> list[Finding]:
        """By survey. The rate of false alarms is shared evenly among the surveys, and between the two sides."""
        surveys = sorted({one.survey for one in estimates})
        tail = 100 * false_alarms / len(surveys) / 2
        return [self._finding([one for one in estimates if one.survey == survey], tail) for survey in surveys]

    def _finding(self, estimates: Sequence[NewEstimate], tail: float) -> Finding:
        """The logs are averaged by their precision, within each replicate, since all rest on the same stock."""
        placed, real_logs, simulated_logs = [], [], []
        for number, real in enumerate(estimates):
            simulated = self._simulated(real, number)
            placed.append(Placed(real, _rank(real.estimate, simulated), np.percentile(simulated, (2.5, 50, 97.5))))
            logs = _log(simulated)
            # By the quartiles, so that replicates in which the stock has collapsed do not set the weight.
            spread = np.ptp(np.percentile(logs - _log(self._counted[real.survey, real.year]), (25, 75))) / _QUARTILES
            weight = 1 / max(spread**2, log_variance(real.cv), 1e-6)
            real_logs.append(weight * _log(real.estimate))
            simulated_logs.append(weight * logs)
        together = _rank(np.sum(real_logs), np.sum(simulated_logs, axis=0))
        verdict = TOO_LOW if together < tail else TOO_HIGH if together > 100 - tail else WITHIN
        return Finding(estimates[0].survey, together, verdict, placed)

    def _simulated(self, real: NewEstimate, number: int) -> Floats:
        """By draw and replicate."""
        method, counted = self._designs[real.survey].with_cv(real.cv), self._counted[real.survey, real.year]
        draws = range(-(-_DRAWS // len(counted)))
        streams = (Streams(self._seed, f"check/{real.survey}/{number}/{draw}", self._replicates) for draw in draws)
        return np.array([method(counted, of_draw, real.year - self.trial.first_year)[0] for of_draw in streams])


def _at_their_need(trial: Trial) -> dict[str, object]:
    """All of it is taken. A hunt without one keeps any procedure of its own. Simulated surveys make no hunt overdue."""
    hunts: dict[str, object] = {}
    for name, hunt in trial.hunts.items():
        if hunt.need or trial.shares_need(name):
            hunts[name] = hunt.at_full_use().model_copy(update={"procedure": None, "overdue": None, "season": None})
        else:
            hunts[name] = hunt.model_copy(update={"procedure": hunt.procedure or "no-strikes", "overdue": None})
    return hunts


def _log(whales: Floats | float) -> Floats:
    return np.asarray(np.log(np.maximum(whales, _LEAST)))


def _rank(value: Floats | float, among: Floats) -> float:
    """A percentile, in which a tie counts as half."""
    assert np.isfinite(among).all()  # NaN would pass for "too low".
    return float(50 * (np.mean(among < value) + np.mean(among <= value)))
