"""Ten times the rows, the years, the replicates, the stocks or the areas."""

import tracemalloc

import numpy as np
import tomli_w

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
        ("replicates in a run (400, then 4,000)", run(300, 400), run(300, 4000)),
    ):
        _compare(what, usual, large)
    # This has no bar, since the CLA needs finer grids after many centuries of surveys.
    _compare("years with the CLA (300, then 3,000)", run(300, 40), run(3000, 40), bar=None)


def stocks_and_areas(folder, options):
    def run(stocks, areas, procedure):
        """Every stock is in every area, and every area is surveyed and hunted."""
        names = [f"area{number}" for number in range(areas)]
        shares = dict.fromkeys(names, 1 / areas)
        stock = {"model": "aggregated", "capacity": 100_000 / stocks, "depletion": 0.9, "msyr": 0.02, "areas": shares}
        trial = {
            "format_version": 2,
            "years": 100,
            "stocks": {f"stock{number}": stock for number in range(stocks)},
            "surveys": {name: {"interval": 5, "cv": 0.2, "past_surveys": 1} for name in names},
            "hunts": {"fleet": {"areas": shares}},
        }
        path = folder / f"{stocks}-{areas}.toml"
        path.write_text(tomli_w.dumps(trial))
        return lambda: whalemse.run(path, procedure, replicates=400, workers=1)

    for procedure in ("constant,catch=100", "gamma0.69"):
        usual = run(3, 3, procedure)
        _compare(f"stocks with {procedure} (3, then 30)", usual, run(30, 3, procedure))
        _compare(f"areas with {procedure} (3, then 30)", usual, run(3, 30, procedure))


def _compare(what, usual, large, bar=ABOUT_TEN):
    """Memory that grows in step with the size comes to a little over ten times, so it has the same bar as time."""
    seconds = best_time(usual)
    show(f"Time for ten times the {what}", best_time(large, 2) / seconds, "×", at_most=bar)
    show("Its memory", _peak(large) / _peak(usual), "×", at_most=bar)


def _peak(function):
    """Of what the call allocates, without the libraries."""
    tracemalloc.start()
    function()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak
