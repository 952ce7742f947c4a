"""Trial files for a user's own stock."""

import tempfile
from os import PathLike
from pathlib import Path

import numpy as np

from whalemse._errors import InputError, require, warn
from whalemse._files.cells import Source, TableOptions
from whalemse._files.stock_data import read_catches, read_surveys, year_ranges
from whalemse._files.text import write_text
from whalemse._results.folder import check_empty
from whalemse._trials.loading import load_trials
from whalemse._trials.starter import starter_files


def new_stock(
    folder: str | PathLike[str],
    *,
    catches: Source,
    surveys: Source,
    need: float | None = None,
    year: int | None = None,
    tables: TableOptions | None = None,
) -> list[Path]:
    """Write a commented trial of a stock, some alternatives, and clean copies of its tables into a new folder.

    `need` is whales per year. `year` is the first managed one, by default the year after the last data. Returns the
    trial files; `run` takes them, or the folder.
    """
    target, options = Path(folder), tables or TableOptions()
    check_empty(target)
    removals, estimates = read_catches(catches, options), read_surveys(surveys, options)
    last = int(max(removals.years[-1], estimates.years[-1]))
    year = last + 1 if year is None else year
    require(
        {
            f"The first managed year must come after the last data, of {last}": year > last,
            f"The need must be a number of whales above 0, not {need}": need is None or 0 < need < 1e9,
        }
    )
    name = " ".join(target.resolve().name.split())[:100] or "stock"
    files = starter_files(name, removals, estimates, year, need)
    with tempfile.TemporaryDirectory() as scratch:  # so that data which no trial can hold leave nothing behind
        for file, text in files.items():
            write_text(Path(scratch, file), text)
        try:
            load_trials(scratch)
        except InputError as error:
            raise InputError(f"These data make no trial: {str(error).replace(scratch, str(target))}") from None
    if len(missing := np.setdiff1d(np.arange(removals.years[0], year), removals.years)):
        warn(f"{removals.name}: years missing from the catches count as zero: {year_ranges(missing)}.")
    for file, text in files.items():
        write_text(target / file, text)
    return [target / file for file in files if file.endswith(".toml")]
