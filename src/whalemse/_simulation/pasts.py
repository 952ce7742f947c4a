"""Each stock's past, of whichever kind its settings ask for, and the catches on record."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from whalemse._conditioning.cache import Entry
from whalemse._conditioning.methods.spreading import Spread
from whalemse._errors import InputError
from whalemse._observations import Floats
from whalemse._past.data import NO_WHALE, CatchSeries
from whalemse._past.drawn import DrawnPast
from whalemse._past.given import GivenPast
from whalemse._past.making_up import MadeUp, SourceStock, as_it_is, make_up_for
from whalemse._past.origin import FIT_PERCENTILES, Origin
from whalemse._past.solved import SolvedPast, VariedPast
from whalemse._stocks.events import Events
from whalemse._trials.conventions import Conventions
from whalemse._trials.schema import Trial
from whalemse._trials.translation import problems_of
from whalemse._version import __version__

if TYPE_CHECKING:
    from whalemse._conditioning.fitted import Fitted
    from whalemse._conditioning.problem import Problem

# The fit of a trial's table `fit`, under None; and by its name, that of each stock which is fitted alone.
Fits = Mapping[str | None, "Fitted"]


def fits_of(
    trial: Trial, threads: int, progress: bool, spread: Spread, problems: "Mapping[str | None, Problem] | None" = None
) -> Fits:
    """`threads`, `progress` and `spread` are for those that are not in the cache."""
    fits = {}
    for stock, problem in (problems or problems_of(trial)).items():
        from whalemse._conditioning.methods import parameter_sets

        try:
            fits[stock] = problem.result(parameter_sets(problem, trial.name, threads, progress, spread))
        except InputError as error:
            raise InputError(_about(trial, stock, "for {}, ") + str(error)) from None
    return fits


def notes_on_fits(trial: Trial, fits: Fits, *, for_a_run: bool) -> list[str]:
    return [
        _about(trial, stock, "{}: ") + note for stock, fit in fits.items() for note in fit.notes(for_a_run=for_a_run)
    ]


def _about(trial: Trial, stock: str | None, label: str) -> str:
    return "" if stock is None or len(trial.stocks) == 1 else label.format(stock)


class PastCatches(NamedTuple):
    """On record for an area or a stock. Each is by year up to −1, then by sex."""

    whole: Floats
    bycatch: Floats  # of the whole
    other_hunts: Floats  # of the whole


class Pasts:
    """It keeps of the fits only what replicates need, since it is sent to every worker."""

    def __init__(self, trial: Trial, conventions: Conventions, fits: Fits) -> None:
        self._first_year = trial.first_year
        self.values: dict[str, Floats] = {}  # of the unknowns, by set
        self.origins: dict[str, Origin] = {}
        self.notes = notes_on_fits(trial, fits, for_a_run=True)
        events = {name: conventions.events(name) for name in trial.stocks}
        made_up = {name: events[name] for name in sorted(events) if events[name].made_up_for and events[name].happen}
        for stock, fit in fits.items():
            self.origins |= fit.origins(trial.replicates, made_up)
            named = fit.values.keys() & {use.unknown for use in trial.uses() if trial.fitted_alone_with(use) == stock}
            self.values |= {name: fit.values[name][: trial.replicates] for name in named}
        # Each is by percentile and past year.
        self.fitted_surveys = fits[None].bands(trial.replicates) if None in fits else {}
        self._alone = {stock: fit.bands(trial.replicates)[stock] for stock, fit in fits.items() if stock}

        for name in sorted(trial.stocks.keys() - self.origins.keys()):
            try:
                self.origins[name] = _origin(trial, name, conventions)
            except InputError as error:
                raise InputError(("" if trial.plain else f"for {name}, ") + str(error)) from None
        self.made_up = {name: self._make_up(trial, name, made_up) for name in made_up}
        seen = {place for hunt in trial.hunts.values() for place in (*hunt.places_seen(), *(hunt.sees_catches or ()))}
        places = sorted({*trial.areas(), *seen, *map(trial.place, trial.surveys)})
        self.catches = {place: self._on_record(trial, place) for place in places}

    def _make_up(self, trial: Trial, name: str, events: Mapping[str, Events]) -> MadeUp:
        if not (origin := self.origins[name]).survival_is_set:
            if not (state := origin.fingerprint()):
                return make_up_for(events[name], origin)
            # The search takes seconds, and is the same in trials that differ only in their hunts or future surveys.
            settings = trial.stocks[name].model_dump_json() + events[name].model_dump_json()
            entry = Entry("made-up", f"{settings} {state.hex()} {__version__}")
            if (found := entry.read(lambda content: MadeUp(*np.array(content)))) is None:
                entry.write(np.array(found := make_up_for(events[name], origin)).tolist())
            return found
        source = None
        if immigration := trial.stocks[name].immigration:
            source = SourceStock(
                immigration, self.values, self.origins[immigration.source], events.get(immigration.source, Events())
            )
        return as_it_is(events[name], self.origins[name], source)

    def surveys_of_stocks_fitted_alone(self, stocks: Sequence[str]) -> Floats | None:
        """By stock, percentile and year up to year 0. NaN for any other stock, and for years before a stock's start."""
        if not self._alone:
            return None
        found = np.full((len(stocks), len(FIT_PERCENTILES), max(one.shape[1] for one in self._alone.values())), np.nan)
        for name, bands in self._alone.items():
            found[stocks.index(name), :, -bands.shape[1] :] = bands
        return found

    def removed_in(self, area: str, calendar_years: Sequence[int]) -> float:
        catches, years = self.catches[area].whole, [year - self._first_year for year in calendar_years]
        return float(catches[[year for year in years if -year <= len(catches)]].sum())

    def _on_record(self, trial: Trial, place: str) -> PastCatches:
        """Past catches in an area are not known by stock, so a stock is charged with all of those in its areas."""
        areas = [place] if place in trial.areas() else trial.stocks[place].shares(0)

        def in_its_areas(table: Mapping[str, CatchSeries]) -> list[Floats]:
            return [table[area].by_year(table[area].year[0], trial.first_year) for area in areas if area in table]

        whole = [share * self.origins[stock].catches for stock, share in trial.stocks_in(place).items()]
        whole += in_its_areas(trial.past.catches)
        kinds = whole, in_its_areas(trial.past.bycatches), in_its_areas(trial.past.other_catches)
        found = np.zeros((len(kinds), max(len(catches) for series in kinds for catches in series), 2))
        for total, series in zip(found, kinds, strict=True):
            for catches in series:
                total[len(total) - len(catches) :] += catches
        for step in np.flatnonzero((found[1] + found[2] > found[0] + NO_WHALE).any(axis=1))[:1]:
            raise InputError(
                f"past.bycatches and past.other_catches are parts of the past catches. In {place} in "
                f"{trial.first_year - len(found[0]) + step}, they hold more whales of a sex than past.catches does."
            )
        return PastCatches(*found)


def _origin(trial: Trial, name: str, conventions: Conventions) -> Origin:
    """Of a stock that is not fitted."""
    stock = trial.stocks[name]
    if stock.history:
        playing = conventions.playing(name)
        if stock.history.varies:
            return VariedPast(stock, stock.history, stock.depletion, playing)
        return SolvedPast(stock, stock.history, stock.depletion or 0, playing)
    assert isinstance(stock.capacity, float)
    if stock.start:
        surveys = [survey for key, survey in trial.surveys.items() if name in trial.stocks_in(trial.place(key))]
        years = max((-year for survey in surveys for year in survey.past_years()[:1]), default=0)
        return DrawnPast(stock.dynamics(), stock.start, stock.capacity, stock.curve_compensation(), years)
    return GivenPast(stock.dynamics(), stock.capacity, stock.depletion or 0)
