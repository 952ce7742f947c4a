"""Verdicts by the IWC's objective, and the answer in words."""

import numpy as np
import pytest
from scipy import stats

import whalemse
from whalemse._statistics.answer import answer
from whalemse._statistics.verdicts import MEETS, OBJECTIVE, WHALES, Judged, Verdict


def verdicts(trial, rules, **size):
    results = whalemse.run(trial, rules, years=50, workers=1, **size)
    return results, results.verdicts.set_index("procedure")


@pytest.mark.filterwarnings("ignore:A stock dies out")
def test_a_high_stock_need_not_grow_and_a_low_one_must():
    results, high = verdicts("T1-D1", {"light": "constant,catch=5", "heavy": "constant,catch=300"}, replicates=100)
    stock = results.trajectories()["one_plus"].sel(procedure="light").values[0]
    assert 0.6 < stock[-1] / stock[0] < 1
    assert high["verdict"].to_dict() == {"light": "meets", "heavy": "fails"}

    results, low = verdicts("T1-R1", {"none": "no-strikes", "heavy": "constant,catch=60"}, replicates=100)
    finals = results.summary.query("statistic == 'final_depletion'")["p95"]
    assert (finals < 0.6).all()
    assert low["verdict"].to_dict() == {"none": "meets", "heavy": "fails"}


@pytest.mark.parametrize("replicates", [20, 72, 73])
def test_too_few_replicates_cannot_show_that_a_rule_is_safe(replicates):
    least = stats.binomtest(replicates, replicates).proportion_ci(method="wilson").low
    (row,) = verdicts("T1-D1", "no-strikes", replicates=replicates)[1].itertuples()
    assert row.verdict == ("meets" if least >= 0.95 else "unclear")
    assert f"({least:.1%} to 100.0%)" in row.reason


def test_rules_that_differ_by_noise_alone_are_told_apart_one_time_in_twenty():
    """The trials share their luck wholly, so taking them for independent would call far more."""
    random, safe = np.random.default_rng(1), dict.fromkeys("ab", Verdict(MEETS, "", 0.0))

    def calls(gap):
        gains = {WHALES: random.normal(10, 1, (2, 30)) + np.array([[gap], [0]])}
        return "does best" in answer([Judged(name, OBJECTIVE, safe, False, gains, False) for name in "xyz"])[0]

    assert np.mean([calls(0) for _ in range(2000)]) == pytest.approx(0.05, abs=0.015)
    assert all(calls(2) for _ in range(20))
