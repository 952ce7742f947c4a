"""What procedures may see of a batch of replicates: the reported catches and the surveys, by area and by stock."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from whalemse._areas import joined, with_catches_of
from whalemse._hunts.hunt import Hunt
from whalemse._hunts.quota import Strikes
from whalemse._hunts.removals import Removed
from whalemse._observations import BYCATCH, OTHER_HUNTS, STRIKES, BatchObservations, Floats, OnDemand
from whalemse._simulation.catch_record import CatchRecord
from whalemse._simulation.model import OperatingModel
from whalemse._simulation.world import World
from whalemse._stocks.grounds import Ground, Removal, area_of
from whalemse._surveys.programme import known_together


class Known:
    def __init__(self, model: OperatingModel, world: World, replicates: int, *, sexes: bool) -> None:
        """Catches by sex and kind are kept only if `sexes` asks for them."""
        self._model, self._programmes, self._replicates, self._sexes = model, world.programmes, replicates, sexes
        past, years = model.pasts.catches, model.trial.years
        self._catches = {place: CatchRecord(catches, years, replicates) for place, catches in past.items()}
        self._stocks = past.keys() - set(model.areas)
        for stock, start in world.starts.items():
            for place, record in self._catches.items():
                if start.catches is not None and (share := model.trial.stocks_in(place).get(stock)):
                    record.add_to_the_past(share * start.catches)

    def report(self, year: int, strikes: Sequence[Strikes], other: Mapping[str, Removed], removal: Removal) -> None:
        for own in strikes:
            for record, share in self._records(own.ground, removal):
                record.add(year, whales := share * own.whales)
                if self._sexes:
                    record.add_by_sex(year, (STRIKES, own.hunt), whales, own.female_share)
        for area, (whales, hunted, settings) in other.items():
            for record, share in self._records(area, removal) if settings.reported else ():
                record.add(year, share * whales)
                if self._sexes:
                    record.add_by_sex(year, (BYCATCH, ""), share * (whales - hunted), settings.female_share)
                    record.add_by_sex(year, (OTHER_HUNTS, ""), share * hunted, settings.other_hunt_female_share)

    def _records(self, ground: Ground, removal: Removal) -> Iterator[tuple[CatchRecord, Floats]]:
        """Those that removals from a ground go on, each with its share of the whales that were to be taken."""
        yield self._catches[area_of(ground)], removal.taken[ground]
        for stock in self._stocks & removal.falls_on[ground].keys() if self._stocks else ():
            yield self._catches[stock], removal.falls_on[ground][stock] * removal.taken[ground]

    def latest_survey(self, hunt: Hunt, year: int, *, in_use: bool) -> Floats:
        """Where a hunt sees several places, it is that of the one which has waited longest."""
        by_place = []
        for place in self._model.surveys.keys() & hunt.places_seen():
            latest = np.full(self._replicates, -np.inf)
            for programme in (self._programmes[name] for name in self._model.surveys[place]):
                years, estimates, _ = programme.known_in(year) if in_use else programme.so_far()
                latest = np.maximum(latest, np.where(np.isnan(estimates), -np.inf, years).max(axis=1, initial=-np.inf))
            by_place.append(latest)
        return np.asarray(np.min(by_place, axis=0))

    def observations(
        self, name: str, hunt: Hunt, year: int, need: float, lead_years: int, limits: Floats
    ) -> BatchObservations:
        of_place = partial(
            self._of_place, hunt=name, year=year, need=np.full(self._replicates, need), lead_years=lead_years
        )
        seen = joined([of_place(place) for place in hunt.places_seen()])
        if hunt.sees_catches:
            seen = with_catches_of(seen, [of_place(place) for place in sorted(hunt.sees_catches)])
        return replace(seen, cycle=hunt.cycle, limits=limits, areas=OnDemand(self._catches, of_place))

    def _of_place(self, place: str, hunt: str, year: int, need: Floats, lead_years: int) -> BatchObservations:
        trial, record = self._model.trial, self._catches[place]
        programmes = [self._programmes[name] for name in self._model.surveys.get(place, ())]
        years, estimates, cvs, blocks = known_together(
            programmes, year - lead_years, self._replicates, trial.first_year
        )
        return BatchObservations(
            year=trial.first_year + year,
            catch_years=trial.first_year + np.arange(-record.past_years, year),
            catches=record.until(year),
            removals=record.by_kind(year, hunt) if self._sexes else {},
            survey_years=trial.first_year + years,
            blocks=blocks,
            estimates=estimates,
            cvs=cvs,
            need=need,
        )
