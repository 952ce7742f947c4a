"""The past of each stock of a trial, and the catches on record in each area."""

import numpy as np

from whalemse._errors import InputError
from whalemse._observations import Floats
from whalemse._past.area_fit import AreaProblem, FittedPast, FittedSurvey
from whalemse._past.cache import conditioned_sets
from whalemse._past.conditioning.origin import ConditionedPast
from whalemse._past.conditioning.problem import Problem
from whalemse._past.data import Prior
from whalemse._past.drawn import DrawnPast
from whalemse._past.given import GivenPast
from whalemse._past.origin import Origin
from whalemse._past.solved import SolvedPast
from whalemse._stocks.population import Environment
from whalemse._streams import Streams
from whalemse._trials.schema import Trial

FIT_PERCENTILES = (5, 50, 95)


class Pasts:
    def __init__(self, trial: Trial, threads: int, progress: bool) -> None:
        self.origins: dict[str, Origin] = {}
        self.notes: list[str] = []
        self.fitted_surveys: Floats | None = None  # by survey, percentile and past year
        self.fitted_survey_names: list[str] = []
        if trial.fit:
            self._fit_by_area(trial, progress)
        for name in sorted(trial.stocks.keys() - self.origins.keys()):
            try:
                self.origins[name] = _origin(trial, name, threads, progress)
            except InputError as error:
                raise InputError(f"for {name}, " * (not trial.plain) + str(error)) from None
        seen = {place for hunt in trial.hunts.values() for place in hunt.places_seen()}
        places = sorted({*trial.areas(), *seen, *map(trial.place, trial.surveys)})
        self.catches = {place: self._on_record(trial, place) for place in places}  # by year up to −1, then by sex

    def _fit_by_area(self, trial: Trial, progress: bool) -> None:
        problem = area_problem(trial)
        sets = conditioned_sets(problem, trial.name, 1, progress)
        histories, used = problem.histories(sets.parameters), slice(trial.replicates)
        for name, stock in problem.stocks.items():
            own = sets.parameters[name], histories.one_plus[name], histories.numbers[name]
            self.origins[name] = FittedPast(stock.dynamics(), *(values[used].copy() for values in own))
        self.notes, self.fitted_survey_names = sets.notes, list(histories.expected)
        self.fitted_surveys = np.array(
            [np.percentile(own, FIT_PERCENTILES, axis=0) for own in histories.expected.values()]
        )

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


def conditioning_problem(trial: Trial, name: str) -> Problem:
    stock, survey = trial.stocks[name], trial.own_surveys(name)[0]
    assert stock.conditioning is not None
    data = trial.surveys[survey], trial.past.surveys[survey]
    return Problem.of(stock.random_stream or name, stock, stock.conditioning, *data, trial.first_year)


def area_problem(trial: Trial) -> AreaProblem:
    assert trial.fit is not None
    priors = {name: own.capacity for name, own in sorted(trial.stocks.items()) if isinstance(own.capacity, Prior)}
    surveys = {}
    for name, estimates in sorted(trial.past.surveys.items()):
        if (shares := trial.stocks_in(trial.place(name))).keys() <= priors.keys():
            surveys[name] = FittedSurvey(
                shares, trial.surveys[name].bias, trial.surveys[name].male_selectivity, estimates
            )
    return AreaProblem(
        fit=trial.fit,
        first_year=trial.first_year,
        # Before year 0, the shares are those of year 0.
        stocks={name: trial.stocks[name].model_copy(update={"final_areas": None}) for name in priors},
        priors=priors,
        movements=[own for _, own in sorted(trial.movement.items()) if own.source in priors],
        catches={
            area: own for area, own in trial.past.catches.items() if trial.stocks_in(area).keys() <= priors.keys()
        },
        surveys=surveys,
    )


def _origin(trial: Trial, name: str, threads: int, progress: bool) -> Origin:
    stock = trial.stocks[name]
    if stock.conditioning:
        problem = conditioning_problem(trial, name)
        environment = stock.environment(None if trial.deterministic else Streams(0, name, range(1)), 1)
        return ConditionedPast(
            problem, conditioned_sets(problem, trial.name, threads, progress), trial.replicates, environment
        )
    if stock.history:
        return SolvedPast(
            stock.dynamics(), stock.history, stock.depletion or 0, stock.changes.with_turns_of_msyr(Environment())
        )
    assert isinstance(stock.capacity, float)
    if stock.start:
        surveys = [own for survey, own in trial.surveys.items() if name in trial.stocks_in(trial.place(survey))]
        years = max((-year for survey in surveys for year in survey.past_years()[:1]), default=0)
        return DrawnPast(stock.dynamics(), stock.start, stock.capacity, stock.curve_compensation(), years)
    return GivenPast(stock.dynamics(), stock.capacity, stock.depletion or 0)
