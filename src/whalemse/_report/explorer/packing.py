"""Data and the plotting library, made small enough to lie inside a page. `data.js` unpacks them."""

import gzip
import json
import math
from typing import Any, NamedTuple

import numpy as np

from whalemse._observations import Floats

_MISSING = 65535


class Packed(NamedTuple):
    description: bytes  # JSON, in which each array is a reference into the numbers
    numbers: bytes
    library: bytes


def packed(content: Any) -> Packed:
    """Arrays keep 16 bits of their own range."""
    from plotly.offline import get_plotlyjs

    parts = [np.zeros(0, dtype=np.uint16)]
    taken = 0

    def reference(array: Floats) -> dict[str, Any]:
        nonlocal taken
        known = np.isfinite(array)
        low, high = (float(array[known].min()), float(array[known].max())) if known.any() else (0.0, 0.0)
        step = (high - low) / (_MISSING - 1)
        parts.append(np.where(known, np.rint((array - low) / (step or 1.0)), _MISSING).astype(np.uint16).ravel())
        taken += array.size
        return {"start": taken - array.size, "shape": array.shape, "low": low, "step": step}

    text = json.dumps(content, default=reference, separators=(",", ":"), allow_nan=False)
    # Neighbours are alike, so their differences shrink well, with all the low bytes before all the high ones.
    steps = np.diff(np.concatenate(parts), prepend=np.uint16(0)).astype("<u2")
    planes = steps.view(np.uint8).reshape(-1, 2).T.tobytes()
    return Packed(*(gzip.compress(own, 6, mtime=0) for own in (text.encode(), planes, get_plotlyjs().encode())))


def rounded(values: Any, digits: int) -> Any:
    """As nested lists, to so many significant digits, with None for what is not a number."""
    numbers = np.asarray(values, dtype=float)
    flat = [float(f"{own:.{digits}g}") if math.isfinite(own) else None for own in numbers.ravel().tolist()]
    return np.array(flat, dtype=object).reshape(numbers.shape).tolist()
