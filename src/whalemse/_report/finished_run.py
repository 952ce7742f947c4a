"""All that the report and the tables of a run are made from."""

from typing import Any, NamedTuple

import pandas as pd

from whalemse._results.store import Store
from whalemse._statistics.comparison import Comparison
from whalemse._statistics.effects import Effects
from whalemse._trials.schema import Trial


class FinishedRun(NamedTuple):
    provenance: dict[str, Any]
    trials: list[Trial]
    summary: pd.DataFrame
    comparison: Comparison
    acceptability: pd.DataFrame
    selection: dict[str, Any] | None
    effects: Effects | None  # of a grid
    store: Store
