"""Real estimates and catches that procedures see, and that no stock is fitted to."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from whalemse._past.data import Estimates
from whalemse._trials.schema import Trial

_MOST_LISTED = 6


class Estimate(NamedTuple):
    year: int
    estimate: float
    cv: float


def rows_of(series: Estimates) -> list[Estimate]:
    return list(map(Estimate, series.year, series.estimate, series.cv))


def unfitted_estimates(trial: Trial, survey: str) -> list[Estimate]:
    return _unfitted(trial, survey)[0]


def notes_on_estimates(trial: Trial) -> Iterator[str]:
    for name in sorted({*trial.past.surveys, *(trial.fit.surveys if trial.fit else ())}):
        estimates, why = _unfitted(trial, name)
        if estimates:
            yield f"Of the survey {name}, {_listed(estimates)} not fitted: {why}."
        fitted, start = trial.fitted_estimates().get(name), trial.fit and trial.fit.start_year
        if fitted and (early := [row for row in rows_of(fitted) if row.year < (start or 0)]):
            yield f"Of the survey {name}, {_listed(early)} from before fit.start_year, {start}, and fitted to K."


def notes_on_catches(trial: Trial) -> Iterator[str]:
    """A fit may have other catches than procedures see, but it should not lack the newest."""
    if not trial.fit or not (trial.fit.catches or trial.fit.removals):
        return
    key, removals = "fit.removals" if trial.fit.removals else "fit.catches", trial.true_removals()
    start = trial.fit.start_year or 0
    for area, seen in sorted(trial.past.catches.items()):
        latest = max((series.catches.year[-1] for place, series in removals if place == area), default=-math.inf)
        lacking = {year: whales for year, whales in seen.totals().items() if year > latest and whales}
        if trial.fit.removals:  # It is easily taken to add to the past catches.
            highs = [(series.high_catches or series.catches).totals() for place, series in removals if place == area]
            short = {
                year: whales - sum(high.get(year, 0.0) for high in highs) for year, whales in seen.totals().items()
            }
            lacking = {year: whales for year, whales in short.items() if whales > 0.5 and year >= start}
        if lacking and trial.is_fitted(area):
            yield (
                f"past.catches.{area} has {sum(lacking.values()):,.0f} whales from {min(lacking)} on that {key} "
                "lacks. Procedures see them, but they are not taken from the stocks."
            )
    for name, series in sorted(trial.fit.removals.items()):
        if trial.reach(series.times)[1] < 1:
            yield (
                f"fit.removals.{name}.times is below 1, so fewer whales died than its series has. "
                "If 20% more died than were landed, it is 1.2."
            )
    for area in sorted(area for area in trial.fit.catches if not trial.is_fitted(area)):
        yield f"fit.catches.{area} has no effect: no fitted stock lives there."


def _unfitted(trial: Trial, name: str) -> tuple[list[Estimate], str]:
    """And why."""
    seen = rows_of(trial.past.surveys[name]) if name in trial.past.surveys else []
    stocks = {stock: trial.stocks[stock] for stock in trial.stocks_in(trial.place(name))}
    own_series = trial.fit.surveys.get(name) if trial.fit else None
    if trial.fit and (start := trial.fit.start_year) is not None and trial.is_fitted(trial.place(name)):
        offered = rows_of(own_series) if own_series else [] if trial.fit.surveys else seen
        if not trial.started_at_capacity(trial.place(name)) and (early := [row for row in offered if row.year < start]):
            return early, f"the history of its stocks begins in fit.start_year, {start}. Make that earlier"
        # A fit may well have other estimates than procedures see, but it should not lack the newest.
        latest = offered[-1].year if offered else -math.inf
        return [row for row in seen if row.year > latest], "only procedures see past.surveys. Add to fit.surveys too"
    if own_series:
        return rows_of(own_series), "it counts no stock of the table fit"
    for stock_name, stock in stocks.items():
        if stock.conditioning and len(stocks) == 1:
            first = trial.past.surveys[trial.own_surveys(stock_name)[0]]
            anchor = stock.conditioning.anchor(first)
            fitted = [Estimate(anchor.year, anchor.estimate, anchor.cv)]
            fitted += [row for index in stock.conditioning.fitted(first) for row in rows_of(index)]
            left_out, start = [row for row in seen if not among(row, fitted)], stock.conditioning.start_year
            if all(row.year < start for row in left_out):
                return left_out, f"the stock's history starts later, in {start}"
            return left_out, (
                "only procedures see past.surveys, so the stock can be far from them. Add to "
                f"stocks.{stock_name}.conditioning.indices too, with absolute = true"
            )
    return seen, "only procedures see past.surveys, and the size of the stock comes from its own keys"


def among(wanted: Estimate, rows: list[Estimate]) -> bool:
    """An estimate may have been rounded in one of its places."""
    return any(row.year == wanted.year and math.isclose(row.estimate, wanted.estimate, rel_tol=0.01) for row in rows)


def _listed(rows: list[Estimate]) -> str:
    if len(rows) > _MOST_LISTED:
        return f"{len(rows)} estimates from {rows[0].year} to {rows[-1].year} are"
    *others, last = (f"{row.estimate:,.0f} in {row.year}" for row in rows)
    return f"the estimates of {', '.join(others)} and {last} are" if others else f"the estimate of {last} is"
