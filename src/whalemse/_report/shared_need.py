"""The report on trials of several species: need met by weight, and what that costs each species."""

import pandas as pd
from matplotlib.figure import Figure

from whalemse._report import drawing
from whalemse._report.across_trials import Panel, statistics_across_trials
from whalemse._report.capacity import FIRST_K, NEVER_HUNTED, WHERE_K_CHANGES, capacity_note, stock_over_capacity
from whalemse._report.labels import shortened
from whalemse._report.landings import landings_tables
from whalemse._report.need_surface import need_surface
from whalemse._report.page import Block, Chart, Table, Text, counted, number
from whalemse._report.stocks_and_hunts import each_has_its_own_stock
from whalemse._report.trade_off import trade_off
from whalemse._statistics.names import titled
from whalemse._statistics.outcome import Outcome
from whalemse._statistics.percentiles import ratio
from whalemse._statistics.summary import Summary
from whalemse._trials.schema import Trial

STEM = "mixed"  # in the names of its figures' files
TITLE = "Mixed trials"
_OF_SPECIES = [
    ("Strikes a year, median", "average_catch", "p50"),
    ("Final stock over K (D1), median", "D1", "p50"),
    ("Final stock over K, 5%", "D1", "p5"),
    ("Over that with no hunt (D8_inc), 5%", "D8_inc", "p5"),
]
_MOST_PANELS = 4


def statistics_of(trial: Trial, summary: Summary) -> list[str]:
    return summary.statistics if each_has_its_own_stock(trial) else []


def comparison(summary: Summary) -> list[Block]:
    caption = f"Means over {counted(len(summary.trials), 'trial')}. " * (len(summary.trials) > 1) + (
        f"The need that is met is by weight (N9_weight). The stocks are those aged 1 or more. {WHERE_K_CHANGES}"
    )
    panels = {
        title: (
            summary.in_last_period(f"{name}:D8_inc", "p5").dropna(),
            summary.in_last_period(f"{name}:average_catch", "p50").dropna(),
        )
        for name, title in zip(_species(summary)[:_MOST_PANELS], shortened(_species(summary)), strict=False)
    }
    across = [
        Panel(titled(statistic), *(summary.in_last_period(statistic, level) for level in ("p50", "p5")))
        for statistic in ["N9_weight", *(f"{name}:D8_inc" for name in _species(summary)[:_MOST_PANELS])]
    ]
    return [
        *_tables(summary, caption),
        trade_off(panels, "Final stock over that with no hunt, 5%", "Strikes a year, median"),
        *statistics_across_trials(across),
    ]


def trial(outcome: Outcome, summary: Summary, stem: str) -> list[Block]:
    caption = "Medians as solid lines, and 5% as dashed ones."
    notes = (capacity_note(outcome.trial, name, tables=NEVER_HUNTED, figures=FIRST_K) for name in outcome.stocks)
    blocks: list[Block] = [
        *(block for note in notes for block in note),
        *_tables(summary, "Over the whole trial."),
        *landings_tables(outcome),
        Chart(stem, caption, lambda: _figure(outcome, summary)),
        *need_surface(outcome, stem),
    ]
    return blocks + [Text(zeros) for zeros in [summary.zero_estimates()] if zeros]


def _species(summary: Summary) -> list[str]:
    return [name.removesuffix(":D1") for name in summary.statistics if name.endswith(":D1")]


def _tables(summary: Summary, caption: str) -> list[Block]:
    """Two species to a table, which is as many as fit across a page."""
    species, tables = _species(summary), list[Block]()
    for start in range(0, len(species), 2):
        pair = species[start : start + 2]
        columns = [("Median", "N9_weight", "p50"), ("5%", "N9_weight", "p5")]
        columns += [(title, f"{name}:{statistic}", level) for name in pair for title, statistic, level in _OF_SPECIES]
        means = pd.concat([summary.in_last_period(statistic, level).mean() for _, statistic, level in columns], axis=1)
        digits = [1 if statistic.endswith("catch") else 3 for _, statistic, _ in columns]
        rows = [
            [name, *map(number, values, digits)]
            for name, values in zip(summary.procedures, means.to_numpy().tolist(), strict=True)
        ]
        groups = [("", 1), ("Need met", 2), *((name, len(_OF_SPECIES)) for name in pair)]
        tables.append(Table("" if start else caption, ["Procedure", *(title for title, _, _ in columns)], rows, groups))
    return tables


def _figure(outcome: Outcome, summary: Summary) -> Figure:
    trajectories, names = outcome.trajectories, outcome.stocks
    figure, grid = drawing.panels(1 + len(names), 2, 1.8, drawing.procedure_legend(summary.procedures))
    years = trajectories["year"].values + trajectories.attrs["first_year"]
    met = ratio(outcome.weight_towards_need(), trajectories["need_weight"].values, 1.0)
    panels = [(grid[0, 0], "Share of need met, by weight", met, "steps-post")]
    for row, name, label in zip(grid[1:], names, shortened(names), strict=True):
        own = trajectories.sel(stock=name)
        depletion = own["one_plus"].values / own["capacity_one_plus"].values[:, None]
        panels.append((row[0], f"{label}: {stock_over_capacity(outcome.trial, name)}", depletion, "default"))
        panels.append((row[1], f"{label}: strikes a year", own["catch"].values, "steps-post"))
    for axes, title, series, style in panels:
        drawing.median_and_low(axes, years, series, style)
        axes.set(title=title, xlabel="Year")
        drawing.from_zero(axes)
    colours = [drawing.colour(index) for index in range(len(summary.procedures))]
    drawing.zeh_bars(grid[0, 1], summary.by_procedure(summary.periods[-1], "N9_weight"), colours)
    grid[0, 1].set(title="Need met over the trial: median, 25–75% and 5–95%", xlabel="N9 by weight")
    return figure
