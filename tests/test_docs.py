"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest

import whalemse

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
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]


def test_the_public_names_exist_and_the_citation_has_this_version():
    assert all(getattr(whalemse, name) for name in whalemse.__all__)
    assert f"\nversion: {whalemse.__version__}\n" in (ROOT / "CITATION.cff").read_text()
