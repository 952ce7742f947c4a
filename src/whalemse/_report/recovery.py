"""The report on recovery trials."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from whalemse._report import drawing
from whalemse._report.landings import landings_tables
from whalemse._report.page import Block, Chart, Marked, Table, counted, number
from whalemse._report.trade_off import trade_off
from whalemse._statistics.outcome import Outcome
from whalemse._statistics.percentiles import percentile
from whalemse._statistics.recovery import DESCRIPTIONS, performance
from whalemse._statistics.summary import Summary
from whalemse._trials.schema import Trial

STEM = "recovery"  # in the names of its figures' files
TITLE = "Recovery"
NO_HARVEST: tuple[str, dict[str, Any]] = ("without harvest", {"color": drawing.GREY})


def statistics_of(trial: Trial, summary: Summary) -> list[str]:
    return [name for name in DESCRIPTIONS if "delay_years" in summary.statistics]


def comparison(summary: Summary) -> list[Block]:
    p, harvest = summary.in_last_period("late_by_share", "mean"), summary.in_last_period("average_harvest", "p50")
    columns = {
        "Harvest, whales a year, median": harvest.mean(),
        "Delay in years, median": summary.in_last_period("delay_years", "p50").mean(),
        "Delay in years, 95%": summary.in_last_period("delay_years", "p95").mean(),
        "p in the worst trial": p.max(),
        "q in the worst trial": summary.in_last_period("late_by_years", "mean").max(),
        "Share recovered in the worst trial": summary.in_last_period("recovered", "mean").min(),
    }
    rows = [[name, *(number(column[name]) for column in columns.values())] for name in summary.procedures]
    caption = f"Means over {counted(len(summary.trials), 'trial')}. " * (len(summary.trials) > 1)
    caption += "p and q are the chances that recovery is too late, as a share of its time and in years."
    axes = "Chance that recovery is not late by too large a share, 1 − p", "Harvest, whales a year, median"
    return [Table(caption, ["Procedure", *columns], rows), trade_off({"": (1 - p, harvest)}, *axes)]


def trial(outcome: Outcome, summary: Summary, stem: str) -> list[Block]:
    trajectories, (period,) = outcome.trajectories, summary.periods
    tier = outcome.trial.stocks[outcome.stocks[0]].model_dump()["recovery"]
    p, q = (summary.by_procedure(period, name)["mean"] for name in ("late_by_share", "late_by_years"))
    rows: list[list[str | Marked]] = []
    for name in summary.procedures:
        value, error = performance(p[name], q[name], tier, trajectories.sizes["replicate"])
        rows.append(
            [
                name,
                number(p[name]),
                number(q[name]),
                Marked(number(value)) if value >= 1 else number(value),
                number(error),
            ]
        )
    table = Table(
        f"Recovery to {tier['goal']:g} whales. Q must be below 1.", ["Procedure", "p", "q", "Q", "Standard error"], rows
    )

    def draw() -> Figure:
        figure, (row,) = drawing.panels(1, 2, 1.9, [*drawing.procedure_legend(summary.procedures), NO_HARVEST])
        last = max(1.3 * summary.by_procedure(period, "recovery_years")["p95"].max(), 10)
        draw_recovery(row[0], trajectories.sel(year=slice(last)), tier["goal"], "The stock")
        colours = [drawing.colour(index) for index in range(len(summary.procedures))]
        drawing.zeh_bars(row[1], summary.by_procedure(period, "delay_years"), colours)
        row[1].set(title="Delay in recovery", xlabel="Years")
        return figure

    caption = "Medians with 5–95% bands, and the goal as a dotted line; and the delay's median, 25–75% and 5–95%."
    landings = [] if outcome.trial.has_need else landings_tables(outcome)  # With a need, that part has them.
    return [table, Chart(stem, caption, draw), *landings]


def draw_recovery(axes: Axes, trajectories: xr.Dataset, goal: float, title: str) -> None:
    years = trajectories["year"].values
    styles = [NO_HARVEST[1], *map(drawing.line_style, range(trajectories.sizes["procedure"]))]
    for stock, style in zip(
        [trajectories["one_plus_no_removals"].values, *trajectories["one_plus"].values], styles, strict=True
    ):
        low, middle, high = (percentile(stock, level, axis=0) for level in (5, 50, 95))
        axes.fill_between(years, low, high, color=style["color"], alpha=0.15, linewidth=0)
        axes.plot(years, middle, **style)
    axes.axhline(goal, color="black", linewidth=0.8, linestyle="dotted")
    axes.set(title=title, xlabel="Year", ylabel="Whales", xlim=(0, np.max(years)))
    drawing.from_zero(axes, goal)
