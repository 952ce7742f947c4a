"""Strikes and landings side by side, for hunts in which a struck whale can be lost."""

from whalemse._report.page import Block, Table, number
from whalemse._statistics.outcome import Outcome
from whalemse._statistics.percentiles import percentile


def landings_tables(outcome: Outcome) -> list[Block]:
    """One for each hunt that has a season."""
    tables: list[Block] = []
    for hunt in (hunt for hunt in outcome.hunts if outcome.trial.hunts[hunt].season):
        landings = outcome.trajectories["landed"]
        landings = landings.sel(hunt=hunt) if "hunt" in landings.dims else landings
        struck, landed = (whales[..., :-1].mean(axis=-1) for whales in (outcome.catch(hunt), landings.values))
        medians = [percentile(whales, 50) for whales in (struck, landed, struck - landed)]
        rows = [
            [procedure, *(number(median[row], 2) for median in medians)]
            for row, procedure in enumerate(outcome.trajectories["procedure"].values.tolist())
        ]
        name = "the hunt" if outcome.trial.plain else hunt
        caption = (
            f"Whales a year in {name}, as medians for years 0-{outcome.years}. Elsewhere, its catch and the need that "
            "it meets count every whale that is struck, whether it is landed or lost."
        )
        tables.append(Table(caption, ["Procedure", "Struck", "Landed", "Struck and lost"], rows))
    return tables
