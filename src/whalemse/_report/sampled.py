"""The report on sampled stocks: whether the sampler converged, the posteriors, and the fit to the surveys."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from whalemse._observations import Floats
from whalemse._past.conditioning.problem import ConditionedSets
from whalemse._past.independent_runs import HIGHEST_R_HAT, RUNS
from whalemse._past.sampled.sets import SampledSets
from whalemse._report import drawing
from whalemse._report.area_fit import fit_chart, stock_table
from whalemse._report.bands import stocks_chart, titled_panels
from whalemse._report.page import Block, Listing, Marked, Section, Table, Text, chart, counted, write_page
from whalemse._statistics.percentiles import percentile
from whalemse._trials.loading import trial_text
from whalemse._trials.schema import Trial


def write_sampled_report(
    path: Path, trial: Trial, sets: SampledSets, fitted: xr.DataArray, table: pd.DataFrame, notes: list[str]
) -> None:
    """`table` has a row for each parameter set."""
    blocks: list[Block] = [Text(note, caution=True) for note in notes]
    if sets.drawn:
        blocks += convergence(sets.drawn, {name: name for name in sets.values})
    else:
        blocks.append(
            Text(f"Nothing was sampled: this shows {counted(len(table), 'parameter set')} that the trial gives.")
        )
    depletions = {name: sizes / sets.lives[name].capacity[:, None] for name, sizes in sets.one_plus().items()}
    definition = Listing("The trial's definition", trial_text(trial))
    sections = [
        Section("Sampling", blocks),
        Section("The stocks", [stock_table(trial, table), stocks_chart(depletions, trial.first_year)]),
        Section("The fit to the data", [fit_chart(trial, fitted, "fit"), definition]),
    ]
    write_page(path, f"Conditioning of {trial.name}", trial.description, sections)


def convergence(sets: ConditionedSets, titles: Mapping[str, str]) -> list[Block]:
    """Of the parameters that have titles."""
    shown = {name: title for name, title in titles.items() if name in sets.r_hats}
    rows: list[list[str | Marked]] = []
    for name, title in shown.items():
        levels, r_hat = (float(percentile(sets.parameters[name], level)) for level in (5, 50, 95)), sets.r_hats[name]
        mark = f"{r_hat:.3f}" if r_hat <= HIGHEST_R_HAT else Marked(f"{r_hat:.3f}")
        rows.append([title, *(f"{value:,.0f}" if value >= 100 else f"{value:.3g}" for value in levels), mark])
    text = (
        f"{RUNS} independent runs of sequential Monte Carlo with tempering tried {sets.draws:,} sets, and gave "
        f"{sets.distinct:,} distinct ones, with an effective sample size of about {sets.effective_sample_size:,.0f}. "
        f"R-hat compares the runs. It is 1 where they agree, and must be at most {HIGHEST_R_HAT}."
    )
    values = {title: sets.parameters[name] for name, title in shown.items()}
    caption = "Each run's posterior, as the share of its sets below a value. The lines should lie close together."
    return [
        Text(text),
        Table("The posterior.", ["Parameter", "5%", "Median", "95%", "R-hat"], rows),
        chart("runs", caption, lambda: _runs(values)),
    ]


def _runs(values: Mapping[str, Floats]) -> Figure:
    figure, panels = titled_panels(list(values) or [""], 4, "", "")
    for axes, own in zip(panels, values.values(), strict=False):
        for run in range(min(RUNS, len(own))):
            ordered = np.sort(own[run::RUNS])
            axes.step(ordered, np.linspace(0, 1, len(ordered)), color=drawing.colour(run), linewidth=1)
        axes.locator_params(nbins=3)
    return figure
