"""A script: a request and a workbook on standard input, and its sheets as lines of JSON on standard output."""

import io
import json
import sys
from contextlib import suppress
from typing import Any


def main() -> None:
    request = json.loads(sys.stdin.buffer.readline())
    sys.path[:] = request["path"]
    from python_calamine import CalamineError, CalamineWorkbook

    with suppress(ImportError, ValueError, OSError):  # Not every system has such limits.
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (request["bytes"], request["bytes"]))
    try:
        _send_sheets(CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read())), request)
    except CalamineError as error:
        if "limit exceeded" in str(error):
            raise MemoryError from None
        _send("damaged", str(error))


def _send_sheets(workbook: Any, request: dict[str, Any]) -> None:
    from python_calamine import SheetVisibleEnum

    _send("titles", workbook.sheet_names)
    _send("hidden", [sheet.name for sheet in workbook.sheets_metadata if sheet.visible != SheetVisibleEnum.Visible])
    spanned = filled = 0
    for title in workbook.sheet_names:
        if request["wanted"] and title not in request["wanted"]:
            continue
        _send("sheet", title)
        sheet, rows = workbook.get_sheet_by_name(title), []
        spanned += (sheet.end[0] + 1) * (sheet.end[1] + 1) if sheet.end else 0
        if spanned > request["spanned"]:
            return _send("too large", f"spans more than {request['spanned']:,}")
        for number, values in enumerate(sheet.to_python(skip_empty_area=False), 1):
            if values.count("") < len(values):
                while values[-1] == "":
                    values.pop()
                rows.append((number, values))
                if (filled := filled + len(values)) > request["filled"]:
                    return _send("too large", f"has more than {request['filled']:,}")
        _send("rows", rows)
    return None


def _send(kind: str, value: Any) -> None:
    print(json.dumps([kind, value], default=str), flush=True)


if __name__ == "__main__":
    main()
