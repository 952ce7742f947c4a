"""The part of a trial that its sampled stocks depend on, and their posterior."""

import hashlib
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from whalemse._observations import Floats
from whalemse._past.conditioning.problem import ConditionedSets, Parameters
from whalemse._past.data import CatchSeries
from whalemse._past.fit_settings import Fit, FittedEstimates
from whalemse._past.independent_runs import independent_runs
from whalemse._past.sampled.history import Course, Histories, Sets, histories
from whalemse._past.sampled.likelihood import log_density
from whalemse._past.sampled.settings import Sampled
from whalemse._settings import Section
from whalemse._stocks.lagged import Immigration, Life
from whalemse._surveys.errors import additional_shape
from whalemse._unknowns import Values, value_of


class SampledStock(NamedTuple):
    settings: Sampled
    msyr: float
    msyl: float
    immigration: Immigration | None
    catches: list[tuple[float, CatchSeries]]  # its share of each area's


class SampledSurvey(NamedTuple):
    shares: Mapping[str, float]  # of each stock, that it counts
    bias: float
    male_selectivity: float
    additional_cv: float | str
    reference_year: int | None  # in which that holds. Without one it is constant.
    estimates: FittedEstimates


@dataclass(frozen=True)
class SampledProblem:
    fit: Fit
    first_year: int
    stocks: Mapping[str, SampledStock]  # sources first
    surveys: Mapping[str, SampledSurvey]

    def digest(self) -> str:
        """Of what the sets depend on, which is nothing in the future."""

        def plain(part: Section) -> dict[str, object]:
            return part.model_dump(exclude={"name", "catches", "surveys", "emigration_ends"}, exclude_defaults=True)

        content = ["sampled", self.fit, self.first_year, self.stocks, self.surveys]
        return hashlib.sha256(json.dumps(content, default=plain, sort_keys=True).encode()).hexdigest()

    def lives(self, values: Values) -> dict[str, Life]:
        lives: dict[str, Life] = {}
        for name, (own, msyr, msyl, immigration, _) in self.stocks.items():
            settings = own.capacity, own.adult_survival, own.maturity_age, own.max_birth_rate
            capacity, survival, maturity_age, max_birth_rate = (_of_each(setting, values) for setting in settings)
            lives[name] = Life.of(capacity, survival, np.floor(maturity_age), max_birth_rate, msyr, msyl)
            if immigration:
                arriving = immigration.whales / immigration.per * lives[immigration.source].capacity
                lives[name] = lives[name].losing(arriving, own.oldest_age)
        return lives

    def histories(self, values: Values, *, from_priors: bool = False) -> Histories:
        """`from_priors` says that the values are draws, whose sizes are for the years of their priors."""
        lives, settings = list(self.lives(values).values()), [own.settings for own in self.stocks.values()]
        sets = Sets(
            np.ascontiguousarray(np.transpose(lives, (2, 0, 1))),
            np.column_stack([_of_each(own.initial, values) for own in settings]),
            np.column_stack([_of_each(own.die_off.survival if own.die_off else 1.0, values) for own in settings]),
        )
        sound = [np.isfinite(life.compensation) & (life.staying > 0) for life in lives]
        if not from_priors:
            course = self.course._replace(prior_years=0 * self.course.prior_years)
            return histories(course, sets, np.all(sound, axis=0), settings[0].oldest_age)
        sound += [life.calf_survival <= life.survival for life in lives]
        sound += [
            (size < life.capacity) | (year > 0)
            for life, size, year in zip(lives, sets.sizes.T, self.course.prior_years, strict=True)
        ]
        return histories(self.course, sets, np.all(sound, axis=0), None)

    def surveyed(self, found: Histories) -> dict[str, Floats]:
        """What each survey would count without its bias, by set and year."""
        counted = {}
        for name, survey in self.surveys.items():
            weights = np.outer([survey.shares.get(stock, 0.0) for stock in self.stocks], [1, survey.male_selectivity])
            counted[name] = np.einsum("nyjs,js->ny", found.one_plus, weights)
        return counted

    def log_likelihood(self, values: Values, found: Histories) -> Floats:
        total, start = np.zeros(len(found.possible)), self.fit.start_year
        for survey, counted in zip(self.surveys.values(), self.surveyed(found).values(), strict=True):
            data, counted = survey.estimates, np.maximum(counted, 1e-10)
            sizes = counted[:, np.array(data.year) - start]
            additional = np.square(_of_each(survey.additional_cv, values))[:, None] * np.ones(len(data.year))
            if survey.reference_year is not None:
                capacities = (
                    share * _of_each(self.stocks[n].settings.capacity, values) for n, share in survey.shares.items()
                )
                pristine = (1 + survey.male_selectivity) / 2 * sum(capacities, np.zeros(len(total)))[:, None]
                additional *= additional_shape(sizes / pristine) / additional_shape(
                    counted[:, [survey.reference_year - start]] / pristine
                )
            residuals = np.log(data.estimate) - np.log(survey.bias * np.array(data.bias or 1.0) * sizes)
            covariance = np.array(data.log_covariance or np.diag(np.log1p(np.square(data.cv))))
            total += log_density(residuals, covariance, additional + self.fit.additional_cv**2)
        return np.where(found.possible, total, -np.inf)

    def sample(self, threads: int, advance: Callable[[float], None]) -> ConditionedSets:
        unknowns, sets = sorted(self.fit.unknowns.items()), self.fit.sets

        def drawn(points: Floats) -> Parameters:
            return {name: own.quantile(shares) for (name, own), shares in zip(unknowns, points.T, strict=True)}

        def log_likelihood(points: Floats) -> Floats:
            return self.log_likelihood(values := drawn(points), self.histories(values, from_priors=True))

        runs = independent_runs(log_likelihood, len(unknowns), sets, self.fit.seed, threads, advance)
        values = drawn(runs.points)
        for own, initial in zip(self.stocks.values(), self.histories(values, from_priors=True).initial.T, strict=True):
            values |= {own.settings.initial: initial} if isinstance(own.settings.initial, str) else {}
        return runs.first_sets(sets, {name: values[name] for name in self.fit.unknowns})

    @cached_property
    def course(self) -> Course:
        start, names = self.fit.start_year, list(self.stocks)
        years = np.arange(start, self.first_year)
        removals, pulses = np.zeros((len(years), len(names), 2)), np.full((len(years), len(names)), np.nan)
        die_offs, prior_years = np.zeros(pulses.shape, dtype=bool), np.zeros(len(names), dtype=np.int64)
        for column, (own, _, _, immigration, catches) in enumerate(self.stocks.values()):
            for share, series in catches:
                removals[:, column] += share * series.by_year(start, self.first_year)
            if own.incidental:
                removals[:, column] += np.interp(years, own.incidental.year, own.incidental.whales)[:, None] / 2
            if immigration and immigration.pulses:
                pulses[np.array(immigration.pulses.year) - start, column] = immigration.pulses.whales
            die_offs[:, column] = np.isin(years + 1, own.die_off.years if own.die_off else [])
            if isinstance(own.initial, str) and (year := self.fit.unknowns[own.initial].year) is not None:
                prior_years[column] = year - start
        immigrations = [own.immigration for own in self.stocks.values()]
        sources = np.array([names.index(own.source) if own else -1 for own in immigrations])
        return Course(
            removals,
            sources,
            np.array([own.whales / own.per if own else 0.0 for own in immigrations]),
            pulses,
            die_offs,
            prior_years,
        )


def _of_each(setting: float | str, values: Values) -> Floats:
    """Its value in each parameter set."""
    return np.asarray(value_of(setting, values) * np.ones(len(next(iter(values.values())))))
