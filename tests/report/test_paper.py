"""Tables for a paper."""

import math
import shutil
import subprocess

import docx
import pytest

import whalemse
from whalemse._report.rounding import rounded, with_its_error
from whalemse._statistics.resampling import Estimate

NAME = "[Søren] & co_1 50% #2 {x} ~^\\input{nowhere} <b> 鯨 ≥"


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    rules = {NAME: "pbr", "bell\a": "constant,catch=5"}
    results = whalemse.run("T1-D1", rules, years=20, replicates=100, across={"interval": [5, 10]})
    return results, *results.tables(tmp_path_factory.mktemp("tables"))


@pytest.mark.parametrize(
    ("value", "error", "alone", "with_error"),
    [
        (0.98765, 0.0034, "0.988", "0.988 ± 0.003"),
        (0.98765, 0.014, "0.99", "0.988 ± 0.014"),
        (2345.6, 270.0, "2,300", "2,300 ± 300"),
        (0.98765, 1e-7, "0.9877", "0.9877 ± 0.0001"),
        (1e-19, 1e-18, "0.00", "0.00"),
        (1.0, 0.0, "1.00", "1.00"),
        (-0.0004, 0.03, "0.00", "0.00 ± 0.03"),
        (0.98765, math.nan, "0.988", "0.988"),
    ],
)
def test_a_figure_ends_where_its_error_begins(value, error, alone, with_error):
    assert (rounded(Estimate(value, error)), with_its_error(Estimate(value, error))) == (alone, with_error)


def test_the_word_file_has_captions_names_as_text_and_the_figures_of_the_summary(written):
    results, word, _ = written
    document = docx.Document(word)
    captions = [one.text for one in document.paragraphs if one.style.name == "Caption"]
    assert [text.split(".")[0] for text in captions] == [f"Table {n + 1}" for n in range(len(document.tables))]
    table = next(table for text, table in zip(captions, document.tables, strict=True) if "Each trial in" in text)
    groups, _, first = ([cell.text for cell in row.cells] for row in table.rows[:3])
    shown = first[groups.index("Final stock, over K (final_depletion)") + 1]
    median = results.summary.query("statistic == 'final_depletion'")["p50"].iloc[0]
    assert first[:2] == ["T1-D1 (interval=5)", NAME]
    assert shown == f"{median:.{len(shown) - 2}f}" and 4 <= len(shown) <= 5


def test_the_latex_file_has_names_as_text(written):
    text = written[2].read_text("utf-8")
    assert r"{[}Søren{]} \& co\_1 50\% \#2 \{x\}" in text and r"\input" not in text and "\a" not in text


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not on the PATH")
def test_the_latex_file_compiles(written, tmp_path):
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", written[2]]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0 and (tmp_path / "tables.pdf").exists(), done.stdout
