"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest

import whalemse
from whalemse._stocks.stock import Stock
from whalemse._streams import Streams

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    """A block with a name is a file. `sh` and `python` blocks are run; `console` ones take too long for that."""
    found = re.findall(r"^```(\w+) ?(\S*)\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)
    return [block for block in found if block[1] or block[0] == "python" or (block[0] == "sh" and page.parent != ROOT)]


@pytest.mark.filterwarnings("ignore::whalemse.DataWarning")
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
def test_the_examples_run(page, cli, write):
    for language, name, text in blocks(page):
        if name:
            write(name, text)
        elif language == "python":
            exec(text, {})
        else:
            for line in text.splitlines():
                outcome = cli("", *shlex.split(line, comments=True)[1:])
                assert outcome.code == 0, outcome.err


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w-]", "", heading.lower().replace(" ", "-")) for heading in headings]


def test_the_public_names_exist_and_the_citation_has_this_version():
    assert all(getattr(whalemse, name) for name in whalemse.__all__)
    assert f"\nversion: {whalemse.__version__}\n" in (ROOT / "CITATION.cff").read_text()


def test_the_part_that_the_layout_adds_works():
    (source,) = (text for _, name, text in blocks(ROOT / "docs/layout.md") if name)
    exec(source, added := {})
    part = added["Entrapments"]

    class WithIce(Stock):
        entrapments: part

    stock = WithIce(msyr=0.02, areas={"a": 1}, entrapments={"chance": 0.25}, events={"chance": 1, "deaths": 0.5})
    survivors = stock.environment(Streams(1, "a", range(4000)), 3).survivors(2)
    assert (set(survivors), (survivors < 0.5).mean()) == ({0.45, 0.5}, pytest.approx(0.25, abs=0.02))
