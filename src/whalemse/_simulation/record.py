"""What really happens in a batch of replicates, for the statistics."""

from collections.abc import Mapping, Sequence

import numpy as np

from whalemse._hunts.quota import Quota, Strikes
from whalemse._hunts.removals import Removed
from whalemse._observations import Floats
from whalemse._simulation.model import OperatingModel
from whalemse._simulation.world import World
from whalemse._stocks.grounds import Removal


class Record:
    """Its arrays are indexed by stock, hunt or area, then by year, then by replicate."""

    def __init__(self, model: OperatingModel, world: World, quotas: Mapping[str, Quota], replicates: int) -> None:
        self._model, self._world, self._detailed = model, world, not model.trial.plain
        self._stocks, self._hunts, self._areas = (
            {name: row for row, name in enumerate(names)} for names in (model.stocks, model.hunts, model.areas)
        )
        self._quotas = [quotas[name] for name in model.hunts]
        self._sharing = [(self._hunts[name], quotas[name]) for name in model.hunts if model.trial.shares_need(name)]

        def series(count: int) -> Floats:
            return np.zeros((count, model.trial.years + 1, replicates))

        self._one_plus, self._mature, self._catch = (series(len(model.stocks)) for _ in range(3))
        self._hunt_catch, self._area_catch = (
            series(len(names) * self._detailed) for names in (self._hunts, self._areas)
        )
        self._given, self._cap = (np.nan + series(len(self._hunts) * bool(self._sharing)) for _ in range(2))
        self._protects = {name: own.hunt.season.protected for name, own in quotas.items() if own.hunt.season}
        self._landed, self._protected = (series(len(self._hunts) * bool(self._protects)) for _ in range(2))
        self._full_use = series(len(self._hunts) * any(quota.hunt.uneven for quota in self._quotas))
        self._flow = np.zeros((len(self._hunts), len(self._stocks), replicates))

    def census(self, year: int) -> None:
        for row, population in enumerate(self._world.populations.values()):
            self._one_plus[row, year], self._mature[row, year] = population.one_plus, population.mature

    def full_use(self, year: int, other_removals: Mapping[str, Removed]) -> None:
        """Before the year's removals: what the hunts would take if they all tried to take just their limits."""
        if len(self._full_use):
            strikes = [one for quota in self._quotas for one in quota.at_full_use]
            there = self._world.could_give(year, strikes, other_removals)
            for one in strikes:
                self._full_use[self._hunts[one.hunt], year] += there[one.ground] * one.whales

    def catches(self, year: int, strikes: Sequence[Strikes], removal: Removal) -> None:
        for own in strikes:
            caught, hunt = removal.taken[own.ground] * own.whales, self._hunts[own.hunt]
            if own.landed is not None:
                self._landed[hunt, year] += removal.taken[own.ground] * own.landed
                self._protected[hunt, year] += caught * (own.stock == self._protects[own.hunt])
            for stock, share in removal.falls_on[own.ground].items():
                lost = share * caught
                self._catch[self._stocks[stock], year] += lost
                if self._detailed:
                    self._flow[hunt, self._stocks[stock]] += lost
            if self._detailed:
                self._hunt_catch[hunt, year] += caught
                self._area_catch[self._areas[own.area], year] += caught
        for row, quota in self._sharing:
            self._given[row, year], self._cap[row, year] = quota.need, quota.cap

    def results(self, last_use_of_surveys: float) -> dict[str, Floats]:
        """Indexed by stock, hunt, area or survey, then by replicate and, for trajectories, by year."""
        by_year = {"one_plus": self._one_plus, "mature": self._mature, "catch": self._catch}
        by_year |= {"hunt_catch": self._hunt_catch, "area_catch": self._area_catch}
        by_year |= {
            "need_given": self._given,
            "cap": self._cap,
            "landed": self._landed,
            "protected_killed": self._protected,
            "full_use_catch": self._full_use,
            **self._stored_on_request(),
        }
        for catches in (self._landed, self._protected) if self._protects else ():
            catches[[row for name, row in self._hunts.items() if name not in self._protects]] = np.nan
        for catches in (self._catch, self._hunt_catch, self._area_catch, self._landed, self._protected, self._full_use):
            catches[:, -1] = np.nan
        starts, ones = self._world.starts.values(), np.ones(self._flow.shape[-1])
        zeros = np.zeros((len(self._stocks), len(ones)))
        for name, programme in self._world.programmes.items():
            rows = [self._stocks[stock] for stock in self._model.counted[self._model.trial.place(name)]]
            years, estimates, _ = programme.so_far()
            zeros[rows] += (estimates[:, years < last_use_of_surveys] == 0).sum(axis=1)
        found = {name: values.transpose(0, 2, 1) for name, values in by_year.items() if len(values)}
        found |= {"zero_estimates": zeros, "capacity_one_plus": np.array([start.capacity for start in starts])}
        found["capacity_mature"] = np.array([start.mature_capacity * ones for start in starts])
        if self._model.trial.has_need:
            found["years_cut_by_need"] = np.array([quota.years_cut for quota in self._quotas])
        if any(quota.grace for quota in self._quotas):
            found["years_overdue"] = np.array([quota.years_overdue for quota in self._quotas])
        return found | ({"total_catch": self._flow} if self._detailed else {})

    def _stored_on_request(self) -> dict[str, Floats]:
        trial, found = self._model.trial, {}
        shape = trial.years + 1, self._flow.shape[-1]
        if "limits" in trial.store:
            found["limit"] = np.full((len(self._quotas), *shape), np.nan)
            found["limit"][:, :-1] = [quota.limits for quota in self._quotas]
        if "surveys" in trial.store:
            found["estimate"], found["estimate_cv"] = np.full((2, len(self._world.programmes), *shape), np.nan)
            for row, programme in enumerate(self._world.programmes.values()):
                years, estimates, cvs = programme.so_far()
                for name, values in (("estimate", estimates), ("estimate_cv", cvs)):
                    found[name][row, years[years >= 0]] = values.T[years >= 0]
        return found
