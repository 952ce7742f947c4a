"""What the settings of all parts of a trial share."""

from itertools import pairwise
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator
from pydantic.fields import FieldInfo

from whalemse import _bounds
from whalemse._errors import require

_FROM_YEAR_0 = {"from_year_0": True}


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False, defer_build=True)


def setting(default: Any, description: str, **limits: Any) -> Any:
    """A field. `...` makes it required, and `whalemse show` prints the description beside it."""
    return Field(default, description=description, **limits)


def year_setting(default: Any, description: str, **limits: Any) -> Any:
    """A field of years that count from year 0. The user is warned of a calendar year in it."""
    return setting(default, description, json_schema_extra=_FROM_YEAR_0, **limits)


def counts_from_year_0(field: FieldInfo) -> bool:
    return field.json_schema_extra == _FROM_YEAR_0


def section(kind: type[Section], description: str = "") -> Any:
    return Field(default_factory=kind, description=description)


def _rising(pair: list[float]) -> list[float]:
    require({"the lower end must come first": pair[0] <= pair[1]})
    return pair


def _whole(shares: dict[str, float]) -> dict[str, float]:
    total = sum(shares.values())
    require({f"the shares must sum to 1, not {total:g}": abs(total - 1) <= 1e-6})
    return shares


Name = Annotated[str, Field(min_length=1, max_length=100)]
Year = Annotated[int, Field(ge=-9999, le=9999)]
Whales = Annotated[float, Field(ge=0, lt=1e12)]
Positive = Annotated[float, Field(gt=0, lt=1e12)]
RANGE = Field(min_length=2, max_length=2), AfterValidator(_rising)
Abundances = Annotated[list[Positive], *RANGE]
Rates = Annotated[list[Annotated[float, Field(ge=-0.2, le=0.2)]], *RANGE]
Shares = Annotated[dict[Name, Annotated[float, Field(ge=0, le=1)]], AfterValidator(_whole)]


class Series(Section):
    """Columns of equal length. In a file, `file = "name.csv"` can stand for them."""

    year: list[Year] = setting(
        ...,
        "The calendar year of each row, from the earliest to the latest",
        min_length=1,
        max_length=_bounds.HISTORY_YEARS,
    )

    @model_validator(mode="after")
    def _same_length(self) -> Self:
        lengths = {len(column) for _, column in self if isinstance(column, list)}
        require({"its columns must be equally long": len(lengths) == 1})
        require({"its years must be in order": all(a <= b for a, b in pairwise(self.year))})
        return self
