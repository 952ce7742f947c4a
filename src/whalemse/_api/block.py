"""The advice for a whole block of a real hunt: each year's limit, the next survey, and the unused strikes."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from whalemse._errors import InputError, require, warn
from whalemse._files.earlier_limits import EarlierLimits
from whalemse._files.settings import validated
from whalemse._hunts.carryover import Carryover, UnusedStrikes
from whalemse._hunts.overdue import Overdue
from whalemse._procedures.cla import CatchLimitAlgorithm
from whalemse._procedures.cla.areas import SeveralAreas
from whalemse._procedures.protocol import Procedure

_LONGEST_BLOCK = 100
_ROUNDING = 1e-6  # whales
_NO_CARRYOVER = Carryover(blocks=0, most=0.0)


def checked_carryover(
    rule: Procedure, block: int | None, carryover: Mapping[str, Any] | None, *, has_earlier: bool
) -> Carryover | None:
    """Refuses settings of a block that do not go together."""
    if block is not None:
        cycle = 1 if rule.needs_season else rule.required_cycle()
        whole = isinstance(block, int | np.integer) and 1 <= block <= _LONGEST_BLOCK
        require({f"A block is a whole number of years from 1 to {_LONGEST_BLOCK}, not {block!r}": whole})
        require({f"This procedure sets limits for a block of {cycle}, not of {block} years": cycle in (None, block)})
    if carryover is None:
        return None
    require(
        {
            "Carryover goes by blocks. Give --block": block is not None,
            "Carryover needs the earlier limits and strikes. Give --earlier": has_earlier,
            "Carryover pairs blocks and most with numbers": isinstance(carryover, Mapping),
        }
    )
    settings = {
        key: int(value) if key == "blocks" and value in range(101) else value for key, value in carryover.items()
    }
    return validated(Carryover, settings, "--carryover")


def unused_strikes(earlier: EarlierLimits, carryover: Carryover | None, year: int, block: int) -> UnusedStrikes:
    """At the start of the new block. Refuses strikes that the limits did not allow."""
    unused = UnusedStrikes(carryover or _NO_CARRYOVER, 1)
    starts = (year - earlier.years) % block == 0 if earlier.starts_block is None else earlier.starts_block
    if carryover and earlier.starts_block is None and not starts[0]:
        warn(
            f"{earlier.table.name}: the earlier blocks are taken to have {block} years and to end in {year - 1}, so "
            f"the table starts within one. If they were others, name each year's in a column block."
        )
    for index, (limit, struck) in enumerate(zip(earlier.limits, earlier.strikes, strict=True)):
        unused.start_block(starts[index : index + 1])
        if struck > (most := float(unused.most_with(limit)[0])) + _ROUNDING:
            allowed = f"its limit of {limit:g} and {most - limit:g} that could be carried over"
            advice = "If it used strikes from before the table, start the table earlier. If not, check --carryover."
            if not carryover:
                allowed, advice = f"its limit of {limit:g}", "If strikes were carried over, give --carryover."
            raise earlier.error(
                index, f"{struck:g} strikes in {earlier.years[index]} are more than {allowed}. {advice}"
            )
        unused.close_year(limit, struck)
    unused.start_block(np.array([True]))
    return unused


def survey_due(rule: Procedure, latest: int) -> int:
    """The last year before the IWC's rule for overdue surveys, or the CLA's phase-out, cuts the hunt back."""
    algorithm = rule.algorithm if isinstance(rule, SeveralAreas) else rule
    if isinstance(algorithm, CatchLimitAlgorithm) and algorithm.phase_out_rate:
        return latest + math.floor(min(algorithm.phase_out_after, Overdue().after))
    return latest + Overdue().after


def block_advice(
    year: int, limits: Sequence[float], by_area: Sequence[Mapping[str, float]], unused: UnusedStrikes | None
) -> dict[str, Any]:
    """`limits` and `by_area` are by year."""
    years: list[dict[str, Any]] = [
        {"year": year + step, "limit": limit, **({"limits": in_areas} if in_areas else {})}
        for step, (limit, in_areas) in enumerate(zip(limits, by_area, strict=True))
    ]
    found: dict[str, Any] = {"block_limit": math.fsum(limits), "block_years": years}
    if unused is None:
        return found
    if len(by_area[0]) > 1:
        raise InputError("Strikes are carried over within an area, and these limits are for several. Ask for each.")
    balance = float(unused.balance[0])
    for row in years:
        row["most"] = float(unused.most_with(row["limit"])[0])
    block_most = float(unused.most_with(found["block_limit"])[0])
    unused.start_block(np.array([True]))
    return found | {"balance": balance, "lapsing": balance - float(unused.balance[0]), "block_most": block_most}
