"""The words of the field, which reports and the manual explain alike."""

import re
import tomllib
from functools import cache
from pathlib import Path
from typing import NamedTuple


class Term(NamedTuple):
    name: str
    meaning: str
    pattern: str = ""

    @property
    def anchor(self) -> str:
        """As Markdown makes one from a heading."""
        return re.sub(r"[^\w-]", "", self.name.lower().replace(" ", "-"))

    def find(self, text: str) -> re.Match[str] | None:
        return re.search(rf"\b{self.pattern}", text) if self.pattern else None


@cache
def glossary() -> list[Term]:
    entries = tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))
    return [Term(name, **entry) for name, entry in entries.items()]


def terms_in(text: str) -> list[Term]:
    """Those that a text uses, and the everyday words that have a special sense."""
    return [term for term in glossary() if term.find(text) or (not term.pattern and term.name.lower() in text.lower())]
