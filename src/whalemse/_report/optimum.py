"""The page of a search: the best procedure, the trade-off, and the trials that bind."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from whalemse._design.goals import Goals
from whalemse._design.optimum import FOUND, FRONT, GIVEN, PUBLISHED, Optimum
from whalemse._design.space import Space
from whalemse._procedures.lookup import label
from whalemse._report import drawing
from whalemse._report.heading import need_of, size_of, subject_of, terms_in
from whalemse._report.labels import shortened
from whalemse._report.page import Block, Chart, Marked, Section, Table, Text, counted, write_page
from whalemse._report.rule_words import listed, rule_clause
from whalemse._statistics.percentiles import with_error
from whalemse._statistics.requirements import in_words, sum_in_words
from whalemse._statistics.verdicts import FAILS, MEETS, UNCLEAR
from whalemse._trials.objective import Requirement, written
from whalemse._trials.schema import Trial

_VERDICTS = {MEETS: Marked("met", "good"), UNCLEAR: Marked("too close to call", "doubtful"), FAILS: Marked("missed")}
_KINDS = {FOUND: "Found by the search", GIVEN: "As given", PUBLISHED: "Published", FRONT: "On the front"}
_MARKS: dict[str, dict[str, Any]] = {
    FRONT: {"color": drawing.colour(0), "marker": "o", "markersize": 4},
    PUBLISHED: {"color": drawing.colour(2), "marker": "s", "linestyle": "none", "markersize": 6},
    GIVEN: {"color": drawing.colour(3), "marker": "^", "linestyle": "none", "markersize": 7},
    FOUND: {"color": drawing.colour(1), "marker": "D", "linestyle": "none", "markersize": 8},
}
_MOST_CHECKS_DRAWN = 30


def write_optimum_report(path: Path, found: Optimum, goals: Goals, space: Space, trials: Sequence[Trial]) -> None:
    requirements = goals.requirements
    aim = (
        f"The aim is the largest mean, over trials and periods, of {sum_in_words(goals.objective)} ({found.maximised})."
    )
    if requirements:
        aim += f" At the end of every trial, {', and '.join(map(in_words, requirements))}."
        aim += " That must hold beyond the noise of the simulation, at 95%." if goals.stated else ""
    answer: list[Block] = []
    if found.procedure:
        level = with_error(found.objective, found.objective_error)
        keeping = "keeps to the requirements, and " if requirements else ""
        definition = space.procedure(tuple(found.parameters.values())).definition()
        answer.append(Text(f"The best found is {found.procedure}. It {keeping}scores {level} on the aim.", lead=True))
        answer.append(Text(f"This rule {rule_clause({'label': found.procedure, **definition}, trials)}."))
    else:
        answer.append(Text("No rule of this family was found that keeps to the requirements.", lead=True))
    notes = [*found.notes, *dict.fromkeys(trial.doubts for trial in trials if trial.doubts)]
    answer += [Text(aim), *(Text(note, caution=True) for note in notes), _rules_table(found, requirements)]
    method = (
        "These figures are from random numbers that played no part in the search, with more replicates where a trial "
        "binds. After ± comes the standard error."
    )
    answer.append(Text(f"{method} {terms_in(block.text for block in answer if isinstance(block, Text))}"))
    sections = [Section("The answer", answer)]
    if requirements:
        caption = (
            "What each rule gives, against the first requirement in the trial where that is worst. Bars are two "
            "standard errors, and the shaded side fails. Pale dots are the candidates, on the search's few replicates."
        )
        sections.append(
            Section("The trade-off", [Chart("trade-off", caption, lambda: _trade_off(found, requirements[0]))])
        )
        sections.append(Section("Which trials bind", _binding(found)))
    caption = (
        "Each candidate on the few replicates of the search, where a rule near the limit may pass or fail by luck."
    )
    sections.append(Section("The search", [Chart("candidates", caption, lambda: _candidates(found, space))]))
    tried = f"{counted(len(found.candidates), 'setting')} of {listed(space.names)} were tried."
    subtitle = f"{tried} {size_of(trials, [found.replicates])} {need_of(trials)}".strip()
    write_page(path, f"{subject_of(trials)}: the best setting of {label(space.base)}", subtitle, sections)


def _rules_table(found: Optimum, requirements: Sequence[Requirement]) -> Table:
    header, rows = ["Procedure", "", found.maximised], list[list[str | Marked]]()
    header += [f"{written(requirements[0].terms)}, at worst", "in", "Requirements"] if requirements else []
    for rule in found.rules.to_dict("records"):
        kind = "The nearest" if rule["kind"] == FOUND and not found.procedure else _KINDS[rule["kind"]]
        rows.append([rule["procedure"], kind, with_error(rule["objective"], rule["objective_error"])])
        if requirements:
            rows[-1] += [with_error(rule["level"], rule["level_error"]), rule["worst_in"], _VERDICTS[rule["verdict"]]]
    return Table("All on the same random numbers.", header, rows, labels=2)


def _binding(found: Optimum) -> list[Block]:
    table = found.requirements
    binding = table[table["binds"]]["trial"].unique().tolist()
    text = (
        f"{', '.join(binding)} {'hold' if len(binding) > 1 else 'holds'} the rule back." if binding else "None binds."
    )
    rows: list[list[str | Marked]] = [
        [
            *(row["trial"], row["requirement"], with_error(row["level"], row["error"])),
            Marked("missed") if not row["met"] else Marked("binds", "doubtful") if row["binds"] else "met",
        ]
        for row in table.sort_values(["met", "binds"], ascending=[True, False], kind="stable").to_dict("records")
    ]
    caption = "A requirement binds where it is met by less than four standard errors."
    return [
        Text(text),
        Table(caption, ["Trial", "Requirement", "Level", ""], rows, labels=2, folded=len(rows) > _MOST_CHECKS_DRAWN),
    ]


def _trade_off(found: Optimum, first: Requirement) -> Figure:
    rules, kinds = found.rules, [kind for kind in _MARKS if (found.rules["kind"] == kind).any()]
    figure, ((axes,),) = drawing.panels(1, 1, 4.6, [(_KINDS[kind], _MARKS[kind]) for kind in kinds])
    for kind in kinds:
        own = rules[rules["kind"] == kind].sort_values("objective")
        axes.errorbar(
            own["level"],
            own["objective"],
            2 * own["objective_error"],
            2 * own["level_error"],
            elinewidth=0.7,
            **_MARKS[kind],
        )
    axes.plot(found.candidates["level"], found.candidates["objective"], ".", color=drawing.PALE, markersize=3, zorder=1)
    axes.axvline(first.bound, color="black", linewidth=0.8, linestyle="dotted")
    left, right = axes.get_xlim()
    axes.axvspan(first.bound, left if first.sign > 0 else right, color="#FBEAE5", zorder=0)
    axes.set(xlim=(left, right), xlabel=f"{written(first.terms)} in the worst trial", ylabel=found.maximised)
    drawing.not_below_zero(axes)
    _name_points(axes, rules[rules["kind"].isin([PUBLISHED, GIVEN])].sort_values("objective", ascending=False))
    return figure


def _name_points(axes: Axes, rules: pd.DataFrame) -> None:
    """From the top down, each a line below the last at least."""
    line, height = 0.04 * float(np.ptp(axes.get_ylim())), np.inf
    aside = 0.07 * float(np.ptp(axes.get_xlim()))
    for name, x, y in zip(shortened(rules["procedure"].tolist(), 24), rules["level"], rules["objective"], strict=True):
        height, side = min(y - line, height - line), 1 if x < np.mean(axes.get_xlim()) else -1
        leader = {"arrowstyle": "-", "color": drawing.GREY, "linewidth": 0.5}
        axes.annotate(
            name, (x, y), (x + side * aside, height), ha="left" if side > 0 else "right", fontsize=8, arrowprops=leader
        )


def _candidates(found: Optimum, space: Space) -> Figure:
    tried: pd.DataFrame = found.candidates
    marks = {True: ("Passes", drawing.colour(0), "o"), False: ("Fails", drawing.GREY, "x")}
    styles = {
        passes: {"color": colour, "marker": marker, "linestyle": "none"}
        for passes, (_, colour, marker) in marks.items()
    }
    columns = min(len(space.names), 4)
    figure, grid = drawing.panels(
        int(np.ceil(len(space.names) / columns)), columns, 2.6, [(marks[key][0], styles[key]) for key in marks]
    )
    for axes, name in zip(grid.flat, space.names, strict=False):
        for passes, style in styles.items():
            own = tried[tried["passes"] == passes]
            axes.plot(own.iloc[:, space.names.index(name)], own["objective"], markersize=3, **style)
        axes.axvline(found.parameters[name], color=drawing.colour(1), linewidth=1)
        axes.set_xlabel(name)
    for axes in grid[:, 0]:
        axes.set_ylabel(found.maximised)
    for axes in grid.flat[len(space.names) :]:
        axes.set_visible(False)
    return figure
