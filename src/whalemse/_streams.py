"""Common random numbers. A draw depends on the seed, the stock, its purpose, the year and the replicate alone."""

import hashlib
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np

from whalemse._observations import Floats

_DRAWS_PER_COUNT = 4
_MOST_KEPT, _LARGEST_KEPT = 2048, 1000  # arrays of draws, and replicates in one
_kept: dict[tuple[Any, ...], Floats] = {}
Draw = TypeVar("Draw", bound=Callable[..., Floats])


def _shared(draw: Draw) -> Draw:
    """Every procedure meets the same random numbers, and so do most trials of a suite. They are drawn once."""

    @wraps(draw)
    def once(streams: "Streams", *arguments: Any) -> Floats:
        if type(streams) is not Streams or len(streams.replicates) > _LARGEST_KEPT:
            return draw(streams, *arguments)
        key = draw, streams._name, streams.replicates, *arguments
        if (found := _kept.get(key)) is None:
            if len(_kept) >= _MOST_KEPT:
                _kept.clear()
            found = _kept[key] = draw(streams, *arguments)
        return found.copy()

    return cast(Draw, once)


class Streams:
    """One stock's draws for a batch of replicates."""

    def __init__(self, seed: int, stock: str, replicates: range) -> None:
        self.replicates = replicates
        self._name = f"{seed}/{stock}"
        self._generator = np.random.Philox(key=0)
        self._state = self._generator.state

    @_shared
    def uniform(self, purpose: str, year: int = 0) -> Floats:
        """One draw for each replicate, strictly between 0 and 1."""
        # Philox can start anywhere in its sequence: the key picks the stream, and the counter the year and replicate.
        count, skipped = divmod(self.replicates.start, _DRAWS_PER_COUNT)
        key = hashlib.blake2b(f"{self._name}/{purpose}".encode(), digest_size=16).digest()
        self._state["state"]["key"][:] = np.frombuffer(key, dtype="<u8")
        self._state["state"]["counter"][:] = count, year % 2**32, 0, 0
        self._generator.state = self._state
        bits = self._generator.random_raw(skipped + len(self.replicates))[skipped:]
        return np.asarray(((bits >> np.uint64(12)) + 0.5) * 2.0**-52)

    @_shared
    def normal(self, purpose: str, year: int = 0) -> Floats:
        from scipy.special import ndtri

        return np.asarray(ndtri(self.uniform(purpose, year)))

    @_shared
    def reduced_chi_square(self, freedom: int, purpose: str, year: int = 0) -> Floats:
        """χ², over its degrees of freedom."""
        from scipy.special import gammaincinv

        return np.asarray(gammaincinv(freedom / 2, self.uniform(purpose, year)) / (freedom / 2))
