"""Results as CSV files that are safe to open in a spreadsheet."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from whalemse._files.text import replacing, spreadsheet_safe

_REPLICATES_AT_A_TIME = 500


def write_csv(path: Path, parts: Iterable[pd.DataFrame]) -> None:
    with replacing(path) as partial, partial.open("w", encoding="utf-8", newline="") as file:
        for number, part in enumerate(parts):
            texts = [str(name) for name in part if pd.api.types.is_string_dtype(part[name].dtype)]
            safe = part.assign(**{name: _without_formulas(part[name]) for name in texts})
            safe.rename(columns=spreadsheet_safe).to_csv(file, header=number == 0, index=False, lineterminator="\n")


def _without_formulas(column: "pd.Series[Any]") -> "pd.Series[Any]":
    """The values of a factor can be numbers and words together."""
    texts = (cell for cell in column.unique() if isinstance(cell, str))
    changed = {text: safe for text in texts if (safe := spreadsheet_safe(text)) != text}
    return column.replace(changed) if changed else column


def trajectory_rows(trajectories: xr.Dataset, with_stock: bool) -> Iterator[pd.DataFrame]:
    """A row for each procedure, replicate and year, a part at a time."""
    columns = ["trial", "procedure", "replicate", "year", "mature", "one_plus", "catch"]
    values = trajectories[columns[-3:]]
    for procedure in range(values.sizes["procedure"]):
        for start in range(0, values.sizes["replicate"], _REPLICATES_AT_A_TIME):
            part = values.isel(procedure=[procedure], replicate=slice(start, start + _REPLICATES_AT_A_TIME))
            rows = part.to_dataframe(values["catch"].dims).reset_index().assign(trial=trajectories.attrs["trial"])
            yield rows.reindex(columns=columns + ["stock"] * with_stock, fill_value="")
