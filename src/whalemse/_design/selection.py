"""Choosing among strike limit algorithms: Witting's test and ranking, and Brandão's (IWC 2013, Annex E, item 3.4)."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from whalemse._errors import InputError
from whalemse._statistics.comparison import Comparison
from whalemse._statistics.percentiles import ratio
from whalemse._statistics.summary import Summary
from whalemse._statistics.verdicts import GROWTH, MEETS, NO_TEST, severity
from whalemse._trials.schema import Trial

NEED, NO_STRIKES = "need", "no-strikes"
_TRIALS_NAMED = 4


class Miss(NamedTuple):
    trial: str
    reason: str | None  # where the test is not Witting's


def default_candidates(rates: Iterable[float]) -> list[str]:
    """The interim rule, and Witting's family at these rates in percent."""
    grid = product(sorted(set(rates)), ("2.5", "5"), ("", "P", "Pa"), ("", "S"))
    names = [f"r{np.format_float_positional(rate, trim='-').removeprefix('0')}N{''.join(rest)}" for rate, *rest in grid]
    return ["interim", *names]


def tested_hunt(trial: Trial) -> str:
    """The hunt that candidates are for."""
    hunts = trial.open_hunts()
    if len(hunts) != 1 or not trial.hunts[hunts[0]].need:
        raise InputError(
            f"{trial.name} is not a trial in which one hunt with a need is open to candidates, such as those of "
            "bowhead-selection. Close any other with --set hunts.NAME.procedure=no-strikes."
        )
    return hunts[0]


def as_of_one_stock(rows: pd.DataFrame, trials: Sequence[Trial]) -> Summary:
    """The summary with the tested hunt's N9, and the D1, D10 and safety of the worst stock that it takes from.

    If any stock has a safety, the D10 of each other one stands for its safety too.
    """
    any_safety = any(stock.safe_above for trial in trials for stock in trial.stocks.values())
    parts = []
    for trial in trials:
        hunt, own = tested_hunt(trial), rows[rows["trial"] == trial.name]
        stocks = trial.tested_stocks()
        names = {f"{hunt}:N9": "N9", **{f"{s}:{name}": name for s in stocks for name in ("D1", "D10", "safety")}}
        if any_safety:
            growing = [f"{stock}:" * (not trial.plain) for stock in stocks if not trial.stocks[stock].safe_above]
            copies = own[own["statistic"].isin([f"{prefix}D10" for prefix in growing])]
            own = pd.concat([own, copies.assign(statistic=copies["statistic"].str.removesuffix("D10") + "safety")])
        if not trial.plain:
            own = own.assign(statistic=own["statistic"].map(names))
            own = own.groupby(["trial", "procedure", "period", "statistic"], sort=False, as_index=False).min()
        parts.append(own)
    return Summary(pd.concat(parts))


def ranked(summary: Summary, candidates: Sequence[str], missed: Mapping[str, Sequence[Miss]]) -> list[dict[str, Any]]:
    """The candidates that pass, best first, and then the others. The summary must hold the two reference rules too."""
    increase, test = summary.in_last_period("D10", "p5"), _tested(summary)
    tested = summary.in_last_period(test, "p5")
    n9_median, n9_p5 = summary.mean_of("N9", "p50"), summary.mean_of("N9", "p5")
    distances = _brandao_distances(summary)[list(candidates)]
    ranks = distances.rank(axis=1).mean()
    rows = [
        {
            "procedure": name,
            "passes": not missed[name],
            "n9_median": float(n9_median[name]),
            "n9_p5": float(n9_p5[name]),
            "d10_p5": float(increase[name].min()),
            "brandao_q": float(distances[name].mean()),
            "brandao_rank": float(ranks[name]),
            "reason": _reason(missed[name], tested[name], test),
            **({"safety_p5": float(tested[name].min())} if test == "safety" else {}),
        }
        for name in candidates
    ]
    # Ties are common at N9 = 1. They go to the better 5th percentile, and then to the safer rule.
    return sorted(rows, key=lambda row: [-round(row[key], 9) for key in ("passes", "n9_median", "n9_p5", "d10_p5")])


def on_hopeless_trials(comparison: Comparison) -> list[str]:
    if not (hopeless := [trial for trial in comparison.trials if trial.hopeless]):
        return []
    note = f"Even no strikes at all fails the test in {', '.join(trial.name for trial in hopeless)}."
    if hopeless[0].test == GROWTH:
        note += (
            " The test asks for growth, which a stock near K, or one under heavy other removals, cannot show. "
            "A stock's safe_above waives it."
        )
    return [note]


def misses(comparison: Comparison) -> dict[str, list[Miss]]:
    """By rule, the trials whose test it is not shown to meet, the worst first."""
    found = {}
    for row, name in enumerate(comparison.rules):
        ordered = sorted(comparison.trials, key=lambda trial: severity(trial.verdicts[row]))
        found[name] = [
            Miss(trial.name, None if trial.test == GROWTH else trial.verdicts[row].reason)
            for trial in ordered
            if trial.verdicts[row].finding not in (MEETS, NO_TEST)
        ]
    return found


def _tested(summary: Summary) -> str:
    return "safety" if "safety" in summary.statistics else "D10"


def _brandao_distances(summary: Summary) -> pd.DataFrame:
    """Q by trial and procedure: the distance of (N9, D_imp) from (1, 1), on 5th percentiles."""
    depletion = summary.in_last_period("D1", "p5")
    worst, best = depletion[[NEED]].to_numpy(), depletion[[NO_STRIKES]].to_numpy()
    # Where strikes make no difference to the stock, there is nothing to improve.
    improvement = ratio(depletion.to_numpy() - worst, np.maximum(best - worst, 0), 1.0)
    shortfall = 1 - summary.in_last_period("N9", "p5")
    return pd.DataFrame(np.hypot(shortfall.to_numpy(), 1 - improvement), depletion.index, depletion.columns)


def _reason(failed: Sequence[Miss], increase: "pd.Series[float]", test: str) -> str | None:
    if not failed:
        return None
    for miss in (miss for miss in failed if miss.reason):
        return f"in {miss.trial}, {miss.reason}"
    named = ", ".join(f"{miss.trial} ({increase[miss.trial]:.3f})" for miss in failed[:_TRIALS_NAMED])
    more = f" and {len(failed) - _TRIALS_NAMED} more" * (len(failed) > _TRIALS_NAMED)
    return f"the 5th percentile of {test} is not above 1 in {named}{more}"
