"""How fitted stocks agree with their surveys, from the results of a run."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from whalemse._report import drawing
from whalemse._report.labels import shortened
from whalemse._report.page import Chart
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
        for axes, name, title in zip(grid.flat, names, shortened(names, 24), strict=False):
            (low, middle, high), data = fitted.sel(survey=name).values, trial.fitted_estimates()[name]
            axes.fill_between(years, low, high, color=drawing.colour(0), alpha=0.2, linewidth=0)
            axes.plot(years, middle, color=drawing.colour(0))
            drawing.estimates(axes, data.year, np.array(data.estimate) / (getattr(data, "bias", None) or 1.0), data.cv)
            drawing.unfitted_estimates(axes, unfitted_estimates(trial, name))
            survey = trial.surveys[name]
            if survey.relative:
                title += ": an index"
            elif survey.bias != 1:
                title += (
                    f": with a bias of {survey.bias:g}" if isinstance(survey.bias, float) else ": with its fitted bias"
                )
            axes.set(title=title, xlabel="Year", ylabel="Index" if survey.relative else "Whales")
            drawing.from_zero(axes)
        for axes in grid.flat[len(names) :]:
            axes.remove()
        return figure

    caption = "The fit to each survey: the median and the 5–95% band, and the estimates with their 95% intervals."
    if any(getattr(own, "bias", None) for own in trial.fitted_estimates().values()):
        caption += " Estimates with a bias of their own are drawn without it."
    if any(unfitted_estimates(trial, name) for name in names):
        caption += f" {drawing.NOT_FITTED}"
    return Chart(stem, caption + f" Only the first {_MOST_DRAWN} are drawn." * (len(fitted) > _MOST_DRAWN), draw)
