"""What a grid shows, in sentences and tables. The terminal, the page and the tables for a paper all have these."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from whalemse._report.page import Table
from whalemse._report.rounding import with_its_error
from whalemse._statistics.answer import listed
from whalemse._statistics.comparison import MEASURES, NEED_MET
from whalemse._statistics.effects import GAIN, QUANTITIES, RISK, Effect, Effects
from whalemse._statistics.resampling import Estimate
from whalemse._trials.grid import level_in_words

ERRORS = "Each ± is the Monte Carlo error: half of the 95% interval that the luck of the replicates gives."
RISK_MEANING = (
    "The risk is measured by the final stock with bad luck: the 5% point of the replicates, as a share of K, which is "
    "the size of an unhunted stock. Higher is safer."
)
_MOST_COLUMNS, _MOST_RULES_IN_WORDS = 6, 3


class Quantity(NamedTuple):
    title: str
    phrase: str
    scale: float
    unit: str  # of a difference

    def shown(self, estimate: Estimate) -> str:
        return with_its_error(estimate, self.scale)

    def difference(self, estimate: Estimate, among: Sequence[Estimate]) -> str:
        return with_its_error(estimate, self.scale, like=self.scale * max(abs(one.value) for one in among))


def quantities(measure: str) -> dict[str, Quantity]:
    own = MEASURES[measure]
    phrase = "the need that is met" if measure == NEED_MET else "the catch"
    unit = "percentage points" if own.unit else "whales a year"
    return {
        GAIN: Quantity(own.title + f" ({own.unit})" * bool(own.unit), phrase, own.scale, unit),
        RISK: Quantity("Final stock with bad luck (% of K)", "the final stock with bad luck", 100, "percentage points"),
    }


def rules_in_focus(effects: Effects) -> list[int]:
    """The first few, without the runs for reference unless there are no others."""
    comparison = effects.comparison
    rows = [row for row, rule in enumerate(comparison.rules) if rule not in comparison.references]
    return (rows or list(range(len(comparison.rules))))[:_MOST_RULES_IN_WORDS]


def sentences(effects: Effects) -> list[str]:
    """For each rule in focus: which factor moves the gain most, and which the risk."""
    return [
        f"Under {effects.comparison.rules[rule]}, {_largest(effects, GAIN, rule)}. "
        f"As for the risk, {_largest(effects, RISK, rule)}."
        for rule in rules_in_focus(effects)
    ]


def _largest(effects: Effects, name: str, rule: int) -> str:
    quantity, (first, *others) = quantities(effects.comparison.measure)[name], effects.ranked(name, rule)
    if math.isnan(first.size.error):
        return f"there are too few replicates to tell what moves {quantity.phrase}"
    if not any(map(_shows, (first, *others))):
        mover = "no factor moves" if others else f"{first.factor} does not move"
        return f"{mover} {quantity.phrase} by more than the noise of the simulation"
    levels, size = effects.grid.factors[first.factor], _size(effects, name, rule, first)
    low, high = (level_in_words(levels[level]) for level in (first.lowest, first.highest))
    words = f"{first.factor} moves {quantity.phrase}{' most' if others else ''}: it is {size} {quantity.unit} higher "
    words += f"at {high} than at {low}"
    if close := [one.factor for one in others if first.size.value - one.size.value < first.size.error + one.size.error]:
        words += f", though the noise does not set it apart from {listed(close)}"
    return words


def _shows(effect: Effect) -> bool:
    return effect.size.value > max(effect.size.error, 1e-9)


def _size(effects: Effects, name: str, rule: int, effect: Effect) -> str:
    among = list(effects.by_levels(name, rule, [effect.factor]).values())
    return quantities(effects.comparison.measure)[name].difference(effect.size, among)


def ranking_table(effects: Effects) -> Table:
    rows = []
    for rule, label in enumerate(effects.comparison.rules):
        for rank, pair in enumerate(zip(*(effects.ranked(name, rule) for name in QUANTITIES), strict=True), 1):
            cells = [
                text
                for name, effect in zip(QUANTITIES, pair, strict=True)
                for text in (effect.factor, _size(effects, name, rule, effect))
            ]
            rows.append([label, str(rank), *cells])
    groups = [("", 2), *((quantity.title, 2) for quantity in quantities(effects.comparison.measure).values())]
    caption = (
        "The factors, ranked by how much each moves the result: the highest mean at any of its values, less the "
        f"lowest. The means are over all other factors{_and_trials(effects)}. An effect depends on the range that was "
        "tried."
    )
    return Table(caption, ["Rule", "Rank", *["Factor", "Effect"] * 2], rows, groups, labels=2)


def grid_tables(effects: Effects) -> list[Table]:
    """One for the gain and one for the risk, with one factor across and the others down."""
    factors = effects.grid.factors
    across = [name for name, levels in factors.items() if len(levels) <= _MOST_COLUMNS][-1:]
    down = [name for name in factors if name not in across]
    header = [level_in_words(level) for name in across for level in factors[name]]
    tables = []
    for name, quantity in quantities(effects.comparison.measure).items():
        rows: dict[tuple[str, ...], list[str]] = {}
        for rule, label in enumerate(effects.comparison.rules):
            for levels, estimate in effects.by_levels(name, rule, [*down, *across]).items():
                rows.setdefault((label, *labels_of(effects, down, levels)), []).append(quantity.shown(estimate))
        caption = f"{quantity.title} in each cell of the grid{_over_trials(effects)}."
        groups = [("", 1 + len(down)), (across[0], len(header))] if across else []
        cells = [[*labels, *texts] for labels, texts in rows.items()]
        tables.append(Table(caption, ["Rule", *down, *(header or [quantity.title])], cells, groups, 1 + len(down)))
    return tables


def effort_tables(effects: Effects) -> list[Table]:
    """There is none unless the grid varies a survey's interval or its CV."""
    if not (factors := effects.effort_factors()):
        return []
    shown, rows = quantities(effects.comparison.measure), []
    for rule, label in enumerate(effects.comparison.rules):
        figures = {name: effects.by_levels(name, rule, factors) for name in QUANTITIES}
        for levels, effort in effects.effort_by_levels().items():
            results = [shown[name].shown(figures[name][levels]) for name in QUANTITIES]
            rows.append([label, *labels_of(effects, factors, levels), f"{float(f'{effort:.3g}'):g}", *results])
    caption = (
        "The results against the effort of the surveys, from the least effort up. The effort is 1 / (interval × CV²), "
        "where the interval is in years and the CV is an estimate's coefficient of variation."
    )
    if others := [name for name in effects.grid.factors if name not in factors]:
        caption += f" The figures are means over {listed(others)}{_and_trials(effects)}."
    header = ["Rule", *factors, "Effort", *(quantity.title for quantity in shown.values())]
    return [Table(caption, header, rows, labels=1 + len(factors))]


def labels_of(effects: Effects, factors: Sequence[str], levels: Sequence[int]) -> list[str]:
    """Of the first so many levels as there are factors."""
    return [level_in_words(effects.grid.factors[name][level]) for name, level in zip(factors, levels, strict=False)]


def _base_trials(effects: Effects) -> int:
    return len({cell.base for cell in effects.grid.cells.values()})


def _and_trials(effects: Effects) -> str:
    return f" and the {count} trials" if (count := _base_trials(effects)) > 1 else ""


def _over_trials(effects: Effects) -> str:
    return f", as the mean over {count} trials" if (count := _base_trials(effects)) > 1 else ""
