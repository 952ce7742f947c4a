"""A hunt that protects one stock among others: how that stock fares, and what the hunt lands."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from whalemse._procedures.makah import strikes_before_may
from whalemse._report import drawing
from whalemse._report.capacity import FIRST_K, NEVER_HUNTED, trials_with_changing_capacity
from whalemse._report.labels import short, shortened
from whalemse._report.page import Block, Chart, Marked, Section, Table, Text, counted, number
from whalemse._report.periods import last_period
from whalemse._results.store import file_stems
from whalemse._statistics.summary import Summary
from whalemse._trials.schema import Trial
from whalemse._unknowns import uses_in, with_values


def season_sections(
    summary: Summary, trials: Sequence[Trial], procedures: Sequence[Mapping[str, Any]]
) -> list[Section]:
    """`procedures` are their definitions."""
    pairs: dict[tuple[str, str], list[Trial]] = {}
    for trial in (trial for trial in trials if not trial.plain):
        for name, hunt in trial.hunts.items():
            if hunt.season and hunt.season.protected:
                pairs.setdefault((name, hunt.season.protected), []).append(trial)
    early = {own["label"]: strikes_before_may(own["variant"]) for own in procedures if own["family"] == "Makah"}
    xs = {label: x for label, x in early.items() if x is not None and label in summary.procedures}
    return [_section(hunt, stock, summary, own, xs) for (hunt, stock), own in pairs.items()]


def _section(hunt: str, stock: str, summary: Summary, trials: list[Trial], xs: Mapping[str, int]) -> Section:
    order = sorted(summary.procedures, key=lambda label: xs.get(label, np.inf))
    summary = summary.of([trial.name for trial in trials]).with_only(order)

    def of(statistic: str, column: str) -> pd.DataFrame:
        return summary.in_last_period(statistic, column)

    median, low = (of(f"{stock}:D1", level).fillna(of(f"{stock}:final_depletion", level)) for level in ("p50", "p5"))
    struck, landed, lost, killed = (
        of(f"{hunt}:{name}", "p50") for name in ("average_catch", "landed", "struck_and_lost", f"{stock}_killed")
    )
    below = low.lt([_highest_msyl(trial, stock) for trial in trials], axis=0)
    rows = [
        [
            label,
            *[str(xs.get(label, "–"))] * bool(xs),
            *(number(own) for own in (median[label].mean(), low[label].mean(), low[label].min())),
            str(below[label].sum()),
            *(number(whales[label].mean(), 2) for whales in (struck, landed, lost, killed)),
        ]
        for label in order
    ]
    header = ["Procedure", *["x"] * bool(xs), "Median", "5%", "5%, worst trial", "Trials with 5% below MSYL"]
    header += ["Struck", "Landed", "Struck and lost", f"{stock} killed"]
    groups = [
        ("", 1 + bool(xs)),
        (f"Final depletion of {stock}", 4),
        (f"Whales a year in {last_period(summary, [f'{hunt}:landed'])}, median", 4),
    ]
    caption = f"Means over {counted(len(trials), 'trial')}. " * (len(trials) > 1)
    caption += _meaning_of_depletion(stock, trials)
    caption += " MSYL is the size at which the stock grows by the most whales a year."
    if xs:
        caption += " x is the strikes before May: a whale that is lost in them does not count towards the limit."
    texts: Any = low.map(number) + " / " + landed.map(lambda value: number(value, 2))
    cells: list[list[str | Marked]] = [
        [name, *(Marked(texts.loc[name, own]) if below.loc[name, own] else texts.loc[name, own] for own in order)]
        for name in summary.trials
    ]
    each = "Each trial's 5% of the final depletion, marked below MSYL, and its median landings"
    blocks: list[Block] = [Text(_answer(hunt, stock, median, landed, xs))] if len(set(xs.values())) > 1 else []
    blocks += [Table(caption, header, rows, groups)]
    blocks += (
        [
            _chart(
                hunt,
                stock,
                {
                    f"{stock}: final depletion, median": median,
                    f"{stock}: final depletion, 5%": low,
                    f"{hunt}: landed a year": landed,
                },
                xs,
            )
        ]
        if len(order) > 1
        else []
    )
    blocks += [Table(each, ["Trial", *shortened(order, 18)], cells, folded=True)]
    return Section(f"How {stock} fares, and what {hunt} lands", blocks)


def _meaning_of_depletion(stock: str, trials: list[Trial]) -> str:
    text = f"Depletion is the stock over {FIRST_K}, its carrying capacity."
    # Only a trial with a need has Annex E's D1.
    if changing := trials_with_changing_capacity([trial for trial in trials if trial.has_need], stock):
        text += f" In {changing}, where K changes, it is over {NEVER_HUNTED}."
    return text


def _answer(hunt: str, stock: str, depletion: pd.DataFrame, landed: pd.DataFrame, xs: Mapping[str, int]) -> str:
    first, last = min(xs, key=xs.__getitem__), max(xs, key=xs.__getitem__)
    return (
        f"As x goes from {xs[first]} to {xs[last]}, the landings of {hunt} go from {landed[first].mean():.2f} to "
        f"{landed[last].mean():.2f} whales a year, and the final depletion of {stock} goes from "
        f"{depletion[first].mean():.3f} to {depletion[last].mean():.3f}."
    )


def _chart(hunt: str, stock: str, panels: Mapping[str, pd.DataFrame], xs: Mapping[str, int]) -> Block:
    procedures = next(iter(panels.values())).columns.tolist()
    on_scale = [label for label in procedures if label in xs] if len(set(xs.values())) > 1 else []
    others = [label for label in procedures if label not in on_scale]
    # Procedures that have no x stand to the right of the scale, and no line joins them to it.
    start = max((xs[label] + 1.5 for label in on_scale), default=0)
    places = {label: float(xs[label]) for label in on_scale}
    places |= {label: start + index for index, label in enumerate(others)}
    ticks = [f"x = {xs[label]}" for label in on_scale] + shortened(others, 25)

    def draw() -> Figure:
        figure, (row,) = drawing.panels(1, len(panels), 2.8, below=1.3 if others else 0.6)
        for axes, (title, values) in zip(row, panels.items(), strict=True):
            for labels, line, mark in ((on_scale, "solid", ""), (others, "none", "_")):
                across, numbers = [places[label] for label in labels], values[labels].to_numpy()
                axes.plot(across, numbers.T, color=drawing.PALE, linewidth=0.7, linestyle=line, marker=mark)
                axes.plot(across, numbers.mean(axis=0), "o", color=drawing.colour(0), linewidth=2, linestyle=line)
            axes.set(title=short(title), xlim=(min(places.values()) - 0.6, max(places.values()) + 0.6))
            axes.set_xticks(list(places.values()), ticks, rotation=45, ha="right", rotation_mode="anchor", fontsize=8)
            drawing.not_below_zero(axes)
        return figure

    several = len(next(iter(panels.values()))) > 1
    caption = "Each procedure in turn."
    if several:
        caption += " Blue is the mean over the trials, and grey their spread; the table below has each by name."
    if on_scale:
        caption += " A line joins those that differ only in x, the strikes before May."
    (stem,) = file_stems([f"season-{hunt}-{stock}"]).values()
    return Chart(stem, caption, draw)


def _highest_msyl(trial: Trial, stock: str) -> float:
    """Where MSYL is unknown, a stock is counted as below it if it may be."""
    highest = {use.unknown: trial.reach(use.unknown)[1] for use in uses_in(trial.stocks[stock])}
    return float(with_values(trial.stocks[stock], highest).level_of_msy)
