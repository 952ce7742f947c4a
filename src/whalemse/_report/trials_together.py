"""The stock in several trials on one plot, for each procedure (after Aldrin et al. 2006, Figure 2)."""

import math
from collections.abc import Mapping

import pandas as pd
from matplotlib.figure import Figure

from whalemse._report import drawing
from whalemse._report.labels import shortened
from whalemse._report.page import Block, Chart
from whalemse._statistics.outcome import Outcome

_TRIALS_IN_ROW = 8  # as many as there are colours
_DASHES = ("solid", "dashed")  # so that lines differ in print too
_MOST_ROWS, _MOST_PROCEDURES = 5, 5


def average_stock(outcome: Outcome) -> pd.DataFrame:
    """The mean of the replicates over the K of year 0, by year and procedure. It is empty for several stocks."""
    if len(outcome.stocks) > 1:
        return pd.DataFrame()
    stock, part = outcome.stock(outcome.stocks[0]), outcome.judged_part(outcome.stocks[0])
    shares = stock[part].values / stock[f"capacity_{part}"].values[:, None]
    return pd.DataFrame(shares.mean(axis=1).T, columns=stock["procedure"].values.tolist())


def trials_together(by_trial: Mapping[str, pd.DataFrame]) -> list[Block]:
    """From `average_stock` of each trial. There is no figure for a single trial."""
    stocks = {trial: stock for trial, stock in by_trial.items() if len(stock)}
    if len(stocks) < 2:
        return []
    trials, procedures = list(stocks)[: _TRIALS_IN_ROW * _MOST_ROWS], next(iter(stocks.values())).columns.tolist()
    caption = (
        "The trials on one plot: the average stock under each procedure, over the K of year 0. It counts whales aged "
        "1 or more where a trial has a need or no ages, and otherwise the mature ones."
    )
    if len(trials) < len(stocks):
        caption += f" Only the first {len(trials)} trials are drawn."
    if len(procedures) > _MOST_PROCEDURES:
        caption += f" Only the first {_MOST_PROCEDURES} procedures are drawn."
    drawn = {trial: stocks[trial][procedures[:_MOST_PROCEDURES]] for trial in trials}
    return [Chart("trials-together", caption, lambda: _figure(drawn))]


def _figure(stocks: Mapping[str, pd.DataFrame]) -> Figure:
    named = list(zip(shortened(list(stocks), 18), stocks.values(), strict=True))
    in_row = math.ceil(len(named) / math.ceil(len(named) / _TRIALS_IN_ROW))  # so that the last row is as full
    rows = [named[start : start + in_row] for start in range(0, len(named), in_row)]
    procedures = named[0][1].columns.tolist()
    figure, grid = drawing.panels(len(rows), len(procedures), 1.9, below=0.45)
    figure.subplots_adjust(right=1 - (0.65 + 0.07 * max(len(name) for name, _ in named)) / drawing.WIDTH, wspace=0.2)
    titles = shortened(procedures, 100 // len(procedures))
    for row, trials in zip(grid, rows, strict=True):
        highest = max(stock.to_numpy().max() for _, stock in trials)
        for axes, procedure, title in zip(row, procedures, titles, strict=True):
            for index, (_, stock) in enumerate(trials):
                axes.plot(stock[procedure].to_numpy(), color=drawing.colour(index), linestyle=_DASHES[index % 2])
            axes.set(title=title, xlabel="Year", xlim=(0, axes.dataLim.x1))
            drawing.from_zero(axes, max(1.0, 1.02 * highest))
            drawing.few_ticks(axes)
        row[0].set_ylabel("Share of the K of year 0")
        legend = row[-1].legend(row[-1].lines, ["-"] * len(trials), loc="upper left", bbox_to_anchor=(1, 1.05))
        drawing.name_entries(legend, [name for name, _ in trials])
    return figure
