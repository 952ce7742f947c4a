"""The years that a statistic is for, in words."""

from collections.abc import Collection

from whalemse._statistics.summary import Summary


def last_period(summary: Summary, statistics: Collection[str]) -> str:
    """The years behind `Summary.in_last_period`, such as "years 0-100". Trials of other lengths add theirs."""
    rows = summary.rows[summary.rows["statistic"].isin(statistics)]
    periods = rows.groupby(["trial", "statistic"], sort=False)["period"].last().unique()
    return f"years {' or '.join(periods)}"
