"""The one loop: limits, surveys, removals and growth, year after year, for a batch of replicates."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from whalemse._errors import ProcedureError, ReplicateFailure, full_stop
from whalemse._hunts.management import Management
from whalemse._hunts.quota import Strikes
from whalemse._hunts.season import Seasons
from whalemse._observations import Floats
from whalemse._procedures.protocol import Procedure
from whalemse._procedures.reference import NoStrikes
from whalemse._simulation.known import Known
from whalemse._simulation.model import OperatingModel
from whalemse._simulation.record import Record
from whalemse._simulation.world import World
from whalemse._streams import Streams
from whalemse._surveys.programme import Optional


@dataclass(frozen=True)
class Batch:
    """A unit of work. Its results do not depend on where it runs or on what other batches there are."""

    model: OperatingModel
    label: str
    procedure: Procedure
    seed: int
    replicates: range


def simulate(batch: Batch, stop: int | None = None) -> dict[str, Floats]:
    results = _play(batch, stop)
    if closed := batch.model.trial.judged_hunts:
        # For each procedure anew, since the other hunts may be its too.
        spared = _play(batch, stop, closed)
        results["spared"] = np.where(np.isnan(spared["mature"]), spared["one_plus"], spared["mature"])
    return results


def _play(batch: Batch, stop: int | None, closed: Collection[str] = ()) -> dict[str, Floats]:
    play = Play(batch, closed)
    for year in range(batch.model.trial.years)[:stop]:
        play.step(year)
    return play.results()


class Play:
    """A batch on its way through the years."""

    def __init__(self, batch: Batch, closed: Collection[str] = ()) -> None:
        """The `closed` hunts take nothing."""
        self._batch, model, trial, count = batch, batch.model, batch.model.trial, len(batch.replicates)
        hunts, rule = model.managed_hunts(batch.procedure)
        others = bool(trial.removals) and not batch.procedure.stops_incidental_removals
        variants = [hunt.procedure.variant_name for hunt in hunts]
        hunts = [replace(hunt, procedure=NoStrikes()) if hunt.name in closed else hunt for hunt in hunts]
        self.world = world = World(model, batch.seed, batch.replicates, other_removals=others, variants=variants)
        self._known = Known(model, world, count, sexes=any(hunt.procedure.uses_sexes for hunt in hunts))
        self._management = management = Management(
            hunts, count, trial.years, self._known, world.overlap, model.areas, other_removals=others
        )
        for name, quota in management.quotas.items():
            if season := quota.hunt.season:
                area = max(quota.hunt.areas, key=quota.hunt.areas.__getitem__)
                streams = Streams(batch.seed, f"season/{name}", batch.replicates)
                quota.play_seasons(Seasons(season, area, streams, world.whales_in, world.share_younger))
        if trial.shared_need and model.shared_need is not None:
            management.share_need(rule, trial.shared_need.hunts, model.shared_need)
        self._record = Record(model, world, management.quotas, count)
        self._last_use = management.last_use_of_surveys(batch.procedure)
        self._optional = [
            (trial.place(name), programme)
            for name, programme in world.programmes.items()
            if isinstance(programme, Optional)
        ]

    def step(self, year: int, real: Sequence[Strikes] = ()) -> None:
        """`real` strikes take the place of those that the hunts would make in their areas."""
        world, management, record = self.world, self._management, self._record
        try:
            for place, programme in self._optional:
                programme.settle(partial(management.foreseen, place, year))
            management.decide(year)
        except ReplicateFailure as failure:
            raise _located(failure, self._batch, year) from failure.__cause__
        record.census(year)
        if year < self._last_use or "surveys" in self._batch.model.trial.store:
            world.survey(year)
        other_removals = world.other_removals(year)
        strikes = management.strikes(year, {area: removed.whales for area, removed in other_removals.items()})
        if real:
            strikes = [*real, *(one for one in strikes if all(one.area != other.area for other in real))]
        record.full_use(year, other_removals)
        removal = world.remove(year, strikes, other_removals)
        management.close_year(removal)
        self._known.report(year, strikes, other_removals, removal)
        record.catches(year, strikes, removal)

    def results(self) -> dict[str, Floats]:
        self._record.census(self._batch.model.trial.years)
        return self._record.results(self._last_use)


def _located(failure: ReplicateFailure, batch: Batch, year: int) -> ProcedureError:
    trial = batch.model.trial
    calendar = f" ({trial.first_year + year})" if trial.first_year else ""
    error = ProcedureError(
        f'The procedure "{batch.label}" failed in trial {trial.name}, '
        f"replicate {batch.replicates[failure.row]}, year {year}{calendar}: {full_stop(str(failure))}"
    )
    error.procedure, error.observations = batch.label, failure.seen.replicate(failure.row) if failure.seen else None
    error.program_input = failure.program_input
    return error
