"""The surveys of one area or stock in a batch of replicates."""

from collections.abc import Callable, Sequence

import numpy as np

from whalemse._observations import Floats, Integers
from whalemse._streams import Streams
from whalemse._surveys.errors import SurveyMethod


class Programme:
    """Its arrays are indexed by survey, then by replicate. An estimate is NaN where a replicate had no survey."""

    def __init__(
        self,
        method: SurveyMethod,
        streams: Streams,
        abundance: Callable[[int], Floats],
        schedule: Sequence[int],
        years: int,
        *,
        strategic: bool,
        delay: int,
        past: Sequence[tuple[int, Floats | float, Floats | float]],
        blocks: Sequence[int] | None,
    ) -> None:
        """`past` has each earlier survey's year, estimate and CV. Years count from the first managed one.

        `blocks` are those of real surveys, in their own calendar.
        """
        self.blocks, self._delay = blocks, delay
        self.method, self.streams = method, streams
        self._abundance, self._schedule, self._strategic = abundance, schedule, strategic
        room, count = len(past) + (years if strategic else len(schedule)), len(streams.replicates)
        self._made, self._years = 0, np.zeros(room, dtype=np.int64)
        self._estimates, self._cvs = np.empty((2, room, count))
        for survey in past:
            self._note(*survey)
        self._latest = self._estimates[self._made - 1].copy() if past else np.zeros(count)
        self._alarmed = np.zeros(count, dtype=bool)

    def known_in(self, year: int) -> tuple[Integers, Floats, Floats]:
        """Like `so_far`. A rule may keep what it saw, and ask again in a later year."""
        made = np.searchsorted(self._years[: self._made], max(year - self._delay, -1), side="right")
        return self._years[:made], self._estimates[:made].T, self._cvs[:made].T

    def so_far(self) -> tuple[Integers, Floats, Floats]:
        """The years, and the estimates and CVs by replicate and survey."""
        return self._years[: self._made], self._estimates[: self._made].T, self._cvs[: self._made].T

    def carry_out(self, year: int) -> None:
        """Survey the replicates that are due."""
        scheduled = year in self._schedule
        if not scheduled and not (self._strategic and self._alarmed.any()):
            return
        estimates, cvs = self.method(self._abundance(year), self.streams, year)
        if self._strategic:
            made = self._alarmed | scheduled
            self._alarmed = made & (estimates <= self._latest / 2) & (self._latest > 0)
            self._latest = np.where(made, estimates, self._latest)
            estimates, cvs = np.where(made, estimates, np.nan), np.where(made, cvs, np.nan)
        self._note(year, estimates, cvs)

    def _note(self, year: int, estimates: Floats | float, cvs: Floats | float) -> None:
        self._years[self._made], self._estimates[self._made], self._cvs[self._made] = year, estimates, cvs
        self._made += 1
