"""How bycatch and other removals compare with the limit that they come off."""

import math
from collections.abc import Mapping

from whalemse._procedures.cla import CatchLimitAlgorithm
from whalemse._procedures.cla.areas import parts_of
from whalemse._procedures.interim import PotentialBiologicalRemoval
from whalemse._procedures.protocol import Advice, Procedure
from whalemse._report.steps import limit_of_rule


def removals_against_limit(advice: Advice, rule: Procedure, by_area: Mapping[str, float]) -> tuple[str, ...]:
    """A sentence for the whole stock, or one for each Small Area in which others take whales."""
    sentences = []
    for row in advice.details.get("small_areas", ()):
        if removed := removals_in(row["small_area"], by_area):
            what = f"In {row['small_area']}, what others take"
            sentences.append(_sentence(what, removed, "the area's limit on all removals", row["after_sex_ratio"]))
    bycatch, ship_strikes = advice.details.get("bycatch", 0.0), advice.details.get("ship_strikes", 0.0)
    if removed := bycatch + ship_strikes:
        what = "The toll of bycatch and ship strikes" if bycatch else "The toll of ship strikes"
        what = what if ship_strikes else "The bycatch"
        limit = limit_of_rule(advice)
        # A rule that only grants the need has no limit of its own to compare with.
        if advice.need is None or not math.isclose(limit, advice.need + removed):
            sentences.append(_sentence(what, removed, _name_of_limit(rule), limit))
    return tuple(sentences)


def removals_in(areas: str, by_area: Mapping[str, float]) -> float:
    """`areas` is one area, or several joined by +."""
    return sum(by_area.get(area, 0.0) for area in parts_of(areas))


def _name_of_limit(rule: Procedure) -> str:
    if isinstance(rule, PotentialBiologicalRemoval):
        return "PBR, the potential biological removal"
    if isinstance(rule, CatchLimitAlgorithm):
        return "the Catch Limit Algorithm's limit on all removals"
    return "the rule's limit on all removals"


def _sentence(what: str, removed: float, name_of_limit: str, limit: float) -> str:
    subject = f"{what}, {removed:,g} a year,"
    if limit <= 0:
        return f"{subject} exceeds {name_of_limit}, which is 0."
    ending = ", so nothing is left for a hunt" if removed >= limit else ""
    return f"{subject} is {_share(removed / limit)} of {name_of_limit} ({limit:,.2f}){ending}."


def _share(share: float) -> str:
    """Rounding must not make it look like nothing, or like exactly all."""
    if share < 0.005:
        return "less than 1%"
    if round(share, 2) == 1 and share != 1:
        return "just under 100%" if share < 1 else "just over 100%"
    return f"{share:,.0%}"
