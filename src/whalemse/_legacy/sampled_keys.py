"""The settings of a sampled stock. Each number can be an unknown, which several stocks may share."""

from typing import Annotated

from whalemse._settings import Section, Year, setting
from whalemse._stocks.lagged import YearlyWhales
from whalemse._unknowns import Limits, Number, PositiveOrUnknown

_Share = Annotated[Number, Limits(gt=0, le=1)]


class DieOff(Section):
    years: list[Year] = setting(..., "The past calendar years at whose start a die-off struck", min_length=1)
    survival: _Share = setting(..., "The share of the stock that survives each die-off, from 0 to 1")


class Sampled(Section):
    oldest_age: int = setting(
        ..., "The age of the plus group, in years: the last age class, which holds all older whales too", ge=3, le=200
    )
    capacity: PositiveOrUnknown = setting(..., "K, the carrying capacity, in whales aged 1 or more")
    initial: PositiveOrUnknown = setting(
        ..., "The number of whales aged 1 or more in fit.start_year, when the stock has a stable age structure"
    )
    adult_survival: Annotated[Number, Limits(ge=0.5, le=0.9999)] = setting(
        ...,
        "The share of the whales aged 1 or more that survives a year. The survival of calves follows from the birth "
        "rate and msyr",
    )
    maturity_age: Annotated[Number, Limits(ge=1, le=200, in_steps=True)] = setting(
        ..., "The age at first calving, in years, rounded down"
    )
    max_birth_rate: _Share = setting(
        ..., "The birth rate of a very small stock, in calves a year for each mature female"
    )
    incidental: YearlyWhales | None = setting(
        None, "Past deaths that no table of catches has, in whales a year. Years between its rows lie on straight lines"
    )
    die_off: DieOff | None = setting(None, "Past years in which a share of the stock died at once")
