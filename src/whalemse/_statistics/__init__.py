"""Performance statistics, from trajectories. They follow from the parts that a trial has."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from whalemse._statistics.percentiles import percentiles

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

LEVELS = (5, 10, 25, 50, 75, 95)


def in_order(periods: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
    """By their end, and the longest last."""
    return sorted(periods, key=lambda period: (period[1], -period[0]))


def statistics(trajectories: "xr.Dataset") -> "xr.Dataset":
    """Each statistic by procedure, period and replicate. It is NaN in a period that is not one of its own."""
    import xarray as xr

    from whalemse._statistics.outcome import Outcome

    found = Outcome(trajectories).statistics()
    periods = in_order({period for own in found.values() for period in own})
    none = np.full((trajectories.sizes["procedure"], trajectories.sizes["replicate"]), np.nan)
    return xr.Dataset(
        {
            name: (
                ("procedure", "period", "replicate"),
                np.stack([own.get(period, none) for period in periods], axis=1),
            )
            for name, own in found.items()
        },
        {
            "period": [f"{start}-{stop}" for start, stop in periods],
            "procedure": trajectories["procedure"].values,
            "replicate": trajectories["replicate"].values,
        },
        {"trial": trajectories.attrs["trial"]},
    )


def as_summarised(trajectories: "xr.Dataset") -> "xr.Dataset":
    """The statistics, with the values that a summary takes for replicates that have none."""
    from whalemse._statistics.manres import LACKING

    each = statistics(trajectories)
    for name in LACKING.keys() & each.keys():
        each[name] = each[name].fillna(LACKING[name]).where(each[name].notnull().any("replicate"))
    return each


def summarise(trajectories: "xr.Dataset") -> "pd.DataFrame":
    """The rows of `summary.csv` for one trial."""
    import pandas as pd

    values = as_summarised(trajectories).to_dataarray("statistic").transpose("procedure", "period", "statistic", ...)
    index = pd.MultiIndex.from_product([values[name].values for name in values.dims[:3]], names=values.dims[:3])
    flat = values.values.reshape(len(index), -1)
    columns = {"mean": flat.mean(axis=1)}
    columns |= {f"p{level}": own for level, own in zip(LEVELS, percentiles(flat, LEVELS), strict=True)}
    summary: pd.DataFrame = pd.DataFrame(columns, index)[~np.isnan(flat).all(axis=1)].reset_index()
    summary.insert(0, "trial", trajectories.attrs["trial"])
    summary["zero_estimate_replicates"] = summary["procedure"].map(zero_estimate_replicates(trajectories))
    summary["note"] = " ".join(trajectories.attrs["notes"].splitlines())
    summary["extinct_replicates"] = summary["procedure"].map(extinct_replicates(trajectories))
    return summary


def zero_estimate_replicates(trajectories: "xr.Dataset") -> dict[str, int]:
    """For each procedure, the replicates in which a survey gave an estimate of zero."""
    zeros = trajectories["zero_estimates"].values
    counts = zeros.reshape(len(zeros), -1, zeros.shape[-1]).any(axis=1).sum(axis=1)
    return dict(zip(trajectories["procedure"].values.tolist(), counts.tolist(), strict=True))


def extinct_replicates(trajectories: "xr.Dataset") -> dict[str, int]:
    """For each procedure, the replicates in which a stock falls below one whale and below a thousandth of its K.

    The models count in fractions, so a stock seldom reaches 0. One whale would not do alone, for K can be under 100.
    """
    bound = (trajectories["capacity_one_plus"].values / 1000).clip(max=1.0)
    gone = trajectories["one_plus"].values.min(axis=-1) < bound
    counts = gone.reshape(len(gone), -1, gone.shape[-1]).any(axis=1).sum(axis=1)
    return dict(zip(trajectories["procedure"].values.tolist(), counts.tolist(), strict=True))
