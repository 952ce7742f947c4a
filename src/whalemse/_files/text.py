"""Bytes and text from a file, and files written whole or not at all."""

import codecs
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from whalemse import _bounds
from whalemse._errors import InputError, suggestion, warn

PARTIAL_SUFFIX = ".partial"
_SAMPLE_BYTES = 100_000  # to guess an encoding from
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def user_path(path: str | os.PathLike[str]) -> Path:
    """With ~ for the home folder, as in a shell."""
    return Path(os.path.expanduser(path))  # noqa: PTH111 - unlike Path's, it leaves a name such as ~$data.xlsx alone


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(_bounds.FILE_BYTES + 1)
    except FileNotFoundError:
        neighbours = [entry.name for entry in path.parent.iterdir()] if path.parent.is_dir() else []
        raise InputError(f"{path}: there is no such file.{suggestion(path.name, neighbours)}") from None
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}.") from None
    if len(content) > _bounds.FILE_BYTES:
        raise InputError(f"{path}: the file is larger than the limit of {_bounds.FILE_BYTES // 10**6} MB.")
    return content


def read_text(path: Path, encoding: str | None = None) -> str:
    return decode(read_bytes(path), str(path), encoding)


def decode(content: bytes, name: str, encoding: str | None = None) -> str:
    """The text, with plain line ends and no byte-order mark."""
    try:
        text = content.decode(encoding) if encoding else _guessed(content, name)
    except LookupError:
        raise InputError(f'"{encoding}" is not a known encoding. Try utf-8 or cp1252.') from None
    except UnicodeError:
        raise InputError(f"{name}: this is not {encoding or 'readable'} text. Save it as UTF-8.") from None
    if "\0" in text:
        raise InputError(f"{name}: this is not a text file.")
    return text.lstrip("\ufeff").removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _guessed(content: bytes, name: str) -> str:
    """Digits and headers read alike in every code page, so a wrong guess can only misspell a name."""
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return content.decode(encoding)
    if content.count(0) > len(content) / 4:  # UTF-16 without its mark
        return content.decode("utf-16-le" if content[1::2].count(0) > content[::2].count(0) else "utf-16-be")
    text = content.decode("utf-8", errors="replace")
    if 3 * text.count("\ufffd") <= len(text) - len(text.encode("ascii", "ignore")):  # all but a stray byte
        return text
    # Accents come one or two at a time, and are then most often Western European. Other scripts come in runs.
    if not re.search(rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]", content):
        return content.decode("cp1252")
    import charset_normalizer

    usual = ["mac_roman", "cp850", "cp1251", "cp932", "cp949", "gb18030"]
    start = content.rfind(b"\n", 0, len(content) - len(content.lstrip(bytes(range(128))))) + 1
    sample = content if len(content) < _SAMPLE_BYTES else content[start : start + _SAMPLE_BYTES].rpartition(b"\n")[0]
    best = charset_normalizer.from_bytes(sample, cp_isolation=usual).best()
    encoding = best.encoding if best else "latin-1"
    if re.search(rb"[\x80-\xff]{4}", content):
        warn(f"{name}: it is read as {encoding}. If its words come out wrong, save it as UTF-8.")
    return content.decode(encoding)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A path to write to, which takes the place of `path` only once it is complete."""
    partial = path.with_name(f".{path.name}.{os.getpid()}{PARTIAL_SUFFIX}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield partial
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot write it: {error.strerror or error}.") from None


def write_text(path: Path, text: str) -> None:
    with replacing(path) as partial:
        partial.write_text(text, encoding="utf-8", newline="")


def spreadsheet_safe(text: str) -> str:
    """Text that a spreadsheet will not take for a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r")) else text
