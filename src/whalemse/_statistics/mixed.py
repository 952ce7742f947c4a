"""Need satisfaction by weight, and each species' own statistics."""

import json
from typing import TYPE_CHECKING

import numpy as np

from whalemse._observations import Floats
from whalemse._statistics import conditioned

if TYPE_CHECKING:
    import xarray as xr

_BY_WEIGHT = ("N9", "N1", "N2", "N4", "N10", "N12")
DESCRIPTIONS = {
    **{f"{name}_weight": f"{name} of all species together, by weight" for name in _BY_WEIGHT},
    "SPECIES:average_catch": "A species' strikes a year",
    "SPECIES:D1": "And so on: each statistic of a conditioned trial, with the need that the species was given",
}
periods = conditioned.periods


def catch_weights(trajectories: "xr.Dataset") -> Floats:
    """By procedure, species, replicate and year."""
    weights = [species["weight"] for species in json.loads(trajectories.attrs["definition"])["species"]]
    return np.asarray(trajectories["catch"].values * np.array(weights)[:, None, None])


def statistics(trajectories: "xr.Dataset", start: int, stop: int) -> dict[str, Floats]:
    trials = [species["trial"] for species in json.loads(trajectories.attrs["definition"])["species"]]
    weight, need = catch_weights(trajectories).sum(axis=1)[..., :stop], trajectories["need_weight"].values[:stop]
    together = conditioned.need_statistics(weight, need, trials[0]["management"]["block_years"])
    found = {f"{name}_weight": together[name] for name in _BY_WEIGHT}
    for index, trial in enumerate(trials):
        own = trajectories.isel(stock=index).rename(need_given="need")
        values = {
            "average_catch": own["catch"].values[..., :stop].mean(axis=-1),
            **conditioned.of_stock(own, trial, stop),
        }
        found |= {f"{trial['stock']['name']}:{name}": value for name, value in values.items()}
    return found
