"""A hunt that protects one stock among others: how that stock fares, and what the hunt lands."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from whalemse._procedures.makah import strikes_before_may
from whalemse._report import drawing
from whalemse._report.labels import short, shortened
from whalemse._report.page import Block, Marked, Section, Table, Text, chart, counted, number
from whalemse._results.store import file_stems
from whalemse._statistics.summary import Summary
from whalemse._trials.schema import Trial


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
    landed, lost, killed = (of(f"{hunt}:{name}", "p50") for name in ("landed", "struck_and_lost", f"{stock}_killed"))
    below = low.lt([trial.stocks[stock].level_of_msy for trial in trials], axis=0)
    rows = [
        [
            label,
            *[str(xs.get(label, "–"))] * bool(xs),
            *(number(own) for own in (median[label].mean(), low[label].mean(), low[label].min())),
            str(below[label].sum()),
            *(number(own[label].mean(), 2) for own in (landed, lost, killed)),
        ]
        for label in order
    ]
    header = ["Procedure", *["x"] * bool(xs), "Median", "5%", "5%, worst trial", "Trials with 5% below MSYL"]
    header += ["Landed", "Struck and lost", f"{stock} killed"]
    groups = [("", 1 + bool(xs)), (f"Final depletion of {stock}", 4), ("Whales a year, median", 3)]
    caption = f"Means over {counted(len(trials), 'trial')}. " * (len(trials) > 1)
    caption += "x is the strikes before May: a whale that is lost in them does not count towards the limit." * bool(xs)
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


def _answer(hunt: str, stock: str, depletion: pd.DataFrame, landed: pd.DataFrame, xs: Mapping[str, int]) -> str:
    first, last = min(xs, key=xs.__getitem__), max(xs, key=xs.__getitem__)
    return (
        f"As x goes from {xs[first]} to {xs[last]}, the landings of {hunt} go from {landed[first].mean():.2f} to "
        f"{landed[last].mean():.2f} whales a year, and {stock} ends at {depletion[last].mean():.3f} of K in place of "
        f"{depletion[first].mean():.3f}."
    )


def _chart(hunt: str, stock: str, panels: Mapping[str, pd.DataFrame], xs: Mapping[str, int]) -> Block:
    by_x = len(set(xs.values())) > 1

    def draw() -> Figure:
        figure, (row,) = drawing.panels(1, len(panels), 2.8, below=0.55 if by_x else 1.0)
        for axes, (title, values) in zip(row, panels.items(), strict=True):
            labels = [label for label in values.columns if label in xs or not by_x]
            across, numbers = [xs[label] for label in labels] if by_x else range(len(labels)), values[labels].to_numpy()
            axes.plot(across, numbers.T, color=drawing.PALE, linewidth=0.7)
            axes.plot(across, numbers.mean(axis=0), "o-", color=drawing.colour(0), linewidth=2)
            axes.set(title=short(title))
            if by_x:
                axes.set(xlabel="x, the strikes before May", xticks=across)
            else:
                drawing.label_ticks(axes, labels)
        return figure

    several = len(next(iter(panels.values()))) > 1
    caption = "Each grey line is a trial, and the blue one their mean." if several else "Each procedure in turn."
    (stem,) = file_stems([f"season-{hunt}-{stock}"]).values()
    return chart(stem, caption, draw)
