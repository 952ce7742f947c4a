"""A stock that is followed from maturity, which whales reach a fixed time after birth: the RMP's first trial model."""

import math
from typing import Annotated, Any, Literal

import numpy as np

from whalemse._observations import Floats
from whalemse._settings import Section, setting
from whalemse._stocks.density import room, tent_room
from whalemse._stocks.population import ByAge, Dynamics, Environment, for_each
from whalemse._streams import Streams
from whalemse._unknowns import Limits, Number

# Numbers are by replicate, then for one sex, by these two, and by years ago.
# The young are counted as those who will live to be mature, and the newest were born last year.
_MATURE, _YOUNG = 0, 1


class Delays(Section):
    maturity_age: Annotated[Number, Limits(ge=0, le=200, whole=True)] = setting(
        7, "The age at which whales start to breed and to be hunted, in years. An unknown is rounded down"
    )
    density_lag: int = setting(0, "The delay with which births follow the size of the stock, in years", ge=0, le=200)
    yield_curve: Literal["pella-tomlinson", "capped", "tent"] = setting(
        "pella-tomlinson",
        'The shape of the sustainable yield against the size of the stock: "pella-tomlinson" is a smooth dome, '
        '"tent" has a sharp peak, and with "capped" the birth rate stops rising below msyl',
    )


class DelayDynamics(Dynamics):
    """Its K is in mature whales."""

    mature_per_unit = 1.0

    def __init__(self, delays: Delays, msyr: Any, msyl: Any, compensation: Any, mortality: Any) -> None:
        self.delays, self.msyr, self.msyl, self.compensation = delays, msyr, msyl, compensation
        self.survival, self.maturity_age = np.exp(-mortality), np.floor(delays.maturity_age).astype(int)
        span = max(self.maturity_age.max(), delays.density_lag + 1)
        young = (1 - np.expand_dims(self.survival, -1)) * self.growing(span)
        self._pristine = _stacked(np.ones(span), young)
        self.one_plus_per_unit = (self._pristine * self.alive(span)).sum(axis=(-3, -2, -1))

    def growing(self, span: int) -> Any:
        """By years ago: whether those who were born then are still young."""
        return np.arange(span) < np.expand_dims(self.maturity_age, -1)

    def alive(self, span: int) -> Floats:
        """How many whales each of its numbers stands for now."""
        years_ago = np.arange(span)
        years_to_go = np.expand_dims(self.maturity_age, -1) - years_ago
        return _stacked(years_ago == 0, self.growing(span) * np.expand_dims(self.survival, -1) ** -years_to_go)

    def unhunted(self, capacities: Floats) -> Floats:
        return np.asarray(capacities[:, None, None, None] * self._pristine)

    def population(
        self, numbers: Floats, capacities: Floats, environment: Environment, streams: Streams
    ) -> "DelayDifference":
        return DelayDifference(numbers, capacities, self, environment)

    def surplus(self, density: Floats, crowding: Any = 1.0) -> Floats:
        """The share of the mature stock that can be taken each year, over MSYR."""
        if self.delays.yield_curve == "tent":
            return np.asarray(tent_room(density, self.msyl, crowding))
        if self.delays.yield_curve == "capped":
            density = np.maximum(density, self.msyl)
        return np.asarray((1 + 1 / self.compensation) * room(density, self.compensation, crowding))


def _stacked(mature: Any, young: Floats) -> Floats:
    """In the shape of the numbers."""
    return np.stack(np.broadcast_arrays(mature, young), axis=-2)[..., None, :, :]


class DelayDifference:
    def __init__(self, numbers: Floats, capacities: Floats, dynamics: DelayDynamics, environment: Environment) -> None:
        self._capacities, self._dynamics, self._environment = capacities, dynamics, environment
        self._alive, self._growing = dynamics.alive(numbers.shape[-1]), dynamics.growing(numbers.shape[-1])
        relieved = dynamics.survival * math.exp(environment.mortality_relief)
        self._survival = np.minimum(relieved * environment.survival_factor, 1.0)
        self.restock(numbers)

    def restock(self, numbers: Floats) -> None:
        self.numbers = numbers.copy()

    @property
    def one_plus(self) -> Floats:
        return np.asarray((self.numbers * self._alive).reshape(len(self.numbers), -1).sum(axis=1))

    @property
    def mature(self) -> Floats:
        return self.numbers[:, 0, _MATURE, 0].copy()

    def surveyed(self, male_selectivity: float) -> Floats:
        return (1 + male_selectivity) / 2 * self.one_plus

    def selected(self) -> tuple[Floats, Floats]:
        half = self.mature / 2
        return half, half

    def by_age(self) -> ByAge:
        count, span = len(self.numbers), self.numbers.shape[-1]
        numbers = np.zeros((count, span + 2))
        numbers[:, 1:-1], numbers[:, -1] = (self.numbers * self._alive)[:, 0, _YOUNG], self.mature
        hunted = np.arange(span + 2) > np.reshape(self._dynamics.maturity_age, (-1, 1, 1))
        survival = np.reshape(self._dynamics.survival, (-1, 1)) * np.ones(span + 2)
        return ByAge(np.stack([numbers / 2] * 2, axis=1), hunted * np.ones((count, 2, 1)), survival)

    def advance(self, year: int, females: Floats, males: Floats) -> Floats:
        dynamics, environment, mature, wanted = self._dynamics, self._environment, self.mature, females + males
        sizes, young = self.numbers[:, 0, _MATURE], self.numbers[:, 0, _YOUNG]
        age, lag, survival = dynamics.maturity_age, dynamics.delays.density_lag, dynamics.survival
        density = sizes[:, lag] / (self._capacities * environment.capacity(year - lag))
        msyr = for_each(environment.msyr(year, dynamics.msyr), mature)
        rate = 1 - survival + survival * msyr * dynamics.surplus(density, environment.crowding(year + 1))
        if environment.varies_births:
            highest = 1 - survival + survival * msyr * dynamics.surplus(np.zeros(len(mature)))
            rate = environment.birth_rate(year + 1, rate, highest)
        growing = np.column_stack([mature * np.maximum(rate, 0.0), young])
        maturing = growing[np.arange(len(mature)), age]
        # The young are counted net of their usual mortality, so only what departs from it applies to them.
        spared = environment.survivors(year + 1) * self._survival ** environment.mortality(year) / survival
        sizes[:, 1:] = sizes[:, :-1]
        sizes[:, 0] = (survival * np.maximum(mature - wanted, 0.0) + maturing) * spared
        young[:] = (growing[:, :-1].T * spared).T * self._growing
        return np.asarray(np.divide(mature, wanted, out=np.ones(len(wanted)), where=wanted > mature))
