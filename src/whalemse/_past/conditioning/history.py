"""For each draw, its biology and the past that leads to its abundance (Annex E, Appendix 2, A.6 and A.7)."""

import math
from typing import Any, NamedTuple

import numpy as np

from whalemse._compiled import inlined, kernel, routine
from whalemse._errors import InputError
from whalemse._observations import Floats, Integers
from whalemse._past.conditioning.problem import Parameters, Problem
from whalemse._stocks.age_structured import RECRUITED, UNRECRUITED, Biology, step
from whalemse._stocks.equilibrium import compensation, density_dependence, mature_per_calf

FEASIBLE, NO_YIELD_CURVE, JUVENILES_OUTLIVE_ADULTS, CAPACITY_TOO_SMALL, CAPACITY_TOO_LARGE, NO_START = range(6)
CONSTRAINTS = {
    NO_YIELD_CURVE: "no density dependence gives this MSYR and MSYL",
    JUVENILES_OUTLIVE_ADULTS: "juvenile survival would have to exceed adult survival",
    CAPACITY_TOO_SMALL: "the capacity K is too small for the abundance and the catches",
    CAPACITY_TOO_LARGE: "the lowest capacity K is too large for the abundance",
    NO_START: "no initial depletion leads to the abundance",
}
LATER_START = "Start the catches and start_year later, or set starts_at_capacity."
_DRAWN = ("adult_survival", "maturity_age", "transition_age", "max_pregnancy_rate", "capacity", "abundance")
_DERIVED = ("juvenile_survival", "fecundity", "resilience", "compensation", "initial_depletion", "capacity")
_LOWEST_LOG_DEPLETION = -16.0


class _Setting(NamedTuple):
    catches: Any
    reference: int  # years from the start
    msyr: float
    msyl: float
    recruitment_age: int
    male_selectivity: float
    aggregated: bool
    starts_at_capacity: bool
    tolerance: float  # of the abundance, as a share
    acceptable: float  # where rounding keeps the tolerance out of reach


class Histories(NamedTuple):
    outcomes: Integers  # FEASIBLE, or the constraint that was broken
    derived: Parameters
    surveyed: Floats  # by draw and year, from the start to the first managed year
    one_plus: Floats
    numbers: Floats  # at age in the first managed year, if they were asked for


def solve(problem: Problem, parameters: Parameters, *, keep_ages: bool = False, rough: bool = False) -> Histories:
    """A rough solution is enough to weigh a draw by. What is feasible then is also feasible when solved finely."""
    stock, count = problem.stock, len(parameters["capacity"])
    setting = _Setting(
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
    drawn = np.column_stack([parameters[name] for name in _DRAWN])
    prior = problem.priors.capacity
    if prior and problem.starts_at_capacity:  # K is then solved for, and its prior only bounds it.
        drawn[:, _DRAWN.index("capacity")] = prior.high
    outcomes, derived = np.zeros(count, dtype=np.int64), np.full((count, len(_DERIVED)), np.nan)
    paths = np.zeros((count, 2, len(problem.catches) + 1))
    numbers = np.zeros((count if keep_ages else 0, 2, 2, stock.oldest_age + 1))
    # From the last age at which anything changes, ages can be lumped without any loss, which saves time.
    last_ages = np.maximum(parameters["maturity_age"], stock.recruitment_age).astype(int) + 1
    for last_age in np.unique(last_ages).tolist():
        ages = (stock.oldest_age if keep_ages else last_age) + 1
        rows = np.flatnonzero(last_ages == last_age)
        _solve(setting, rows, drawn, np.empty((5, ages)), np.empty((2, 2, ages)), outcomes, derived, paths, numbers)
    outcomes[(outcomes == FEASIBLE) & (derived[:, -1] < (prior.low if prior else 0))] = CAPACITY_TOO_LARGE
    return Histories(outcomes, dict(zip(_DERIVED, derived.T.copy(), strict=True)), paths[:, 0], paths[:, 1], numbers)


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
    setting: _Setting,
    rows: Integers,
    drawn: Floats,
    by_age: Floats,
    numbers: Floats,
    outcomes: Integers,
    derived: Floats,
    paths: Floats,
    kept: Floats,
) -> None:
    survival, maturity, recruiting, hunted, one_plus = by_age[0], by_age[1], by_age[2], by_age[3], by_age[4]
    for row in rows:
        adult, maturity_age, transition_age, max_pregnancy_rate, capacity, abundance = drawn[row]
        for age in range(len(survival)):
            survival[age], maturity[age], one_plus[age] = adult, age >= maturity_age, age >= 1
            recruiting[age] = hunted[age] = age >= setting.recruitment_age
        juvenile = fecundity = math.nan
        if setting.aggregated:
            z = compensation(1.0, setting.msyl)
            resilience = setting.msyr * (1 + 1 / z)  # here the intrinsic rate of growth
        else:
            resilience, z, _ = density_dependence(survival, maturity, one_plus, setting.msyr, setting.msyl)
            fecundity = max_pregnancy_rate / (1 + resilience)
            # Each calf must leave 2 / b_K mature animals, half of them female.
            shortfall = 2 / fecundity / mature_per_calf(survival, maturity, one_plus, 0.0)[0]
            juvenile = adult * shortfall ** (1 / (transition_age + 1))
            for age in range(int(transition_age) + 1):
                survival[age] = juvenile
        if math.isnan(z) or juvenile > adult:
            outcomes[row] = NO_YIELD_CURVE if math.isnan(z) else JUVENILES_OUTLIVE_ADULTS
            continue
        biology = Biology(survival, maturity, recruiting, fecundity, resilience, z, capacity, 0.0, 0)
        outcomes[row], log_size = _find_start(setting, biology, abundance, numbers, paths[row])
        if outcomes[row] == FEASIBLE:
            biology = _started_at(setting, biology, log_size)
            _project(setting, biology, setting.reference, len(setting.catches), numbers, paths[row])
            depletion = paths[row, 1, 0] / biology.capacity
            for column, value in enumerate((juvenile, fecundity, resilience, z, depletion, biology.capacity)):
                derived[row, column] = value
            for index in range(numbers.size if len(kept) else 0):
                kept[row].flat[index] = numbers.flat[index]


@inlined
def _find_start(
    setting: _Setting, biology: Biology, abundance: float, numbers: Floats, path: Floats
) -> tuple[int, float]:
    """The outcome, and the log of the initial stock over the drawn K: by secants, kept within a bracket."""
    low, high, high_known = _LOWEST_LOG_DEPLETION, 0.0, False
    guess, previous, previous_miss = _first_guess(setting, biology, abundance), math.nan, math.nan
    for _ in range(200):
        miss = -1.0
        size = path[1, 0] = math.exp(guess) * biology.capacity
        path[0, 0] = size * (1 + setting.male_selectivity) / 2
        tried = _started_at(setting, biology, guess)
        if setting.aggregated or _stable_start(tried, size, numbers):
            _project(setting, tried, 0, setting.reference, numbers, path)
            miss += path[0, setting.reference] / abundance
        if abs(miss) < setting.tolerance:
            return FEASIBLE, guess
        if miss > 0:
            high, high_known = guess, True
        elif guess == 0:
            return FEASIBLE if -miss < setting.acceptable else CAPACITY_TOO_SMALL, guess
        else:
            low = guess
        if high - low < 1e-14:
            return FEASIBLE if abs(miss) < setting.acceptable else NO_START, guess
        slope = (miss - previous_miss) / (guess - previous) if previous == previous else 1 + miss
        previous, previous_miss, guess = guess, miss, guess - miss / slope
        if not low < guess < high:
            guess = (low + high) / 2 if high_known else 0.0
    return NO_START, guess


@inlined
def _started_at(setting: _Setting, drawn: Biology, log_size: float) -> Biology:
    """A stock that starts at K has its initial size for its K."""
    capacity = drawn.capacity * (math.exp(log_size) if setting.starts_at_capacity else 1.0)
    density = drawn.fecundity, drawn.resilience, drawn.compensation, capacity
    return Biology(drawn.survival, drawn.maturity, drawn.recruiting, *density, 0.0, 0)


@inlined
def _first_guess(setting: _Setting, biology: Biology, abundance: float) -> float:
    """From a rough aggregated stock, run backwards."""
    depletion = abundance / (biology.capacity * (1 + setting.male_selectivity) / 2)
    growth = setting.msyr * (1 + 1 / biology.compensation)
    for year in range(setting.reference - 1, -1, -1):
        if depletion >= 1 or setting.starts_at_capacity:
            break
        depletion += (setting.catches[year, 0] + setting.catches[year, 1]) / biology.capacity
        depletion /= 1 + growth * (1 - depletion * depletion)
    return max(min(math.log(depletion), 0.0), _LOWEST_LOG_DEPLETION + 1)


@routine
def _project(setting: _Setting, biology: Biology, start: int, stop: int, numbers: Floats, path: Floats) -> None:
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


@inlined
def _stable_start(biology: Biology, one_plus: float, numbers: Floats) -> bool:
    """The age structure of A6.3, with the γ at which births balance at this size. Says whether there is one."""
    room = 1 - (one_plus / biology.capacity) ** biology.compensation
    wanted = 2 / (biology.fecundity * (1 + biology.resilience * room))
    rate = 0.0
    for _ in range(100):
        mature, change = mature_per_calf(biology.survival, biology.maturity, biology.recruiting, rate)
        correction = math.log(mature / wanted) * mature / change
        rate -= correction
        if not (abs(correction) > 1e-14 and rate < 1):
            break
    if not rate < 1:
        return False
    number, total, last = 1.0, -1.0, len(biology.survival) - 1
    for age in range(last + 1):
        kept = biology.survival[age] * (1 - rate * biology.recruiting[age])
        numbers[0, RECRUITED, age] = number / (1 - kept) if age == last else number
        total += numbers[0, RECRUITED, age]
        number *= kept
    for age in range(last + 1):
        each_sex = numbers[0, RECRUITED, age] * one_plus / total / 2
        for sex in range(2):
            numbers[sex, RECRUITED, age] = each_sex * biology.recruiting[age]
            numbers[sex, UNRECRUITED, age] = each_sex * (1 - biology.recruiting[age])
    return True
