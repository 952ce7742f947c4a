"""The IWC's test of acceptability: does each stock fare as well as a single stock would under the CLA?"""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from whalemse._observations import Floats
from whalemse._statistics.conservation import lowest_ratio
from whalemse._statistics.outcome import Outcome
from whalemse._statistics.percentiles import percentile
from whalemse._trials.acceptability import ACCEPTABLE, BORDERLINE, UNHUNTED

VERDICTS = ("acceptable", "borderline", "unacceptable")
_UNTOUCHED = 0.999  # a lowest ratio that passes whatever the threshold
_RESAMPLINGS, _SURE = 200, 0.9
_MEASURES = ("final_depletion", "lowest_ratio")
COLUMNS = [
    *("trial", "procedure", "stock", "verdict", "sure", "trial_verdict", "trial_sure", "catch_p50", "catch_p5"),
    *(f"{measure}_{what}" for measure in _MEASURES for what in ("p5", "acceptable", "borderline")),
]


def acceptability(outcomes: Iterable[Outcome]) -> pd.DataFrame:
    """A row for each procedure and stock of the trials that have the test."""
    return pd.DataFrame(
        [row for outcome in outcomes if outcome.trial.judged_hunts for row in _rows(outcome)], columns=COLUMNS
    )


def by_trial(rows: pd.DataFrame) -> pd.DataFrame:
    """The row of the stock that decides each trial and procedure: the worst, and of those the most affected."""
    ranked = rows.assign(rank=-rows["verdict"].map(VERDICTS.index)).sort_values(
        ["rank", "lowest_ratio_p5"], kind="stable"
    )
    return ranked.drop_duplicates(["trial", "procedure"]).set_index(["trial", "procedure"])


def _rows(outcome: Outcome) -> Iterator[dict[str, Any]]:
    measures = [_measures(outcome, stock) for stock in outcome.stocks]
    own, bars = (np.stack(part, axis=-2) for part in zip(*measures, strict=True))  # … by stock and replicate
    lows, limits = percentile(own, 5), percentile(bars, 5)
    levels = _levels(lows, limits)
    # How often other replicates would give the same verdict.
    picks = np.random.default_rng(0).integers(own.shape[-1], size=(_RESAMPLINGS, own.shape[-1]))
    others = np.array([_levels(percentile(own[..., rows], 5), percentile(bars[..., rows], 5)) for rows in picks])
    sure, all_sure = (others == levels).mean(axis=0), (others.max(axis=2) == levels.max(axis=1)).mean(axis=0)
    catch = sum(outcome.catch(hunt)[..., :-1].mean(axis=-1) for hunt in outcome.trial.judged_hunts)
    for row, procedure in enumerate(outcome.trajectories["procedure"].values.tolist()):
        whole = (
            VERDICTS[levels[row].max()],
            bool(all_sure[row] >= _SURE),
            *(float(percentile(catch, at)[row]) for at in (50, 5)),
        )
        for column, stock in enumerate(outcome.stocks):
            numbers = np.column_stack([lows[:, row, column], limits[:, :, column]]).ravel().tolist()
            verdict = VERDICTS[levels[row, column]], bool(sure[row, column] >= _SURE)
            yield dict(zip(COLUMNS, [outcome.trial.name, procedure, stock, *verdict, *whole, *numbers], strict=True))


def _measures(outcome: Outcome, stock: str) -> tuple[Floats, Floats]:
    """By measure, then by procedure or by tuning of the equivalent trial, then by replicate."""
    own, part = outcome.stock(stock), outcome.part(stock)
    numbers, alone = own[part].values, np.array([own[f"mature_{run}"].values for run in (ACCEPTABLE, BORDERLINE)])
    return (
        np.array([numbers[..., -1] / own[f"capacity_{part}"].values, lowest_ratio(numbers, own["spared"].values)]),
        np.array(
            [
                alone[..., -1] / own[f"capacity_mature_{UNHUNTED}"].values,
                lowest_ratio(alone, own[f"mature_{UNHUNTED}"].values),
            ]
        ),
    )


def _levels(lows: Floats, limits: Floats) -> np.ndarray:
    """Each verdict's position, by procedure and stock."""
    passes = (lows[:, None] > limits[:, :, None]).any(axis=0) | (lows[1] > _UNTOUCHED)
    return np.where(passes[0], 0, np.where(passes[1], 1, 2))
