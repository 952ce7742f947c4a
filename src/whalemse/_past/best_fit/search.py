"""The least objective within the bounds and constraints, by sequential quadratic programming (Kraft 1988)."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from whalemse._observations import Floats
from whalemse._past.best_fit.problem import Objective, Score
from whalemse._past.fit_settings import Fit
from whalemse._streams import Streams

_STEP = 1e-7  # of the differences that give the gradient
_MARGIN = 1e-6  # inside each constraint, at whose edge the objective has a kink
_SETTLED = 1e-4  # A search has converged when one more, from its end, gains less than this.
_MOST_SEARCHES, _MOST_ITERATIONS = 6, 400
_CONVERGED, _NO_WAY_DOWN = 0, 8  # SLSQP's ways of stopping


class Found(NamedTuple):
    values: dict[str, float]
    objective: float
    allowed: bool  # whether it meets the constraints
    converged: bool

    def rank(self) -> tuple[bool, float]:
        """Lower is better. Of two at the same minimum, the one that is known to be there wins."""
        return not self.allowed, self.objective - 10 * _SETTLED * self.converged


class Space:
    """The unknowns that are free, as logs where they are above 0, and else as shares of their range."""

    def __init__(self, fit: Fit) -> None:
        self._fit = fit
        self.names = sorted(name for name, own in fit.unknowns.items() if own.low < own.high)
        self._low, self._high = (
            np.array([getattr(fit.unknowns[name], end) for name in self.names]) for end in ("low", "high")
        )
        self._logged = self._low > 0
        self.bottom, self.top = self._point(self._low), self._point(self._high)

    def point(self, values: Mapping[str, float]) -> Floats:
        return self._point(np.array([values[name] for name in self.names]))

    def values(self, points: Floats) -> dict[str, Floats]:
        """Of all the unknowns, for each row of points."""
        numbers = np.where(self._logged, np.exp(points), points * self._high).clip(self._low, self._high)
        free = dict(zip(self.names, numbers.T, strict=True))
        return {name: free.get(name, np.full(len(points), own.low)) for name, own in self._fit.unknowns.items()}

    def start(self, number: int) -> dict[str, float]:
        """The first is the trial's own. The others lie up to halfway from it to the bounds."""
        given = {name: own.start for name, own in self._fit.unknowns.items() if own.start is not None}
        point = self.point({name: given.get(name, np.nan) for name in self.names})
        point = np.where(np.isnan(point), (self.bottom + self.top) / 2, point)
        if number:
            draws = Streams(self._fit.seed, "starts", range(len(point))).uniform("start", number)
            point = (point + self.bottom + draws * (self.top - self.bottom)) / 2
        return {name: float(own[0]) for name, own in self.values(point[None]).items()}

    def _point(self, numbers: Floats) -> Floats:
        return np.where(self._logged, np.log(np.where(self._logged, numbers, 1.0)), numbers / self._high)


class _Surface:
    """The objective and the constraints at the latest point, and their slopes there."""

    def __init__(self, objective: Objective, space: Space) -> None:
        self._objective, self._space, self._key = objective, space, b""

    def at(self, point: Floats) -> tuple[Score, Floats, Floats]:
        if point.tobytes() != self._key:
            steps = np.where(point + _STEP > self._space.top, -_STEP, _STEP)
            scores = self._objective(self._space.values(np.vstack([point, point + np.diag(steps)])))
            slopes = [(own[..., 1:] - own[..., :1]) / steps for own in (scores.misfit, scores.slack)]
            self._key, self._found = point.tobytes(), (Score(*(own[..., 0] for own in scores)), slopes[0], slopes[1])
        return self._found


def search(objective: Objective, start: Mapping[str, float]) -> Found:
    space = Space(objective.problem.fit)
    surface = _Surface(objective, space)
    point, settled = _with_room_for_the_catches(surface, space, objective, space.point(start)), not space.names
    constraints = {"type": "ineq", "fun": lambda x: surface.at(x)[0].slack - _MARGIN, "jac": lambda x: surface.at(x)[2]}
    best = surface.at(point)[0]
    for attempt in range(_MOST_SEARCHES if space.names else 0):
        result = minimize(
            lambda x: float(surface.at(x)[0].misfit),
            point,
            jac=lambda x: surface.at(x)[1],
            method="SLSQP",
            bounds=list(zip(space.bottom, space.top, strict=True)),
            constraints=constraints,
            options={"ftol": 1e-8, "maxiter": _MOST_ITERATIONS},
        )
        score = surface.at(end := result.x.clip(space.bottom, space.top))[0]
        gain = float(best.objective - score.objective)
        settled = attempt > 0 and abs(gain) < _SETTLED and result.status in (_CONVERGED, _NO_WAY_DOWN)
        if (_allowed(score), gain) > (_allowed(best), 0):
            point, best = end, score
        if settled:
            break
    values = {name: float(own[0]) for name, own in space.values(point[None]).items()}
    return Found(values, float(best.objective), _allowed(best), bool(settled and _allowed(best)))


def _allowed(score: Score) -> bool:
    return bool(score.slack.min() >= 0)


def _with_room_for_the_catches(surface: _Surface, space: Space, objective: Objective, point: Floats) -> Floats:
    """A stock that the catches wipe out has no slope to follow, so the Ks are raised until none is."""
    capacities = np.isin(space.names, list(objective.problem.capacities.values()))
    while not _allowed(surface.at(point)[0]) and (point < space.top)[capacities].any():
        point = np.minimum(point + 0.2 * capacities, space.top)
    return point
