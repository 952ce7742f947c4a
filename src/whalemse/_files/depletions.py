"""The file that gives each of MANTST's replicates its depletion."""

import re
from collections.abc import Iterator
from pathlib import Path

from whalemse._errors import InputError, warn
from whalemse._files.fortran import number
from whalemse._files.text import read_text

_LOWEST, _HIGHEST = 1e-3, 0.99999


def read_depletions(path: Path, needed: int, column: int | None) -> list[float]:
    """Version 14 takes every number in turn. Version 12 takes one column, below a header."""
    found, last, text = [], 0, read_text(path)
    if column and (top := re.findall(r"[^\s,;]+", text.lstrip().partition("\n")[0])) and None not in map(number, top):
        warn(f"{path}: its first line holds numbers, and is skipped as a header, as MANTST 12 does. Add a header.")
    for last, word in _words(text, column):
        value = number(word)
        if value is not None and _LOWEST <= value <= _HIGHEST:
            found.append(value)
        elif len(found) >= needed:
            break
        else:
            raise InputError(
                f'{path}, line {last}: a depletion must lie from {_LOWEST} to {_HIGHEST}, not "{word:.40}".'
            )
    if len(found) < needed:
        raise InputError(f"{path}: the depletions end at line {last}, after {len(found):,}, and NTRIAL is {needed:,}.")
    return found


def _words(text: str, column: int | None) -> Iterator[tuple[int, str]]:
    text = text.partition("\x1a")[0].replace('"', "")
    lines = [(place, re.split(r"\s*[,;]\s*|\s+", line.strip())) for place, line in enumerate(text.split("\n"), 1)]
    for place, words in [line for line in lines if any(line[1])][1 if column else 0 :]:
        for word in (words[column - 1 : column] or [""]) if column else filter(None, words):
            repeated = re.fullmatch(r"(\d{1,4})\*(.+)", word)  # Fortran's 3*0.5
            yield from [(place, repeated[2])] * int(repeated[1]) if repeated else [(place, word)]
