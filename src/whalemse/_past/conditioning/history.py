"""For each draw, the past that leads to its abundance."""

from typing import NamedTuple

import numpy as np

from whalemse._compiled import kernel, routine
from whalemse._errors import InputError
from whalemse._observations import Floats, Integers
from whalemse._past.conditioning.in_lanes import Workspace, solve_in_lanes
from whalemse._past.conditioning.problem import Parameters, Problem
from whalemse._past.conditioning.start import (
    BY_AGE,
    CAPACITY_TOO_LARGE,
    CAPACITY_TOO_SMALL,
    DERIVED,
    DRAWN,
    FEASIBLE,
    JUVENILES_OUTLIVE_ADULTS,
    NO_START,
    NO_YIELD_CURVE,
    SEARCH_SIZE,
    UNDECIDED,
    Setting,
    after_try,
    begin,
    guessed,
    settle,
    stable_start,
)
from whalemse._stocks.age_structured import Biology, step

CONSTRAINTS = {
    NO_YIELD_CURVE: "no density dependence gives this MSYR and MSYL",
    JUVENILES_OUTLIVE_ADULTS: "juvenile survival would have to exceed adult survival",
    CAPACITY_TOO_SMALL: "the capacity K is too small for the abundance and the catches",
    CAPACITY_TOO_LARGE: "the lowest capacity K is too large for the abundance",
    NO_START: "no initial depletion leads to the abundance",
}
LATER_START = "Start the catches and start_year later, or set starts_at_capacity."


class Histories(NamedTuple):
    outcomes: Integers  # FEASIBLE, or the constraint that was broken
    derived: Parameters
    surveyed: Floats  # by draw and year, from the start to the first managed year
    one_plus: Floats
    numbers: Floats  # at age in the first managed year, if they were asked for


def solve(problem: Problem, parameters: Parameters, *, keep_ages: bool = False, rough: bool = False) -> Histories:
    """A rough solution is enough to weigh a draw by. What is feasible then is also feasible when solved finely."""
    stock, count = problem.stock, len(parameters["capacity"])
    setting = Setting(
        catches=problem.catches,
        reference=problem.reference.year - problem.start_year,
        msyr=float(stock.msyr),
        msyl=float(stock.msyl),
        recruitment_age=stock.recruitment_age,
        male_selectivity=float(problem.male_selectivity),
        aggregated=problem.aggregated,
        starts_at_capacity=problem.starts_at_capacity,
        tolerance=1e-4 if rough else 1e-8,
        acceptable=1e-4 if rough else 1e-2,
    )
    drawn = np.column_stack([parameters[name] for name in DRAWN])
    prior = problem.priors.capacity
    if prior and problem.starts_at_capacity:  # K is then solved for, and its prior only bounds it.
        drawn[:, DRAWN.index("capacity")] = prior.high
    outcomes, derived = np.zeros(count, dtype=np.int64), np.full((count, len(DERIVED)), np.nan)
    paths = np.zeros((count, 2, len(problem.catches) + 1))
    numbers = np.zeros((count if keep_ages else 0, 2, 2, stock.oldest_age + 1))
    # From the last age at which anything changes, ages can be lumped without any loss, which saves time.
    last_ages = np.maximum(parameters["maturity_age"], stock.recruitment_age).astype(int) + 1
    for last_age in np.unique(last_ages).tolist():
        ages = (stock.oldest_age if keep_ages else last_age) + 1
        rows = np.flatnonzero(last_ages == last_age)
        if rough and not problem.aggregated and not keep_ages:
            solve_in_lanes(setting, rows, drawn, Workspace.of(ages, len(problem.catches)), outcomes, derived, paths)
        else:
            space = np.empty((BY_AGE, ages)), np.empty(SEARCH_SIZE), np.empty((2, 2, ages))
            _solve(setting, rows, drawn, *space, outcomes, derived, paths, numbers)
    derived[outcomes != FEASIBLE] = np.nan
    outcomes[(outcomes == FEASIBLE) & (derived[:, -1] < (prior.low if prior else 0))] = CAPACITY_TOO_LARGE
    return Histories(outcomes, dict(zip(DERIVED, derived.T.copy(), strict=True)), paths[:, 0], paths[:, 1], numbers)


def of_sets(problem: Problem, sets: Parameters, *, keep_ages: bool = False) -> Histories:
    """For draws that have been found feasible."""
    histories = solve(problem, sets, keep_ages=keep_ages)
    if histories.outcomes.any():
        raise InputError(
            f"The history of {problem.stock.name} is too sensitive to its start to be solved. {LATER_START}"
        )
    return histories


@kernel
def _solve(
    setting: Setting,
    rows: Integers,
    drawn: Floats,
    by_age: Floats,
    search: Floats,
    numbers: Floats,
    outcomes: Integers,
    derived: Floats,
    paths: Floats,
    kept: Floats,
) -> None:
    for row in rows:
        outcomes[row], path = begin(setting, drawn[row], by_age, derived[row], search), paths[row]
        while outcomes[row] == UNDECIDED:
            biology, size = guessed(setting, by_age, derived[row], search)
            path[0, 0], path[1, 0], miss = size * (1 + setting.male_selectivity) / 2, size, -1.0
            if setting.aggregated or stable_start(biology, size, numbers):
                _project(setting, biology, 0, setting.reference, numbers, path)
                miss += path[0, setting.reference] / drawn[row, -1]
            outcomes[row] = after_try(setting, search, miss)
            if outcomes[row] == FEASIBLE:
                _project(setting, biology, setting.reference, len(setting.catches), numbers, path)
                settle(setting, by_age, derived[row], search)
                for index in range(numbers.size if len(kept) else 0):
                    kept[row].flat[index] = numbers.flat[index]


@routine
def _project(setting: Setting, biology: Biology, start: int, stop: int, numbers: Floats, path: Floats) -> None:
    """Carry the surveyed and the 1+ stock in `path`, and the numbers at age, from one year to a later one."""
    for year in range(start, stop):
        caught, size = setting.catches[year], path[1, year]
        if setting.aggregated:
            left = size - caught[0] - caught[1]
            growth = biology.resilience * size * (1 - (size / biology.capacity) ** biology.compensation)
            females = males = max(left + growth, 0.0) / 2 if left > 0 else 0.0
        else:
            _, females, males, _ = step(numbers, biology, caught[0], caught[1], 1.0)
        path[0, year + 1], path[1, year + 1] = females + setting.male_selectivity * males, females + males
