"""What procedures may see of a batch of replicates: the reported catches and the surveys, by area and by stock."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from whalemse._areas import joined
from whalemse._observations import BatchObservations, Floats, OnDemand
from whalemse._simulation.model import OperatingModel
from whalemse._simulation.world import Demand
from whalemse._stocks.grounds import Removal
from whalemse._surveys.programme import Programme


class Known:
    def __init__(
        self, model: OperatingModel, programmes: Mapping[str, Programme], replicates: int, *, sexes: bool
    ) -> None:
        """Catches by sex are kept only if `sexes` asks for them."""
        self._model, self._programmes, self._replicates = model, programmes, replicates
        past, years = model.pasts.catches, model.trial.years
        self._past_years = {place: len(catches) for place, catches in past.items()}
        self._stocks = past.keys() - set(model.areas)

        def log(before: Floats) -> Floats:
            return np.concatenate([before[:, None].repeat(replicates, axis=1), np.zeros((years, replicates))])

        self._catches = {place: log(catches.sum(axis=1)) for place, catches in past.items()}
        self._females = {place: log(catches[:, 0]) for place, catches in past.items() if sexes}

    def report(self, year: int, demands: Mapping[str, Demand], removal: Removal) -> None:
        """All removals are reported."""
        for area, demand in demands.items():
            taken = removal.taken[area]
            whales = taken * (demand.strikes if demand.other is None else demand.strikes + demand.other)
            self._catches[area][self._past_years[area] + year] = whales
            if self._females:
                self._females[area][self._past_years[area] + year] = taken * demand.females
            for stock in self._stocks & removal.falls_on[area].keys() if self._stocks else ():
                share, row = removal.falls_on[area][stock], self._past_years[stock] + year
                self._catches[stock][row] += share * whales
                if self._females:
                    self._females[stock][row] += share * taken * demand.females

    def observations(self, places: Sequence[str], year: int, need: float) -> BatchObservations:
        of_place = partial(self._of_place, year=year, need=np.full(self._replicates, need))
        return replace(joined([of_place(place) for place in places]), areas=OnDemand(self._catches, of_place))

    def _of_place(self, place: str, year: int, need: Floats) -> BatchObservations:
        trial, rows = self._model.trial, self._past_years[place] + year
        none = np.zeros(0, dtype=np.int64), np.zeros((self._replicates, 0)), np.zeros((self._replicates, 0))
        programme = self._programmes.get(place)
        years, estimates, cvs = programme.known_in(year) if programme else none
        return BatchObservations(
            year=trial.first_year + year,
            catch_years=trial.first_year + np.arange(year - rows, year),
            catches=self._catches[place][:rows].T,
            female_catches=self._females[place][:rows].T if self._females else None,
            survey_years=trial.first_year + years,
            blocks=np.minimum(programme.blocks, trial.first_year - 1) if programme and programme.blocks else None,
            estimates=estimates,
            cvs=cvs,
            need=need,
        )
