"""Parameter sets of sampled stocks, drawn or given, with their histories, their caveats, and the stocks in year 0."""

from collections.abc import Mapping, Sequence

import numpy as np

from whalemse._errors import InputError
from whalemse._observations import Floats
from whalemse._past.conditioning.problem import ConditionedSets
from whalemse._past.origin import Origin, Start
from whalemse._past.sampled.problem import SampledProblem
from whalemse._past.sampled.survival import against_events
from whalemse._past.vagueness import held_by_prior
from whalemse._stocks.events import Events
from whalemse._stocks.lagged import Lagged, Life
from whalemse._stocks.population import Environment
from whalemse._streams import Streams


class SampledSets:
    def __init__(self, problem: SampledProblem, values: Mapping[str, Floats], drawn: ConditionedSets | None) -> None:
        """Nothing was `drawn` if the values were given."""
        self.problem, self.values, self.drawn = problem, dict(values), drawn
        self.lives = problem.lives(values)
        for name, life in self.lives.items():
            for row in np.flatnonzero(~((life.calf_survival <= 1) & (life.staying > 0)))[:1]:
                raise InputError(
                    f"in parameter set {row}, no survival of calves gives {name} its MSYR, or more than all of it "
                    "would emigrate. Were the sets made for another trial?"
                )
        self.histories = problem.histories(values)

    def one_plus(self) -> dict[str, Floats]:
        """By stock, set and year from the start to year 0."""
        return dict(
            sorted(zip(self.problem.stocks, self.histories.one_plus.sum(axis=3).transpose(2, 0, 1), strict=True))
        )

    def surveyed(self) -> dict[str, Floats]:
        return {
            name: self.problem.surveys[name].bias * own for name, own in self.problem.surveyed(self.histories).items()
        }

    def notes(self) -> list[str]:
        notes = list(self.drawn.notes if self.drawn else ())
        additional_cvs = {survey.additional_cv for survey in self.problem.surveys.values()}
        for name, unknown in self.problem.fit.unknowns.items():
            # A prior of a size in a later year has no bound on the value that is kept, and whole numbers have few.
            if self.drawn and unknown.year is None and not unknown.whole:
                held = held_by_prior(name, self.drawn.parameters[name], unknown.low, unknown.high, unknown.scale)
                # Surveys may well have no more error to find.
                notes += [note for note in held if name not in additional_cvs or "upper" in note]
        if short := np.count_nonzero(~self.histories.possible):
            notes.append(f"In {short:,} of the parameter sets, the stocks cannot give all the past catches.")
        for (name, survey), counted in zip(self.problem.surveys.items(), self.surveyed().values(), strict=True):
            data = survey.estimates
            expected = np.median(counted, axis=0)[np.array(data.year) - self.problem.fit.start_year]
            ratio = float(np.exp(np.mean(np.log(np.maximum(expected * (data.bias or 1.0), 1e-10) / data.estimate))))
            if abs(np.log(ratio)) > max(0.3, 3 * np.mean(data.cv)):
                notes.append(
                    f"The sets are far from the survey {name}: on average they expect {ratio:.2g} times its estimates."
                )
        return notes

    def origins(self, events: Sequence[Events] | None) -> dict[str, Origin]:
        """`events` are each stock's, if survival is to make up for them."""
        future = against_events(self.lives, events, self.problem.course) if events else dict(self.lives)
        sizes, origins = self.one_plus(), dict[str, Origin]()
        for column, (name, stock) in enumerate(self.problem.stocks.items()):
            if stock.immigration and stock.immigration.emigration_ends:
                future[name] = future[name]._replace(
                    **dict.fromkeys(("staying", "calves_staying"), np.ones(len(sizes[name])))
                )
            origins[name] = _SampledPast(
                self.lives[name], future[name], sizes[name].copy(), self.histories.numbers[:, column].copy()
            )
        return origins


class _SampledPast(Origin):
    def __init__(self, past: Life, future: Life, sizes: Floats, numbers: Floats) -> None:
        self._past, self._future, self._sizes, self._numbers = past, future, sizes, numbers
        self.sets = len(numbers)

    def start(self, environment: Environment, streams: Streams, *, never_hunted: bool = False) -> Start:
        rows = np.array(streams.replicates) % len(self._numbers)
        past, future = (Life(*(field[rows] for field in life)) for life in (self._past, self._future))
        numbers, year_before = self._numbers[rows], self._sizes[rows, -2]
        if never_hunted:
            numbers, year_before = past.unhunted(numbers.shape[-1] - 1), past.capacity
        return Start(
            population=Lagged(numbers, year_before, future, environment),
            capacity=past.capacity,
            mature_capacity=past.mature_capacity(),
            earlier=lambda year: self._sizes[rows, max(self._sizes.shape[1] - 1 + year, 0)],
        )
