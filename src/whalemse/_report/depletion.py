"""The report on a stock's depletion and its catch, with the panels of Aldrin et al. 2006, section 3."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from whalemse._report import drawing
from whalemse._report.across_trials import Panel, statistics_across_trials
from whalemse._report.capacity import FIRST_K, capacity_note
from whalemse._report.labels import shortened
from whalemse._report.landings import landings_tables
from whalemse._report.page import Block, Chart, Table, Text, counted, number
from whalemse._report.periods import last_period
from whalemse._report.trade_off import trade_off
from whalemse._statistics.outcome import Outcome
from whalemse._statistics.percentiles import percentile
from whalemse._statistics.summary import Summary
from whalemse._trials.schema import Trial

STEM = "rmp"  # in the names of its figures' files
TITLE = "Depletion and catch"
_PANELS = {
    "final_depletion": "Final depletion",
    "lowest_depletion": "Lowest population",
    "average_catch": "Average catch (% of K)",
    "aav": "Average annual catch variation",
}
_OF_MANRES = {  # with the scale and the percentiles that it prints
    "total_catch": ("Total catch", 1, (5, 50, 95)),
    "lowest_ratio": ("Lowest ratio to no catch", 1, (5, 50)),
    "continuing_catch": ("Continuing catch, % of K", 100, (5, 50, 95)),
    "realised_protection_level": ("Realised protection level", 1, (5, 50)),
    "relative_recovery": ("Relative recovery", 1, (5, 50)),
}
_PAPERS_EXAMPLE = "gamma0.69"


def statistics_of(trial: Trial, summary: Summary) -> list[str]:
    return [*_PANELS, *_OF_MANRES] if "aav" in summary.statistics else []


def comparison(summary: Summary) -> list[Block]:
    several = len(summary.trials) > 1
    header = ["Catch, % of K, median", "Final depletion, median", "Lowest population, 5%"]
    header += ["… in the worst trial"] * several + ["Catch variation, median"]
    rows = [[procedure] for procedure in summary.procedures]
    for period in summary.periods:
        lowest = summary.by_trial(period, "lowest_depletion", "p5")
        columns = [100 * summary.by_trial(period, "average_catch", "p50").mean()]
        columns += [summary.by_trial(period, "final_depletion", "p50").mean(), lowest.mean()]
        columns += [lowest.min()] * several + [summary.by_trial(period, "aav", "p50").mean()]
        for row in rows:
            row += [number(column[row[0]]) for column in columns]
    caption = f"Means over {counted(len(summary.trials), 'trial')}. " * several
    caption += "Populations and catches are shares of the K of year 0, of the mature stock where there are ages."
    groups = [("", 1), *((f"Years {period}", len(header)) for period in summary.periods)]
    panels = {
        f"Years {period}": (
            summary.by_trial(period, "lowest_depletion", "p5"),
            100 * summary.by_trial(period, "average_catch", "p50"),
        )
        for period in summary.periods
    }
    return [
        Table(caption, ["Procedure", *header * len(summary.periods)], rows, groups),
        trade_off(panels, "Lowest population, 5% (share of K in year 0)", "Average catch, median (% of K in year 0)"),
        *statistics_across_trials(_across_trials(summary)),
    ]


def _across_trials(summary: Summary) -> list[Panel]:
    statistics = {
        "final_depletion": ("Final depletion, as a share", 1),
        "lowest_depletion": ("Lowest population, as a share", 1),
        "average_catch": ("Average catch, in %", 100),
    }
    return [
        Panel(
            f"{title} of {FIRST_K}, {last_period(summary, [statistic])}",
            *(scale * summary.in_last_period(statistic, level) for level in ("p50", "p5")),
        )
        for statistic, (title, scale) in statistics.items()
    ]


def trial(outcome: Outcome, summary: Summary, stem: str) -> list[Block]:
    periods = " and, to the right of each, ".join(f"years {period}" for period in summary.periods)
    caption = (
        f"The upper four panels show {periods}: the median as a diamond, and a line from 5% to 95%. "
        "The ticks on the lowest population are 10% and 25%."
    )
    blocks = capacity_note(outcome.trial, outcome.stocks[0], tables=FIRST_K)
    blocks.append(Chart(stem, caption, lambda: _trial_figure(outcome, summary)))
    blocks += [_manres_table(summary, period) for period in summary.periods]
    if not outcome.trial.has_need:  # With a need, that part of the report has them.
        blocks += landings_tables(outcome)
    if zeros := summary.zero_estimates():
        blocks.append(Text(f"{zeros} After such a survey, the CLA sets no catch again.", caution=True))
    return blocks


def _manres_table(summary: Summary, period: str) -> Table:
    header, groups, rows = ["Procedure"], [("", 1)], [[procedure] for procedure in summary.procedures]
    for statistic, (title, scale, levels) in _OF_MANRES.items():
        values = scale * summary.by_procedure(period, statistic)
        if values.notna().any(axis=None):
            groups.append((title, len(levels)))
            header += ["Median" if level == 50 else f"{level}%" for level in levels]
            for row in rows:
                row += [number(values[f"p{level}"][row[0]]) for level in levels]
    caption = (
        f"Years {period}, in shares of {FIRST_K}. "
        "The continuing catch is the sustainable part of that in the last ten years. "
        "The protection level is the lowest depletion at which a catch was taken; a replicate with none counts as 1."
    )
    if "Relative recovery" in dict(groups):
        caption += " Relative recovery is the depletion when the stock would have reached 0.54 K with no catch."
    return Table(caption, header, rows, groups)


def _trial_figure(outcome: Outcome, summary: Summary) -> Figure:
    trajectories, (stock,) = outcome.trajectories, outcome.stocks
    changes, part = outcome.trial.stocks[stock].changes, outcome.part(stock)
    years = trajectories["year"].values
    capacity = np.array([changes.capacity(year) for year in years])
    legend = drawing.procedure_legend(summary.procedures)
    k_style: dict[str, Any] = {"color": "black", "linestyle": "dotted", "linewidth": 1.0}
    k = "K"
    if changes.moves_capacity:
        k, legend = "K in year 0", [*legend, ("K in each year", k_style)]
    figure, grid = drawing.panels(4, 2, 1.75, legend, below=0.7)

    for axes, (statistic, title) in zip(grid.flat, _PANELS.items(), strict=False):
        _intervals(axes, summary, statistic)
        if changes.moves_capacity and statistic.endswith("depletion"):
            title += " (share of K)"
        axes.set_title(title.replace("of K", f"of {k}"))
        drawing.from_zero(axes, {"average_catch": 0.0, "aav": 0.3}.get(statistic, capacity.max()))

    mature, catch = (
        trajectories[name].values / trajectories[f"capacity_{part}"].values[:, None] for name in (part, "catch")
    )
    for axes, title, series in (
        (grid[2, 0], f"Average population (share of {k})", mature.mean(axis=1)),
        (grid[2, 1], f"5% population (share of {k})", percentile(mature, 5, axis=1)),
        (grid[3, 0], f"Average catch by year (% of {k})", 100 * catch.mean(axis=1)),
    ):
        for index, line in enumerate(series):
            axes.plot(years, line, **drawing.line_style(index))
        axes.set_title(title)
    example = summary.procedures.index(_PAPERS_EXAMPLE) if _PAPERS_EXAMPLE in summary.procedures else 0
    for line, dashes in zip(100 * catch[example, :3], ("solid", "dashed", "dotted"), strict=False):
        grid[3, 1].step(years, line, where="post", color=drawing.colour(example), linestyle=dashes, linewidth=1.0)
    shown = counted(min(catch.shape[1], 3), "replicate")
    grid[3, 1].set_title(f"Catch in {shown} of {shortened(summary.procedures, 24)[example]} (% of {k})")
    for axes in grid[2] if changes.moves_capacity else ():
        axes.plot(years, capacity, **k_style)
    for axes, top in zip(grid[2:].flat, (capacity.max(), capacity.max(), 0.0, 0.0), strict=True):
        axes.set(xlabel="Year", xlim=(0, years[-1]))
        drawing.from_zero(axes, top)
    return figure


def _intervals(axes: Axes, summary: Summary, statistic: str) -> None:
    colours = [drawing.colour(index) for index in range(len(summary.procedures))]
    for position, period in enumerate(summary.periods):
        values = summary.by_procedure(period, statistic) * (100 if statistic == "average_catch" else 1)
        x = np.arange(len(values)) + 0.3 * (position - (len(summary.periods) - 1) / 2)
        axes.vlines(x, values["p5"], values["p95"], colors=colours)
        axes.scatter(x, values["p50"], 22, "white" if position else colours, marker="D", edgecolors=colours, zorder=3)
        for level in ("p10", "p25") if statistic == "lowest_depletion" else ():
            axes.scatter(x, values[level], 50, colours, marker="_", linewidths=1.0)
    drawing.label_ticks(axes, summary.procedures)
