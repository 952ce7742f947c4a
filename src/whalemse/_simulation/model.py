"""The one operating model: a trial made ready to run."""

import copy
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from whalemse._conditioning.methods.spreading import Spread, in_turn
from whalemse._errors import InputError, in_trial
from whalemse._hunts.need import years_of_change
from whalemse._hunts.quota import ManagedHunt
from whalemse._observations import Floats
from whalemse._past.history import History
from whalemse._past.solved import EquivalentPast
from whalemse._procedures.cla import CatchLimitAlgorithm
from whalemse._procedures.cla.areas import SeveralAreas, parts_of
from whalemse._procedures.protocol import Procedure
from whalemse._procedures.reference import Need, NoRemovals, NoStrikes
from whalemse._simulation.assignment import Assignment
from whalemse._simulation.pasts import Fits, Pasts, fits_of
from whalemse._trials.acceptability import ACCEPTABLE, BORDERLINE, HIGHEST_DEPLETION, UNHUNTED, equivalent_content
from whalemse._trials.schema import Trial
from whalemse._trials.translation import conventions_of
from whalemse._unknowns import of_replicates, with_values


class OperatingModel:
    def __init__(self, trial: Trial, fits: Fits | None = None) -> None:
        """A trial with fitted stocks needs its `fits`."""
        self.trial, self.areas = trial, trial.areas()
        self.stocks, self.hunts = trial.in_order(trial.stocks), trial.in_order(trial.hunts)
        self.schedules = {name: self._schedule(name) for name, one in sorted(trial.surveys.items()) if not one.relative}
        self.surveys: dict[str, list[str]] = {}  # those that rules can see, by the area or stock that they count
        for name in self.schedules:
            self.surveys.setdefault(trial.place(name), []).append(name)
        self.counted = {place: trial.stocks_in(place) for place in self.surveys}
        self._assignment = Assignment(trial, [place for place in self.surveys if self._has_past_surveys(place)])
        self.conventions = conventions_of(trial)
        self.pasts = Pasts(trial, self.conventions, fits or {})
        self.needs = {
            name: hunt.need.by_year(hunt.cycle, trial.years) for name, hunt in trial.hunts.items() if hunt.need
        }
        shared = trial.shared_need
        self.shared_need = shared.by_year(trial.hunts[shared.hunts[0]].cycle, trial.years) if shared else None
        self.never_hunted = self._all_hunts_alike = False
        self._with_references = True

    def of_size(self, replicates: int, *, with_references: bool = True) -> "OperatingModel":
        """With only its first replicates."""
        fewer = copy.copy(self)
        fewer.trial, fewer._with_references = self.trial.model_copy(update={"replicates": replicates}), with_references
        return fewer

    def managed_hunts(self, procedure: Procedure) -> tuple[list[ManagedHunt], str]:
        """Each hunt with its procedure when this one is tested, and the rule for a shared need."""
        alike = self._all_hunts_alike or procedure.stops_incidental_removals
        procedures, rule = self._assignment.of(procedure, to_all=alike)
        hunts = [self._managed(name, procedures[name]) for name in self.hunts]
        for places in (places for hunt in hunts for places in summed_places(hunt) if len(places) > 1):
            if any(self.trial.surveys[name].irregular for name in self.surveys_of(places)):
                raise InputError(
                    f"Trial {self.trial.name}: the surveys of {' and '.join(places)} are summed, so they must be made "
                    "in the same years. They can be neither optional nor at random intervals."
                )
        return hunts, rule

    def surveys_of(self, places: Iterable[str]) -> list[str]:
        return [name for place in places for name in self.surveys.get(place, ())]

    def references(self) -> Mapping[str, tuple["OperatingModel", Procedure]]:
        """The runs that the statistics compare a procedure with. In them, all hunts take just the same rule's limit."""
        if not self._with_references:
            return {}
        trial, alike = self.trial, copy.copy(self)
        alike._all_hunts_alike = True
        runs: dict[str, tuple[OperatingModel, Procedure]] = {}
        if trial.has_need or any(stock.recovery for stock in trial.stocks.values()):
            runs["no_removals"] = alike, NoRemovals()
        if trial.has_need or (trial.plain and trial.has_depletion(self.stocks[0])):
            runs["no_strikes"] = alike, NoStrikes()
        if trial.has_need and trial.plain:
            runs["need"] = alike, Need()
        if trial.has_need and any(stock.changes.moves_capacity for stock in trial.stocks.values()):
            runs["never_hunted"] = copy.copy(alike), NoRemovals()
            runs["never_hunted"][0].never_hunted = True
        if trial.judged_hunts and (test := trial.acceptability):
            alphas = {ACCEPTABLE: test.acceptable_alpha, BORDERLINE: test.borderline_alpha}
            runs |= {
                name: (self._equivalent, CatchLimitAlgorithm(alpha=alpha, phase_out_rate=0.0))
                for name, alpha in alphas.items()
            }
            runs[UNHUNTED] = self._equivalent, NoStrikes()
        return runs

    @property
    def alike_unhunted(self) -> bool:
        """Whether all replicates are the same when nothing is hunted."""
        stocks = self.trial.stocks.values()
        return all(own.history and not own.history.varies and not own.meets_chance for own in stocks)

    @cached_property
    def _equivalent(self) -> "OperatingModel":
        """The equivalent single-stock trials, side by side."""
        model = OperatingModel(Trial.model_validate(equivalent_content(self.trial)))
        for alone, name in zip(model.stocks, self.stocks, strict=True):
            stock, own = model.trial.stocks[alone], self.pasts.origins[name]
            model.pasts.origins[alone] = EquivalentPast(stock.dynamics(), History(), own, HIGHEST_DEPLETION)
        return model

    def fixed(self) -> dict[str, tuple[tuple[str, ...], Floats]]:
        """What is the same under every procedure, to keep with the results."""

        def padded(series: Any) -> Floats:
            return np.append(np.broadcast_to(series, self.trial.years), np.nan)

        found: dict[str, tuple[tuple[str, ...], Floats]] = {}
        if self.needs:
            needs = np.array([padded(self.needs.get(name, np.nan)) for name in self.hunts])
            found["need"] = (("year",), needs[0]) if self.trial.plain else (("hunt", "year"), needs)
        if self.shared_need is not None:
            found["need_weight"] = ("year",), padded(self.shared_need)
        if fitted := list(self.pasts.fitted_surveys.values()):
            found["fitted_surveys"] = ("survey", "percentile", "past_year"), np.array(fitted)
        if any(stock.level_of_msy is None for stock in self.trial.stocks.values()):
            values, ones = (
                of_replicates(self.pasts.values, range(self.trial.replicates)),
                np.ones(self.trial.replicates),
            )
            levels = [with_values(self.trial.stocks[name], values).level_of_msy * ones for name in self.stocks]
            found["msyl"] = ("stock", "replicate"), np.array(levels)
        if (bands := self.pasts.surveys_of_stocks_fitted_alone(self.stocks)) is not None:
            found["conditioned_surveys"] = ("stock", "percentile", "conditioned_year"), bands
        return found

    def _schedule(self, name: str) -> Sequence[int]:
        trial, survey = self.trial, self.trial.surveys[name]
        past = (
            [year - trial.first_year for year in trial.past.surveys[name].year] if name in trial.past.surveys else None
        )
        return survey.future_years(max(past or survey.past_years(), default=None), trial.years)

    def _has_past_surveys(self, place: str) -> bool:
        return any(
            name in self.trial.past.surveys or self.trial.surveys[name].past_surveys for name in self.surveys[place]
        )

    def _managed(self, name: str, procedure: Procedure) -> ManagedHunt:
        hunt, years = self.trial.hunts[name], self.trial.years
        if cycle := procedure.required_cycle():
            hunt = hunt.model_copy(update={"cycle": cycle})
        if self._all_hunts_alike:
            hunt = hunt.at_full_use()
        places = hunt.places_seen() if hunt.after_each_survey else []
        surveys = {survey: self.trial.surveys[survey] for survey in self.surveys_of(places)}
        if hunt.cycle > 1 and any(survey.irregular for survey in surveys.values()):
            return ManagedHunt(name, hunt, procedure, range(years), self.needs.get(name), rolling=True)
        news = {
            year + survey.delay + hunt.lead_years for key, survey in surveys.items() for year in self.schedules[key]
        }
        news |= years_of_change(self.needs.get(name))
        return ManagedHunt(name, hunt, procedure, hunt.decision_years(news, years), self.needs.get(name))


def summed_places(hunt: ManagedHunt) -> list[list[str]]:
    """The sets of areas whose surveys its procedure adds up."""
    if isinstance(hunt.procedure, SeveralAreas):
        return [parts_of(name) for name in hunt.procedure.assessed()]
    return [hunt.hunt.places_seen()] * hunt.procedure.uses_surveys


def operating_model(trial: Trial, threads: int = 1, progress: bool = False, spread: Spread = in_turn) -> OperatingModel:
    """With the trial's name in any refusal. The other arguments are for its fits, if they are not in the cache."""
    with in_trial(trial.name):
        return OperatingModel(trial, fits_of(trial, threads, progress, spread))
