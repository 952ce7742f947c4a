"""`run --across`."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import whalemse
from helpers import QUICK, QUICK_OPTIONS
from small_trials import ESTIMATES, model_from, results_of, small_trial
from whalemse._trials.effort import efforts
from whalemse._trials.grid import load_grid, parse_factors
from whalemse._trials.loading import trial_text
from whalemse._trials.schema import Trial

pytestmark = pytest.mark.filterwarnings("ignore::whalemse.DataWarning")
SMALL = {"years": 20, "replicates": 40}
GRID = "run T1-D1 -p pbr --across interval=5,10 --across msyr=0.01,0.04 --years 20 --replicates 40 --no-report"


@pytest.fixture
def saved(write):
    return lambda content: write("small.toml", trial_text(Trial.model_validate(content)))


def test_a_cell_equals_the_same_trial_alone_and_cells_share_a_conditioning(tmp_path, monkeypatch):
    monkeypatch.setenv("WHALEMSE_CACHE", str(tmp_path))
    across = {"interval": [5, 15.0], "cv": np.array([0.1, 0.5]), "msyr": (0.03, 0.05)}
    grid = whalemse.run("H01AA", "interim", across=across, changes=QUICK, **SMALL)
    assert len(list(tmp_path.iterdir())) == 2
    alone = whalemse.run("H01AA", "interim", changes={"interval": 15, "cv": 0.5, "msyr": 0.03, **QUICK}, **SMALL)
    xr.testing.assert_equal(grid.trajectories("H01AA (interval=15, cv=0.5, msyr=0.03)"), alone.trajectories())
    rows = grid.summary.query("base_trial == 'H01AA' and interval == 15 and cv == 0.5 and msyr == 0.03")
    assert rows["p5"].tolist() == alone.summary["p5"].tolist()
    cell = grid.grid.query("interval == 15 and cv == 0.5 and msyr == 0.03").iloc[0]
    figures = alone.summary.set_index("statistic")
    assert (cell["gain"], cell["risk"]) == pytest.approx((figures["mean"]["N9"], figures["p5"]["D1"]))
    assert cell["effort"] == pytest.approx(1 / (15 * 0.5**2))


def test_the_terminal_and_the_files_have_the_factors(cli):
    outcome = cli(f"{GRID} --out out")
    assert "Rule  interval" in outcome.out and "Effort" in outcome.out and "Medians" not in outcome.out
    results = whalemse.open_results("out")
    for name in ("summary", "verdicts", "grid"):
        written = pd.read_csv(f"out/{name}.csv")
        assert set(zip(written["interval"], written["msyr"], strict=True)) == {
            (5, 0.01),
            (5, 0.04),
            (10, 0.01),
            (10, 0.04),
        }
        assert list(written) == list(getattr(results, name))
    cli(f"{GRID.replace('5,10', '5,15')} --out out").assert_refused("a different run")


def test_a_grid_resumes_and_runs_on_dask(cli, cluster, tmp_path):
    assert cli(f"{GRID} --out out").code == 0
    whole = (tmp_path / "out/summary.csv").read_bytes()
    lost, kept, *_ = sorted((tmp_path / "out/trajectories").iterdir())
    lost.unlink()
    written = kept.stat().st_mtime_ns
    assert cli(f"{GRID} --out out").code == cli(f"{GRID} --out dask --scheduler {cluster}").code == 0
    assert whole == (tmp_path / "out/summary.csv").read_bytes() == (tmp_path / "dask/summary.csv").read_bytes()
    assert kept.stat().st_mtime_ns == written


def test_factors_are_ranked_by_their_effects_on_known_results(saved):
    """A catch of 3 meets 3 / need of the need, and nothing is random."""
    trial = saved(small_trial("aggregated", replicates=20, hunts={"h": {"need": {"blocks": [4]}}}))
    across = {"depletion": [0.2, 0.9], "need.blocks": [[4], [12], [6]]}
    effects = whalemse.run(trial, "constant,catch=3", across=across).effects.set_index(["quantity", "rank"])
    first = effects.loc["gain", 1]
    assert first[["factor", "lowest_at", "highest_at", "error"]].tolist() == ["need.blocks", "[12]", "[4]", 0]
    assert (first["effect"], effects.loc["gain", 2]["effect"]) == pytest.approx((3 / 4 - 3 / 12, 0))
    assert effects.loc["risk", 1][["factor", "highest_at"]].tolist() == ["depletion", 0.9]


def test_a_need_that_changes_no_catch_changes_no_risk(saved):
    results = whalemse.run(saved(small_trial()), "constant,catch=80", across={"need": [None, {"blocks": [1000]}]})
    assert results.effects["effect"].tolist() == [0, 0]


def test_few_replicates_give_no_headline(cli):
    outcome = cli("run T1-D1 -p pbr --across interval=5,6 --years 10 --replicates 10 --no-report --out out")
    assert "too few replicates to tell what moves the catch" in outcome.out and "higher at" not in outcome.out


def test_the_error_of_an_effect_is_that_of_the_paired_replicates():
    results = whalemse.run("T1-D1", "pbr", across={"bias": [1.0, 1.1]}, years=20, replicates=300)
    low, high = (results.statistics(trial)["average_catch"].values.ravel() for trial in results.trials)
    effect = results.effects.iloc[0]
    assert effect["effect"] == pytest.approx((high - low).mean())
    assert effect["error"] == pytest.approx(1.96 * (high - low).std() / 300**0.5, rel=0.15)
    assert effect["error"] < results.grid["gain_error"].min() / 5


def test_the_page_leads_with_the_factor_that_matters(saved, open_page, tmp_path):
    trial = saved(small_trial("aggregated", replicates=30, hunts={"h": {"need": {"blocks": [40]}}}))
    whalemse.run(trial, "interim", across={"interval": [4, 8], "cv": [0.05, 0.8]}, out=tmp_path / "out")
    page = open_page(tmp_path / "out/report.html")
    lead = page.locator("#section-1 .lead").inner_text()
    assert "cv moves the need that is met most" in lead and "higher at 0.05 than at 0.8" in lead
    assert page.locator("#section-1 figure").count() == 2
    assert "interim meets" in page.locator("#section-2").inner_text()


@pytest.mark.parametrize(
    ("past", "survey"),
    [
        ("given", {"error": "lognormal"}),
        ("given", {"error": "sightings"}),
        ("conditioned", {}),
        ("an unknown K", {"error": "calibrated"}),
        ("an unknown K", {"error": "anchored", "reference_year": 1999}),
    ],
)
def test_the_cv_of_future_surveys_can_be_set_with_every_kind_of_error(past, survey, saved):
    trial = small_trial("aggregated", past, replicates=200, store=["surveys"], surveys={"a": survey})
    cells, grid = load_grid(saved(trial), {}, {"cv": [0.1, 0.3]})
    runs = [results_of(cell.model_dump()) for cell in cells]
    assert [np.nanmedian(run["estimate_cv"][0, :, :4]) for run in runs] == pytest.approx([0.1, 0.3], rel=0.12)
    assert runs[0]["one_plus"][..., 0].tolist() == runs[1]["one_plus"][..., 0].tolist()
    assert efforts(grid, cells) == pytest.approx([1 / (4 * 0.01), 1 / (4 * 0.09)])


def test_a_file_that_gives_cv_to_a_conditioned_survey_is_told_of_later_cv():
    with pytest.raises(ValueError, match="For the CV of future surveys, give later_cv"):
        model_from(small_trial("aggregated", "conditioned", surveys={"a": {"cv": 0.3}}))


def test_the_effort_takes_the_cv_of_the_data_where_none_is_set(saved):
    cells, grid = load_grid(saved(small_trial("aggregated", "conditioned")), {}, {"interval": [2, 5]})
    assert efforts(grid, cells) == pytest.approx([1 / (years * ESTIMATES["cv"][-1] ** 2) for years in (2, 5)])


def test_values_may_be_lists_tables_and_words():
    texts = ["use=[1], [0.5,1.5]", "overdue=none,{after=8,share=0.5}", 'procedure=pbr,"cla,gamma=2"']
    expected = {"use": [[1], [0.5, 1.5]], "overdue": [None, {"after": 8, "share": 0.5}]}
    assert parse_factors(texts) == expected | {"procedure": ["pbr", "cla,gamma=2"]}


def test_a_value_stays_text_in_a_spreadsheet(cli):
    assert cli("run T1-D1 -p pbr --years 5 --replicates 2 --no-report --out out --across subject==1+1,b").code == 0
    assert set(pd.read_csv("out/summary.csv")["subject"]) == {"'=1+1", "b"}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (" ".join(f"--across {key}=1,2,3,4,5,6" for key in "abcd"), ("1,296 cells", "limit of 1,000")),
        ("humpback-evaluation --across interval=1,2,3,4,5 --across bias=1,2,3,4", ("1,040 cells (52 trials",)),
        ("--across interval=5", ("two or more",)),
        ("--across interval=5,,6", ("key=value,value",)),
        ("--across interval=5,5", ("same trial with interval=5 as with interval=5",)),
        ("--across interval=5,6 --across surveys.humpback.interval=7,8", ("each key under one name",)),
        ("--across interval=5,6 --across interval=7,8", ("given twice",)),
        ("--across interval=5,6 --set interval=7", ("also given one value",)),
        ("--across intervall=5,6", ("Did you mean",)),
        ("--across interval=5,-6", ("interval", "-6")),
        ("--across msyr=0,01,0,02", ("Write decimals as 0.01",)),
        ("--across mean=0.5,0.6", ("a column of that name",)),
    ],
)
def test_a_bad_grid_is_refused_before_any_work(options, words, cli, tmp_path):
    cli(f"run H01AA -p interim --out out {QUICK_OPTIONS} {options}").assert_refused(*words)
    assert not (tmp_path / "out").exists()
