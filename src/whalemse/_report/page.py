"""One HTML file that works offline, built from sections of text, tables and figures."""

import base64
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from whalemse._files.text import replacing, write_text
from whalemse._report.explorer.packing import Packed
from whalemse._report.glossary import terms_in
from whalemse._version import __version__

if TYPE_CHECKING:  # The terminal prints tables too, and need not wait for Matplotlib.
    from matplotlib.figure import Figure

_SCRIPTS = Path(__file__).parent / "templates" / "explorer"


@dataclass(frozen=True)
class Text:
    text: str
    caution: bool = False
    lead: bool = False  # It is the headline.


@dataclass(frozen=True)
class Marked:
    """A table cell that stands out."""

    text: str
    tone: str = "bad"  # or doubtful, or good


@dataclass(frozen=True)
class Table:
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str | Marked]]
    groups: Sequence[tuple[str, int]] = ()  # titles above the header, and how many columns each spans
    labels: int = 1  # columns of text at the left
    folded: bool = False


@dataclass(frozen=True)
class Listing:
    caption: str
    text: str


@dataclass(frozen=True)
class Chart:
    """It is drawn only if it reaches a page, for that takes most of a report's time."""

    stem: str  # of its file names
    caption: str
    draw: "Callable[[], Figure] | None"  # until it is drawn
    svg: bytes = b""
    pdf: bytes = b""

    def drawn(self) -> "Chart":
        from whalemse._report.drawing import rendered

        return Chart(self.stem, self.caption, None, *rendered(self.draw, "svg", "pdf")) if self.draw else self

    @property
    def size(self) -> tuple[int, ...]:
        """So that the page can keep its place before it is loaded."""
        found = re.search(rb'viewBox="0 0 ([\d.]+) ([\d.]+)"', self.svg)
        return tuple(round(float(own)) for own in found.groups()) if found else (0, 0)


@dataclass(frozen=True)
class View:
    """A part that the page's scripts draw."""

    name: str
    texts: Sequence[str] = ()  # shown until then


Block: TypeAlias = Text | Table | Listing | Chart | View


@dataclass(frozen=True)
class Section:
    title: str
    blocks: list[Block] = field(default_factory=list)
    live: bool = False  # It follows the filters. Such sections lie together.

    def drawn(self) -> "Section":
        return replace(self, blocks=[block.drawn() if isinstance(block, Chart) else block for block in self.blocks])


def write_page(
    path: Path,
    title: str,
    subtitle: str,
    sections: Sequence[Section],
    figures: Path | None = None,
    packed: Packed | None = None,
) -> None:
    from jinja2 import Environment, PackageLoader, StrictUndefined

    sections = [section.drawn() for section in sections]
    environment = Environment(
        loader=PackageLoader("whalemse._report"), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    environment.filters["base64"] = lambda content: base64.b64encode(content).decode()
    environment.filters["kind"] = lambda block: type(block).__name__
    environment.globals["script"] = lambda name: (_SCRIPTS / f"{name}.js").read_text("utf-8")
    terms = terms_in(" ".join([subtitle, *(_prose(block) for section in sections for block in section.blocks)]))
    page = environment.get_template("page.html").render(
        title=title, subtitle=subtitle, sections=sections, packed=packed, terms=terms, version=__version__
    )
    write_text(path, re.sub(r"[\x00-\x08\x0b-\x1f]", "\ufffd", page))
    for block in (block for section in sections for block in section.blocks):
        if figures and isinstance(block, Chart):
            for suffix, content in (("svg", block.svg), ("pdf", block.pdf)):
                with replacing(figures / f"{block.stem}.{suffix}") as partial:
                    partial.write_bytes(content)


def _prose(block: Block) -> str:
    """The words of a block that a reader may need explained."""
    if isinstance(block, Table):
        labels = (cell for row in block.rows for cell in row[: block.labels] if isinstance(cell, str))
        return " ".join([block.caption, *block.header, *(title for title, _ in block.groups), *dict.fromkeys(labels)])
    if isinstance(block, View):
        return " ".join(block.texts)
    return block.text if isinstance(block, Text) else block.caption


def number(value: float, digits: int = 3) -> str:
    return f"{value:,.{digits}f}" if value == value else "–"


def counted(count: float, noun: str) -> str:
    """Such as "1 whale" or "2.5 whales"."""
    return f"{count:{',.0f' if count >= 1e5 else ',.6g'}} {noun}{'' if count == 1 else 's'}"
