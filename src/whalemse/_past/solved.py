"""A stock whose K is solved so that years of even catches end at a given depletion, as in the RMP's trials."""

from collections.abc import Callable

import numpy as np

from whalemse import _bounds
from whalemse._errors import InputError
from whalemse._observations import Floats
from whalemse._past.origin import Origin, Start, start_of
from whalemse._settings import Section, setting
from whalemse._stocks.population import Dynamics, Environment, Population
from whalemse._streams import Streams

_CANDIDATES = 64  # values of K that are tried together


class History(Section):
    catch_years: int = setting(30, "Years of hunting before management", ge=1, le=_bounds.HISTORY_YEARS // 2)
    catch: float = setting(1.0, "Whales a year. K is solved so that this gives the depletion", ge=1e-3, le=1e6)
    protected_years: int = setting(0, "Years without a catch, up to year 0", ge=0, le=_bounds.HISTORY_YEARS // 2)
    true_catch_factor: float = setting(
        1.0, "The true catch over `catch`; K changes to keep the mature number in year 0", ge=0.01, le=100
    )
    reported_catch_factor: float = setting(1.0, "The reported catch over `catch`", ge=0, le=100)


class SolvedPast(Origin):
    def __init__(self, dynamics: Dynamics, history: History, depletion: float, environment: Environment) -> None:
        """The depletion is that of the mature stock, where there are ages."""
        self._dynamics, self._history, self._environment = dynamics, history, environment
        self._capacity = self._solve(history.catch, lambda capacity: depletion * capacity, depletion)
        true_catch = history.catch * history.true_catch_factor
        if history.true_catch_factor != 1:
            size = depletion * self._capacity
            self._capacity = self._solve(true_catch, lambda _: size, depletion)
        population, taken, sizes = self._run(np.array([self._capacity]), true_catch)
        self._numbers, self._sizes = population.numbers, sizes[:, 0]
        self.catches = (taken * history.reported_catch_factor / history.true_catch_factor / 2).repeat(2, axis=1)

    def start(self, environment: Environment, streams: Streams, *, never_hunted: bool = False) -> Start:
        ones = np.ones(len(streams.replicates))
        numbers = None if never_hunted else self._numbers.repeat(len(ones), axis=0)

        def earlier(year: int) -> Floats:
            return np.asarray(self._sizes[max(year, -len(self._sizes))] * ones)

        return start_of(self._dynamics, numbers, self._capacity * ones, earlier, environment, streams)

    def _run(self, capacities: Floats, catch: float) -> tuple[Population, Floats, Floats]:
        """Stocks of each K in year 0, and by year the catches that they gave and their 1+ sizes."""
        history, dynamics, streams = self._history, self._dynamics, Streams(0, "", range(len(capacities)))
        population = dynamics.population(dynamics.unhunted(capacities), capacities, self._environment, streams)
        taken, sizes = [], []
        for year in range(-history.catch_years - history.protected_years, 0):
            sizes.append(population.one_plus)
            half = np.full(len(capacities), catch / 2 if year < -history.protected_years else 0.0)
            taken.append(2 * half * population.advance(year, half, half))
        return population, np.array(taken), np.array(sizes)

    def _solve(self, catch: float, target: Callable[[Floats], Floats | float], depletion: float) -> float:
        """The largest K that the history leaves at the target, found on ever finer grids.

        A small K can also reach it, when the hunt runs out of recruited whales and the young rebuild the stock.
        """
        low, high = 0.01 * catch, 1e7 * catch * self._history.catch_years
        while high - low > 1e-13 * high:
            capacities = np.geomspace(low, high, _CANDIDATES)
            population = self._run(capacities, catch)[0]
            sizes = (
                population.mature / self._dynamics.mature_per_unit
                if population.numbers.ndim > 1
                else population.one_plus
            )
            below = np.flatnonzero(sizes <= target(capacities))
            if len(below) == 0 or below[-1] == _CANDIDATES - 1:
                raise InputError(
                    f"no K lets the history end at a depletion of {depletion}. "
                    "Shorten history.protected_years, or raise the depletion."
                )
            low, high = capacities[below[-1]], capacities[below[-1] + 1]
        return float(high)
