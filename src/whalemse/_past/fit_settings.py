"""The settings of a fit of several stocks together, and the data that only a fit uses."""

from collections import Counter
from collections.abc import Iterable
from typing import Annotated, Self

from pydantic import Field, model_validator

from whalemse import _bounds
from whalemse._errors import InputError, require
from whalemse._past.data import CatchSeries, PastSurveys
from whalemse._settings import Name, Section, Series, Whales, Year, setting
from whalemse._unknowns import POSITIVE_SHARE, Domain, ShareOrUnknown, UnknownName, named

Count = Annotated[int, Field(ge=0, le=1_000_000)]
Weight = Annotated[float, Field(ge=0, le=1e6)]


class Unknown(Section):
    low: float = setting(..., "Above 0, the search is on a log scale", ge=0)
    high: float = setting(..., "The same as low fixes it", lt=1e12)
    start: float | None = setting(None, "Of the search; by default midway")

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        start = self.low if self.start is None else self.start
        require({"low must be at most high, and start must lie between them": self.low <= start <= self.high})
        return self


class Rows(Series):
    """A series with several rows to a year."""

    year: list[Year] = setting(..., "", min_length=1, max_length=_bounds.ROWS)
    area: list[Name]


class Releases(Rows):
    released: list[Count]
    recovered_same_season: list[Count]


class Recoveries(Rows):
    release_year: list[Year]
    release_area: list[Name]
    recovered: list[Count]


class Tags(Section):
    weight: Weight = setting(1.0, "Of their part in the objective")
    overdispersion: float = setting(2.0, "λ: the variance of recoveries is 1 + 1/λ times their mean", gt=0, le=1e6)
    reporting: dict[Name, ShareOrUnknown] = setting({}, "By area, the share of recovered tags that is reported; else 1")
    releases: Releases = setting(..., "A row for each year and area")
    recoveries: Recoveries | None = setting(None, "In the catch of later years")

    @model_validator(mode="after")
    def _recovered_from_the_releases(self) -> Self:
        require({"a reporting rate must be above 0": 0 not in self.reporting.values()})
        own, later = self.releases, self.recoveries
        _once("releases", list(zip(own.year, own.area, strict=True)))
        left = {
            row[:2]: row[2] - row[3]
            for row in zip(own.year, own.area, own.released, own.recovered_same_season, strict=True)
        }
        if later:
            rows = list(zip(later.release_year, later.release_area, later.year, later.area, strict=True))
            _once("recoveries", rows)
            for (released, area, year, _), count in zip(rows, later.recovered, strict=True):
                require(
                    {
                        f"tags from {area} in {released} are recovered, and releases has none": (released, area)
                        in left,
                        f"tags from {area} in {released} are recovered in {year}, which is no later. Those of the "
                        "same year go in recovered_same_season": year > released,
                    }
                )
                left[released, area] -= count
        for (year, area), count in left.items():
            require({f"more tags from {area} in {year} are recovered than were released": count >= 0})
        return self

    def unknowns(self) -> list[tuple[str, Domain]]:
        return named(POSITIVE_SHARE, *self.reporting.values())


class AgeSamples(Rows):
    age: list[Annotated[int, Field(ge=0, le=1000)]]
    male: list[Whales]
    female: list[Whales]


class CatchAtAge(Section):
    weight: Weight = setting(1.0, "Of their part in the objective")
    samples: AgeSamples = setting(..., "Whales of each age among those that were caught and aged")

    @model_validator(mode="after")
    def _usable(self) -> Self:
        own = self.samples
        _once("samples", list(zip(own.year, own.area, own.age, strict=True)))
        aged = zip(own.age, own.male, own.female, strict=True)
        require({"samples has no whale aged 1 or more": any(age and males + females for age, males, females in aged)})
        return self


def _once(table: str, rows: Iterable[tuple[int | str, ...]]) -> None:
    for row, count in Counter(rows).most_common(1):
        if count > 1:
            raise InputError(f"{table} has more than one row for {', '.join(map(str, row))}.")


class Fit(Section):
    start_year: Year = setting(..., "The fitted stocks were at K in this year")
    additional_cv: float = setting(0.0, "Error that the past surveys' CVs leave out", ge=0, le=5)
    sets: int = setting(
        1000, "From the posterior, or from a bootstrap; replicates take them in turn", ge=1, le=_bounds.PARAMETER_SETS
    )
    seed: int = setting(1, "Of the fit. The seed of a run does not change it", ge=0)
    min_depletion: float = setting(0.0, "With unknowns: no stock's mature females are below this in year 0", ge=0, lt=1)
    min_estimate: Whales = setting(0.0, "With unknowns: a resampled estimate below this is drawn again")
    starts: int = setting(4, "With unknowns: the best fit is searched for from this many points", ge=1, le=1000)
    unknowns: dict[UnknownName, Unknown] = setting(
        {}, "Other keys name it. It gets a best fit and a bootstrap", max_length=_bounds.UNKNOWNS
    )
    catches: dict[Name, CatchSeries] = setting({}, "All the true ones, if they are not past.catches")
    surveys: dict[Name, PastSurveys] = setting({}, "All those to fit, if they are not past.surveys")
    tags: Tags | None = setting(None, "With unknowns: tags to fit")
    ages: CatchAtAge | None = setting(None, "With unknowns: catches at age to fit")

    @model_validator(mode="after")
    def _only_what_applies(self) -> Self:
        for key in ("min_depletion", "min_estimate", "starts", "tags", "ages"):
            usual = getattr(self, key) == Fit.model_fields[key].default
            require({f"{key} is for a fit that has unknowns": bool(self.unknowns) or usual})
        return self
