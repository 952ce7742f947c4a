"""Tables that a trial names by file. They are read into the trial, so that it stands alone from then on."""

import warnings
from collections.abc import Callable
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

from whalemse._errors import InputError, warn
from whalemse._files.account import Account, check_heeded
from whalemse._files.catches import read_catches
from whalemse._files.options import TableOptions, as_keys
from whalemse._files.surveys import read_counts, read_surveys
from whalemse._files.text import user_path

Columns: TypeAlias = tuple[dict[str, Any], Account]


def _catches(path: Path, options: TableOptions) -> Columns:
    catches = read_catches(path, options)
    return {"year": catches.years, "male": catches.males, "female": catches.females}, catches.account


def _surveys(path: Path, options: TableOptions, *, relative: bool = False) -> Columns:
    surveys = read_surveys(path, options, relative=relative)
    return {"year": surveys.years, "estimate": surveys.estimates, "cv": surveys.cvs}, surveys.accounts[0]


def _counts(path: Path, options: TableOptions) -> Columns:
    years, efforts, counts, account = read_counts(path, options)
    return {"year": years, "effort": efforts, "count": counts}, account


_READERS: dict[str, Callable[[Path, TableOptions], Columns]] = {
    "catches": _catches,
    "surveys": _surveys,
    "indices": partial(_surveys, relative=True),
    "counts": _counts,
}


def with_tables_read(content: dict[str, Any], folder: Path) -> dict[str, Any]:
    data = content.get("data")
    if not isinstance(data, dict):
        return content
    read = {
        key: [_series(key, item, folder) for item in value] if isinstance(value, list) else _series(key, value, folder)
        for key, value in data.items()
    }
    return {**content, "data": read}


def _series(key: str, series: Any, folder: Path) -> Any:
    if key not in _READERS or not isinstance(series, dict) or "file" not in series:
        return series
    rest = dict(series)
    texts = {name: rest.pop(name, None) for name in ("file", "decimal", "encoding", "sheet")}
    if not all(text is None or isinstance(text, str) for text in texts.values()) or "year" in rest:
        raise InputError(f'The key "data.{key}" takes either the name of a file, as text, or the columns.')
    given = {option.name: rest.pop(option.name) for option in fields(TableOptions) if option.name in rest}
    sheets = (texts["sheet"],) if texts["sheet"] else ()
    # In a trial, keys beside `file` do what options do on the command line.
    try:
        with warnings.catch_warnings(record=True) as caveats:
            options = TableOptions(**{"sheets": sheets, **given}, decimal=texts["decimal"], encoding=texts["encoding"])
            columns, account = _READERS[key](folder / user_path(texts["file"]), options)
        check_heeded(options, [account])
    except InputError as error:
        raise InputError(as_keys(str(error))) from None
    for caveat in caveats:
        warn(as_keys(str(caveat.message)))
    return {**{name: values.tolist() for name, values in columns.items()}, **rest}
