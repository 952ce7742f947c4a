"""The best fit to the real data, and a fit to each resampling of them. Each is cached as soon as it is found."""

from dataclasses import dataclass

from whalemse._past.best_fit.problem import FitProblem, Objective
from whalemse._past.best_fit.search import Found, Space, search
from whalemse._past.cache import Entry
from whalemse._past.spreading import Spread
from whalemse._progress import progress_bar

# Names the way in which fits are found. Change it only when they change, for users' stored ones then go unused.
_METHOD = "0.3.0"


@dataclass(frozen=True)
class _Task:
    problem: FitProblem
    number: int  # of a start, or of a bootstrap replicate
    best: Found | None = None
    label: str = "the fit"


def best_and_bootstrap(
    problem: FitProblem, sets: int, trial: str, spread: Spread, progress: bool
) -> tuple[Found, list[Found]]:
    entry = Entry("fits", f"{problem.digest()} {_METHOD}")
    found = entry.read(lambda content: {name: Found(**own) for name, own in content.items()}) or {}
    starts = range(problem.fit.starts * ("best" not in found))
    missing = [number for number in range(sets) if str(number) not in found]

    def keep(name: str, fit: Found) -> None:
        found[name] = fit
        entry.write({name: own._asdict() for name, own in found.items()})

    with progress_bar(f"Fitting {trial}", len(starts) + len(missing), progress and bool(starts or missing)) as advance:
        ends = {}
        for number, end in spread([_Task(problem, number) for number in starts], _from_a_start):
            ends[number] = end
            advance(1)
        if starts:
            keep("best", min((ends[number] for number in starts), key=Found.rank))
        for position, fit in spread([_Task(problem, number, found["best"]) for number in missing], _refit):
            keep(str(missing[position]), fit)
            advance(1)
    return found["best"], [found[str(number)] for number in range(sets)]


def _from_a_start(task: _Task) -> Found:
    return search(Objective(task.problem), Space(task.problem.fit).start(task.number))


def _refit(task: _Task) -> Found:
    """From the best fit and from the trial's start, since there can be several minima. From others only if need be."""
    assert task.best is not None
    objective, space = Objective(task.problem), Space(task.problem.fit)
    objective.resample(task.number, task.best.values)
    fit = search(objective, task.best.values)
    for number in range(task.problem.fit.starts):
        if not (number and fit.converged):
            fit = min(fit, search(objective, space.start(number)), key=Found.rank)
    return fit
