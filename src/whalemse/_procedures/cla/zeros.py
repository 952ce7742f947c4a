"""The CLA's posterior where a survey saw no whales. The RMP takes that as a Poisson count of 0.

The bias then has no closed form, so this is plain quadrature. It serves advice, where a second is of no account.
"""

from collections.abc import Callable

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.optimize import brentq

from whalemse._observations import BatchObservations, Floats
from whalemse._procedures.cla.draws import Row
from whalemse._procedures.cla.nodes import GROWTH_PER_PRODUCTIVITY
from whalemse._procedures.cla.rows import productivities
from whalemse._procedures.cla.tuning import Tuning

_ROWS = 64
# ln (K / K* − 1), where K* is the largest stock that the catches would have wiped out.
_EXCESSES = np.concatenate([np.linspace(-34, -10, 400, endpoint=False), np.linspace(-10, 20, 1500)])
_NEGLIGIBLE = 18.0  # a fall in the log density


class PosteriorWithZeros:
    """Of one replicate. Its arrays are by productivity, and then by K."""

    def __init__(self, tuning: Tuning, seen: BatchObservations) -> None:
        self._tuning, catches = tuning, np.append(0.0, seen.catches[0])
        if not catches.any():
            catches[-1] = 1.0
        rates, self._weights = productivities(_ROWS, tuning.productivity_min, tuning.productivity_max)
        rates = rates[:, None]
        capacity = _last_wiped_out(rates, catches) * (1 + np.exp(_EXCESSES))
        times = np.maximum(seen.survey_years - (seen.year - len(catches)), 0)
        stocks = _projected(capacity, rates, catches, set(times.tolist()))
        self._depletions = np.maximum.accumulate(stocks[len(catches)] / capacity, axis=1)
        self._limits = (
            tuning.gamma * rates * np.maximum(self._depletions - tuning.protection_level, 0) * stocks[len(catches)]
        )

        log_density = self._log_likelihood(seen, [np.maximum(stocks[time], 1e-30) for time in times.tolist()])
        masses = cumulative_trapezoid(np.exp(log_density - log_density.max()), self._depletions, initial=0)
        ends = [tuning.depletion_min, tuning.depletion_max]
        least, most = np.array([np.interp(ends, *row) for row in zip(self._depletions, masses, strict=True)]).T
        self._masses, self._prior = masses, (least, most)
        self._rates, self._capacities = rates[:, 0], capacity

    def rows(self) -> list[Row]:
        fields = self._rates, self._weights, self._depletions, self._capacities, self._masses
        return [Row(*own) for own in zip(*fields, strict=True)]

    def limit(self) -> float:
        """Before phase-out."""
        return self._quantile(self._limits, self._tuning.alpha)

    def depletion_quantile(self, probability: float) -> float:
        return self._quantile(self._depletions, probability)

    def _quantile(self, values: Floats, probability: float) -> float:
        least, most = self._prior

        def excess(value: float) -> float:
            masses = np.array([np.interp(value, *row) for row in zip(values, self._masses, strict=True)])
            return float(
                self._weights @ (masses.clip(least, most) - least) / (self._weights @ (most - least)) - probability
            )

        smallest = 1e-12
        return 0.0 if excess(smallest) >= 0 else float(brentq(excess, smallest, values.max(), maxiter=500))

    def _log_likelihood(self, seen: BatchObservations, stocks: list[Floats]) -> Floats:
        """With the bias integrated out."""
        assert seen.multipliers is not None
        tuning, power = self._tuning, self._tuning.likelihood_power
        information, first, second, sightings = 0.0, *np.zeros((3, *stocks[0].shape))
        for stock, estimate, cv, multiplier in zip(
            stocks, seen.estimates[0], seen.cvs[0], seen.multipliers, strict=True
        ):
            if estimate == 0:
                sightings += power * stock / multiplier
            else:
                weight, residual = power / cv**2, np.log(estimate / stock)
                information, first, second = (
                    information + weight,
                    first + weight * residual,
                    second + weight * residual**2,
                )

        # Of the log bias, whose prior is even in the bias itself.
        def log_density(bias: Floats) -> Floats:
            return np.asarray(bias * (1 + first - information / 2 * bias) - sightings * np.exp(bias) - second / 2)

        lowest, highest = (np.full(first.shape, np.log(max(end, 1e-30))) for end in (tuning.bias_min, tuning.bias_max))
        mode = _crossing(lambda bias: 1 + first - information * bias - sightings * np.exp(bias), lowest, highest, 24)
        peak, total = log_density(mode), np.zeros(first.shape)
        for bound in (lowest, highest):
            end = _crossing(lambda bias: log_density(bias) - peak + _NEGLIGIBLE, mode, bound, 20)
            for point, weight in zip(*np.polynomial.legendre.leggauss(16), strict=True):
                height = np.minimum(log_density(mode + (end - mode) * (point + 1) / 2) - peak, 1.0)
                total += weight * abs(end - mode) * np.exp(height)
        return np.asarray(peak + np.log(np.maximum(total, 1e-300)))


def _projected(capacity: Floats, rates: Floats, catches: Floats, times: set[int]) -> dict[int, Floats]:
    """The stock at these times, and after the last catch."""
    stock, found = capacity, {}
    for time, catch in enumerate(catches):
        if time in times:
            found[time] = stock
        stock = np.maximum(stock - catch + GROWTH_PER_PRODUCTIVITY * rates * stock * (1 - (stock / capacity) ** 2), 0.0)
    return found | {len(catches): stock}


def _last_wiped_out(rates: Floats, catches: Floats) -> Floats:
    def wiped_out(log_capacity: Floats) -> Floats:
        return np.asarray(_projected(np.exp(log_capacity), rates, catches, set())[len(catches)] <= 0, dtype=float)

    low, high = (np.full(rates.shape, np.log(size)) for size in (catches.max() / 2, 2 * catches.sum()))
    return np.exp(_crossing(wiped_out, low, high, 60))


def _crossing(function: Callable[[Floats], Floats], start: Floats, stop: Floats, halvings: int) -> Floats:
    """Where it stops being above 0 on the way; or the end that is nearest to that."""
    for _ in range(halvings):
        above = function(middle := (start + stop) / 2) > 0
        start, stop = np.where(above, middle, start), np.where(above, stop, middle)
    return stop
