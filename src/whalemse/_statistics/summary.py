"""The summary of a run, cut the ways that tables and figures need it."""

from collections.abc import Collection

import pandas as pd

from whalemse._statistics import LEVELS
from whalemse._statistics.wording import SENTENCES

COLUMNS = ["mean", *(f"p{level}" for level in LEVELS)]
_PLACES_NAMED = 8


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

    def with_statistics(self, names: Collection[str]) -> "Summary":
        return Summary(self.rows[self.rows["statistic"].isin(names)])

    def with_only(self, procedures: list[str]) -> "Summary":
        return Summary(pd.concat([self.rows[self.rows["procedure"] == name] for name in procedures]))

    def in_last_period(self, statistic: str, column: str) -> pd.DataFrame:
        """By trial and procedure, for each trial's own last period."""
        rows = self.rows[self.rows["statistic"] == statistic]
        return self._pivoted(rows.groupby(["trial", "procedure"])[column].last())

    def mean_by_trial(self, statistic: str, column: str) -> pd.DataFrame:
        """By trial and procedure, averaged over the periods."""
        rows = self.rows[self.rows["statistic"] == statistic]
        return self._pivoted(rows.groupby(["trial", "procedure"])[column].mean())

    def mean_of(self, statistic: str, column: str) -> "pd.Series[float]":
        """By procedure, averaged over trials and periods."""
        return self.mean_by_trial(statistic, column).mean()

    def notes(self) -> dict[str, str]:
        """The caveats of the trials that have any."""
        return {trial: note for trial, note in zip(self.rows["trial"], self.rows["note"], strict=True) if note}

    def _pivoted(self, values: "pd.Series[float]") -> pd.DataFrame:
        return values.unstack().reindex(index=self.trials, columns=self.procedures).astype(float)

    def by_procedure(self, period: str, statistic: str) -> pd.DataFrame:
        """For a summary of one trial: a row for each procedure, with the mean and the percentiles."""
        return self._selected(period, statistic).set_index("procedure")[COLUMNS].reindex(self.procedures)

    def zero_estimates(self) -> str:
        """For a summary of one trial: a sentence that counts them, if there were any."""
        counts = self.rows.groupby("procedure", sort=False)["zero_estimate_replicates"].first()
        listed = ", ".join(f"{count} with {procedure}" for procedure, count in counts.items() if count)
        return f"Replicates in which a survey gave an estimate of zero: {listed}." if listed else ""

    def extinctions(self) -> str:
        """Sentences that say where a stock is gone, if one is."""
        counts = self.rows.groupby(["procedure", "trial"], sort=False)["extinct_replicates"].first()
        places = [
            SENTENCES["replicates" if count > 1 else "one replicate"].format(
                count=f"{count:,}", trial=trial, rule=procedure
            )
            for (procedure, trial), count in zip(counts.index, counts, strict=True)
            if count
        ]
        listed = "; ".join(places[:_PLACES_NAMED] + [SENTENCES["and more"]] * (len(places) > _PLACES_NAMED))
        return SENTENCES["dies out"].format(places=listed) if places else ""

    def _selected(self, period: str, statistic: str) -> pd.DataFrame:
        return self.rows[(self.rows["period"] == period) & (self.rows["statistic"] == statistic)]
