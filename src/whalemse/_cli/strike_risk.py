"""`whalemse strike-risk`."""

from dataclasses import asdict
from typing import Annotated, TypeAlias

from typer import Option

import whalemse
from whalemse._cli import common

Pair: TypeAlias = tuple[float, float] | None


def strike_risk(
    strikes: Annotated[int, Option(metavar="N", help="In the season or the block.")],
    migrant_share: Annotated[
        Pair, Option(metavar="A B", help="Of the whales there, that is no local group's: a beta.  [default: 84 36]")
    ] = None,
    visiting_share: Annotated[
        Pair, Option(metavar="LOW HIGH", help="Of the rare stock, that comes: a range.  [default: 0.15 1]")
    ] = None,
    rare_stock: Annotated[
        Pair, Option(metavar="MEAN SD", help="Of the natural log of its size.  [default: 5.043 0.0387]")
    ] = None,
    common_stock: Annotated[Pair, Option(metavar="MEAN SD", help="The same.  [default: 9.856 0.0709]")] = None,
    output: common.FormatOption = common.Format.text,
) -> None:
    """Give the chance of striking a whale of a rare stock; by default a western gray whale, in the Makah hunt."""
    given = {"migrant_share": migrant_share, "visiting_share": visiting_share}
    given |= {"rare_stock": rare_stock, "common_stock": common_stock}
    risk = whalemse.strike_risk(strikes, **{name: pair for name, pair in given.items() if pair})
    if output is common.Format.json:
        common.print_json(asdict(risk))
        return
    rows = {
        "chance in one strike": risk.per_strike,
        "chance of at least one": risk.at_least_one,
        "expected number": risk.expected,
    }
    print(f"Whales of the rare stock, in {strikes:,} strike{'s' * (strikes != 1)}")
    common.print_table(
        [
            ["", "5%", "median", "95%"],
            *([name, *(f"{value:.3g}" for value in own.values())] for name, own in rows.items()),
        ],
        indent="  ",
    )
