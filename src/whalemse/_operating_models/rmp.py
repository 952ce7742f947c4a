"""The operating model of the RMP's single-stock trials, as the IWC's control program MANTST has it."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.special import expit

from whalemse._errors import InputError
from whalemse._observations import Floats
from whalemse._operating_models.protocol import OperatingModel, Past, Stock
from whalemse._stocks.age_structured import RECRUITED, UNRECRUITED, AgeStructured, Biology, recruiting
from whalemse._stocks.equilibrium import density_dependence, per_calf
from whalemse._stocks.population import Environment
from whalemse._streams import Streams
from whalemse._surveys.errors import SightingSurvey, SurveyProgramme, estimation_shape, variance_parts
from whalemse._trials.rmp import RmpTrial

_CANDIDATES = 64  # values of K that are tried together


class RmpModel(OperatingModel):
    trial: RmpTrial

    def __init__(self, trial: RmpTrial) -> None:
        self.trial, self.cycle = trial, ("cycle", trial.management.cycle)
        stock, history = trial.stock, trial.history
        ages = np.arange(stock.oldest_age + 1)
        self._mortality = (
            stock.mortality_at_4 + (stock.mortality_at_20 - stock.mortality_at_4) * (ages - 4).clip(0) / 16
        )
        self._maturity = _ogive(ages, stock.maturity_age, stock.maturity_spread)
        recruited = _ogive(ages, stock.recruitment_age, stock.recruitment_spread)
        self._recruiting = recruiting(recruited)

        numbers = per_calf(np.exp(-self._mortality))
        self._fecundity = 1 / (numbers * self._maturity).sum()
        # An unhunted stock with one mature animal.
        self._pristine = np.empty((1, 2, len(ages)))
        self._pristine[0, RECRUITED] = self._fecundity * numbers * recruited
        self._pristine[0, UNRECRUITED] = self._fecundity * numbers * (1 - recruited)
        self._one_plus_per_mature = float(self._pristine[..., 1:].sum())
        self.resilience, self.compensation = self._density_dependence(stock.msyr)
        self._alternate = self._density_dependence(trial.changes.alternate_msyr or stock.msyr)

        self.capacity = self._solve_capacity(history.catch, lambda capacity: stock.initial_depletion * capacity)
        true_catch = history.catch * history.true_catch_factor
        if history.true_catch_factor != 1:
            mature = stock.initial_depletion * self.capacity
            self.capacity = self._solve_capacity(true_catch, lambda _: mature)
        population, taken, last_survey = self._run_history(np.array([self.capacity]), true_catch)
        self._numbers, self._last_surveyed = population.numbers, float(last_survey[0])
        self._reported = taken[:, 0] * history.reported_catch_factor / history.true_catch_factor

        last = trial.years if trial.surveys.last_year is None else min(trial.surveys.last_year, trial.years)
        self._survey_years = range(trial.surveys.interval - 1, last + 1, trial.surveys.interval)
        self.decision_years = decisions = [0]
        for year in range(1, trial.years):
            if year - 1 in self._survey_years or year - decisions[-1] == trial.management.cycle:
                decisions.append(year)

    def stocks(self, seed: int, replicates: range) -> list[Stock]:
        trial, count = self.trial, len(replicates)
        streams = Streams(seed, "stock", replicates)
        capacities = np.full(count, self.capacity)
        mortality = self._mortality - trial.events.mortality_relief
        own = self._biology(capacities, mortality, (self.resilience, self.compensation))
        alternate = self._biology(capacities, mortality, self._alternate)
        population = AgeStructured(
            self._numbers.repeat(count, axis=0),
            lambda year: alternate if (year + 1) // trial.changes.msyr_period % 2 == 0 else own,
            Environment(capacity=trial.changes.capacity, event_survival=partial(self._event_survival, streams)),
        )
        survey = self._survey()
        estimates, cvs = survey(np.full(count, self._last_surveyed), streams, -1)
        return [
            Stock(
                population=population,
                streams=streams,
                surveys=SurveyProgramme(survey, self._survey_years),
                past=Past(
                    catches=self._reported, survey_years=np.array([-1]), estimates=estimates[None], cvs=cvs[None]
                ),
                facts={"capacity_mature": self.capacity, "capacity_one_plus": survey.pristine},
            )
        ]

    def _survey(self) -> SightingSurvey:
        surveys = self.trial.surveys
        scale = surveys.cv**2 / estimation_shape(0.6)
        freedom = math.floor(2.9 / sum(variance_parts(scale, surveys.additional_variance)) - 0.5)
        return SightingSurvey(
            pristine=self.capacity * self._one_plus_per_mature,
            estimation_scale=scale,
            additional_scale=surveys.additional_variance,
            bias=surveys.bias,
            degrees_of_freedom=max(freedom, surveys.min_degrees_of_freedom),
            poisson_below=70,
            deterministic=self.trial.deterministic,
        )

    def _event_survival(self, streams: Streams, year: int) -> Floats | float:
        events = self.trial.events
        if events.chance == 0 or self.trial.deterministic:
            return 1.0
        return np.where(streams.uniform("event", year) < events.chance, 1 - events.deaths, 1.0)

    def _density_dependence(self, msyr: float) -> tuple[float, float]:
        stock = self.trial.stock
        hunted = self._maturity if stock.component == "mature" else np.arange(len(self._maturity)).clip(max=1.0)
        resilience, compensation, boost = density_dependence(
            np.exp(-self._mortality), self._maturity, hunted.astype(float), float(msyr), float(stock.msyl)
        )
        if stock.yield_curve == "tent":
            return boost, 1.0
        if math.isnan(compensation):
            raise InputError(
                f"Trial {self.trial.name}: no Pella–Tomlinson stock has an MSYR of {msyr} at an MSYL of {stock.msyl}. "
                'Raise stock.msyl, or set stock.yield_curve to "tent".'
            )
        return resilience, compensation

    def _biology(self, capacities: Floats, mortality: Floats, density: tuple[float, float]) -> Biology:
        stock, ones = self.trial.stock, np.ones(len(capacities))
        on_mature = stock.component == "mature"
        return Biology(
            survival=np.outer(ones, np.exp(-mortality)),
            maturity=np.outer(ones, self._maturity),
            recruiting=self._recruiting,
            fecundity=ones * self._fecundity,
            resilience=ones * density[0],
            compensation=ones * density[1],
            capacity=capacities * (1.0 if on_mature else self._one_plus_per_mature),
            tent_level=float(stock.msyl) if stock.yield_curve == "tent" else 0.0,
            on_mature=on_mature,
        )

    def _run_history(self, capacities: Floats, catch: float) -> tuple[AgeStructured, Floats, Floats]:
        """Stocks of each mature K in year 0, the catches that they gave, and their 1+ sizes in year −1."""
        history = self.trial.history
        own = self._biology(capacities, self._mortality, (self.resilience, self.compensation))
        alternate = self._biology(capacities, self._mortality, self._alternate)
        numbers = capacities[:, None, None, None] * self._pristine
        population = AgeStructured(numbers, lambda year: alternate if year == -1 else own, Environment())
        taken = []
        for year in range(-history.catch_years - history.protected_years, 0):
            before = population.one_plus
            half = np.full(len(capacities), catch / 2 if year < -history.protected_years else 0.0)
            taken.append(2 * half * population.advance(year, half, half))
        return population, np.array(taken), before

    def _solve_capacity(self, catch: float, target: Callable[[Floats], Floats | float]) -> float:
        """The largest mature K that the history leaves at the target, found on ever finer grids.

        A small K can also reach it, when the hunt runs out of recruited whales and the young rebuild the stock.
        """
        low, high = 0.01 * catch, 1e7 * catch * self.trial.history.catch_years
        while high - low > 1e-13 * high:
            capacities = np.geomspace(low, high, _CANDIDATES)
            mature = self._run_history(capacities, catch)[0].mature
            below = np.flatnonzero(mature <= target(capacities))
            if len(below) == 0 or below[-1] == _CANDIDATES - 1:
                raise InputError(
                    f"Trial {self.trial.name}: no K lets the history end at an initial_depletion of "
                    f"{self.trial.stock.initial_depletion}. Shorten history.protected_years, or raise the depletion."
                )
            low, high = capacities[below[-1]], capacities[below[-1] + 1]
        return float(high)


def _ogive(ages: np.ndarray, middle: float, spread: float) -> Floats:
    shares = np.asarray(expit((ages - middle) / spread))
    shares[0], shares[-2:] = 0.0, 1.0
    return shares
