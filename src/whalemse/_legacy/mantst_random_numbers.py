"""The random numbers of the IWC's program MANTST, which come from five seeds for each replicate."""

from functools import cache
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from whalemse import _bounds
from whalemse._compiled import inlined, kernel
from whalemse._errors import require
from whalemse._observations import Floats, Integers
from whalemse._settings import Section, setting
from whalemse._streams import Streams

_SURVEYS, _EVENTS, _CVS, _PARAMETERS, _INTERVALS = range(5)  # the columns of the seeds
_PARAMETER_ORDER = ("msyr", "depletion", "catch years")
_TURN = 6.238319  # MANTST's slip for 2π
_MODULUS, _LENGTH, _LAG = 4_000_000, 55, 31  # of Knuth's subtractive generator
_CARRY_ON = -1  # in place of a seed

Seeds = Annotated[list[Annotated[int, Field(ge=-9_999_999, le=-1)]], Field(min_length=5, max_length=5)]


class RandomNumbers(Section):
    seeds: list[Seeds] | None = setting(
        None,
        "The rows of five seeds in MANTST's file RANDOM.NUM, or the path of that file. With them, the run also "
        "copies the quirks of MANTST's calculations",
        max_length=_bounds.REPLICATES,
    )
    one_row: int | None = setting(
        None,
        "The number of one row of seeds, counted from 1, whose random numbers serve all the replicates in turn",
        ge=1,
    )
    reseeded: bool = setting(
        False, "Whether, with one_row, each replicate's surveys take their seeds from those of the replicate before"
    )

    @model_validator(mode="after")
    def _possible(self) -> Self:
        require({"reseeded needs one_row": bool(self.one_row) or not self.reseeded})
        return self

    def rows_needed(self, replicates: int) -> int:
        return self.one_row or replicates

    def starts(self, stream: int, replicates: range) -> Integers:
        """Each replicate's seed, up to the last of these. It begins earlier if they follow on from others."""
        rows = self.seeds or []
        if not self.one_row:
            return -np.array([row[stream] for row in rows[replicates.start : replicates.stop]], dtype=np.int64)
        seeds = np.full(replicates.stop, _CARRY_ON, dtype=np.int64)
        seeds[0] = -rows[self.one_row - 1][stream]
        if self.reseeded and stream in (_SURVEYS, _CVS):
            _chain(seeds, _table())
            return seeds[replicates.start :]
        return seeds


class MantstStreams(Streams):
    """What MANTST has no draw for comes from whalemse's own streams."""

    def __init__(self, own: tuple[int, str, range], numbers: RandomNumbers, years: int, survey_interval: int) -> None:
        super().__init__(*own)
        # Surveys draw in each year from −1, whether one is made or not.
        counts = 3 * (years + 1), years, years + 1, len(_PARAMETER_ORDER), years + 1
        longest = 2 * survey_interval - 1

        @cache
        def draws(stream: int) -> Floats:
            seeds = numbers.starts(stream, self.replicates)
            return _uniforms(seeds, own[2], counts[stream], stream == _SURVEYS, longest * (stream == _INTERVALS))

        self._draws, self._years = draws, range(-1, years)

    def uniform(self, purpose: str, year: int = 0) -> Floats:
        if purpose in _PARAMETER_ORDER:
            return self._draws(_PARAMETERS)[:, _PARAMETER_ORDER.index(purpose)].copy()
        if purpose == "event":  # A draw that equals the chance brings one too.
            return np.asarray(np.nextafter(self._draws(_EVENTS)[:, year - 1], -1))
        if purpose == "sightings" and year in self._years:
            return self._draws(_SURVEYS)[:, 3 * (year + 1) + 2].copy()
        if purpose == "survey interval" and year in self._years:
            return self._draws(_INTERVALS)[:, year + 1].copy()
        return super().uniform(purpose, year)

    def normal(self, purpose: str, year: int = 0) -> Floats:
        if purpose != "survey error" or year not in self._years:
            return super().normal(purpose, year)
        angle, radius = self._draws(_SURVEYS)[:, 3 * (year + 1) : 3 * (year + 1) + 2].T.copy()
        return np.asarray(np.sin(_TURN * angle) * np.sqrt(-2 * np.log(radius)))

    def reduced_chi_square(self, freedom: int, purpose: str, year: int = 0) -> Floats:
        if year not in self._years:
            return super().reduced_chi_square(freedom, purpose, year)
        seeds = (self._draws(_CVS)[:, year + 1] * 100_000).astype(np.int64)
        terms = _uniforms(seeds, self.replicates, freedom // 2 + 1, False, 0)
        logs = np.log(np.where(terms > 0, terms, 1e-5))
        logs[:, -1] *= freedom / 2 % 1
        return np.asarray(-2 * logs.sum(axis=1) / freedom)


def _table() -> Integers:
    """A generator's state: its numbers, and then its place among them."""
    return np.zeros(_LENGTH + 1, dtype=np.int64)


def _uniforms(seeds: Integers, replicates: range, count: int, with_radii: bool, longest: int) -> Floats:
    """By replicate. With radii, the second of each three is above 0. With `longest`, each draw is also a step."""
    found = np.zeros((len(replicates), count))
    _fill(seeds, with_radii, longest, _table(), found)
    return found


@kernel
def _fill(seeds: Integers, with_radii: bool, longest: int, table: Integers, found: Floats) -> None:
    earlier = len(seeds) - len(found)
    for replicate in range(len(seeds)):
        if seeds[replicate] != _CARRY_ON:
            _start(table, seeds[replicate])
        row, place = found[max(replicate - earlier, 0)], 0
        while place < len(row):
            row[place] = _next(table)
            if row[place] > 0 or not (with_radii and place % 3 == 1):
                place += 1 + int(longest * row[place])


@kernel
def _chain(seeds: Integers, table: Integers) -> None:
    for replicate in range(1, len(seeds)):
        _start(table, seeds[replicate - 1])
        seeds[replicate] = int(_next(table) * 1e6)


@inlined
def _start(table: Integers, seed: int) -> None:
    before, latest = (1_618_033 - seed) % _MODULUS, 1
    table[_LENGTH - 1], table[_LENGTH] = before, 0
    for step in range(1, _LENGTH):
        table[21 * step % _LENGTH - 1] = latest
        before, latest = latest, (before - latest) % _MODULUS
    for _ in range(4 * _LENGTH):
        _next(table)


@inlined
def _next(table: Integers) -> float:
    place = table[_LENGTH]
    table[place] = (table[place] - table[(place + _LAG) % _LENGTH]) % _MODULUS
    table[_LENGTH] = (place + 1) % _LENGTH
    return float(table[place] * (1 / _MODULUS))
