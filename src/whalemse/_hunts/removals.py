"""Bycatch, ship strikes, and hunts that are not managed here."""

from typing import Any, NamedTuple, Self

from pydantic import model_validator

from whalemse._errors import require
from whalemse._observations import Floats
from whalemse._settings import Section, Whales, Year, setting, year_setting


class Removed(NamedTuple):
    """From an area in a year, by all but the managed hunts."""

    whales: Floats
    other_hunt: float  # of those
    settings: "Removals"

    @property
    def females(self) -> Floats:
        own = self.settings
        return own.female_share * self.whales + (own.other_hunt_female_share - own.female_share) * self.other_hunt


class Removals(Section):
    bycatch: Whales = setting(
        0.0, "A fixed bycatch in the area, in whales a year. All the kinds of removal in this table add up"
    )
    bycatch_rate: float = setting(
        0.0, "A bycatch that follows abundance, as a share a year of the area's whales aged 1 or more", ge=0, le=1
    )
    bycatch_years: list[Year] = setting(
        [],
        "Past calendar years that set a further rate of bycatch: the share of the area's whales aged 1 or more that "
        "was removed in those years dies in each future year",
    )
    incidental: Whales = setting(
        0.0,
        "Incidental deaths in the incidental_years, in whales a year. The same share of the area's whales aged 1 or "
        "more dies in each future year",
    )
    incidental_years: list[Year] = setting(
        [], "The past calendar years whose mean abundance turns `incidental` from whales a year into a share"
    )
    ship_strikes: Whales = setting(0.0, "Deaths from collisions with ships in the area, in whales a year")
    other_hunt: Whales = setting(
        0.0, "The catch in year 0 of a hunt that the trial does not manage, such as Canada's, in whales a year"
    )
    other_hunt_final: Whales | None = setting(
        None,
        "The catch that other_hunt moves to in a straight line by the year `until`, in whales a year; by default it "
        "stays the same",
    )
    until: int = year_setting(
        100, "The year in which the other hunt reaches other_hunt_final, counted from year 0", ge=1
    )
    female_share: float = setting(
        0.5, "The share of females in bycatch, ship strikes and incidental deaths, from 0 to 1", ge=0, le=1
    )
    other_hunt_female_share: float = setting(
        0.5, "The share of females in the catch of other_hunt, from 0 to 1", ge=0, le=1
    )
    reported: bool = setting(True, "Whether procedures see the area's bycatch and other removals among the catches")

    @model_validator(mode="after")
    def _with_their_years(self) -> Self:
        require({"incidental needs incidental_years": bool(self.incidental_years or not self.incidental)})
        return self

    def in_year(self, year: int, past_rate: Any, one_plus: Floats) -> Removed:
        """`past_rate` is that of `bycatch_years` and `incidental_years`."""
        final = self.other_hunt if self.other_hunt_final is None else self.other_hunt_final
        change = (final - self.other_hunt) * min(year / self.until, 1.0)
        fixed = self.bycatch + self.ship_strikes + self.other_hunt + change
        return Removed((past_rate + self.bycatch_rate) * one_plus + fixed, self.other_hunt + change, self)
