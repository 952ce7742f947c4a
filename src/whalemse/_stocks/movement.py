"""Whales that leave one stock for another for good."""

from collections.abc import Iterable, Mapping

from whalemse._observations import Floats
from whalemse._settings import Name, Section, setting
from whalemse._stocks.population import Population


class Movement(Section):
    source: Name = setting(..., "The stock that they leave")
    target: Name = setting(..., "The stock that they join")
    rate: float = setting(..., "The share of the source that leaves at the end of each year", ge=0, le=1)
    balanced: bool = setting(False, "Others go the opposite way, so that the flows cancel when both stocks are at K")


def move(
    movements: Iterable[Movement], populations: Mapping[str, Population], capacities: Mapping[str, Floats]
) -> None:
    """All flows are worked out from the stocks as they were before any."""
    after: dict[str, Floats] = {}
    for movement in movements:
        source, target = populations[movement.source].numbers, populations[movement.target].numbers
        flow = movement.rate * source
        if movement.balanced:
            back = movement.rate * capacities[movement.source] / capacities[movement.target]
            flow = flow - (back * target.T).T
        after[movement.source] = after.get(movement.source, source) - flow
        after[movement.target] = after.get(movement.target, target) + flow
    for name, numbers in after.items():
        populations[name].restock(numbers)


def leaving(movements: Iterable[Movement], capacities: Mapping[str, Floats]) -> dict[str, Floats | float]:
    """The share of each stock that leaves it in a year."""
    shares: dict[str, Floats | float] = dict.fromkeys(capacities, 0.0)
    for movement in movements:
        shares[movement.source] += movement.rate
        if movement.balanced:
            shares[movement.target] += movement.rate * capacities[movement.source] / capacities[movement.target]
    return shares
