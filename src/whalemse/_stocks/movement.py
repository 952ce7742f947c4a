"""Whales that leave one stock for another for good."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, Self

import numpy as np
from pydantic import model_validator

from whalemse._errors import require
from whalemse._observations import Floats
from whalemse._settings import Name, Section, setting
from whalemse._stocks.population import Population
from whalemse._unknowns import ShareOrUnknown, Values, value_of

_HIGHEST_RATE = 0.99  # of a mean rate's two ways, as in the IWC's program


class Flow(NamedTuple):
    """The yearly shares of two stocks that go to the other."""

    source: str
    target: str
    out: Any
    back: Any


class Movement(Section):
    source: Name = setting(..., "The name of the stock that the whales leave")
    target: Name = setting(..., "The name of the stock that the whales join")
    rate: ShareOrUnknown | None = setting(
        None, "The share of the source stock that leaves at the end of each year, from 0 to 1"
    )
    balanced: bool = setting(
        False, "Whether other whales go the opposite way, so that the two flows cancel when both stocks are at K"
    )
    mean_rate: ShareOrUnknown | None = setting(
        None,
        "The yearly flow each way, as a share from 0 to 1 of the mean size of the two stocks when both are at K, in "
        "place of rate. The two flows then cancel",
    )

    @model_validator(mode="after")
    def _one_rate(self) -> Self:
        require({"give either rate or mean_rate": (self.rate is None) != (self.mean_rate is None)})
        return self

    def flow(self, capacities: Mapping[str, Floats], values: Values) -> Flow:
        here, there = capacities[self.source], capacities[self.target]
        if self.mean_rate is not None:
            out = np.minimum(value_of(self.mean_rate, values) * (here + there) / (2 * here), _HIGHEST_RATE)
            return Flow(self.source, self.target, out, np.minimum(out * here / there, _HIGHEST_RATE))
        out = value_of(self.rate or 0.0, values)
        return Flow(self.source, self.target, out, out * here / there if self.balanced else 0.0)


def move(flows: Iterable[Flow], populations: Mapping[str, Population]) -> None:
    """All flows are worked out from the stocks as they were before any."""
    after: dict[str, Floats] = {}
    for flow in flows:
        source, target = populations[flow.source].numbers, populations[flow.target].numbers
        net = (flow.out * source.T - flow.back * target.T).T
        after[flow.source] = after.get(flow.source, source) - net
        after[flow.target] = after.get(flow.target, target) + net
    for name, numbers in after.items():
        populations[name].restock(numbers)


def leaving(flows: Iterable[Flow]) -> dict[str, Any]:
    """The share that leaves each stock in a year, of those that take part."""
    shares: dict[str, Any] = {}
    for flow in flows:
        shares[flow.source] = shares.get(flow.source, 0.0) + flow.out
        shares[flow.target] = shares.get(flow.target, 0.0) + flow.back
    return shares
