"""Hunts under their procedures, in a batch of replicates: from what each sees to what it may take."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from whalemse._errors import InputError, ReplicateFailure
from whalemse._hunts.hunt import Hunt
from whalemse._hunts.season import Seasons
from whalemse._observations import BatchObservations, Floats
from whalemse._procedures.protocol import (
    FixedByArea,
    LimitsByArea,
    OtherRemovals,
    Procedure,
    SeasonLimits,
    scaled_to_need,
    within_need,
)
from whalemse._procedures.sharing import SharedHunt
from whalemse._stocks.grounds import Ground

# What is known of some areas or stocks together, with the catches of others, in a year and under a need.
Observer: TypeAlias = Callable[[Sequence[str], Sequence[str] | None, int, float], BatchObservations]
# The part of the whales in an area that belong to some areas or stocks.
Overlap: TypeAlias = Callable[[str, Collection[str], int], Any]


@dataclass(frozen=True)
class ManagedHunt:
    name: str
    hunt: Hunt
    procedure: Procedure
    decision_years: Sequence[int]
    need: Floats | None  # by year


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
        self._limits: Floats | LimitsByArea = np.zeros((replicates, 0))
        self._set_in, self.need = 0, np.full(replicates, np.inf)
        self.seasons: Seasons | None = None
        self._for_season: SeasonLimits | None = None
        self.cap = self.need  # under a shared need: its limit if need did not bind

    def need_in(self, year: int) -> float:
        return math.inf if self._need is None else float(self._need[year])

    def set(self, year: int, limits: Floats | LimitsByArea | SeasonLimits, need: Floats) -> None:
        if isinstance(limits, SeasonLimits):
            self._for_season, limits = (
                limits,
                np.full((len(need), self.next_decision[year] - year), float(limits.strikes)),
            )
        if isinstance(limits, LimitsByArea):
            limits = self._with_unsplit_part(limits, need) if isinstance(limits, FixedByArea) else limits
        elif not self.net:
            limits = within_need(limits, need)
        self._limits, self._set_in, self.need = limits, year, need

    def strikes(self, year: int, others: OtherRemovals) -> list[Strikes]:
        if isinstance(self._limits, LimitsByArea):
            by_area = scaled_to_need(self._limits.in_year(year - self._set_in, others), self.need)
        else:
            whole = self._limits[:, year - self._set_in]
            if self.net:
                whole = np.clip(whole - others(self.places), 0.0, self.need)
            by_area = {area: whole if share == 1 else share * whole for area, share in self._shares.items()}
        if self.seasons:
            if any(whales.any() for area, whales in by_area.items() if area != self.seasons.area):
                raise InputError(
                    f'The hunt "{self.name}" has a season, so it can take whales only in {self.seasons.area}.'
                )
            area, struck, landed = self.seasons.play(year, by_area[self.seasons.area], self._for_season)
            return [Strikes(self.name, area, self.hunt.female_share, struck[own], own, landed[own]) for own in struck]
        return [Strikes(self.name, area, self.hunt.female_share, whales) for area, whales in by_area.items()]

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


class Management:
    def __init__(
        self,
        hunts: Sequence[ManagedHunt],
        replicates: int,
        years: int,
        observe: Observer,
        overlap: Overlap,
        areas: Collection[str],
        *,
        other_removals: bool,
    ) -> None:
        self._observe, self._overlap, self._areas, self._replicates = observe, overlap, areas, replicates
        self.quotas = {
            one.name: Quota(
                one, replicates, years, alone=len(hunts) == 1 and not (other_removals and one.hunt.less_other_removals)
            )
            for one in hunts
        }
        # An RMP limit is what the other hunts leave of it, so they go first.
        self._in_turn = sorted(self.quotas.values(), key=lambda quota: (quota.net, quota.name))
        self._managers = {one.name: one.procedure.start(replicates) for one in hunts if one.hunt.weight is None}
        self._shared: tuple[SharedHunt, list[Quota], Floats] | None = None

    def share_need(self, rule: str, names: Sequence[str], need: Floats) -> None:
        quotas = [self.quotas[name] for name in names]
        weights, rates = np.array([(quota.hunt.weight, quota.hunt.replacement_rate) for quota in quotas]).T
        procedures = {quota.name: quota.procedure for quota in quotas}
        self._shared = SharedHunt(rule, procedures, weights, rates, self._replicates), quotas, need

    def last_use_of_surveys(self, tested: Procedure) -> int:
        """The year from which surveys would never be used."""
        users = [quota for quota in self.quotas.values() if quota.procedure.uses_surveys or tested.uses_surveys]
        return max((max(quota.next_decision) for quota in users), default=0)

    def decide(self, year: int) -> None:
        """Set new limits for the hunts that are due."""
        for name, manager in self._managers.items():
            if stop := (quota := self.quotas[name]).next_decision.get(year):
                seen = self._observe(quota.places, quota.hunt.sees_catches, year, quota.need_in(year))
                try:
                    quota.set(year, manager(seen, stop - year), seen.need)
                except ReplicateFailure as failure:
                    reason = f"in the procedure of the hunt {name}, " * (len(self.quotas) > 1) + str(failure)
                    reason += f". It has no survey to see in {', '.join(quota.places)}" * (not len(seen.survey_years))
                    raise ReplicateFailure(failure.row, reason, seen) from failure.__cause__
        if self._shared and (stop := self._shared[1][0].next_decision.get(year)):
            sharing, quotas, need = self._shared
            each = [self._observe(quota.places, quota.hunt.sees_catches, year, math.inf) for quota in quotas]
            for quota, (limits, given, cap) in zip(quotas, sharing.limits(each, need[year], stop - year), strict=True):
                quota.set(year, limits, given)
                quota.cap = cap

    def strikes(self, year: int, other_removals: Mapping[str, Floats]) -> list[Strikes]:
        """What each hunt may take in each area."""
        found: list[Strikes] = []
        outright: dict[str, Any] = {}  # by area, of the hunts whose limits cover only their own strikes

        for quota in self._in_turn:
            sources = (outright, other_removals) if quota.hunt.less_other_removals else (outright,)

            def others(places: Collection[str], sources: Sequence[Mapping[str, Any]] = sources) -> Any:
                areas = places if all(place in self._areas for place in places) else self._areas
                terms = (
                    own[area] * self._overlap(area, places, year) for own in sources for area in areas if area in own
                )
                return sum(terms, 0.0)

            found += (own := quota.strikes(year, others))
            for strikes in own if self._in_turn[-1].net and not quota.net else ():
                outright[strikes.area] = outright.get(strikes.area, 0.0) + strikes.whales
        return found
