"""Labels that fit in a figure, and can still be told apart."""

import re
from collections.abc import Sequence


def short(label: str, length: int = 40) -> str:
    """Its end is kept too, for that is where parameters differ."""
    text = "".join(character if character.isprintable() else " " for character in label)
    return text if len(text) <= length else f"{text[: length // 2 - 1]}…{text[-(length // 2) :]}"


def shortened(labels: Sequence[str], length: int = 40) -> list[str]:
    """A long label keeps the part in which it differs from the most similar one."""
    texts = [_around_difference(label, [other for other in labels if other != label], length) for label in labels]
    return [
        text if texts.count(text) == 1 else f"{short(text, length - 4)} #{number}"
        for number, text in enumerate(texts, 1)
    ]


def _shared_start(one: str, other: str) -> int:
    return next((at for at, (a, b) in enumerate(zip(one, other, strict=False)) if a != b), min(len(one), len(other)))


def _around_difference(label: str, others: list[str], length: int) -> str:
    shared = max((_shared_start(label, other) for other in others), default=0)
    if len(label) <= length or shared < length // 2 - 2:
        return short(label, length)
    start = max((found.end() for found in re.finditer("[,:/]", label[: shared + 1])), default=0)
    start = min(start, len(label) - 1)
    part = label[start:].partition(",")[0] or label[start:]
    rest = "…" * (start + len(part) < len(label))
    if len(part) > length - 2:
        start = max(start, shared - length // 2)
        part, rest = label[start : start + length - 2], "…" * (start + length - 2 < len(label))
    room = length - len(part + rest) - 1
    return short((label[:start] if start <= room else f"{label[:room]}…") + part + rest, length)
