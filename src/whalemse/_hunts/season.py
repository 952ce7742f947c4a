"""A season of single strikes, which ends at the first limit that it reaches."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import count
from typing import Any, NamedTuple, Self

import numpy as np
from pydantic import model_validator

from whalemse import _bounds
from whalemse._errors import InputError, require
from whalemse._observations import Floats
from whalemse._procedures.protocol import SeasonLimits
from whalemse._settings import Name, Section, setting
from whalemse._streams import Streams

_DIGITS = 2.0 ** np.array([[0], [17], [34]])


class Season(Section):
    struck_and_lost: float = setting(
        0.0, "The chance that a struck whale is lost, from 0 to 1. A lost whale dies all the same", ge=0, le=1
    )
    max_strikes: int | None = setting(
        None, "The most whales that may be struck in a year, even if the procedure's limit is higher", ge=0
    )
    max_landed: int | None = setting(None, "The most whales that may be landed in a year", ge=0)
    max_lost: int | None = setting(
        None, "The most whales that may be struck and lost in a year. The season ends when so many are", ge=0
    )
    block_years: int = setting(
        5,
        "The length of the blocks for max_strikes_in_block and max_landed_in_block, in years. The first starts in "
        "year 0",
        ge=1,
    )
    max_strikes_in_block: int | None = setting(
        None, "The most whales that may be struck in a block of block_years", ge=0
    )
    max_landed_in_block: int | None = setting(
        None, "The most whales that may be landed in a block of block_years", ge=0
    )
    protected: Name | None = setting(
        None,
        "The name of a protected stock. Each landed whale is compared with a catalogue of that stock's known whales",
    )
    max_protected: int | None = setting(
        None,
        "The most landed whales in a year that may be matched to the protected stock. The season ends when so many are",
        ge=0,
    )
    false_negative: float = setting(
        0.0,
        "The chance that a landed whale of the protected stock is not matched to its catalogue, from 0 to 1",
        ge=0,
        le=1,
    )
    catalogued_from_age: int = setting(
        1,
        "The youngest age in the protected stock's catalogue, in years. Younger whales of that stock are never matched",
        ge=1,
    )
    false_positive: float = setting(
        0.0,
        "The chance that a landed whale of another stock is wrongly matched to the protected stock, from 0 to 1",
        ge=0,
        le=1,
    )
    final_false_positive: float | None = setting(
        None,
        "The chance, from 0 to 1, that false_positive moves to in a straight line from year 0 to year 99",
        ge=0,
        le=1,
    )
    summer_area: Name | None = setting(
        None, "The area in which the hunt takes whales if its procedure opens a summer season"
    )

    @model_validator(mode="after")
    def _only_what_applies(self) -> Self:
        for key in ("max_protected", "false_negative", "catalogued_from_age", "false_positive", "final_false_positive"):
            usual = getattr(self, key) == Season.model_fields[key].default
            require({f"{key} needs a protected stock": usual or bool(self.protected)})
        return self

    @property
    def has_block_limits(self) -> bool:
        return self.max_strikes_in_block is not None or self.max_landed_in_block is not None

    def false_positive_in(self, year: int) -> float:
        final = self.false_positive if self.final_false_positive is None else self.final_false_positive
        return self.false_positive + (final - self.false_positive) * min(year / 99, 1.0)


class Played(NamedTuple):
    area: str
    struck: dict[str, Floats]  # by stock
    landed: dict[str, Floats]


@dataclass
class Seasons:
    """One hunt's, in a batch of replicates. A strike's luck depends on its year and its number alone."""

    season: Season
    area: str
    streams: Streams
    whales_in: Callable[[str, int], Mapping[str, Floats]]  # that could be struck in an area and a year, by stock
    share_younger: Callable[[str, int], Floats]  # of a stock's 1+ whales, than an age
    _in_block: Any = 0.0  # strikes and landings

    def play(self, year: int, strikes: Floats, rule: SeasonLimits | None) -> Played:
        """Of a limit that is not whole, the fraction goes unused."""
        season, summer, size = self.season, bool(rule and rule.summer), len(strikes)
        if year % season.block_years == 0:
            self._in_block = np.zeros((2, size))
        most_strikes = _least(strikes + 1e-9, season.max_strikes, _left(season.max_strikes_in_block, self._in_block[0]))
        most_landed = _least(
            season.max_landed, rule and rule.landed, _left(season.max_landed_in_block, self._in_block[1])
        )
        most_lost, most_counted = _least(season.max_lost), _least(season.max_protected, rule and rule.protected)
        area = season.summer_area or self.area if summer else self.area
        whales = self.whales_in(area, year)
        ends = np.cumsum(list(whales.values()), axis=0)
        matching = self._chances_of_a_match(year, list(whales), size) if not summer else np.ones(ends.shape)

        (struck, landed), counted, rows = np.zeros((2, *ends.shape)), np.zeros(size), np.arange(size)
        for number in count(1):
            home = landed.sum(axis=0)
            going = (number <= most_strikes) & (home < most_landed) & (struck.sum(axis=0) - home < most_lost)
            if not (going := going & (counted + 1 <= most_counted) & (ends[-1] > 0)).any():
                break
            if number > _bounds.STRIKES_IN_SEASON:
                raise InputError(
                    f"A season has more than {_bounds.STRIKES_IN_SEASON:,} strikes. Set season.max_strikes."
                )
            # One random number has the digits for all three.
            which, whether_lost, whether_matched = self.streams.uniform(f"strike {number}", year) * _DIGITS % 1
            stock, lost = (which * ends[-1] >= ends[:-1]).sum(axis=0), whether_lost < season.struck_and_lost
            matched = whether_matched < matching[stock, rows]
            counted += going * np.where(
                lost, rule.lost_count * (number > rule.lost_count_after) if rule else 0.0, matched
            )
            struck[stock, rows] += going
            landed[stock, rows] += going & ~lost
        self._in_block += [struck.sum(axis=0), landed.sum(axis=0)]
        return Played(area, dict(zip(whales, struck, strict=True)), dict(zip(whales, landed, strict=True)))

    def _chances_of_a_match(self, year: int, stocks: list[str], size: int) -> Floats:
        """By stock and replicate."""
        season, chances = self.season, np.full((len(stocks), size), self.season.false_positive_in(year))
        if season.protected and season.protected in stocks:
            young = (
                self.share_younger(season.protected, season.catalogued_from_age)
                if season.catalogued_from_age > 1
                else 0.0
            )
            chances[stocks.index(season.protected)] = (1 - season.false_negative) * (1 - young)
        return chances


def _left(limit: int | None, used: Floats) -> Floats | None:
    return None if limit is None else limit - used


def _least(*limits: Any) -> Any:
    found = np.inf
    for limit in (limit for limit in limits if limit is not None):
        found = np.minimum(found, limit)
    return found
