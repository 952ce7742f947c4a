"""The search for the best procedure that keeps to the requirements, and for the whole trade-off.

All candidates share a few replicates, and more in the trials that bind. Their luck shifts a level by about as much
for all similar candidates, so now and then the best one is run on many, and the difference is allowed for. The winner
must pass on the many with a margin, and then again on random numbers that played no part in its choice.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from whalemse._design import proposals
from whalemse._design.goals import Check
from whalemse._design.judging import Sample, Score
from whalemse._design.space import Point, Space
from whalemse._errors import InputError
from whalemse._observations import Floats
from whalemse._statistics.verdicts import FAILS, MEETS, UNCLEAR

MARGIN = 1.5  # standard errors
# Shares of the candidates: spread evenly, then in rounds on a surface, then evolved.
_SPREAD, _ROUNDS, _EVOLVED = 0.2, (0.2, 0.2, 0.2), 0.2
_PILOTS, _POPULATION = 12, 10
_NEARLY_WORST = 0.05  # of a bound
_EFFORT_WHERE_IT_BINDS = 2  # times that on all trials together
_MOST_WHERE_IT_BINDS = 4  # times the many replicates
_MOST_FINALISTS = 8
_MARGINS = MARGIN, MARGIN, MARGIN, 4 * MARGIN  # by check. After three near misses, it must be much safer.
_FRONT_POINTS, _FRONT_LEVELS = 10, 7
_HAIR = 1e-9  # of a bound, so that rounding decides nothing


class Sizes(NamedTuple):
    candidates: int
    few: int  # replicates
    many: int

    @property
    def most(self) -> int:
        """Replicates of any one trial."""
        return _MOST_WHERE_IT_BINDS * self.many

    def work(self, front: bool) -> int:
        """About how many replicates of each trial a search takes."""
        searched = (1 + front / 2) * self.candidates * self.few * (1 + _EFFORT_WHERE_IT_BINDS / 2)
        return round(searched) + (len(_ROUNDS) + 4 + (_FRONT_POINTS + 6) * front) * self.many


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
    trials: int
    seed: int
    tried: dict[Point, Score] = field(default_factory=dict)  # on the few replicates

    def __post_init__(self) -> None:
        rules = [check.requirement for check in self.checks]
        self._signs, self._bounds = np.array([(own.sign, own.bound) for own in rules]).reshape(-1, 2).T
        self._scales = np.where(self._bounds == 0, 1.0, abs(self._bounds))
        self._hairs = np.array([_HAIR if own.relation in "<>" else -_HAIR for own in rules])
        self._random, self._shared = np.random.default_rng(self.seed), Sample(self._seed(0), self.sizes.few, False)
        self._on_many: dict[Point, Score] = {}
        self._luck = np.zeros(len(rules))  # what the slack on few replicates must be, to pass on many with a margin

    def slack(self, score: Score, margin: float = 0.0) -> Floats:
        """By check, as a share of its bound. It is below 0 where a requirement is missed."""
        return np.asarray(self._room(score, margin).min(axis=0))

    def findings(self, score: Score) -> list[str]:
        """By check."""
        return [MEETS if all(ends) else UNCLEAR if any(ends) else FAILS for ends in (self._room(score, 0.0) >= 0).T]

    def _room(self, score: Score, margin: float) -> Floats:
        """At each end of the levels' intervals."""
        room = self._signs * (score.ends.T - self._bounds) - margin * score.errors
        return np.asarray(room / self._scales - self._hairs)

    def passes(self, score: Score, margin: float = 0.0) -> bool:
        return bool((self.slack(score, margin) >= 0).all())

    def best(self) -> Found:
        """Or, if none passes, the one that comes nearest."""
        size = self.sizes.candidates
        evenly = proposals.spread(max(round(_SPREAD * size), _PILOTS), len(self.space.names), self._random)
        first = [self.space.start, *map(self.space.at, evenly)]
        self._focus(first[:_PILOTS])
        self._score(first)
        for share in _ROUNDS:
            self._calibrate(self._ranked(self._luck)[0])
            self._follow_the_surface(self._luck, share * size)
        self._calibrate(self._ranked(self._luck)[0])
        self._evolve(_EVOLVED * size)
        refused: list[Point] = []
        for check, margin in enumerate(_MARGINS):
            point, sample = self._finalist(refused, margin), self._large(2 + check)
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
            self._follow_the_surface(np.where(first, level, self._luck), self.sizes.candidates / 2 / _FRONT_LEVELS)
        slacks, points = zip(*unbeaten(), strict=True)
        # Evenly along the curve, in units of its own width and height.
        curve = np.array([slacks, [self.tried[point].objective for point in points]])
        steps = np.hypot(*np.diff(curve / np.maximum(np.ptp(curve, axis=1, keepdims=True), 1e-300), prepend=np.nan))
        along = np.cumsum(np.nan_to_num(steps))
        nearest = abs(along[:, None] - np.linspace(0, along[-1], _FRONT_POINTS)).argmin(axis=0)
        return [points[index] for index in np.unique(nearest)]

    def _seed(self, number: int) -> int:
        """None is a seed that a user would give."""
        return 10**9 + 100 * self.seed + number

    def _large(self, number: int) -> Sample:
        binding = self._shared.binding
        times = min(self.trials // max(len(binding), 1), _MOST_WHERE_IT_BINDS)
        return Sample(self._seed(number), self.sizes.many, True, binding, times * self.sizes.many)

    def _focus(self, pilots: Sequence[Point]) -> None:
        """Give more replicates to the trials that are worst, or nearly so, for the pilots nearest to the limit."""
        if not self.checks:
            return
        slacks = np.array([self.slack(score) for score in self.judge(self._shared, list(dict.fromkeys(pilots)))])
        nearest = slacks[np.argsort(abs(slacks.min(axis=1)), kind="stable")[:3]]
        binding = (nearest <= nearest.min(axis=1, keepdims=True) + _NEARLY_WORST).any(axis=0)
        trials = sorted({check.trial for check, binds in zip(self.checks, binding, strict=True) if binds})
        more = min(self.sizes.many // 2, self.sizes.few * _EFFORT_WHERE_IT_BINDS * self.trials // len(trials))
        self._shared = self._shared._replace(binding=tuple(trials), in_binding=more)

    def _score(self, points: Sequence[Point]) -> None:
        new = [point for point in dict.fromkeys(points) if point not in self.tried]
        self.tried |= dict(zip(new, self.judge(self._shared, new), strict=True))
        if (lowest := min((self.tried[point].objective for point in new), default=0)) <= -proposals.INFEASIBLE:
            # It would rank below the candidates that miss a requirement.
            raise InputError(f"--maximise: the sum is as low as {lowest:.3g}, too far from 0. Use smaller factors.")

    def _results(self, points: Iterable[Point], needed: Floats) -> tuple[Floats, Floats]:
        scores = [self.tried[point] for point in points]
        slacks = np.array([(self.slack(score) - needed).clip(max=1e3) for score in scores])
        return np.array([score.objective for score in scores]), slacks

    def _costs(self, points: Iterable[Point], needed: Floats) -> Floats:
        return proposals.costs(*self._results(points, needed))

    def _ranked(self, needed: Floats) -> list[Point]:
        points = list(self.tried)
        return [points[index] for index in np.argsort(self._costs(points, needed), kind="stable")]

    def _follow_the_surface(self, needed: Floats, candidates: float) -> None:
        for _ in range(max(round(candidates / len(proposals.DISTANCES)), 1)):
            places = self.space.places(list(self.tried))
            found = proposals.by_surface(places, *self._results(self.tried, needed), self._random)
            self._score([self.space.at(place) for place in found])

    def _evolve(self, candidates: float) -> None:
        def costs(places: Floats) -> Floats:
            self._score(points := [self.space.at(place) for place in places])
            return self._costs(points, self._luck)

        best = np.resize(
            self.space.places(self._ranked(self._luck)[:_POPULATION]), (_POPULATION, len(self.space.names))
        )
        proposals.evolve(costs, best, max(round(candidates / _POPULATION), 1), self._random)

    def _calibrate(self, point: Point) -> None:
        (self._on_many[point],) = self.judge(self._large(1), [point])
        self._luck = self.slack(self.tried[point]) - self.slack(self._on_many[point], MARGIN)

    def _finalist(self, refused: Sequence[Point], margin: float) -> Point:
        """After one that failed its check, only those count that are safer."""

        def safety(point: Point) -> float:
            return float(self.slack(self._on_many[point], MARGIN).min(initial=np.inf))

        least = max([0.0, *(np.nextafter(safety(point), np.inf) for point in refused)])
        if refused:
            least += (margin - MARGIN) * float((self._on_many[refused[-1]].errors / self._scales).max(initial=0))
        for attempt in range(_MOST_FINALISTS + 1):
            passing = [point for point in self._on_many if safety(point) >= least]
            best = max(passing, key=lambda point: self._on_many[point].objective, default=None)
            hope = next((point for point in self._ranked(self._luck + least) if point not in self._on_many), None)
            if hope is None or attempt == _MOST_FINALISTS:
                break
            if best and (
                attempt >= _MOST_FINALISTS // 2
                or self._costs([hope], self._luck + least)[0] >= -self.tried[best].objective
            ):
                break
            self._calibrate(hope)
        return best or max(
            (point for point in self._on_many if point not in refused),
            key=safety,
            default=refused[-1] if refused else self.space.start,
        )
