"""The state of the fitted stocks, and their history beside their removals."""

import numpy as np
from matplotlib.figure import Figure

from whalemse._conditioning.fitted import Fitted
from whalemse._observations import Floats
from whalemse._report import drawing
from whalemse._report.bands import MOST_DRAWN, titled_panels
from whalemse._report.fit.intervals import BANDS, HEADER, bands, cells
from whalemse._report.page import Block, Chart, Table, counted
from whalemse._unknowns import of_sets

_SETS_OF_REMOVALS = 2000


def stock_blocks(fit: Fitted) -> list[Block]:
    year = fit.years[-1]
    titles = {
        "capacity": "K, the carrying capacity",
        "lowest": "The lowest size so far",
        "one_plus": f"The size in {year}",
        "depletion": f"The size in {year}, over K",
    }
    several = len(fit.one_plus) > 1
    rows = [
        [*([name] if several else []), titles[quantity], *cells(values)]
        for name in fit.one_plus
        for quantity, values in fit.state(name).items()
    ]
    caption = f"Percentiles of {counted(fit.sets.count, 'parameter set')}. Sizes are of the whales aged 1 or more."
    header = [*(["Stock"] if several else []), "Quantity", *HEADER]
    return [
        Table(caption, header, rows, labels=1 + several),
        Chart("stocks", f"The history. {BANDS}", lambda: _histories(fit)),
    ]


def _histories(fit: Fitted) -> Figure:
    several = len(fit.one_plus) > 1
    series = {} if several else {"Whales aged 1 or more": next(iter(fit.one_plus.values()))}
    for name, sizes in list(fit.one_plus.items())[: MOST_DRAWN - 1]:
        series[f"{name}, over its K" if several else "The stock over K"] = sizes / fit.capacities[name][:, None]
    figure, panels = titled_panels([*series, "Whales removed in each year"], 3, "Year", "")
    for axes, by_set in zip(panels, series.values(), strict=False):
        bands(axes, fit.years, by_set)
    bands(panels[-1], fit.years[:-1], _removed(fit))
    for axes in panels:
        drawing.from_zero(axes, 1.0)
    return figure


def _removed(fit: Fitted) -> Floats:
    """By set and year."""
    values, total = of_sets(fit.values, slice(_SETS_OF_REMOVALS)), np.zeros((1, len(fit.model.years)))
    for series in fit.model.removals:
        of_low, of_high = (np.reshape(weight, (-1, 1)) for weight in series.weights(values))
        total = total + of_low * series.low.sum(axis=1) + of_high * series.high.sum(axis=1)
    return total
