"""The one loop: survey, limit, removals and growth, year after year, for a batch of replicates."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from whalemse._errors import ProcedureError, ReplicateFailure
from whalemse._observations import BatchObservations, Floats
from whalemse._operating_models.protocol import OperatingModel, Stock
from whalemse._procedures.protocol import Procedure
from whalemse._simulation.record import Record


@dataclass(frozen=True)
class Batch:
    """A unit of work. Its results do not depend on where it runs or on what other batches there are."""

    model: OperatingModel
    label: str
    procedure: Procedure
    seed: int
    replicates: range


def simulate(batch: Batch) -> dict[str, Floats]:
    """The results by name, each indexed by stock, replicate and, for trajectories, year."""
    model, years = batch.model, batch.model.trial.years
    stocks = model.stocks(batch.seed, batch.replicates)
    records = [Record(stock, model.first_year, years, shares_need=bool(model.stock_names)) for stock in stocks]
    manage = model.management(batch.procedure, len(batch.replicates))

    for start, stop in pairwise([*model.decision_years, years]):
        seen = [record.observations(start) for record in records]
        try:
            limits = manage(seen, stop - start)
        except ReplicateFailure as failure:
            raise _located(failure, batch, start, failure.seen or seen[0]) from failure.__cause__
        for stock, record, (limit, need) in zip(stocks, records, limits, strict=True):
            record.asked(start, stop, need)
            for year in range(start, stop):
                one_plus = record.census(year)
                if batch.procedure.uses_surveys and stop < years:  # Later surveys would never be used.
                    record.survey(year)
                _remove(stock, record, year, limit[:, year - start], _incidental(stock, batch, year, one_plus))

    for record in records:
        record.census(years)
    results = [record.results() for record in records]
    return {name: np.stack([result[name] for result in results]) for name in results[0]}


def _incidental(stock: Stock, batch: Batch, year: int, one_plus: Floats) -> Floats | float:
    if stock.incidental is None or batch.procedure.stops_incidental_removals:
        return 0.0
    return np.asarray(stock.incidental(year, one_plus))


def _remove(stock: Stock, record: Record, year: int, strikes: Floats, incidental: Floats | float) -> None:
    females = stock.female_share * strikes + incidental / 2
    males = (1 - stock.female_share) * strikes + incidental / 2
    taken = stock.population.advance(year, females, males)
    record.removed(year, taken * strikes, taken * (strikes + incidental))


def _located(failure: ReplicateFailure, batch: Batch, year: int, seen: BatchObservations) -> ProcedureError:
    calendar = f" ({batch.model.first_year + year})" if batch.model.first_year else ""
    error = ProcedureError(
        f'The procedure "{batch.label}" failed in trial {batch.model.trial.name}, '
        f"replicate {batch.replicates[failure.row]}, year {year}{calendar}: {failure}."
    )
    error.procedure, error.observations = batch.label, seen.replicate(failure.row)
    return error
