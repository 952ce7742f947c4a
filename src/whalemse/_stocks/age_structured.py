"""The age-structured model, with one sex or two (IWC 2013, Annex E, Appendix 2, section A)."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from whalemse._compiled import inlined, kernel, vectorised
from whalemse._observations import Floats
from whalemse._stocks.density import compiled_room, compiled_tent_room
from whalemse._stocks.population import ByAge, Environment, unchanged

# Numbers are indexed by sex (females first), by these two, and by age. The last age is a plus group.
RECRUITED, UNRECRUITED = 0, 1
# Sizes are the 1+ stock of each sex, then the mature animals of the first sex.
FEMALES, MALES, MATURE = 0, 1, 2
# What density dependence can act on.
COMPONENTS = {"one_plus": 0, "mature": 1, "mature_females": 2}
_ONE_PLUS, _ALL_MATURE, _ = COMPONENTS.values()


class Biology(NamedTuple):
    """One replicate's values, or an array of them for a batch."""

    survival: Any  # by age
    maturity: Any  # the share mature, by age
    recruiting: Any  # δ: the share of the unrecruited that recruit on reaching each age (A4.2)
    fecundity: Any  # calves per mature animal of the first sex, at K
    resilience: Any  # A
    compensation: Any  # z
    capacity: Any  # K of the component that density dependence acts on
    tent_level: Any  # MSYL of a tent-shaped yield curve; 0 for Pella–Tomlinson
    component: int = _ONE_PLUS  # that density dependence acts on


class AgeStructured:
    def __init__(self, numbers: Floats, biology: Callable[[int], Biology], environment: Environment) -> None:
        """`biology(year)` gives the survival through that year and the births at its end."""
        self.biology, self._environment = biology, environment
        self._sizes, self._forcing = np.zeros((3, len(numbers))), np.ones((5, len(numbers)))
        self.restock(numbers)

    def restock(self, numbers: Floats) -> None:
        self.numbers = numbers = numbers.copy()
        self._sizes[: numbers.shape[1]] = numbers[..., 1:].sum(axis=(2, 3)).T
        self._sizes[MATURE] = (numbers[:, 0] * self.biology(0).maturity[:, None]).sum(axis=(1, 2))

    @property
    def one_plus(self) -> Floats:
        return np.asarray(self._sizes[FEMALES] + self._sizes[MALES])

    @property
    def mature(self) -> Floats:
        return np.array(self._sizes[MATURE])

    def surveyed(self, male_selectivity: float) -> Floats:
        if self.numbers.shape[1] == 1:
            return np.asarray((1 + male_selectivity) / 2 * self._sizes[FEMALES])
        return np.asarray(self._sizes[FEMALES] + male_selectivity * self._sizes[MALES])

    def selected(self) -> tuple[Floats, Floats]:
        recruited = np.empty((self.numbers.shape[1], len(self.numbers)))
        _count_recruited(self.numbers, recruited)
        return (recruited[0], recruited[1]) if len(recruited) == 2 else (recruited[0] / 2,) * 2

    def by_age(self) -> ByAge:
        sexes, numbers = self.numbers.shape[1], self.numbers.sum(axis=2)
        selectivity = self.numbers[:, :, RECRUITED] / np.maximum(numbers, 1e-300)
        both = [0, sexes - 1]
        return ByAge(numbers[:, both] * sexes / 2, selectivity[:, both], self.biology(0).survival)

    def advance(self, year: int, females: Floats, males: Floats) -> Floats:
        forcing, environment = self._forcing, self._environment
        forcing[0], forcing[1], forcing[2] = females, males, environment.capacity(year + 1)
        forcing[3], forcing[4] = environment.crowding(year + 1), environment.survivors(year + 1)
        taken, biology = np.empty(len(females)), self.biology(year)
        _advance(self.numbers, biology, forcing, self._sizes, taken)
        if environment.varies_births:
            calves, mothers = self.numbers[:, :, UNRECRUITED, 0], self._sizes[MATURE]
            expected = calves.sum(axis=1) / np.maximum(mothers, 1e-300)
            rate = environment.birth_rate(year + 1, expected, biology.fecundity * (1 + biology.resilience))
            calves[:] = (rate * mothers)[:, None] / calves.shape[1]
        return taken


def through_time(
    own: Biology, environment: Environment, msyr: Any, density_at: Callable[[Any], tuple[Floats, ...]]
) -> Callable[[int], Biology]:
    """A batch's biology in each year. `density_at` gives A and z for another MSYR than its own."""
    others: dict[bytes, Biology] = {}

    def at(other: Any) -> Biology:
        if (key := np.asarray(other).tobytes()) not in others:
            resilience, compensation = density_at(other)
            others[key] = own._replace(resilience=resilience, compensation=compensation)
        return others[key]

    def biology(year: int) -> Biology:
        other = environment.msyr(year + 1, msyr)
        now = own if other is msyr else at(other)
        if environment.mortality is unchanged:
            return now
        return now._replace(survival=now.survival ** np.reshape(environment.mortality(year), (-1, 1)))

    return biology


def recruiting(recruited: Floats) -> Floats:
    """δ by age, from the shares that are recruited in an unhunted stock (A4.2)."""
    before = np.concatenate([np.zeros_like(recruited[..., :1]), recruited[..., :-1]], axis=-1)
    return np.asarray(np.divide(recruited - before, 1 - before, out=np.ones_like(before), where=before < 1))


@kernel
def _advance(numbers: Floats, batch: Biology, forcing: Floats, sizes: Floats, taken: Floats) -> None:
    for row in range(len(numbers)):
        females, males, capacity, crowding, event_survival = forcing[:, row]
        after = step(numbers[row], of_row(batch, row, capacity), females, males, crowding)
        taken[row] = after[0] / (females + males) if after[0] < females + males else 1.0
        for part in range(3):
            sizes[part, row] = after[part + 1] * event_survival
        if event_survival != 1:
            flat = numbers[row].flat
            for index in range(len(flat)):
                flat[index] *= event_survival


@inlined
def of_row(batch: Biology, row: int, capacity_factor: float) -> Biology:
    return Biology(
        survival=batch.survival[row],
        maturity=batch.maturity[row],
        recruiting=batch.recruiting[row],
        fecundity=batch.fecundity[row],
        resilience=batch.resilience[row],
        compensation=batch.compensation[row],
        capacity=batch.capacity[row] * capacity_factor,
        tent_level=batch.tent_level[row],
        component=batch.component,
    )


@kernel
def _count_recruited(numbers: Floats, recruited: Floats) -> None:
    """By sex and replicate. NumPy takes five times as long over so short an axis."""
    for row in range(len(numbers)):
        for sex in range(len(recruited)):
            recruited[sex, row] = _sum(numbers[row, sex, RECRUITED, 1:])


@inlined
def step(numbers: Floats, biology: Biology, females: float, males: float, crowding: float) -> tuple[float, ...]:
    """One year of one replicate: the catch, survival and ageing, then births. Returns the catch and the new sizes."""
    sexes = len(numbers)
    removed, one_plus, mature = _age(numbers[0], biology, females if sexes == 2 else females + males)
    other_removed, other_one_plus, other_mature = _age(numbers[1], biology, males) if sexes == 2 else (0.0, 0.0, 0.0)
    if biology.component == _ONE_PLUS:
        density = (one_plus + other_one_plus) / biology.capacity
    else:
        density = (mature + other_mature if biology.component == _ALL_MATURE else mature) / biology.capacity
    if biology.tent_level > 0:
        room = compiled_tent_room(density, biology.tent_level, crowding)
    else:
        room = compiled_room(density, biology.compensation, crowding)
    calves = mature * max(biology.fecundity * (1 + biology.resilience * room), 0.0)
    for sex in range(sexes):
        numbers[sex, UNRECRUITED, 0] = calves / sexes
    return removed + other_removed, one_plus, other_one_plus, mature


@inlined
def _age(numbers: Floats, biology: Biology, catch: float) -> tuple[float, float, float]:
    """Equations A1.1 and A3.1 for one sex. Returns the catch, and the 1+ and mature numbers that are left."""
    recruited, unrecruited = numbers[RECRUITED], numbers[UNRECRUITED]
    last, escaping = len(recruited) - 1, 1.0
    if catch > 0:
        available = _sum(recruited[1:])
        catch = min(catch, available)
        escaping = 1 - catch / available if catch > 0 else 1.0
    staying = recruited[last] * escaping * biology.survival[last]
    one_plus, mature = _grow_older(recruited, unrecruited, biology, escaping)
    recruited[last] += staying
    return catch, one_plus + staying, mature + staying * biology.maturity[last]


@vectorised
def _sum(numbers: Floats) -> float:
    whales = 0.0
    for index in range(len(numbers)):
        whales += numbers[index]
    return whales


@vectorised
def _grow_older(recruited: Floats, unrecruited: Floats, biology: Biology, escaping: float) -> tuple[float, float]:
    """All but the plus group. Returns their 1+ and mature numbers."""
    one_plus = mature = 0.0
    for before in range(len(recruited) - 2, -1, -1):
        younger, age = np.uint64(before), np.uint64(before + 1)  # Numba checks a signed index, and cannot vectorise.
        young = unrecruited[younger] * biology.survival[younger]
        old = recruited[younger] * escaping * biology.survival[younger]
        recruited[age] = old + young * biology.recruiting[age]
        unrecruited[age] = young * (1 - biology.recruiting[age])
        one_plus += old + young
        mature += (old + young) * biology.maturity[age]
    return one_plus, mature
