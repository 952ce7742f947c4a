"""The IWC's test of acceptability: which procedures pass in which trials, and what they catch."""

import pandas as pd

from whalemse._report.labels import shortened
from whalemse._report.page import Block, Marked, Section, Table, Text, number
from whalemse._statistics.acceptability import COLUMNS, VERDICTS, by_trial
from whalemse._statistics.summary import Summary
from whalemse._trials.schema import Trial

_TONES = dict(zip(VERDICTS, ("good", "doubtful", "bad"), strict=True))
_RULE = (
    "A procedure is acceptable for a stock if the 5th percentile of its final depletion, or of its lowest ratio to the "
    "same replicate without the hunt, is above that of an equivalent single stock under the stricter tuning of the "
    "CLA, or if that ratio is above 0.999. It is borderline if the same holds against the other tuning. The worst "
    "stock decides a trial, and is named where it fails. A ? marks a verdict that other replicates might well change."
)


def acceptability_section(rows: pd.DataFrame, summary: Summary, trials: list[Trial]) -> Section:
    deciding, procedures = by_trial(rows), rows["procedure"].unique().tolist()
    grid = [
        [trial, *(_cell(deciding.loc[[(trial, procedure)]].iloc[0]) for procedure in procedures)]
        for trial in rows["trial"].unique()
    ]
    caption = (
        "The median catch of the hunts under test, in whales a year over the whole trial, and the verdict: "
        "A is acceptable, B borderline and U unacceptable."
    )
    blocks: list[Block] = [Table(caption, ["Trial", *shortened(procedures, 18)], grid), Text(_RULE)]
    return Section("Acceptability", [*blocks, _totals(deciding, procedures, summary, trials)])


def stock_table(rows: pd.DataFrame) -> Table:
    """Of one trial."""
    figures = [column for column in COLUMNS if column.startswith(("final_depletion", "lowest_ratio"))]
    cells = [
        [row["procedure"], row["stock"], _verdict(row), *(number(row[own]) for own in figures)]
        for _, row in rows.iterrows()
    ]
    header = ["Procedure", "Stock", "Verdict", *["Its own", "Acceptable above", "Borderline above"] * 2]
    groups = [("", 3), ("Final stock over the K of year 0, 5%", 3), ("Lowest ratio, 5%", 3)]
    return Table("Acceptability, stock by stock", header, cells, groups, labels=3, folded=True)


def _verdict(row: "pd.Series[str]") -> Marked:
    return Marked(row["verdict"] + "?" * (not row["sure"]), _TONES[row["verdict"]])


def _cell(row: "pd.Series[str]") -> Marked:
    mark, stock = row["verdict"][0].upper() + "?" * (not row["trial_sure"]), f" ({row['stock']})"
    return Marked(f"{row['catch_p50']:,.0f} {mark}" + stock * (row["verdict"] != VERDICTS[0]), _TONES[row["verdict"]])


def _totals(deciding: pd.DataFrame, procedures: list[str], summary: Summary, trials: list[Trial]) -> Table:
    names = [(trial.name, f"{hunt}:average_catch") for trial in trials for hunt in trial.judged_hunts]
    catches = summary.rows[pd.MultiIndex.from_frame(summary.rows[["trial", "statistic"]]).isin(names)]
    periods = catches["period"].unique().tolist()
    means = catches.groupby(["procedure", "period", "trial"])["mean"].sum().groupby(["procedure", "period"]).mean()
    rows = []
    for procedure in procedures:
        counts = deciding.xs(procedure, level="procedure")["verdict"].tolist()
        rows.append(
            [
                procedure,
                *(str(counts.count(own)) for own in VERDICTS),
                *(number(means[procedure, own], 0) for own in periods),
            ]
        )
    header = ["Procedure", *map(str.capitalize, VERDICTS), *(f"Years {period}" for period in periods)]
    groups = [("", 1), ("Trials", 3), ("Mean catch, whales a year", len(periods))]
    return Table("Over all these trials.", header, rows, groups)
