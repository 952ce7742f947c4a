"""The report on trials of several stocks or hunts: each stock, each hunt, and who takes from whom."""

from typing import TypeAlias

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from whalemse._observations import Floats
from whalemse._report import drawing
from whalemse._report.area_fit import fit_chart
from whalemse._report.flows import flow_chart
from whalemse._report.labels import shortened
from whalemse._report.need_surface import need_surface
from whalemse._report.page import Block, Table, Text, chart, counted, number
from whalemse._report.trade_off import trade_off
from whalemse._statistics.outcome import Outcome
from whalemse._statistics.summary import Summary
from whalemse._trials.schema import Trial

STEM = "stocks-and-hunts"  # in the names of its figures' files
TITLE = "Stocks and hunts"
# A title, the statistics of which the first that there is will do, the percentile, and the digits.
Column: TypeAlias = tuple[str, tuple[str, ...], str, int]
_RISK: Column = ("Final depletion, 5%", ("final_depletion", "D1"), "p5", 3)
_OF_STOCKS: list[Column] = [
    ("Final depletion, median", ("final_depletion", "D1"), "p50", 3),
    _RISK,
    ("Lowest depletion, 5%", ("lowest_depletion", "D2"), "p5", 3),
    ("Lowest ratio to no hunt, 5%", ("lowest_ratio",), "p5", 3),
    ("Final stock over the first, 5%", ("D10",), "p5", 3),
    ("Final stock over that with no hunts, 5%", ("D8_inc",), "p5", 3),
    ("Delay in recovery, years, median", ("delay_years",), "p50", 1),
]
_OF_HUNTS: list[Column] = [
    ("Whales a year, median", ("average_catch",), "p50", 1),
    ("Whales a year, 5%", ("average_catch",), "p5", 1),
    ("Landed, median", ("landed",), "p50", 2),
    ("Catch variation, median", ("aav",), "p50", 3),
    ("Need met, median", ("N9",), "p50", 3),
    ("Need met, 5%", ("N9",), "p5", 3),
]
_MOST_PANELS, _MOST_DRAWN, _MOST_ROWS_OPEN = 3, 12, 12


def statistics_of(trial: Trial, summary: Summary) -> list[str]:
    return [] if trial.plain or each_has_its_own_stock(trial) else summary.statistics


def each_has_its_own_stock(trial: Trial) -> bool:
    """Whether it is only several species under one need."""
    apart = all(trial.stocks_in(area) == {name: 1.0} for name, hunt in trial.hunts.items() for area in hunt.areas)
    conditioned = all(stock.conditioning for stock in trial.stocks.values())
    return (
        apart and conditioned and trial.hunts.keys() == trial.stocks.keys() and all(map(trial.shares_need, trial.hunts))
    )


def comparison(summary: Summary) -> list[Block]:
    means = f" Means over the {counted(len(summary.trials), 'trial')}, where they have it." * (len(summary.trials) > 1)
    catches = [_values(summary, hunt, ("average_catch",), "p50") for hunt in _names(summary, _OF_HUNTS)]
    total = pd.concat(catches).groupby(level=0, sort=False).sum()
    risks = {stock: _values(summary, stock, *_RISK[1:3]).dropna() for stock in _names(summary, [_RISK])}
    # The lowest stock, and then those on which the procedures differ most.
    worst = sorted(risks, key=lambda stock: risks[stock].to_numpy().mean())
    others = sorted(worst[1:], key=lambda stock: -np.ptp(risks[stock].to_numpy(), axis=1).mean())
    worst = [*worst[:1], *others][:_MOST_PANELS]
    panels = {
        title: (risks[stock], total.loc[risks[stock].index])
        for stock, title in zip(worst, shortened(worst), strict=True)
    }
    charts = (
        [trade_off(panels, "Final depletion, 5% (share of K)", "Whales a year in all hunts, median")] if panels else []
    )
    return [*_tables(summary, means), *charts]


def trial(outcome: Outcome, summary: Summary, stem: str) -> list[Block]:
    caption = "Each stock and each hunt: medians as solid lines, and 5% as dashed ones."
    if max(len(outcome.stocks), len(outcome.hunts)) > _MOST_DRAWN:
        caption += f" Only the first {_MOST_DRAWN} of each are drawn."
    blocks = [*_tables(summary, ""), chart(stem, caption, lambda: _trajectories(outcome, summary.procedures))]
    blocks += [flow_chart(outcome, f"{stem}-flows")] if "total_catch" in outcome.trajectories else []
    blocks += need_surface(outcome, stem)
    if "fitted_surveys" in outcome.trajectories:
        blocks.append(fit_chart(outcome.trial, outcome.trajectories["fitted_surveys"], f"{stem}-fit"))
    return blocks + [Text(zeros) for zeros in [summary.zero_estimates()] if zeros]


def _names(summary: Summary, columns: list[Column]) -> list[str]:
    """Of the stocks or hunts that have any of these statistics."""
    wanted = {statistic for column in columns for statistic in column[1]}
    parts = (name.rpartition(":") for name in summary.statistics)
    return list(dict.fromkeys(name for name, _, statistic in parts if name and statistic in wanted))


def _values(summary: Summary, name: str, statistics: tuple[str, ...], column: str) -> pd.DataFrame:
    """By trial and procedure, in the last period."""
    first, *others = (summary.in_last_period(f"{name}:{statistic}", column) for statistic in statistics)
    return first.fillna(others[0]) if others else first


def _tables(summary: Summary, more: str) -> list[Block]:
    captions = {
        "Stock": "Each stock in the last period. Depletion is the stock over its K.",
        "Hunt": "Each hunt in the last period.",
    }
    tables: list[Block] = []
    for (kind, caption), columns in zip(captions.items(), (_OF_STOCKS, _OF_HUNTS), strict=True):
        columns = [column for column in columns if _names(summary, [column])]
        rows = []
        for name in _names(summary, columns):
            means = [
                (_values(summary, name, statistics, level).mean(), digits) for _, statistics, level, digits in columns
            ]
            rows += [
                [name, label, *(number(own[label], digits) for own, digits in means)] for label in summary.procedures
            ]
        header = [kind, "Procedure", *(column[0] for column in columns)]
        tables.append(Table(caption + more, header, rows, labels=2, folded=len(rows) > _MOST_ROWS_OPEN))
    if "N9_weight" in summary.statistics:
        met = [summary.in_last_period("N9_weight", level).mean() for level in ("p50", "p5")]
        rows = [[label, *(number(own[label]) for own in met)] for label in summary.procedures]
        tables.append(Table(f"The share of the shared need that is met.{more}", ["Procedure", "Median", "5%"], rows))
    return tables


def _trajectories(outcome: Outcome, procedures: list[str]) -> Figure:
    panels: list[tuple[str, Floats, str, float]] = []
    for name, label in zip(outcome.stocks[:_MOST_DRAWN], shortened(outcome.stocks, 22), strict=False):
        own = outcome.stock(name)
        panels.append(
            (
                f"{label}: 1+ stock over K",
                own["one_plus"].values / own["capacity_one_plus"].values[:, None],
                "default",
                1,
            )
        )
    for name, label in zip(outcome.hunts[:_MOST_DRAWN], shortened(outcome.hunts, 22), strict=False):
        catch, title = outcome.catch(name), f"{label}: whales a year"
        if outcome.trial.hunts[name].season:  # Single years are mostly luck.
            catch, title = catch.cumsum(axis=-1) / np.arange(1, catch.shape[-1] + 1), f"{title}, mean so far"
        panels.append((title, catch, "steps-post", 0))
    columns = 2 if len(panels) <= 4 else 3
    figure, grid = drawing.panels(-(-len(panels) // columns), columns, 1.8, drawing.procedure_legend(procedures))
    years = outcome.trajectories["year"].values + outcome.trial.first_year
    for axes, (title, series, style, top) in zip(grid.flat, panels, strict=False):
        drawing.median_and_low(axes, years, series, style)
        axes.set(title=title, xlabel="Year")
        drawing.from_zero(axes, top)
    for axes in grid.flat[len(panels) :]:
        axes.remove()
    return figure
