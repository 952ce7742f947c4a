"""The input files of the IWC's Fortran programs, which have one value to a line."""

import re
from collections import deque
from collections.abc import Collection
from itertools import takewhile
from pathlib import Path

from whalemse._errors import InputError

_NUMBER = re.compile(r"(?<!\S)[+-]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][+-]?\d+)?(?!\S)")
_VERSIONS = "whalemse reads the files of MANTST 12 and 14."


def number(text: str) -> float | None:
    return float(text.lower().replace("d", "e")) if _NUMBER.fullmatch(text) else None


class Values:
    """A file's values, taken in the Fortran's order. The code on a line, if any, must agree."""

    def __init__(self, path: Path, lines: list[tuple[int, str]], column: int, codes: Collection[str]) -> None:
        self.path, self._column, self._codes = path, column, set(codes)
        self._lines = deque((number, line.expandtabs()) for number, line in lines if line.strip())
        self.lines: dict[str, int] = {}  # of the codes that have been taken
        self._texts: dict[str, str] = {}

    def take(self, code: str, *, after_heading: bool = False) -> float:
        if after_heading and self._lines and code not in self._lines[0][1] and not self._value_in(self._lines[0][1]):
            self._lines.popleft()
        self._texts[code] = self._value_in(self.line(code))
        if (value := number(self._texts[code])) is None:
            raise InputError(f"{self.place(code)}: there is no number for {code}.")
        return value

    def line(self, code: str) -> str:
        """The next one, whole."""
        if not self._lines:
            raise InputError(f"{self.path}: it ends before {code}. {_VERSIONS}")
        self.lines[code], line = self._lines.popleft()
        named = [word for word in re.findall(r"\w+", line) if word in self._codes]
        if named and code in self._codes and code not in named:
            raise InputError(f"{self.place(code)}: {code} should come here, not {named[-1]}. {_VERSIONS}")
        return line

    def split_first(self, code: str, column: int) -> None:
        """Make two lines of the next one, which may have a second value that starts at or after a column."""
        if self._lines:
            place, line = self._lines.popleft()
            if re.fullmatch(r" \d{5}", line[column - 2 : column + 4]):  # The two touch.
                line = f"{line[:column]} {line[column:]}"
            start = line.index(code) + len(code) if code in line else self._column
            found = re.match(r"\s*(\d+)\s+(\d+)(?!\S)", line[start:])
            first, second = (f"{line[:start]:{self._column}} {found[1]}", found[2]) if found else (line, "0")
            self._lines.extendleft([(place, second), (place, first)])

    def ahead(self) -> list[float]:
        """The values from here on, up to the first line that has none."""
        texts = takewhile(bool, (self._value_in(line) for _, line in self._lines))
        return [number(text) or 0.0 for text in texts]

    def names(self, code: str) -> bool:
        return any(re.search(rf"\b{code}\b", line) for _, line in self._lines)

    def whole(self, code: str, *, after_heading: bool = False) -> int:
        value = self.take(code, after_heading=after_heading)
        self.check(code, value.is_integer(), "a whole number")
        return int(value)

    def with_point(self, code: str) -> float:
        """For a field of the format F8.2, where the Fortran reads 100 as 1.00."""
        value = self.take(code)
        if value and "." not in (text := self._texts[code]):
            raise InputError(
                f"{self.place(code)}: MANTST reads {code} = {text} as {value / 100:g}. Give it a decimal point."
            )
        return value

    def option(self, code: str, highest: int, *, after_heading: bool = False) -> int:
        value = self.whole(code, after_heading=after_heading)
        self.check(code, 0 <= value <= highest, f"{', '.join(map(str, range(highest)))} or {highest}")
        return value

    def check(self, code: str, sound: bool, allowed: str) -> None:
        if not sound:
            raise InputError(f"{self.place(code)}: {code} must be {allowed}, not {self._texts[code]}.")

    def place(self, code: str) -> str:
        return f"{self.path}, line {self.lines[code]}"

    def _value_in(self, line: str) -> str:
        """The first number in the Fortran's columns; or, if an editor has closed the gaps, the last word."""
        # A long value can touch its code, as in NTRIAL10000.
        found = _NUMBER.search(re.sub(r"(?<=NTRIAL)(?=\d)", " ", line), self._column)
        last = _NUMBER.fullmatch(line.split()[-1])
        return found[0] if found else last[0] if last else ""
