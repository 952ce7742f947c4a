"""The report on a hunt with a need: the review set of IWC 2013, Annex E, item 3.2.3."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from whalemse._observations import Floats
from whalemse._report import drawing
from whalemse._report.across_trials import Panel, statistics_across_trials
from whalemse._report.capacity import NEVER_HUNTED, WHERE_K_CHANGES, capacity_note
from whalemse._report.labels import shortened
from whalemse._report.landings import landings_tables
from whalemse._report.page import Block, Chart, Table, Text, counted, number
from whalemse._report.periods import last_period
from whalemse._report.rule_words import listed
from whalemse._report.trade_off import trade_off
from whalemse._statistics import summarise
from whalemse._statistics.descriptions import DESCRIPTIONS
from whalemse._statistics.names import titled
from whalemse._statistics.outcome import Outcome
from whalemse._statistics.percentiles import percentile, ratio
from whalemse._statistics.summary import Summary
from whalemse._trials.schema import Trial

STEM = "conditioned"  # in the names of its figures' files
TITLE = "Need and risk"
_REFERENCES = {"no_removals": "removals = 0", "no_strikes": "strikes = 0", "need": "strikes = need"}
_LAST, _FIRST = -1, 0
# A title, the statistic, and its period.
_REVIEWED = [
    ("D1, 1+", "D1", _LAST),
    ("D1, mature females", "D1_mature_female", _LAST),
    ("D8(0)", "D8_0", _LAST),
    ("D8(inc)", "D8_inc", _LAST),
    ("D9, 1+", "D9", _LAST),
    ("D10, 1+", "D10", _LAST),
    ("N9", "N9", _FIRST),
    ("N9", "N9", _LAST),
]
_IN_WORDS = {title: titled(statistic) for title, statistic, _ in _REVIEWED if statistic != "N9"}
_PERCENTILES_OF = {"one_plus": "1+, percentiles", "mature": "Females, percentiles"}
_REPLICATES_DRAWN = 100
_MOST_PROCEDURES_DRAWN = 10


def statistics_of(trial: Trial, summary: Summary) -> list[str]:
    return [name for name in DESCRIPTIONS["conditioned"] if "N9" in summary.statistics]


def comparison(summary: Summary) -> list[Block]:
    relative_increase = summary.in_last_period("D10", "p5")
    columns = {
        "Need met (N9), median": summary.mean_of("N9", "p50"),
        "Need met, 5%": summary.mean_of("N9", "p5"),
        "Cuts in strikes (N12), median": summary.in_last_period("N12", "p50").mean(),
        "Final stock over K (D1), median": summary.in_last_period("D1", "p50").mean(),
        "Final stock over K, 5%": summary.in_last_period("D1", "p5").mean(),
        "Over that with no hunt (D8_inc), 5%": summary.in_last_period("D8_inc", "p5").mean(),
        "Over the first (D10), 5%, in the worst trial": relative_increase.min(),
    }
    rows = [[name, *(number(column[name]) for column in columns.values())] for name in summary.procedures]
    caption = f"Means over {counted(len(summary.trials), 'trial')}. " * (len(summary.trials) > 1)
    if len(summary.periods) > 1:
        caption += f"The need that is met is averaged over the years {listed(summary.periods)}. "
    caption += f"The stock is that aged 1 or more, at the end of {last_period(summary, ['D1'])}. {WHERE_K_CHANGES}"
    points = (relative_increase, summary.mean_by_trial("N9", "p50"))
    return [
        Table(caption, ["Procedure", *columns], rows),
        trade_off({"": points}, f"{titled('D10')}, 5%", f"{titled('N9')}, median", threshold=1.0),
        *statistics_across_trials(_across_trials(summary)),
    ]


def _across_trials(summary: Summary) -> list[Panel]:
    def panel(statistic: str, remark: str = "", bad_end: str = "p5") -> Panel:
        title = f"{titled(statistic)}, {last_period(summary, [statistic])}{remark}"
        return Panel(title, *(summary.in_last_period(statistic, level) for level in ("p50", bad_end)))

    panels = [panel("D1", "; over the never-hunted stock where K changes"), panel("D10")]
    if len(summary.periods) > 1:
        early = summary.periods[_FIRST]
        levels = (summary.by_trial(early, "N9", level) for level in ("p50", "p5"))
        panels.append(Panel(f"{titled('N9')}, years {early}", *levels))
    return [*panels, panel("N9"), panel("N12", "; the dashed line is the 95th percentile", "p95")]


def review(outcome: Outcome, summary: Summary, stem: str) -> list[Block]:
    """The table and the Zeh plots."""
    whole = Summary(summarise(_with_references(outcome.trajectories))).with_statistics(DESCRIPTIONS["conditioned"])
    candidates = summary.procedures
    caption = "Zeh plots: the median as a dot, a thick bar from 25% to 75%, and a thin one from 5% to 95%."
    blocks = capacity_note(outcome.trial, outcome.stocks[0], tables=f"{NEVER_HUNTED} (D1 and D2)")
    blocks += [_review_table(whole), Chart(f"{stem}-zeh", caption, lambda: _zeh(whole, len(candidates)))]
    blocks += landings_tables(outcome)
    if zeros := summary.zero_estimates():
        blocks.append(Text(zeros))
    return blocks


def trial(outcome: Outcome, summary: Summary, stem: str) -> list[Block]:
    blocks, candidates, trajectories = review(outcome, summary, stem), summary.procedures, outcome.trajectories
    caption = "The procedures together: percentiles of the 1+ stock, year by year."
    blocks.append(Chart(f"{stem}-compared", caption, lambda: _compared(trajectories)))
    drawn = candidates[:_MOST_PROCEDURES_DRAWN]
    caption = (
        f"Each procedure in turn: up to {_REPLICATES_DRAWN} replicates of the stock and the strikes (D6 and N8 in "
        "Annex E), and the median and 5% of all replicates (D7 and N7). The last row has the same replicates with no "
        "strikes, which Annex E calls P*. The 1+ stock is the whales aged 1 or more."
    ) + f" Only the first {len(drawn)} procedures are drawn." * (drawn != candidates)
    return [*blocks, Chart(f"{stem}-trajectories", caption, lambda: _trajectories(trajectories, drawn))]


def _with_references(trajectories: xr.Dataset) -> xr.Dataset:
    """The reference runs as three more procedures."""
    # The reference runs use their limits in full.
    sources = {"one_plus": "one_plus", "mature": "mature", "catch": "catch", "full_use_catch": "catch"}
    by_procedure = [name for name in sources if name in trajectories]
    taken = set(trajectories["procedure"].values.tolist())
    references = [
        xr.Dataset({name: trajectories[f"{sources[name]}_{run}"] for name in by_procedure})
        .assign(zero_estimates=0 * trajectories["capacity_one_plus"])
        .expand_dims(procedure=[label + " (reference)" * (label in taken)])
        for run, label in _REFERENCES.items()
    ]
    joined = xr.concat([trajectories[[*by_procedure, "zero_estimates"]], *references], "procedure")
    # The reference runs keep no landings, so those of a season are NaN for them.
    of_season = [name for name in ("landed", "protected_killed") if name in trajectories]
    landings = {name: trajectories[name].reindex(procedure=joined["procedure"]) for name in of_season}
    return trajectories.drop_dims("procedure").assign(joined).assign(landings)


def _reviewed(summary: Summary, statistics: Sequence[tuple[str, str, int]]) -> list[tuple[str, Any]]:
    """Each statistic's title and percentiles."""
    found = {}
    for title, statistic, position in statistics:
        period = summary.periods[position]
        if statistic in summary.statistics:
            found[f"{title}({period.partition('-')[2]})" if statistic == "N9" else title] = summary.by_procedure(
                period, statistic
            )
    return list(found.items())


def _review_table(summary: Summary) -> Table:
    reviewed = _reviewed(summary, _REVIEWED)
    rows = [[procedure] for procedure in summary.procedures]
    for title, values in reviewed:
        for row in rows:
            row += [number(values[column][row[0]], 0 if title.startswith("D9") else 2) for column in ("p5", "p50")]
    caption = f"After {summary.periods[_LAST].partition('-')[2]} years, with the three reference rules last."
    groups = [("", 1), *((_IN_WORDS.get(title, f"Need met, {title}"), 2) for title, _ in reviewed)]
    return Table(caption, ["Procedure", *["5%", "Med."] * len(reviewed)], rows, groups)


def _zeh(summary: Summary, candidates: int) -> Figure:
    reviewed = _reviewed(summary, [*_REVIEWED, ("N12", "N12", _LAST)])
    count = len(summary.procedures)
    figure, (row,) = drawing.panels(1, len(reviewed), 0.26 * count + 0.2, below=0.35)
    labels = shortened(summary.procedures, 26)
    figure.subplots_adjust(left=(0.25 + 0.07 * max(map(len, labels))) / drawing.WIDTH, wspace=0.28)
    colours = [drawing.colour(index) if index < candidates else drawing.GREY for index in range(count)]
    for axes, (title, values) in zip(row, reviewed, strict=True):
        drawing.zeh_bars(axes, values, colours)
        axes.set_title(title.replace("mature females", "females"), fontsize=9)
        if title.startswith("D10"):
            axes.axvline(1, color="black", linewidth=0.7, linestyle="dotted")
    row[0].set_yticks(range(count), labels)
    return figure


def _compared(trajectories: xr.Dataset) -> Figure:
    figure, (row,) = drawing.panels(1, 2, 2.2, drawing.procedure_legend(trajectories["procedure"].values.tolist()))
    for axes, level, title in zip(row, (5, 50), ("5%", "median"), strict=True):
        for index, line in enumerate(percentile(trajectories["one_plus"].values, level, axis=1)):
            axes.plot(_calendar(trajectories), line, **drawing.line_style(index))
        axes.set(title=f"1+ stock, {title}", xlabel="Year", ylabel="Whales")
        drawing.from_zero(axes)
    return figure


def _calendar(trajectories: xr.Dataset) -> Floats:
    return np.asarray(trajectories["year"].values + trajectories.attrs["first_year"])


def _trajectories(trajectories: xr.Dataset, procedures: list[str]) -> Figure:
    styles: dict[str, dict[str, Any]] = {
        "median": {"color": "black"},
        "5%": {"color": "black", "linestyle": "dashed"},
        _REFERENCES["no_strikes"]: {"color": drawing.GREY},
        _REFERENCES["no_removals"]: {"color": drawing.PALE},
    }
    parts = {"one_plus": "1+ stock", "mature": "Mature females"}
    if np.isnan(trajectories["capacity_mature"].values).all():
        del parts["mature"]
    figure, grid = drawing.panels(len(procedures) + 1, 2 * len(parts) + 2, 1.35, list(styles.items()), below=0.5)
    figure.subplots_adjust(left=0.05, wspace=0.35)
    years, labels = _calendar(trajectories), shortened(procedures, 80)
    edges = np.repeat(years, 2)[1:-1]
    unhunted = {part: trajectories[f"{part}_no_strikes"].values for part in parts}
    # One scale for each part of the stock, so that a row can be read against that with no strikes.
    tops = {part: 1.02 * unhunted[part][:_REPLICATES_DRAWN].max() for part in parts}
    for index, (row, procedure) in enumerate(zip(grid, procedures, strict=False)):
        run, colour = trajectories.sel(procedure=procedure), drawing.colour(index)
        for column, (part, title) in enumerate(parts.items()):
            _replicates(row[column], title, years, run[part].values, colour)
            drawing.from_zero(row[column], tops[part])
            axes = row[len(parts) + column]
            for name in ("no_removals", "no_strikes"):
                _percentiles(axes, years, run[f"{part}_{name}"].values, styles[_REFERENCES[name]]["color"])
            _percentiles(axes, years, run[part].values, colour)
            axes.set_title(_PERCENTILES_OF[part])
            drawing.from_zero(axes)
        for axes, title, series in (
            (row[-2], "Strikes", run["catch"].values),
            (row[-1], "Strikes over need", ratio(run["catch"].values, run["need"].values, 1.0)),
        ):
            steps = np.repeat(series[:, :-1], 2, axis=1)
            _replicates(axes, title, edges, steps, colour)
            _percentiles(axes, edges, steps, "black")
            drawing.from_zero(axes)
        _name_row(row[0], labels[index], colour)
    for axes, (part, title) in zip(grid[-1], parts.items(), strict=False):
        _replicates(axes, title, years, unhunted[part], drawing.GREY)
        drawing.from_zero(axes, tops[part])
    _name_row(grid[-1, 0], "With no strikes (P*)", drawing.GREY)
    for axes in grid[-1, len(parts) :]:
        axes.remove()
    for axes in figure.axes:
        drawing.few_ticks(axes)
    return figure


def _name_row(first: Axes, name: str, colour: str) -> None:
    first.annotate(name, (0, 1), (-30, 20), "axes fraction", "offset points", weight="bold", color=colour)


def _replicates(axes: Axes, title: str, years: Floats, series: Floats, colour: str) -> None:
    lines = [np.column_stack([years, line]) for line in series[:_REPLICATES_DRAWN]]
    axes.add_collection(LineCollection(lines, colors=colour, linewidths=0.5, alpha=0.25, rasterized=True))
    axes.set(title=title, xlim=(years[0], years[-1]))


def _percentiles(axes: Axes, years: Floats, series: Floats, colour: str) -> None:
    axes.plot(years, percentile(series, 50, axis=0), color=colour)
    axes.plot(years, percentile(series, 5, axis=0), color=colour, linestyle="dashed")
    axes.set_xlim(years[0], years[-1])
