"""One trial's trajectories by stock and by hunt, and the statistics that its parts call for."""

from collections.abc import Callable, Collection, Iterator
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from whalemse._observations import Floats
from whalemse._statistics import conservation, manres, recovery
from whalemse._statistics.catch import catch_statistics
from whalemse._statistics.need import BY_BLOCK, BY_WEIGHT, need_statistics
from whalemse._trials.loading import stored_trial

if TYPE_CHECKING:
    import xarray as xr

Period: TypeAlias = tuple[int, int]
Found: TypeAlias = Iterator[tuple[Period, dict[str, Floats]]]


def centuries(years: int) -> list[Period]:
    return [(0, years)] if years <= 100 else [(0, 100), (100, years)]


def need_periods(years: int) -> list[Period]:
    return [(0, years)] if years <= 20 else [(0, 20), (0, years)]


class Outcome:
    def __init__(self, trajectories: "xr.Dataset", wanted: Collection[str] | None = None) -> None:
        """It may leave out statistics that are not `wanted`."""
        self._wanted = {name.rpartition(":")[2] for name in wanted or ()}
        self.trajectories, self.trial = trajectories, stored_trial(trajectories.attrs["definition"])
        self.stocks, self.hunts = self.trial.in_order(self.trial.stocks), self.trial.in_order(self.trial.hunts)
        self.years = trajectories.sizes["year"] - 1

    def stock(self, name: str) -> "xr.Dataset":
        return self.trajectories.sel(stock=name) if "stock" in self.trajectories.dims else self.trajectories

    def msyl(self, stock: str) -> Any:
        """One for all replicates, or one for each where it was unknown."""
        return self.trial.stocks[stock].level_of_msy or self.stock(stock)["msyl"].values

    def part(self, stock: str) -> str:
        """What the RMP's statistics count."""
        return "one_plus" if self.trial.stocks[stock].model == "aggregated" else "mature"

    def judged_part(self, stock: str) -> str:
        """What a verdict counts, and so what is drawn beside it."""
        return "one_plus" if self.trial.has_need else self.part(stock)

    def catch(self, hunt: str) -> Floats:
        """By procedure, replicate and year."""
        if "hunt_catch" not in self.trajectories:  # Each hunt then has a stock to itself.
            return np.asarray(self.stock(hunt)["catch"].values)
        return np.asarray(self.trajectories["hunt_catch"].sel(hunt=hunt).values)

    def towards_need(self, hunt: str) -> Floats:
        """The catch that a rule is judged by. Whales that the hunters chose not to take do not count against it."""
        if (whales := self.trajectories.get("full_use_catch")) is None:
            return self.catch(hunt)
        return np.asarray((whales.sel(hunt=hunt) if "hunt" in whales.dims else whales).values)

    def need(self, hunt: str) -> Floats | None:
        if not self.trial.shares_need(hunt) and not self.trial.hunts[hunt].need:
            return None
        need = self.trajectories["need_given" if self.trial.shares_need(hunt) else "need"]
        return np.asarray(
            need.sel({dimension: hunt for dimension in ("hunt", "stock") if dimension in need.dims}).values
        )

    def weight_towards_need(self) -> Floats:
        """Of the hunts that share a need."""
        shared = [name for name in self.hunts if self.trial.shares_need(name)]
        return np.asarray(sum(self.towards_need(name) * (self.trial.hunts[name].weight or 0) for name in shared))

    def statistics(self) -> dict[str, dict[Period, Floats]]:
        """By name and period, then by procedure and replicate."""
        found: dict[str, dict[Period, Floats]] = {}
        groups = [("", self._by_weight())]
        if self.trial.plain:
            groups += [("", self._of(self.stocks[0], self.hunts[0]))]
        else:
            names = self.trial.in_order({*self.stocks, *self.hunts})
            groups += [
                (f"{n}:", self._of(n if n in self.stocks else None, n if n in self.hunts else None)) for n in names
            ]
        for prefix, group in groups:
            for period, values in group:
                for name, own in values.items():
                    found.setdefault(prefix + name, {})[period] = own
        return found

    def _by_weight(self) -> Found:
        if shared := self.trial.shared_need:
            weight, need = self.weight_towards_need(), self.trajectories["need_weight"].values
            for period in need_periods(self.years):
                cycle, stop = self.trial.hunts[shared.hunts[0]].cycle, period[1]
                together = need_statistics(weight[..., :stop], need[:stop], cycle)
                yield period, {f"{name}_weight": together[name] for name in BY_WEIGHT}

    def _of(self, stock: str | None, hunt: str | None) -> Found:
        """Of a stock and a hunt whose statistics go by the same name."""
        if stock and self.trial.has_depletion(stock):
            yield from self._depletion(stock)
        if stock and self.trial.judged_hunts:
            own = self.stock(stock)
            for start, stop in centuries(self.years):
                pair = (own[name].values[..., start : stop + 1] for name in (self.part(stock), "spared"))
                yield (start, stop), {"lowest_ratio": conservation.lowest_ratio(*pair)}
        if hunt and not self.trial.plain:
            yield from self._catch(hunt)
        if hunt and (season := self.trial.hunts[hunt].season):
            yield from self._season(hunt, season.protected)
        if stock and (goal := self.trial.stocks[stock].recovery):
            yield (0, self.years), recovery.statistics(self.stock(stock), goal, self.years)
        if stock and self.trial.has_need:
            yield from self._risk(stock, "one_plus", "")
        if hunt and (need := self.need(hunt)) is not None:
            for period in need_periods(self.years):
                catch, cycle = self.towards_need(hunt)[..., : period[1]], self.trial.hunts[hunt].cycle
                yield period, need_statistics(catch, need[..., : period[1]], cycle, self._wants(*BY_BLOCK))
        if stock and self.trial.has_need and self.part(stock) == "mature":
            yield from self._risk(stock, "mature", "_mature_female")

    def _depletion(self, stock: str) -> Found:
        own, part = self.stock(stock), self.part(stock)
        capacity = own[f"capacity_{part}"].values
        yardsticks = (
            manres.Yardsticks.of(self.trial) if self.trial.plain and self._wants(*manres.DESCRIPTIONS) else None
        )
        for start, stop in centuries(self.years):
            years = slice(start, stop + 1)
            yield (start, stop), conservation.depletion(own[part].values[..., years], capacity)
            catch, scale = own["catch"].values[..., start:stop], capacity[:, None]
            if self.trial.plain:
                yield (start, stop), catch_statistics(catch, capacity)
            if yardsticks:
                stored = own.get(f"{part}_no_strikes")
                unhunted = None if stored is None else stored.values[:, years] / scale
                depletion = own[part].values[..., years] / scale
                yield (start, stop), manres.statistics(depletion, catch / scale, unhunted, yardsticks)

    def _catch(self, hunt: str) -> Found:
        has_need = self.need(hunt) is not None
        for start, stop in need_periods(self.years) if has_need else centuries(self.years):
            found = catch_statistics(self.catch(hunt)[..., start:stop], 1.0)
            yield (start, stop), {"average_catch": found["average_catch"]} if has_need else found
        if hunt in self.trial.judged_hunts and self.years > 10:
            for start, stop in (0, 10), (max(self.years - 10, centuries(self.years)[-1][0]), self.years):
                yield (start, stop), {"average_catch": self.catch(hunt)[..., start:stop].mean(axis=-1)}

    def _season(self, hunt: str, protected: str | None) -> Found:
        own = self.trajectories.sel(hunt=hunt) if "hunt" in self.trajectories.dims else self.trajectories
        series = {"landed": own["landed"].values, "struck_and_lost": self.catch(hunt) - own["landed"].values}
        series |= {f"{protected}_killed": own["protected_killed"].values} if protected else {}
        for start, stop in centuries(self.years) if self.need(hunt) is None else need_periods(self.years):
            yield (start, stop), {name: whales[..., start:stop].mean(axis=-1) for name, whales in series.items()}

    def _risk(self, stock: str, part: str, suffix: str) -> Found:
        settings = self.trial.stocks[stock]
        for period in need_periods(self.years):
            found = conservation.risk(
                self.stock(stock), part, period[1], self.msyl(stock), settings.changes.moves_capacity
            )
            if settings.safe_above and not suffix:
                found["safety"] = partial(_safety, found["D10"], found["D1"], settings.safe_above)
            yield period, {name + suffix: values() for name, values in found.items() if self._wants(name + suffix)}

    def _wants(self, *names: str) -> bool:
        return not self._wanted or not self._wanted.isdisjoint(names)


def _safety(increase: Callable[[], Floats], depletion: Callable[[], Floats], safe_above: float) -> Floats:
    return np.maximum(increase(), depletion() / safe_above)
