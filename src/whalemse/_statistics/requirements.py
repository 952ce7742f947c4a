"""An objective's requirements, applied to the statistics of a trial."""

import math
import operator
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from whalemse._errors import InputError, suggestion
from whalemse._observations import Floats
from whalemse._statistics import in_order
from whalemse._statistics.manres import LACKING
from whalemse._statistics.names import plain
from whalemse._statistics.noise import interval, replicates_to_settle
from whalemse._statistics.outcome import Period
from whalemse._statistics.percentiles import percentile
from whalemse._trials.objective import Requirement, Term, written
from whalemse._trials.schema import Trial

# By statistic: its values by period and replicate. The last period ends with the trial.
Values: TypeAlias = Mapping[str, Floats]
_RELATIONS = {
    ">=": (operator.ge, "at least"),
    ">": (operator.gt, "above"),
    "<=": (operator.le, "at most"),
    "<": (operator.lt, "below"),
}


def statistics_named(statistic: str, trial: Trial, known: Collection[str]) -> list[str]:
    """A plain name stands for each open hunt, or each stock that those take from."""
    if statistic in known:
        return [statistic]
    owner, _, code = statistic.rpartition(":")
    if trial.plain and owner in (*trial.stocks, *trial.hunts) and code in known:
        return [code]
    owners = trial.in_order({*trial.tested_hunts(), *trial.tested_stocks()})
    if names := [name for owner in owners if (name := f"{owner}:{statistic}") in known]:
        return names
    codes = list(dict.fromkeys(name.rpartition(":")[2] for name in known))
    raise InputError(
        f'Trial {trial.name} has no statistic "{statistic}".{suggestion(statistic, [*known, *codes])} '
        f"It has {', '.join(codes)}."
    )


def for_each_owner(given: Requirement, trial: Trial, known: Collection[str]) -> list[Requirement]:
    """One for each stock or hunt that it stands for."""
    each = [statistics_named(term.statistic, trial, known) for term in given.terms]
    owners = {tuple(name.rpartition(":")[0] for name in names) for names in each}
    if sum(len(names) > 1 for names in each) > 1 and len(owners) > 1:
        raise InputError(f'Trial {trial.name}: in "{given}", name the stock or hunt, as in {each[0][0]}.')
    return [
        replace(
            given,
            terms=tuple(
                term._replace(statistic=names[row % len(names)]) for term, names in zip(given.terms, each, strict=True)
            ),
        )
        for row in range(max(map(len, each)))
    ]


def growth_requirements(trial: Trial, known: Collection[str], relation: str) -> list[Requirement]:
    """Witting's test: each stock grows in 95% of the replicates, unless it ends above its `safe_above`."""
    growth = statistics_named("D10", trial, known)
    names = [safety if (safety := name.removesuffix("D10") + "safety") in known else name for name in growth]
    return [Requirement((Term(1.0, name, 5),), relation, 1.0) for name in names]


def values_of(name: str, by_period: Mapping[Period, Floats]) -> Floats:
    """By procedure, period and replicate, as the summary takes them."""
    values = np.array([by_period[period] for period in in_order(by_period)]).swapaxes(0, 1)
    return np.where(np.isnan(values), LACKING.get(name, np.nan), values)


def term_of(term: Term, values: Floats) -> Floats:
    """Replicates are the last axis."""
    return term.factor * (values.mean(axis=-1) if term.level is None else percentile(values, term.level))


def level_of(requirement: Requirement, values: Values) -> Floats:
    return np.asarray(sum(term_of(term, values[term.statistic][-1]) for term in requirement.terms))


def level_interval(requirement: Requirement, values: Values) -> tuple[float, float]:
    """The noise of several terms is added as if it all went the same way."""
    ends = [
        sorted(term.factor * end for end in interval(values[term.statistic][-1], term.level))
        for term in requirement.terms
        if term.factor
    ]
    return sum(low for low, _ in ends), sum(high for _, high in ends)


def holds(requirement: Requirement, level: Any) -> Any:
    return _RELATIONS[requirement.relation][0](level, requirement.bound)


def replicates_needed(requirement: Requirement, values: Values) -> int | None:
    """To settle whether it holds, if the figures stay as they are."""
    term, *others = requirement.terms
    last = values[term.statistic][-1]
    if term.level is not None and not others:
        share = float(np.mean(holds(requirement, term.factor * last)))
        at_least = requirement.sign * term.factor > 0
        return replicates_to_settle(share, 1 - term.level / 100 if at_least else term.level / 100)
    low, high = level_interval(requirement, values)
    gap = abs(float(level_of(requirement, values)) - requirement.bound)
    return math.ceil(len(last) * ((high - low) / 2 / gap) ** 2) if gap and math.isfinite(high - low) else None


def fewest_replicates(requirements: Sequence[Requirement]) -> int:
    """With fewer, the interval of some percentile has no end, and nothing can be shown."""
    levels = (term.level for requirement in requirements for term in requirement.terms if term.level)
    return max((replicates_to_settle(1.0, max(level, 100 - level) / 100) or 0 for level in levels), default=0)


def sum_in_words(terms: Sequence[Term]) -> str:
    def one(term: Term) -> str:
        summary = "mean" if term.level is None else "median" if term.level == 50 else f"{term.level:g}% point"
        factor = "" if abs(term.factor) == 1 else f"{abs(term.factor):g} times "
        return f"{'minus' if term.factor < 0 else 'plus'} {factor}the {summary} of “{plain(term.statistic).name}”"

    return " ".join(map(one, terms)).removeprefix("plus ")


def bound_in_words(requirement: Requirement) -> str:
    return f"{_RELATIONS[requirement.relation][1]} {requirement.bound:g}"


def in_words(requirement: Requirement) -> str:
    return f"{sum_in_words(requirement.terms)} ({written(requirement.terms)}) is {bound_in_words(requirement)}"
