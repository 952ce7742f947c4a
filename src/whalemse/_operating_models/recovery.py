"""The operating model of a small stock that recovers towards K (Punt's equation 1)."""

from collections.abc import Mapping

import numpy as np

from whalemse._observations import Floats
from whalemse._operating_models.protocol import OperatingModel, Past, Stock
from whalemse._procedures.protocol import Procedure
from whalemse._procedures.reference import NoRemovals
from whalemse._stocks.aggregated import Aggregated
from whalemse._stocks.population import Environment
from whalemse._streams import Streams
from whalemse._surveys.errors import LognormalSurvey, SurveyProgramme
from whalemse._trials.recovery import RecoveryTrial


class RecoveryModel(OperatingModel):
    trial: RecoveryTrial

    def __init__(self, trial: RecoveryTrial) -> None:
        self.trial, self.cycle = trial, ("cycle", trial.management.cycle)
        self.decision_years = range(0, trial.years, trial.management.cycle)

    def references(self) -> Mapping[str, tuple[OperatingModel, Procedure]]:
        return {"no_removals": (self, NoRemovals())}

    def stocks(self, seed: int, replicates: range) -> list[Stock]:
        trial, stock = self.trial, self.trial.stock
        streams = Streams(seed, "recovering stock", replicates)

        def drawn(purpose: str, ends: list[float]) -> Floats:
            return ends[0] + (ends[1] - ends[0]) * streams.uniform(purpose)

        abundance, past_rate = drawn("abundance", trial.start.abundance), drawn("past rate", trial.start.past_rate)
        survey = LognormalSurvey(trial.surveys.cv, trial.deterministic)
        years, sizes = np.arange(-trial.surveys.past_years, 0), [abundance]
        for _ in years:
            sizes.insert(0, self._year_before(sizes[0], past_rate))
        estimates, cvs = np.array(
            [survey(size, streams, int(year)) for year, size in zip(years, sizes, strict=False)]
        ).swapaxes(0, 1)
        growth = drawn("growth rate", stock.growth_rate)
        return [
            Stock(
                population=Aggregated(
                    abundance, growth, stock.compensation, stock.capacity, Environment(), grows_after_catch=True
                ),
                streams=streams,
                surveys=SurveyProgramme(survey, range(trial.years)),
                past=Past(catches=np.zeros(len(years)), survey_years=years, estimates=estimates, cvs=cvs),
                facts={"capacity_one_plus": stock.capacity},
            )
        ]

    def _year_before(self, size: Floats, rate: Floats) -> Floats:
        """Equation 1 without harvest, solved backwards by Newton's method."""
        if self.trial.surveys.past_growth == "exponential":
            return size / (1 + rate)
        before, z = size, self.trial.stock.compensation
        for _ in range(3):
            density = (before / self.trial.stock.capacity) ** z
            before = before - (before * (1 + rate * (1 - density)) - size) / (1 + rate * (1 - (1 + z) * density))
        return before
