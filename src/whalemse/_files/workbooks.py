"""The sheets of a workbook.

The reader lays out every cell up to a sheet's farthest one, and aborts if memory runs out. A stray cell in a small
file is enough for that, so it runs in a process of its own.
"""

import io
import json
import subprocess
import sys
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from whalemse import _bounds
from whalemse._errors import InputError
from whalemse._files.hidden_rows import hidden_rows

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_ADVICE = "Delete any stray cell far from the table (Ctrl+End finds it)"


class Sheet(NamedTuple):
    title: str
    rows: list[tuple[int, list[Any]]]  # those that hold anything, with their numbers
    hidden_rows: Sequence[range]
    caveat: str  # for whoever reads a table from it


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLD_EXCEL))


def sheets(content: bytes, name: str, wanted: Sequence[str]) -> list[Sheet]:
    _check_unpacked_size(content, name)
    request = {
        "path": sys.path,
        "wanted": wanted,
        "bytes": _bounds.WORKBOOK_MEMORY_BYTES,
        "spanned": _bounds.SPANNED_CELLS,
        "filled": _bounds.TABLE_CELLS,
    }
    command = [sys.executable, "-I", "-S", str(Path(__file__).with_name("workbook_process.py"))]
    done = subprocess.run(command, input=f"{json.dumps(request)}\n".encode() + content, capture_output=True)
    found, place, titles, hidden_sheets = [], name, [], []
    for kind, value in map(json.loads, done.stdout.split(b"\n")[:-1]):
        if kind == "titles":
            titles = value
        elif kind == "hidden":
            hidden_sheets = value
        elif kind == "sheet":
            title, place = value, f'{name}, sheet "{value}"'
        elif kind == "rows":
            found.append((title, value))
        elif kind == "too large":
            together = "with the sheets before it, " * bool(found)
            raise InputError(f"{place}: {together}it {value} cells. {_ADVICE}, or give --sheet NAME.")
        else:
            raise InputError(f"{name}: this is not a workbook that can be opened ({value}).")
    if done.returncode:
        cause = done.stderr.decode(errors="replace").strip()
        if "memory" in cause.casefold() or not cause:
            raise InputError(f"{place}: it spans more cells than fit in memory. {_ADVICE}.")
        raise InputError(f"{place}: it could not be read ({cause.splitlines()[-1]:.200}). Save it as CSV.")
    if not found:
        raise InputError(f"{name}: it has no sheet {' or '.join(wanted)}, only {', '.join(titles)}.")
    hidden = hidden_rows(content, [title for title, _ in found])

    def caveat(title: str) -> str:
        if title in hidden_sheets and not wanted:
            return "this sheet is hidden in the workbook. Check that it is the one that you mean."
        if title not in hidden:
            return "any rows that it hides are read too. To have that checked, save it as XLSX."
        return ""

    return [Sheet(title, rows, hidden.get(title, ()), caveat(title)) for title, rows in found]


def _check_unpacked_size(content: bytes, name: str) -> None:
    try:
        members = zipfile.ZipFile(io.BytesIO(content)).infolist() if content.startswith(_ZIP) else []
    except (zipfile.BadZipFile, NotImplementedError, ValueError) as error:
        raise InputError(f"{name}: this is not a workbook that can be opened ({error}).") from None
    if sum(member.file_size for member in members) > _bounds.UNPACKED_WORKBOOK_BYTES:
        raise InputError(f"{name}: it unpacks to more than {_bounds.UNPACKED_WORKBOOK_BYTES // 10**6} MB.")
