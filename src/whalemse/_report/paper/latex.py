"""Tables as a LaTeX file, which compiles as it is."""

import unicodedata
from collections.abc import Sequence
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from whalemse._files.text import write_text
from whalemse._report.page import Table
from whalemse._report.paper.layout import printable, texts_of, widths

_COMMANDS = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    # These would be read as markup, or joined into ligatures.
    **{character: f"{{{character}}}" for character in "[]*!?'`"},
    **{character: f"{character}\\allowbreak{{}}" for character in ",/"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    '"': r"\textquotedbl{}",
    "-": "-{}",
    "−": "$-$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
    "α": r"$\alpha$",
    "γ": r"$\gamma$",
}
# Beside Latin-1, pdfLaTeX has these.
_KNOWN = set("–—‘’“”…ĀāĂăĄąĆćČčĎďĐđĒēĖėĘęĚěĞğĪīİıŁłŃńŇňŊŋŌōŐőŒœŘřŚśŞşŠšŢţŤťŪūŮůŰűŸŹźŻżŽž")


def write_latex(path: Path, title: str, preface: Sequence[str], tables: Sequence[Table]) -> None:
    environment = Environment(
        loader=PackageLoader("whalemse._report"),
        undefined=StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
        block_start_string="<%",
        block_end_string="%>",
        variable_start_string="<<",
        variable_end_string=">>",
        comment_start_string="<#",
    )
    environment.filters |= {"text": _as_text, "widths": widths, "texts": texts_of}
    write_text(path, environment.get_template("tables.tex").render(title=title, preface=preface, tables=tables))


def _as_text(text: str) -> str:
    return "".join(map(_character, unicodedata.normalize("NFC", printable(text))))


def _character(character: str) -> str:
    if character in _COMMANDS:
        return _COMMANDS[character]
    if ord(character) < 0x100 or character in _KNOWN:
        return character
    return f"\\unicodetext{{{character}}}{{{ord(character):04X}}}"
