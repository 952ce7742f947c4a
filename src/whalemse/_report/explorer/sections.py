"""The sections that follow the answer: the fit, and the views to explore."""

from collections.abc import Mapping, Sequence
from typing import Any

from whalemse._report.page import Block, Section, Table, Text, View
from whalemse._statistics.summary import Summary

_MOST_ROWS_OPEN = 12


def extinctions(summary: Summary) -> list[Block]:
    return [Text(text, caution=True) for text in [summary.extinctions()] if text]


def fit_sections(stocks: Mapping[str, list[list[str]]], trials: Sequence[dict[str, Any]]) -> list[Section]:
    """`stocks` has each trial's rows of `fitted_stocks`."""
    if not (rows := [[trial, *row] for trial, own in stocks.items() for row in own]):
        return []
    header = ["Trial", "Stock", "K, in whales", "Whales as management starts", "That over K"]
    caption = "What the fit makes of each stock aged 1 or more: the median, and 90% of the replicates."
    table = Table(caption, header, rows, labels=2, folded=len(rows) > _MOST_ROWS_OPEN)
    drawn = any(trial["fits"] for trial in trials)
    figure = View("fit") if drawn else Text("These results do not hold the fit. `whalemse condition` draws it.")
    return [Section("The fit to the data", [figure, table], live=True)]


def exploring_section() -> Section:
    return Section("Explore", [View(name) for name in ("quilt", "trade-off", "trajectories", "difference")], live=True)
