"""What the site adds to the plain Markdown: its contents, the names of files, and links to the glossary."""

import re

from docutils import nodes
from pygments.lexers.special import TextLexer
from sphinx.application import Sphinx

from whalemse._report.glossary import Term, glossary

_NOT_PROSE = nodes.title, nodes.reference, nodes.literal, nodes.literal_block, nodes.math, nodes.math_block


def _adapt(app: Sphinx, name: str, source: list[str]) -> None:
    source[0] = re.sub(r"^```(\w+) (\S+)$", r"```{code-block} \1\n:caption: \2\n", source[0], flags=re.MULTILINE)
    # The long runs that tests leave out are commands like any other.
    source[0] = re.sub(r"^```console$", "```sh", source[0], flags=re.MULTILINE)
    if name == "index":
        source[0] += _contents(source[0])


def _contents(index: str) -> str:
    """Each list of pages on the first page, under its heading."""
    trees = []
    for part in index.split("\n## ")[1:]:
        if pages := re.findall(r"^- \[(.+?)\]\((\S+)\.md\)", part, re.MULTILINE):
            entries = "\n".join(f"{title} <{page}>" for title, page in pages)
            trees.append(f"\n```{{toctree}}\n:hidden:\n:caption: {part.splitlines()[0]}\n\n{entries}\n```\n")
    return "".join(trees)


def _link_terms(app: Sphinx, page: nodes.document, name: str) -> None:
    """At their first use in each section."""
    address = app.builder.get_relative_uri(name, "glossary")
    for section in page.findall(nodes.section) if name != "glossary" else ():
        own = [part for part in section.children if not isinstance(part, nodes.section)]
        for term in glossary():
            texts = (text for part in own for text in part.findall(nodes.Text))
            if text := next((text for text in texts if term.find(text) and _is_prose(text)), None):
                _link(text, term, address)


def _is_prose(node: nodes.Node) -> bool:
    return not isinstance(node, (*_NOT_PROSE, nodes.comment, nodes.raw)) and (not node.parent or _is_prose(node.parent))


def _link(text: nodes.Text, term: Term, address: str) -> None:
    found = term.find(text)
    assert found
    link = nodes.reference(
        "", found[0], refuri=f"{address}#term-{term.anchor}", reftitle=term.meaning, classes=["term"]
    )
    text.parent.replace(text, [nodes.Text(text[: found.start()]), link, nodes.Text(text[found.end() :])])


def _mark_terms(app: Sphinx, page: nodes.document, name: str) -> None:
    """Sphinx's own anchor of a heading drops any digit that it starts with."""
    anchors = {term.name: term.anchor for term in glossary()} if name == "glossary" else {}
    for section in page.findall(nodes.section):
        if anchor := anchors.get(section[0].astext()):
            section["ids"].append(f"term-{anchor}")


def setup(app: Sphinx) -> None:
    app.add_lexer("csv", TextLexer)
    app.connect("source-read", _adapt)
    app.connect("doctree-resolved", _link_terms)
    app.connect("doctree-resolved", _mark_terms)
