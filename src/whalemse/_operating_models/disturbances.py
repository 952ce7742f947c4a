"""Episodic events and environmental variation for conditioned stocks (Annex E, Appendix 2, Table 4)."""

import math

import numpy as np

from whalemse._observations import Floats
from whalemse._past.conditioning.problem import Parameters
from whalemse._streams import Streams
from whalemse._trials.conditioned import Events, Variation

HIGHEST_SURVIVAL = 0.999


def event_survival(events: Events, streams: Streams, years: int) -> Floats:
    """By year, from 0 to `years`, and replicate."""
    hits = np.zeros((max(years, events.last_year) + 1, len(streams.replicates)))
    if events.count:
        hits[1 : events.last_year + 1] = _drawn_years(events, streams)
    for year in range(1, years + 1) if events.chance else ():
        hits[year] += streams.uniform("event", year) < events.chance
    return np.asarray((1 - events.deaths) ** hits)


def _drawn_years(events: Events, streams: Streams) -> np.ndarray:
    """All sets of `count` years with enough early ones are equally likely."""
    early = min(events.early_year, events.last_year)
    choices = range(events.early_count, events.count + 1)
    ways = [math.comb(early, k) * math.comb(events.last_year - early, events.count - k) for k in choices]
    cumulative = np.cumsum([count / sum(ways) for count in ways])[:-1]
    early_counts = events.early_count + np.searchsorted(cumulative, streams.uniform("early events"))
    keys = np.array([streams.uniform("event year", year) for year in range(1, events.last_year + 1)])
    early_ranks, late_ranks = (part.argsort(axis=0).argsort(axis=0) for part in (keys[:early], keys[early:]))
    return np.concatenate([early_ranks < early_counts, late_ranks < events.count - early_counts])


def crowding(variation: Variation, streams: Streams, years: int) -> Floats:
    """A lognormal AR(1) factor with mean 1, by year and replicate."""
    logs = np.zeros((years + 1, len(streams.replicates)))
    for year in range(years + 1) if variation.sd else ():
        carried = variation.autocorrelation if year else 0.0
        logs[year] = carried * logs[year - 1] + variation.sd * math.sqrt(1 - carried**2) * streams.normal(
            "environment", year
        )
    return np.exp(logs - variation.sd**2 / 2)


def survival_against_events(events: Events, sets: Parameters, aggregated: bool) -> Floats:
    """The adult survival at which an unhunted stock averages K under events that come by chance, up to the highest.

    It balances births and deaths at K when each year takes the geometric mean of what events do.
    """
    adult, kept = sets["adult_survival"], (1 - events.deaths) ** events.chance
    if aggregated:
        return np.asarray(adult / kept)
    # Calves are born just before an event, so to a stock that is that much above its average.
    births = sets["fecundity"] * (1 + sets["resilience"] * (1 - kept ** -sets["compensation"]))
    juveniles = (sets["juvenile_survival"] * kept) ** (sets["transition_age"] + 1)
    low, high = adult, np.maximum(adult, HIGHEST_SURVIVAL)
    for _ in range(50):
        middle = (low + high) / 2
        mature = (
            juveniles * (middle * kept) ** (sets["maturity_age"] - sets["transition_age"] - 1) / (1 - middle * kept)
        )
        enough = births * mature / 2 >= 1
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    return high
