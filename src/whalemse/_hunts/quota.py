"""One hunt's limits in a batch of replicates, from one decision to the next."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from whalemse._errors import InputError, ReplicateFailure
from whalemse._hunts.hunt import Hunt
from whalemse._hunts.season import Seasons
from whalemse._observations import BatchObservations, Floats
from whalemse._procedures.protocol import (
    FixedByArea,
    LimitsByArea,
    Manager,
    OtherRemovals,
    Procedure,
    SeasonLimits,
    scaled_to_need,
    within_need,
)
from whalemse._stocks.grounds import Ground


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
        self._decision = Decision(0, np.zeros((replicates, 0)), np.full(replicates, np.inf))
        self.seasons: Seasons | None = None
        self._for_season: SeasonLimits | None = None
        self.cap = self.need  # under a shared need: its limit if need did not bind

    @property
    def need(self) -> Floats:
        return self._decision.need

    def need_in(self, year: int) -> float:
        return math.inf if self._need is None else float(self._need[year])

    def decide(self, year: int, manager: Manager, seen: BatchObservations) -> None:
        self.set(year, manager(seen, self.next_decision[year] - year), seen.need)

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
        self._decision = Decision(year, limits, need)

    def allowed(self, year: int, others: OtherRemovals) -> dict[str, Floats]:
        """By area."""
        return self._under(self._decision, year, others)

    def strikes(self, year: int, others: OtherRemovals) -> list[Strikes]:
        by_area = self.allowed(year, others)
        if self.seasons:
            if any(whales.any() for area, whales in by_area.items() if area != self.seasons.area):
                raise InputError(
                    f'The hunt "{self.name}" has a season, so it can take whales only in {self.seasons.area}.'
                )
            area, struck, landed = self.seasons.play(year, by_area[self.seasons.area], self._for_season)
            return [Strikes(self.name, area, self.hunt.female_share, struck[own], own, landed[own]) for own in struck]
        return [Strikes(self.name, area, self.hunt.female_share, whales) for area, whales in by_area.items()]

    def _under(self, decision: Decision, year: int, others: OtherRemovals) -> dict[str, Floats]:
        if isinstance(decision.limits, LimitsByArea):
            return scaled_to_need(decision.limits.in_year(year - decision.year, others), decision.need)
        whole = decision.limits[:, year - decision.year]
        if self.net:
            whole = np.clip(whole - others(self.places), 0.0, decision.need)
        return {area: whole if share == 1 else share * whole for area, share in self._shares.items()}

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
        self._set_in, self._surveys = np.full(replicates, -self.hunt.cycle), np.zeros(replicates, dtype=np.int64)

    def decide(self, year: int, manager: Manager, seen: BatchObservations) -> None:
        surveys = (~np.isnan(seen.estimates)).sum(axis=1)
        due = (surveys > self._surveys) | (year - self._set_in >= self.hunt.cycle)
        # Even if none is due, for a procedure that remembers its calls must not depend on the batch.
        self.set(year, manager(replace(seen, due=due), self.hunt.cycle), seen.need)
        self._set_in, self._surveys = np.where(due, year, self._set_in), surveys
        self._standing = [one for one in (*self._standing, self._decision) if one.year in self._set_in]

    def allowed(self, year: int, others: OtherRemovals) -> dict[str, Floats]:
        by_area: dict[str, Floats] = {}
        for decision in self._standing:
            for area, whales in self._under(decision, year, others).items():
                by_area[area] = np.where(self._set_in == decision.year, whales, by_area.get(area, 0.0))
        return dict(sorted(by_area.items()))
