"""What the page needs of each trial: its statistics, some of its replicates, and its trajectories."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from whalemse._observations import Floats
from whalemse._report.explorer import answer
from whalemse._report.explorer.fits import fits
from whalemse._report.explorer.packing import rounded
from whalemse._statistics import LEVELS, as_summarised
from whalemse._statistics.comparison import Comparison
from whalemse._statistics.names import importance, plain, titled
from whalemse._statistics.outcome import Outcome
from whalemse._statistics.percentiles import percentile_error, percentiles
from whalemse._statistics.summary import COLUMNS, Summary

# Numbers of all trials together, which keep a page small enough to send.
_ROOM_FOR_REPLICATES, _ROOM_FOR_TRAJECTORIES = 1_400_000, 600_000
_PAIRED = 400  # replicates at most
_FEWEST_SINGLES, _MOST_SINGLES = 3, 20
_MOST_YEARS, _MOST_SERIES = 300, 12
_BANDS = (5, 50, 95)


def of_trial(outcome: Outcome, summary: Summary, trials: int) -> dict[str, Any]:
    """`trials` share the room."""
    trial = outcome.trial
    return {
        "name": trial.name,
        "replicates": trial.replicates,
        "lastPeriod": max(summary.periods, key=_end_and_length),
        "cells": list(_cells(outcome, summary, _ROOM_FOR_REPLICATES // trials)),
        "fits": fits(outcome),
        **_trajectories(outcome, _ROOM_FOR_TRAJECTORIES // trials),
    }


def of_run(
    title: str, summary: Summary, comparison: Comparison, rules: Sequence[str], trials: Sequence[dict[str, Any]]
) -> dict[str, Any]:
    """`rules` are the sentences that describe them."""
    of_answer = answer.for_the_script(comparison, rules, summary.statistics)
    stock = of_answer["opening"]["stock"]
    titles = (series["title"] for trial in trials for series in trial["series"] if series["of"] == ("stock", stock))
    return {
        **of_answer,
        "opening": {**of_answer["opening"], "series": next(titles, "")},
        "title": title,
        "rules": summary.procedures,
        "columns": COLUMNS,
        "periods": sorted(summary.periods, key=_end_and_length),
        "statistics": [
            {"code": code, "title": titled(code), "better": plain(code).better}
            for code in sorted(summary.statistics, key=importance)
        ],
        "trials": [
            content | answer.of_trial(figures, comparison.measure)
            for content, figures in zip(trials, comparison.trials, strict=True)
        ],
    }


def _end_and_length(period: str) -> int:
    """Sorts by the end, and the longest last."""
    start, stop = map(int, period.split("-"))
    return stop * 100_000 - start


def _cells(outcome: Outcome, summary: Summary, room: int) -> Iterator[dict[str, Any]]:
    """A statistic in a period: by procedure, its row of the summary, with their standard errors."""
    each = as_summarised(outcome.trajectories)
    periods, indexed = each["period"].values.tolist(), summary.rows.set_index("procedure")
    groups: Any = indexed.groupby(["statistic", "period"], sort=False)
    for (code, period), rows in sorted(groups, key=lambda group: importance(group[0][0])):
        values = each[code].values[:, periods.index(period)]
        ordered, paired = np.sort(values), values[:, :_PAIRED].copy()
        errors = [values.std(axis=1) / np.sqrt(values.shape[1]), *(percentile_error(ordered, own) for own in LEVELS)]
        room -= paired.size
        yield {
            "code": code,
            "period": period,
            "values": rounded(rows.reindex(summary.procedures)[COLUMNS].to_numpy(), 7),
            "errors": rounded(np.column_stack(errors), 2),
            "replicates": paired if room >= 0 and np.isfinite(paired).all() else None,
        }


def _trajectories(outcome: Outcome, room: int) -> dict[str, Any]:
    years = np.unique(np.append(np.arange(0, outcome.years, -(-outcome.years // _MOST_YEARS)), outcome.years))
    series = list(_series(outcome))
    lines = len(years) * len(series) * outcome.trajectories.sizes["procedure"]
    singles = min(max(room // lines - len(_BANDS), _FEWEST_SINGLES), _MOST_SINGLES)

    def drawn(values: Floats) -> dict[str, Floats]:
        """By procedure, then by percentile or replicate, then by year."""
        values = values if len(years) == values.shape[-1] else values[..., years]
        bands = np.stack(percentiles(values, _BANDS, axis=1), axis=1)
        return {"bands": bands, "singles": values[:, :singles].copy()}

    return {
        "years": (outcome.trial.first_year + years).tolist(),
        "series": [
            {
                "of": of,
                "title": title,
                "level": level,
                **drawn(own),
                "unhunted": None if free is None else drawn(free[None]),
            }
            for of, title, level, own, free in series
        ],
    }


def _series(outcome: Outcome) -> Iterator[tuple[tuple[str, str], str, float | None, Floats, Floats | None]]:
    """Each one's stock or hunt, its title, its MSYL, its values, and those with no hunt."""
    trial = outcome.trial
    for name in outcome.stocks[:_MOST_SERIES]:
        own, stock = outcome.stock(name), trial.stocks[name]
        part = outcome.judged_part(name)
        capacity, free = own[f"capacity_{part}"].values[:, None], own.get(f"{part}_no_strikes")
        yardstick = "the K of year 0" if stock.changes.moves_capacity else "K"
        title = (
            f"{name}: " * (not trial.plain) + ("Mature stock" if part == "mature" else "Stock") + f", over {yardstick}"
        )
        level = None if stock.changes.moves_capacity else float(np.median(outcome.msyl(name)))
        yield (
            ("stock", name),
            title,
            level,
            own[part].values / capacity,
            None if free is None else free.values / capacity,
        )
    for name in outcome.hunts[:_MOST_SERIES]:
        title = "Whales struck a year" if trial.hunts[name].season else "Whales taken a year"
        yield ("hunt", name), f"{name}: " * (not trial.plain) + title, None, outcome.catch(name), None
