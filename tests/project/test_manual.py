"""The site: its generated pages are current, and what it adds to the Markdown works offline."""

import re
from pathlib import Path

import pytest
from sphinx.cmd.build import build_main

import manual
import whalemse
from manual.examples import with_results
from manual.reference import DOCS, generated_pages

pytestmark = pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")  # of MyST, from Sphinx


@pytest.fixture(scope="module")
def pages():
    return generated_pages()


def test_the_generated_pages_are_current(pages):
    stale = [path.name for path, text in pages.items() if path.read_text("utf-8") != text]
    assert not stale, "Run make docs."


def test_the_reference_has_every_public_name_and_every_key_that_show_prints(pages):
    api, keys = (pages[DOCS / "reference" / name] for name in ("api.md", "keys.md"))
    assert all(f"`{name}`" in api for name in whalemse.__all__ if name != "__version__")
    shown = set(re.findall(r"^(\w+) = .*  # ", whalemse.show_trial("GB01A"), re.MULTILINE)) - {"format_version"}
    assert len(shown) > 50
    assert {key for key in shown if not re.search(rf"[`.]{key}[`.\[]", keys)} == set()


def test_the_first_page_leads_to_every_page():
    listed = re.findall(r"^- \[.+?\]\((\S+\.md)\)", (DOCS / "index.md").read_text("utf-8"), re.MULTILINE)
    assert {DOCS / name for name in listed} == set(DOCS.rglob("*.md")) - {DOCS / "index.md"}


def test_the_equations_are_numbered_in_order():
    equations = re.findall(r"^\$\$\n(.*?)\n\$\$$", (DOCS / "equations.md").read_text("utf-8"), re.MULTILINE | re.DOTALL)
    numbers = [int(re.search(r"\\tag\{(\d+)\}", equation)[1]) for equation in equations]
    assert numbers == list(range(1, len(numbers) + 1)) != []


def test_an_example_gets_what_it_prints_and_draws(write):
    program = "print(open('a.txt').read())\nopen('b.png', 'w').close()"
    page = write("page.md", f"```text a.txt\nwhales\n```\n\n```python\n{program}\n```\n")
    assert re.search(r"(?s)close\(\)\n```\n.*\nwhales\n.*\(b\.png\)", with_results(page))
    assert page.with_name("b.png").exists()


def built(write, text):
    write("docs/glossary.md", (DOCS / "glossary.md").read_text("utf-8").replace("](", "] ("))
    index = write("docs/index.md", f"# Whales\n\n{text}\n\n## More\n\n- [Glossary](glossary.md)\n")
    site = index.parent.with_name("site")
    failed = build_main(["-q", "-W", "-c", str(Path(manual.__file__).parent), str(index.parent), str(site)])
    return None if failed else site


def test_a_page_has_equations_links_to_the_glossary_and_search_offline(write, browser):
    site = built(write, "The MSYR of narwhals.\n\n$$\nr = \\frac{a}{b} \\tag{7}\n$$")
    with browser.new_context(offline=True) as context:
        page, asked = context.new_page(), []
        page.on("request", lambda request: asked.append(request.url))
        page.goto((site / "index.html").as_uri())
        top, bottom = (part.bounding_box() for part in page.locator("mfrac > *").all())
        assert top["y"] < bottom["y"]
        assert page.inner_text(".equation > a") == "(7)"
        page.click("a.term")
        assert "maximum sustainable yield rate" in page.locator("#term-msyr").locator("..").inner_text()
        page.goto((site / "search.html").as_uri() + "?q=narwhals")
        page.wait_for_selector("ul.search a:text('Whales')")
    assert all(address.startswith(("file:", "data:")) for address in asked)


@pytest.mark.parametrize("fault", ["[gone](gone.md)", "[gone](glossary.md#gone)", "$\\nosuch{x}$"])
def test_a_fault_fails_the_build(write, fault):
    assert built(write, fault) is None
