"""How stocks that are fitted by area agree with their surveys."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from whalemse._report import drawing
from whalemse._report.labels import shortened
from whalemse._report.page import Block, Chart, Listing, Section, Table, Text, chart, counted, number, write_page
from whalemse._statistics.percentiles import percentile
from whalemse._trials.loading import trial_text
from whalemse._trials.schema import Trial
from whalemse._trials.unfitted import unfitted_estimates

_MOST_DRAWN = 18


def fit_chart(trial: Trial, fitted: xr.DataArray, stem: str) -> Chart:
    """`fitted` is by survey, percentile and past year."""
    names = [name for name in fitted["survey"].values.tolist() if name in trial.fitted_estimates()][:_MOST_DRAWN]
    years = fitted["past_year"].values

    def draw() -> Figure:
        columns = 2 if len(names) in (1, 2, 4) else 3
        figure, grid = drawing.panels(-(-len(names) // columns), columns, 1.9)
        for axes, name, title in zip(grid.flat, names, shortened(names, 30), strict=False):
            (low, middle, high), data = fitted.sel(survey=name).values, trial.fitted_estimates()[name]
            axes.fill_between(years, low, high, color=drawing.colour(0), alpha=0.2, linewidth=0)
            axes.plot(years, middle, color=drawing.colour(0))
            drawing.estimates(axes, data.year, np.array(data.estimate) / (getattr(data, "bias", None) or 1.0), data.cv)
            drawing.unfitted_estimates(axes, unfitted_estimates(trial, name))
            axes.set(title=title, xlabel="Year", ylabel="Whales")
            drawing.from_zero(axes)
        for axes in grid.flat[len(names) :]:
            axes.remove()
        return figure

    caption = "The fit to each survey: the median and the 5–95% band, and the estimates with their 95% intervals."
    if any(getattr(own, "bias", None) for own in trial.fitted_estimates().values()):
        caption += " Estimates with a bias of their own are drawn without it."
    if any(unfitted_estimates(trial, name) for name in names):
        caption += f" {drawing.NOT_FITTED}"
    return chart(stem, caption + f" Only the first {_MOST_DRAWN} are drawn." * (len(fitted) > _MOST_DRAWN), draw)


def stock_table(trial: Trial, table: pd.DataFrame) -> Table:
    """`table` has a row for each parameter set."""
    rows = [
        [
            stock,
            *(
                number(float(percentile(table[f"{stock}:{name}"], level)), digits)
                for name, digits in (("capacity", 0), ("depletion", 2))
                for level in (5, 50, 95)
            ),
        ]
        for stock in trial.in_order(trial.stocks)
        if trial.stocks[stock].fitted
    ]
    groups = [("", 1), ("K of the 1+ stock", 3), (f"Depletion in {trial.first_year - 1}", 3)]
    return Table(f"Percentiles of {counted(len(table), 'set')}.", ["Stock", *["5%", "Median", "95%"] * 2], rows, groups)


def write_fit_report(path: Path, trial: Trial, fitted: xr.DataArray, table: pd.DataFrame, notes: list[str]) -> None:
    blocks: list[Block] = [*(Text(note, caution=True) for note in notes), stock_table(trial, table)]
    sections = [
        Section("The stocks", blocks),
        Section(
            "The fit to the data",
            [fit_chart(trial, fitted, "fit"), Listing("The trial's definition", trial_text(trial))],
        ),
    ]
    write_page(path, f"Conditioning of {trial.name}", trial.description, sections)
