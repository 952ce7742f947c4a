"""Hunts under their procedures, in a batch of replicates: from what each sees to what it may take."""

import copy
import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, Protocol, TypeAlias

import numpy as np

from whalemse._errors import ReplicateFailure
from whalemse._hunts.hunt import Hunt
from whalemse._hunts.quota import ManagedHunt, Quota, RollingQuota, Strikes
from whalemse._observations import BatchObservations, Floats
from whalemse._procedures.protocol import Manager, Procedure
from whalemse._procedures.sharing import SharedHunt
from whalemse._stocks.grounds import Removal

# The part of the whales in an area that belong to some areas or stocks.
Overlap: TypeAlias = Callable[[str, Collection[str], int], Any]


class Observer(Protocol):
    def observations(
        self, name: str, hunt: Hunt, year: int, need: float, lead_years: int, limits: Floats
    ) -> BatchObservations:
        """What a hunt sees in a year, with its earlier `limits`."""

    def latest_survey(self, hunt: Hunt, year: int, *, in_use: bool) -> Floats:
        """The year of each replicate's, among those that have been made or among those that are in use."""


class Management:
    def __init__(
        self,
        hunts: Sequence[ManagedHunt],
        replicates: int,
        years: int,
        known: Observer,
        overlap: Overlap,
        areas: Collection[str],
        *,
        other_removals: bool,
    ) -> None:
        self._known, self._overlap, self._areas, self._replicates = known, overlap, areas, replicates
        self.quotas = {
            one.name: (RollingQuota if one.rolling else Quota)(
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

    def last_use_of_surveys(self, tested: Procedure) -> float:
        """The year from which surveys would never be used."""
        if any(quota.grace for quota in self.quotas.values()):
            return math.inf
        users = [quota for quota in self.quotas.values() if quota.procedure.uses_surveys or tested.uses_surveys]
        return max((max(quota.next_decision) for quota in users), default=0)

    def decide(self, year: int) -> None:
        """Set new limits for the hunts that are due."""
        for name, manager in self._managers.items():
            self._decide(self.quotas[name], manager, year)
        if self._shared and (stop := self._shared[1][0].next_decision.get(year)):
            sharing, quotas, need = self._shared
            each = [self._seen(quota, year, math.inf, quota.hunt.lead_years) for quota in quotas]
            for quota, part in zip(quotas, sharing.limits(each, need[year], stop - year), strict=True):
                quota.set(year, part.limits, part.need, part.cut)
                quota.cap = part.cap
        for quota in self.quotas.values():
            self._renew(quota, year)

    def foreseen(self, place: str, year: int) -> Floats:
        """The limits that the hunts which see a place would have, on what is known now. Nothing is decided."""
        total = np.zeros(self._replicates)
        for quota in (copy.copy(quota) for quota in self._in_turn if place in quota.places):
            self._decide(quota, quota.procedure.start(self._replicates), year)
            self._check_survey(quota, year)
            total += sum(quota.allowed(year, lambda places: 0.0).by_area.values())
        return total

    def _decide(self, quota: Quota, manager: Manager, year: int) -> None:
        if year in quota.next_decision:
            seen = self._seen(quota, year, quota.need_in(year), quota.hunt.lead_years)
            with self._failures_of(quota, seen):
                quota.decide(year, manager, seen)

    def _renew(self, quota: Quota, year: int) -> None:
        """Ask again where an overdue survey has come, unless a new block starts anyway."""
        if quota.grace and np.any(quota.grace.waiting):
            came = quota.grace.ended_by(self._known.latest_survey(quota.hunt, year, in_use=True))
            if (due := came & ~quota.starting(year)).any():
                seen = replace(self._seen(quota, year, math.inf, 0), need=quota.need, due=due)
                with self._failures_of(quota, seen):
                    quota.ask_again(due, seen)

    def _check_survey(self, quota: Quota, year: int) -> None:
        """Once the year's surveys are made: whether a block that starts in it is overdue."""
        if quota.grace and (starting := quota.starting(year)).any():
            quota.grace = quota.grace.begun(starting, year, self._known.latest_survey(quota.hunt, year, in_use=False))

    def _seen(self, quota: Quota, year: int, need: float, lead_years: int) -> BatchObservations:
        return self._known.observations(quota.name, quota.hunt, year, need, lead_years, quota.limits[:year].T)

    @contextmanager
    def _failures_of(self, quota: Quota, seen: BatchObservations) -> Iterator[None]:
        try:
            yield
        except ReplicateFailure as failure:
            reason = f"in the procedure of the hunt {quota.name}, " * (len(self.quotas) > 1) + str(failure)
            reason += f". It has no survey to see in {', '.join(quota.places)}" * (not len(seen.survey_years))
            raise ReplicateFailure(failure.row, reason, seen, failure.program_input) from failure.__cause__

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

            self._check_survey(quota, year)
            found += (own := quota.strikes(year, others))
            for strikes in own if self._in_turn[-1].net and not quota.net else ():
                outright[strikes.area] = outright.get(strikes.area, 0.0) + strikes.whales
        return found

    def close_year(self, removal: Removal) -> None:
        for quota in self._in_turn:
            quota.close_year(removal)
