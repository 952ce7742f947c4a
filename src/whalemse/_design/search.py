"""The search for the best procedure that keeps to the requirements, and for the whole trade-off.

Differential evolution runs on few replicates, which all candidates share. Their luck shifts a level by about as much
for all similar candidates, so now and then the best one is run on many, and the difference is allowed for. The winner
must pass on the many with a margin, and then again on random numbers that played no part in its choice.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.optimize import differential_evolution
from scipy.stats import qmc

from whalemse._design.goals import Check
from whalemse._design.judging import Sample, Score
from whalemse._design.space import Point, Space
from whalemse._observations import Floats

MARGIN = 2.0  # standard errors
_ROUNDS = (0.4, 0.3, 0.3)  # their shares of the candidates
_MOST_FINALISTS, _MOST_CHECKS = 8, 3
_FRONT_POINTS, _FRONT_LEVELS = 10, 6
_INFEASIBLE = 1e15
_HAIR = 1e-9  # of a bound, so that rounding decides nothing


class Sizes(NamedTuple):
    candidates: int
    few: int  # replicates
    many: int

    def work(self, front: bool) -> int:
        """About how many replicates of each trial a search takes."""
        return (1 + front) * self.candidates * self.few + (len(_ROUNDS) + 4 + (_FRONT_POINTS + 6) * front) * self.many


class Found(NamedTuple):
    point: Point
    score: Score  # on fresh random numbers
    sample: Sample
    with_margin: bool


@dataclass
class Search:
    space: Space
    checks: Sequence[Check]
    judge: Callable[[Sample, Sequence[Point]], Sequence[Score]]
    sizes: Sizes
    seed: int
    tried: dict[Point, Score] = field(default_factory=dict)  # on the few replicates

    def __post_init__(self) -> None:
        rules = [check.requirement for check in self.checks]
        self._signs, self._bounds = np.array([(own.sign, own.bound) for own in rules]).reshape(-1, 2).T
        self._scales = np.where(self._bounds == 0, 1.0, abs(self._bounds))
        self._hairs = np.array([_HAIR if own.relation in "<>" else -_HAIR for own in rules])
        self._random, self._size = np.random.default_rng(self.seed), max(5 * len(self.space.names), 8)
        self._on_many: dict[Point, Score] = {}
        self._luck = np.zeros(len(rules))  # what the slack on few replicates must be, to pass on many with a margin

    def sample(self, number: int) -> Sample:
        """0 has the few replicates, 1 the many, and the others are fresh. No small seed is among them."""
        return Sample(10**9 + 100 * self.seed + number, self.sizes.many if number else self.sizes.few, number > 0)

    def slack(self, score: Score, margin: float = 0.0) -> Floats:
        """By check, as a share of its bound. It is below 0 where a requirement is missed."""
        room = self._signs * (score.levels - self._bounds) - margin * score.errors
        return np.asarray(room / self._scales - self._hairs)

    def passes(self, score: Score, margin: float = 0.0) -> bool:
        return bool((self.slack(score, margin) >= 0).all())

    def best(self) -> Found:
        """Or, if none passes, the one that comes nearest."""
        spread = qmc.scale(
            qmc.LatinHypercube(len(self.space.names), rng=self._random).random(self._size - 1),
            *zip(*self.space.bounds, strict=True),
        )
        self._score([self.space.start, *map(self.space.point, spread)])
        for share in _ROUNDS:
            self._evolve(self._luck, round(share * (self.sizes.candidates - self._size)))
            self._calibrate(self._ranked(self._luck)[0])
        refused: list[Point] = []
        for check in range(_MOST_CHECKS):
            point, sample = self._finalist(refused), self.sample(2 + check)
            (score,) = self.judge(sample, [point])
            if self.passes(score) or not self.passes(self._on_many[point]):
                break
            refused.append(point)
        return Found(point, score, sample, self.passes(self._on_many[point], MARGIN))

    def front(self) -> list[Point]:
        """From bold to safe by the first requirement: those that no other beats on both it and the objective."""
        first = np.array([check.number == 0 for check in self.checks])

        def unbeaten() -> list[tuple[float, Point]]:
            found: list[tuple[float, Point]] = []
            for point in self._ranked(np.where(first, -np.inf, self._luck)):
                slack = self.slack(self.tried[point])
                if (slack >= self._luck)[~first].all() and (not found or slack[first].min() > found[-1][0]):
                    found.append((float(slack[first].min()), point))
            return found

        if not (ends := unbeaten()):
            return []
        levels = [-np.inf, *np.linspace(ends[0][0], ends[-1][0], _FRONT_LEVELS)[1:]]
        for level in levels:
            self._evolve(np.where(first, level, self._luck), self.sizes.candidates // _FRONT_LEVELS)
        slacks, points = zip(*unbeaten(), strict=True)
        # Evenly along the curve, in units of its own width and height.
        curve = np.array([slacks, [self.tried[point].objective for point in points]])
        steps = np.hypot(*np.diff(curve / np.maximum(np.ptp(curve, axis=1, keepdims=True), 1e-300), prepend=np.nan))
        along = np.cumsum(np.nan_to_num(steps))
        nearest = abs(along[:, None] - np.linspace(0, along[-1], _FRONT_POINTS)).argmin(axis=0)
        return [points[index] for index in np.unique(nearest)]

    def _score(self, points: Sequence[Point]) -> None:
        new = [point for point in dict.fromkeys(points) if point not in self.tried]
        self.tried |= dict(zip(new, self.judge(self.sample(0), new), strict=True))

    def _cost(self, point: Point, needed: Floats) -> float:
        """Any that passes is better than any that does not. Of two that are as good, the safer is better."""
        slack = self.slack(self.tried[point])
        if shortfall := float(np.maximum(needed - slack, 0).sum()):
            return _INFEASIBLE * (1 + shortfall)
        objective = self.tried[point].objective
        return -objective - 1e-10 * abs(objective) * float(np.tanh(slack.min(initial=np.inf)))

    def _ranked(self, needed: Floats) -> list[Point]:
        return sorted(self.tried, key=lambda point: self._cost(point, needed))

    def _evolve(self, needed: Floats, candidates: int) -> None:
        def costs(columns: Floats) -> Floats:
            points = [self.space.point(column) for column in columns.T]
            self._score(points)
            return np.array([self._cost(point, needed) for point in points])

        differential_evolution(
            costs,
            self.space.bounds,
            strategy="randtobest1bin",
            maxiter=max(round(candidates / self._size), 1),
            init=np.resize(self._ranked(needed)[: self._size], (self._size, len(self.space.names))),
            mutation=(0.5, 1.0),
            recombination=0.9,
            tol=0,
            polish=False,
            updating="deferred",
            vectorized=True,
            rng=self._random,
        )

    def _calibrate(self, point: Point) -> None:
        (self._on_many[point],) = self.judge(self.sample(1), [point])
        self._luck = self.slack(self.tried[point]) - self.slack(self._on_many[point], MARGIN)

    def _finalist(self, refused: Sequence[Point]) -> Point:
        """After one that failed its check, only those count that are safer."""

        def safety(point: Point) -> float:
            return float(self.slack(self._on_many[point], MARGIN).min(initial=np.inf))

        least = max([0.0, *(np.nextafter(safety(point), np.inf) for point in refused)])
        for attempt in range(_MOST_FINALISTS + 1):
            passing = [point for point in self._on_many if safety(point) >= least]
            best = max(passing, key=lambda point: self._on_many[point].objective, default=None)
            hope = next((point for point in self._ranked(self._luck + least) if point not in self._on_many), None)
            if hope is None or attempt == _MOST_FINALISTS:
                break
            if best and (
                attempt >= _MOST_FINALISTS // 2 or self._cost(hope, self._luck + least) >= -self.tried[best].objective
            ):
                break
            self._calibrate(hope)
        return best or max(
            (point for point in self._on_many if point not in refused),
            key=safety,
            default=refused[-1] if refused else self.space.start,
        )
