"""Ten times the rows, the years or the replicates."""

import tracemalloc

import numpy as np

import whalemse
from benchmarks.measuring import ABOUT_TEN, best_time, show


def tenfold(folder, options):
    def limit(years):
        catches, surveys = folder / f"catches-{years}.csv", folder / f"surveys-{years}.csv"
        random = np.random.default_rng(1)
        catches.write_text("year,catch\n" + "".join(f"{year},{random.integers(200)}\n" for year in range(years)))
        rows = (f"{year},{random.lognormal(10, 0.2)},0.25\n" for year in range(4, years, 5))
        surveys.write_text("year,estimate,cv\n" + "".join(rows))
        return lambda: whalemse.limit("alpha0.78", year=years, catches=catches, surveys=surveys)

    def run(years, replicates, procedure="gamma0.69"):
        return lambda: whalemse.run("T1-D1", procedure, years=years, replicates=replicates, workers=1)

    for what, usual, large in (
        ("rows in a limit (300 years of data, then 3,000)", limit(300), limit(3000)),
        ("years with interim (300, then 3,000)", run(300, 400, "interim"), run(3000, 400, "interim")),
        ("years with the CLA (100, then 1,000)", run(100, 100), run(1000, 100)),
        ("years with the CLA (300, then 3,000)", run(300, 40), run(3000, 40)),
        ("replicates in a run (400, then 4,000)", run(300, 400), run(300, 4000)),
    ):
        seconds = best_time(usual)
        show(f"Time for ten times the {what}", best_time(large, 2) / seconds, "×", at_most=ABOUT_TEN)
        show("Its memory", _peak(large) / _peak(usual), "×", at_most=10)


def _peak(function):
    """Of what the call allocates, without the libraries."""
    tracemalloc.start()
    function()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak
