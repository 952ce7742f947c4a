"""A conditioned stock in year 0, with the biology of each replicate's parameter set (Annex E, Appendix 2)."""

import math
from functools import partial

import numpy as np

from whalemse._errors import InputError
from whalemse._observations import Floats
from whalemse._past.conditioning.history import of_sets
from whalemse._past.conditioning.likelihood import index_scale
from whalemse._past.conditioning.problem import ConditionedSets, Parameters, Problem
from whalemse._past.conditioning.settings import Index
from whalemse._past.origin import FIT_PERCENTILES, Balance, Origin, Start
from whalemse._stocks.age_structured import RECRUITED, UNRECRUITED, AgeStructured, Biology, through_time
from whalemse._stocks.aggregated import Aggregated
from whalemse._stocks.equilibrium import density_dependence, per_calf
from whalemse._stocks.population import HIGHEST_SURVIVAL, Environment, Population
from whalemse._streams import Streams
from whalemse._surveys.survey import Calibration


class ConditionedPast(Origin):
    def __init__(self, problem: Problem, conditioned: ConditionedSets, replicates: int, index: Index | None) -> None:
        """Future estimates are on the scale of the `index`, if there is one."""
        self._problem, self.catches, self.notes = problem, problem.catches, list(conditioned.notes)
        self._sets = sets = {name: values[:replicates] for name, values in conditioned.parameters.items()}
        histories = of_sets(problem, sets, keep_ages=not problem.aggregated)
        self._sizes = histories.one_plus
        self.surveyed = np.percentile(problem.bias * histories.surveyed, FIT_PERCENTILES, axis=0)  # with its bias
        self._numbers = histories.one_plus[:, -1].copy() if problem.aggregated else histories.numbers
        self._index_scale = index_scale(problem, sets, histories.surveyed, index) if index else None
        self.sets = len(self._sizes)

    def balance(self, kept: float) -> Balance:
        if self._problem.aggregated or kept > 1:
            return super().balance(kept)
        survival = _survival_against_events(kept, self._sets)
        return Balance(survival / self._sets["adult_survival"], survival >= HIGHEST_SURVIVAL)

    def start(self, environment: Environment, streams: Streams, *, never_hunted: bool = False) -> Start:
        rows = np.array(streams.replicates) % len(self._sizes)
        sets = {name: values[rows] for name, values in self._sets.items()}
        pristine, scale = self._pristine(sets), None if self._index_scale is None else self._index_scale[rows]
        return Start(
            population=self._population(sets, pristine if never_hunted else self._numbers[rows], environment),
            capacity=sets["capacity"],
            # At K, the mature females have just enough calves to replace the stock.
            mature_capacity=math.nan if pristine.ndim == 1 else 2 * pristine[:, 0, UNRECRUITED, 0] / sets["fecundity"],
            earlier=lambda year: self._sizes[rows, max(len(self.catches) + year, 0)],
            calibration=Calibration(self._problem.reference.cv, sets["abundance"], sets["additional_cv"], scale),
        )

    def _population(self, sets: Parameters, numbers: Floats, environment: Environment) -> Population:
        if self._problem.aggregated:
            z = float(sets["compensation"][0])
            return Aggregated(numbers, sets["resilience"], z, sets["capacity"], environment, sets["adult_survival"])
        # As in the Annex, it is the survival of adults that makes up for events.
        survival = np.minimum(sets["adult_survival"] * environment.survival_factor, 1.0)
        relieved = survival * math.exp(environment.mortality_relief)
        own = self._biology(sets, np.minimum(relieved, np.maximum(survival, HIGHEST_SURVIVAL)))
        biology = through_time(own, environment, self._problem.stock.msyr, partial(self._density, sets))
        return AgeStructured(numbers, biology, environment)

    def _biology(self, sets: Parameters, adult_survival: Floats) -> Biology:
        ages = np.arange(self._problem.stock.oldest_age + 1)
        juvenile = ages <= sets["transition_age"][:, None]
        return Biology(
            survival=np.where(juvenile, sets["juvenile_survival"][:, None], adult_survival[:, None]),
            maturity=(ages >= sets["maturity_age"][:, None]).astype(float),
            recruiting=(ages >= self._problem.stock.recruitment_age).astype(float),
            fecundity=sets["fecundity"],
            resilience=sets["resilience"],
            compensation=sets["compensation"],
            capacity=sets["capacity"],
        )

    def _density(self, sets: Parameters, msyr: float) -> tuple[Floats, ...]:
        """A and z at another MSYR."""
        biology, msyl = self._biology(sets, sets["adult_survival"]), float(self._problem.stock.msyl)
        one_plus = np.arange(biology.maturity.shape[1], dtype=float).clip(max=1.0)
        pairs = zip(biology.survival, biology.maturity, strict=True)
        found = np.array([density_dependence(*pair, one_plus, float(msyr), msyl)[:2] for pair in pairs])
        if np.isnan(found).any():
            raise InputError(f"Some parameter sets of {self._problem.stock.name} cannot have an MSYR of {msyr}.")
        return tuple(found.T.copy())

    def _pristine(self, sets: Parameters) -> Floats:
        """The numbers of a stock at K (A6.1 and A6.2)."""
        if self._problem.aggregated:
            return sets["capacity"]
        biology = self._biology(sets, sets["adult_survival"])
        each_sex = per_calf(biology.survival)
        each_sex *= (sets["capacity"] / each_sex[:, 1:].sum(axis=1) / 2)[:, None]
        numbers = np.empty((len(each_sex), 2, 2, each_sex.shape[1]))
        numbers[:, :, RECRUITED] = (each_sex * biology.recruiting)[:, None]
        numbers[:, :, UNRECRUITED] = (each_sex * (1 - biology.recruiting))[:, None]
        return numbers


def _survival_against_events(kept: float, sets: Parameters) -> Floats:
    """The adult survival at which an unhunted stock averages K under events that come by chance, up to the highest.

    It balances births and deaths at K when each year spares `kept`, the geometric mean of what events do.
    """
    # Calves are born just before an event, so to a stock that is that much above its average.
    births = sets["fecundity"] * (1 + sets["resilience"] * (1 - kept ** -sets["compensation"]))
    juveniles = (sets["juvenile_survival"] * kept) ** (sets["transition_age"] + 1)
    adult_years = sets["maturity_age"] - sets["transition_age"] - 1
    low, high = sets["adult_survival"], np.maximum(sets["adult_survival"], HIGHEST_SURVIVAL)
    for _ in range(50):
        middle = (low + high) / 2
        mature = juveniles * (middle * kept) ** adult_years / (1 - middle * kept)
        enough = births * mature / 2 >= 1
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    return high
