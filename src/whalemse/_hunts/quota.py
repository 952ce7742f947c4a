"""One hunt's limits in a batch of replicates, from one decision to the next."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from whalemse._errors import InputError, ReplicateFailure
from whalemse._hunts.carryover import UnusedStrikes
from whalemse._hunts.hunt import Hunt
from whalemse._hunts.need import years_of_change
from whalemse._hunts.overdue import Grace
from whalemse._hunts.season import Seasons
from whalemse._observations import BatchObservations, Flags, Floats
from whalemse._procedures.protocol import (
    FixedByArea,
    LimitsByArea,
    Manager,
    OtherRemovals,
    Procedure,
    SeasonLimits,
    above_need,
    scaled_to_need,
    within_need,
)
from whalemse._stocks.grounds import Ground, Removal, summed


@dataclass(frozen=True)
class ManagedHunt:
    name: str
    hunt: Hunt
    procedure: Procedure
    decision_years: Sequence[int]
    need: Floats | None  # by year
    rolling: bool = False  # Only some replicates are due in each of those years.


class Decision(NamedTuple):
    year: int
    limits: Floats | LimitsByArea
    need: Floats
    cut: Flags  # by replicate and year: whether need has cut the limits already


class Allowance(NamedTuple):
    """Of one year."""

    by_area: dict[str, Floats]
    cut: Flags  # whether need cut what the procedure gave


class Strikes(NamedTuple):
    hunt: str
    area: str
    female_share: float
    whales: Floats
    stock: str | None = None  # that they hit, after a season
    landed: Floats | None = None

    @property
    def ground(self) -> Ground:
        return self.area if self.stock is None else (self.area, self.stock)


class Quota:
    """One hunt's limits, from one decision to the next."""

    def __init__(self, managed: ManagedHunt, replicates: int, years: int, *, alone: bool) -> None:
        """`alone` says that no one else removes whales."""
        self.name, self.hunt, self.procedure, self._need = managed.name, managed.hunt, managed.procedure, managed.need
        self.next_decision = dict(pairwise([*managed.decision_years, years]))
        self.places = managed.hunt.places_seen()
        self.net = self.procedure.covers_all_removals and not alone
        total = math.fsum(self.hunt.areas.values())
        self._shares = {area: share / total for area, share in sorted(self.hunt.areas.items()) if share}
        none = np.zeros((replicates, 0))
        self._decision = Decision(0, none, np.full(replicates, np.inf), none.astype(bool))
        self.years_cut = np.zeros(replicates)  # by need
        self.years_overdue = np.zeros(replicates)  # in which it was closed for want of a survey
        self.limits = np.zeros((years, replicates))  # in force, after need and an overdue survey have cut them
        self.seasons: Seasons | None = None
        self.at_full_use: list[Strikes] = []  # this year's, had the hunters tried to take just the limit
        self._uneven = self.hunt.uneven
        self._seasons_at_full_use: Seasons | None = None
        self._this_year: tuple[dict[str, Floats], list[Strikes]] = {}, []  # its limits by area, and its strikes
        self._unused: dict[str, UnusedStrikes] | None = None  # by area
        if self.hunt.carryover and max(self.hunt.use) > 1:
            self._unused = defaultdict(partial(UnusedStrikes, self.hunt.carryover, replicates))
        self._for_season: SeasonLimits | None = None
        self.cap = self.need  # under a shared need: its limit if need did not bind
        self.grace = Grace(self.hunt.overdue, self.hunt.cycle) if self.hunt.overdue else None
        self._renewal: tuple[Flags, Decision] | None = None

    @property
    def need(self) -> Floats:
        return self._decision.need

    def play_seasons(self, seasons: Seasons) -> None:
        self.seasons, self._seasons_at_full_use = seasons, replace(seasons)

    def need_in(self, year: int) -> float:
        return math.inf if self._need is None else float(self._need[year])

    def decide(self, year: int, manager: Manager, seen: BatchObservations) -> None:
        self.set(year, manager(seen, self.next_decision[year] - year), seen.need)

    def set(self, year: int, limits: Floats | LimitsByArea | SeasonLimits, need: Floats, cut: Any = False) -> None:
        """`cut` says where a shared need has cut the limits."""
        if isinstance(limits, SeasonLimits):
            self._for_season = limits
        self._decision = self._decided(year, limits, need, cut)

    def ask_again(self, due: Flags, seen: BatchObservations) -> None:
        """For the whole block, after an overdue survey. A fresh start keeps the call out of the procedure's memory."""
        limits = self.procedure.start(len(due))(seen, self.hunt.cycle)
        self._renewal = due, self._decided(0, limits, self.need, False)

    def starting(self, year: int) -> Flags:
        """Whether a block starts in this year, by replicate."""
        return np.full(len(self.need), year == self._decision.year)

    def _decided(self, year: int, limits: Floats | LimitsByArea | SeasonLimits, need: Floats, cut: Any) -> Decision:
        if isinstance(limits, SeasonLimits):
            limits = np.full((len(need), self.hunt.cycle), float(limits.strikes))
        if isinstance(limits, FixedByArea):
            cut, limits = above_need(limits.unsplit, need)[:, None], self._with_unsplit_part(limits, need)
        elif not isinstance(limits, LimitsByArea) and not self.net:
            cut, limits = cut | above_need(limits, need[:, None]), within_need(limits, need)
        years = self.hunt.cycle if isinstance(limits, LimitsByArea) else limits.shape[1]
        return Decision(year, limits, need, np.broadcast_to(cut, (len(need), years)))

    def allowed(self, year: int, others: OtherRemovals) -> Allowance:
        by_area, cut = self._as_decided(year, others)
        return Allowance(self.grace.allowed(year, by_area) if self.grace else by_area, cut)

    def strikes(self, year: int, others: OtherRemovals) -> list[Strikes]:
        if self.grace and self._renewal:
            (due, decision), self._renewal = self._renewal, None
            years = [self._under(decision, step, others).by_area for step in range(self.hunt.cycle)]
            totals = {area: summed([limits[area] for limits in years]) for area in years[0]}
            self.grace = self.grace.renewed_to(due, year, totals)
        by_area, cut = self.allowed(year, others)
        self.years_cut += cut
        self.years_overdue += self.grace.closed_in(year) if self.grace else 0
        self.limits[year] = summed(list(by_area.values()))
        found = self.at_full_use = self._struck(year, by_area, self._seasons_at_full_use)
        if self._uneven:
            found = self._struck(year, self._tried(year, by_area), self.seasons)
            self._this_year = by_area, found
        if self.grace:
            # Strikes that are carried over must not be given again when a survey renews the block.
            spent = [(self._limit_area(strikes), strikes.whales) for strikes in self.at_full_use]
            for area, whales in spent if self._unused is None else by_area.items():
                self.grace = self.grace.after_taking(area, whales)
        return found

    def close_year(self, removal: Removal) -> None:
        """Carry over what was not struck, for whatever reason."""
        if self._unused is None:
            return
        limits, found = self._this_year
        for area, limit in limits.items():
            struck = [removal.taken[one.ground] * one.whales for one in found if self._limit_area(one) == area]
            self._unused[area].close_year(limit, summed(struck))

    def _tried(self, year: int, limits: dict[str, Floats]) -> dict[str, Floats]:
        """By area: what the hunters try to take, as far as they may."""
        share = self.hunt.use[year % len(self.hunt.use)]
        if self._unused is None:
            return {area: min(share, 1.0) * limit for area, limit in limits.items()}
        for unused in self._unused.values() if year == self._decision.year else ():
            unused.start_block(self.starting(year))
        if share <= 1:
            return {area: share * limit for area, limit in limits.items()}
        return {area: np.minimum(share * limit, self._unused[area].most_with(limit)) for area, limit in limits.items()}

    def _limit_area(self, strikes: Strikes) -> str:
        """A summer season is elsewhere, and uses the limit of the hunt's own area."""
        return self.seasons.area if self.seasons else strikes.area

    def _as_decided(self, year: int, others: OtherRemovals) -> Allowance:
        return self._under(self._decision, year, others)

    def _struck(self, year: int, by_area: dict[str, Floats], seasons: Seasons | None) -> list[Strikes]:
        if seasons:
            if any(whales.any() for area, whales in by_area.items() if area != seasons.area):
                raise InputError(f'The hunt "{self.name}" has a season, so it can take whales only in {seasons.area}.')
            area, struck, landed = seasons.play(year, by_area[seasons.area], self._for_season)
            return [Strikes(self.name, area, self.hunt.female_share, struck[own], own, landed[own]) for own in struck]
        return [Strikes(self.name, area, self.hunt.female_share, whales) for area, whales in by_area.items()]

    def _under(self, decision: Decision, year: int, others: OtherRemovals) -> Allowance:
        need, cut = decision.need, decision.cut[:, year - decision.year]
        if isinstance(decision.limits, LimitsByArea):
            by_area = decision.limits.in_year(year - decision.year, others)
            return Allowance(scaled_to_need(by_area, need), cut | above_need(summed(list(by_area.values())), need))
        whole = decision.limits[:, year - decision.year]
        if self.net:
            left = whole - others(self.places)
            whole, cut = np.clip(left, 0.0, need), cut | above_need(left, need)
        return Allowance({area: whole if share == 1 else share * whole for area, share in self._shares.items()}, cut)

    def _with_unsplit_part(self, limits: FixedByArea, need: Floats) -> FixedByArea:
        for area, own in limits.limits.items():
            if area not in self.hunt.areas and own.any():
                problem = (
                    f'it gave a limit for "{area}", and the hunt takes whales only in {", ".join(self.hunt.areas)}'
                )
                raise ReplicateFailure(int(own.argmax()), problem)
        whole = within_need(limits.unsplit[:, None], need)[:, 0]
        areas = sorted(self.hunt.areas)
        return replace(limits, limits={a: limits.limits.get(a, 0.0) + self._shares.get(a, 0.0) * whole for a in areas})


class RollingQuota(Quota):
    """Each replicate has its own years of decision, for its surveys come at their own times."""

    def __init__(self, managed: ManagedHunt, replicates: int, years: int, *, alone: bool) -> None:
        super().__init__(managed, replicates, years, alone=alone)
        self._standing: list[Decision] = []
        self._new_need = years_of_change(managed.need)
        self._set_in, self._surveys = np.full(replicates, -self.hunt.cycle), np.zeros(replicates, dtype=np.int64)

    def decide(self, year: int, manager: Manager, seen: BatchObservations) -> None:
        surveys = (~np.isnan(seen.estimates)).sum(axis=1)
        due = (surveys > self._surveys) | (year - self._set_in >= self.hunt.cycle) | (year in self._new_need)
        # Even if none is due, for a procedure that remembers its calls must not depend on the batch.
        self.set(year, manager(replace(seen, due=due), self.hunt.cycle), seen.need)
        self._set_in, self._surveys = np.where(due, year, self._set_in), surveys
        self._standing = [one for one in (*self._standing, self._decision) if one.year in self._set_in]

    def starting(self, year: int) -> Flags:
        return np.asarray(self._set_in == year)

    def _as_decided(self, year: int, others: OtherRemovals) -> Allowance:
        by_area: dict[str, Floats] = {}
        cut = np.zeros(len(self._set_in), dtype=bool)
        for decision in self._standing:
            allowance, holds = self._under(decision, year, others), self._set_in == decision.year
            cut |= holds & allowance.cut
            for area, whales in allowance.by_area.items():
                by_area[area] = np.where(holds, whales, by_area.get(area, 0.0))
        return Allowance(dict(sorted(by_area.items())), cut)
