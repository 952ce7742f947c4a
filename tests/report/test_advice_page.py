"""`limit --report`."""

import html
import math
import re

import numpy as np
import pytest

import whalemse
from helpers import catch_table, survey_table
from whalemse._api.real_data import of_one_stock
from whalemse._files.options import TableOptions
from whalemse._procedures.cla.draws import draws
from whalemse._procedures.lookup import find_procedure
from whalemse._report import advice as advice_page
from whalemse._report.page import Section, Text

CATCHES = catch_table(1980, [150] * 30)


@pytest.mark.parametrize("tuning", ["alpha0.78", "gamma0.66"])
def test_the_posterior_that_is_drawn_gives_the_limit(tuning):
    """The draws project each stock anew, in plain NumPy."""
    surveys, algorithm = survey_table([1999, 2004, 2009], [9000, 11000, 9500], 0.2), find_procedure(tuning)
    seen, _ = of_one_stock(2010, CATCHES, surveys, None, np.inf, TableOptions())
    found = draws(algorithm.posterior(seen)[0].rows(), seen.catches[0], algorithm)
    advice = whalemse.limit(tuning, catches=CATCHES, surveys=surveys, year=2010)
    assert np.quantile(found.limits, algorithm.alpha) == pytest.approx(advice.limit, rel=0.02)
    depletion = np.median(found.stocks[:, -1] / found.stocks[:, 0])
    assert depletion == pytest.approx(advice.details["posterior_depletion_median"], abs=0.003)


def test_the_page_gives_the_limit_its_steps_and_the_warnings(cli, write, tmp_path, open_page):
    write("<i>c.csv", "year,catch\n1980,100\n1990,300\n")
    write("s.csv", "year,estimate,cv\n1995,9000,0.2\n2000,9500,0.25\n")
    found = cli("limit alpha0.78 --catches <i>c.csv --surveys s.csv --year 2010 --report a/b.html --format json").json
    page = open_page(tmp_path / "a/b.html")
    assert page.locator("main h2").all_inner_texts() == ["The limit", "The data", "The fit and the posterior"]
    assert page.inner_text("h1") == "The limit for the stock in s.csv, 2010"
    text = page.locator("main").inner_text()
    assert f"allows {found['limit']:.2f} whales a year in 2010" in text
    assert "The last survey is 10 years old, which cuts that by 40%" in text
    assert "<i>c.csv" in text
    assert "count as zero: 1981–1989, 1991–2009" in text


@pytest.mark.parametrize(
    "words",
    [
        "r1N2.5Pa --stock bowhead --year 2013 --need 5",
        "cla,areas=V6 --stock north-atlantic-fin --year 2016",
        "constant,catch=3 --year 2013",
    ],
)
def test_any_procedure_has_a_page(cli, tmp_path, words):
    limit = cli(f"limit {words} --report page.html --format json").json["limit"]
    assert f"allows {limit:,.2f} whales a year" in (tmp_path / "page.html").read_text("utf-8")


def test_it_never_replaces_a_table(cli, write):
    table = write("s.csv", "year,estimate,cv\n2000,9500,0.25\n")
    cli("limit interim --surveys s.csv --year 2001 --report s.csv").assert_refused("must end in .html")
    assert table.read_text().startswith("year")


@pytest.fixture
def without_figures(monkeypatch):
    """They take most of a page's time."""
    monkeypatch.setattr(advice_page, "Chart", lambda stem, caption, draw: Text(caption))
    monkeypatch.setattr(advice_page, "assessment_section", lambda *given: Section("The fit"))


def redone(text):
    """The value of a formula as a reader would work it out, or None if it has words in it."""
    code = re.sub(r"(?<=\d),(?=\d{3})", "", text.removesuffix(" whales a year"))
    code = code.replace("×", "*").replace("−", "-").replace("²", "**2").replace("√ln", "root_of_log")
    names = {"exp": math.exp, "floor": math.floor, "min": min, "max": max}
    names["root_of_log"] = lambda value: math.sqrt(math.log(value))
    return eval(code, names) if set(re.findall(r"[^\W\d]+", code)) <= set(names) else None


SMALL = "--surveys small.csv --year 2012"
WITH_CATCHES = "--catches catches.csv --surveys large.csv --year 2012"


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("interim --stock minke --year 2013 --need 100", "0.02 × "),
        (f"interim,z=-1 {SMALL}", "exp(−(−1) × 0.2)"),
        (f"weighted-interim {SMALL}", "weighted by 0.9 to the power"),
        (f"weighted-interim,average=arithmetic {SMALL} --need 1", "the mean of the surveys"),
        (f"pbr {SMALL} --bycatch 1 --ship-strikes 0.5 --need 2", "− 1 − 0.5, 0), 2)"),
        (f"r1N2.5S {SMALL} --need 4.5", "at least 0.8 × 4.5"),
        (f"r3N2.5P {SMALL} --need 10", "fewer than 600 whales"),
        (f"r.1N2.5Pa,protection=literal {SMALL} --need 1", "fewer than 800 whales"),
        (f"beluga-table {SMALL}", "14 / 5"),
        (f"gamma0.69 {WITH_CATCHES} --need 10 --bycatch 2", "max(1 − 0.2 × (10 − 8), 0)"),
        (f"cla,sex_ratio=true {WITH_CATCHES}", "× 0.625"),
        ("cla,areas=V7 --stock north-atlantic-fin --year 2016 --removals WI=9 --need 50", "− 9, 0)"),
        ("gray-whale --stock gray --year 2011 --need 150", ") / 2"),
        ("makah,variant=x2 --stock gray --year 2011", "floor(0.02 × "),
        ("makah,variant=4 --stock gray --year 2011 --need 3", "a fixed number"),
        ("makah,variant=alternating --stock gray --year 2012", "summer"),
        ("constant,catch=3 --year 2013 --bycatch 1", "max(3 − 1, 0)"),
        ("need --year 2013 --need 7 --bycatch 1", "Limit = need = 7"),
        ("no-strikes --year 2013", "a fixed number = 0"),
    ],
)
def test_the_formula_can_be_redone_by_hand_and_ends_in_the_limit(
    cli, write, tmp_path, without_figures, words, expected
):
    write("small.csv", "year,estimate,cv\n" + "".join(f"{year},560,0.2\n" for year in range(2001, 2012)))
    write("large.csv", "year,estimate,cv\n1997,9000,0.2\n2002,9500,0.25\n")
    write("catches.csv", "year,male,female\n" + "".join(f"{year},10,40\n" for year in range(1990, 2012)))
    limit = cli(f"limit {words} --report page.html --format json").json["limit"]
    table = (tmp_path / "page.html").read_text("utf-8").partition("with the numbers in it")[2].partition("</table>")[0]
    lines = [html.unescape(cell) for cell in re.findall(r"<td[^>]*>(.*?)</td>", table)]
    assert expected in "\n".join(lines)
    for line in lines:
        values = [value for part in line.split(" = ")[1:] if (value := redone(part)) is not None]
        assert values == pytest.approx(values[:1] * len(values), rel=1e-4, abs=0.005), line
    assert redone(lines[-1].split(" = ")[-1]) == pytest.approx(limit, abs=0.005)


def test_the_headline_has_the_stock_the_limit_and_the_need(cli, tmp_path, open_page):
    found = cli("limit interim --stock minke --year 2013 --need 200 --report page.html --format json").json
    page = open_page(tmp_path / "page.html")
    assert page.inner_text("h1") == "The limit for West Greenland minke whales, 2013"
    headline = page.locator("main p").first.inner_text()
    numbers = [float(number) for number in re.findall(r"\d+(?:\.\d+)?", headline)]
    assert numbers == pytest.approx([found["limit"], 2013, 200, 200 - found["limit"]], abs=0.005)
    assert "to be struck" in headline


@pytest.mark.parametrize(
    ("options", "subject", "removed"),
    [
        ("--bycatch 120", "The bycatch", 120),
        ("--bycatch 20 --need 5", "The bycatch", 20),  # The need must not shrink the PBR that it is compared with.
        ("--bycatch 20 --ship-strikes 10", "The toll of bycatch and ship strikes", 30),
    ],
)
def test_bycatch_is_given_as_a_share_of_pbr(cli, write, tmp_path, without_figures, options, subject, removed):
    write("s.csv", "year,estimate,cv\n2010,10000,0.2\n")
    pbr = 10_000 / math.exp(0.842 * math.sqrt(math.log(1.04))) * 0.02 * 0.5
    sentence = f"{subject}, {removed} a year, is {removed / pbr:.0%} of PBR"
    assert sentence in cli(f"limit pbr --surveys s.csv --year 2012 {options} --report page.html").out
    assert sentence in (tmp_path / "page.html").read_text("utf-8")


def test_removals_are_set_against_the_limit_of_the_cla_too(cli):
    data = {"catches": CATCHES, "surveys": survey_table([2004, 2009], [11000, 9500], 0.2), "year": 2010}
    whole = whalemse.limit("cla", **data).limit
    assert f"is {500 / whole:,.0%} of the Catch Limit" in whalemse.limit("cla", **data, bycatch=500).remarks[0]
    line = "limit cla,areas=V1 --stock north-atlantic-fin --year 2016"
    whole = cli(f"{line} --format json").json["limit"]
    assert f"In WI, what others take, 19 a year, is {19 / whole:.0%}" in cli(f"{line} --bycatch 19").out
