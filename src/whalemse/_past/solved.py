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
_LOWEST_DEPLETION = 1e-3


class History(Section):
    catch_years: int = setting(30, "Years of hunting before management", ge=1, le=_bounds.HISTORY_YEARS // 2)
    catch: float = setting(1.0, "Whales a year. K is solved so that this gives the depletion", ge=1e-3, le=1e6)
    protected_years: int = setting(0, "Years without a catch, up to year 0", ge=0, le=_bounds.HISTORY_YEARS // 2)
    true_catch_factor: float = setting(
        1.0, "The true catch over `catch`; K changes to keep the mature number in year 0", ge=0.01, le=100
    )
    reported_catch_factor: float = setting(1.0, "The reported catch over `catch`", ge=0, le=100)


class SolvedPast(Origin):
    def __init__(
        self, dynamics: Dynamics, history: History, depletion: float | Floats, environment: Environment
    ) -> None:
        """The depletion is that of the mature stock, where there are ages. It may be one for each row of a batch."""
        self._dynamics, self._history, self._environment = dynamics, history, environment
        depletions, self._rows = np.unique(np.atleast_1d(depletion), return_inverse=True)
        self._capacities = self._solve(history.catch, lambda capacities: depletions * capacities, depletions)
        true_catch = history.catch * history.true_catch_factor
        if history.true_catch_factor != 1:
            size = depletions * self._capacities
            self._capacities = self._solve(true_catch, lambda _: size, depletions)
        population, taken, self._sizes = self._run(self._capacities, true_catch)
        self._numbers = population.numbers
        self.catches = (taken[:, -1:] * history.reported_catch_factor / history.true_catch_factor / 2).repeat(2, axis=1)

    def start(self, environment: Environment, streams: Streams, *, never_hunted: bool = False) -> Start:
        rows = np.broadcast_to(self._rows, len(streams.replicates))

        def earlier(year: int) -> Floats:
            return np.asarray(self._sizes[max(year, -len(self._sizes)), rows])

        numbers = None if never_hunted else self._numbers[rows]
        return start_of(self._dynamics, numbers, self._capacities[rows], earlier, environment, streams)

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

    def _solve(self, catch: float, target: Callable[[Floats], Floats], depletions: Floats) -> Floats:
        """The largest K that the history leaves at each target, found on ever finer grids.

        A small K can also reach it, when the hunt runs out of recruited whales and the young rebuild the stock.
        """
        low, high = np.outer([0.01 * catch, 1e7 * catch * self._history.catch_years], np.ones(len(depletions)))
        columns = np.arange(len(depletions))
        while (unsettled := high - low > 1e-13 * high).any():
            capacities = np.geomspace(low, high, _CANDIDATES)
            population = self._run(capacities.ravel(), catch)[0]
            sizes = (
                population.mature / self._dynamics.mature_per_unit
                if population.numbers.ndim > 1
                else population.one_plus
            )
            below = sizes.reshape(capacities.shape) <= target(capacities)
            for depletion in depletions[unsettled & (below[-1] | ~below.any(axis=0))][:1]:
                raise InputError(
                    f"no K lets the history end at a depletion of {depletion}. "
                    "Shorten history.protected_years, or raise the depletion."
                )
            last = (_CANDIDATES - 1 - below[::-1].argmax(axis=0)).clip(max=_CANDIDATES - 2)
            low, high = np.where(unsettled, [capacities[last, columns], capacities[last + 1, columns]], [low, high])
        return np.asarray(high)


class EquivalentPast(Origin):
    """A history of even catches that ends, in each replicate, at the depletion which another past leads to."""

    def __init__(self, dynamics: Dynamics, history: History, other: Origin, highest: float) -> None:
        self._dynamics, self._history, self._other, self._highest = dynamics, history, other, highest
        self.catches = np.full((history.catch_years, 2), history.catch / 2)

    def start(self, environment: Environment, streams: Streams, *, never_hunted: bool = False) -> Start:
        own = self._other.start(Environment(), streams)
        mature, one_plus = own.population.mature / own.mature_capacity, own.population.one_plus / own.capacity
        depletion = np.where(np.isnan(mature), one_plus, mature).clip(_LOWEST_DEPLETION, self._highest)
        return SolvedPast(self._dynamics, self._history, depletion, Environment()).start(environment, streams)
