"""The report on a fit of unknowns: what they came to, and each kind of data against its fit."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from whalemse._past.best_fit.ages import AgeData
from whalemse._past.best_fit.sets import FittedSets
from whalemse._past.best_fit.tags import TagData
from whalemse._report import drawing
from whalemse._report.area_fit import fit_chart, stock_table
from whalemse._report.bands import BAND, band, stocks_chart, titled_panels
from whalemse._report.page import Block, Listing, Marked, Section, Table, Text, chart, counted, number, write_page
from whalemse._statistics.percentiles import percentile
from whalemse._trials.loading import trial_text
from whalemse._trials.schema import Trial

_SEXES = ("females", "males")


def write_best_fit_report(
    path: Path, trial: Trial, sets: FittedSets, fitted: xr.DataArray, table: pd.DataFrame, notes: list[str]
) -> None:
    """`table` has a row for each parameter set."""
    cautions: list[Block] = [Text(note, caution=True) for note in notes]
    stocks = stocks_chart({name: own / own[:, :1] for name, own in sets.one_plus().items()}, trial.first_year)
    sections = [
        Section("The fit", [*cautions, Text(_account(sets)), _parts(sets), _unknowns(sets)]),
        Section("The stocks", [stock_table(trial, table), stocks]),
        Section("Estimates of abundance", [fit_chart(trial, fitted, "fit")]),
    ]
    if tags := sets.objective.tags:
        caption = f"Tags recovered so far after the year of their release; the steps are those seen. {BAND}"
        sections.append(Section("Tags", [chart("tags", caption, lambda: _tags(sets, tags))]))
    if ages := sets.objective.ages:
        caption = (
            "All samples together, and each one's mean age; the points are those seen. "
            f"The last age includes all above it. {BAND}"
        )
        sections.append(Section("Catches at age", [chart("ages", caption, lambda: _ages(sets, ages))]))
    sections[-1].blocks.append(Listing("The trial's definition", trial_text(trial)))
    write_page(path, f"Conditioning of {trial.name}", trial.description, sections)


def _account(sets: FittedSets) -> str:
    if not sets.best:
        return f"Nothing was fitted: this shows {counted(sets.count, 'parameter set')} that the trial gives."
    ended = "converged" if sets.best.converged else "stopped"
    best = f"The best fit to the real data {ended} at an objective of {sets.best.objective:.3f}."
    converged = sum(fit.converged for fit in sets.fits)
    return best + f" Of {counted(sets.count, 'fit')} to resampled data, {converged:,} converged." * bool(sets.fits)


def _parts(sets: FittedSets) -> Table:
    values = sets.best.values if sets.best else {name: float(own[0]) for name, own in sets.values.items()}
    weights = {name: own.weight for name, own in sets.objective.data.items()}
    rows = [
        [name.capitalize(), number(misfit, 2), f"{weights[name]:g}", number(weights[name] * misfit)]
        for name, misfit in sets.objective.parts(values).items()
    ]
    caption = f"The parts of the objective at the {'best fit' if sets.best else 'first set'}."
    return Table(caption, ["Data", "Misfit", "Weight", "In the objective"], rows)


def _unknowns(sets: FittedSets) -> Table:
    def figure(value: float) -> str:
        return f"{value:,.0f}" if value >= 100 else f"{round(value, 6):.3g}"

    rows, levels = [], (5, 50, 95) if sets.fits or not sets.best else ()
    for name, own in sets.problem.fit.unknowns.items():
        row: list[str | Marked] = [name, f"{figure(own.low)} to {figure(own.high)}"]
        if sets.best:
            value = sets.best.values[name]
            bound = np.isclose(value, [own.low, own.high], rtol=1e-4, atol=1e-6).any() and own.low < own.high
            row.append(Marked(f"{figure(value)}, at its bound", "doubtful") if bound else figure(value))
        rows.append(row + [figure(float(percentile(sets.values[name], level))) for level in levels])
    header = ["Unknown", "Bounds", *["Best fit"] * bool(sets.best), *["5%", "Median", "95%"][: len(levels)]]
    return Table("The unknowns.", header, rows)


def _tags(sets: FittedSets, tags: TagData) -> Figure:
    projection, start = sets.objective.projection, tags.first_year - sets.objective.projection.years.start
    expected = sets.of_each(lambda history, values: tags.by_origin(history, values)[:, start:]).cumsum(axis=2)
    seen, years = tags.observed_by_origin()[:, start:].cumsum(axis=1), projection.years[start:]
    most = np.maximum(seen[:, -1], np.median(expected[:, :, -1], axis=0))
    pairs = np.argwhere(most >= min(0.5, most.max()))
    titles = [f"Tagged in {projection.areas[origin]}, caught in {projection.areas[area]}" for origin, area in pairs]
    figure, panels = titled_panels(titles, 3, "Year", "Tags")
    for axes, (origin, area) in zip(panels, pairs, strict=False):
        band(axes, years, expected[:, origin, :, area])
        axes.plot(years, seen[origin, :, area], color=drawing.colour(1), drawstyle="steps-post")
        drawing.from_zero(axes)
    return figure


def _ages(sets: FittedSets, data: AgeData) -> Figure:
    expected = sets.of_each(data.expected) * data.counts.sum(axis=2, keepdims=True)
    years, areas = (np.array(column) for column in zip(*data.samples, strict=True))
    groups = [(area, sex) for area in sorted(set(areas)) for sex in range(2)]
    ages = np.arange(1.0, data.counts.shape[2] + 1)
    figure, panels = titled_panels(
        [f"{area}, {_SEXES[sex]}" for area, sex in groups for _ in range(2)], 2, "Age", "Whales"
    )
    for by_age, by_year, (area, sex) in zip(panels[::2], panels[1::2], groups, strict=False):
        rows = (areas == area) & data.counts[:, sex].any(axis=1)
        seen, model = data.counts[rows, sex], expected[:, rows, sex]
        band(by_age, ages, model.sum(axis=1))
        by_age.plot(ages, seen.sum(axis=0), "o", color=drawing.colour(1), markersize=4)
        band(by_year, years[rows], model @ ages / seen.sum(axis=1))
        by_year.plot(years[rows], seen @ ages / seen.sum(axis=1), "o", color=drawing.colour(1), markersize=4)
        by_year.set(xlabel="Year", ylabel="Mean age")
        for axes in (by_age, by_year):
            drawing.from_zero(axes)
    return figure
