"""The report on trials of several stocks or hunts: each stock, each hunt, and who takes from whom."""

from dataclasses import replace
from typing import TypeAlias

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from whalemse._hunts.hunt import Hunt
from whalemse._observations import Floats
from whalemse._report import drawing
from whalemse._report.across_trials import Panel, statistics_across_trials
from whalemse._report.capacity import FIRST_K, NEVER_HUNTED, capacity_note, stock_over_capacity
from whalemse._report.catch_by_area import catch_by_area, catch_by_area_table, hunted_areas
from whalemse._report.fitted_surveys import fit_chart
from whalemse._report.flows import flow_chart
from whalemse._report.labels import shortened
from whalemse._report.need_surface import need_surface
from whalemse._report.page import Block, Chart, Table, Text, counted, number
from whalemse._report.periods import last_period
from whalemse._report.rule_words import listed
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
    ("Struck a year, median", ("average_catch",), "p50", 1),
    ("Struck a year, 5%", ("average_catch",), "p5", 1),
    ("Landed a year, median", ("landed",), "p50", 2),
    ("Struck and lost a year, median", ("struck_and_lost",), "p50", 2),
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
    conditioned = all(stock.fitted_alone for stock in trial.stocks.values())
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
    charts = [trade_off(panels, "Final depletion, 5%", "Whales struck a year in all hunts, median")] if panels else []
    across = [_across_trials(summary, stock, "final depletion", _RISK[1]) for stock in worst]
    hunts = _names(summary, _OF_HUNTS)[:_MOST_PANELS]
    across += [_across_trials(summary, hunt, "whales struck a year", ("average_catch",)) for hunt in hunts]
    meaning = _meaning_of_depletion(summary)
    figures = [
        replace(figure, caption=figure.caption + meaning) for figure in charts + statistics_across_trials(across)
    ]
    return [*_tables(summary, means), *figures]


def _across_trials(summary: Summary, name: str, title: str, statistics: tuple[str, ...]) -> Panel:
    period = _period(summary, [name], statistics)
    return Panel(f"{name}: {title}, {period}", *(_values(summary, name, statistics, level) for level in ("p50", "p5")))


def trial(outcome: Outcome, summary: Summary, stem: str) -> list[Block]:
    areas = hunted_areas(outcome)
    drawn = "Each stock, each hunt, and the areas of a hunt that has several" if areas else "Each stock and each hunt"
    caption = f"{drawn}: medians as solid lines, and 5% as dashed ones."
    if max(len(outcome.stocks), len(outcome.hunts), len(areas)) > _MOST_DRAWN:
        caption += f" Only the first {_MOST_DRAWN} of each are drawn."
    blocks: list[Block] = []
    for stock in outcome.stocks:
        if f"{stock}:final_depletion" in summary.statistics:
            blocks += capacity_note(outcome.trial, stock, tables=FIRST_K)
        else:
            blocks += capacity_note(outcome.trial, stock, tables=NEVER_HUNTED, figures=FIRST_K)
    blocks += [*_tables(summary, ""), *catch_by_area_table([catch_by_area(outcome)])]
    blocks.append(Chart(stem, caption, lambda: _trajectories(outcome, summary.procedures)))
    blocks += [flow_chart(outcome, f"{stem}-flows")] if "total_catch" in outcome.trajectories else []
    blocks += need_surface(outcome, stem)
    if "fitted_surveys" in outcome.trajectories and outcome.trial.fitted_estimates():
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


def _period(summary: Summary, names: list[str], statistics: tuple[str, ...]) -> str:
    """The years that `_values` are for."""
    found = [
        next((f"{name}:{statistic}" for statistic in statistics if f"{name}:{statistic}" in summary.statistics), "")
        for name in names
    ]
    return last_period(summary, found)


def _meaning_of_depletion(summary: Summary) -> str:
    """Annex E's D1 stands in for the stocks that have no final depletion."""
    rows = summary.rows[["trial", "statistic"]].drop_duplicates()
    present = set(zip(rows["trial"], rows["statistic"], strict=True))
    by_annex = {
        statistic.removesuffix(":D1"): None
        for trial, statistic in rows.to_numpy().tolist()
        if statistic.endswith(":D1") and (trial, f"{statistic.removesuffix('D1')}final_depletion") not in present
    }
    text = f" Depletion is the stock over {FIRST_K}."
    if by_annex:
        text += f" For {listed(list(by_annex))}, in a trial where K changes, it is over {NEVER_HUNTED}."
    return text


def _tables(summary: Summary, more: str) -> list[Block]:
    remarks = {"Stock": _meaning_of_depletion(summary), "Hunt": " Every whale that is struck dies."}
    tables: list[Block] = []
    for (kind, remark), columns in zip(remarks.items(), (_OF_STOCKS, _OF_HUNTS), strict=True):
        columns = [column for column in columns if _names(summary, [column])]
        rows = []
        for name in _names(summary, columns):
            means = [
                (_values(summary, name, statistics, level).mean(), digits) for _, statistics, level, digits in columns
            ]
            rows += [
                [name, label, *(number(own[label], digits) for own, digits in means)] for label in summary.procedures
            ]
        titles = [column[0] for column in columns]
        periods = [_period(summary, _names(summary, [column]), column[1]) for column in columns]
        if len(set(periods)) == 1:
            caption = f"Each {kind.lower()} in {periods[0]}."
        else:
            caption = f"Each {kind.lower()}."
            titles = [f"{title}, {period}" for title, period in zip(titles, periods, strict=True)]
        header = [kind, "Procedure", *titles]
        tables.append(Table(caption + remark + more, header, rows, labels=2, folded=len(rows) > _MOST_ROWS_OPEN))
    if "N9_weight" in summary.statistics:
        met = [summary.in_last_period("N9_weight", level).mean() for level in ("p50", "p5")]
        rows = [[label, *(number(own[label]) for own in met)] for label in summary.procedures]
        tables.append(Table(f"The share of the shared need that is met.{more}", ["Procedure", "Median", "5%"], rows))
    return tables


def _strikes(label: str, catch: Floats, hunts: list[Hunt]) -> tuple[str, Floats, str, float]:
    """A panel for `_trajectories`."""
    if any(hunt.season for hunt in hunts):  # Single years are mostly luck.
        so_far = catch.cumsum(axis=-1) / np.arange(1, catch.shape[-1] + 1)
        return f"{label}: mean strikes so far", so_far, "steps-post", 0
    return f"{label}: strikes a year", catch, "steps-post", 0


def _trajectories(outcome: Outcome, procedures: list[str]) -> Figure:
    panels: list[tuple[str, Floats, str, float]] = []
    for name, label in zip(outcome.stocks[:_MOST_DRAWN], shortened(outcome.stocks, 22), strict=False):
        own = outcome.stock(name)
        panels.append(
            (
                f"{label}: {stock_over_capacity(outcome.trial, name)}",
                own["one_plus"].values / own["capacity_one_plus"].values[:, None],
                "default",
                1,
            )
        )
    for name, label in zip(outcome.hunts[:_MOST_DRAWN], shortened(outcome.hunts, 22), strict=False):
        panels.append(_strikes(label, outcome.catch(name), [outcome.trial.hunts[name]]))
    areas = hunted_areas(outcome)
    for name, label in zip(areas[:_MOST_DRAWN], shortened(areas, 16), strict=False):
        hunts = [
            hunt
            for hunt in outcome.trial.hunts.values()
            if name in hunt.areas or (hunt.season and name == hunt.season.summer_area)
        ]
        panels.append(_strikes(f"In {label}", outcome.trajectories["area_catch"].sel(area=name).values, hunts))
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
