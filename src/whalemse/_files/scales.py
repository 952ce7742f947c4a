"""Titles which say that a column holds logs, thousands or other values that are not plain."""

import re

from whalemse._errors import InputError
from whalemse._files.table import Table

_OTHER_SCALE = re.compile(
    r"""(?ix) (?<![a-z]) (log|ln|log10|squared|accumulated|to\ date) (?![a-z])
    | (?<![a-z]) (thous|thousands?|tusen|tusind|hundreds|millions?) (?![a-z])
    | (?<![12])000 | 1,?000 | [x×]\s*10 | 10(\^|\*\*|[²³⁴⁶]|0s) | \b1e\+?\d | cv² | \d\ ?[x×]?\ ?s\.?[ed]\b
    | (?<=[(\[])(k|t|mt|bwu|bbl)(?=[)\]])"""
)


def check_plain_values(table: Table, column: str) -> None:
    if column in table.named or table.layout.columns[column].text:
        return
    if scale := _OTHER_SCALE.search(table.title(column)):
        advice = ", or give --column log_se=NAME for natural logs" * (column == "se")
        raise InputError(
            f'{table.place}, column {table.title(column)}: "{scale[0]}" says that these are not plain values. '
            f"Convert them and take that out of the header{advice}."
        )
