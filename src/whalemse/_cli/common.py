"""Options and output that several commands share."""

import json
import logging
import math
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, redirect_stdout
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import whalemse


class Format(StrEnum):
    text = "text"
    json = "json"


FormatOption = Annotated[Format, Option("--format", help="json prints one JSON object and nothing else.")]
Trials = Annotated[
    list[str], Argument(metavar="TRIAL...", help="Catalogue names, suites, TOML files, folders of them, or COPY.DAT.")
]
OneTrial = Annotated[str, Argument(metavar="TRIAL", help="A catalogue name or a trial file.")]
ProcedureArgument = Annotated[str, Argument(metavar="PROCEDURE", help="NAME[,key=value...] or FILE.py:FUNCTION.")]
Out = Annotated[Path, Option(metavar="DIR", help="A new or empty folder for the results.")]
Replicates = Annotated[int | None, Option(metavar="N", help="Replicates, in place of the trial's own number.")]
Years = Annotated[int | None, Option(metavar="Y", help="Years, in place of the trial's own number.")]
Seed = Annotated[int, Option(metavar="S", help="Picks the random numbers.")]
RandomNumbers = Annotated[
    Path | None, Option(metavar="RANDOM.NUM", help="MANTST's seeds. They give its replicates, with its habits.")
]
WorkerCount = Annotated[int | None, Option("--workers", metavar="W", help="Cores to use.  [default: all]")]
Deterministic = Annotated[bool, Option("--deterministic", help="No survey error and no random events.")]
NoReport = Annotated[bool, Option("--no-report", help="Do not draw report.html.")]
Require = Annotated[
    list[str] | None,
    Option(metavar="TEST", help='The objective, such as "final_depletion.p20>=0.8"; repeat it, or give none.'),
]
Changes = Annotated[list[str] | None, Option("--set", metavar="KEY=VALUE", help="Change a key of the trials.")]
Decimal = Annotated[
    str | None, Option(metavar="MARK", help='The decimal mark, "." or ",", where a table leaves doubt.')
]
Encoding = Annotated[str | None, Option(metavar="NAME", help="The tables' encoding, where it is guessed wrongly.")]
Sheets = Annotated[list[str] | None, Option("--sheet", metavar="NAME", help="A sheet of a workbook to read.")]
Columns = Annotated[
    list[str] | None,
    Option("--column", metavar="WHAT=NAME", help="Read this from a column, by its name or number: estimate=Nbest."),
]
Where = Annotated[
    list[str] | None, Option(metavar="COLUMN=VALUE", help="Read only these rows: Area=EG. Repeat it for either value.")
]
SumOver = Annotated[
    list[str] | None, Option(metavar="COLUMN", help="Add up catches that have a row for each nation or station.")
]
Ignored = Annotated[
    list[str] | None, Option("--ignore-column", metavar="NAME", help="A column that has no bearing on the table.")
]
Season = Annotated[
    str | None, Option(metavar="first|second", help="The year that 2011/12 counts as.  [default: second]")
]


def _quiet_dask(address: str | None) -> str | None:
    if address:
        logging.disable(logging.ERROR)  # A failure reaches the user as one message, without Dask's tracebacks.
    return address


Scheduler = Annotated[
    str | None,
    Option(metavar="ADDRESS", callback=_quiet_dask, help="A Dask scheduler to run on, in place of --workers."),
]


def table_options(
    decimal: str | None,
    encoding: str | None,
    sheets: list[str] | None,
    columns: list[str] | None,
    where: list[str] | None = None,
    ignore: list[str] | None = None,
    season: str | None = None,
    sum_over: list[str] | None = None,
) -> "whalemse.TableOptions":
    chosen: dict[str, list[str]] = {}
    for text in where or ():
        title, value = _pair("--where", text, "Area=EG")
        chosen.setdefault(title, []).append(value)
    return whalemse.TableOptions(
        decimal=decimal,
        encoding=encoding,
        sheets=tuple(sheets or ()),
        columns=pairs("--column", columns, "estimate=Nbest"),
        where=chosen,
        ignore=ignore or (),
        season=season,
        sum_over=sum_over or (),
    )


def pairs(option: str, texts: list[str] | None, example: str) -> dict[str, str]:
    found = {}
    for text in texts or ():
        key, value = _pair(option, text, example)
        if key in found:
            raise whalemse.InputError(f"{option} {key} is given twice.")
        found[key] = value
    return found


def _pair(option: str, text: str, example: str) -> tuple[str, str]:
    key, _, value = (part.strip() for part in text.partition("="))
    if not (key and value):
        raise whalemse.InputError(f"{option} {text}: write it like {option} {example}.")
    return key, value


def parsed_changes(texts: list[str] | None) -> dict[str, Any]:
    from whalemse._trials.changes import parse_change

    return dict(map(parse_change, texts or ()))


def results_only() -> AbstractContextManager[Any]:
    """Keep what a user's rule prints out of the results."""
    return redirect_stdout(sys.stderr)


@contextmanager
def resumable(work: str = "batches") -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        print(f"Stopped. The same command carries on from the finished {work}.", file=sys.stderr)
        raise


def print_json(content: Mapping[str, Any]) -> None:
    print(json.dumps(_finite(content), allow_nan=False))


def _finite(value: Any) -> Any:
    """JSON has no infinity and no NaN."""
    if isinstance(value, Mapping):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_table(rows: Iterable[Sequence[Any]], labels: int = 1, indent: str = "") -> None:
    """Aligned columns: the first `labels` to the left, the others to the right."""
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        aligned = [cell.ljust(widths[i]) if i < labels else cell.rjust(widths[i]) for i, cell in enumerate(row)]
        print(indent + "  ".join(aligned).rstrip())
