"""The page's section on a grid: each factor on an axis, and the results against the effort of the surveys."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullLocator

from whalemse._report import drawing, grid
from whalemse._report.labels import short
from whalemse._report.page import Block, Chart, Section, Text
from whalemse._statistics.effects import GAIN, Effects
from whalemse._statistics.resampling import Estimate

_MOST_FACTORS_DRAWN, _MOST_ROWS_OPEN = 5, 30


def grid_section(effects: Effects) -> Section:
    first, *others = grid.sentences(effects)
    blocks: list[Block] = [Text(first, lead=True), *map(Text, others), Text(f"{grid.RISK_MEANING} {grid.ERRORS}")]
    blocks += [_by_factor(effects), grid.ranking_table(effects)]
    blocks += [_by_effort(effects)] if effects.effort_factors() else []
    tables = [*grid.effort_tables(effects), *grid.grid_tables(effects)]
    return Section(
        "What matters most", [*blocks, *(replace(one, folded=len(one.rows) > _MOST_ROWS_OPEN) for one in tables)]
    )


def _by_factor(effects: Effects) -> Chart:
    rules, shown = effects.comparison.rules, grid.quantities(effects.comparison.measure)
    factors = [effect.factor for effect in effects.ranked(GAIN, grid.rules_in_focus(effects)[0])][:_MOST_FACTORS_DRAWN]

    def draw() -> Figure:
        figure, panels = drawing.panels(2, len(factors), 1.7, drawing.procedure_legend(rules))
        for row, (name, quantity) in zip(panels, shown.items(), strict=True):
            for axes, factor in zip(row, factors, strict=True):
                for rule in range(len(rules)):
                    means = effects.by_levels(name, rule, [factor])
                    style = drawing.line_style(rule) | {"marker": drawing.marker(rule)}
                    _with_bars(axes, range(len(means)), list(means.values()), quantity.scale, style)
                drawing.label_ticks(axes, [grid.labels_of(effects, [factor], levels)[0] for levels in means])
                axes.set_xlabel(short(factor, 30))
                axes.sharey(row[0])
            row[0].set_title(quantity.title)
        return figure

    caption = "Each factor in turn, averaged over the others. The bars are Monte Carlo errors, at 95%."
    if len(factors) < len(effects.grid.factors):
        caption += f" Only the {len(factors)} that matter most are drawn."
    return Chart("grid-factors", caption, draw)


def _by_effort(effects: Effects) -> Chart:
    factors, efforts, rules = effects.effort_factors(), effects.effort_by_levels(), grid.rules_in_focus(effects)
    shown = grid.quantities(effects.comparison.measure)
    # A line joins the designs that differ in the last of these factors alone.
    lines = sorted({levels[:-1] for levels in efforts})

    def name_of(line: tuple[int, ...]) -> str:
        return ", ".join(
            f"{key} = {text}" for key, text in zip(factors, grid.labels_of(effects, factors, line), strict=False)
        )

    def draw() -> Figure:
        legend = drawing.procedure_legend(list(map(name_of, lines))) if len(factors) > 1 else []
        figure, panels = drawing.panels(len(rules), 2, 2.6, legend)
        for row, rule in zip(panels, rules, strict=True):
            for axes, (name, quantity) in zip(row, shown.items(), strict=True):
                means = effects.by_levels(name, rule, factors)
                for number, line in enumerate(lines):
                    designs = [levels for levels in efforts if levels[:-1] == line]
                    style = drawing.line_style(number) | {"marker": drawing.marker(number)}
                    _with_bars(axes, [efforts[d] for d in designs], [means[d] for d in designs], quantity.scale, style)
                    for levels in designs:
                        place = efforts[levels], quantity.scale * means[levels].value
                        text = short(grid.labels_of(effects, factors, levels)[-1], 12)
                        axes.annotate(text, place, (5, -11), textcoords="offset points", color=style["color"], size=8)
                _log_effort(axes)
                axes.set_title(f"{short(effects.comparison.rules[rule], 24)}: {quantity.title}")
        return figure

    caption = (
        "What more effort buys. CV is an estimate's coefficient of variation. Each point is one design of surveys, "
        f"labelled with its {factors[-1]}. The bars are Monte Carlo errors, at 95%."
    )
    return Chart("grid-effort", caption, draw)


def _log_effort(axes: Axes) -> None:
    axes.set(xscale="log", xlabel="Effort, as 1 / (interval × CV²)")
    axes.margins(0.08, 0.12)
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_locator(NullLocator())


def _with_bars(axes: Axes, at: Sequence[float], means: Sequence[Estimate], scale: float, style: dict[str, Any]) -> None:
    values, errors = scale * np.array(means).T
    axes.errorbar(at, values, np.nan_to_num(errors), **style, markersize=4, elinewidth=0.9, capsize=2)
