"""Bycatch, ship strikes, and hunts that are not managed here. They are half female."""

from typing import Any, Self

from pydantic import model_validator

from whalemse._errors import require
from whalemse._settings import Section, Whales, Year, setting, year_setting


class Removals(Section):
    bycatch: Whales = setting(0.0, "Whales a year")
    bycatch_rate: float = setting(0.0, "And this share of the area's 1+ whales", ge=0, le=1)
    bycatch_years: list[Year] = setting([], "And the share that was removed in these past years")
    incidental: Whales = setting(0.0, "And the share that so many whales a year were of the area's 1+ whales")
    incidental_years: list[Year] = setting([], "In these past years, on average")
    ship_strikes: Whales = setting(0.0, "Whales a year")
    other_hunt: Whales = setting(0.0, "Whales a year that another hunt takes, such as Canada's, in year 0")
    other_hunt_final: Whales | None = setting(None, "It moves in a straight line to this")
    until: int = year_setting(100, "The year in which it gets there", ge=1)
    reported: bool = setting(True, "Procedures see these removals among the catches")

    @model_validator(mode="after")
    def _with_their_years(self) -> Self:
        require({"incidental needs incidental_years": bool(self.incidental_years or not self.incidental)})
        return self

    def in_year(self, year: int, past_rate: Any, one_plus: Any) -> Any:
        """`past_rate` is that of `bycatch_years` and `incidental_years`."""
        final = self.other_hunt if self.other_hunt_final is None else self.other_hunt_final
        fixed = (
            self.bycatch + self.ship_strikes + self.other_hunt + (final - self.other_hunt) * min(year / self.until, 1.0)
        )
        return (past_rate + self.bycatch_rate) * one_plus + fixed
