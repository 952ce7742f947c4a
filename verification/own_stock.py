"""What `new` makes of a stock, on real data and on stocks whose K is known."""

import tempfile
from pathlib import Path

import numpy as np
from scipy import stats

import whalemse
from verification.checking import check

STOCKS = 200
CATCH_YEARS, SURVEY_YEARS, CV = np.arange(1950, 2015), np.array([1990, 1998, 2006, 2014]), 0.2


def _capacities(**data):
    with tempfile.TemporaryDirectory() as folder:
        base = whalemse.new_stock(Path(folder, "stock"), species="fin", **data)[0]
        return whalemse.condition(base).parameters["capacity"]


def own_fin(options):
    if not (data := options.reference / "data" / "fin-whale").is_dir():
        print(f"  Skipped: there is no {data}.")
        return
    found = _capacities(catches=data / "catches.csv", surveys=data / "surveys.csv")
    within = f"5% {found.quantile(0.05):.0f}, 95% {found.quantile(0.95):.0f}"
    check(f"Median 1+ K of East Greenland and West Iceland fin whales ({within})", found.median(), 10_000, 30_000)


def _history(capacity, catches):
    """By Pella and Tomlinson's model, which is not the one that is fitted. MSYR is 2.5%, at 60% of K."""
    stock = [capacity]
    for catch in catches:
        stock.append(stock[-1] * (1 + 0.025 * 3.39 / 2.39 * (1 - (stock[-1] / capacity) ** 2.39)) - catch)
    return np.array(stock)


def coverage(options):
    random = np.random.default_rng(1)
    for title, most_additional in (("that their CVs understate, as new allows", 0.35), ("as good as their CVs", 0.0)):
        held = []
        for _ in range(STOCKS):
            capacity = np.exp(random.uniform(np.log(3000), np.log(30_000)))
            catches = capacity * np.where(CATCH_YEARS < 1980, random.uniform(0.002, 0.025), 0.002)
            error = np.hypot(CV, random.uniform(0, most_additional)) * random.normal(size=len(SURVEY_YEARS))
            estimates = _history(capacity, catches)[SURVEY_YEARS - CATCH_YEARS[0]] * np.exp(error)
            surveys = {"year": SURVEY_YEARS, "estimate": estimates, "cv": [CV] * len(estimates)}
            low, high = _capacities(catches={"year": CATCH_YEARS, "catch": catches}, surveys=surveys).quantile(
                [0.05, 0.95]
            )
            held.append(low <= capacity <= high)
        least, most = np.array(stats.binom.interval(0.99, STOCKS, 0.9)) / STOCKS
        # Allowing for an error that is not there makes the intervals wider than they need be.
        check(
            f"90% intervals that hold K, with surveys {title}", np.mean(held), least, most if most_additional else None
        )
