"""What the figures for papers draw, and what their tables say."""

import math
import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import whalemse
from whalemse._report import depletion, drawing, need, stocks_and_hunts
from whalemse._report.catch_by_area import catch_by_area, catch_by_area_table
from whalemse._report.landings import landings_tables
from whalemse._report.page import Chart, Table, Text
from whalemse._report.season import season_sections
from whalemse._report.trade_off import trade_off
from whalemse._report.trials_together import average_stock, trials_together
from whalemse._statistics.outcome import Outcome
from whalemse._statistics.summary import COLUMNS, Summary
from whalemse._trials.loading import load_trial

TWO_AREAS = """
format_version = 2
name = "two"
years = 30
replicates = 3
[stocks.s]
model = "aggregated"
capacity = 5000
depletion = 0.9
msyr = 0.04
areas = { north = 0.5, south = 0.4, closed = 0.1 }
changes.final_capacity = 0.5
changes.until = 30
[surveys.north]
interval = 5
[hunts.fleet]
areas = { north = 0.75, south = 0.25, closed = 0 }
"""


@pytest.fixture
def figures(monkeypatch):
    """Draws each chart as it is made, without the time that saving it takes."""
    drawn, make = [], Chart.__init__

    def collect(chart, stem, caption, draw):
        make(chart, stem, caption, draw)
        drawn.append(draw())

    monkeypatch.setattr(Chart, "__init__", collect)
    return drawn


def panel(figure, title):
    return next(axes for axes in figure.axes if any(title in axes.get_title(side) for side in ("left", "center")))


def texts(blocks):
    return " ".join(block.text if isinstance(block, Text) else block.caption for block in blocks)


def parts(results, trial):
    return Outcome(results.trajectories(trial)), Summary(results.summary).of([trial])


@pytest.fixture(scope="module")
def rmp():
    return whalemse.run(["T1-D1", "T12A-D1"], ["constant,catch=5", "no-strikes"], replicates=3, years=40)


@pytest.fixture(scope="module")
def subsistence():
    """With a K that halves, and a season in which whales are lost."""
    changes = {"draws": 5000, "stocks.*.changes.final_capacity": 0.5, "season.struck_and_lost": 0.3}
    return whalemse.run(["H01AA", "H01AC"], ["need", "constant,catch=2"], replicates=5, years=25, changes=changes)


def test_a_survey_is_drawn_with_the_interval_that_it_was_given(write):
    estimate = math.sqrt(5000 * 46281)
    table = write("s.csv", f"year,estimate,lower,upper\n2010,{estimate},5000,46281\n")
    cv = whalemse.limit("interim", surveys=table, year=2011).details["cv"]
    axes = Figure().subplots()
    drawing.estimates(axes, [2010], np.array([estimate]), [cv])
    assert axes.collections[0].get_segments()[0][:, 1] == pytest.approx([5000, 46281], rel=1e-4)


@pytest.mark.parametrize(("count", "named"), [(2, 2), (12, 12), (33, 1)])
def test_catch_against_risk_names_every_line(figures, count, named):
    trials = [f"T{number}" for number in range(count)]
    risk = pd.DataFrame({"a": np.linspace(0.3, 0.31, count), "b": np.linspace(0.5, 0.51, count)}, trials)
    trade_off({"": (risk, risk * 0 + 1)}, "risk", "catch")
    (axes,) = figures[0].axes
    assert sorted(text.get_text() for text in axes.texts) == sorted(trials[:named])
    assert sum(line.get_linestyle() == "-" for line in axes.lines) == (count if count == named else 0)
    assert (np.diff([text.get_position()[1] for text in axes.texts]) > 0.05).all()


def test_a_catch_of_zero_has_no_negative_axis(figures):
    trade_off({"": (pd.DataFrame({"a": [0.9]}), pd.DataFrame({"a": [0.0]}))}, "risk", "catch")
    low, high = figures[0].axes[0].get_ylim()
    assert [tick for tick in figures[0].axes[0].get_yticks() if low <= tick < 0] == []
    assert -0.03 * high < low <= 0


def test_several_trials_stand_on_one_plot(rmp, figures):
    trials_together({trial: average_stock(parts(rmp, trial)[0]) for trial in rmp.trials})
    assert [text.get_text() for text in figures[0].axes[-1].get_legend().get_texts()] == ["T1-D1", "T12A-D1"]
    run = rmp.trajectories("T12A-D1").sel(procedure="no-strikes")
    expected = (run["mature"] / run["capacity_mature"]).mean("replicate")
    assert panel(figures[0], "no-strikes").lines[1].get_ydata() == pytest.approx(expected.values)


def test_a_figure_says_which_k_it_is_over_where_k_changes(rmp, figures):
    assert "K, the carrying capacity, changes" not in texts(depletion.trial(*parts(rmp, "T1-D1"), "stem"))
    said = texts(depletion.trial(*parts(rmp, "T12A-D1"), "stem"))
    assert "ends at 1.4 times that of year 0. Depletion is the stock over the K of year 0" in said
    assert panel(figures[1], "Final depletion (share of K in year 0)")


def test_statistics_are_drawn_across_trials(subsistence, figures):
    need.comparison(Summary(subsistence.summary))
    rows = subsistence.summary.query("procedure == 'constant,catch=2'")
    for title, statistic, period, bad_end in (("(N9), years 0-20", "N9", "0-20", "p5"), ("(D1)", "D1", "0-25", "p5")):
        expected = rows[(rows["statistic"] == statistic) & (rows["period"] == period)][["p50", bad_end]]
        drawn = np.column_stack([line.get_ydata() for line in panel(figures[1], title).lines[2:]])
        assert drawn == pytest.approx(expected.to_numpy())
    assert [label.get_text() for label in figures[1].axes[-1].get_xticklabels()] == ["H01AA", "H01AC"]


def test_the_review_set_has_the_unhunted_replicates_and_the_mature_females(subsistence, figures):
    assert "if it had never been hunted (D1 and D2)" in texts(need.trial(*parts(subsistence, "H01AA"), "stem"))
    run = subsistence.trajectories("H01AA")
    for axes, part in zip(figures[-1].axes[-2:], ("one_plus", "mature"), strict=True):
        drawn = np.array(axes.collections[0].get_segments())[..., 1]
        assert drawn == pytest.approx(run[f"{part}_no_strikes"].values)
    medians = [line.get_ydata() for line in panel(figures[-1], "Females, percentiles").lines[::2]]
    series = run["mature_no_removals"], run["mature_no_strikes"], run["mature"].sel(procedure="need")
    assert np.array(medians) == pytest.approx(np.median(series, axis=1))


def test_strikes_and_landings_each_go_by_their_name(subsistence):
    (table,) = landings_tables(parts(subsistence, "H01AA")[0])
    cells = dict(zip(table.header, table.rows[1], strict=True))
    landed = subsistence.trajectories("H01AA")["landed"].sel(procedure="constant,catch=2").mean("year").median()
    assert (cells["Struck"], cells["Landed"]) == ("2.00", f"{float(landed):.2f}")
    assert float(landed) < 1.9


def test_the_catch_is_given_by_area_and_the_period_by_its_years(write, figures):
    outcome, summary = parts(whalemse.run(write("two.toml", TWO_AREAS), "constant,catch=40"), "two")
    blocks = stocks_and_hunts.trial(outcome, summary, "stem")
    (table,) = (block for block in blocks if isinstance(block, Table) and "Catch by area" in block.caption)
    assert [row[:1] + row[2:] for row in table.rows] == [["north", *["30.0"] * 5], ["south", *["10.0"] * 5]]
    assert panel(figures[0], "In south").lines[0].get_ydata()[:-1] == pytest.approx(10)
    assert panel(figures[0], "s: 1+ stock over the K of year 0")
    assert "Each hunt in years 0-30" in texts(blocks) and "last period" not in texts(blocks)
    northern = write("north.toml", TWO_AREAS.replace("north = 0.75, south = 0.25, closed = 0", "north = 1"))
    other, _ = parts(whalemse.run(northern, "constant,catch=40"), "two")
    assert catch_by_area_table([catch_by_area(other)]) == []
    (mean,) = catch_by_area_table([catch_by_area(outcome), catch_by_area(other)])
    assert [row[2] for row in mean.rows] == ["35.0", "5.0"]


def test_the_chart_of_a_season_keeps_the_variants_that_have_no_x(figures):
    landed = {"4": 1.7, "2": 1.4, "alternating": 0.9, "x3": 2.1}
    rows = [
        (trial, variant, "0-100", statistic, *[value] * len(COLUMNS))
        for trial in ("GB01A", "GB52A")
        for variant, whales in landed.items()
        for statistic, value in {"pcfg:D1": 0.8, "makah:landed": whales, "makah:average_catch": 2 * whales}.items()
    ]
    summary = Summary(pd.DataFrame(rows, columns=["trial", "procedure", "period", "statistic", *COLUMNS]))
    rules = [{"label": variant, "family": "Makah", "variant": variant} for variant in landed]
    (section,) = season_sections(summary, [load_trial("GB01A"), load_trial("GB52A")], rules)
    axes = panel(figures[0], "landed")
    names = dict(zip(axes.get_xticks(), (label.get_text() for label in axes.get_xticklabels()), strict=True))
    drawn = {names[x]: y for line in axes.lines if line.get_marker() == "o" for x, y in line.get_xydata()}
    assert drawn == {"x = 0": 1.4, "x = 3": 2.1, "4": 1.7, "alternating": 0.9}
    table = section.blocks[1]
    assert [table.rows[0][table.header.index(title)] for title in ("Struck", "Landed")] == ["2.80", "1.40"]
    assert "In GB52A, where K changes" in table.caption


def test_the_headline_of_a_harvest_table_has_the_numbers_of_its_scenarios(cli, tmp_path, open_page):
    assert cli("harvest-table evaluate --replicates 200 --out out").code == 0
    scenarios, page = pd.read_csv(tmp_path / "out/scenarios.csv"), open_page(tmp_path / "out/report.html")
    worst, headline = scenarios.loc[scenarios["Q"].idxmax()], page.locator("main p").first.inner_text()
    expected = [(scenarios["Q"] >= 1).sum(), len(scenarios), *map(float, worst["abundance"].split("-"))]
    numbers = [float(number) for number in re.findall(r"\d+(?:\.\d+)?", headline)]
    assert numbers == pytest.approx([*expected, worst["Q"], worst["standard_error"]], abs=0.0005)
    assert headline.startswith("The table does not meet") and "Cook Inlet belugas" in page.inner_text("h1")
