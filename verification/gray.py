"""Gray whales, on whalemse's own conditioning."""

from pathlib import Path

import numpy as np
import pandas as pd

import whalemse
from verification.checking import check

PUBLISHED = Path(__file__).parent.parent / "tests" / "reference" / "gray-whale-trials.csv"
IN_ORDER_OF_X = ["2", "x1", "x2", "x3", "x4", "x5", "x6", "1"]


def _medians(trials, variants, replicates):
    procedures = {name: f"makah,variant={name}" for name in variants}
    summary = whalemse.run(trials, procedures, replicates=replicates).summary
    check(
        "Trials whose sampler did not converge",
        summary["trial"][summary["note"].str.contains("converge")].nunique(),
        high=0,
    )
    rows = summary[(summary["statistic"] == "pcfg:D1") & (summary["period"] == "0-100")]
    return rows.pivot(index="trial", columns="procedure", values="p50")[variants]


def gray_table(options):
    table = pd.read_csv(PUBLISHED, dtype={"variant": str}).pivot(index="trial", columns="variant", values="D1_p50")
    differences = (_medians(list(table.index), ["1", "2"], 400) - table).stack()
    print("  The largest differences from the published median D1")
    print(differences.loc[differences.abs().nlargest(8).index].round(3).to_string())
    check("The share of the published rows within 0.03", (differences.abs() <= 0.03).mean(), low=0.9)


def gray_variants(options):
    medians = _medians(["GB01B", "GB01C", "GP01B", "GP01C", "GP02C", "GI01C", "GP10B"], IN_ORDER_OF_X, 400)
    print(medians.round(3).to_string())
    outside = np.maximum(medians.sub(medians["2"], axis=0), medians.rsub(medians["1"], axis=0))
    check("The most that a new variant lies outside 1 and 2", outside.max(axis=None), high=0.002)
    means = medians.mean()
    check(
        "The share of the fall from 2 to 1 that is left after x4",
        (means["x4"] - means["1"]) / (means["2"] - means["1"]),
        high=0.15,
    )
