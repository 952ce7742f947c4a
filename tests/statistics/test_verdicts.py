"""Objectives, the verdicts by them, and the answer in words."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import whalemse
from helpers import QUICK
from whalemse._design.search import Search
from whalemse._statistics.answer import Answer
from whalemse._statistics.comparison import WHALES, Comparison, Series, TrialFigures
from whalemse._statistics.noise import interval, replicates_to_settle
from whalemse._statistics.verdicts import ACCEPTABILITY, BORDERLINE, MEETS, SUBSISTENCE, Verdict

pytestmark = pytest.mark.filterwarnings("ignore::whalemse.DataWarning")
NEED = {"hunts.commercial.need.blocks": [400]}
PORPOISES = """
format_version = 2
plain_names = true
stocks.porpoise = { model = "aggregated", msyr = 0.02, msyl = 0.5, capacity = 10000, depletion = 0.3 }
surveys.porpoise.interval = 4
hunts.nets = { areas = { porpoise = 1 }, cycle = 4 }
"""
FACTORS = {"whole": "pbr,recovery_factor=1", "fifth": "pbr,recovery_factor=0.2"}


def verdicts(trial, rules, **options):
    results = whalemse.run(trial, rules, **{"years": 50, "workers": 1} | options)
    return results, results.verdicts.set_index("procedure")


def wilson(count, of):
    return stats.binomtest(count, of).proportion_ci(method="wilson")


def test_with_a_need_a_high_stock_need_not_grow_and_a_low_one_must():
    rules = {"light": "constant,catch=5", "heavy": "constant,catch=300"}
    results, high = verdicts("T1-D1", rules, replicates=100, changes=NEED)
    stock = results.trajectories()["one_plus"].sel(procedure="light").values[0]
    assert 0.6 < stock[-1] / stock[0] < 1
    assert high["verdict"].to_dict() == {"light": "meets", "heavy": "fails"}

    results, low = verdicts("T1-R1", {"none": "no-strikes", "heavy": "constant,catch=60"}, replicates=100, changes=NEED)
    assert (results.summary.query("statistic == 'final_depletion'")["p95"] < 0.6).all()
    assert low["verdict"].to_dict() == {"none": "meets", "heavy": "fails"}


@pytest.mark.parametrize("replicates", [20, 72, 73])
@pytest.mark.parametrize("objective", [{"changes": NEED}, {"require": "final_depletion.p5>=0.6"}], ids=["usual", "own"])
def test_too_few_replicates_cannot_show_that_a_rule_is_safe(replicates, objective):
    results, table = verdicts("T1-D1", "constant,catch=1", replicates=replicates, **objective)
    (row,) = table.itertuples()
    assert row.verdict == ("meets" if wilson(replicates, replicates).low >= 0.95 else "unclear")
    assert ("about 73 replicates would settle it" in results.answer) == (replicates < 73)


def test_without_an_objective_the_answer_is_a_trade_off():
    results, table = verdicts(["T1-D1", "T1-R1"], ["alpha0.78", "gamma0.66", "no-strikes"], replicates=10)
    assert list(table.columns) == ["trial", "test", "verdict", "reason"]
    assert set(table["verdict"]) == {"no test"}
    assert results.answer.startswith("gamma0.66 catches most")
    assert "alpha0.78 leaves most whales" in results.answer
    assert "The stock ends lowest in T1-R1 (Base case, from 0.30 K, MSYR 1%), under every rule." in results.answer
    assert "safe" not in results.answer


def test_a_trial_states_its_objective_and_the_user_replaces_it(cli, write, tmp_path):
    trial = write("nets.toml", PORPOISES + 'objective = "final_depletion.p20>=0.8"')
    assert verdicts(trial, FACTORS, years=100)[1]["verdict"].to_dict() == {"whole": "fails", "fifth": "meets"}
    assert set(verdicts(trial, FACTORS, require="none")[1]["verdict"]) == {"no test"}
    rules = "-p pbr,recovery_factor=1 -p pbr,recovery_factor=0.2 --no-report --workers 1"
    cli(f"run nets.toml {rules} --out out --require final_depletion.p7.5>=0.4 --require average_catch.mean>0.005")
    assert pd.read_csv(tmp_path / "out/verdicts.csv")["verdict"].tolist() == ["meets", "fails"]
    assert whalemse.open_results(tmp_path / "out").answer.startswith("pbr,recovery_factor=1 is the only rule")


def test_an_objective_that_cannot_be_read_is_refused_before_the_run(cli, write, tmp_path):
    cli("run T1-D1 -p cla --out out --require final_depletion>=0.8").assert_refused("--require", "cannot read")
    cli("run T1-D1 -p cla --out out --require final_depleton.p5>=0.8").assert_refused('Did you mean "final_depletion"')
    assert not (tmp_path / "out/trajectories").exists()
    write("bad.toml", PORPOISES + 'objective = ["final_depletion.p20"]')
    cli("run bad.toml -p pbr --out other").assert_refused('key "objective"', "write it like")


@given(st.integers(1, 400), st.sampled_from([2.5, 5, 20, 50, 90]), st.floats(0, 1))
def test_a_percentile_is_shown_to_reach_a_bound_where_enough_replicates_are(count, level, bound):
    values = np.random.default_rng(count).uniform(size=count)
    (low, high), reaching = interval(values, level), wilson(int((values >= bound).sum()), count)
    if abs(reaching.low - (asked := 1 - level / 100)) > 1e-4 < abs(reaching.high - asked):
        assert (low >= bound, high < bound) == (reaching.low >= asked, reaching.high < asked)


def test_the_interval_of_a_mean_and_the_replicates_that_settle_a_share():
    values = np.random.default_rng(1).normal(size=30)
    assert interval(values, None) == pytest.approx(stats.ttest_1samp(values, 0).confidence_interval(), abs=1e-3)
    count = replicates_to_settle(0.97, 0.95)
    assert (
        wilson(97 * (count // 100 + 1), 100 * (count // 100 + 1)).low
        >= 0.95
        > wilson(97 * (count // 100), 100 * (count // 100)).low
    )
    assert replicates_to_settle(0.95, 0.95) is None


def test_run_and_select_give_a_stated_objective_the_same_verdicts(tmp_path):
    rules = [f"constant,catch={catch}" for catch in (1, 4, 8, 15)]
    options = {"require": "D10.p10>=1.5", "replicates": 100, "changes": QUICK | {"need.blocks": [15]}, "workers": 1}
    ran = whalemse.run("B01BC", rules, **options).verdicts.set_index("procedure")["verdict"]
    selection = whalemse.select("B01BC", rules, **options)
    assert (ran.iloc[0], ran.iloc[-1]) == ("meets", "fails")
    assert selection.candidates.set_index("procedure")["passes"].to_dict() == (ran == "meets").to_dict()
    assert selection.selected == ran.index[ran == "meets"][-1]
    assert selection.results.answer.startswith(f"Selected: {selection.selected}. It meets the objective")


def test_a_run_for_reference_never_wins():
    results, table = verdicts("B01AA", ["need", "constant,catch=1"], replicates=100, changes=QUICK)
    assert table["verdict"].tolist() == ["meets", "meets"]
    assert results.answer.startswith("constant,catch=1 is safe in B01AA.")
    assert "For reference, need meets 100.0% of the need, and is safe." in results.answer
    assert whalemse.select("B01AA", ["need", "constant,catch=1"], changes=QUICK, replicates=20).selected != "need"


def test_the_given_rule_wins_a_search_that_finds_no_better(monkeypatch):
    """The search settles on a poor candidate, as it may by bad luck."""

    def poor_finalist(search, refused, margin):
        search._score([(2.0,)])
        search._calibrate((2.0,))
        return (2.0,)

    monkeypatch.setattr(Search, "_finalist", poor_finalist)
    size = {"candidates": 10, "replicates": 5, "years": 20, "workers": 1}
    aims = {"maximise": "average_catch.p50", "require": "final_depletion.p5>=0.5"}
    found = whalemse.optimise("constant,catch=8", "T1-D1", vary={"catch": (1, 10)}, **aims, **size)
    assert (found.procedure, found.parameters) == ("constant,catch=8", {"catch": 8})
    assert found.rules["procedure"].tolist() == ["constant,catch=8", "constant,catch=2.0"]
    assert found.objective == found.rules["objective"].max()


def figures(name, gains, verdict=Verdict(MEETS, "", 0.0), test=SUBSISTENCE, **more):  # noqa: B008
    nothing = {"ranking": [], "landed": None, "hunts": {}, "changing_capacity": "", "notes": [], "description": ""}
    count = len(gains)
    found = TrialFigures(
        name=name,
        test=test,
        verdicts=[verdict] * count,
        hopeless=False,
        exact=False,
        period=(0, 100),
        gains={WHALES: np.asarray(gains)},
        finals=[],
        finals_one_plus=[],
        part="one_plus",
        stocks={"s": Series("D1", [0.5] * count)},
        extinct=[0] * count,
        **nothing,
    )
    return replace(found, **more)


def said(*trials):
    return Answer(Comparison(list("ab")[: len(trials[0].verdicts)], [], list(trials), [])).paragraphs()


def test_rules_that_differ_by_noise_alone_are_told_apart_one_time_in_twenty():
    """The trials share their luck wholly, so taking them for independent would call far more."""
    random = np.random.default_rng(1)

    def calls(gap):
        gains = random.normal(10, 1, (2, 30)) + np.array([[gap], [0]])
        return "does best" in said(*(figures(name, gains) for name in "xyz"))[0]

    assert np.mean([calls(0) for _ in range(2000)]) == pytest.approx(0.05, abs=0.015)
    assert all(calls(2) for _ in range(20))


def test_where_rules_give_the_same_in_all_what_differs_comes_first():
    hunts = {"large": Series("", [100.0, 90.0]), "small": Series("", [1.5, 20.0])}
    first, second, *_ = said(figures("x", np.ones((2, 5)), hunts=hunts))
    assert first == "The rules differ most in the hunt small: it strikes 1.50 whales a year under a, and 20.00 under b."
    assert second.startswith("Each of a and b is safe in x.")


def test_borderline_is_the_tests_own_word_and_strikes_are_not_landings():
    borderline = Verdict(BORDERLINE, "it is borderline for s", 0.0)
    first, *_ = said(figures("x", np.full((1, 5), 4.8), borderline, ACCEPTABILITY, landed=[2.4]))
    assert re.match("a strikes 4.80 whales a year and lands 2.40, but is borderline", first)
    assert borderline.verdict == "unclear"
