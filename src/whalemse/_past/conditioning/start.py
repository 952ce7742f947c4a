"""One draw's biology, and the search for the start that leads to its abundance (Annex E, Appendix 2, A.6 and A.7)."""

import math
from typing import Any, NamedTuple

from whalemse._compiled import inlined, routine
from whalemse._observations import Floats
from whalemse._stocks.age_structured import RECRUITED, UNRECRUITED, Biology
from whalemse._stocks.equilibrium import compensation, density_dependence, mature_per_calf

FEASIBLE, NO_YIELD_CURVE, JUVENILES_OUTLIVE_ADULTS, CAPACITY_TOO_SMALL, CAPACITY_TOO_LARGE, NO_START = range(6)
UNDECIDED = -1
DRAWN = ("adult_survival", "maturity_age", "transition_age", "max_pregnancy_rate", "capacity", "abundance")
DERIVED = ("juvenile_survival", "fecundity", "resilience", "compensation", "initial_depletion", "capacity")
BY_AGE = 4  # rows of working space
# The state of a search. A guess is the log of the initial stock over the drawn K.
GUESS, _LOW, _HIGH, _HIGH_KNOWN, _PREVIOUS, _PREVIOUS_MISS, _TRIES = range(7)
SEARCH_SIZE = 7
_LOWEST_LOG_DEPLETION, _MOST_TRIES = -16.0, 200


class Setting(NamedTuple):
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


@routine
def begin(setting: Setting, drawn: Floats, by_age: Floats, derived: Floats, search: Floats) -> int:
    """Work out a draw's biology, and make the first guess. The outcome is undecided if the biology is possible."""
    survival, maturity, recruiting, one_plus = by_age[0], by_age[1], by_age[2], by_age[3]
    adult, maturity_age, transition_age, max_pregnancy_rate, capacity, abundance = drawn
    for age in range(len(survival)):
        survival[age], maturity[age], one_plus[age] = adult, age >= maturity_age, age >= 1
        recruiting[age] = age >= setting.recruitment_age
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
        return NO_YIELD_CURVE if math.isnan(z) else JUVENILES_OUTLIVE_ADULTS
    derived[0], derived[1], derived[2], derived[3], derived[5] = juvenile, fecundity, resilience, z, capacity
    search[GUESS] = _first_guess(setting, z, capacity, abundance)
    search[_LOW], search[_HIGH], search[_HIGH_KNOWN], search[_TRIES] = _LOWEST_LOG_DEPLETION, 0.0, 0.0, 0.0
    search[_PREVIOUS] = search[_PREVIOUS_MISS] = math.nan
    return UNDECIDED


@routine
def after_try(setting: Setting, search: Floats, miss: float) -> int:
    """The outcome; or else make the next guess, by secants that are kept within a bracket."""
    guess = search[GUESS]
    if abs(miss) < setting.tolerance:
        return FEASIBLE
    if miss > 0:
        search[_HIGH], search[_HIGH_KNOWN] = guess, 1.0
    elif guess == 0:
        return FEASIBLE if -miss < setting.acceptable else CAPACITY_TOO_SMALL
    else:
        search[_LOW] = guess
    low, high, previous = search[_LOW], search[_HIGH], search[_PREVIOUS]
    if high - low < 1e-14:
        return FEASIBLE if abs(miss) < setting.acceptable else NO_START
    slope = (miss - search[_PREVIOUS_MISS]) / (guess - previous) if previous == previous else 1 + miss
    search[_PREVIOUS], search[_PREVIOUS_MISS], search[GUESS] = guess, miss, guess - miss / slope
    if not low < search[GUESS] < high:
        search[GUESS] = (low + high) / 2 if search[_HIGH_KNOWN] else 0.0
    search[_TRIES] += 1
    return UNDECIDED if search[_TRIES] < _MOST_TRIES else NO_START


@inlined
def guessed(setting: Setting, by_age: Floats, derived: Floats, search: Floats) -> tuple[Biology, float]:
    """The biology and the initial 1+ stock. A stock that starts at K has its initial size for its K."""
    size = math.exp(search[GUESS]) * derived[5]
    capacity = size if setting.starts_at_capacity else derived[5]
    return Biology(by_age[0], by_age[1], by_age[2], derived[1], derived[2], derived[3], capacity, 0.0, 0), size


@inlined
def settle(setting: Setting, by_age: Floats, derived: Floats, search: Floats) -> None:
    """Note the initial depletion and the K of a search that has succeeded."""
    biology, size = guessed(setting, by_age, derived, search)
    derived[4], derived[5] = size / biology.capacity, biology.capacity


@inlined
def _first_guess(setting: Setting, z: float, capacity: float, abundance: float) -> float:
    """From a rough aggregated stock, run backwards."""
    depletion, growth = abundance / (capacity * (1 + setting.male_selectivity) / 2), setting.msyr * (1 + 1 / z)
    for year in range(setting.reference - 1, -1, -1):
        if depletion >= 1 or setting.starts_at_capacity:
            break
        depletion += (setting.catches[year, 0] + setting.catches[year, 1]) / capacity
        depletion /= 1 + growth * (1 - depletion * depletion)
    return max(min(math.log(depletion), 0.0), _LOWEST_LOG_DEPLETION + 1)


@inlined
def stable_start(biology: Biology, one_plus: float, numbers: Floats) -> bool:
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
