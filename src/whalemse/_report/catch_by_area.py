"""Where the whales are taken, in trials in which a hunt has several areas."""

from collections.abc import Sequence

import pandas as pd

from whalemse._report.page import Block, Table, counted, number
from whalemse._statistics.outcome import Outcome
from whalemse._statistics.percentiles import percentile

_DECADE = 10  # years
_MOST_ROWS_OPEN = 24


def hunted_areas(outcome: Outcome) -> list[str]:
    """Those in which any procedure takes whales, of the hunts that have several. For others, the hunt says it all."""
    if "area_catch" not in outcome.trajectories:
        return []
    any_catch = (outcome.trajectories["area_catch"] > 0).any(["procedure", "replicate", "year"])
    hunted: list[str] = any_catch["area"].values[any_catch.values].tolist()
    shown: set[str] = set()
    for hunt in outcome.trial.hunts.values():
        areas = set(hunt.areas)
        if hunt.season and hunt.season.summer_area in hunted:
            areas.add(hunt.season.summer_area)
        if len(areas) > 1:
            shown |= areas
    return [area for area in hunted if area in shown]


def catch_by_area(outcome: Outcome) -> pd.DataFrame:
    """Whales a year, by area and procedure. Areas that are not `shown` still count in a mean over trials."""
    if "area_catch" not in outcome.trajectories:
        return pd.DataFrame()
    frames: dict[str, pd.DataFrame] = {}
    shown = hunted_areas(outcome)
    procedures = outcome.trajectories["procedure"].values.tolist()
    for area in outcome.trajectories["area"].values.tolist():
        catch = outcome.trajectories["area_catch"].sel(area=area).values[..., :-1]
        whole, first, last = (years.mean(axis=-1) for years in (catch, catch[..., :_DECADE], catch[..., -_DECADE:]))
        columns = {"Median": percentile(whole, 50), "5%": percentile(whole, 5), "95%": percentile(whole, 95)}
        columns |= {"First ten years": percentile(first, 50), "Last ten years": percentile(last, 50)}
        frames[area] = pd.DataFrame(columns, procedures).assign(shown=area in shown)
    return pd.concat(frames)


def catch_by_area_table(trials: Sequence[pd.DataFrame]) -> list[Block]:
    """From `catch_by_area` of each trial."""
    trials = [catches for catches in trials if len(catches)]
    if not any(catches["shown"].any() for catches in trials):
        return []
    means = pd.concat(trials).groupby(level=[0, 1], sort=False).mean()
    means = means[means["shown"] > 0].drop(columns="shown")
    rows = [
        [*names, *(number(whales, 1) for whales in values)]
        for names, values in zip(means.index.tolist(), means.to_numpy().tolist(), strict=True)
    ]
    caption = "Catch by area: the whales that all hunts kill there in a year."
    if len(trials) > 1:
        caption += f" Means over the {counted(len(trials), 'trial')}, where they have the area."
    groups = [("", 2), ("Over the whole trial", 3), ("Median", 2)]
    header = ["Area", "Procedure", *means.columns]
    return [Table(caption, header, rows, groups, labels=2, folded=len(rows) > _MOST_ROWS_OPEN)]
