"""The settings of a history of even catches, and what each replicate draws for its own."""

from typing import Annotated, Any, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from whalemse import _bounds
from whalemse._errors import require
from whalemse._observations import Floats, Integers
from whalemse._settings import RANGE, Section, setting
from whalemse._streams import Streams

_MOST_YEARS = _bounds.HISTORY_YEARS // 2
Depletion = Annotated[float, Field(ge=1e-3, le=0.99999)]


class Parameters(NamedTuple):
    """By replicate."""

    msyr: Floats | None  # where it is drawn
    depletion: Floats
    catch_years: Integers


class History(Section):
    catch_years: int = setting(30, "The number of years of hunting before management starts", ge=1, le=_MOST_YEARS)
    catch: float = setting(
        1.0,
        "The catch in each year of hunting, in whales a year. K is solved so that this catch gives the stock its "
        "depletion",
        ge=1e-3,
        le=1e6,
    )
    protected_years: int = setting(
        0, "The number of years without a catch between the end of the hunting and year 0", ge=0, le=_MOST_YEARS
    )
    true_catch_factor: float = setting(
        1.0,
        "The true yearly catch, as a multiple of `catch`. K changes so that the number of mature whales in year 0 "
        "stays the same",
        ge=0.01,
        le=100,
    )
    reported_catch_factor: float = setting(
        1.0, "The yearly catch that procedures are told of, as a multiple of `catch`", ge=0, le=100
    )
    msyr_range: Annotated[list[Annotated[float, Field(ge=1e-4, le=0.2)]], *RANGE] | None = setting(
        None,
        "The least and the greatest maximum sustainable yield rate (MSYR), as shares a year. Each replicate draws "
        "its own evenly between them, in place of the stock's msyr",
    )
    depletion_range: Annotated[list[Depletion], *RANGE] | None = setting(
        None,
        "The least and the greatest size of the mature stock in year 0, as shares of K. Each replicate draws its own "
        "evenly between them, in place of the stock's depletion",
    )
    catch_years_range: Annotated[list[Annotated[int, Field(ge=1, le=_MOST_YEARS)]], *RANGE] | None = setting(
        None,
        "The least and the greatest number of years of hunting. Each replicate draws its own evenly between them, in "
        "place of catch_years",
    )
    depletions: list[Depletion] | None = setting(
        None,
        "The size of the mature stock in year 0 for each replicate in turn, as a share of K, in place of the stock's "
        "depletion",
        min_length=1,
        max_length=_bounds.REPLICATES,
    )

    @model_validator(mode="after")
    def _one_of_each(self) -> Self:
        require(
            {
                "give depletion_range or depletions, not both": not (self.depletion_range and self.depletions),
                "give catch_years or catch_years_range, not both": not self.catch_years_range
                or self.catch_years == History.model_fields["catch_years"].default,
            }
        )
        return self

    @property
    def gives_depletion(self) -> bool:
        return bool(self.depletion_range or self.depletions)

    @property
    def varies(self) -> bool:
        return bool(self.gives_depletion or self.msyr_range or self.catch_years_range)

    @property
    def longest(self) -> int:
        return max(self.catch_years_range or [self.catch_years]) + self.protected_years

    def parameters(self, depletion: float | None, streams: Streams) -> Parameters:
        def drawn(purpose: str, low: Any, high: Any) -> Floats:
            return np.asarray(low + (high - low) * streams.uniform(purpose))

        depletions: list[Any] = self.depletion_range or [depletion] * 2
        fewest, most = self.catch_years_range or [self.catch_years] * 2
        return Parameters(
            drawn("msyr", *self.msyr_range) if self.msyr_range else None,
            np.take(self.depletions, streams.replicates, mode="wrap")
            if self.depletions
            else drawn("depletion", *depletions),
            fewest + drawn("catch years", 0, most - fewest + 1).astype(np.int64),
        )
