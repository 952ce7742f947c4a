"""Stocks on shared grounds. A catch in an area falls on them in proportion to their selected whales there."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from whalemse._observations import Floats
from whalemse._stocks.movement import Movement, move
from whalemse._stocks.population import Population
from whalemse._stocks.stock import Stock
from whalemse._unknowns import Values

Sexes: TypeAlias = tuple[Any, Any]  # females and males
Ground: TypeAlias = str | tuple[str, str]  # an area; or an area, and the one stock that some strikes there have hit


class Removal(NamedTuple):
    taken: dict[Ground, Floats]  # the share of what was wanted there
    falls_on: dict[Ground, dict[str, Any]]  # by stock: the share of what was taken


class Grounds:
    def __init__(
        self,
        stocks: Mapping[str, Stock],
        populations: Mapping[str, Population],
        capacities: Mapping[str, Floats],
        movements: Sequence[Movement],
        values: Values,
    ) -> None:
        """`values` are those of the unknowns in each replicate."""
        self.populations, self._stocks, self._values = populations, stocks, values
        self.flows = [movement.flow(capacities, values) for movement in movements]
        self._shares, self._year = self._shares_in(0), 0.0
        self._shifting = any(stock.final_areas or stock.shifts for stock in stocks.values())
        self._immigrations = [(own.immigration, name) for name, own in sorted(stocks.items()) if own.immigration]
        apart = sum(map(len, self._shares.values())) == len(self._shares) == len(stocks) and not self._immigrations
        self._homes: dict[Ground, dict[str, Any]] = dict(self._shares.items())
        self._apart = {area: next(iter(own)) for area, own in self._shares.items()} if apart else None
        self._none = (np.zeros(len(next(iter(capacities.values())))),) * 2
        self._sexed = any(one.numbers.ndim > 1 and one.numbers.shape[1] == 2 for one in populations.values())

    def shares(self, area: str, year: float) -> dict[str, Any]:
        """The share of each stock that is in an area."""
        if self._shifting and year != self._year:
            self._shares, self._year = self._shares_in(year), year
        return self._shares[area]

    def total(self, area: str, year: float, of_stock: Callable[[str], Any]) -> Any:
        """Of some number that each stock has, the part that is in an area."""
        return summed([share * of_stock(stock) for stock, share in self.shares(area, year).items()])

    def advance(self, year: int, wanted: Mapping[Ground, Sexes]) -> Removal:
        """Remove the whales that are wanted in each area, as far as they are there, and go on to the next year."""
        if (
            self._apart and wanted.keys() <= self._apart.keys()
        ):  # Each stock is alone in one area, and sets the bound itself.
            taken: dict[Ground, Floats] = {
                area: self.populations[stock].advance(year, *wanted.get(area, self._none))
                for area, stock in self._apart.items()
            }
            removal = Removal(taken, self._homes)
        else:
            removal = self._share_out(year, wanted)
        if self.flows:
            move(self.flows, self.populations)
        return removal

    def _share_out(self, year: int, wanted: Mapping[Ground, Sexes]) -> Removal:
        selected = {stock: np.array(population.selected()) for stock, population in self.populations.items()}
        losses = {stock: np.zeros_like(own) for stock, own in selected.items()}
        removal = Removal({}, {})
        for area, by_sex in wanted.items():
            asked = np.array(by_sex)
            shares = self.shares(area, year) if isinstance(area, str) else {area[1]: 1.0}
            if not asked.any():
                removal.taken[area], removal.falls_on[area] = np.ones(asked.shape[1]), dict.fromkeys(shares, 0.0)
                continue
            if not self._sexed:  # Any whale will do.
                asked[:] = asked.mean(axis=0)
            present = {stock: share * selected[stock] for stock, share in shares.items()}
            whole = summed(list(present.values()))
            caught = np.minimum(asked, whole)
            lost = {stock: caught * _ratio(own, whole, 0.0) for stock, own in present.items()}
            for stock, own in lost.items():
                losses[stock] += own
            both = caught[0] + caught[1]
            removal.taken[area] = _ratio(both, asked[0] + asked[1], 1.0)
            removal.falls_on[area] = {stock: _ratio(own[0] + own[1], both, 0.0) for stock, own in lost.items()}
        for immigration, target in self._immigrations:
            immigration.bring(self.populations[immigration.source], self.populations[target])
        for stock, population in self.populations.items():
            population.advance(year, *losses[stock])
        return removal

    def _shares_in(self, year: float) -> dict[str, dict[str, Any]]:
        shares = defaultdict[str, dict[str, Any]](dict)
        for name, stock in sorted(self._stocks.items()):
            for area, share in stock.shares(year, self._values).items():
                shares[area][name] = share
        return dict(sorted(shares.items()))


def summed(terms: Sequence[Any]) -> Any:
    return reduce(np.add, terms) if terms else 0.0


def _ratio(top: Floats, bottom: Floats, empty: float) -> Floats:
    return np.asarray(np.divide(top, bottom, out=np.full(top.shape, empty), where=bottom > 0))
