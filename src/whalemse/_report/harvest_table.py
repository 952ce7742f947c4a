"""The report on one harvest table against a criterion."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from whalemse._design.recovery import Judge, goal_of
from whalemse._files.harvest_tables import TRENDS, row_labels
from whalemse._files.settings import as_toml
from whalemse._procedures.harvest_table import PUNTS_HARVESTS, PUNTS_ROWS, HarvestTable
from whalemse._report import drawing
from whalemse._report.page import Block, Chart, Listing, Marked, Section, Table, Text, counted, number, write_page
from whalemse._report.recovery import NO_HARVEST, draw_recovery
from whalemse._report.rule_words import percent, rule_clause
from whalemse._simulation.model import OperatingModel
from whalemse._simulation.study import run_study
from whalemse._simulation.workers import Workers
from whalemse._trials.criteria import Criterion

_MOST_DRAWN = 6
_REPLICATES_DRAWN = 2000
_BELUGA_CRITERIA = ("tiered", "25/95")
_PAST_TRENDS = {"increasing": "has been increasing", "zero": "has been steady", "decreasing": "has been decreasing"}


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
    replicates, searched = next(iter(judge.models.values())).trial.replicates, "search_Q" in scenarios
    maps = (
        f"Left: the table, in whales per {procedure.period} years. "
        "Right: the risk Q in each scenario ± its standard error. Q must be below 1."
    )
    recovery = "Medians and 5–95% bands of the stock where Q is largest. The dotted line is the goal."
    drawn = list(zip(ranked["abundance"], ranked["trend"], strict=True))[:_MOST_DRAWN]
    sections = [
        Section(
            "The table and its risk",
            [
                Text(_verdict(ranked), caution=ranked["Q"].max() >= 1),
                Text(_what_is_judged(procedure, searched)),
                Text(_how_it_is_judged(criterion)),
                Chart("table-and-q", maps, lambda: _heat_maps(procedure, scenarios)),
            ],
        ),
        Section("The scenarios that bind", _scenario_tables(ranked, judge, searched)),
        Section(
            "Recovery",
            [Chart("recovery", recovery, lambda: _recovery(procedure, [judge.models[key] for key in drawn], seed))],
        ),
        Section("The criterion", [Listing("Its definition", as_toml(criterion))]),
    ]
    draws = f"Each scenario was simulated {counted(replicates, 'time')}, with seed {seed}"
    if searched:
        draws += ", which the search did not use"
    title = "A searched harvest table" if searched else "A harvest table"
    if name in _BELUGA_CRITERIA:
        title += " for Cook Inlet belugas"
    write_page(path, title, f'Against the recovery criterion "{name}". {draws}.', sections)


def _verdict(ranked: pd.DataFrame) -> str:
    """`ranked` has the scenarios, with the largest Q first."""
    worst, failing = ranked.iloc[0], int((ranked["Q"] >= 1).sum())
    risk = "the risk that the harvest delays recovery for too long"
    if failing:
        text = f"The table does not meet the criterion: in {failing} of {len(ranked)} scenarios, {risk} is too high."
    else:
        text = f"The table meets the criterion: in all {len(ranked)} scenarios, {risk} is within what is allowed."
    text += (
        f" That risk, Q, is highest for a stock that starts at {worst['abundance']} whales and "
        f"{_PAST_TRENDS[worst['trend']]}. There it is {worst['Q']:.3f} times what is allowed (standard error "
        f"{worst['standard_error']:.3f})."
    )
    lowest, highest = ((ranked["Q"] + sign * 2 * ranked["standard_error"]).max() for sign in (-1, 1))
    if lowest < 1 <= highest:
        text += " Other random numbers might change this verdict: use more replicates."
    return text


def _what_is_judged(procedure: HarvestTable, searched: bool) -> str:
    origin = ""
    if searched:
        origin = "The search raised each cell as far as the criterion allows, with a margin for noise. "
    elif (procedure.rows, procedure.harvests) == (PUNTS_ROWS, PUNTS_HARVESTS):
        origin = "This is Punt's table. "
    return f"{origin}The rule {rule_clause(procedure.definition())}."


def _how_it_is_judged(criterion: Criterion) -> str:
    goals = [f"{goal:,g}" for goal in dict.fromkeys(tier.goal for tier in criterion.tiers)]
    goal = f"{goals[-1]} whales"
    if len(goals) > 1:
        goal = f"{', '.join(goals[:-1])} or {goal}, depending on where it starts"
    text = (
        "A scenario is a starting size and a past trend. In each, the stock with the harvest is compared with the "
        f"same stock without it, and has recovered once it reaches {goal}. p is the chance that the harvest makes "
        f"this take over {percent(criterion.delay.share)} longer"
    )
    if all(tier.max_q is None for tier in criterion.tiers):
        return f"{text}, and Q is p over the threshold that the criterion sets for it."
    return (
        f"{text}, and q the chance that it takes over {counted(criterion.delay.years, 'year')} longer. Each is "
        "divided by the threshold that the criterion sets for it, and Q is the lesser of the two."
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
    first = Table(caption, header, rows[:binding], labels=2) if binding else Text("None: Q is 0 in every scenario.")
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
