"""The report's controls, in a browser, against `summary.csv` and the trajectories."""

import io
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import whalemse
from helpers import QUICK

HOSTILE = "=1+$x^$ <b>&amp;<img src=x onerror=alert(1)>"
TRIALS = ["B01AA", "B01BC", "B01AC"]
RULES = {"interim": "interim", "low": "constant,catch=1", HOSTILE: "constant,catch=2", "greedy": "constant,catch=500"}
SIZE = {"replicates": 100, "years": 30, "workers": 1, "changes": QUICK | {"need.final": 600}}
NEED, STOCK = "Share of need met (N9)", "Final stock, over K (D1)"

pytestmark = pytest.mark.filterwarnings("ignore::whalemse.DataWarning")


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return whalemse.run(TRIALS, RULES, out=tmp_path_factory.mktemp("explorer"), **SIZE)


@pytest.fixture(scope="module")
def figure(results):
    rows = pd.read_csv(results.folder / "summary.csv").set_index(["procedure", "statistic", "period", "trial"])
    return lambda rule, code, column, period="0-30": rows[column].sort_index()[rule, code, period][TRIALS].to_numpy()


@pytest.fixture
def page(results, open_page):
    return open_page(results.folder / "report.html")


def test_a_word_links_to_the_glossary_even_after_a_filter(page):
    page.locator("#trials input[type=checkbox]").first.dispatch_event("click")
    link = page.locator("#section-1 a.term[href='#term-replicate']:visible").first
    assert "simulated future" in link.get_attribute("title")
    link.click()
    assert page.wait_for_function("document.activeElement.id === 'term-replicate'")
    assert not page.locator("#trials input[type=checkbox]").first.is_checked()
    assert "PCFG" not in page.inner_text("#glossary")


def pick(page, choices):
    for name, label in choices.items():
        page.select_option(f"#{name}", label=label)


def menu(page, name):
    if page.get_attribute(f"#{name}", "open") is None:
        page.click(f"#{name} summary")
    return page.locator(f"#{name}")


def box(page, name, words):
    return menu(page, name).locator("label", has_text=words).first.locator("input")


def in_quilt(page, rule, title):
    header, *rows = page.eval_on_selector_all(
        "#quilt tr", "rows => rows.map(row => [...row.cells].map(cell => cell.firstChild.textContent))"
    )
    return pytest.approx(float(next(row for row in rows if row[0] == rule)[header.index(title)]), rel=6e-4)


def traces(page, view):
    return page.evaluate(f"document.getElementById('{view}-plot').data")


def saved(page, view, kind="csv"):
    with page.expect_download() as download:
        page.click(f"[data-view={view}] [data-format={kind}]")
    content = Path(download.value.path()).read_bytes()
    return pd.read_csv(io.BytesIO(content)) if kind == "csv" else content


def said(page):
    return page.locator("#answer p").all_text_contents()


def test_it_starts_with_the_answer_then_the_fit(page, results):
    assert page.locator("h2").all_inner_texts()[:3] == ["The answer", "The fit to the data", "Explore"]
    assert said(page) == results.answer.splitlines()
    assert any(text.startswith("greedy") and "is not safe" in text for text in said(page))


def test_leaving_out_gives_the_answer_of_a_run_without(page):
    box(page, "trials", "B01BC").uncheck()
    box(page, "rules", "interim").uncheck()
    others = {name: rule for name, rule in RULES.items() if name != "interim"}
    assert said(page) == whalemse.run(["B01AA", "B01AC"], others, **SIZE).answer.splitlines()
    assert "Left out: interim, B01BC." in page.inner_text("#changed")


def test_the_quilt_follows_each_control(page, figure):
    assert figure("low", "N9", "p50").mean() == in_quilt(page, "low", NEED)
    pick(page, {"quilt-column": "5% point", "period": "0-20"})
    assert figure("low", "N9", "p5", "0-20").mean() == in_quilt(page, "low", NEED)
    pick(page, {"period": "0-30"})
    each = figure("interim", "D1", "p5")
    menu(page, "trials").get_by_label("Weight of B01BC").fill("3")
    page.keyboard.press("Tab")
    assert np.average(each, weights=[1, 3, 1]) == in_quilt(page, "interim", STOCK)
    box(page, "trials", "B01AA").uncheck()
    assert np.average(each, weights=[0, 3, 1]) == in_quilt(page, "interim", STOCK)
    pick(page, {"across": "the worst"})
    assert each[1:].min() == in_quilt(page, "interim", STOCK)
    menu(page, "statistics").get_by_role("button", name="None").click()
    box(page, "statistics", "(D10)").check()
    assert page.locator("#quilt th").all_inner_texts() == ["Rule", "Final stock, over the first (D10)"]
    page.click("#reset")
    assert figure("low", "N9", "p50").mean() == in_quilt(page, "low", NEED)
    assert page.is_hidden("#changed")


def test_with_nothing_ticked_it_asks_for_something(page):
    menu(page, "rules").get_by_role("button", name="None").click()
    assert said(page) == ["Tick at least one rule, and one trial with a weight above 0."]
    assert page.is_hidden("#quilt")
    menu(page, "rules").get_by_role("button", name="All").click()
    assert page.locator("#quilt tbody tr").count() == len(RULES)


def test_the_trade_off_plots_any_two_statistics(page, figure):
    pick(page, {"x-statistic": NEED, "x-column": "mean", "y-statistic": STOCK, "y-column": "25% point"})
    page.check("#each-trial")
    small, large = traces(page, "trade-off")[:: len(RULES)]
    across, up = figure("interim", "N9", "mean"), figure("interim", "D1", "p25")
    assert [*small["x"], *small["y"]] == pytest.approx([*across, *up], rel=1e-5)
    assert [*large["x"], *large["y"]] == pytest.approx([across.mean(), up.mean()], rel=1e-5)


def test_trajectories_come_as_bands_or_replicates(page, results, figure):
    pick(page, {"path-trial": "B01BC"})
    low, high, middle = (trace["y"][-1] for trace in traces(page, "trajectories")[:3])
    assert [low, middle, high] == pytest.approx([figure("interim", "D1", p)[1] for p in ("p5", "p50", "p95")], abs=1e-4)
    pick(page, {"path-series": "Whales taken a year", "path-kind": "replicate 2"})
    catches = results.trajectories("B01BC")["catch"].sel(procedure="interim", replicate=2).values
    assert traces(page, "trajectories")[0]["y"][:-1] == pytest.approx(catches[:-1], abs=2e-3)


def test_a_difference_is_that_of_a_paired_t_test(page, results):
    pick(page, {"one-rule": "low", "other-rule": "interim", "gap-statistic": STOCK})
    own = results.trajectories("B01AA")
    finals = (own["one_plus"].isel(year=-1) / own["capacity_one_plus"]).sel(procedure=["low", "interim"]).values
    low, high = stats.ttest_rel(*finals).confidence_interval()
    row = saved(page, "difference").set_index("trial").loc["B01AA"]
    assert (row["mean"], row["half_of_95_interval"]) == pytest.approx(((low + high) / 2, (high - low) / 2), rel=5e-3)
    assert "So low does better" in page.inner_text("#gap")


def test_the_fit_shows_the_surveys_of_the_chosen_trial(page):
    pick(page, {"fit-trial": "B01BC"})
    page.select_option("#fit-survey", index=0)
    rows = saved(page, "fit")
    fit, surveys = (rows[rows["kind"] == kind].set_index("year") for kind in ("fit", "survey"))
    assert set(rows["trial"]) == {"B01BC"}
    assert len(surveys) > 0
    assert ((surveys["low"] < fit["high"][surveys.index]) & (fit["low"][surveys.index] < surveys["high"])).all()


def test_names_stay_text_in_labels_tooltips_and_saved_data(page, figure):
    assert HOSTILE in page.locator("#trade-off-plot .legendtext").all_text_contents()
    mark = page.locator("#trade-off-plot .scatterlayer .point").nth(2)
    mark.scroll_into_view_if_needed()
    mark.hover(force=True)
    tooltip = page.locator("#trade-off-plot .hovertext").text_content()
    assert HOSTILE in tooltip
    assert f"up: {figure(chr(39) + HOSTILE, 'N9', 'p50').mean():.4g}" in tooltip
    for view in ("verdicts", "quilt", "trade-off", "trajectories"):
        assert f"'{HOSTILE}" in set(saved(page, view)["procedure"])
    assert HOSTILE in ElementTree.fromstring(saved(page, "trade-off", "svg")).itertext()
    assert saved(page, "trajectories", "png").startswith(b"\x89PNG")
    page.click("[data-view=trade-off] summary")
    page.locator("[data-view=trade-off] td").get_by_text(HOSTILE, exact=True).wait_for()


def test_the_keyboard_alone_works_the_filters(page):
    for key in ("Tab", "Enter", "Tab", "Tab", "Tab", "Space", "Escape"):
        page.keyboard.press(key)
    assert "Left out: interim." in page.inner_text("#changed")
    assert page.evaluate("document.activeElement.matches('#rules:not([open]) summary')")


def test_it_fits_a_phone_and_prints_what_is_left_out(page):
    box(page, "rules", "low").uncheck()
    page.set_viewport_size({"width": 380, "height": 800})
    page.wait_for_function("() => document.documentElement.scrollWidth <= innerWidth")
    assert len({(own["marker"]["symbol"]) for own in traces(page, "trade-off")}) == len(RULES) - 1
    page.emulate_media(media="print")
    assert page.is_visible("#changed")
    assert page.is_hidden("#filters")


def test_warnings_follow_the_filters(page):
    assert 'under "greedy"' in page.inner_text("#cautions")
    box(page, "rules", "greedy").uncheck()
    assert page.text_content("#cautions") == ""
