"""The value of a parameter at which a statistic meets a target (Aldrin et al. 2006, Appendix A)."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import count, pairwise
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from whalemse._errors import InputError
from whalemse._observations import Floats
from whalemse._statistics.percentiles import percentile

# Gives each replicate's statistic for a value of the parameter, in the batch with this number.
Sampler = Callable[[float, int], Floats]

_WIDE_BATCHES, _FINAL_BATCHES, _FRESH_BATCHES = 12, 40, 10
EXPECTED_BATCHES = 10 + _WIDE_BATCHES + _FINAL_BATCHES + _FRESH_BATCHES
# Half the final range of values moves the statistic by this many of a batch's standard errors: enough to show the
# slope, and too little for the curve to bend.
_REACH = 2.0
_MOST_MOVES = 3


class Line(NamedTuple):
    """Equations A.1 to A.4."""

    values: Floats
    levels: Floats
    intercept: float
    slope: float
    residual_sd: float

    @classmethod
    def through(cls, values: Floats, levels: Floats) -> "Line":
        offsets = values - values.mean()
        slope = float(offsets @ levels / (offsets @ offsets))
        residuals = levels - levels.mean() - slope * offsets
        residual_sd = float(np.sqrt(residuals @ residuals / (len(values) - 2)))
        return cls(values, levels, float(levels.mean() - slope * values.mean()), slope, residual_sd)

    def standard_error(self, value: float | Floats) -> Floats:
        spread = np.square(self.values - self.values.mean()).sum()
        return np.asarray(self.residual_sd * np.sqrt(1 / len(self.values) + (value - self.values.mean()) ** 2 / spread))

    def has_clear_slope(self) -> bool:
        return bool(abs(self.slope) * np.linalg.norm(self.values - self.values.mean()) > 3 * self.residual_sd)

    def inverse(self, level: float) -> float:
        return (level - self.intercept) / self.slope


@dataclass(frozen=True)
class Fit:
    value: float
    interval: tuple[float, float]
    achieved: float
    achieved_standard_error: float
    slope: float
    search: dict[float, float]  # the level at each value that was tried on the shared draws
    line: Line | None  # None where the statistic does not depend on chance, or the value is a whole number


class Tuner:
    _SHARED_BATCHES = 1  # that every value of the search is tried on
    _VALUES = "{}"  # how messages speak of the parameter's values

    def __init__(self, sample: Sampler, target: float, level: int, parameter: str, what: str) -> None:
        """`level` is the percentile that is to meet the target, and `what` its name in messages."""
        self._sample, self._target, self._level, self._parameter, self._what = sample, target, level, parameter, what
        self._search: dict[float, float] = {}
        self._errors: dict[float, float] = {}
        self._batches = count(self._SHARED_BATCHES)

    def fit(self, candidates: list[float]) -> Fit:
        """`candidates` are the values to look for a bracket among, in order. The extremes are the bounds."""
        bounds = min(candidates), max(candidates)
        low, high = self._bracket(candidates)
        value = brentq(self._miss, low, high, xtol=1e-9 * (high - low), maxiter=60, disp=False)
        self._miss(value)
        error = self._errors[value]
        slope = self._secant(value, error, low, high)
        interval, line = (value, value), None
        if error > 0 and slope:
            line = self._regression(value, _REACH * error / abs(slope), bounds)
            value, slope = line.inverse(self._target), line.slope
            margin = 2 * float(line.standard_error(value)) / abs(slope)
            interval = value - margin, value + margin
        return Fit(value, interval, *self._check(value, _FRESH_BATCHES if line else 1), slope, self._search, line)

    def _check(self, value: float, batches: int) -> tuple[float, float]:
        """The level on fresh draws, and its standard error."""
        fresh = np.concatenate([self._sample(value, next(self._batches)) for _ in range(batches)])
        return float(percentile(fresh, self._level)), self._error_of(fresh)

    def _miss(self, value: float) -> float:
        """On the shared draws. It is 0 once chance hides the difference."""
        if value not in self._search:
            sample = np.concatenate([self._sample(value, batch) for batch in range(self._SHARED_BATCHES)])
            self._search[value], self._errors[value] = float(percentile(sample, self._level)), self._error_of(sample)
        miss = self._search[value] - self._target
        return miss if abs(miss) > self._errors[value] / 2 else 0.0

    def _error_of(self, sample: Floats) -> float:
        """The standard error of the percentile, from the order statistics two binomial errors either side of it."""
        share = self._level / 100
        margin = 2 * np.sqrt(share * (1 - share) / len(sample))
        return float(np.ptp(np.quantile(sample, np.clip([share - margin, share + margin], 0, 1))) / 4)

    def _bracket(self, candidates: list[float]) -> tuple[float, float]:
        for value in candidates:
            self._miss(value)
            for (low, left), (high, right) in pairwise(sorted(self._search.items())):
                if (left - self._target) * (right - self._target) <= 0 and left != right:
                    return low, high
        raise self._unreachable()

    def _unreachable(self) -> InputError:
        levels = self._search.values()
        return InputError(
            f"The target {self._target:g} cannot be reached. "
            f"With {self._VALUES.format(self._parameter)} from {min(self._search):.6g} to "
            f"{max(self._search):.6g}, the {self._what} ranges from {min(levels):.4g} to {max(levels):.4g}. "
            "Choose a target within that range, or other bounds with --between."
        )

    def _secant(self, value: float, error: float, low: float, high: float) -> float:
        """The slope between the nearest values tried on either side whose levels differ by more than chance."""
        clear = [tried for tried, level in self._search.items() if abs(level - self._target) > _REACH * error + 1e-4]
        left = max((tried for tried in clear if low <= tried < value), default=low)
        right = min((tried for tried in clear if value < tried <= high), default=high)
        return (self._search[right] - self._search[left]) / (right - left)

    def _regression(self, centre: float, reach: float, bounds: tuple[float, float]) -> Line:
        """A wide line finds the place for the final one. Each batch has draws of its own."""
        line = self._line(centre, 2 * reach, bounds, _WIDE_BATCHES)
        for _ in range(_MOST_MOVES):
            if line.has_clear_slope():
                centre = float(np.clip(line.inverse(self._target), *bounds))
                reach = _REACH * line.residual_sd / abs(line.slope) or reach
            else:
                reach *= 2
            line = self._line(centre, reach, bounds, _FINAL_BATCHES)
            if line.has_clear_slope() and line.values[0] <= line.inverse(self._target) <= line.values[-1]:
                return line
        raise InputError(
            f"With {self._parameter} from {line.values[0]:.6g} to {line.values[-1]:.6g}, the {self._what} ranges from "
            f"{line.levels.min():.4g} to {line.levels.max():.4g}, and does not clearly cross the target "
            f"{self._target:g}. Use more replicates, wider bounds, or another parameter."
        )

    def _line(self, centre: float, reach: float, bounds: tuple[float, float], batches: int) -> Line:
        values = np.linspace(max(centre - reach, bounds[0]), min(centre + reach, bounds[1]), batches)
        samples = (self._sample(float(value), next(self._batches)) for value in values)
        return Line.through(values, np.array([percentile(sample, self._level) for sample in samples]))


class WholeNumberTuner(Tuner):
    """Finds the whole number whose level is nearest to the target. There is no line to fit between two of them."""

    _SHARED_BATCHES = 6
    _VALUES = "whole numbers for {}"

    def fit(self, candidates: list[float]) -> Fit:
        low, high = self._bracket(candidates)
        while high - low > 1:
            middle = (low + high) // 2
            self._miss(middle)
            crossed = (self._search[low] - self._target) * (self._search[middle] - self._target) <= 0
            low, high = (low, middle) if crossed else (middle, high)
        value = min(low, high, key=lambda tried: abs(self._search[tried] - self._target))
        # The interval ends at the nearest values whose levels miss the target by more than chance.
        clear = [tried for tried, level in self._search.items() if abs(level - self._target) >= 2 * self._errors[tried]]
        low = max((tried for tried in clear if tried <= low), default=min(self._search))
        high = min((tried for tried in clear if tried >= high), default=max(self._search))
        slope = (self._search[high] - self._search[low]) / (high - low)
        return Fit(value, (low, high), *self._check(value, _FRESH_BATCHES), slope, self._search, None)


def ladder(start: float, steps: int, valid: Callable[[float], bool]) -> Iterator[float]:
    """Values ever further from `start` on both sides, by factors of 2, that stop just short of invalid ones."""
    yield start
    ends = {2.0: start, 0.5: start}
    for _ in range(steps):
        for factor, inside in list(ends.items()):
            outside = ends[factor] = inside * factor
            if not valid(outside):
                del ends[factor]
                edge = inside
                for _ in range(30):
                    middle = (edge + outside) / 2
                    edge, outside = (middle, outside) if valid(middle) else (edge, middle)
                outside = inside + 0.95 * (edge - inside)
            yield outside
