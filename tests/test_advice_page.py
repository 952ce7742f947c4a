"""`limit --report`."""

import numpy as np
import pytest

import whalemse
from helpers import catch_table, survey_table
from whalemse._api.real_data import of_one_stock
from whalemse._files.options import TableOptions
from whalemse._procedures.cla.draws import draws
from whalemse._procedures.lookup import find_procedure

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
    assert page.locator("h2").all_inner_texts() == ["The limit", "The data", "The fit and the posterior"]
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
