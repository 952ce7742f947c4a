"""The report on one harvest table against a criterion."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from whalemse._design.recovery import Judge, goal_of
from whalemse._files.harvest_tables import TRENDS, row_labels
from whalemse._files.settings import as_toml
from whalemse._procedures.harvest_table import HarvestTable
from whalemse._report import drawing
from whalemse._report.page import Block, Listing, Marked, Section, Table, Text, chart, number, write_page
from whalemse._report.recovery import NO_HARVEST, draw_recovery
from whalemse._simulation.model import OperatingModel
from whalemse._simulation.study import run_study
from whalemse._simulation.workers import Workers
from whalemse._trials.criteria import Criterion

_MOST_DRAWN = 6
_REPLICATES_DRAWN = 2000


def write_table_report(
    path: Path,
    procedure: HarvestTable,
    scenarios: pd.DataFrame,
    seed: int,
    judge: Judge,
    criterion: Criterion,
    name: str,
) -> None:
    ranked = scenarios.sort_values("Q", ascending=False, kind="stable")
    worst, replicates = ranked.iloc[0], next(iter(judge.models.values())).trial.replicates
    searched = "search_Q" in scenarios
    verdict = (
        f"The table {'meets' if worst['Q'] < 1 else 'does not meet'} the criterion. Its largest Q is {worst['Q']:.2f} "
        f"(standard error {worst['standard_error']:.2f}), in the scenario {worst['abundance']} {worst['trend']}."
    )
    if abs(worst["Q"] - 1) < 2 * worst["standard_error"]:
        verdict += " That is within sampling error of 1: use more replicates."
    maps = (
        f"Left: whales per {procedure.period} years. Right: Q ± its standard error, which must be below 1. "
        f"p is the chance of a delay above {criterion.delay.share:.0%}, and q of one above {criterion.delay.years:g} "
        "years; Q is the lesser of the two, each over its threshold."
    )
    recovery = "Medians and 5–95% bands of the stock where Q is largest. The dotted line is the goal."
    drawn = list(zip(ranked["abundance"], ranked["trend"], strict=True))[:_MOST_DRAWN]
    sections = [
        Section(
            "The table and its Q",
            [
                Text(verdict, caution=worst["Q"] >= 1),
                chart("table-and-q", maps, lambda: _heat_maps(procedure, scenarios)),
            ],
        ),
        Section("The scenarios that bind", _scenario_tables(ranked, judge, searched)),
        Section(
            "Recovery",
            [chart("recovery", recovery, lambda: _recovery(procedure, [judge.models[key] for key in drawn], seed))],
        ),
        Section("The criterion", [Listing("Its definition", as_toml(criterion))]),
    ]
    draws = f"{replicates:,} replicates of each scenario, seed {seed}" + ", which the search did not use" * searched
    write_page(
        path, "A searched harvest table" if searched else "A harvest table", f"Criterion {name}; {draws}", sections
    )


def _scenario_tables(ranked: pd.DataFrame, judge: Judge, searched: bool) -> list[Block]:
    header = ["Abundance", "Trend", "Goal", "p", "Its threshold", "q", "Its threshold", "Q", "Standard error"]
    rows: list[list[str | Marked]] = []
    for row in ranked.to_dict("records"):
        tier = goal_of(judge.models[row["abundance"], row["trend"]].trial)
        rows.append([row["abundance"], row["trend"], f"{tier.goal:g}", number(row["p"], 4), f"{tier.max_p:g}"])
        rows[-1] += [number(row["q"], 4), f"{tier.max_q:g}" if tier.max_q else "–"]
        rows[-1] += [Marked(number(row["Q"])) if row["Q"] >= 1 else number(row["Q"]), number(row["standard_error"])]
        rows[-1] += [number(row["search_Q"] + row["search_margin"])] if searched else []
    header += ["Q plus margin in the search"] * searched
    binding = int((ranked["Q"] >= min(1.0, 0.8 * ranked["Q"].max())).sum()) if ranked["Q"].max() > 0 else 0
    caption = "Those with a Q of 1 or more, or within a fifth of the largest."
    first = Table(caption, header, rows[:binding], labels=2) if binding else Text("None: no replicate is late.")
    return [first, Table("All the scenarios", header, rows, labels=2, folded=True)]


def _heat_maps(procedure: HarvestTable, scenarios: pd.DataFrame) -> Figure:
    values, errors = (scenarios[name].to_numpy().reshape(-1, len(TRENDS)) for name in ("Q", "standard_error"))
    figure, (row,) = drawing.panels(1, 2, 0.32 * max(len(procedure.rows), len(values)))
    harvests = np.array(procedure.harvests, dtype=float)
    drawing.heat_map(row[0], harvests, [f"{cell:g}" for cell in harvests.flat], row_labels(procedure.rows), TRENDS)
    texts = [f"{value:.2f} ± {error:.2f}" for value, error in zip(values.flat, errors.flat, strict=True)]
    drawing.heat_map(row[1], values, texts, scenarios["abundance"].tolist()[:: len(TRENDS)], TRENDS, threshold=1.0)
    row[0].set(title="Harvest, by mean estimate", xlabel="Estimated trend")
    row[1].set(title="Q, by true abundance at the start", xlabel="True past trend")
    return figure


def _recovery(procedure: HarvestTable, models: list[OperatingModel], seed: int) -> Figure:
    legend = [("with the harvest", drawing.line_style(0)), NO_HARVEST]
    figure, grid = drawing.panels(-(-len(models) // 3), 3, 2.0, legend)
    for axes, model in zip(grid.flat, models, strict=True):
        size = {"replicates": min(model.trial.replicates, _REPLICATES_DRAWN), "years": 3 * model.trial.years // 2}
        shown = OperatingModel(model.trial.model_copy(update=size))
        (trajectories,) = run_study([shown], {"harvest table": procedure}, seed, Workers(1))
        draw_recovery(axes, trajectories, goal_of(model.trial).goal, model.trial.name)
    return figure
