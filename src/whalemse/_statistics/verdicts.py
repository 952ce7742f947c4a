"""Whether each procedure keeps the stocks of a trial safe, and what it gives the hunt.

The IWC's objective is a stock at or above MSYL, or else growing. A trial with a test of its own is judged by that.
"""

import math
from typing import NamedTuple

import numpy as np

from whalemse._observations import Floats
from whalemse._statistics import recovery
from whalemse._statistics.acceptability import acceptability, by_trial
from whalemse._statistics.outcome import Outcome
from whalemse._statistics.percentiles import ratio

MEETS, UNCLEAR, FAILS = "meets", "unclear", "fails"
OBJECTIVE, ACCEPTABILITY, RECOVERY = "objective", "acceptability", "recovery"
BORROWED = "objective, without a need"
NEED_MET, SHARE_OF_K, WHALES = "need", "share", "whales"
_Z = 1.96
_ASKED = 0.95  # of replicates, as in the IWC's use of 5th percentiles
_BY_ACCEPTABILITY = {"acceptable": MEETS, "borderline": UNCLEAR, "unacceptable": FAILS}


class Verdict(NamedTuple):
    verdict: str
    reason: str
    margin: float  # Of two with the same verdict, the lower is the worse.


class Judged(NamedTuple):
    """One trial."""

    trial: str
    test: str
    verdicts: dict[str, Verdict]  # by procedure
    hopeless: bool  # Even no hunt at all fails.
    gains: dict[str, Floats]  # by each measure that the trial has, then by procedure and replicate
    exact: bool  # Other random numbers would change nothing.


def judge(outcome: Outcome) -> Judged:
    trial, procedures = outcome.trial, outcome.trajectories["procedure"].values.tolist()
    finals = outcome.trajectories["one_plus"].values[..., -1]
    exact = trial.deterministic and bool((finals == finals[..., :1]).all())
    hunts = trial.open_hunts() or outcome.hunts
    touched = {stock for hunt in hunts for area in trial.hunts[hunt].areas for stock in trial.stocks_in(area)}
    stocks = trial.in_order(touched) or outcome.stocks
    if trial.judged_hunts:
        test, verdicts = ACCEPTABILITY, _by_acceptability(outcome, procedures)
    else:
        recovering = all(trial.stocks[name].recovery for name in stocks)
        test = RECOVERY if recovering else OBJECTIVE if trial.has_need else BORROWED
        each = [
            _by_recovery(outcome, name, exact) if trial.stocks[name].recovery else _by_objective(outcome, name, exact)
            for name in stocks
        ]
        verdicts = [min(own, key=severity) for own in zip(*each, strict=True)]
    unhunted = (
        [_by_objective(outcome, name, exact, "_no_strikes") for name in stocks] if test in (OBJECTIVE, BORROWED) else []
    )
    hopeless = any(own.verdict == FAILS for found in unhunted for own in found)
    return Judged(
        trial.name, test, dict(zip(procedures, verdicts, strict=True)), hopeless, _gains(outcome, hunts), exact
    )


def severity(verdict: Verdict) -> tuple[int, float]:
    """The worst sorts first."""
    return (FAILS, UNCLEAR, MEETS).index(verdict.verdict), verdict.margin


def _share(happened: Floats, exact: bool) -> tuple[float, float, float]:
    """Of replicates, with its 95% interval (Wilson 1927)."""
    share, count = float(happened.mean()), len(happened)
    if exact:
        return share, share, share
    middle, spread = share + _Z**2 / 2 / count, _Z * math.sqrt(share * (1 - share) / count + (_Z / 2 / count) ** 2)
    return share, max(middle - spread, 0.0) / (1 + _Z**2 / count), (middle + spread) / (1 + _Z**2 / count)


def _by_objective(outcome: Outcome, name: str, exact: bool, run: str = "") -> list[Verdict]:
    """By procedure; or for one run of reference, if the results have it."""
    own, stock = outcome.stock(name), outcome.trial.stocks[name]
    part = outcome.judged_part(name)
    if part + run not in own:
        return []
    numbers = own[part + run].values
    level = stock.safe_above or stock.level_of_msy
    if stock.changes.moves_capacity and f"{part}_never_hunted" in own:
        capacity = own[f"{part}_never_hunted"].values[:, -1]
    else:
        capacity = own[f"capacity_{part}"].values * stock.changes.capacity(outcome.years)
    safe = np.atleast_2d((numbers[..., -1] >= level * capacity) | (numbers[..., -1] > numbers[..., 0]))
    subject, found = "the stock" if len(outcome.stocks) == 1 else name, []
    # Among trials that are safe as often, the worst is the one where the stock ends lowest.
    finals = np.atleast_2d(ratio(numbers[..., -1], capacity, 0.0)).mean(axis=-1).tolist()
    for (share, low, high), final in zip((_share(row, exact) for row in safe), finals, strict=True):
        within = f" ({low:.1%} to {high:.1%})" * (not exact)
        reason = f"{subject} has grown or ends above {level:.0%} of K in {'only ' * (high < _ASKED)}{share:.1%}"
        reason += f" of replicates{within}"
        verdict = MEETS if low >= _ASKED else FAILS if high < _ASKED else UNCLEAR
        found.append(Verdict(verdict, reason, share - _ASKED + 1e-7 * final))
    return found


def _by_recovery(outcome: Outcome, name: str, exact: bool) -> list[Verdict]:
    goal = outcome.trial.stocks[name].recovery
    assert goal is not None
    each, found = recovery.statistics(outcome.stock(name), goal, outcome.years), []
    allowed = {"late_by_share": goal.max_p, "late_by_years": goal.max_q}
    for row in range(outcome.trajectories.sizes["procedure"]):
        # Q of Punt's equation 3, with its interval.
        parts = [np.array(_share(each[key][row], exact)) / most for key, most in allowed.items() if most is not None]
        q, low, high = np.min(parts, axis=0).tolist()
        reason = f"the risk of late recovery is {q:.2f} times what is allowed" + f" ({low:.2f} to {high:.2f})" * (
            not exact
        )
        found.append(Verdict(MEETS if high < 1 else FAILS if low >= 1 else UNCLEAR, reason, 1 - q))
    return found


def _by_acceptability(outcome: Outcome, procedures: list[str]) -> list[Verdict]:
    deciding = by_trial(acceptability([outcome])).droplevel("trial").loc[procedures]
    return [
        Verdict(
            _BY_ACCEPTABILITY[row["verdict"]] if row["trial_sure"] else UNCLEAR,
            f"it is {row['verdict']} for {row['stock']}"
            + ", but other replicates may differ" * (not row["trial_sure"]),
            row["lowest_ratio_p5"] - row["lowest_ratio_acceptable"],
        )
        for row in deciding.to_dict("records")
    ]


def _gains(outcome: Outcome, hunts: list[str]) -> dict[str, Floats]:
    """Over the whole trial, and of the hunts that the procedure manages."""
    trial, catches = outcome.trial, [outcome.catch(hunt)[..., :-1] for hunt in hunts]
    gains = {WHALES: np.sum([catch.mean(axis=-1) for catch in catches], axis=0)}
    needs = [need for hunt in hunts if (need := outcome.need(hunt)) is not None]
    if all(map(trial.shares_need, hunts)):
        met = ratio(outcome.weight_caught(), outcome.trajectories["need_weight"].values, 1.0)
        gains[NEED_MET] = met[..., :-1].mean(axis=-1)
    elif len(needs) == len(hunts):
        each = [ratio(catch, need[..., :-1], 1.0).mean(axis=-1) for catch, need in zip(catches, needs, strict=True)]
        gains[NEED_MET] = np.mean(each, axis=0)
    if trial.plain and trial.has_depletion(stock := outcome.stocks[0]):
        gains[SHARE_OF_K] = gains[WHALES] / outcome.trajectories[f"capacity_{outcome.part(stock)}"].values
    return gains
