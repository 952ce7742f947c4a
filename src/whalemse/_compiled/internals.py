"""All of whalemse's use of Numba's private names. Importing this fails with a Numba that lacks any of them."""

from contextlib import suppress
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.cpu import CPUTargetOptions

# Kernels allocate nothing, so they can do without Numba's reference counting of arrays.
KERNEL_OPTIONS = {"_nrt": False, "no_cfunc_wrapper": True}
HELPER_OPTIONS = {**KERNEL_OPTIONS, "no_cpython_wrapper": True}

if not (
    all(hasattr(CPUTargetOptions, option) for option in HELPER_OPTIONS)
    and all(hasattr(FunctionCache, method) for method in ("_load_overload", "load_overload", "save_overload", "flush"))
    and hasattr(numba.njit(lambda: None), "_cache")
):
    raise ImportError(f"Numba {numba.__version__} lacks some of the private names that whalemse knows.")


def keep_on_disk(compiled: Any) -> None:
    compiled._cache = _ForgivingCache(compiled.py_func)


def is_on_disk(compiled: Any) -> bool:
    with suppress(Exception):
        return bool(compiled._cache._cache_file._load_index())
    return True


class _ForgivingCache(FunctionCache):  # type: ignore[misc]
    """Numba's cache, where a damaged file or a full disk costs a compilation and not the run."""

    def load_overload(self, *arguments: Any) -> Any:
        with suppress(Exception):
            # The usual way first loads all that Numba needs to compile, which takes a third of a second.
            if (found := self._load_overload(*arguments)) is not None:
                return found
        try:
            return super().load_overload(*arguments)
        except MemoryError:
            raise
        except Exception:
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *arguments: Any) -> None:
        with suppress(Exception):
            super().save_overload(*arguments)
