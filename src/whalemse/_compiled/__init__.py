"""How whalemse compiles its arithmetic with Numba."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so they can do without Numba's reference counting of arrays.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep the machine code on disk."""
    # Numba notices edits to a kernel's own file only. The digest covers the helpers that it calls as well.
    function.__qualname__ += "_" + source_digest(Path(function.__code__.co_filename).parent)
    compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    with suppress(RuntimeError):  # Nowhere to write the cache.
        compiled._cache = _ForgivingCache(function)
    return cast(Function, compiled)


class _ForgivingCache(FunctionCache):  # type: ignore[misc]
    """Numba's cache, where a damaged file or a full disk costs a compilation and not the run."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):
            # The usual way first loads all that Numba needs to compile, which takes a third of a second.
            if (found := self._load_overload(signature, context)) is not None:
                return found
        try:
            return super().load_overload(signature, context)
        except MemoryError:
            raise
        except Exception:
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            super().save_overload(signature, compiled)


def routine(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """Compile a small function into each of its callers."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function))


@cache
def source_digest(folder: Path) -> str:
    """Of the code in a folder, and of the compiled functions that any other may call."""
    here = Path(__file__).parent
    dynamics = [here.parent / "_stocks" / name for name in ("age_structured.py", "equilibrium.py")]
    sources = sorted({*folder.glob("*.py"), *here.glob("*.py"), *dynamics})
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:8]
