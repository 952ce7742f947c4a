"""Trial files for a user's own stock."""

import tempfile
from os import PathLike
from pathlib import Path

import numpy as np

from whalemse._errors import InputError, require, warn
from whalemse._files.account import check_heeded, ranges
from whalemse._files.catches import read_catches
from whalemse._files.cells import Source
from whalemse._files.options import TableOptions
from whalemse._files.surveys import read_surveys
from whalemse._files.text import user_path, write_text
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
    progress: bool = False,
) -> list[Path]:
    """Write a commented trial of a stock, some alternatives, and clean copies of its tables into a new folder.

    `need` is whales per year. `year` is the first managed one, by default the year after the last data. Returns the
    trial files; `run` takes them, or the folder. `progress` prints how each table was read.
    """
    target, options = user_path(folder), tables or TableOptions()
    check_empty(target)
    estimates = read_surveys(surveys, options, near=year)
    removals = read_catches(catches, options, near=int(estimates.years[-1]))
    if estimates.years[-1] < 1000 <= removals.years[-1]:
        read_surveys(surveys, options, near=int(removals.years[-1]))
    accounts = [removals.account, *estimates.accounts]
    check_heeded(options, accounts)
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
        warn(f"{removals.name}: years missing from the catches count as zero: {ranges(missing)}.")
    for file, text in files.items():
        write_text(target / file, text)
    if progress:
        print(*accounts, sep="\n")
    return [target / file for file in files if file.endswith(".toml")]
