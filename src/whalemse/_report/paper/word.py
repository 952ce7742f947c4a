"""Tables as a Word file."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import docx
from docx.document import Document
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Cm, Pt, RGBColor
from docx.table import _Cell

from whalemse._files.text import replacing
from whalemse._report.page import Table
from whalemse._report.paper.layout import printable, texts_of, widths

_PAGE, _MARGIN = (21.0, 29.7), 2.0  # cm, of A4
_CELL_STYLE = "Table Text"


def write_word(path: Path, title: str, preface: Sequence[str], tables: Sequence[Table]) -> None:
    document = _blank_document()
    document.core_properties.title = printable(title)[:255]
    document.add_heading(printable(title), 1)
    for text in preface:
        document.add_paragraph(printable(text))
    for number, table in enumerate(tables, 1):
        caption = document.add_paragraph(style="Caption")
        caption.add_run(f"Table {number}. ").bold = True
        caption.add_run(printable(table.caption))
        _add_table(document, table)
    with replacing(path) as partial:
        document.save(str(partial))


def _blank_document() -> Document:
    document = docx.Document()
    document.core_properties.author = document.core_properties.comments = ""
    section = document.sections[0]
    section.page_width, section.page_height = map(Cm, _PAGE)
    section.left_margin = section.right_margin = section.top_margin = section.bottom_margin = Cm(_MARGIN)
    document.styles["Normal"].font.name = "Times New Roman"
    caption = document.styles["Caption"]
    caption.font.bold, caption.font.size, caption.font.color.rgb = False, Pt(10), RGBColor(0, 0, 0)
    caption.paragraph_format.keep_with_next, caption.paragraph_format.space_before = True, Pt(18)
    cells = document.styles.add_style(_CELL_STYLE, caption.type)
    cells.base_style, cells.font.size = document.styles["Normal"], Pt(9)
    cells.paragraph_format.space_before = cells.paragraph_format.space_after = Pt(1.5)
    return document


def _add_table(document: Document, table: Table) -> None:
    grid, style = document.add_table(0, len(table.header)), document.styles[_CELL_STYLE].style_id
    grid.autofit = False
    for column, share in zip(grid.columns, widths(table), strict=True):
        column.width = Cm(share * (_PAGE[0] - 2 * _MARGIN))
    if table.groups:
        cells, start = grid.add_row().cells, 0
        for title, span in table.groups:
            cell = cells[start].merge(cells[start + span - 1])
            _write(cell, printable(title), style, WD_ALIGN_PARAGRAPH.CENTER)
            _add_rules(cell, "top", *["bottom"] * bool(title))
            start += span
    rows = [list(map(printable, table.header)), *texts_of(table)]
    for number, texts in enumerate(rows):
        for column, (cell, text) in enumerate(zip(grid.add_row().cells, texts, strict=True)):
            side = WD_ALIGN_PARAGRAPH.LEFT if column < table.labels else WD_ALIGN_PARAGRAPH.RIGHT
            _write(cell, text, style, side)
            if number in (0, len(rows) - 1):
                _add_rules(cell, *["top"] * (number == 0 and not table.groups), "bottom")
    for row in grid.rows[: 1 + bool(table.groups)]:  # They come again on each page, and never end one.
        row._tr.get_or_add_trPr().append(OxmlElement("w:tblHeader"))
        for cell in row.cells:
            cell.paragraphs[0].paragraph_format.keep_with_next = True


def _write(cell: _Cell, text: str, style: str, side: WD_ALIGN_PARAGRAPH) -> None:
    paragraph = cell.paragraphs[0]
    paragraph._p.style, paragraph.alignment = style, side  # The public way looks the style up for each cell.
    paragraph.add_run(text)


def _add_rules(cell: _Cell, *sides: str) -> None:
    borders: Any = OxmlElement("w:tcBorders")
    for side in sides:
        borders.append(OxmlElement(f"w:{side}", {qn("w:val"): "single", qn("w:sz"): "6"}))
    cell._tc.get_or_add_tcPr().append(borders)
