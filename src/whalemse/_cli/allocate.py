"""`whalemse allocate`."""

from pathlib import Path
from typing import Annotated

from typer import Option

import whalemse
from whalemse._cli import common


def allocate(
    species: Annotated[
        Path, Option(metavar="FILE", help="species,max_catch,weight[,replacement_yield], in order of rank.")
    ],
    need: Annotated[float, Option(metavar="KG", help="In the unit of the weights.")],
    rule: Annotated[
        str, Option("--rule", metavar="RULE", help="ranking, even-catch, even-exploitation or even-recovery.")
    ],
    whole: Annotated[bool, Option("--whole", help="Give whole whales.")] = False,
    output: common.FormatOption = common.Format.text,
    decimal: common.Decimal = None,
    encoding: common.Encoding = None,
    sheets: common.Sheets = None,
    columns: common.Columns = None,
) -> None:
    """Split one need by weight among species."""
    found = whalemse.allocate(
        species, need=need, rule=rule, whole=whole, tables=common.table_options(decimal, encoding, sheets, columns)
    )
    if output is common.Format.json:
        common.print_json({"rule": rule, **vars(found)})
        return
    common.print_table(
        [("species", "whales"), *((name, f"{catch:.{0 if whole else 4}f}") for name, catch in found.catches.items())]
    )
    shortfall = f" The shortfall is {found.shortfall:,.10g}." if found.shortfall else ""
    print(f"They weigh {found.weight:,.10g}, and meet {found.need_met:.1%} of the need of {need:,.10g}.{shortfall}")
