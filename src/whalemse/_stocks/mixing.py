"""A stock's share in each area, which may rest on unknowns and may move over time."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Self

from pydantic import AfterValidator, model_validator

from whalemse._errors import require
from whalemse._settings import Name, Section, Shares, Year, setting
from whalemse._unknowns import Linear, ShareOrFormula, Values


def _whole_at_any_values(shares: dict[str, float | str]) -> dict[str, float | str]:
    terms, slopes = [Linear.of(share) for share in shares.values()], defaultdict[str | None, float](float)
    for term in terms:
        slopes[term.unknown] += term.slope
    for unknown, slope in slopes.items():
        require({f"the shares must sum to 1 whatever {unknown} is, so its factors must balance": abs(slope) <= 1e-6})
    total = sum(term.constant for term in terms)
    require({f"the shares must sum to 1, not {total:g}": abs(total - 1) <= 1e-6})
    return shares


Mixing = Annotated[dict[Name, ShareOrFormula], AfterValidator(_whole_at_any_values)]


class Shift(Section):
    start: Year = setting(..., "The calendar year in which the stock's shares among areas start to move")
    until: Year = setting(..., "The calendar year in which the stock's shares among areas stop moving")
    areas: Shares = setting(
        ...,
        "The stock's share in each area at the end of the shift, from 0 to 1. The shares move there in a straight line",
    )
    _first_year: int = 0

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        require({"until must come after start": self.until > self.start})
        return self

    def count_from(self, first_year: int) -> None:
        """Its trial says which year is year 0."""
        self._first_year = first_year

    def progress(self, year: float) -> float:
        return min(max((self._first_year + year - self.start) / (self.until - self.start), 0.0), 1.0)


def shares_in(year: float, first: Mapping[str, float | str], shifts: Sequence[Shift], values: Values) -> dict[str, Any]:
    """In each area that the stock is ever in. They are rescaled, so that rounding in a file loses no whales."""
    areas = sorted({area for layout in (first, *(shift.areas for shift in shifts)) for area in layout if layout[area]})
    terms = [Linear.of(first.get(area, 0.0)) for area in areas]
    shares = [term.at(values) for term in terms]
    for shift in shifts:
        progress = shift.progress(year)
        shares = [own + (shift.areas.get(area, 0.0) - own) * progress for area, own in zip(areas, shares, strict=True)]
    total = sum(shares) if any(term.unknown for term in terms) else math.fsum(shares)
    return {area: share / total for area, share in zip(areas, shares, strict=True)}
