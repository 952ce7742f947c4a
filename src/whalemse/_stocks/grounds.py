"""Stocks on shared grounds. A catch in an area falls on them in proportion to their selected whales there."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import reduce
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from whalemse._observations import Floats
from whalemse._stocks.movement import Movement, move
from whalemse._stocks.population import Population
from whalemse._stocks.stock import Stock
from whalemse._unknowns import Values, with_values

Sexes: TypeAlias = Any  # two arrays by replicate: females and males
Ground: TypeAlias = str | tuple[str, str]  # an area; or an area, and the one stock that some strikes there have hit
Losses: TypeAlias = dict[Ground, dict[str, Floats]]  # by stock, and then by sex and replicate
ANYWHERE = ""  # in place of the area, for whales that are known by their stock alone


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
        first_year: int,
    ) -> None:
        """`values` are those of the unknowns in each replicate. `first_year` is year 0 in the calendar."""
        self._first_year = first_year
        self.populations, self._stocks, self._values = populations, stocks, values
        self.flows = [movement.flow(capacities, values) for movement in movements]
        self._shares, self._year = self._shares_in(0), 0.0
        self._shifting = any(stock.final_areas or stock.shifts for stock in stocks.values())
        self._immigrations = [
            (with_values(stock.immigration, values), name)
            for name, stock in sorted(stocks.items())
            if stock.immigration
        ]
        apart = sum(map(len, self._shares.values())) == len(self._shares) == len(stocks) and not self._immigrations
        self._homes: dict[Ground, dict[str, Any]] = dict(self._shares.items())
        self._apart = {area: next(iter(own)) for area, own in self._shares.items()} if apart else None
        self._none = (np.zeros(len(next(iter(capacities.values())))),) * 2
        sexed = {name for name, one in populations.items() if one.numbers.ndim > 1 and one.numbers.shape[1] == 2}
        self._with_sexes = {area for area, shares in self._shares.items() if sexed & shares.keys()}
        self._sexed = sexed
        # Whales that visit or emigrate are counted in more than one place, and can be taken only once.
        self._overlapping = bool(self._immigrations) or any(stock.visits for stock in stocks.values())

    def shares(self, area: str, year: float) -> dict[str, Any]:
        """The share of each stock that is in an area."""
        if self._shifting and year != self._year:
            self._shares, self._year = self._shares_in(year), year
        return self._shares[area]

    def total(self, area: str, year: float, of_stock: Callable[[str], Any]) -> Any:
        """Of some number that each stock has, the part that is in an area."""
        return summed([share * of_stock(stock) for stock, share in self.shares(area, year).items()])

    def spare(self, ground: Ground, year: int, wanted: Sexes) -> Floats:
        """By sex: (there − wanted) / (there + wanted), of the whales that a hunt can take; 1 if none is wanted."""
        if isinstance(ground, str):
            there = self.total(ground, year, lambda stock: np.array(self.populations[stock].selected()))
        else:
            there = np.array(self.populations[ground[1]].selected())
        whales = self._by_sex(ground, wanted)
        return np.where(whales > 0, _ratio(there - whales, there + whales, 1.0), 1.0)

    def hold(self, year: int, grounds: Iterable[Ground], whales: Floats) -> bool:
        """Whether each of these has so many whales of either sex that a hunt can take, in every replicate."""
        scarcer = {stock: np.minimum(*population.selected()) for stock, population in self.populations.items()}
        return all((self._on(ground, year, scarcer) >= whales).all() for ground in grounds)

    def could_give(self, year: int, wanted: Mapping[Ground, Sexes]) -> dict[Ground, Floats]:
        """The share of what is wanted on each ground that is there to be taken. Nothing is removed."""
        asked, losses = self._losses(year, wanted, self._selected())
        self._take_each_once(losses)
        return self._removal(wanted, asked, losses).taken

    def _on(self, ground: Ground, year: int, whales: Mapping[str, Floats]) -> Any:
        if isinstance(ground, str):
            return self.total(ground, year, whales.__getitem__)
        return self.shares(ground[0], year)[ground[1]] * whales[ground[1]]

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
        asked, losses = self._losses(year, wanted, self._selected())
        for immigration, target in self._immigrations:
            pulse = immigration.pulse_in(self._first_year + year)
            immigration.bring(self.populations[immigration.source], self.populations[target], pulse)
        self._take_each_once(losses)
        for stock, population in self.populations.items():
            lost = [by_stock[stock] for by_stock in losses.values() if stock in by_stock]
            population.advance(year, *(summed(lost) if lost else self._none))
        return self._removal(wanted, asked, losses)

    def _losses(
        self, year: int, wanted: Mapping[Ground, Sexes], selected: Mapping[str, Floats]
    ) -> tuple[dict[Ground, Floats], Losses]:
        """What is asked of each ground by sex, and what each stock would lose there."""
        asked = {ground: self._by_sex(ground, sexes) for ground, sexes in wanted.items() if np.any(sexes)}
        seasons = {area_of(ground) for ground in asked if not isinstance(ground, str)} - {ANYWHERE}
        losses: Losses = {}
        for ground, whales in asked.items():
            if not isinstance(ground, str):
                losses[ground] = {ground[1]: whales}
                continue
            present = {stock: share * selected[stock] for stock, share in self.shares(ground, year).items()}
            whole = summed(list(present.values()))
            caught = whales if ground in seasons else np.minimum(whales, whole)
            losses[ground] = {stock: caught * _ratio(there, whole, 0.0) for stock, there in present.items()}
        for area in seasons:  # Its hunts draw on the same whales, and fall short alike.
            in_area = [by_stock for ground, by_stock in losses.items() if area_of(ground) == area]
            for stock, share in self.shares(area, year).items():
                _cut_to(share * selected[stock], stock, in_area)
        return asked, losses

    def _take_each_once(self, losses: Losses) -> None:
        if self._overlapping or ANYWHERE in map(area_of, losses):
            for stock, whales in self._selected().items():
                _cut_to(whales, stock, losses.values())

    def _removal(self, wanted: Iterable[Ground], asked: Mapping[Ground, Floats], losses: Losses) -> Removal:
        removal = Removal({}, {})
        for ground in wanted:
            if ground in asked:
                lost_by = {stock: females + males for stock, (females, males) in losses[ground].items()}
                caught = summed(list(lost_by.values()))
                taken = _ratio(caught, asked[ground].sum(axis=0), 1.0)
                removal.taken[ground] = np.where(taken > 1 - 1e-12, 1.0, taken)  # Rounding is no shortfall.
                removal.falls_on[ground] = {stock: _ratio(whales, caught, 0.0) for stock, whales in lost_by.items()}
            else:
                removal.taken[ground], removal.falls_on[ground] = np.ones(len(self._none[0])), {}
        return removal

    def _selected(self) -> dict[str, Floats]:
        return {stock: np.array(population.selected()) for stock, population in self.populations.items()}

    def _by_sex(self, ground: Ground, sexes: Sexes) -> Floats:
        whales = np.array(sexes)
        if not (ground[1] in self._sexed if area_of(ground) == ANYWHERE else area_of(ground) in self._with_sexes):
            # Any whale will do.
            whales[:] = whales.mean(axis=0)
        return whales

    def _shares_in(self, year: float) -> dict[str, dict[str, Any]]:
        shares = defaultdict[str, dict[str, Any]](dict)
        for name, stock in sorted(self._stocks.items()):
            for area, share in stock.shares(year, self._values).items():
                shares[area][name] = share
        return dict(sorted(shares.items()))


def area_of(ground: Ground) -> str:
    return ground if isinstance(ground, str) else ground[0]


def _cut_to(there: Floats, stock: str, losses: Iterable[dict[str, Floats]]) -> None:
    """Scale what a stock is to lose on some grounds, where together that is more than there is."""
    of_stock = [by_stock for by_stock in losses if stock in by_stock]
    total = summed([by_stock[stock] for by_stock in of_stock])
    if np.any(total > there):
        for by_stock in of_stock:
            by_stock[stock] = by_stock[stock] * np.minimum(_ratio(there, total, 1.0), 1.0)


def summed(terms: Sequence[Any]) -> Any:
    return reduce(np.add, terms) if terms else 0.0


def _ratio(top: Floats, bottom: Floats, empty: float) -> Floats:
    return np.asarray(np.divide(top, bottom, out=np.full(top.shape, empty), where=bottom > 0))
