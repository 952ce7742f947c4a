"""The past of each stock of a trial, and the catches on record in each area."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from whalemse._errors import InputError
from whalemse._observations import Floats
from whalemse._past.area_fit import AreaProblem, FittedPast, FittedSurvey
from whalemse._past.cache import conditioned_sets
from whalemse._past.conditioning.origin import ConditionedPast
from whalemse._past.conditioning.problem import ConditionedSets, Problem
from whalemse._past.data import CatchSeries, Prior
from whalemse._past.drawn import DrawnPast
from whalemse._past.fit_settings import FittedEstimates
from whalemse._past.given import GivenPast
from whalemse._past.making_up import MadeUp, SourceStock, as_it_is, make_up_for
from whalemse._past.origin import FIT_PERCENTILES, Origin
from whalemse._past.solved import SolvedPast, VariedPast
from whalemse._past.spreading import Spread
from whalemse._past.vagueness import held_by_prior, vagueness
from whalemse._stocks.events import Events
from whalemse._stocks.movement import Movement
from whalemse._trials.habits import Plain
from whalemse._trials.schema import Trial

if TYPE_CHECKING:
    from whalemse._past.best_fit.sets import FittedSets
    from whalemse._past.sampled.sets import SampledSets


class Pasts:
    def __init__(self, trial: Trial, habits: Plain, threads: int, progress: bool, spread: Spread) -> None:
        self._first_year = trial.first_year
        self.values: dict[str, Floats] = {}  # of the unknowns, by set
        self.origins: dict[str, Origin] = {}
        self.notes: list[str] = []
        self.fitted_surveys: Floats | None = None  # by survey, percentile and past year
        self.fitted_survey_names: list[str] = []
        events = {name: habits.events(name) for name in trial.stocks}
        made_up = {name: events[name] for name in sorted(events) if events[name].made_up_for and events[name].happen}
        if trial.fit_kind == "sampled":
            self._sample(sampled_sets(trial, threads, progress, trial.replicates), made_up)
        elif trial.fit_kind == "best fit":
            self._fit_unknowns(trial, fitted_sets(trial, spread, progress))
        elif trial.fit:
            self._fit_by_area(trial, progress)
        for name in sorted(trial.stocks.keys() - self.origins.keys()):
            try:
                self.origins[name] = _origin(trial, name, habits, threads, progress)
            except InputError as error:
                raise InputError(f"for {name}, " * (not trial.plain) + str(error)) from None
        self.made_up = {name: self._make_up(trial, name, made_up) for name in made_up}
        seen = {place for hunt in trial.hunts.values() for place in (*hunt.places_seen(), *(hunt.sees_catches or ()))}
        places = sorted({*trial.areas(), *seen, *map(trial.place, trial.surveys)})
        self.catches = {place: self._on_record(trial, place) for place in places}  # by year up to −1, then by sex

    def _fit_by_area(self, trial: Trial, progress: bool) -> None:
        problem = area_problem(trial)
        sets = conditioned_sets(problem, trial.name, 1, progress)
        histories, used = problem.histories(sets.parameters), slice(trial.replicates)
        for name, stock in problem.stocks.items():
            own = sets.parameters[name], histories.one_plus[name], histories.numbers[name]
            self.origins[name] = FittedPast(stock.dynamics(), *(values[used].copy() for values in own))
        self._keep_the_fit([*sets.notes, *vague_stocks(trial, histories.one_plus)], histories.expected)

    def _fit_unknowns(self, trial: Trial, sets: "FittedSets") -> None:
        self.values, numbers = sets.values, sets.numbers()
        for name, sizes in sets.one_plus().items():
            dynamics = trial.stocks[name].dynamics(self.values)
            self.origins[name] = FittedPast(dynamics, sizes[:, 0].copy(), sizes.copy(), numbers[name].copy())
        self._keep_the_fit(sets.notes(), sets.surveyed())

    def _sample(self, sets: "SampledSets", made_up: Mapping[str, Events]) -> None:
        events = [made_up.get(name, Events()) for name in sets.problem.stocks]
        self.values, self.origins = sets.values, sets.origins(events if made_up.keys() & sets.problem.stocks else None)
        self._keep_the_fit(sets.notes(), sets.surveyed())

    def _make_up(self, trial: Trial, name: str, events: Mapping[str, Events]) -> MadeUp:
        stock = trial.stocks[name]
        if not stock.sampled:
            return make_up_for(events[name], self.origins[name])
        source = None
        if immigration := stock.immigration:
            source = SourceStock(
                immigration, self.origins[immigration.source], events.get(immigration.source, Events())
            )
        # Sampled stocks come with the survival that the IWC's program would give them.
        return as_it_is(events[name], self.origins[name], source)

    def _keep_the_fit(self, notes: list[str], surveyed: dict[str, Floats]) -> None:
        self.notes, self.fitted_survey_names = notes, list(surveyed)
        self.fitted_surveys = np.array([np.percentile(own, FIT_PERCENTILES, axis=0) for own in surveyed.values()])

    def conditioned_surveys(self, stocks: Sequence[str]) -> Floats | None:
        """By stock, percentile and year up to year 0. NaN where a stock or a year was not conditioned."""
        bands = {name: own.surveyed for name, own in self.origins.items() if isinstance(own, ConditionedPast)}
        if not bands:
            return None
        found = np.full((len(stocks), len(FIT_PERCENTILES), max(own.shape[1] for own in bands.values())), np.nan)
        for name, own in bands.items():
            found[stocks.index(name), :, -own.shape[1] :] = own
        return found

    def removed_in(self, area: str, calendar_years: Sequence[int]) -> float:
        catches, years = self.catches[area], [year - self._first_year for year in calendar_years]
        return float(catches[[year for year in years if -year <= len(catches)]].sum())

    def _on_record(self, trial: Trial, place: str) -> Floats:
        """Past catches in an area are not known by stock, so a stock is charged with all of those in its areas."""
        series = [share * self.origins[stock].catches for stock, share in trial.stocks_in(place).items()]
        for area in [place] if place in trial.areas() else trial.stocks[place].shares(0):
            if own := trial.past.catches.get(area):
                series.append(own.by_year(own.year[0], trial.first_year))
        total = np.zeros((max(map(len, series)), 2))
        for catches in series:
            total[len(total) - len(catches) :] += catches
        return total


def vague_stocks(trial: Trial, one_plus: Mapping[str, Floats]) -> list[str]:
    """After a fit by area, with each stock's history by set and year."""
    notes = []
    for name, sizes in one_plus.items():
        prior = own if isinstance(own := trial.stocks[name].capacity, Prior) else None
        found = vagueness(sizes[:, 0], sizes[:, -2] / sizes[:, 0], trial.first_year - 1, prior)
        notes += [f"{name}: {note}" for note in found]
    return notes


def conditioning_problem(trial: Trial, name: str) -> Problem:
    stock, survey = trial.stocks[name], trial.own_surveys(name)[0]
    assert stock.conditioning is not None
    data = trial.surveys[survey], trial.past.surveys[survey]
    return Problem.of(stock.random_stream or name, stock, stock.conditioning, *data, trial.first_year)


def stock_sets(trial: Trial, name: str, threads: int, progress: bool) -> tuple[Problem, ConditionedSets]:
    problem, own = conditioning_problem(trial, name), trial.stocks[name].conditioning
    sets = conditioned_sets(problem, trial.name, threads, progress)
    if own and own.reference:  # Whoever sets one has chosen the priors too, as the IWC did.
        prior = own.priors.capacity
        held = held_by_prior("K", sets.parameters["capacity"], prior.low, prior.high, prior.scale) if prior else []
        return problem, replace(sets, notes=[*sets.notes, *held])
    return problem, replace(sets, notes=[*sets.notes, *problem.vagueness(sets.parameters)])


def area_problem(trial: Trial) -> AreaProblem:
    assert trial.fit is not None
    priors = {name: own.capacity for name, own in sorted(trial.stocks.items()) if isinstance(own.capacity, Prior)}
    surveys = {
        name: FittedSurvey(
            trial.stocks_in(trial.place(name)), trial.surveys[name].bias, trial.surveys[name].male_selectivity, own
        )
        for name, own in trial.fitted_estimates().items()
    }
    # Before year 0, the shares are those of year 0.
    stocks = {name: trial.stocks[name].model_copy(update={"final_areas": None, "shifts": []}) for name in priors}
    return AreaProblem(trial.fit, trial.first_year, stocks, priors, *_movements_and_catches(trial), surveys)


def fitted_sets(trial: Trial, spread: Spread, progress: bool, *, best_only: bool = False) -> "FittedSets":
    """Of a trial with unknowns: as many sets as its replicates use."""
    from whalemse._past.best_fit.estimates import Counted
    from whalemse._past.best_fit.problem import FitProblem
    from whalemse._past.best_fit.sets import FittedSets

    assert trial.fit is not None
    capacities = {name: own.mature_females for name, own in sorted(trial.stocks.items()) if own.mature_females}
    surveys = {
        name: Counted(trial.place(name), trial.surveys[name].bias, trial.surveys[name].male_selectivity, own)
        for name, own in trial.fitted_estimates().items()
    }
    stocks = {name: trial.stocks[name] for name in capacities}
    problem = FitProblem(trial.fit, trial.first_year, stocks, capacities, *_movements_and_catches(trial), surveys)
    if trial.parameters:
        return FittedSets.given(problem, trial.parameters, trial.replicates)
    return FittedSets.fitted(
        problem, 0 if best_only else min(trial.fit.sets, trial.replicates), trial.name, spread, progress
    )


def sampled_sets(trial: Trial, threads: int, progress: bool, most: int | None = None) -> "SampledSets":
    from whalemse._past.sampled.problem import SampledProblem, SampledStock, SampledSurvey
    from whalemse._past.sampled.sets import SampledSets

    assert trial.fit is not None
    stocks, surveys, catches = {}, {}, sorted(_movements_and_catches(trial)[1].items())
    shares = {
        area: trial.fit.catch_shares.get(area) or dict.fromkeys(trial.stocks_in(area), 1.0) for area, _ in catches
    }
    for name, stock in sorted(trial.stocks.items(), key=lambda pair: (bool(pair[1].immigration), pair[0])):
        if stock.sampled:
            own = [(shares[area][name], series) for area, series in catches if name in shares[area]]
            stocks[name] = SampledStock(stock.sampled, stock.msyr or 0.0, stock.msyl, stock.immigration, own)
    for name, estimates in trial.fitted_estimates().items():
        survey = trial.surveys[name]
        error = survey.bias, survey.male_selectivity, survey.additional_cv, survey.reference_year
        surveys[name] = SampledSurvey(trial.stocks_in(trial.place(name)), *error, FittedEstimates(**dict(estimates)))
    problem = SampledProblem(trial.fit, trial.first_year, stocks, surveys)
    drawn = None if trial.parameters else conditioned_sets(problem, trial.name, threads, progress)
    values = drawn.parameters if drawn else trial.parameters or {}
    return SampledSets(problem, {name: np.array(values[name][:most]) for name in trial.fit.unknowns}, drawn)


def _movements_and_catches(trial: Trial) -> tuple[list[Movement], dict[str, CatchSeries]]:
    """Of the fitted stocks."""
    fitted = {name for name, stock in trial.stocks.items() if stock.fitted}
    catches = {area: own for area, own in trial.true_catches().items() if trial.stocks_in(area).keys() <= fitted}
    return [own for _, own in sorted(trial.movement.items()) if own.source in fitted], catches


def _origin(trial: Trial, name: str, habits: Plain, threads: int, progress: bool) -> Origin:
    stock = trial.stocks[name]
    if stock.conditioning:
        number = trial.surveys[trial.own_surveys(name)[0]].scale_of_index
        index = stock.conditioning.indices[number - 1] if number else None
        return ConditionedPast(*stock_sets(trial, name, threads, progress), trial.replicates, index)
    if stock.history:
        playing = habits.playing(name)
        if stock.history.varies:
            return VariedPast(stock, stock.history, stock.depletion, playing)
        return SolvedPast(stock, stock.history, stock.depletion or 0, playing)
    assert isinstance(stock.capacity, float)
    if stock.start:
        surveys = [own for survey, own in trial.surveys.items() if name in trial.stocks_in(trial.place(survey))]
        years = max((-year for survey in surveys for year in survey.past_years()[:1]), default=0)
        return DrawnPast(stock.dynamics(), stock.start, stock.capacity, stock.curve_compensation(), years)
    return GivenPast(stock.dynamics(), stock.capacity, stock.depletion or 0)
