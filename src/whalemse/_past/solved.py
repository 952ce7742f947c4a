"""A stock whose K is solved so that years of even catches end at a given depletion, as in the RMP's trials."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from whalemse._errors import InputError
from whalemse._observations import Floats, Integers
from whalemse._past.history import History, Parameters
from whalemse._past.origin import Origin, Start, start_of
from whalemse._stocks.population import Dynamics, Environment, Population, for_each
from whalemse._stocks.stable import Stable
from whalemse._stocks.stock import Stock
from whalemse._streams import Streams

# Values of K that are tried together. Once the first grid has found the right root, many stocks are quicker with few.
_CANDIDATES, _FEW_CANDIDATES = 64, 6
_LOWEST_DEPLETION = 1e-3


@dataclass(frozen=True)
class Playing:
    """How a history is played."""

    environment: Environment = field(default_factory=Environment)
    passes: int = 1  # Each starts at K, but with the mortality that the one before ended with.
    stable: type[Stable] = Stable


class Solved(NamedTuple):
    """Each has a row for each stock that was solved."""

    capacities: Floats
    numbers: Floats  # in year 0
    sizes: Floats  # of the 1+ stock, by year up to −1
    catches: Floats  # as reported, by year up to −1

    def start(
        self, rows: Integers, dynamics: Dynamics, environment: Environment, streams: Streams, fresh: bool
    ) -> Start:
        def earlier(year: int) -> Floats:
            return np.asarray(self.sizes[rows, max(year, -self.sizes.shape[1])])

        numbers = None if fresh else self.numbers[rows]
        return start_of(dynamics, numbers, self.capacities[rows], earlier, environment, streams)


@dataclass(frozen=True)
class Solver:
    dynamics: Dynamics
    history: History
    playing: Playing
    later_candidates: int = _CANDIDATES

    def solve(self, depletions: Floats) -> Solved:
        """They are those of the mature stock, where there are ages."""
        history = self.history
        capacities = self._capacities(history.catch, lambda capacities: depletions * capacities, depletions)
        true_catch = history.catch * history.true_catch_factor
        if history.true_catch_factor != 1:
            size = depletions * capacities
            capacities = self._capacities(true_catch, lambda _: size, depletions)
        population, taken, sizes = self._run(capacities, true_catch)
        reported = taken * history.reported_catch_factor / history.true_catch_factor
        return Solved(capacities, population.numbers, sizes.T, reported.T)

    def _run(self, capacities: Floats, catch: float) -> tuple[Population, Floats, Floats]:
        """Stocks of each K in year 0, and by year the catches that they gave and their 1+ sizes."""
        history, streams = self.history, Streams(0, "", range(len(capacities)))
        unhunted = self.dynamics.unhunted(capacities)
        population = self.dynamics.population(unhunted, capacities, self.playing.environment, streams)
        for done in range(self.playing.passes):
            if done:
                population.restock(unhunted)
            taken, sizes = [], []
            for year in range(-history.catch_years - history.protected_years, 0):
                sizes.append(population.one_plus)
                half = np.full(len(capacities), catch / 2 if year < -history.protected_years else 0.0)
                taken.append(2 * half * population.advance(year, half, half))
        return population, np.array(taken), np.array(sizes)

    def _capacities(self, catch: float, target: Callable[[Floats], Floats], depletions: Floats) -> Floats:
        """The largest K that the history leaves at each target, found on ever finer grids.

        A small K can also reach it, when the hunt runs out of recruited whales and the young rebuild the stock.
        """
        low, high = np.outer([0.01 * catch, 1e7 * catch * self.history.catch_years], np.ones(len(depletions)))
        columns, count = np.arange(len(depletions)), _CANDIDATES
        while (unsettled := high - low > 1e-13 * high).any():
            capacities = np.geomspace(low, high, count)
            population = self._run(capacities.ravel(), catch)[0]
            has_ages = population.numbers.ndim > 1
            sizes = (
                population.mature / for_each(self.dynamics.mature_per_unit, population.mature)
                if has_ages
                else population.one_plus
            )
            below = sizes.reshape(capacities.shape) <= target(capacities)
            for depletion in depletions[unsettled & (below[-1] | ~below.any(axis=0))][:1]:
                raise InputError(
                    f"no K lets the history end at a depletion of {depletion}. "
                    "Shorten history.protected_years, or raise the depletion."
                )
            last = (count - 1 - below[::-1].argmax(axis=0)).clip(max=count - 2)
            low, high = np.where(unsettled, [capacities[last, columns], capacities[last + 1, columns]], [low, high])
            count = self.later_candidates
        return np.asarray(high)


class SolvedPast(Origin):
    """The same in all replicates."""

    def __init__(self, stock: Stock, history: History, depletion: float, playing: Playing) -> None:
        self._dynamics = stock.dynamics(stable=playing.stable)
        self._solved = Solver(self._dynamics, history, playing).solve(np.array([depletion]))
        self.catches = (self._solved.catches.T / 2).repeat(2, axis=1)

    def start(self, environment: Environment, streams: Streams, *, never_hunted: bool = False) -> Start:
        rows = np.zeros(len(streams.replicates), dtype=np.int64)
        return self._solved.start(rows, self._dynamics, environment, streams, never_hunted)


class VariedPast(Origin):
    """Each replicate has its own MSYR, depletion or years of catch."""

    def __init__(self, stock: Stock, history: History, depletion: float | None, playing: Playing) -> None:
        self._stock, self._history, self._depletion, self._playing = stock, history, depletion, playing
        self.catches = np.zeros((history.longest, 2))
        # Refuses an impossible biology before any replicate runs.
        stock.dynamics(msyr=np.array(history.msyr_range) if history.msyr_range else None, stable=playing.stable)

    def start(self, environment: Environment, streams: Streams, *, never_hunted: bool = False) -> Start:
        drawn = self._history.parameters(self._depletion, streams)
        groups = [np.flatnonzero(drawn.catch_years == years) for years in np.unique(drawn.catch_years)]
        solved = Solved(*map(np.concatenate, zip(*(self._solve(drawn, rows) for rows in groups), strict=True)))
        rows = np.concatenate(groups).argsort()
        start = solved.start(rows, self._dynamics(drawn, slice(None)), environment, streams, never_hunted)
        return replace(start, catches=solved.catches[rows].T)

    def _dynamics(self, drawn: Parameters, rows: Integers | slice) -> Dynamics:
        return self._stock.dynamics(msyr=None if drawn.msyr is None else drawn.msyr[rows], stable=self._playing.stable)

    def _solve(self, drawn: Parameters, rows: Integers) -> Solved:
        """Rows that have the same years of catch. Before those, a stock is at K."""
        history = self._history.model_copy(update={"catch_years": int(drawn.catch_years[rows[0]])})
        solver = Solver(self._dynamics(drawn, rows), history, self._playing, _FEW_CANDIDATES)
        solved = solver.solve(drawn.depletion[rows])
        before = (0, 0), (len(self.catches) - solved.sizes.shape[1], 0)
        return solved._replace(sizes=np.pad(solved.sizes, before, "edge"), catches=np.pad(solved.catches, before))


class EquivalentPast(Origin):
    """A history of even catches that ends, in each replicate, at the depletion which another past leads to."""

    def __init__(self, dynamics: Dynamics, history: History, other: Origin, highest: float) -> None:
        self._solver = Solver(dynamics, history, Playing(), _FEW_CANDIDATES)
        self._other, self._highest = other, highest
        self.catches = np.full((history.catch_years, 2), history.catch / 2)

    def start(self, environment: Environment, streams: Streams, *, never_hunted: bool = False) -> Start:
        own = self._other.start(Environment(), streams)
        mature, one_plus = own.population.mature / own.mature_capacity, own.population.one_plus / own.capacity
        depletion = np.where(np.isnan(mature), one_plus, mature).clip(_LOWEST_DEPLETION, self._highest)
        depletions, rows = np.unique(depletion, return_inverse=True)
        return self._solver.solve(depletions).start(rows, self._solver.dynamics, environment, streams, False)
