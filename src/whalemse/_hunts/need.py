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
    blocks: list[Whales] = setting(
        [],
        "The yearly need in each of the first blocks of the hunt's cycle, in whales a year, or in weight a year for "
        "a shared need",
    )
    annual: list[Whales] = setting(
        [],
        "The need in each year from year 0, in whales, or in weight for a shared need, in place of blocks. The last "
        "value holds for all later years",
        max_length=_MOST_YEARS,
    )
    final: Whales | None = setting(
        None,
        "The need that is reached in final_year, on a straight line from the last of the blocks, in whales a year, "
        "or in weight a year for a shared need",
    )
    final_year: int = year_setting(100, "The year in which the need reaches `final`, counted from year 0", ge=1)
    from_year: int | None = year_setting(
        None,
        "The year in which the need starts to move from that of the last block to `final`, counted from year 0; by "
        "default the year after the blocks",
        ge=0,
        le=_bounds.TRIAL_YEARS,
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

    hunts: list[Name] = setting(
        ..., "The names of the hunts that share the need, in order of rank", min_length=1, max_length=_bounds.HUNTS
    )
    rule: Literal["ranking", "even-catch", "even-exploitation", "even-recovery"] = setting(
        "even-exploitation",
        "The rule that splits the need among the hunts, when -p names one procedure for them all and no such rule: "
        "by rank, or with equal catches, shares of their limits, or shares of their yields",
    )
