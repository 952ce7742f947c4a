"""Harvest tables against recovery criteria."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from whalemse import _bounds
from whalemse._api.results import PathLikeStr
from whalemse._api.whole_numbers import whole_numbers
from whalemse._design.recovery import Judge, Outcome, Scenario
from whalemse._design.table_search import largest_table
from whalemse._errors import require, warn
from whalemse._files.cells import Source
from whalemse._files.harvest_tables import TRENDS, read_harvest_table
from whalemse._files.options import TableOptions
from whalemse._files.text import user_path
from whalemse._observations import Integers
from whalemse._procedures.harvest_table import PUNTS_HARVESTS, PUNTS_ROWS, HarvestTable
from whalemse._progress import progress_bar
from whalemse._results.folder import claimed_if_given
from whalemse._results.tables import write_csv
from whalemse._simulation.workers import Workers
from whalemse._studies.plan import checked_seed
from whalemse._trials.criteria import Criterion, load_criterion

# A check on as many fresh draws differs by √2 standard errors, so 4.5 leaves it less than a 1 in 1,000 chance to fail.
MARGIN = 4.5
_SUSPECTS = 3
_FRESH_SEED_OFFSET = 1_000_003


@dataclass(frozen=True, kw_only=True)
class TableEvaluation:
    """A harvest table, and how it fares against a criterion of recovery.

    `evaluate_harvest_table` and `search_harvest_table` return one. p and q are the chances that the harvest delays
    recovery by too large a share, and by too many years. Q is the smaller of the two, each over its threshold.
    """

    table: pd.DataFrame
    """The harvest table: each row's least abundance, and the whales that may be taken in five years, by trend."""
    scenarios: pd.DataFrame
    """A row for each scenario, with p, q, Q and the standard error of Q. After a search they are from fresh random
    numbers, with the search's own beside them."""
    max_q: float
    """The largest Q of any scenario. The table meets the criterion if it is below 1."""
    seed: int
    """The seed of the random numbers behind `max_q`."""


@whole_numbers
def evaluate_harvest_table(
    table: "Source | None" = None,
    *,
    criterion: PathLikeStr = "tiered",
    replicates: int = 10_000,
    seed: int = 1,
    out: PathLikeStr | None = None,
    workers: int | None = None,
    tables: TableOptions | None = None,
) -> TableEvaluation:
    """Test a harvest table, by default Punt's. `criterion` is "tiered", "25/95" or a TOML file.

    With `out`, the table, the scenarios and a report are written there.
    """
    loaded, seed = _loaded(criterion, replicates), checked_seed(seed)
    rows, cells = (PUNTS_ROWS, PUNTS_HARVESTS) if table is None else read_harvest_table(table, tables or TableOptions())
    procedure = HarvestTable(rows, cells, period=loaded.management.cycle)
    work = {"command": "harvest-table evaluate", "table": procedure.definition(), **_work(loaded, replicates, seed)}
    with claimed_if_given(out, work), Workers(workers) as pool:
        judge = Judge(loaded, replicates, pool)
        evaluation = _evaluation(procedure, judge.outcomes(procedure, seed), seed)
        if evaluation.max_q < 1 <= (evaluation.scenarios["Q"] + 2 * evaluation.scenarios["standard_error"]).max():
            warn("The table passes, but within two standard errors of failing. Use more replicates to be sure.")
        _write(out, evaluation, procedure, judge, loaded, str(criterion))
    return evaluation


@whole_numbers
def search_harvest_table(
    *,
    criterion: PathLikeStr = "tiered",
    replicates: int = 10_000,
    seed: int = 1,
    margin: float = MARGIN,
    out: PathLikeStr | None = None,
    workers: int | None = None,
    progress: bool = False,
) -> TableEvaluation:
    """Find a table in which no cell can be raised, and check it on fresh random numbers.

    On the search's own draws, every Q plus `margin` of its standard errors is below 1.
    """
    loaded, seed = _loaded(criterion, replicates), checked_seed(seed)
    require({"The margin must lie from 0 to 100 standard errors": 0 <= margin <= 100})

    def procedure_of(harvests: Integers) -> HarvestTable:
        cells = ((0, 0, 0), *map(tuple, harvests.tolist()))
        return HarvestTable((0, *loaded.rows), cells, period=loaded.management.cycle)

    work = {"command": "harvest-table search", "margin": margin, **_work(loaded, replicates, seed)}
    with claimed_if_given(out, work), Workers(workers) as pool:
        judge = Judge(loaded, replicates, pool)
        acceptable = _acceptance(judge, procedure_of, seed, margin)
        with progress_bar("Searching", 3 * len(loaded.rows), progress) as advance:
            procedure = procedure_of(largest_table(len(loaded.rows), acceptable, loaded.stock.capacity, advance))
        fresh_seed = seed + _FRESH_SEED_OFFSET
        evaluation = _evaluation(procedure, judge.outcomes(procedure, fresh_seed), fresh_seed)
        own = judge.outcomes(procedure, seed).values()
        evaluation.scenarios["search_Q"] = [outcome.Q for outcome in own]
        evaluation.scenarios["search_margin"] = [margin * outcome.standard_error for outcome in own]
        if evaluation.max_q >= 1:
            warn(f"On fresh random numbers the table has a Q of {evaluation.max_q:.3f}. Search with a larger margin.")
        _write(out, evaluation, procedure, judge, loaded, str(criterion))
    return evaluation


def _acceptance(
    judge: Judge, procedure_of: Callable[[Integers], HarvestTable], seed: int, margin: float
) -> Callable[[Integers], bool]:
    latest = dict.fromkeys(judge.models, 0.0)

    def acceptable(harvests: Integers) -> bool:
        # The scenarios that were nearest to failing last time go first, and often settle it.
        order = sorted(latest, key=latest.__getitem__, reverse=True)
        for group in (order[:_SUSPECTS], order[_SUSPECTS : 3 * _SUSPECTS], order[3 * _SUSPECTS :]):
            outcomes = judge.outcomes(procedure_of(harvests), seed, group)
            latest.update({key: outcome.Q + margin * outcome.standard_error for key, outcome in outcomes.items()})
            if any(latest[key] >= 1 for key in group):
                return False
        return True

    return acceptable


def _loaded(criterion: PathLikeStr, replicates: int) -> Criterion:
    valid = isinstance(replicates, int) and 1 <= replicates <= _bounds.REPLICATES
    require({f"The replicates must number from 1 to {_bounds.REPLICATES:,}": valid})
    return load_criterion(criterion)


def _work(criterion: Criterion, replicates: int, seed: int) -> dict[str, object]:
    return {"criterion": criterion.model_dump(mode="json"), "replicates": replicates, "seed": seed}


def _evaluation(procedure: HarvestTable, outcomes: dict[Scenario, Outcome], seed: int) -> TableEvaluation:
    table = pd.DataFrame(np.column_stack([procedure.rows, procedure.harvests]), columns=["abundance", *TRENDS])
    whole = {name: np.int64 for name in table if (table[name] % 1 == 0).all()}
    scenarios = pd.DataFrame(
        [(*key, *outcome) for key, outcome in outcomes.items()], columns=["abundance", "trend", *Outcome._fields]
    )
    return TableEvaluation(table=table.astype(whole), scenarios=scenarios, max_q=float(scenarios["Q"].max()), seed=seed)


def _write(
    out: PathLikeStr | None,
    evaluation: TableEvaluation,
    procedure: HarvestTable,
    judge: Judge,
    criterion: Criterion,
    name: str,
) -> None:
    if out is None:
        return
    from whalemse._report.harvest_table import write_table_report

    out = user_path(out)
    write_csv(Path(out, "table.csv"), [evaluation.table])
    write_csv(Path(out, "scenarios.csv"), [evaluation.scenarios])
    write_table_report(
        Path(out, "report.html"),
        procedure,
        evaluation.scenarios,
        evaluation.seed,
        judge,
        criterion,
        Path(name).name if name != "25/95" else name,
    )
