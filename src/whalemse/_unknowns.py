"""Settings that name an unknown in place of a number. A fit, or a table of parameters, gives its values."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, NamedTuple, TypeAlias

import numpy as np
from pydantic import Discriminator, Field, Tag

from whalemse._errors import InputError
from whalemse._observations import Floats

Values: TypeAlias = Mapping[str, Any]  # of the unknowns: one number each, or one for each parameter set

_NAME = r"[A-Za-z_]\w*"
_SHARE = re.compile(rf"(?:(\d*\.?\d+) ?\* ?)?(?:({_NAME})|\(1 ?- ?({_NAME})\))|1 ?- ?({_NAME})", re.ASCII)


class Domain(NamedTuple):
    """The values that make sense for a setting."""

    low: float
    high: float


SHARE, POSITIVE, POSITIVE_SHARE = Domain(0.0, 1.0), Domain(1e-6, 1e12), Domain(1e-6, 1.0)

UnknownName = Annotated[str, Field(pattern=f"^{_NAME}$", max_length=100)]
_BY_TYPE = Discriminator(lambda value: "[unknown]" if isinstance(value, str) else "[number]")
_Named = Annotated[UnknownName, Tag("[unknown]")]
_Share = Annotated[float, Field(ge=0, le=1), Tag("[number]")]
ShareOrUnknown = Annotated[_Share | _Named, _BY_TYPE]
ShareOrFormula = Annotated[_Share | Annotated[str, Tag("[unknown]")], _BY_TYPE]
PositiveOrUnknown = Annotated[Annotated[float, Field(gt=0, lt=1e12), Tag("[number]")] | _Named, _BY_TYPE]


def value_of(setting: float | str, values: Values) -> Any:
    return values[setting] if isinstance(setting, str) else setting


def named(domain: Domain, *settings: float | str | None) -> list[tuple[str, Domain]]:
    """The unknowns among some settings."""
    return [(setting, domain) for setting in settings if isinstance(setting, str)]


def of_replicates(values: Mapping[str, Floats], replicates: range) -> dict[str, Floats]:
    """Replicates take the parameter sets in turn."""
    return {name: own[np.array(replicates) % len(own)] for name, own in values.items()}


class Linear(NamedTuple):
    """A share that is `constant` + `slope` × an unknown."""

    constant: float
    slope: float = 0.0
    unknown: str | None = None

    @classmethod
    def of(cls, share: float | str) -> "Linear":
        if not isinstance(share, str):
            return cls(share)
        if not (found := _SHARE.fullmatch(" ".join(share.split()))):
            raise InputError(
                f'"{share:.40}" is not a share. Write a number, or such as "g", "1 - g" or "0.9 * (1 - g)".'
            )
        factor = float(found[1] or 1)
        return cls(0.0, factor, found[2]) if found[2] else cls(factor, -factor, found[3] or found[4])

    def at(self, values: Values) -> Any:
        return self.constant if self.unknown is None else self.constant + self.slope * values[self.unknown]
