"""Stocks on shared grounds, whose Ks are fitted together to catches and surveys by area. All start at K."""

import hashlib
import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from whalemse._errors import InputError
from whalemse._observations import Floats
from whalemse._past.conditioning.problem import ConditionedSets, Parameters
from whalemse._past.data import CatchSeries, Estimates, Prior
from whalemse._past.fit_settings import Fit
from whalemse._past.origin import Origin, Start, start_of
from whalemse._past.tempering import tempered_sample
from whalemse._settings import Section
from whalemse._stocks.grounds import Ground, Grounds, Sexes
from whalemse._stocks.movement import Movement, leaving
from whalemse._stocks.population import Dynamics, Environment
from whalemse._stocks.stock import Stock
from whalemse._streams import Streams

_FEWEST_PARTICLES = 1000
_WIDE = 4.0  # the ratio of the ends of a 90% interval


class FittedSurvey(NamedTuple):
    shares: Mapping[str, float]  # of each stock, that it counts
    bias: float
    male_selectivity: float
    estimates: Estimates


class Histories(NamedTuple):
    """By set, and by year from the start to the first managed year."""

    one_plus: dict[str, Floats]  # by stock
    expected: dict[str, Floats]  # by survey, with its bias
    numbers: dict[str, Floats]  # by stock, in the first managed year
    possible: np.ndarray  # whether all the catches could be taken


@dataclass(frozen=True)
class AreaProblem:
    fit: Fit
    first_year: int
    stocks: Mapping[str, Stock]
    priors: Mapping[str, Prior]
    movements: Sequence[Movement]
    catches: Mapping[str, CatchSeries]  # by area
    surveys: Mapping[str, FittedSurvey]

    def digest(self) -> str:
        """Of what the fit depends on, which is nothing in the future."""
        content = {
            **vars(self),
            "fit": self.fit.model_dump(include={"start_year", "additional_cv", "sets", "seed"}),
            "stocks": {name: past_biology(stock) for name, stock in self.stocks.items()},
            "movements": [movement.model_dump(exclude_none=True) for movement in self.movements],
        }
        return hashlib.sha256(json.dumps(content, default=Section.model_dump, sort_keys=True).encode()).hexdigest()

    def histories(self, capacities: Parameters) -> Histories:
        """From each stock's 1+ K."""
        count, years = len(next(iter(capacities.values()))), self.first_year - self.fit.start_year
        populations, streams = {}, Streams(0, "", range(count))
        for name, stock in self.stocks.items():
            dynamics = stock.dynamics()
            own = capacities[name] / dynamics.one_plus_per_unit
            populations[name] = dynamics.population(dynamics.unhunted(own), own, Environment(), streams)
        grounds = Grounds(self.stocks, populations, capacities, self.movements, {})
        catches = {
            area: own.by_year(self.fit.start_year, self.first_year) for area, own in sorted(self.catches.items())
        }
        one_plus, expected = (
            {name: np.empty((count, years + 1)) for name in names} for names in (self.stocks, self.surveys)
        )
        possible, ones = np.ones(count, dtype=bool), np.ones(count)
        for share in leaving(grounds.flows).values():
            possible &= share <= 1
        for year in range(years + 1):
            for name, population in populations.items():
                one_plus[name][:, year] = population.one_plus
            for name, survey in self.surveys.items():
                parts = (
                    share * populations[stock].surveyed(survey.male_selectivity)
                    for stock, share in survey.shares.items()
                )
                expected[name][:, year] = survey.bias * sum(parts)
            if year < years:
                wanted: dict[Ground, Sexes] = {
                    area: (own[year, 0] * ones, own[year, 1] * ones) for area, own in catches.items() if own[year].any()
                }
                for taken in grounds.advance(year - years, wanted).taken.values():
                    possible &= taken > 1 - 1e-9
        return Histories(one_plus, expected, {name: own.numbers for name, own in populations.items()}, possible)

    def residuals(self, histories: Histories) -> dict[str, Floats]:
        """Of each survey's log estimates, in standard deviations, by set and estimate."""
        found = {}
        for name, survey in self.surveys.items():
            data = survey.estimates
            expected = histories.expected[name][:, (np.array(data.year) - self.fit.start_year).clip(0)]
            sd = np.sqrt(np.log1p(np.square(data.cv) + self.fit.additional_cv**2))
            found[name] = (np.log(data.estimate) - np.log(np.maximum(expected, 1e-30))) / sd
        return found

    def sample(self, threads: int, advance: Callable[[float], None]) -> ConditionedSets:
        def capacities(points: Floats) -> Parameters:
            shares = zip(sorted(self.priors), points.T, strict=True)
            return {name: np.maximum(self.priors[name].quantile(own), 1e-9) for name, own in shares}

        def log_likelihood(points: Floats) -> Floats:
            with np.errstate(invalid="ignore"):  # More whales may leave a stock than it has, which is not possible.
                histories = self.histories(capacities(points))
                squares = sum(np.square(own).sum(axis=1) for own in self.residuals(histories).values())
            return np.where(histories.possible, -0.5 * squares, -np.inf)

        size = max(self.fit.sets, _FEWEST_PARTICLES, 100 * len(self.priors))
        sample = tempered_sample(log_likelihood, len(self.priors), size, self.fit.seed, advance)
        if not np.isfinite(sample.log_likelihoods).all():
            raise InputError("no K within the priors lets the stocks give the past catches. Raise each capacity.high.")
        notes = ["The fit did not converge. Narrow the priors of K, or raise fit.additional_cv."] * (
            not sample.converged
        )
        notes += self._doubts(capacities(sample.points), sample.points, -2 * float(sample.log_likelihoods.max()))
        kept = sample.points[: self.fit.sets]
        distinct = len(np.unique(kept, axis=0))
        return ConditionedSets(capacities(kept), sample.evaluations, {}, float(distinct), distinct, notes)

    def _doubts(self, capacities: Parameters, points: Floats, least_squares: float) -> list[str]:
        from scipy.stats import chi2

        notes = []
        for (name, values), shares in zip(capacities.items(), points.T, strict=True):
            low, high = np.quantile(values, [0.05, 0.95])
            if high > _WIDE * low or np.median(shares) > 0.9:
                notes.append(
                    f"The data say little about the K of {name}: its 90% interval is {low:,.0f} to {high:,.0f}, "
                    "and rests on its prior."
                )
        estimates = sum(len(survey.estimates.year) for survey in self.surveys.values())
        if least_squares > chi2.isf(0.001, max(estimates - len(capacities), 1)):
            notes.append(
                f"No K fits the surveys well: χ² is {least_squares:,.0f} on {estimates} estimates. "
                "Check the mixing and MSYR, or raise fit.additional_cv."
            )
        return notes


def past_biology(stock: Stock) -> dict[str, Any]:
    """For the key of stored sets. Keys that format 2 began without count only where they are set."""
    content = stock.model_dump(include={"model", "msyr", "msyl", "compensation", "grows_after_catch", "areas"})
    content["ages"] = stock.ages and stock.ages.model_dump(exclude_none=True)
    if stock.model == "delay-difference":
        content |= stock.model_dump(include={"delays", "mortality"})
    return content | stock.model_dump(
        include={key for key in ("selectivity", "visits", "immigration") if getattr(stock, key)}
    )


class FittedPast(Origin):
    def __init__(self, dynamics: Dynamics, capacities: Floats, sizes: Floats, numbers: Floats) -> None:
        """Of each set: the 1+ K, the 1+ stock by year up to year 0, and the numbers then."""
        self._dynamics, self._sizes, self._numbers = dynamics, sizes, numbers
        self._capacities, self.sets = capacities / dynamics.one_plus_per_unit, len(capacities)

    def start(self, environment: Environment, streams: Streams, *, never_hunted: bool = False) -> Start:
        rows = np.array(streams.replicates) % len(self._capacities)

        def earlier(year: int) -> Any:
            return self._sizes[rows, max(self._sizes.shape[1] - 1 + year, 0)]

        numbers = None if never_hunted else self._numbers[rows]
        return start_of(self._dynamics, numbers, self._capacities[rows], earlier, environment, streams)
