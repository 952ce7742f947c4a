"""The West Greenland trials, the beluga table, and shared need."""

import time

import whalemse
from verification.checking import check, near

# Mean median N9 in Witting's Table 2.
WITTING = {"interim": 0.993, "r1N2.5Pa": 0.893, "r.5N2.5PS": 0.711}


def conditioning(options):
    for trial, median in {"B01BA": 2100, "B01AA": 2200, "H01AA": 3700}.items():
        stock = whalemse.condition(trial).parameters["one_plus"]
        near(
            f"{trial}: 1+ stock in 2012 (5% {stock.quantile(0.05):.0f}, 95% {stock.quantile(0.95):.0f})",
            stock.median(),
            median,
            0.1 * median,
        )


def _table(summary, statistic, column):
    rows = summary[(summary["statistic"] == statistic) & (summary["period"] == "0-100")]
    return rows.pivot_table(column, "trial", "procedure", sort=False).round(2).to_string()


def witting(options):
    summary = whalemse.run("bowhead-selection", list(WITTING), replicates=1000).summary
    n9 = summary[summary["statistic"] == "N9"]
    means, low_need = (
        rows.groupby("procedure")[["p50", "p5"]].mean() for rows in (n9, n9[n9["trial"].str.endswith("A")])
    )
    for procedure, expected in WITTING.items():
        rest = "5% {:.3f}; low need {:.3f} / {:.3f}".format(means["p5"][procedure], *low_need.loc[procedure])
        near(f"{procedure}: mean median N9 ({rest})", means["p50"][procedure], expected, 0.1)
    check("Steps out of Witting's order", (means["p50"][list(WITTING)].diff() >= 0).sum(), high=0)
    for selectivity in (0.25, 1.0):
        trials, changes = ["bowhead-selection", "BR04BA"], {"male_selectivity": selectivity}
        summary = whalemse.run(trials, [*WITTING, "no-strikes"], replicates=1000, changes=changes).summary
        print(f"  D10, 5%, with a male selectivity of {selectivity}\n{_table(summary, 'D10', 'p5')}")
    for share in (0.2, 0.5):
        summary = whalemse.run(
            "H01BD", ["interim", "r3N2.5PS"], replicates=1000, changes={"female_share": share}
        ).summary
        print(f"  D8(inc) of mature females, 5%, when {share:.0%} of strikes are female")
        print(_table(summary, "D8_inc_mature_female", "p5"))


def best_rule(options):
    whalemse.run("bowhead-selection", "need", replicates=1)
    vary = {"rate": (0.002, 0.03), "percentile": (1, 50), "decay": (0.5, 1), "snap_at": (0.3, 1)}
    started = time.perf_counter()
    found = whalemse.optimise("r1N5PaS", "bowhead-selection", vary=vary)
    print(f"  {found.procedure}, found in {time.perf_counter() - started:.0f} s")
    summary = whalemse.run("bowhead-selection", found.procedure, replicates=2000, seed=77).summary
    n9, last = summary[summary["statistic"] == "N9"], summary[summary["period"] == "0-100"]
    check("N9.p50 + N9.p5, on 2,000 replicates of another seed", n9["p50"].mean() + n9["p5"].mean(), low=1.70)
    check("D10.p5 in the worst trial", last[last["statistic"] == "D10"]["p5"].min(), low=0.99)


def beluga(options):
    punt = whalemse.evaluate_harvest_table().scenarios.groupby("abundance")["Q"]
    for abundance, (low, high) in {"300-349": (1.3, 1.9), "600-649": (0.8, 1.2)}.items():
        check(f"Punt's table at {abundance}: the least Q", punt.min()[abundance], low=low)
        check(f"Punt's table at {abundance}: the largest Q", punt.max()[abundance], high=high)
    for criterion in ("tiered", "25/95"):
        found = whalemse.search_harvest_table(criterion=criterion)
        print(found.table.to_string(index=False))
        for seed in (2, 3, 4):
            fresh = whalemse.evaluate_harvest_table(found.table, criterion=criterion, seed=seed)
            check(f"The table found for {criterion}: the largest Q on seed {seed}", fresh.max_q, high=0.9999)
