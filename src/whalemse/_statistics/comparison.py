"""What the answer rests on: each rule's verdict and main figures in each trial. The page holds the same."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from whalemse._observations import Floats
from whalemse._statistics.outcome import Outcome, centuries
from whalemse._statistics.percentiles import ratio
from whalemse._statistics.summary import Summary
from whalemse._statistics.verdicts import FAILS, Verdict, judge

if TYPE_CHECKING:
    import xarray as xr

NEED_MET, SHARE_OF_K, WHALES = "need", "share", "whales"
_NO_HUNT, _REFERENCES = ("NoStrikes", "NoRemovals"), ("NoStrikes", "NoRemovals", "Need")


class Measure(NamedTuple):
    """Of what a hunt gets."""

    title: str
    phrase: str  # with {figure}
    unit: str
    scale: float
    digits: int


# The first that all trials have is used.
MEASURES = {
    NEED_MET: Measure("Need met", "meets {figure} of the need", "%", 100, 1),
    SHARE_OF_K: Measure("Catch a year, over K", "takes {figure} of K a year", "%", 100, 3),
    WHALES: Measure("Whales a year", "takes {figure} whales a year", "", 1, 2),
}


class Series(NamedTuple):
    """One figure of a stock or a hunt, from the summary."""

    statistic: str
    values: list[float]  # by rule


@dataclass(frozen=True, kw_only=True)
class TrialFigures:
    """Lists and arrays are by rule."""

    name: str
    description: str
    test: str
    verdicts: list[Verdict]
    hopeless: bool
    exact: bool
    period: tuple[int, int]
    gains: dict[str, Floats]  # by each measure that the trial has, then by rule and replicate
    finals: list[Floats]  # of each stock that the tested hunts take from: the final stock over K, by rule and replicate
    part: str  # of the stocks, that those count
    finals_one_plus: list[Floats]  # the same of the 1+ stocks, over the K of year 0, for where trials differ in that
    ranking: list[list[float]]  # in a selection: the median need met, and then its 5% point
    landed: list[float] | None  # where the tested hunts have seasons
    hunts: dict[str, Series]  # mean strikes a year, where there are several
    stocks: dict[str, Series]  # the 5% point of the final stock over K
    changing_capacity: str  # the sentence that says which K that is, if K changes
    extinct: list[int]
    notes: list[str]


class Comparison(NamedTuple):
    rules: list[str]
    references: list[str]  # They are there to be compared with, and never win.
    trials: list[TrialFigures]
    selection_order: list[str]  # of the candidates, if it is a selection

    @property
    def measure(self) -> str:
        return next(name for name in MEASURES if all(name in trial.gains for trial in self.trials))


def compared(
    trials: Sequence[TrialFigures], procedures: Sequence[Mapping[str, Any]], order: Sequence[str] = ()
) -> Comparison:
    """`procedures` are their definitions, as a run records them."""
    families = [one.get("procedures", {}).get("*", one).get("family") for one in procedures]
    rules = [one["label"] for one in procedures]

    def hopeless(trial: TrialFigures) -> bool:
        pairs = zip(families, trial.verdicts, strict=True)
        return trial.hopeless or any(family in _NO_HUNT and verdict.finding == FAILS for family, verdict in pairs)

    references = [rule for rule, family in zip(rules, families, strict=True) if family in _REFERENCES]
    return Comparison(rules, references, [replace(trial, hopeless=hopeless(trial)) for trial in trials], list(order))


def figures_of(outcome: Outcome, summary: Summary, *, selecting: bool) -> TrialFigures:
    """`summary` is that of this trial."""
    trial, judged, hunts = outcome.trial, judge(outcome, selecting=selecting), outcome.trial.tested_hunts()
    whole = trial.has_need or any(stock.recovery for stock in trial.stocks.values())
    period = (0, outcome.years) if whole else centuries(outcome.years)[-1]

    def code(owner: str, statistic: str) -> str:
        return statistic if trial.plain else f"{owner}:{statistic}"

    def series(statistic: str, column: str) -> Series:
        return Series(statistic, summary.in_last_period(statistic, column).iloc[0].tolist())

    final = "D1" if trial.has_need else "final_depletion"
    landed = [series(code(hunt, "landed"), "mean").values for hunt in hunts if trial.hunts[hunt].season]
    ranking = [summary.mean_of(code(hunts[0], "N9"), column).tolist() for column in ("p50", "p5") if selecting]
    changing = any(trial.stocks[name].changes.moves_capacity for name in outcome.stocks)
    return TrialFigures(
        name=trial.name,
        description=trial.description.rstrip("."),
        **judged._asdict(),
        period=period,
        gains=_gains(outcome, hunts, slice(*period)),
        finals=[_final(outcome, name) for name in trial.tested_stocks()],
        part=outcome.judged_part(trial.tested_stocks()[0]),
        finals_one_plus=[_over_capacity(outcome.stock(name)) for name in trial.tested_stocks()],
        ranking=ranking,
        landed=np.sum(landed, axis=0).tolist() if len(landed) == len(hunts) else None,
        hunts={name: series(code(name, "average_catch"), "mean") for name in outcome.hunts if len(outcome.hunts) > 1},
        stocks={name: series(code(name, final), "p5") for name in outcome.stocks},
        changing_capacity=("moving K" if trial.has_need else "first K") if changing else "",
        extinct=summary.rows.groupby("procedure", sort=False)["extinct_replicates"].first().tolist(),
        notes=[*outcome.trajectories.attrs["notes"].splitlines(), *trial.doubts.splitlines()],
    )


def _final(outcome: Outcome, name: str) -> Floats:
    """D1 where there is a need, and else the final depletion."""
    stock, part = outcome.stock(name), outcome.judged_part(name)
    never_hunted = stock.get(f"{part}_never_hunted") if outcome.trial.stocks[name].changes.moves_capacity else None
    yardstick = stock[f"capacity_{part}"].values if never_hunted is None else never_hunted.values[:, -1]
    return np.asarray(stock[part].values[..., -1] / yardstick)


def _over_capacity(stock: "xr.Dataset") -> Floats:
    return np.asarray(stock["one_plus"].values[..., -1] / stock["capacity_one_plus"].values)


def _gains(outcome: Outcome, hunts: list[str], years: slice) -> dict[str, Floats]:
    """Of the hunts that the procedure manages."""
    trial, catches = outcome.trial, [outcome.catch(hunt)[..., years] for hunt in hunts]
    gains = {WHALES: np.sum([catch.mean(axis=-1) for catch in catches], axis=0)}
    needs = [need for hunt in hunts if (need := outcome.need(hunt)) is not None]
    if all(map(trial.shares_need, hunts)):
        met = ratio(outcome.weight_towards_need(), outcome.trajectories["need_weight"].values, 1.0)
        gains[NEED_MET] = met[..., years].mean(axis=-1)
    elif len(needs) == len(hunts):
        each = [ratio(outcome.towards_need(hunt), need, 1.0) for hunt, need in zip(hunts, needs, strict=True)]
        gains[NEED_MET] = np.mean([met[..., years].mean(axis=-1) for met in each], axis=0)
    if trial.plain and trial.has_depletion(stock := outcome.stocks[0]):
        gains[SHARE_OF_K] = gains[WHALES] / outcome.trajectories[f"capacity_{outcome.part(stock)}"].values
    return gains
