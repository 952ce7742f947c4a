"""`whalemse assess`."""

import re

import numpy as np
import pandas as pd
import pytest

import whalemse

pytestmark = pytest.mark.filterwarnings("ignore::whalemse.DataWarning")
HUMPBACK = "south-atlantic-humpback"
# Five stocks of K = 1,000 that have never been hunted, each from a level of its own, with z = 1 and r = 0.1.
FIVE = """
format_version = 2
first_year = 2001
hunts.village.need.blocks = [1]
past.surveys.s = { year = [2000], estimate = [500], cv = [0.9] }
parameters.level = [0.2, 0.3, 0.45, 0.7, 1]

[stocks.s]
model = "aggregated"
growth_rate = 0.1
compensation = 1
capacity = 1000
initial_depletion = "level"

[fit]
start_year = 2000
unknowns.level = { low = 0.1, high = 1 }
"""
NOW = np.array([216, 321, 474.75, 721, 1000])
SURPLUS = 0.1 * NOW * (1 - NOW / 1000)  # 16.9, 21.8, 24.9, 20.1 and 0


def test_the_published_posterior_of_zerbini_et_al():
    found = whalemse.assess(HUMPBACK, catches=[200, 400, 600], changes={"sets": 3000})
    published = {
        "r": (0.08, 0.094, 0.106),
        "humpback:capacity": (26658, 27726, 29233),
        "humpback:lowest": (281, 374, 563),
    }
    for (name, quartiles), tolerance in zip(published.items(), (0.04, 0.015, 0.08), strict=True):
        assert found.quantities.loc[name, ["p25", "p50", "p75"]].tolist() == pytest.approx(quartiles, rel=tolerance)
    assert found.converged and set(found.resting_on_priors) == {"lost", "lost_early", "between"}
    assert any("r piles up on the upper bound" in note for note in found.notes)
    assert found.risk["increase"][1] == pytest.approx(0.7, abs=0.04) and "near K" in " ".join(found.answer)


@pytest.mark.parametrize("model", ["age-structured", "delay-difference"])
def test_the_same_trial_with_another_model(model):
    changes = {"model": model, "growth_rate": None, "msyr": "r", "sets": 200}
    found = whalemse.assess(HUMPBACK, changes=changes)
    assert found.converged and found.quantities.loc["humpback:one_plus", "p50"] == pytest.approx(21_000, rel=0.1)
    # Its young are not hunted, so a productive stock would have bounced back sooner than this one did.
    assert any("whales that were open to it" in note for note in found.notes)


def test_the_chances_and_the_largest_catch_are_those_worked_out_by_hand(write):
    found = whalemse.assess(write("five.toml", FIVE), catches=[21, 0, 30], years=1, chance=0.6)
    assert found.risk[["catch", "increase"]].to_numpy().tolist() == [[0, 0.8], [21, 0.4], [30, 0]]
    assert found.risk["above_msyl"].tolist() == [0.4, 0.4, 0.4]
    assert (
        found.largest_catch == pytest.approx(np.sort(SURPLUS)[2], rel=1e-3)
        and found.largest_catch < np.sort(SURPLUS)[2]
    )
    assert found.quantities.loc["s:one_plus", ["mean", "p50"]].tolist() == pytest.approx([NOW.mean(), 474.75])
    assert found.quantities.loc["s:lowest", "p50"] == 450


def test_the_answer_says_when_it_rests_on_an_assumed_msyr(write):
    trial, size = write("five.toml", FIVE), {"years": 1, "chance": 0.6}
    assumed = whalemse.assess(trial, changes={"growth_rate": None, "msyr": 0.05}, **size)
    assert "(MSYR) of s is 5%, which was not fitted" in " ".join(assumed.answer)
    fitted = whalemse.assess(HUMPBACK, changes={"growth_rate": None, "msyr": "r", "sets": 100})
    assert "not fitted" not in " ".join(fitted.answer)


def test_other_removals_come_on_top_of_the_catch(write):
    found = whalemse.assess(write("five.toml", FIVE), years=1, chance=0.6, changes={"removals.s.bycatch": 5})
    assert found.largest_catch == pytest.approx(np.sort(SURPLUS)[2] - 5, rel=1e-3)


def test_another_aim_and_one_that_no_catch_meets(write, cli):
    write("five.toml", FIVE)
    found = cli("assess five.toml --years 1 --aim above-msyl --chance 0.4 --format json").json
    assert found["largest_catch"] == pytest.approx(721 + SURPLUS[3] - 500, rel=1e-3)
    assert "may not be one that can go on" in " ".join(found["answer"])
    assert cli("assess five.toml --chance 0.9 --format json").json["largest_catch"] is None
    assert "With none at all, the chance is 80%" in cli("assess five.toml --chance 0.9").out


def test_every_hunted_stock_must_meet_the_aim_and_other_hunts_go_on(write, cli):
    other = 'stocks.t = { model = "aggregated", growth_rate = 0.1, compensation = 1, capacity = 400, depletion = 0.5 }'
    hunts = "hunts.village.areas = { s = 0.5, t = 0.5 }\n"
    hunts += 'hunts.fleet = { areas = { t = 1 }, procedure = "constant,catch=4" }'
    write("two.toml", FIVE.replace("[stocks.s]", f"{other}\n{hunts}\n[stocks.s]"))
    found = cli("assess two.toml --years 1 --chance 0.6 --format json").json
    assert found["largest_catch"] == pytest.approx(2 * (10 - 4), rel=1e-3)
    assert "the hunt fleet is under constant,catch=4" in found["answer"][-1]
    cli("assess two.toml --set fleet.procedure=none").assert_refused("several hunts", "--hunt")


def test_a_fit_that_did_not_converge_heads_the_answer(monkeypatch, tmp_path):
    monkeypatch.setenv("WHALEMSE_CACHE", str(tmp_path))
    monkeypatch.setattr("whalemse._conditioning.methods.tempering._MOST_MOVES", 1)
    found = whalemse.assess(HUMPBACK, changes={"sets": 100})
    assert found.converged is False and found.answer[0].startswith("The fit did not converge")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("T1-D1", ["no data"]),
        (f"{HUMPBACK} --chance 70", ["0.7 for 70%"]),
        (f"{HUMPBACK} --catch 0,-5", ["from 0 up"]),
        (f"{HUMPBACK} --catch 1,000", ["write a thousand as 1000"]),
        (f"{HUMPBACK} --catch many", ["like 0,200,400"]),
        (f"{HUMPBACK} --years 0", ["from 1 to"]),
        (f"{HUMPBACK} --aim grow", ["increase or above-msyl"]),
        (f"{HUMPBACK} --hunt whaler", ['mean "whaling"']),
        (f"{HUMPBACK} --set removals.early.area=pacific", ["fit.removals.early", 'no stock lives in "pacific"']),
        (f"{HUMPBACK} --set fit.start_year=1900", ["fit.removals.early", "1900 to 2018"]),
        (f"{HUMPBACK} --set early.between=none", ["high_catches and between go together"]),
        (
            f"{HUMPBACK} --set unknowns.k.year=none --set unknowns.k.high=5000",
            ["none of 2,000 draws", "Raise the prior of K"],
        ),
        (f"{HUMPBACK} --set msyl=0.2", ["no Pella–Tomlinson stock has an MSYL of 0.2"]),
    ],
)
def test_bad_input(cli, tmp_path, options, words):
    cli(f"assess {options} --out out").assert_refused(*words)
    assert not (tmp_path / "out").exists()


def test_the_page_has_the_answer_and_the_numbers_of_the_files(cli, open_page, tmp_path):
    found = cli(f"assess {HUMPBACK} --set sets=3000 --catch 200,400 --out out --format json").json
    page = open_page(tmp_path / "out" / "report.html")
    headline, text = page.locator(".lead").inner_text(), page.locator("main").inner_text()
    assert int(re.search(r"up to (\d+) whales", headline)[1]) == int(found["largest_catch"])
    assert f"400\t{pd.read_csv('out/risk.csv')['increase'][1]:.1%}" in text
    capacity = pd.read_csv("out/quantities.csv", index_col=0).loc["humpback:capacity"][1:]
    assert "\t".join(f"{value:,.0f}" for value in capacity) in text
    assert "piles up on its upper bound" in text and "rests on its prior" in text


@pytest.mark.parametrize("species", ["narwhal", "beluga"])
def test_a_new_toothed_whale_is_assessed_with_its_losses(cli, write, species):
    write("catches.csv", "year,catch\n" + "".join(f"{year},150\n" for year in range(1980, 2020)))
    write("surveys.csv", "year,estimate,cv\n2007,6400,0.25\n2016,5400,0.3\n2019,4500,0.2\n")
    made = cli(f"new fjord --species {species} --catches catches.csv --surveys surveys.csv --incomplete-history")
    assert "assumed" in made.out and "MSYR is fitted" in made.out
    options = "assess fjord/trial.toml --set fit.draws=3000 --set sets=300 --format json"
    landed, killed = (cli(f"{options} --set landed.times={times}").json for times in (1, 1.5))
    assert killed["quantities"]["fjord:depletion"]["p50"] < 0.9 * landed["quantities"]["fjord:depletion"]["p50"]
    assert 0 < landed["largest_catch"] < 0.04 * 4500 and "msyr" in landed["resting_on_priors"]
    assert cli("run fjord -p interim --set fit.draws=300 --replicates 5 --years 12 --no-report --out results").code == 0


def test_new_gives_msyr_a_prior(cli, write):
    write("catches.csv", "year,catch\n2000,50\n")
    write("surveys.csv", "year,estimate,cv\n2007,6400,0.25\n")
    tables = "--species minke --catches catches.csv --surveys surveys.csv"
    assert cli(f"new own {tables} --msyr 1%:3%").code == 0
    msyr = whalemse.condition("own/trial.toml", draws=2000).parameters["msyr"]
    assert (msyr.min(), msyr.max()) == pytest.approx((0.01, 0.03), abs=2e-4)
    cli(f"new other {tables} --msyr 1:7").assert_refused("from 0 to 0.2")


def five(tmp_path, **changes):
    (tmp_path / "five.toml").write_text(FIVE)
    return whalemse.assess(tmp_path / "five.toml", catches=[0, 30], aim="above-msyl", changes=changes)


def test_all_the_given_sets_are_used_whatever_the_replicates(tmp_path):
    found = five(tmp_path, replicates=2)
    assert found.quantities.loc["level", "mean"] == pytest.approx(0.53)
    assert "rest on only 5 parameter sets" in " ".join(found.answer)


def test_msyl_is_judged_on_the_mature_whales_where_it_is_theirs(tmp_path):
    changes = {"model": "delay-difference", "growth_rate": None, "compensation": None, "msyr": 0.04, "years": 5}
    found = five(tmp_path, **changes)
    run = whalemse.run(
        tmp_path / "five.toml", "constant,catch=30", replicates=5, changes=changes | {"hunts.village.need": None}
    )
    data = run.trajectories().isel(procedure=0)
    mature, one_plus = (data[part].isel(year=5) / data[f"capacity_{part}"] >= 0.6 for part in ("mature", "one_plus"))
    assert found.risk["above_msyl"][1] == mature.mean() < one_plus.mean()
