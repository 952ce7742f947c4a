"""A fitted stock in year 0. Replicates take the parameter sets in turn."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from whalemse._observations import Floats
from whalemse._past.origin import Origin, Start, start_of
from whalemse._stocks.population import Balance, Dynamics, Environment
from whalemse._streams import Streams
from whalemse._surveys.survey import Calibration
from whalemse._unknowns import Values, of_sets


@dataclass(kw_only=True)
class FittedPast(Origin):
    """Its arrays are by set."""

    dynamics: Callable[[Values], Dynamics]
    values: Values
    capacities: Floats  # in the unit of the dynamics
    sizes: Floats  # of the 1+ stock, by year up to year 0
    numbers: Floats  # in year 0
    calibration: Calibration | None = None
    survival_is_set: bool = False
    catches: Floats = field(default_factory=lambda: Origin.catches)

    def __post_init__(self) -> None:
        self.sets = len(self.capacities)

    def start(self, environment: Environment, streams: Streams, *, never_hunted: bool = False) -> Start:
        rows = np.array(streams.replicates) % len(self.capacities)

        def earlier(year: int) -> Any:
            return self.sizes[rows, max(self.sizes.shape[1] - 1 + year, 0)]

        dynamics, numbers = self.dynamics(of_sets(self.values, rows)), None if never_hunted else self.numbers[rows]
        start = start_of(dynamics, numbers, self.capacities[rows], earlier, environment, streams)
        return replace(start, calibration=self.calibration and self.calibration.of_sets(rows))

    def fingerprint(self) -> bytes:
        arrays = self.numbers, self.capacities, self.sizes, *(self.values[name] for name in sorted(self.values))
        return hashlib.sha256(b"".join(np.asarray(array).tobytes() for array in arrays)).digest()

    def balance(self, kept: float) -> Balance:
        return self.dynamics(self.values).balance(kept)
