"""How whalemse compiles its arithmetic with Numba."""

import logging
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from whalemse._compiled.sources import source_digest

try:
    from whalemse._compiled.internals import HELPER_OPTIONS, KERNEL_OPTIONS, is_on_disk, keep_on_disk
except ImportError:  # Numba's public features give the same numbers, a little more slowly.
    HELPER_OPTIONS, KERNEL_OPTIONS = {}, {}

    def keep_on_disk(compiled: Any) -> None:
        compiled.enable_caching()

    def is_on_disk(compiled: Any) -> bool:
        return True


Function = TypeVar("Function", bound=Callable[..., Any])


@cache
def tell_of_compiling() -> None:
    """Once in a process. The command line shows it."""
    logging.getLogger("whalemse").info(
        "Compiling whalemse's arithmetic for this computer. It is kept, so later runs start sooner."
    )


class _Teller(event.Listener):  # type: ignore[misc]
    def on_start(self, started: Any) -> None:
        if str(started.data["dispatcher"].py_func.__module__).startswith("whalemse."):
            tell_of_compiling()

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Teller())


def is_compiled(kernel: Any) -> bool:
    """Whether it can be called without that wait. Where that cannot be told, it is taken to be."""
    return bool(kernel.signatures) or is_on_disk(kernel)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep the machine code on disk."""
    # Numba notices edits to a kernel's own file only. The digest covers the helpers and constants that it uses too.
    function.__qualname__ += "_" + source_digest(Path(function.__code__.co_filename))
    compiled = numba.njit(nogil=True, error_model="numpy", **KERNEL_OPTIONS)(function)
    with suppress(RuntimeError):  # Nowhere to write the cache.
        keep_on_disk(compiled)
    return cast(Function, compiled)


def routine(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return cast(Function, numba.njit(error_model="numpy", **HELPER_OPTIONS)(function))


def folded(function: Function) -> Function:
    """For a large function with one caller. Numba compiles all that a function calls anew, but not for this one."""
    return cast(Function, numba.njit(inline="always", error_model="numpy", **HELPER_OPTIONS)(function))


def vectorised(function: Function) -> Function:
    """Like `inlined`, and its sums may be taken in any order, which lets them use vector instructions."""
    options = {"forceinline": True, "fastmath": {"reassoc", "contract"}, **HELPER_OPTIONS}
    return cast(Function, numba.njit(error_model="numpy", **options)(function))


def inlined(function: Function) -> Function:
    """Compile a small function into each of its callers."""
    return cast(Function, numba.njit(forceinline=True, error_model="numpy", **HELPER_OPTIONS)(function))
