"""The summary of a run, cut the ways that tables and figures need it."""

import pandas as pd

from whalemse._report.page import Table
from whalemse._statistics import LEVELS

_COLUMNS = ["mean", *(f"p{level}" for level in LEVELS)]


class Summary:
    def __init__(self, rows: pd.DataFrame) -> None:
        self.rows = rows
        self.trials: list[str] = rows["trial"].unique().tolist()
        self.procedures: list[str] = rows["procedure"].unique().tolist()
        self.periods: list[str] = rows["period"].unique().tolist()
        self.statistics: list[str] = rows["statistic"].unique().tolist()

    def of(self, trials: list[str]) -> "Summary":
        return Summary(self.rows[self.rows["trial"].isin(trials)])

    def by_trial(self, period: str, statistic: str, column: str) -> pd.DataFrame:
        """A row for each trial that has the statistic, and a column for each procedure."""
        rows = self._selected(period, statistic)
        table = rows.pivot(index="trial", columns="procedure", values=column)
        return table.reindex(index=rows["trial"].unique(), columns=self.procedures)

    def by_procedure(self, period: str, statistic: str) -> pd.DataFrame:
        """For a summary of one trial: a row for each procedure, with the mean and the percentiles."""
        return self._selected(period, statistic).set_index("procedure")[_COLUMNS].reindex(self.procedures)

    def table(self) -> Table:
        labels = ["statistic", "period", "procedure"]
        order = self.rows["statistic"].map(self.statistics.index)
        rows = self.rows.assign(order=order).sort_values(["order", "period"], kind="stable")[labels + _COLUMNS]
        cells = [[*row[:3], *(f"{value:.4g}" for value in row[3:])] for row in rows.to_numpy().tolist()]
        header = [*map(str.capitalize, labels), "Mean", *(f"{level}%" for level in LEVELS)]
        return Table("All the numbers", header, cells, labels=3, folded=True)

    def zero_estimates(self) -> str:
        """For a summary of one trial: a sentence that counts them, if there were any."""
        counts = self.rows.groupby("procedure", sort=False)["zero_estimate_replicates"].first()
        listed = ", ".join(f"{count} with {procedure}" for procedure, count in counts.items() if count)
        return f"Replicates in which a survey gave an estimate of zero: {listed}." if listed else ""

    def _selected(self, period: str, statistic: str) -> pd.DataFrame:
        return self.rows[(self.rows["period"] == period) & (self.rows["statistic"] == statistic)]
