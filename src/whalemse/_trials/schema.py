"""What all kinds of trial share."""

from typing import Any

from pydantic import BaseModel, ConfigDict, Field

from whalemse import _bounds

FORMAT_VERSION = 1


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False, defer_build=True)


def setting(default: Any, description: str, **limits: Any) -> Any:
    """A field. `...` makes it required, and `whalemse show` prints the description beside it."""
    return Field(default, description=description, **limits)


def section(kind: type[Section]) -> Any:
    return Field(default_factory=kind)


def years_setting(default: int) -> Any:
    return setting(default, "Years of management", ge=1, le=_bounds.TRIAL_YEARS)


def replicates_setting(default: int) -> Any:
    return setting(default, "Runs with different random numbers", ge=1, le=_bounds.REPLICATES)


class Trial(Section):
    name: str = setting(..., "The trial's name in results", min_length=1, max_length=200)
    kind: str
    description: str = setting("", "Shown in the report", max_length=2000)
    years: int
    replicates: int
    deterministic: bool = setting(False, "Surveys have no error, and no random event happens")
