"""RANDOM.NUM: five seeds on a line, for each of MANTST's replicates."""

import re
from pathlib import Path

from whalemse._errors import InputError
from whalemse._files.text import read_text

# Seeds of seven digits touch each other. Whatever follows the fifth is a remark.
_ROW = re.compile(r"[\s,;]*(-0*[1-9]\d{0,6})(?![\d.])" * 5)


def read_seeds(path: Path, needed: int) -> list[list[int]]:
    """Every row up to the first line that is none."""
    rows, last = [], 0
    for number, line in enumerate(read_text(path).partition("\x1a")[0].split("\n"), 1):
        if row := _ROW.match(line):
            rows.append([int(seed) for seed in row.groups()])
            last = number
        elif line.strip() and len(rows) >= needed:
            break
        elif line.strip():
            raise InputError(
                f"{path}, line {number}: it should start with five whole numbers below 0, and is {line.strip()[:60]!r}."
            )
    if len(rows) < needed:
        raise InputError(
            f"{path}: the seeds end at line {last}, after {len(rows):,} rows, and the trial needs {needed:,}. "
            "Give a longer file, or fewer replicates."
        )
    return rows
