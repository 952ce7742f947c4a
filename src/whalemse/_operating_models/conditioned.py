"""The operating model of a stock that is conditioned on its data (IWC 2013, Annex E, Appendix 2)."""

import copy
from collections.abc import Mapping
from typing import Self

import numpy as np

from whalemse._observations import Floats
from whalemse._operating_models import disturbances
from whalemse._operating_models.protocol import OperatingModel, Past, Stock
from whalemse._past.conditioning.history import of_sets
from whalemse._past.conditioning.problem import ConditionedSets, Parameters, Problem
from whalemse._procedures.protocol import Procedure
from whalemse._procedures.reference import Need, NoRemovals, NoStrikes
from whalemse._stocks.age_structured import RECRUITED, UNRECRUITED, AgeStructured, Biology
from whalemse._stocks.aggregated import Aggregated
from whalemse._stocks.equilibrium import per_calf
from whalemse._stocks.population import Environment, Population
from whalemse._streams import Streams
from whalemse._surveys.errors import SightingSurvey, SurveyProgramme, additional_shape, estimation_shape
from whalemse._trials import conditioned as schema

PROVISIONAL = "Provisional: it rests on values that the IWC has not settled."


class ConditionedModel(OperatingModel):
    trial: schema.ConditionedTrial

    def __init__(self, trial: schema.ConditionedTrial, conditioned: ConditionedSets) -> None:
        self.trial, self.first_year = trial, trial.data.first_managed_year
        self.decision_years = range(0, trial.years, trial.management.block_years)
        self.cycle = "block_years", trial.management.block_years
        self.notes = [PROVISIONAL] * trial.provisional + conditioned.notes
        self._problem = problem = Problem.of(trial)
        self._need = need_by_year(trial.need, trial.management.block_years, trial.years)

        self._sets = sets = {name: values[: trial.replicates] for name, values in conditioned.parameters.items()}
        histories = of_sets(problem, sets, keep_ages=not problem.aggregated)
        self._start = histories.one_plus[:, -1].copy() if problem.aggregated else histories.numbers
        years = np.array(trial.removals.bycatch_years, dtype=int) - problem.start_year
        exposed = np.maximum(histories.one_plus[:, years].sum(axis=1), 1e-300)
        sets["bycatch_rate"] = problem.catches[years].sum() / exposed
        sets["future_survival"] = sets["adult_survival"]
        if trial.events.chance and not trial.deterministic:
            sets["future_survival"] = disturbances.survival_against_events(trial.events, sets, problem.aggregated)
            short = np.count_nonzero(sets["future_survival"] == disturbances.HIGHEST_SURVIVAL)
            if short:
                self.notes.append(
                    f"In {short:,} of {len(self._start):,} parameter sets, no adult survival makes up for the events. "
                    f"They use {disturbances.HIGHEST_SURVIVAL}, and their unhunted stocks stay below K."
                )

    def references(self) -> Mapping[str, tuple[OperatingModel, Procedure]]:
        runs = {"no_removals": (self, NoRemovals()), "no_strikes": (self, NoStrikes()), "need": (self, Need())}
        if self.trial.changes.final_capacity != 1:
            runs["never_hunted"] = self.never_hunted(), NoRemovals()
        return runs

    def never_hunted(self) -> Self:
        """The same stock, at K when management starts."""
        other = copy.copy(self)
        other._start = self._pristine(self._sets)
        return other

    def stocks(self, seed: int, replicates: range) -> list[Stock]:
        trial, past = self.trial, self.trial.data.surveys
        streams = Streams(seed, trial.stock.name, replicates)
        rows = np.array(replicates) % trial.conditioning.sets
        sets = {name: values[rows] for name, values in self._sets.items()}
        first_survey = max(past.year[-1] + trial.surveys.interval - self.first_year, 0)
        survey_years = range(first_survey, trial.years, trial.surveys.interval)
        return [
            Stock(
                population=self._population(sets, self._start[rows], streams),
                streams=streams,
                surveys=SurveyProgramme(self._survey(sets), survey_years, trial.surveys.strategic),
                past=Past(
                    catches=self._problem.catches.sum(axis=1),
                    survey_years=np.array(past.year) - self.first_year,
                    estimates=np.array(past.estimate),
                    cvs=np.array(past.cv),
                ),
                need=self._need,
                female_share=trial.removals.female_share,
                incidental=lambda year, one_plus: sets["bycatch_rate"] * one_plus + self._other_removals(year),
                facts={"capacity_one_plus": sets["capacity"], "capacity_mature": self._mature_capacity(sets)},
            )
        ]

    def by_year(self) -> Mapping[str, Floats]:
        return {"need": self._need}

    def _other_removals(self, year: int) -> float:
        removals = self.trial.removals
        final = removals.other_hunt if removals.other_hunt_final is None else removals.other_hunt_final
        return (
            removals.ship_strikes
            + removals.other_hunt
            + (final - removals.other_hunt) * self.trial.changes.progress(year)
        )

    def _survey(self, sets: Parameters) -> SightingSurvey:
        pristine = self._problem.visibility * sets["capacity"]
        depletion = sets["abundance"] / pristine
        return SightingSurvey(
            pristine=pristine,
            estimation_scale=self._problem.reference.cv**2 / estimation_shape(depletion),
            additional_scale=sets["additional_cv"] ** 2 / additional_shape(depletion),
            bias=self.trial.surveys.bias,
            degrees_of_freedom=self.trial.surveys.degrees_of_freedom,
            deterministic=self.trial.deterministic,
        )

    def _population(self, sets: Parameters, start: Floats, streams: Streams) -> Population:
        trial, changes = self.trial, self.trial.changes
        events, variation = (
            (schema.Events(), schema.Variation()) if trial.deterministic else (trial.events, trial.variation)
        )
        survivors = disturbances.event_survival(events, streams, trial.years)
        crowding = disturbances.crowding(variation, streams, trial.years)
        environment = Environment(
            capacity=changes.capacity, crowding=crowding.__getitem__, event_survival=survivors.__getitem__
        )
        if self._problem.aggregated:
            # Its growth rate is net of the fitted mortality, so only the change from that acts.
            for year in range(trial.years):
                survivors[year + 1] *= sets["future_survival"] ** changes.mortality(year) / sets["adult_survival"]
            z, visibility = float(sets["compensation"][0]), self._problem.visibility
            return Aggregated(start, sets["resilience"], z, sets["capacity"], environment, visibility=visibility)
        base = self._biology(sets, sets["future_survival"])

        def biology(year: int) -> Biology:
            return (
                base
                if changes.final_mortality == 1
                else base._replace(survival=base.survival ** changes.mortality(year))
            )

        return AgeStructured(start, biology, environment, trial.surveys.male_selectivity)

    def _biology(self, sets: Parameters, adult_survival: Floats) -> Biology:
        ages = np.arange(self.trial.stock.oldest_age + 1)
        juvenile = ages <= sets["transition_age"][:, None]
        return Biology(
            survival=np.where(juvenile, sets["juvenile_survival"][:, None], adult_survival[:, None]),
            maturity=(ages >= sets["maturity_age"][:, None]).astype(float),
            recruiting=(ages >= self.trial.stock.recruitment_age).astype(float),
            fecundity=sets["fecundity"],
            resilience=sets["resilience"],
            compensation=sets["compensation"],
            capacity=sets["capacity"],
        )

    def _pristine(self, sets: Parameters) -> Floats:
        """The numbers of a stock at K (A6.1 and A6.2)."""
        if self._problem.aggregated:
            return sets["capacity"]
        biology = self._biology(sets, sets["adult_survival"])
        each_sex = per_calf(biology.survival)
        each_sex *= (sets["capacity"] / each_sex[:, 1:].sum(axis=1) / 2)[:, None]
        numbers = np.empty((len(each_sex), 2, 2, each_sex.shape[1]))
        numbers[:, :, RECRUITED] = (each_sex * biology.recruiting)[:, None]
        numbers[:, :, UNRECRUITED] = (each_sex * (1 - biology.recruiting))[:, None]
        return numbers

    def _mature_capacity(self, sets: Parameters) -> Floats | float:
        if self._problem.aggregated:
            return np.nan
        # At K, the mature females have just enough calves to replace the stock.
        return np.asarray(2 * self._pristine(sets)[:, 0, UNRECRUITED, 0] / sets["fecundity"])


def need_by_year(need: schema.Need, block_years: int, years: int) -> Floats:
    """Each block's mean annual need. A block that the envelope's end cuts short is averaged up to there."""
    stated = len(need.blocks) * block_years
    final = need.blocks[-1] if need.final is None else need.final
    annual = np.interp(
        np.arange(years + stated + block_years), [stated, max(need.final_year, stated + 1)], [need.blocks[-1], final]
    )
    annual[:stated] = np.repeat(need.blocks, block_years)
    means = [
        annual[start : need.final_year if start < need.final_year < start + block_years else start + block_years].mean()
        for start in range(0, years, block_years)
    ]
    return np.repeat(means, block_years)[:years]
