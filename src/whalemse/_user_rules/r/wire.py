"""Values in R's own binary serialisation (R Internals, section 1.8), so that numbers cross bit for bit."""

import struct
from collections.abc import Iterator, Mapping
from typing import IO, Any

import numpy as np

_SYMBOL, _PAIR, _TEXT, _LOGICAL, _INTEGER, _DOUBLE, _TEXTS, _LIST, _RAW, _NULL = 1, 2, 9, 10, 13, 14, 16, 19, 24, 254
_HAS_ATTRIBUTES, _HAS_TAG, _IS_UTF8 = 1 << 9, 1 << 10, 8 << 12
# Version 2, as by R 4.0.0 for R 2.3.0 or later.
_HEADER = b"B\n" + struct.pack("=3i", 2, 0x40000, 0x20300)


def encoded(value: Any) -> bytes:
    """A mapping becomes a named list. Numbers become doubles, and each row of an array a column."""
    return b"".join([_HEADER, *_parts(value)])


def _parts(value: Any) -> Iterator[bytes]:
    if value is None:
        yield _integers(_NULL)
    elif isinstance(value, bool):
        yield _integers(_LOGICAL, 1, value)
    elif isinstance(value, str):
        yield _texts([value])
    elif isinstance(value, Mapping):
        yield _integers(_LIST | _HAS_ATTRIBUTES, len(value))
        for own in value.values():
            yield from _parts(own)
        yield _attribute("names", _texts(list(value)))
    elif (array := np.asarray(value, dtype=float)).ndim < 2:
        yield from (_integers(_DOUBLE, array.size), array.tobytes())
    else:
        yield from (_integers(_DOUBLE | _HAS_ATTRIBUTES, array.size), array.tobytes())
        yield _attribute("dim", _integers(_INTEGER, array.ndim, *array.shape[::-1]))


def _integers(*values: int) -> bytes:
    return struct.pack(f"={len(values)}i", *values)


def _text(text: str) -> bytes:
    content = text.encode(errors="surrogateescape")
    return _integers(_TEXT | _IS_UTF8, len(content)) + content


def _texts(texts: list[str]) -> bytes:
    return _integers(_TEXTS, len(texts)) + b"".join(map(_text, texts))


def _attribute(name: str, value: bytes) -> bytes:
    return _integers(_PAIR | _HAS_TAG, _SYMBOL) + _text(name) + value + _integers(_NULL)


def decoded(stream: IO[bytes]) -> Any:
    """The next message, which is made of lists, doubles, texts and raw bytes, all without attributes."""
    _exactly(stream, len(_HEADER))
    return _value(stream)


def _value(stream: IO[bytes]) -> Any:
    flags, length = struct.unpack("=2i", _exactly(stream, 8))
    kind = flags & (0xFF | _HAS_ATTRIBUTES)
    if kind in (_LIST, _TEXTS):
        return [_value(stream) for _ in range(length)]
    if kind == _DOUBLE:
        return np.frombuffer(_exactly(stream, 8 * length)).copy()
    if kind == _TEXT:
        return "NA" if length < 0 else _exactly(stream, length).decode(errors="replace")
    if kind == _RAW:
        return _exactly(stream, length)
    raise ValueError(f"R sent a value with the flags {flags:#x}")


def _exactly(stream: IO[bytes], count: int) -> bytes:
    if len(content := stream.read(count)) < count:
        raise EOFError
    return content
