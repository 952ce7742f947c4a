"""The survival that makes up for events, as the IWC's gray whale trials find it.

One factor on the adult survival of all stocks takes the place of emigration too. It is that at which, with births as
at K and the events coming evenly, the stocks are on average at K after a thousand years.
As in that program, the factor is never below 1, so it does not make up for gains.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from whalemse._compiled import kernel
from whalemse._observations import Floats
from whalemse._past.sampled.history import CAPACITY, SURVIVAL, Course, move, stable_start, year_on
from whalemse._stocks.events import Events
from whalemse._stocks.lagged import Life

_YEARS, _LAST_YEARS, _HALVINGS = 1000, 50, 16


def against_events(lives: Mapping[str, Life], events: Sequence[Events], course: Course) -> dict[str, Life]:
    staying = [life._replace(staying=np.ones(len(life.capacity))) for life in lives.values()]
    tried = np.ascontiguousarray(np.transpose(staying, (2, 0, 1)))
    survivors = np.column_stack([_evenly(of_stock) for of_stock in events])
    numbers = np.empty((len(lives), 2, max(int(life.maturity_age.max()) for life in staying) + 2))
    low, high = np.ones(len(tried)), 1 / tried[..., SURVIVAL].max(axis=1)
    levels, natural = np.empty(len(tried)), tried.copy()
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        tried[..., SURVIVAL] = natural[..., SURVIVAL] * middle[:, None]
        _final_levels(course, natural, tried, survivors, numbers, np.zeros((2, 2)), levels)
        low, high = np.where(levels < 1, middle, low), np.where(levels < 1, high, middle)
    return {name: life._replace(survival=life.survival * high) for name, life in zip(lives, staying, strict=True)}


def _evenly(events: Events) -> Floats:
    """The share that survives in each year. Events that fall by chance take their mean toll in every one."""
    hits = np.full(_YEARS, events.chance)
    for interval in filter(None, (events.every, events.count and round(events.last_year / events.count))):
        hits[::interval] += 1
    return np.asarray((1 - events.deaths) ** hits)


@kernel
def _final_levels(
    course: Course, natural: Floats, tried: Floats, survivors: Floats, numbers: Floats, room: Floats, levels: Floats
) -> None:
    no_removals, one_plus, stocks = room[0], room[1], len(numbers)
    for row in range(len(levels)):
        levels[row] = 0.0
        for stock in range(stocks):
            stable_start(natural[row, stock], natural[row, stock, CAPACITY], numbers[stock])
        for year in range(len(survivors)):
            for stock in range(stocks):
                if course.sources[stock] >= 0:
                    move(numbers[course.sources[stock]], numbers[stock], course.rates[stock])
            for stock in range(stocks):
                year_on(numbers[stock], tried[row, stock], no_removals, 0.0, survivors[year, stock], one_plus)
                if year >= len(survivors) - _LAST_YEARS:
                    levels[row] += (one_plus[0] + one_plus[1]) / tried[row, stock, CAPACITY] / _LAST_YEARS / stocks
