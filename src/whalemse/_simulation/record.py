"""What happens to one stock in a batch of replicates, and the part of it that a procedure may see."""

import numpy as np

from whalemse._observations import BatchObservations, Floats
from whalemse._operating_models.protocol import Stock


class Record:
    """Its arrays are indexed by year or survey, then by replicate."""

    def __init__(self, stock: Stock, first_year: int, years: int, *, shares_need: bool) -> None:
        self._stock, self._first_year = stock, first_year
        past, count = stock.past, len(stock.streams.replicates)
        self._past_years = len(past.catches)
        self._reported = np.empty((self._past_years + years, count))
        self._reported[: self._past_years] = past.catches[:, None]

        self._surveys = len(past.survey_years)
        self._survey_years = np.resize(past.survey_years, self._surveys + years)
        self._estimates, self._cvs = np.empty((2, self._surveys + years, count))
        self._estimates[: self._surveys] = past.estimates.reshape(self._surveys, -1)
        self._cvs[: self._surveys] = past.cvs.reshape(self._surveys, -1)
        self._latest = self._estimates[self._surveys - 1].copy()
        self._alarmed = np.zeros(count, dtype=bool)

        self._one_plus, self._mature, self._catch = np.full((3, years + 1, count), np.nan)
        self._given = {"need_given": np.full((years + 1, count), np.nan)} if shares_need else {}

    def observations(self, year: int) -> BatchObservations:
        need = self._stock.need
        return BatchObservations(
            year=self._first_year + year,
            catch_years=self._first_year + np.arange(-self._past_years, year),
            catches=self._reported[: self._past_years + year].T,
            survey_years=self._first_year + self._survey_years[: self._surveys],
            estimates=self._estimates[: self._surveys].T,
            cvs=self._cvs[: self._surveys].T,
            need=np.full(len(self._latest), np.inf if need is None else need[year]),
        )

    def asked(self, start: int, stop: int, need: Floats) -> None:
        """Note the stock's part of a shared need."""
        for given in self._given.values():
            given[start:stop] = need

    def census(self, year: int) -> Floats:
        """Note the true sizes, and return the 1+ stock."""
        self._one_plus[year], self._mature[year] = self._stock.population.one_plus, self._stock.population.mature
        return np.asarray(self._one_plus[year])

    def survey(self, year: int) -> None:
        """Survey the replicates that are due."""
        programme = self._stock.surveys
        scheduled = year in programme.years
        if not scheduled and not (programme.strategic and self._alarmed.any()):
            return
        estimates, cvs = programme.method(self._stock.population.surveyed, self._stock.streams, year)
        if programme.strategic:
            made = self._alarmed | scheduled
            self._alarmed = made & (estimates <= self._latest / 2) & (self._latest > 0)
            self._latest = np.where(made, estimates, self._latest)
            estimates, cvs = np.where(made, estimates, np.nan), np.where(made, cvs, np.nan)
        self._survey_years[self._surveys] = year
        self._estimates[self._surveys], self._cvs[self._surveys] = estimates, cvs
        self._surveys += 1

    def removed(self, year: int, strikes: Floats, all_removals: Floats) -> None:
        self._catch[year], self._reported[self._past_years + year] = strikes, all_removals

    def results(self) -> dict[str, Floats]:
        """Indexed by replicate, then by year."""
        ones = np.ones(len(self._latest))
        return {
            "one_plus": self._one_plus.T,
            "mature": self._mature.T,
            "catch": self._catch.T,
            **{name: values.T for name, values in self._given.items()},
            "zero_estimates": ones * (self._estimates[: self._surveys] == 0).sum(axis=0),
            **{name: ones * value for name, value in self._stock.facts.items()},
        }
