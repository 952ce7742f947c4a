"""What a search is to maximise, and what it must keep to."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from whalemse._errors import InputError
from whalemse._observations import Floats
from whalemse._statistics.requirements import Values, for_each_owner, growth_requirements, statistics_named, term_of
from whalemse._trials.objective import Requirement, Term, parse_objective, parse_sum
from whalemse._trials.schema import Trial


class Check(NamedTuple):
    """One requirement, for one stock or hunt of one trial."""

    trial: str
    number: int  # of the requirement
    requirement: Requirement


class Goals:
    """As the user and the trials give them. `on` finds the statistics that they stand for in each trial."""

    def __init__(self, trials: Sequence[Trial], maximise: str | None) -> None:
        with_need = all(trial.has_need for trial in trials)
        if maximise is None and not with_need:
            raise InputError(
                "Without a need in every trial there is no default aim. Give one, such as "
                '--maximise average_catch.p50 --require "lowest_depletion.p5>=0.5".'
            )
        by_weight = "_weight" * all(trial.shared_need for trial in trials)
        self.objective = parse_sum(
            f"N9{by_weight}.p50+N9{by_weight}.p5" if maximise is None else maximise, "--maximise"
        )
        stated = trials[0].objective
        for trial in (trial for trial in trials if trial.objective != stated):
            raise InputError(f"{trials[0].name} and {trial.name} state different objectives. Give one with --require.")
        self.stated = stated is not None  # If not, the test is Witting's, as in `select`.
        self.requirements = parse_objective(["D10.p5>=1"] * with_need if stated is None else stated)

    def on(self, trial: Trial, known: Collection[str]) -> tuple[tuple[Term, ...], list[Check]]:
        """Where a name stands for several hunts or stocks, their mean is maximised."""
        objective = [
            term._replace(factor=term.factor / len(names), statistic=name)
            for term in self.objective
            for names in [statistics_named(term.statistic, trial, known)]
            for name in names
        ]
        checks = [
            Check(trial.name, number, one)
            for number, given in enumerate(self.requirements)
            for one in (for_each_owner(given, trial, known) if self.stated else growth_requirements(trial, known, ">="))
        ]
        return tuple(objective), checks


def objective_of(terms: Sequence[Term], values: Values) -> Floats:
    return np.asarray(sum(term_of(term, values[term.statistic]).mean(axis=0) for term in terms))
