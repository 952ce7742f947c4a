"""Which rule, and why, in plain words. The report's `answer.js` says the same of the trials that a reader picks."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from whalemse._observations import Floats
from whalemse._statistics.verdicts import (
    BORROWED,
    FAILS,
    MEETS,
    NEED_MET,
    SHARE_OF_K,
    UNCLEAR,
    WHALES,
    Judged,
    severity,
)

_NAMED = 3


class Measure(NamedTuple):
    """Of what a hunt gets."""

    title: str
    phrase: str  # with {} for the figure
    unit: str
    scale: float
    digits: int

    def figure(self, value: float) -> str:
        return f"{self.scale * value:.{self.digits}f}"


# The first that all trials have is used.
MEASURES = {
    NEED_MET: Measure("Need met", "meets {} of the need", "%", 100, 1),
    SHARE_OF_K: Measure("Catch a year, over K", "takes {} of K a year", "%", 100, 3),
    WHALES: Measure("Whales a year", "takes {} whales a year", "", 1, 2),
}


def measure_of(trials: Sequence[Judged]) -> str:
    return next(name for name in MEASURES if all(name in trial.gains for trial in trials))


def mean_and_noise(by_trial: Sequence[Floats], exact: Sequence[bool]) -> tuple[float, float]:
    """Over trials and replicates, with half its 95% interval. Trials share their luck, so a replicate counts once."""
    mean = float(np.mean([own.mean() for own in by_trial]))
    random = [own for own, known in zip(by_trial, exact, strict=True) if not known]
    if not random or (freedom := min(map(len, random)) - 1) == 0:
        return mean, np.inf if random else 0.0
    shares = np.zeros(max(map(len, random)))
    for values in random:
        shares[: len(values)] += (values - values.mean()) / np.sqrt(len(values) * (len(values) - 1))
    student = 1.96 + 2.37 / freedom + 2.8 / freedom**2 + 5.5 / freedom**3  # A browser has no table of t.
    return mean, student * float(np.linalg.norm(shares)) / len(by_trial)


def answer(trials: Sequence[Judged]) -> list[str]:
    rules, name = list(trials[0].verdicts), measure_of(trials)
    measure, exact = MEASURES[name], [trial.exact for trial in trials]
    gains = {rule: [trial.gains[name][row] for trial in trials] for row, rule in enumerate(rules)}
    means = {rule: mean_and_noise(own, exact)[0] for rule, own in gains.items()}
    worst = {rule: min(trials, key=lambda trial: severity(trial.verdicts[rule])) for rule in rules}
    ranked = sorted(rules, key=lambda rule: -round(means[rule], 9))
    safe, unclear, failing = (
        [rule for rule in ranked if worst[rule].verdicts[rule].verdict == verdict]
        for verdict in (MEETS, UNCLEAR, FAILS)
    )

    def gives(rule: str) -> str:
        return measure.phrase.format(measure.figure(means[rule]) + measure.unit)

    def as_good(rule: str) -> bool:
        gap, noise = mean_and_noise([a - b for a, b in zip(gains[safe[0]], gains[rule], strict=True)], exact)
        return gap <= max(noise, 10**-measure.digits / measure.scale)  # Nor does a gap count that would not show.

    everywhere = {1: f"in {trials[0].trial}", 2: "in both trials"}.get(len(trials), f"in all {len(trials)} trials")
    best = list(filter(as_good, safe))
    if not safe:
        said = [f"No rule is shown to be safe {everywhere}."]
    elif len(best) > 1:
        said = [
            f"{_listed(best)} do equally well, as far as these replicates can tell. "
            f"Each is safe {everywhere}, and {best[0]} {gives(best[0])}."
        ]
    elif len(safe) > 1:
        said = [
            f"{best[0]} does best. It is safe {everywhere}, and {gives(best[0])}, where {safe[1]} {gives(safe[1])}."
        ]
    else:
        only = "the only rule that is shown to be " * (len(rules) > 1)
        said = [f"{best[0]} is {only}safe {everywhere}. It {gives(best[0])}."]
    for group, verdict, words in ((unclear, UNCLEAR, "too close to call"), (failing, FAILS, "not safe")):
        for rule in group[:_NAMED]:
            more = sum(trial.verdicts[rule].verdict == verdict for trial in trials) - 1
            others = f" The same holds in {more} more trial{'s' * (more > 1)}." * bool(more)
            reason = worst[rule].verdicts[rule].reason
            said.append(f"{rule} {gives(rule)}, but is {words}: in {worst[rule].trial}, {reason}.{others}")
        said += [f"Also {words}: {_listed(group[_NAMED:])}."] if group[_NAMED:] else []
    if hopeless := [trial.trial for trial in trials if trial.hopeless]:
        said.append(f"Even with no hunt at all, the test fails in {_listed(hopeless)}.")
    if any(trial.test == BORROWED and own.verdict == FAILS for trial in trials for own in trial.verdicts.values()):
        said.append(
            "The test is the IWC's for subsistence hunts. It sets none for trials without a need, like the RMP's."
        )
    return said


def _listed(names: Sequence[str]) -> str:
    shown = list(names) if len(names) <= _NAMED + 1 else [*names[:_NAMED], f"{len(names) - _NAMED} others"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))
