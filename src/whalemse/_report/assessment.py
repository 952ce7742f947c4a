"""What the CLA makes of one area's data: its fit, and its posterior."""

import numpy as np
from matplotlib.figure import Figure

from whalemse._observations import BatchObservations
from whalemse._procedures.cla import CatchLimitAlgorithm
from whalemse._procedures.cla.draws import Draws, draws
from whalemse._report import drawing
from whalemse._report.bands import band
from whalemse._report.page import Chart, Section, Table, Text, number

_FIT = (
    "The stock in the CLA's own model: the median, within 90% of the posterior. The band is wide by design, for the "
    "algorithm gives surveys little weight and allows for their being biased."
)


def assessment_section(area: str, algorithm: CatchLimitAlgorithm, seen: BatchObservations) -> Section:
    title = "The fit and the posterior" + f" in {area}" * bool(area)
    if not len(seen.survey_years):
        return Section(title, [Text("There is no survey to fit to.")])
    posterior, limit = algorithm.posterior(seen)
    found = draws(posterior.rows(), seen.catches[0], algorithm)
    levels = (0.05, 0.5, 0.95)
    quantities = {
        "K, in whales": (np.quantile(found.stocks[:, 0], levels), 0),
        f"Whales in {seen.year}": (np.quantile(found.stocks[:, -1], levels), 0),
        "That over K (depletion)": (np.array([posterior.depletion_quantile(level) for level in levels]), 3),
        "Productivity (μ)": (np.quantile(found.productivity, levels), 4),
        "The limit, were the stock known": (np.quantile(found.limits, levels), 1),
    }
    rows = [[name, *(number(value, digits) for value in values)] for name, (values, digits) in quantities.items()]
    marks = "The lines are the level below which nothing is caught, and the limit before any cuts."
    return Section(
        title,
        [
            Chart("fit", _FIT, lambda: _fit(found, seen, algorithm)),
            Chart("posterior", f"The posterior. {marks}", lambda: _posterior(found, algorithm, limit)),
            Table("Percentiles of the posterior.", ["Quantity", "5%", "Median", "95%"], rows),
        ],
    )


def _fit(found: Draws, seen: BatchObservations, algorithm: CatchLimitAlgorithm) -> Figure:
    figure, ((whales, shares),) = drawing.panels(1, 2, 2.2)
    # Surveys may come before the first catch, while the stock is at K.
    earlier = max(seen.year + 1 - found.stocks.shape[1] - int(seen.survey_years[0]), 0)
    stocks = np.pad(found.stocks, ((0, 0), (earlier, 0)), mode="edge")
    years = range(seen.year + 1 - stocks.shape[1], seen.year + 1)
    band(whales, years, stocks)
    drawing.estimates(whales, seen.survey_years.tolist(), seen.estimates[0], np.nan_to_num(seen.cvs[0]).tolist())
    band(shares, years, stocks / stocks[:, :1])
    shares.axhline(algorithm.protection_level, color="black", linewidth=0.8, linestyle="dotted")
    for axes, title, top in ((whales, "The stock and the surveys (whales)", 0), (shares, "The stock over K", 1)):
        axes.set(title=title, xlabel="Year")
        drawing.from_zero(axes, top)
    return figure


def _posterior(found: Draws, algorithm: CatchLimitAlgorithm, limit: float) -> Figure:
    figure, (row,) = drawing.panels(1, 3, 1.7)
    capacity = found.stocks[:, 0]
    panels = (
        ("K (whales)", capacity, np.quantile(capacity, 0.98), None),
        ("The stock over K", found.stocks[:, -1] / capacity, 1.0, algorithm.protection_level),
        ("The limit, were the stock known", found.limits, max(np.quantile(found.limits, 0.98), 1.0), limit),
    )
    for axes, (title, values, highest, mark) in zip(row, panels, strict=True):
        axes.hist(values, np.linspace(0, highest, 31), color=drawing.colour(0), alpha=0.55)
        if mark is not None:
            axes.axvline(mark, color=drawing.colour(1))
        axes.set(title=title, yticks=[])
        axes.locator_params("x", nbins=4)
        axes.spines["left"].set_visible(False)
    return figure
