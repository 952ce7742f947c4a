"""What a search is to maximise, and what it must keep to. The text is parsed, and never evaluated."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from whalemse._errors import InputError, suggestion
from whalemse._observations import Floats
from whalemse._statistics.percentiles import percentile
from whalemse._trials.schema import Trial

# By statistic: its values by period and replicate. The last period ends with the trial.
Values: TypeAlias = Mapping[str, Floats]
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,2})?"
_TERM = re.compile(
    rf"\s*([+-]?)\s*(?:({_NUMBER})\s*\*\s*)?([^\s+*-][^*]*?)\.(mean|median|p[1-9]\d?)\s*(?=[+-]|$)", re.IGNORECASE
)
_REQUIREMENT = re.compile(rf"(.+?)(>=|<=|>|<|≥|≤)\s*([+-]?{_NUMBER})\s*")
_LONGEST_TEXT = 2000


class Term(NamedTuple):
    factor: float
    statistic: str
    level: int | None  # of a percentile; None for the mean

    def of(self, values: Floats) -> Floats:
        """Replicates are the last axis."""
        return self.factor * (values.mean(axis=-1) if self.level is None else percentile(values, self.level))

    def __str__(self) -> str:
        factor = "-" * (self.factor < 0) + f"{abs(self.factor):g}*" * (abs(self.factor) != 1)
        return f"{factor}{self.statistic}.{'mean' if self.level is None else f'p{self.level}'}"


def written(terms: Sequence[Term]) -> str:
    return "+".join(map(str, terms)).replace("+-", "-")


@dataclass(frozen=True)
class Requirement:
    terms: tuple[Term, ...]
    relation: str
    bound: float

    @property
    def sign(self) -> int:
        return 1 if self.relation.startswith(">") else -1

    def __str__(self) -> str:
        return f"{written(self.terms)}{self.relation}{self.bound:g}"


class Check(NamedTuple):
    """One requirement, for one stock or hunt of one trial."""

    trial: str
    number: int  # of the requirement
    requirement: Requirement


def parse_sum(text: str, option: str) -> tuple[Term, ...]:
    terms: list[Term] = []
    place = 0
    while place < len(text) or not terms:
        found = _TERM.match(text, place) if len(text) <= _LONGEST_TEXT else None
        if not found:
            raise InputError(
                f'{option} "{text:.100}": cannot read it from "{text[place:].strip():.40}". Write statistics with '
                "mean, median or a percentile, joined by + or -, such as N9.p50+0.5*N9.p5."
            )
        summary = found[4].casefold()
        level = None if summary == "mean" else 50 if summary == "median" else int(summary[1:])
        terms.append(Term(float(f"{found[1]}{found[2] or 1}"), found[3].strip(), level))
        place = found.end()
    return tuple(terms)


def parse_requirement(text: str) -> Requirement:
    if len(text) > _LONGEST_TEXT or not (found := _REQUIREMENT.fullmatch(text)):
        raise InputError(f'--require "{text:.100}": write it like "D10.p5>=1", in quotes, with a number on the right.')
    relation = {"≥": ">=", "≤": "<="}.get(found[2], found[2])
    return Requirement(parse_sum(found[1].strip(), "--require"), relation, float(found[3]))


class Goals:
    """As the user gave them. `on` finds the statistics that they stand for in each trial."""

    def __init__(self, trials: Sequence[Trial], maximise: str | None, require: Sequence[str] | None) -> None:
        if maximise is None and not all(trial.has_need for trial in trials):
            raise InputError(
                "Without a need in every trial there is no default aim. Give one, such as "
                '--maximise average_catch.p50 --require "lowest_depletion.p5>=0.5".'
            )
        by_weight = "_weight" * all(trial.shared_need for trial in trials)
        self.objective = parse_sum(
            f"N9{by_weight}.p50+N9{by_weight}.p5" if maximise is None else maximise, "--maximise"
        )
        self._waived = require is None  # for a stock that is above its safe level, as in `select`
        if require is None:
            require = ["D10.p5>=1"] * all(trial.has_need for trial in trials)
        self.requirements = [parse_requirement(text) for text in require if text.strip().casefold() != "none"]

    def on(self, trial: Trial, known: Collection[str]) -> tuple[tuple[Term, ...], list[Check]]:
        """A plain name stands for each open hunt, or each stock that those take from: their mean is maximised."""
        objective = [
            term._replace(factor=term.factor / len(names), statistic=name)
            for term in self.objective
            for names in [_named(term.statistic, trial, known)]
            for name in names
        ]
        checks = []
        for number, given in enumerate(self.requirements):
            each = [_named(term.statistic, trial, known) for term in given.terms]
            if sum(len(names) > 1 for names in each) > 1 and len({tuple(map(_owner, names)) for names in each}) > 1:
                raise InputError(f'Trial {trial.name}: in "{given}", name the stock or hunt, as in {each[0][0]}.')
            for row in range(max(map(len, each))):
                names = [own[row % len(own)] for own in each]
                if self._waived and (safety := names[0].removesuffix("D10") + "safety") in known:
                    names = [safety]
                terms = tuple(term._replace(statistic=name) for term, name in zip(given.terms, names, strict=True))
                checks.append(Check(trial.name, number, Requirement(terms, given.relation, given.bound)))
        return tuple(objective), checks


def objective_of(terms: Sequence[Term], values: Values) -> Floats:
    return np.asarray(sum(term.of(values[term.statistic]).mean(axis=0) for term in terms))


def level_of(requirement: Requirement, values: Values) -> Floats:
    return np.asarray(sum(term.of(values[term.statistic][-1]) for term in requirement.terms))


def _owner(name: str) -> str:
    return name.rpartition(":")[0]


def _named(statistic: str, trial: Trial, known: Collection[str]) -> list[str]:
    if statistic in known:
        return [statistic]
    if trial.plain and _owner(statistic) in (*trial.stocks, *trial.hunts) and statistic.rpartition(":")[2] in known:
        return [statistic.rpartition(":")[2]]
    hunts = trial.open_hunts() or list(trial.hunts)
    stocks = {stock for hunt in hunts for area in trial.hunts[hunt].areas for stock in trial.stocks_in(area)}
    if names := [name for owner in trial.in_order({*hunts, *stocks}) if (name := f"{owner}:{statistic}") in known]:
        return names
    plain = list(dict.fromkeys(name.rpartition(":")[2] for name in known))
    raise InputError(
        f'Trial {trial.name} has no statistic "{statistic}".{suggestion(statistic, [*known, *plain])} '
        f"It has {', '.join(plain)}."
    )
