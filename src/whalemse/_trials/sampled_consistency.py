"""Whether sampled stocks, their immigration and their fit go together. Each message names the key."""

from typing import Any

from whalemse._errors import require
from whalemse._trials.naming import at_key, known


def check_immigration(trial: Any) -> None:
    for name, stock in trial.stocks.items():
        if immigration := stock.immigration:
            with at_key(f"stocks.{name}.immigration"):
                known(immigration.source, trial.stocks, "stock")
                source = trial.stocks[immigration.source]
                require(
                    {
                        "it needs two stocks that are sampled. Between others, use movement": bool(
                            stock.sampled and source.sampled
                        ),
                        "its source can have no immigration itself": not source.immigration,
                        "whales must be less than per": immigration.whales < immigration.per,
                    }
                )


def check_sampled(trial: Any, fitted: set[str]) -> None:
    fit, history = trial.fit, range(trial.fit.start_year, trial.first_year)
    require({'key "fit": sampled stocks need unknowns': bool(fit.unknowns)})
    for name in sorted(fitted):
        with at_key(f"stocks.{name}"):
            require({"beside a sampled stock, every fitted one must be sampled": bool(trial.stocks[name].sampled)})
    for name in sorted(fitted):
        with at_key(f"stocks.{name}"):
            _stock(trial, name, history, trial.stocks[min(fitted)].sampled.oldest_age)
    initials = [trial.stocks[name].sampled.initial for name in fitted]
    for name, unknown in fit.unknowns.items():
        with at_key(f"fit.unknowns.{name}.year"):
            require({"it is for the initial size of one stock": unknown.year is None or initials.count(name) == 1})
            require({"it must lie from start_year to the year before first_year": unknown.year in (None, *history)})
    for area, shares in fit.catch_shares.items():
        with at_key(f"fit.catch_shares.{area}"):
            known(area, trial.true_catches(), "area of past catches")
            for stock in shares:
                known(stock, fitted, "sampled stock")
    for area in (area for area in trial.true_catches() if len(fitted.intersection(trial.stocks_in(area))) > 1):
        require(
            {
                f'key "fit.catch_shares": it needs "{area}", whose past catches fell on several stocks': area
                in fit.catch_shares
            }
        )
    for name in trial.fitted_estimates():
        require(
            {
                f'key "surveys.{name}.reference_year": it must not come before fit.start_year': trial.surveys[
                    name
                ].reference_year
                in (None, *history)
            }
        )


def _stock(trial: Any, name: str, history: range, oldest_age: int) -> None:
    stock, own = trial.stocks[name], trial.stocks[name].sampled
    for key, value, (low, high) in own.with_domains():
        require({f"sampled.{key} must lie from {low:g} to {high:g}": isinstance(value, str) or low <= value <= high})
    pulses = stock.immigration.pulses.year if stock.immigration and stock.immigration.pulses else []
    require(
        {
            "all sampled stocks must have the same oldest_age": own.oldest_age == oldest_age,
            "the years of its pulses must lie in the history": all(year in history for year in pulses),
            "the years of its die_off must lie after fit.start_year, and up to first_year": all(
                year - 1 in history for year in (own.die_off.years if own.die_off else ())
            ),
            "its shares can have no unknowns, and no shift before year 0": not any(
                isinstance(share, str) for share in stock.areas.values()
            )
            and not any(shift.progress(0) for shift in stock.shifts),
            "it can take no part in a movement. Give it an immigration": not any(
                name in (movement.source, movement.target) for movement in trial.movement.values()
            ),
        }
    )
