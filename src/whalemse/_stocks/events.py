"""Episodic events, each of which kills a share of a stock (IWC 2013, Annex E, Appendix 2, Table 4)."""

import math
from dataclasses import replace
from typing import Self

import numpy as np
from pydantic import model_validator

from whalemse import _bounds
from whalemse._errors import require
from whalemse._observations import Flags, Floats
from whalemse._settings import setting, year_setting
from whalemse._stocks.population import Environment, Influence
from whalemse._streams import Streams


class Events(Influence):
    deaths: float = setting(
        0.2, "The share of the stock that dies in one event, up to 1. A share below 0 is a gain", ge=-1, le=1
    )
    chance: float = setting(0.0, "The chance of an event in each year from year 1, from 0 to 1", ge=0, le=1)
    made_up_for: bool = setting(
        False, "Whether survival is adjusted so that, with no catch, the stock averages K in spite of the events"
    )
    mortality_relief: float = setting(
        0.0,
        "An amount that is taken off the rate of natural mortality from year 0, per year, as a way to make up for "
        "the events by hand",
        ge=0,
    )
    count: int = setting(
        0,
        "The number of events in years that are drawn at random from year 1 to last_year, on top of any from "
        "`chance` and `every`",
        ge=0,
    )
    last_year: int = year_setting(
        75,
        "The last year in which one of the `count` events can happen, counted from year 0",
        ge=1,
        le=_bounds.TRIAL_YEARS,
    )
    early_count: int = setting(0, "The least number of the `count` events that happen by early_year", ge=0)
    early_year: int = year_setting(
        50, "The year by which early_count of the events have happened, counted from year 0", ge=1
    )
    in_turn: bool = setting(
        False,
        "Whether the events beyond early_count are drawn first, from all years, and the early ones after them. "
        "Otherwise all allowed sets of years are equally likely",
    )
    every: int | None = setting(
        None,
        "The years between events that come at regular times after year 0, on top of any from `chance` and `count`",
        ge=1,
    )

    @model_validator(mode="after")
    def _possible(self) -> Self:
        most_early = min(self.count, self.early_year)
        require(
            {
                "count must be at most last_year": self.count <= self.last_year,
                "early_count must be at most count and early_year": self.early_count <= most_early,
                "nothing can make up for deaths of 1": self.deaths < 1 or not self.made_up_for,
            }
        )
        return self

    @property
    def happen(self) -> bool:
        return bool(self.deaths and (self.chance or self.count or self.every))

    @property
    def yearly_rate(self) -> float:
        """The mean number of events in a year, in the long run."""
        return self.chance + self.count / self.last_year + (1 / self.every if self.every else 0.0)

    def not_random(self) -> "Events":
        """Those that a deterministic trial keeps."""
        chance, count = self.chance * (self.chance == 1), self.count * (self.count == self.last_year)
        return self.model_copy(update={"chance": chance, "count": count})

    def act(self, environment: Environment, streams: Streams | None, years: int) -> Environment:
        environment = replace(environment, mortality_relief=environment.mortality_relief + self.mortality_relief)
        events = self if streams else self.not_random()
        if not events.happen:
            return environment
        survivors = events.survivors(streams or Streams(0, "", range(1)), years)
        return environment.times(survivors=survivors.__getitem__)

    def survivors(self, streams: Streams, years: int) -> Floats:
        """By year, from 0 to `years`, and replicate."""
        hits = np.zeros((max(years, self.last_year) + 1, len(streams.replicates)))
        if self.count:
            hits[1 : self.last_year + 1] = self._drawn_years(streams)
        if self.every:
            hits[self.every :: self.every] += 1
        for year in range(1, years + 1) if self.chance else ():
            hits[year] += streams.uniform("event", year) < self.chance
        return np.asarray((1 - self.deaths) ** hits)

    def survivors_in_the_long_run(self, years: int, sequences: int) -> Floats:
        """By year, from 0 to `years`, and sequence. Counted events go on for ever, evenly, at their mean rate.

        Those that fall by chance hit their exact share of the sequences, so that a few sequences give a good mean.
        """
        hits = np.zeros((years + 1, sequences))
        if self.count:
            hits[1:] += np.diff(np.ceil(np.arange(years + 1) * self.count / self.last_year))[:, None]
        if self.every:
            hits[self.every :: self.every] += 1
        streams = Streams(0, "long run", range(sequences))
        for year in range(1, years + 1) if self.chance else ():
            due = math.floor(year * self.chance * sequences) - math.floor((year - 1) * self.chance * sequences)
            hits[year] += streams.uniform("event", year).argsort() < due
        return np.asarray((1 - self.deaths) ** hits)

    def _drawn_years(self, streams: Streams) -> Flags:
        early = min(self.early_year, self.last_year)
        choices = range(self.early_count, self.count + 1)
        settled = self.early_count * self.in_turn
        ways = [math.comb(early, k - settled) * math.comb(self.last_year - early, self.count - k) for k in choices]
        cumulative = np.cumsum([count / sum(ways) for count in ways])[:-1]
        early_counts = self.early_count + np.searchsorted(cumulative, streams.uniform("early events"))
        keys = np.array([streams.uniform("event year", year) for year in range(1, self.last_year + 1)])
        early_ranks, late_ranks = (part.argsort(axis=0).argsort(axis=0) for part in (keys[:early], keys[early:]))
        return np.concatenate([early_ranks < early_counts, late_ranks < self.count - early_counts])
