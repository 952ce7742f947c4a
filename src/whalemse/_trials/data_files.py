"""Tables that a trial names by file. They are read into the trial, so that it stands alone from then on."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from whalemse._errors import InputError
from whalemse._files.cells import TableOptions
from whalemse._files.stock_data import read_catches, read_counts, read_surveys


def _catches(path: Path, options: TableOptions) -> dict[str, Any]:
    catches = read_catches(path, options)
    return {"year": catches.years, "male": catches.males, "female": catches.females}


def _surveys(path: Path, options: TableOptions) -> dict[str, Any]:
    surveys = read_surveys(path, options)
    return {"year": surveys.years, "estimate": surveys.estimates, "cv": surveys.cvs}


def _counts(path: Path, options: TableOptions) -> dict[str, Any]:
    years, efforts, counts = read_counts(path, options)
    order = years.argsort(kind="stable")
    return {"year": years[order], "effort": efforts[order], "count": counts[order]}


_READERS: dict[str, Callable[[Path, TableOptions], dict[str, Any]]] = {
    "catches": _catches,
    "surveys": _surveys,
    "indices": _surveys,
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
    sheets = (texts["sheet"],) if texts["sheet"] else ()
    options = TableOptions(decimal=texts["decimal"], encoding=texts["encoding"], sheets=sheets)
    try:
        columns = _READERS[key](folder / Path(texts["file"]).expanduser(), options)
    except InputError as error:
        # In a trial, keys beside `file` do what options do on the command line.
        raise InputError(str(error).replace("--decimal ", "decimal = ").replace("--sheet", "the key sheet")) from None
    return {**{name: values.tolist() for name, values in columns.items()}, **rest}
