"""Numbers as people write them: decimal commas, thousands separators and percentages."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

import numpy as np

from whalemse._files.cells import Cell
from whalemse._observations import Floats

_LONGEST = 400  # characters
_SPACED_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}([ '’_]\d{3})+([.,]\d*)?")
_FORMS = {
    mark: re.compile(rf"[+-]?(([1-9]\d{{0,2}}(\{other}\d{{3}})+|\d+)(\{mark}\d*)?|\{mark}\d+)([eE][+-]?\d+)?")
    for mark, other in (".,", ",.")
}


def meanings(cell: Cell) -> dict[str, float]:
    """The cell's value under each decimal mark that can read it."""
    if isinstance(cell, float):
        return {".": cell, ",": cell}
    text = cell
    if len(text) > _LONGEST or text[:1].isalpha():
        return {}
    if not text.isascii():  # NFKC would turn a footnote's ¹ into a digit.
        text = "".join(c if unicodedata.category(c) == "No" else unicodedata.normalize("NFKC", c) for c in text)
    elif text.isdecimal():
        return dict.fromkeys(".,", float(text))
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


def rough_values(cells: Sequence[Cell]) -> Floats:
    """Good enough to tell columns apart by: NaN for what is not a number, and the larger of two meanings."""
    return np.array([max(meanings(cell).values(), default=np.nan) for cell in cells], dtype=float)


def decimal_mark(cells: Iterable[Cell], separator: str | None) -> str | None:
    """The mark that the cells prove, if they prove one."""
    texts = [cell for cell in cells if isinstance(cell, str)]
    proven = {next(iter(values)) for values in map(meanings, texts) if len(values) == 1}
    if not proven and separator == "," and not any("," in text for text in texts):
        return "."
    return proven.pop() if len(proven) == 1 else None
