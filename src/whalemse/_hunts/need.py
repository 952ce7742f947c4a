"""The need of a subsistence hunt, and one that several hunts share."""

from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from whalemse import _bounds
from whalemse._errors import require
from whalemse._observations import Floats
from whalemse._settings import Name, Section, Whales, setting, year_setting

_MOST_YEARS = 2 * _bounds.TRIAL_YEARS


class Need(Section):
    blocks: list[Whales] = setting([], "The need for a year, in each of the first cycles")
    annual: list[Whales] = setting(
        [], "In place of blocks: the need in each year from year 0. The last one goes on", max_length=_MOST_YEARS
    )
    final: Whales | None = setting(None, "After them, need moves in a straight line to this")
    final_year: int = year_setting(100, "The year in which it gets there", ge=1)
    from_year: int | None = year_setting(
        None, "Or the line starts in this year, from the last block's need", ge=0, le=_bounds.TRIAL_YEARS
    )

    @model_validator(mode="after")
    def _given(self) -> Self:
        require({"give the need as blocks, such as [10, 15], or as annual": bool(self.blocks or self.annual)})
        return self

    def fits(self, cycle: int) -> bool:
        return bool(self.annual) or self.final is None or self.final_year > self._stated(cycle)

    def by_year(self, cycle: int, years: int) -> Floats:
        """Each block's mean annual need. A block that the envelope's end cuts short is averaged up to there."""
        if self.annual:
            # It ends with the list or with the trial, so that the whole need does not depend on the cycle.
            annual = np.take(self.annual, range(max(years, len(self.annual))), mode="clip")
            return np.repeat([annual[start : start + cycle].mean() for start in range(0, years, cycle)], cycle)[:years]
        stated, last, end = self._stated(cycle), self.blocks[-1], self.final_year
        line = [stated, max(end, stated + 1)], [last, last if self.final is None else self.final]
        annual = np.interp(np.arange(years + stated + cycle), *line)
        annual[:stated] = np.repeat(self.blocks, cycle).take(range(stated), mode="clip")
        starts = range(0, years, cycle)
        means = [annual[start : end if start < end < start + cycle else start + cycle].mean() for start in starts]
        return np.repeat(means, cycle)[:years]

    def _stated(self, cycle: int) -> int:
        return len(self.blocks) * cycle if self.from_year is None else self.from_year


def years_of_change(need: Floats | None) -> set[int]:
    """Those whose need is not that of the year before."""
    if need is None:
        return set()
    return set((1 + np.flatnonzero(~np.isclose(need[1:], need[:-1], rtol=1e-12, atol=0))).tolist())


class SharedNeed(Need):
    """In the unit of the hunts' weights."""

    hunts: list[Name] = setting(..., "In order of rank", min_length=1, max_length=_bounds.HUNTS)
    rule: Literal["ranking", "even-catch", "even-exploitation", "even-recovery"] = setting(
        "even-exploitation", "How it is shared when -p names a procedure for all these hunts, and not a rule"
    )
