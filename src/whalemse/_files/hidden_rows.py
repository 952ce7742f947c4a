"""The rows of a workbook that a filter, a closed group or its author hides. Calamine does not report them."""

import io
import zipfile
from collections.abc import Iterator, Sequence
from typing import IO, TypeAlias
from xml.etree import ElementTree

HiddenRows: TypeAlias = dict[str, list[range]]  # row numbers, from 1, by the title of their sheet
_TRUE = ("1", "true")


def hidden_rows(content: bytes, titles: Sequence[str]) -> HiddenRows:
    """A sheet is missing from the result if its format does not let us tell, as XLSB does not."""
    if not content.startswith(b"PK"):
        return _of_xls(content, titles)
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return _of_ods(archive) if "content.xml" in archive.namelist() else _of_xlsx(archive, titles)
    except (KeyError, ValueError, ElementTree.ParseError, zipfile.BadZipFile):
        return {}


def _of_xlsx(archive: zipfile.ZipFile, titles: Sequence[str]) -> HiddenRows:
    links = _elements(archive.open("xl/_rels/workbook.xml.rels"), "Relationship")
    files = {link["Id"]: link["Target"] for link in links}
    found: HiddenRows = {}
    for sheet in _elements(archive.open("xl/workbook.xml"), "sheet"):
        if sheet["name"] not in titles:
            continue
        file = "xl/" + files[sheet["id"]].lstrip("/").removeprefix("xl/")
        found[sheet["name"]], number = [], 0
        for row in _elements(archive.open(file), "row"):
            number = int(row.get("r", number + 1))
            flattened = float(row.get("ht", 1)) < 1 and row.get("customHeight") in _TRUE
            if flattened or row.get("hidden") in _TRUE:
                found[sheet["name"]].append(range(number, number + 1))
    return found


def _of_ods(archive: zipfile.ZipFile) -> HiddenRows:
    found: HiddenRows = {}
    title, number, closed_groups = "", 1, list[bool]()
    for starts, tag, attributes in _tags(archive.open("content.xml")):
        if tag == "table-row-group":
            closed_groups = [*closed_groups, attributes.get("display") == "false"] if starts else closed_groups[:-1]
        elif starts and tag == "table":
            title, number = attributes["name"], 1
            found[title] = []
        elif starts and tag == "table-row":
            rows = range(number, number + int(attributes.get("number-rows-repeated", 1)))
            number = rows.stop
            if attributes.get("visibility", "visible") != "visible" or any(closed_groups):
                found[title].append(rows)
    return found


def _of_xls(content: bytes, titles: Sequence[str]) -> HiddenRows:
    import xlrd

    try:
        book = xlrd.open_workbook(
            file_contents=content, formatting_info=True, on_demand=True, ragged_rows=True, logfile=io.StringIO()
        )
        rows = {title: book.sheet_by_name(title).rowinfo_map for title in titles}
    except Exception:  # xlrd raises errors of many kinds for files that Calamine reads.
        return {}
    return {
        title: [range(index + 1, index + 2) for index, row in rows[title].items() if row.hidden] for title in titles
    }


def _elements(file: IO[bytes], wanted: str) -> Iterator[dict[str, str]]:
    return (attributes for starts, tag, attributes in _tags(file) if starts and tag == wanted)


def _tags(file: IO[bytes]) -> Iterator[tuple[bool, str, dict[str, str]]]:
    """Whether each tag starts an element, its name and its attributes, without namespaces."""
    with file:
        for event, element in ElementTree.iterparse(file, ("start", "end")):
            attributes = {name.rpartition("}")[2]: value for name, value in element.items()}
            yield event == "start", element.tag.rpartition("}")[2], attributes
            if event == "end":
                element.clear()
