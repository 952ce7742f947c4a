"""Sampling-importance-resampling (Annex E, Appendix 2, A.8)."""

from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from whalemse._errors import InputError
from whalemse._observations import Floats, Integers
from whalemse._past.conditioning import priors
from whalemse._past.conditioning.history import CONSTRAINTS, LATER_START, of_sets, solve
from whalemse._past.conditioning.likelihood import log_likelihood
from whalemse._past.conditioning.problem import ConditionedSets, Parameters, Problem
from whalemse._past.conditioning.start import (
    CAPACITY_TOO_SMALL,
    FEASIBLE,
    JUVENILES_OUTLIVE_ADULTS,
    NO_START,
    NO_YIELD_CURVE,
)
from whalemse._streams import Streams

_DRAW_YEARS_IN_CHUNK = 1_500_000
_HOPELESS_AFTER = 100_000  # draws
_MOST_DOUBLINGS = 3
_ADVICE = {
    NO_START: LATER_START,
    JUVENILES_OUTLIVE_ADULTS: "Raise priors.max_pregnancy_rate or priors.adult_survival, or lower msyr.",
    NO_YIELD_CURVE: "Raise msyl, or lower msyr.",
    CAPACITY_TOO_SMALL: "Raise priors.capacity.",
}


def resample(problem: Problem, threads: int, advance: Callable[[float], None]) -> ConditionedSets:
    """Draws are doubled until no draw is heavy enough to be picked twice."""
    sampling, size = problem.sampling, _DRAW_YEARS_IN_CHUNK // max(len(problem.catches), 75)
    chunks: list[range] = []
    log_weights: list[Floats] = []
    outcomes: Counter[int] = Counter()
    pool = ThreadPoolExecutor(threads)
    try:
        for doubling in range(_MOST_DOUBLINGS + 1):
            draws = range(outcomes.total(), sampling.draws * 2**doubling)
            more = [draws[start : start + size] for start in range(0, len(draws), size)]
            for chunk, (logs, found) in zip(more, pool.map(partial(_weigh, problem), more), strict=True):
                chunks.append(chunk)
                log_weights.append(logs)
                outcomes.update(dict(enumerate(np.bincount(found).tolist())))
                advance(len(chunk))
                if not outcomes[FEASIBLE] and outcomes.total() >= min(_HOPELESS_AFTER, sampling.draws):
                    raise _hopeless(outcomes)
            weights = np.concatenate(log_weights)
            np.exp(weights - weights.max(), out=weights)
            if weights.sum() > sampling.sets:
                break
    finally:
        pool.shutdown(cancel_futures=True)

    # Systematic resampling: it is unbiased, and picks no draw twice that has less than its share of one set.
    start = Streams(sampling.seed, "resampling", range(1)).uniform("start")[0]
    cumulative = np.cumsum(weights)
    picks = np.searchsorted(cumulative, (start + np.arange(sampling.sets)) / sampling.sets * cumulative[-1])
    parameters = _drawn_again(problem, chunks, picks)
    order = np.argsort(Streams(sampling.seed, "resampling", range(sampling.sets)).uniform("order"))
    parameters = {name: values[order] for name, values in parameters.items()}
    effective, distinct = float(cumulative[-1] ** 2 / np.square(weights).sum()), len(np.unique(picks))
    notes = {
        f"Only {distinct:,} of its {sampling.sets:,} parameter sets are distinct, from an effective sample size of "
        f"{effective:,.0f}. Raise conditioning.draws, or check that the priors allow the data. "
        'Where the data are precise, set conditioning.sampler = "tempering".': distinct < sampling.sets,
        f"For {outcomes[NO_START]:,} draws no start could be found, against {outcomes[FEASIBLE]:,} feasible ones. "
        f"That may bias the fit. {LATER_START}": outcomes[NO_START] > 0.05 * outcomes[FEASIBLE],
    }
    return ConditionedSets(
        parameters=parameters | of_sets(problem, parameters).derived,
        draws=len(weights),
        rejected={reason: outcomes[code] for code, reason in CONSTRAINTS.items() if outcomes[code]},
        effective_sample_size=effective,
        distinct=distinct,
        notes=[note for note, holds in notes.items() if holds],
    )


def _weigh(problem: Problem, draws: range) -> tuple[Floats, Integers]:
    return weigh(problem, priors.draw(problem, draws))


def weigh(problem: Problem, parameters: Parameters) -> tuple[Floats, Integers]:
    """Each draw's log likelihood, and its outcome."""
    histories = solve(problem, parameters, rough=True)
    feasible = histories.outcomes == FEASIBLE
    logs = np.full(len(feasible), -np.inf)
    kept = {name: values[feasible] for name, values in (parameters | histories.derived).items()}
    logs[feasible] = log_likelihood(problem, kept, histories.surveyed[feasible])
    return logs, histories.outcomes


def _drawn_again(problem: Problem, chunks: list[range], picks: Integers) -> Parameters:
    parts = []
    for chunk in chunks:
        if len(rows := picks[(picks >= chunk.start) & (picks < chunk.stop)] - chunk.start):
            parts.append({name: values[rows] for name, values in priors.draw(problem, chunk).items()})
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _hopeless(outcomes: Counter[int]) -> InputError:
    ranked = [(code, count) for code, count in outcomes.most_common() if count]
    reasons = "; ".join(f"in {count:,}, {CONSTRAINTS[code]}" for code, count in ranked)
    advice = " ".join(_ADVICE[code] for code, _ in ranked if code in _ADVICE)
    return InputError(f"none of {outcomes.total():,} draws from the priors is possible: {reasons}. {advice}".rstrip())
