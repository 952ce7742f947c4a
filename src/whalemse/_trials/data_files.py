"""Tables that a trial names by file. They are read into the trial, so that it stands alone from then on."""

import warnings
from dataclasses import fields
from pathlib import Path
from typing import Any, TypeAlias

from whalemse._errors import InputError, warn
from whalemse._files.account import Account, check_heeded
from whalemse._files.catches import Catches, read_catches, read_catches_by_area
from whalemse._files.options import TableOptions, as_keys
from whalemse._files.surveys import Surveys, read_counts, read_surveys, read_surveys_by_area
from whalemse._files.text import user_path

Columns: TypeAlias = dict[str, Any]
_KINDS = ("catches", "surveys", "indices", "counts")


def _of_catches(catches: Catches) -> Columns:
    return {"year": catches.years.tolist(), "male": catches.males.tolist(), "female": catches.females.tolist()}


def _of_surveys(surveys: Surveys) -> Columns:
    columns = {"year": surveys.years, "estimate": surveys.estimates, "cv": surveys.cvs, "block": surveys.blocks}
    return {name: values.tolist() for name, values in columns.items() if values is not None}


def _read(kind: str, path: Path, options: TableOptions, *, by_area: bool) -> tuple[Columns, Account]:
    if kind == "counts":
        years, efforts, counts, account = read_counts(path, options)
        return {"year": years.tolist(), "effort": efforts.tolist(), "count": counts.tolist()}, account
    if kind == "catches":
        catches = read_catches_by_area(path, options) if by_area else {"": read_catches(path, options)}
        found, account = {area: _of_catches(own) for area, own in catches.items()}, next(iter(catches.values())).account
    else:
        relative = kind == "indices"
        surveys = (
            read_surveys_by_area(path, options) if by_area else {"": read_surveys(path, options, relative=relative)}
        )
        found, account = (
            {area: _of_surveys(own) for area, own in surveys.items()},
            next(iter(surveys.values())).accounts[0],
        )
    return found if by_area else found[""], account


def with_tables_read(content: dict[str, Any], folder: Path) -> dict[str, Any]:
    """Series stand in `past`, in a stock's `conditioning`, and in format 1 in `data`."""

    def read(table: Any, place: str) -> Any:
        if not isinstance(table, dict):
            return table
        return {
            kind: _series(kind, own, folder, f"{place}.{kind}") if kind in _KINDS else own
            for kind, own in table.items()
        }

    content = {**content, **{part: read(content[part], part) for part in ("data", "past") if part in content}}
    if isinstance(stocks := content.get("stocks"), dict):
        content["stocks"] = {
            name: {**stock, "conditioning": read(stock["conditioning"], f"stocks.{name}.conditioning")}
            if isinstance(stock, dict) and "conditioning" in stock
            else stock
            for name, stock in stocks.items()
        }
    return content


def _series(kind: str, series: Any, folder: Path, place: str) -> Any:
    if isinstance(series, list):
        return [_series(kind, one, folder, place) for one in series]
    by_area = place == f"past.{kind}"
    if isinstance(series, dict) and "file" not in series and by_area:
        return {name: _series(kind, one, folder, f"{place}.{name}") for name, one in series.items()}
    if not isinstance(series, dict) or "file" not in series:
        return series
    rest = dict(series)
    texts = {name: rest.pop(name, None) for name in ("file", "decimal", "encoding", "sheet")}
    if not all(text is None or isinstance(text, str) for text in texts.values()) or "year" in rest:
        raise InputError(f'The key "{place}" takes either the name of a file, as text, or the columns.')
    given = {option.name: rest.pop(option.name) for option in fields(TableOptions) if option.name in rest}
    sheets = (texts["sheet"],) if texts["sheet"] else ()
    # In a trial, keys beside `file` do what options do on the command line.
    try:
        with warnings.catch_warnings(record=True) as caveats:
            options = TableOptions(**{"sheets": sheets, **given}, decimal=texts["decimal"], encoding=texts["encoding"])
            columns, account = _read(kind, folder / user_path(texts["file"]), options, by_area=by_area)
        check_heeded(options, [account])
    except InputError as error:
        raise InputError(as_keys(str(error))) from None
    for caveat in caveats:
        warn(as_keys(str(caveat.message)))
    return {**columns, **rest}
