"""The truth in a batch of replicates: the stocks on their grounds, the surveys of them, and what is removed."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from whalemse._errors import InputError
from whalemse._hunts.quota import Strikes
from whalemse._hunts.removals import Removals, Removed
from whalemse._observations import Floats
from whalemse._past.origin import Start
from whalemse._simulation.model import OperatingModel
from whalemse._stocks.grounds import Ground, Grounds, Removal, summed
from whalemse._stocks.movement import leaving
from whalemse._stocks.population import Population
from whalemse._streams import Streams
from whalemse._surveys.programme import Design, Programme, programme
from whalemse._surveys.survey import Calibration, RealSurveys, Survey
from whalemse._unknowns import of_replicates, with_values


class World:
    def __init__(
        self,
        model: OperatingModel,
        seed: int,
        replicates: range,
        *,
        other_removals: bool = True,
        variants: Sequence[str] = (),
    ) -> None:
        """`variants` are those of the procedures that are in use."""
        self._otherwise = {
            name: own for variant in variants for name, own in model.trial.variant_surveys.get(variant, {}).items()
        }
        self._model, trial, self._none = model, model.trial, np.zeros(len(replicates))
        self.starts: dict[str, Start] = {}
        for name in model.stocks:
            streams = model.conventions.streams(seed, trial.stocks[name].random_stream or name, replicates)
            environment = model.conventions.environment(name, streams)
            if made_up := model.pasts.made_up.get(name):
                environment = replace(environment, survival_factor=made_up.factors.take(replicates, mode="wrap"))
            self.starts[name] = model.pasts.origins[name].start(environment, streams, never_hunted=model.never_hunted)
        self.populations = {name: start.population for name, start in self.starts.items()}
        capacities = {name: start.capacity for name, start in self.starts.items()}
        movements = [movement for _, movement in sorted(trial.movement.items())]
        self._values = of_replicates(model.pasts.values, replicates)
        self.grounds = Grounds(trial.stocks, self.populations, capacities, movements, self._values, trial.first_year)
        for name, share in leaving(self.grounds.flows).items():
            if np.any(share > 1):
                raise InputError(
                    f'Trial {trial.name}: to balance the movement, more than all of "{name}" would leave it.'
                )
        self.programmes = {
            name: self._programme(
                name, model.conventions.streams(seed, trial.surveys[name].random_stream or name, replicates)
            )
            for name in model.schedules
        }
        removals = sorted(trial.removals.items()) if other_removals else []
        self._removals = {
            area: (own, self._past_rate(area, own.bycatch_years) + self._incidental_rate(area, own))
            for area, own in removals
        }

    def survey(self, year: int) -> None:
        for own in self.programmes.values():
            own.carry_out(year)

    def other_removals(self, year: int) -> dict[str, Removed]:
        """By area."""
        return {
            area: removals.in_year(year, rate, self.grounds.total(area, year, self._one_plus))
            for area, (removals, rate) in self._removals.items()
        }

    def remove(self, year: int, strikes: Sequence[Strikes], other: Mapping[str, Removed]) -> Removal:
        """Take the whales, as far as they are there, and go on to the next year."""
        return self.grounds.advance(year, self._demands(strikes, other))

    def could_give(self, year: int, strikes: Sequence[Strikes], other: Mapping[str, Removed]) -> Mapping[Ground, Any]:
        """The share of such removals that the whales on each ground would allow."""
        wanted = [one.whales for one in strikes] + [removed.whales for removed in other.values()]
        grounds, together = [one.ground for one in strikes], summed(wanted)
        if self.grounds.hold(year, {*grounds, *other}, together):  # As they nearly always do. It is much quicker.
            return dict.fromkeys(grounds, 1.0)
        return self.grounds.could_give(year, self._demands(strikes, other))

    def _demands(self, strikes: Sequence[Strikes], other: Mapping[str, Removed]) -> dict[Ground, tuple[Floats, Floats]]:
        by_ground: dict[Ground, list[Strikes]] = {area: [] for area in self._model.areas}
        for own in strikes:
            by_ground.setdefault(own.ground, []).append(own)
        return {at: self._demand(own, other.get(at) if isinstance(at, str) else None) for at, own in by_ground.items()}

    def overlap(self, area: str, places: Collection[str], year: int) -> Any:
        """The part of the whales in an area that belong to some areas, or to some stocks."""
        if area in places or next(iter(places)) in self._model.areas:
            return float(area in places)
        own = self.grounds.total(area, year, lambda stock: (stock in places) * self._one_plus(stock))
        return own / np.maximum(self.grounds.total(area, year, self._one_plus), 1e-300)

    def whales_in(self, area: str, year: int) -> dict[str, Floats]:
        """Those that a hunt can take, by stock."""
        shares = self.grounds.shares(area, year).items()
        return {stock: share * summed(self.populations[stock].selected()) for stock, share in shares}

    def share_younger(self, stock: str, age: int) -> Floats:
        """Of its 1+ whales."""
        young = self.populations[stock].numbers[..., 1:age]
        return np.asarray(young.reshape(len(young), -1).sum(axis=1) / np.maximum(self._one_plus(stock), 1e-300))

    def _one_plus(self, stock: str) -> Floats:
        return self.populations[stock].one_plus

    def _demand(self, strikes: list[Strikes], other: Removed | None) -> tuple[Floats, Floats]:
        """The females and the males."""
        females = males = self._none
        if strikes:
            females = summed([own.female_share * own.whales for own in strikes])
            males = summed([(1 - own.female_share) * own.whales for own in strikes])
        if other is None:
            return females, males
        other_females = other.females
        return females + other_females, males + (other.whales - other_females)

    def _programme(self, name: str, streams: Streams) -> Programme:
        model, trial, place = self._model, self._model.trial, self._model.trial.place(name)
        survey, real = with_values(trial.surveys[name], self._values), trial.past.surveys.get(name)
        visibility = (1 + survey.male_selectivity) / 2
        pristine = visibility * self._pristine(place) if survey.pristine is None else survey.pristine
        basis: Calibration | RealSurveys | None = self.starts[next(iter(model.counted[place]))].calibration
        if survey.error == "calibrated" and real:
            sizes = [self._earlier(place, year - trial.first_year) for year in real.year]
            size = visibility * summed(sizes) / len(sizes)
            basis = RealSurveys(real.cv, np.where(size > 0, size, np.mean(real.estimate) / survey.bias))
        if survey.reference_year is not None:
            size = visibility * self._earlier(place, survey.reference_year - trial.first_year)
            size = size if survey.reference_size is None else survey.reference_size
            basis = Calibration(survey.cv, np.where(size > 0, size, pristine), survey.additional_cv)
        if other := self._otherwise.get(name):
            survey = survey.model_copy(update={"coverage": other.coverage or survey.coverage})
            real = other.estimates or real
        method = survey.method(pristine, basis, deterministic=trial.deterministic)

        def earlier(year: int) -> Any:
            return visibility * self._earlier(place, year)

        past: list[tuple[int, Any, Any]]
        if real:
            past = list(zip((year - trial.first_year for year in real.year), real.estimate, real.cv, strict=True))
        else:
            past = [(year, *method(earlier(year), streams, year)) for year in survey.past_years()]

        def abundance(year: int) -> Any:
            return self._whole(place, year, lambda stock: _visible(self.populations[stock], survey))

        design = Design(
            survey=survey,
            method=method,
            exact=survey.method(pristine, basis, deterministic=True) if survey.optional else method,
            with_cv=partial(survey.method_with_cv, pristine, basis),
            streams=streams,
            abundance=abundance,
            earlier=earlier,
            schedule=model.schedules[name],
            years=trial.years,
            past=past,
            blocks=real.block if real else None,
        )
        return programme(design)

    def _whole(self, place: str, year: float, of_stock: Callable[[str], Any]) -> Any:
        """Of some number that each stock has, what belongs to an area or to a stock."""
        return self.grounds.total(place, year, of_stock) if place in self._model.areas else of_stock(place)

    def _pristine(self, place: str) -> Any:
        """What it holds when the stocks are at K. An area that starts empty counts as at its fullest."""

        def at_capacity(year: float) -> Any:
            return self._whole(place, year, lambda stock: self.starts[stock].capacity)

        if np.all((first := at_capacity(-math.inf)) > 0):
            return first
        fullest = np.max([at_capacity(year) for year in range(self._model.trial.years + 1)], axis=0)
        return np.where(first > 0, first, np.maximum(fullest, 1.0))

    def _earlier(self, place: str, year: int) -> Any:
        return self._whole(place, year, lambda stock: self.starts[stock].earlier(year))

    def _incidental_rate(self, area: str, removals: Removals) -> Any:
        sizes = [self._earlier(area, year - self._model.trial.first_year) for year in removals.incidental_years]
        return removals.incidental * len(sizes) / np.maximum(summed(sizes), 1e-300)

    def _past_rate(self, area: str, calendar_years: list[int]) -> Any:
        """The removals of some past years, over the 1+ whales of those years."""
        exposed = summed([self._earlier(area, year - self._model.trial.first_year) for year in calendar_years])
        return self._model.pasts.removed_in(area, calendar_years) / np.maximum(exposed, 1e-300)


def _visible(population: Population, survey: Survey) -> Floats:
    seen = population.surveyed(survey.male_selectivity)
    if survey.sees_oldest_males:
        seen = seen + (1 - survey.male_selectivity) * population.by_age().oldest_males
    return seen
