"""The Gray Whale SLA, the gray whale trials, and the risk to western whales."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import whalemse
from helpers import catch_table, model_of, reference_cases, survey_table
from twins import gray_whale as twin
from whalemse._procedures.lookup import find_procedure
from whalemse._simulation.loop import Batch, simulate
from whalemse._simulation.world import World
from whalemse._trials.loading import load_trial, load_trials

pytestmark = pytest.mark.filterwarnings("ignore::whalemse.DataWarning")
LIMITS = reference_cases("gray-whale-limits")
PUBLISHED = pd.read_csv(Path(__file__).parents[1] / "reference" / "gray-whale-trials.csv").set_index(
    ["trial", "variant"]
)
ONE_SET = {"age_mature": 8, "adult_survival": 0.98, "max_birth_rate": 0.5, "k_north": 23000, "k_pcfg": 300}
ONE_SET |= {"north_1930": 2600, "pcfg_1930": 100, "cv_add_total": 0.14, "cv_add_pcfg": 0.07, "die_off_survival": 0.85}
GIVEN = {"parameters": pd.DataFrame([ONE_SET])}


def advice(catches, surveys, need):
    tables = {"catches": catch_table(1930, catches), "surveys": survey_table(*zip(*surveys, strict=True))}
    return whalemse.limit("gray-whale", year=1930 + len(catches), need=need, **tables)


@pytest.mark.parametrize("case", LIMITS, ids=lambda case: case["name"])
def test_the_fortrans_limits(case):
    found = advice(case["catches"], case["surveys"], case["need"])
    halves = ["production_half", "kalman_half"]
    assert [found.limit, *map(found.details.get, halves)] == pytest.approx(
        [case[key] for key in ("limit", *halves)], abs=1
    )


@settings(max_examples=10)
@given(st.floats(150, 500), st.lists(st.floats(8000, 30000), min_size=1, max_size=4), st.sampled_from([340.0, 900.0]))
def test_each_half_agrees_with_its_twin(catch, estimates, need):
    catches = LIMITS[0]["catches"][:81] + [catch] * 10 * len(estimates)
    surveys = LIMITS[0]["surveys"][:23] + [[2016 + 10 * n, estimate, 0.1] for n, estimate in enumerate(estimates)]
    found, from_0 = advice(catches, surveys, need).details, [(year - 1930, *rest) for year, *rest in surveys]
    assert found["production_half"] == pytest.approx(twin.production_half(catches, from_0, need), abs=0.05)
    assert found["kalman_half"] == pytest.approx(twin.kalman_half(catches, from_0, need), abs=0.001)


def test_limit_shows_both_halves_and_the_makahs_limit(cli):
    text = cli("limit gray-whale --stock gray --year 2011 --need 150").out
    assert "150.00 whales" in text and "production half" in text and "kalman half" in text
    makah = cli("limit makah --stock gray --year 2011 --format json").json
    assert makah["minimum_abundance"] == pytest.approx(152.6 * np.exp(-0.842 * np.sqrt(np.log(1 + 0.095**2))))
    assert (makah["limit"], makah["pcfg_limit"]) == (7, 2)
    cli("limit makah,variant=x7 --stock gray --year 2011").assert_refused('no variant "x7"', "x6")
    cli("limit makah --stock fin --year 2011").assert_refused("no surveys of a protected group")


def test_in_a_trial_the_sla_gives_what_limit_would_whatever_the_batch():
    model, shown = model_of("GP06B", **GIVEN, years=31, **{"chukotka.need.final": 3000}), []
    run = simulate(Batch(model, "", find_procedure("makah"), 1, range(3)))
    for name, values in simulate(Batch(model, "", find_procedure("makah"), 1, range(2, 3))).items():
        np.testing.assert_array_equal(values, run[name].take([2], axis=1 + (name == "total_catch")))

    def spy(seen):
        shown.append(seen)
        return advice(
            seen.catches, list(zip(seen.survey_years, seen.estimates, seen.cvs, strict=True)), seen.need
        ).limit

    changes = {**GIVEN, "chukotka.need.final": 3000, "chukotka.procedure": spy}
    again = whalemse.run("GP06B", "makah", years=31, replicates=1, changes=changes, workers=1).trajectories()
    np.testing.assert_allclose(again["hunt_catch"][0, :, 0], run["hunt_catch"][:, 0], atol=1e-6)
    assert run["hunt_catch"][0, 0, 30] < shown[-1].need
    assert shown[-1].survey_years[-4:].tolist() == [2012, 2017, 2027, 2037]
    np.testing.assert_allclose(shown[-1].catches[81:], run["hunt_catch"][:, 0, :30].sum(axis=0))


def test_the_suites():
    suites = whalemse.list_suites()
    assert (len(suites["gray-evaluation"]), len(suites["gray-robustness"])) == (75, 44)
    base, need, correlated = load_trials(["GB01A", "GB06A", "GB59B"])
    assert need.fit == base.fit and "correlated priors" in correlated.caveat
    assert need.hunts["chukotka"].need.by_year(5, 100)[[0, 99]] == pytest.approx([150 + 380 * 0.02, 150 + 380 * 0.97])


def test_incidental_deaths_follow_abundance_and_a_strike_hits_the_pcfg_by_its_share():
    model = model_of("GP01C", **GIVEN)
    world = World(model, 1, range(1))
    recent = {name: np.mean([start.earlier(year) for year in range(-11, -1)]) for name, start in world.starts.items()}
    north, pcfg = (population.one_plus[0] for population in world.populations.values())
    south = 3.4 * (0.99 * north + pcfg) / (0.99 * recent["north"] + recent["pcfg"])
    assert [world.other_removals(0)[area][0] for area in ("pcfg-summer", "south")] == pytest.approx(
        [1.4 * pcfg / recent["pcfg"], south]
    )
    run = simulate(Batch(model_of("GP01C", **GIVEN, years=1), "", find_procedure("makah,variant=10"), 1, range(3000)))
    share = run["protected_killed"][1, :, 0].sum() / run["hunt_catch"][1, :, 0].sum()
    assert share == pytest.approx(pcfg / (pcfg + north * 7 / 300), abs=0.012)


def test_a_conditioned_trial_gives_the_published_figures_and_answers_the_committee(cli, open_page, tmp_path):
    variants = [f"--procedure={name}=makah,variant={name}" for name in ("1", "x2", "2")]
    assert cli("run GB01A --out out", *variants).code == 0
    summary = pd.read_csv("out/summary.csv").query("period == '0-100'").set_index(["procedure", "statistic"])
    assert summary["note"].isna().all()
    for variant in (1, 2):
        own, published = summary.loc[str(variant), "p50"], PUBLISHED.loc["GB01A", variant]
        assert [own["pcfg:D1"], own["pcfg:D8_0"]] == pytest.approx(
            [published["D1_p50"], published["D8_0_p50"]], abs=0.015
        )
        assert own["makah:landed"] == pytest.approx(published["landed_p50"], abs=0.15)
    table = open_page(tmp_path / "out" / "report.html").locator("#section-2 table").first
    assert table.locator("tbody td:nth-child(2)").all_inner_texts() == ["0", "2", "7"]
    depletions = list(map(float, table.locator("tbody td:nth-child(3)").all_inner_texts()))
    assert depletions == sorted(depletions, reverse=True)

    fit = cli("condition GB01A --out fit --format json").json
    assert fit["converged"] and len(fit["r_hat"]) == 10
    assert open_page(tmp_path / "fit" / "report.html").locator("th", has_text="R-hat").count() == 1
    again = load_trial("GB01A", {"parameters": "fit/parameters.csv"}).parameters
    assert len(again["k_pcfg"]) == 1000


def test_a_table_of_parameters_needs_the_trials_rows_and_columns(cli):
    rows = pd.DataFrame([{"conditioning": "GB01A", **ONE_SET}, {"conditioning": "GB01B", **ONE_SET, "k_pcfg": 250}])
    rows.to_csv("sets.csv", index=False)
    rows.drop(columns="k_pcfg").to_csv("short.csv", index=False)
    assert load_trial("GB06B", {"parameters": "sets.csv"}).parameters["k_pcfg"] == [250]
    cli("show GP01A --set parameters=sets.csv").assert_refused('no row has "GP01A"')
    cli("show GB01A --set parameters=short.csv").assert_refused("no column for k_pcfg")


@pytest.mark.parametrize(
    ("strikes", "level", "published"), [(4, "p50", 0.007), (7, "p95", 0.036), (20, "p50", 0.036), (35, "p95", 0.170)]
)
def test_the_risk_to_western_whales(cli, strikes, level, published):
    assert cli(f"strike-risk --strikes {strikes} --format json").json["at_least_one"][level] == pytest.approx(
        published, rel=0.08
    )


def test_the_risk_to_any_rare_stock(cli):
    options = "--migrant-share 1e6 1e6 --visiting-share 1 1 --rare-stock 0 0 --common-stock 2.302585 0 --format json"
    risk = cli(f"strike-risk --strikes 2 {options}").json
    assert list(risk["expected"].values()) == pytest.approx([0.005, 0.05, 0.095], rel=1e-3)
    assert risk["at_least_one"]["p50"] == pytest.approx(1 - 0.975**2, rel=1e-3)
    cli("strike-risk --strikes 2 --visiting-share 0.5 1.2").assert_refused("from 0 to 1")
    cli("strike-risk --strikes 2 --rare-stock 155 0.04").assert_refused("natural log")
    cli("strike-risk --strikes -1").assert_refused("0 or more")


def test_advice_says_where_the_sla_cannot_use_the_surveys():
    def limit(years, estimates):
        surveys = {"year": years, "estimate": estimates, "cv": [0.1] * len(years)}
        return whalemse.limit("gray-whale", stock="gray", surveys=surveys, year=2011, need=150).limit

    with pytest.warns(whalemse.DataWarning, match="that of 2011 is left out"):
        assert limit([2006, 2011], [20_000, 500]) == limit([2006], [20_000])
    with pytest.warns(whalemse.DataWarning, match="no fit inside that range"):
        limit([2006], [200_000])


@pytest.mark.parametrize("trial", ["GB09A", "GP09B", "GB54A", "GP54B"])
def test_what_is_described_of_both_stocks_happens_to_the_north_stock_too(trial):
    north = load_trial(trial).stocks["north"]
    assert (north.events.count, north.changes.final_mortality) == ((3, 1) if "09" in trial else (0, 2))


def test_a_replicates_limits_do_not_depend_on_those_beside_it():
    """The SLA fits eight replicates at once, and they settle after different numbers of steps."""
    model = model_of("GB01C", **GIVEN | {"years": 30, "store": ["limits"], "hunts.*.need": {"blocks": [900]}})

    def limits(rows):
        return simulate(Batch(model, "", find_procedure("makah"), 1, rows))["limit"][..., :-1]

    together = limits(range(11))
    assert len(np.unique(together[..., -1])) > 5
    assert np.array_equal(together[:, 6:9], limits(range(6, 9)))
