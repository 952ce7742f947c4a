"""The report, in a browser."""

from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
import pytest

import whalemse

HOSTILE = "=1+$x^$ <img src=x onerror=alert(1)> 鯨"


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    (folder / "own.toml").write_text(
        f'extends = "T12A-R1"\nname = "../{HOSTILE}"\ndescription = "</p><script>alert(2)</script>"', "utf-8"
    )
    rules = {"gamma0.69": "gamma0.69", HOSTILE: "constant,catch=0.1", "_none": "no-removals"}
    return whalemse.run(["T1-D1", folder / "own.toml"], rules, out=folder / "out", replicates=20, years=150, workers=1)


def svg_text(content):
    return [text.text for text in ElementTree.fromstring(content).iter("{http://www.w3.org/2000/svg}text")]


def test_the_page_compares_the_procedures(results, open_page):
    page = open_page(results.folder / "report.html")
    first = page.locator("section", has=page.get_by_role("heading", name="the procedures compared"))
    cells = first.locator("tbody tr").first.locator("td").all_inner_texts()
    medians = results.summary.query("procedure == 'gamma0.69' and period == '0-100' and statistic == 'final_depletion'")
    assert (cells[0], cells[2]) == ("gamma0.69", f"{medians['p50'].mean():.3f}")
    assert "Catch against risk" in first.locator("figcaption").first.inner_text()
    assert page.locator("figure", has_text="Statistics across the trials").count() == 1
    page.set_viewport_size({"width": 400, "height": 800})
    page.wait_for_function("() => document.documentElement.scrollWidth <= innerWidth")


def test_figures_can_be_saved_from_the_page(results, open_page):
    figure = open_page(results.folder / "report.html").locator("figure", has_text="The upper four panels").first
    files = {}
    for kind in ("PDF", "SVG"):
        with figure.page.expect_download() as download:
            figure.get_by_role("link", name=kind).click()
        files[download.value.suggested_filename] = Path(download.value.path()).read_bytes()
    assert files["trial-T1-D1.pdf"].startswith(b"%PDF")
    titles = {
        "Final depletion",
        "Lowest population",
        "5% population (share of K)",
        "Catch in 3 replicates of gamma0.69 (% of K)",
    }
    assert titles <= set(svg_text(files["trial-T1-D1.svg"]))


def test_the_trials_of_a_large_study_are_drawn_only_on_request(tmp_path, monkeypatch):
    monkeypatch.setattr("whalemse._report.run._MOST_TRIALS_DRAWN", 1)
    monkeypatch.setattr("whalemse._report.drawing.rendered", lambda draw, *formats: [b""] * len(formats))
    study = whalemse.run(["T1-D1", "T1-R1"], "no-strikes", years=5, replicates=2, out=tmp_path / "out")
    page = (tmp_path / "out/report.html").read_text("utf-8")
    assert page.count("For its figures for a paper") == 2
    assert "trial-T1-D1.pdf" not in page
    assert "across-trials.pdf" in page
    assert "For its figures for a paper" not in study.report(figures=tmp_path / "figures").read_text("utf-8")
    assert (tmp_path / "figures/trial-T1-R1.pdf").exists()


def test_users_text_stays_text_in_the_page(results, open_page):
    text = open_page(results.folder / "report.html").locator("main").inner_text()
    assert HOSTILE in text
    assert "<script>alert(2)</script>" in text


def test_users_text_stays_text_in_figures_and_spreadsheets(results, cli, tmp_path):
    assert cli("report --figures figures", results.folder).code == 0
    assert len(list((tmp_path / "figures").glob("trial-*"))) == 4
    assert any("鯨" in text for text in svg_text((tmp_path / "figures/across-trials.svg").read_bytes()))
    assert {HOSTILE, "_none"} <= set(svg_text((tmp_path / "figures/catch-against-risk.svg").read_bytes()))
    for path in (results.folder / "summary.csv", results.export("all.csv")):
        assert set(pd.read_csv(path)["procedure"]) == {"gamma0.69", f"'{HOSTILE}", "_none"}
    assert len(list(results.folder.glob("trajectories/*.nc"))) == 2
