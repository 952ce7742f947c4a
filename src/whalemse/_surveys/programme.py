"""The surveys of one area or stock in a batch of replicates, and the ways in which they are timed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from whalemse._observations import Flags, Floats, Integers
from whalemse._streams import Streams
from whalemse._surveys.errors import SurveyMethod
from whalemse._surveys.survey import Survey


@dataclass(frozen=True, kw_only=True)
class Design:
    """Years count from the first managed one."""

    survey: Survey
    method: SurveyMethod
    exact: SurveyMethod  # the same without error
    with_cv: Callable[..., SurveyMethod]  # the same for a real survey, from the CV that it reported
    streams: Streams
    abundance: Callable[[int], Floats]  # that it can see, in the year that the stocks have come to
    earlier: Callable[[int], Floats]  # the same in a year before 0
    schedule: Sequence[int]
    years: int
    past: Sequence[tuple[int, Any, Any]]  # each earlier survey's year, estimate and CV
    blocks: Sequence[int] | None  # of real surveys, in their own calendar


class Programme:
    """Its arrays are indexed by survey, then by replicate. An estimate is NaN where a replicate had no survey."""

    def __init__(self, design: Design) -> None:
        self.design, self.blocks = design, design.blocks
        room = len(design.past) + (design.years if design.survey.strategic else len(design.schedule))
        self._made, self._years = 0, np.zeros(room, dtype=np.int64)
        self._estimates, self._cvs = np.empty((2, room, len(design.streams.replicates)))
        for survey in design.past:
            self._note(*survey)

    def known_in(self, year: int) -> tuple[Integers, Floats, Floats]:
        """Like `so_far`. A rule may keep what it saw, and ask again in a later year."""
        made = np.searchsorted(self._years[: self._made], max(year - self.design.survey.delay, -1), side="right")
        return self._years[:made], self._estimates[:made].T, self._cvs[:made].T

    def so_far(self) -> tuple[Integers, Floats, Floats]:
        """The years, and the estimates and CVs by replicate and survey."""
        return self._years[: self._made], self._estimates[: self._made].T, self._cvs[: self._made].T

    def carry_out(self, year: int) -> None:
        """Survey the replicates that are due."""
        if year in self.design.schedule:
            self._note(year, *self._drawn(year))

    def _drawn(self, year: int) -> tuple[Floats, Floats]:
        return self.design.method(self.design.abundance(year), self.design.streams, year)

    def _note(self, year: int, estimates: Floats | float, cvs: Floats | float) -> None:
        self._years[self._made], self._estimates[self._made], self._cvs[self._made] = year, estimates, cvs
        self._made += 1

    def _note_some(self, made: Flags, year: int, estimates: Floats, cvs: Floats) -> None:
        self._note(year, np.where(made, estimates, np.nan), np.where(made, cvs, np.nan))


class Strategic(Programme):
    def __init__(self, design: Design) -> None:
        super().__init__(design)
        count = len(design.streams.replicates)
        self._latest = self._estimates[self._made - 1].copy() if design.past else np.zeros(count)
        self._alarmed = np.zeros(count, dtype=bool)

    def carry_out(self, year: int) -> None:
        if not (made := self._alarmed | (year in self.design.schedule)).any():
            self._note(year, np.nan, np.nan)  # Or what a batched rule sees would depend on the batch.
        else:
            estimates, cvs = self._drawn(year)
            self._alarmed = made & (estimates <= self._latest / 2) & (self._latest > 0)
            self._latest = np.where(made, estimates, self._latest)
            self._note_some(made, year, estimates, cvs)


class AtRandom(Programme):
    def __init__(self, design: Design) -> None:
        super().__init__(design)
        first = design.schedule[0] if design.schedule else 0
        follows_the_past = design.past and design.survey.next_year is None
        self._due = np.maximum(self._after(design.past[-1][0]), 0) if follows_the_past else np.array(first)

    def carry_out(self, year: int) -> None:
        if year in self.design.schedule:  # Even if none is due, so that what rules see does not depend on the batch.
            made = self._due == year
            self._note_some(made, year, *self._drawn(year))
            self._due = np.where(made, self._after(year), self._due)

    def _after(self, year: int) -> Integers:
        longest = 2 * self.design.survey.interval - 1
        return year + 1 + (longest * self.design.streams.uniform("survey interval", year)).astype(np.int64)


class Optional(Programme):
    """Those who pay for a survey know what it should find, and skip it if that would lower their limit."""

    _pending: tuple[int, tuple[Floats, Floats], tuple[Floats, Floats]] | None = None

    def carry_out(self, year: int) -> None:
        if year in (design := self.design).schedule:
            self._pending = year, design.exact(design.abundance(year), design.streams, year), self._drawn(year)

    def settle(self, limit: Callable[[], Floats]) -> None:
        """Keep last year's survey or not. `limit` gives the one that would follow from the surveys on record."""
        if self._pending:
            (year, exact, drawn), self._pending = self._pending, None
            without = limit()
            self._note(year, *exact)
            worthwhile = limit() >= without
            self._made -= 1
            self._note_some(worthwhile, year, *drawn)


def known_together(
    programmes: Sequence[Programme], year: int, replicates: int, first_year: int
) -> tuple[Integers, Floats, Floats, Integers | None]:
    """What `known_in` gives of all the surveys of one place, in order; and the blocks of the past ones, if any has."""
    if not programmes:
        return np.zeros(0, dtype=np.int64), np.zeros((replicates, 0)), np.zeros((replicates, 0)), None
    known, blocks = [one.known_in(year) for one in programmes], None
    if any(one.blocks for one in programmes):
        past = [one.blocks or [first_year + survey[0] for survey in one.design.past] for one in programmes]
        blocks = np.minimum(np.concatenate(past), first_year - 1).astype(np.int64)
    if len(known) == 1:
        return *known[0], blocks
    years, estimates, cvs = (np.concatenate(parts, axis=-1) for parts in zip(*known, strict=True))
    order = np.argsort(years, kind="stable")
    if blocks is not None:
        blocks = blocks[np.argsort(years[years < 0], kind="stable")]
    return years[order], estimates[:, order], cvs[:, order], blocks


def programme(design: Design) -> Programme:
    survey = design.survey
    kinds = {Strategic: survey.strategic, AtRandom: survey.random_intervals, Optional: survey.optional}
    return next((kind for kind, chosen in kinds.items() if chosen), Programme)(design)
