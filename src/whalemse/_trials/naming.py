"""Refusals that name the key of a trial, and what it should have named."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager

from whalemse._errors import InputError, suggestion


@contextmanager
def at_key(key: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f'key "{key}": {error}') from None


def known_area(name: str, areas: Collection[str]) -> None:
    if name not in areas:
        raise InputError(f'no stock lives in "{name}". The areas are {", ".join(areas)}.{suggestion(name, areas)}')


def known(name: str, names: Collection[str], what: str) -> None:
    if name not in names:
        raise InputError(f'there is no {what} "{name}".{suggestion(name, names)}')
