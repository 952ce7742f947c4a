"""The page of the Python API, from the public names and their docstrings."""

import inspect
import textwrap
from collections.abc import Iterator
from functools import cached_property
from typing import Any

from sphinx.pycode import ModuleAnalyzer

import whalemse
from manual.markdown import page

_INTRODUCTION = """\
These are all the public names of the package `whalemse`. A program that uses only them keeps working in later releases.
[The worked examples](../examples/comparing-tunings.md) show the main ones in use.
An argument after `*` must be given by name."""


def api_page() -> str:
    public = {name: getattr(whalemse, name) for name in whalemse.__all__ if not name.startswith("_")}
    functions = (_function(name, own, "###") for name, own in public.items() if not inspect.isclass(own))
    classes = (part for name, own in public.items() if inspect.isclass(own) for part in _class(name, own))
    return page("The Python API", [_INTRODUCTION, "## Functions", *functions, "## Classes", *classes])


def _function(name: str, function: Any, level: str) -> str:
    signature = inspect.signature(function)
    arguments = [own.replace(annotation=own.empty) for own in signature.parameters.values() if own.name != "self"]
    call = f"{name}{signature.replace(parameters=arguments, return_annotation=signature.empty)}"
    text = f"{level} `{name}`\n\n```py\n{textwrap.fill(call, 76, subsequent_indent='    ')}\n```\n\n{_about(function)}"
    result = getattr(signature.return_annotation, "__name__", signature.return_annotation)
    return text + f" It returns [`{result}`](#the-class-{str(result).lower()})." * (result in whalemse.__all__)


def _class(name: str, kind: type) -> Iterator[str]:
    yield f"### The class `{name}`\n\n{_about(kind)}"
    own = [base for base in reversed(kind.__mro__) if base.__module__.startswith("whalemse")]
    members = {key: member for base in own for key, member in vars(base).items() if not key.startswith("_")}
    texts = {key: " ".join(lines) for base in own for key, lines in _attributes(base).items()}
    named = dict.fromkeys([*(key for base in own for key in inspect.get_annotations(base)), *texts])
    entries = [
        f"- **`{key}`**: {' '.join(texts.get(key, '').split())}".removesuffix(": ")
        for key in named
        if not key.startswith("_")
    ]
    entries += [
        f"- **`{key}`**: {' '.join(_about(member).split())}"
        for key, member in members.items()
        if isinstance(member, property | cached_property)
    ]
    yield from ["Its attributes are these:", "\n".join(entries)] if entries else []
    yield from (_function(f"{name}.{key}", one, "####") for key, one in members.items() if inspect.isfunction(one))


def _attributes(kind: type) -> dict[str, list[str]]:
    """The docstrings that stand under them in the source."""
    found = ModuleAnalyzer.for_module(kind.__module__).find_attr_docs()
    return {key: lines for (owner, key), lines in found.items() if owner == kind.__qualname__}


def _about(thing: Any) -> str:
    if not (text := inspect.getdoc(thing)):
        raise ValueError(f"{thing} is public, and has no docstring.")
    return text
