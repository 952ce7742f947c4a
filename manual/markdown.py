"""Pieces of the generated pages."""

import re
from collections.abc import Iterable, Sequence


def page(title: str, parts: Iterable[str]) -> str:
    return "\n\n".join([f"# {title}", "<!-- make docs writes this page from the source. Edit that. -->", *parts]) + "\n"


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *([cell.replace("|", r"\|") for cell in row] for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def sentence(text: str) -> str:
    """A description that was written for a terminal, with a full stop, and with nothing that Markdown acts on."""
    pieces = re.split(r"(`[^`]*`)", " ".join(text.split()))
    pieces[::2] = (re.sub(r"([*<$\[]|(?<!\w)_)", r"\\\1", piece) for piece in pieces[::2])
    return "".join(pieces).removesuffix(".") + "."
