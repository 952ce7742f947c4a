"""Which tables a paper gets. Each figure is rounded as its Monte Carlo error allows."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from whalemse._report import grid
from whalemse._report.finished_run import FinishedRun
from whalemse._report.heading import size_of
from whalemse._report.page import Table
from whalemse._report.rounding import rounded
from whalemse._report.rule_words import describe_rule
from whalemse._statistics import as_summarised
from whalemse._statistics.answer import listed
from whalemse._statistics.names import OF_HUNTS, OF_STOCKS, importance, titled
from whalemse._statistics.resampling import Estimate, GainAndRisk, resampled
from whalemse._statistics.verdicts import MEETS, NO_TEST, Verdict, severity
from whalemse._statistics.wording import TESTS

_ROUNDING = "Each figure ends at the first digit that its Monte Carlo error leaves in doubt."
_STATISTICS_IN_A_TABLE = 4


def preface(run: FinishedRun) -> list[str]:
    """With every caveat, since the tables will travel without the report."""
    made = f"Made by whalemse {run.provenance['whalemse_version']}, with the seed {run.provenance['seed']}."
    trials = defaultdict[str, list[str]](list)
    for trial in run.comparison.trials:
        for note in dict.fromkeys(trial.notes):
            trials[note].append(trial.name)
    caveats = [f"Caveat on {listed(names)}: {note}" for note, names in trials.items()]
    return [f"{size_of(run.trials, (trial.replicates for trial in run.trials))} {made}", *caveats]


def paper_tables(run: FinishedRun) -> list[Table]:
    tables = [_comparison(run)]
    if effects := run.effects:
        of_grid = (*grid.grid_tables(effects), *grid.effort_tables(effects), grid.ranking_table(effects))
        tables += [replace(table, caption=f"{table.caption} {grid.ERRORS}") for table in of_grid]
    return [*tables, *_statistics(run), *_descriptions(run)]


def _comparison(run: FinishedRun) -> Table:
    comparison = run.comparison
    shown, figures = grid.quantities(comparison.measure), GainAndRisk.of(comparison.trials, comparison.measure)
    tested, rows = [trial for trial in comparison.trials if trial.test != NO_TEST], []
    for row, rule in enumerate(comparison.rules):
        cells = [
            quantity.shown(Estimate.of(getattr(figures, name)[:, row].mean(axis=0))) for name, quantity in shown.items()
        ]
        if tested:
            worst = min(tested, key=lambda trial: severity(trial.verdicts[row]))
            passed = sum(trial.verdicts[row].finding == MEETS for trial in tested)
            cells = [_verdict(worst.test, worst.verdicts[row]), f"{passed} of {len(tested)}", *cells]
        rows.append([rule, *cells])
    count = len(comparison.trials)
    periods = listed(list(dict.fromkeys("{} to {}".format(*trial.period) for trial in comparison.trials)))
    caption = f"The rules compared{f', as means over {count} trials' if count > 1 else ''}, for years {periods}."
    if run.selection:
        caption += (
            f" The selected rule is {run.selection['selected']}." if run.selection["selected"] else " None is selected."
        )
    header = ["Rule", *["Verdict", "Trials passed"] * bool(tested), *(quantity.title for quantity in shown.values())]
    return Table(f"{caption} {grid.RISK_MEANING} {grid.ERRORS}", header, rows, labels=1 + bool(tested))


def _verdict(test: str, verdict: Verdict) -> str:
    return TESTS[test][verdict.finding].removeprefix("is ")


def _statistics(run: FinishedRun) -> list[Table]:
    """The main ones of each trial. Trials that have the same share a table."""
    rows = defaultdict[tuple[str, tuple[str, ...]], list[list[str]]](list)
    for trial in run.comparison.trials:
        each = as_summarised(run.store.read(trial.name))
        main = [str(code) for code in each if str(code).rpartition(":")[2] in (*OF_STOCKS, *OF_HUNTS)]
        main.sort(key=lambda code: (code.rpartition(":")[0], importance(code)))
        for period in each["period"].values.tolist():
            values = {code: each[code].sel(period=period).values for code in main}
            codes = [code for code in main if not np.isnan(values[code]).all()]
            for start in range(0, len(codes), _STATISTICS_IN_A_TABLE):
                some = tuple(codes[start : start + _STATISTICS_IN_A_TABLE])
                columns = [resampled(values[code], level, exact=trial.exact) for code in some for level in (5, 50)]
                rows[period, some] += [
                    [trial.name, rule, *(rounded(Estimate.of(column[row])) for column in columns)]
                    for row, rule in enumerate(run.comparison.rules)
                ]
    return [
        Table(
            f"Each trial in years {period.replace('-', ' to ')}: the 5% point and the median of its replicates. "
            + _ROUNDING,
            ["Trial", "Rule", *["5%", "Median"] * len(codes)],
            of_table,
            [("", 2), *((titled(code), 2) for code in codes)],
            labels=2,
        )
        for (period, codes), of_table in rows.items()
    ]


def _descriptions(run: FinishedRun) -> list[Table]:
    rules = [[one["label"], describe_rule(one, run.trials)] for one in run.provenance["procedures"]]
    cells = run.effects.grid.cells if run.effects else {}
    trials = {cells[one.name].base if cells else one.name: one.description for one in run.trials}
    caption = "The trials that the grid is made from. Its factors replace what they assume." if cells else "The trials."
    return [
        Table("The rules.", ["Rule", "What it does"], rules, labels=2),
        Table(caption, ["Trial", "What it assumes"], list(trials.items()), labels=2),
    ]
