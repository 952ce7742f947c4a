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
from typing import Any

from whalemse import _bounds
from whalemse._errors import InputError

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_ADVICE = "Delete any stray cell far from the table (Ctrl+End finds it)"


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLD_EXCEL))


def sheets(content: bytes, name: str, wanted: Sequence[str]) -> list[tuple[str, list[tuple[int, list[Any]]]]]:
    """Each sheet's title, and its rows that hold anything with their numbers."""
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
    found, place, titles = [], name, []
    for kind, value in map(json.loads, done.stdout.split(b"\n")[:-1]):
        if kind == "titles":
            titles = value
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
    return found


def _check_unpacked_size(content: bytes, name: str) -> None:
    try:
        members = zipfile.ZipFile(io.BytesIO(content)).infolist() if content.startswith(_ZIP) else []
    except (zipfile.BadZipFile, NotImplementedError, ValueError) as error:
        raise InputError(f"{name}: this is not a workbook that can be opened ({error}).") from None
    if sum(member.file_size for member in members) > _bounds.UNPACKED_WORKBOOK_BYTES:
        raise InputError(f"{name}: it unpacks to more than {_bounds.UNPACKED_WORKBOOK_BYTES // 10**6} MB.")
