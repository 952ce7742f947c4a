"""Where the whales are taken, in trials in which a hunt has several areas."""

from collections.abc import Sequence

import pandas as pd

from whalemse._report.page import Block, Table, counted, number
from whalemse._statistics.outcome import Outcome
from whalemse._statistics.percentiles import percentile

_DECADE = 10  # years
_MOST_ROWS_OPEN = 24


def hunted_areas(outcome: Outcome) -> list[str]:
    """Those in which any procedure takes whales. There are none if the catch by hunt says it all."""
    hunts = outcome.trial.hunts.values()
    spread = any(len(hunt.areas) > 1 or (hunt.season and hunt.season.summer_area) for hunt in hunts)
    if not spread or "area_catch" not in outcome.trajectories:
        return []
    hunted = (outcome.trajectories["area_catch"] > 0).any(["procedure", "replicate", "year"])
    return list(hunted["area"].values[hunted.values].tolist())


def catch_by_area(outcome: Outcome) -> pd.DataFrame:
    """Whales a year, with a row for each hunted area and procedure."""
    frames = {}
    for area in hunted_areas(outcome):
        catch = outcome.trajectories["area_catch"].sel(area=area).values[..., :-1]
        whole, first, last = (years.mean(axis=-1) for years in (catch, catch[..., :_DECADE], catch[..., -_DECADE:]))
        columns = {"Median": percentile(whole, 50), "5%": percentile(whole, 5), "95%": percentile(whole, 95)}
        columns |= {"First ten years": percentile(first, 50), "Last ten years": percentile(last, 50)}
        frames[area] = pd.DataFrame(columns, outcome.trajectories["procedure"].values.tolist())
    return pd.concat(frames) if frames else pd.DataFrame()


def catch_by_area_table(trials: Sequence[pd.DataFrame]) -> list[Block]:
    """From `catch_by_area` of each trial. An area that a trial does not hunt counts as 0 there."""
    trials = [catches for catches in trials if len(catches)]
    if not trials:
        return []
    means = pd.concat(trials).groupby(level=[0, 1], sort=False).sum() / len(trials)
    rows = [
        [*names, *(number(whales, 1) for whales in values)]
        for names, values in zip(means.index.tolist(), means.to_numpy().tolist(), strict=True)
    ]
    caption = "Catch by area: the whales that all hunts kill there in a year."
    if len(trials) > 1:
        caption += f" Means over {counted(len(trials), 'trial')}."
    groups = [("", 2), ("Over the whole trial", 3), ("Median", 2)]
    header = ["Area", "Procedure", *means.columns]
    return [Table(caption, header, rows, groups, labels=2, folded=len(rows) > _MOST_ROWS_OPEN)]
