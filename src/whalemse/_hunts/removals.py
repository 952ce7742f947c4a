"""Bycatch, ship strikes, and hunts that are not managed here. They are half female."""

from typing import Any

from whalemse._settings import Section, Whales, Year, setting


class Removals(Section):
    bycatch: Whales = setting(0.0, "Whales a year")
    bycatch_rate: float = setting(0.0, "And this share of the area's 1+ whales", ge=0, le=1)
    bycatch_years: list[Year] = setting([], "And the share that was removed in these past years")
    ship_strikes: Whales = setting(0.0, "Whales a year")
    other_hunt: Whales = setting(0.0, "Whales a year that another hunt takes, such as Canada's, in year 0")
    other_hunt_final: Whales | None = setting(None, "It moves in a straight line to this")
    until: int = setting(100, "The year in which it gets there", ge=1)

    def in_year(self, year: int, past_rate: Any, one_plus: Any) -> Any:
        """`past_rate` is that of `bycatch_years`."""
        final = self.other_hunt if self.other_hunt_final is None else self.other_hunt_final
        fixed = (
            self.bycatch + self.ship_strikes + self.other_hunt + (final - self.other_hunt) * min(year / self.until, 1.0)
        )
        return (past_rate + self.bycatch_rate) * one_plus + fixed
