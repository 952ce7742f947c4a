"""Numbers as people write them: decimal commas, thousands separators and percentages."""

import re
import unicodedata
from collections.abc import Iterable

from whalemse._files.cells import Cell

_SPACED_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}([ '’_]\d{3})+([.,]\d*)?")
_FORMS = {
    mark: re.compile(rf"[+-]?(([1-9]\d{{0,2}}(\{other}\d{{3}})+|\d+)(\{mark}\d*)?|\{mark}\d+)([eE][+-]?\d+)?")
    for mark, other in (".,", ",.")
}


def meanings(cell: Cell) -> dict[str, float]:
    """The cell's value under each decimal mark that can read it."""
    if isinstance(cell, float):
        return {".": cell, ",": cell}
    # NFKC would turn a footnote's ¹ into a digit.
    text = "".join(c if unicodedata.category(c) == "No" else unicodedata.normalize("NFKC", c) for c in cell)
    text = text.replace("−", "-").removeprefix("'")
    scale = 100 if text.endswith("%") else 1
    text = text.removesuffix("%").rstrip()
    if _SPACED_THOUSANDS.fullmatch(text):
        text = re.sub("[ '’_]", "", text)
    values = {}
    for mark, other in (".,", ",."):
        if _FORMS[mark].fullmatch(text):
            plain = text.replace(other, "").replace(mark, ".")
            # Shifting the exponent gives the very float that the fraction, written out, would give.
            values[mark] = float(f"{plain}e-2") if scale > 1 and "e" not in plain.lower() else float(plain) / scale
    return values


def decimal_mark(cells: Iterable[Cell], separator: str | None) -> str | None:
    """The mark that the cells prove, if they prove one."""
    texts = [cell for cell in cells if isinstance(cell, str)]
    proven = {next(iter(values)) for values in map(meanings, texts) if len(values) == 1}
    if not proven and separator == "," and not any("," in text for text in texts):
        return "."
    return proven.pop() if len(proven) == 1 else None
