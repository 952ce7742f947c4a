"""Typesets equations as MathML, which browsers show without scripts or a network."""

import re

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.util.logging import getLogger
from sphinx.writers.html5 import HTML5Translator

_NUMBER = re.compile(r"\\tag\{(\w+)\}")


def _mathml(latex: str, display: str, node: nodes.Element) -> str:
    mathml = convert(latex, display=display)
    if unknown := re.search(r"\\[A-Za-z]+", mathml):
        getLogger(__name__).warning(f"{unknown[0]} cannot be typeset", location=node)
    return mathml


def _inline(page: HTML5Translator, node: nodes.math) -> None:
    page.body.append(_mathml(node.astext(), "inline", node))
    raise nodes.SkipNode


def _displayed(page: HTML5Translator, node: nodes.math_block) -> None:
    equation, number = _mathml(_NUMBER.sub("", node.astext()), "block", node), _NUMBER.search(node.astext())
    label = f'<a id="equation-{number[1]}" href="#equation-{number[1]}">({number[1]})</a>' if number else ""
    page.body.append(f'<div class="equation"><div>{equation}</div>{label}</div>')
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (_inline, None), (_displayed, None))
