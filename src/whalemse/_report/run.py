"""The report on a run: the procedures compared, then each trial, then what was run."""

import json
from dataclasses import replace
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import pandas as pd

from whalemse._progress import progress_bar
from whalemse._report import depletion, need, recovery, shared_need, stocks_and_hunts
from whalemse._report.acceptability import acceptability_section, stock_table
from whalemse._report.page import Block, Chart, Listing, Section, Table, Text, counted, write_page
from whalemse._report.season import season_sections
from whalemse._report.selection import selection_section
from whalemse._results.store import Store
from whalemse._simulation.workers import Workers
from whalemse._statistics import LEVELS
from whalemse._statistics.outcome import Outcome
from whalemse._statistics.summary import COLUMNS, Summary
from whalemse._trials.loading import stored_trial, trial_text
from whalemse._trials.schema import Trial

# Each answers one question, and says which of a trial's statistics it shows.
_VIEWS: list[ModuleType] = [depletion, need, recovery, shared_need, stocks_and_hunts]
_SHORTLIST = 3
_SECONDS_ALONE = 2.0  # about what a worker takes to start and to load Matplotlib
_LISTED_CHARACTERS = 50_000
_NOT_SETTINGS = {
    "label",
    "family",
    "source",
    "behaviour",
    "state",
    "state_afterwards",
    "modules",
    "files",
    "procedures",
}


def write_run_report(
    path: Path,
    provenance: dict[str, Any],
    rows: pd.DataFrame,
    verdicts: pd.DataFrame,
    store: Store,
    figures: Path | None,
    progress: bool,
    selection: dict[str, Any] | None,
    workers: int | None,
) -> None:
    summary, trials = Summary(rows), [stored_trial(json.dumps(trial)) for trial in provenance["trials"]]
    sections = []
    if selection:
        names = [candidate["procedure"] for candidate in selection["candidates"]]
        shown = names[:_SHORTLIST] + ["interim"] * ("interim" in names[_SHORTLIST:])
        summary, sections = summary.with_only(shown), [selection_section(selection, shown)]
    verdicts = verdicts[verdicts["procedure"].isin(summary.procedures)]
    sections += [acceptability_section(verdicts, summary, trials)] if len(verdicts) else []
    sections += season_sections(summary, trials, provenance["procedures"])
    parts = {trial.name: _views(trial, summary.of([trial.name])) for trial in trials}
    views = list(dict.fromkeys(view for own in parts.values() for view in own))
    for view in views:
        viewed = Summary(pd.concat([own[view].rows for own in parts.values() if view in own]))
        blocks = [*_extinctions(viewed), *view.comparison(viewed), *_caveats(viewed, trials)]
        sections.append(Section(f"{view.TITLE}: the procedures compared", _named_for(view, blocks, len(views) > 1)))
    tasks, drawn = [_Task(trial.name, summary.of([trial.name]), store, bool(selection)) for trial in trials], {}
    with (
        Workers(workers, seconds_alone=_SECONDS_ALONE) as pool,
        progress_bar("Drawing the report", len(trials), progress) as advance,
    ):
        for position, section in pool.run(tasks, _trial_section):
            drawn[position] = section
            advance(1)
    # With one trial, some tables of the comparison would come twice.
    above = [block for block in sections[-1].blocks if isinstance(block, Table)] * (len(trials) == 1)
    for position, trial in enumerate(trials):
        blocks = [block for block in drawn[position].blocks if block not in above]
        if len(own_verdicts := verdicts[verdicts["trial"] == trial.name]):
            blocks.insert(-2, stock_table(own_verdicts))
        sections.append(replace(drawn[position], blocks=blocks))
    sections.append(_about(provenance))
    subtitle = f"{counted(len(provenance['procedures']), 'procedure')} on {counted(len(trials), 'trial')}"
    write_page(path, "Simulation trials", subtitle, sections, figures)


def _views(trial: Trial, summary: Summary) -> dict[ModuleType, Summary]:
    return {view: summary.with_statistics(names) for view in _VIEWS if (names := view.statistics_of(trial, summary))}


def _named_for(view: ModuleType, blocks: list[Block], several: bool) -> list[Block]:
    """So that the files of several views' figures do not share a name."""
    suffix = f"-{view.STEM}" * several
    return [replace(block, stem=block.stem + suffix) if isinstance(block, Chart) else block for block in blocks]


def _caveats(summary: Summary, trials: list[Trial]) -> list[Block]:
    provisional = {trial.name for trial in trials if any(stock.provisional for stock in trial.stocks.values())}
    listed = ", ".join(name + " (provisional)" * (name in provisional) for name in summary.notes())
    text = f"These figures include trials with caveats, which their sections give: {listed}."
    return [Text(text, caution=True)] if listed else []


class _Task(NamedTuple):
    label: str  # the trial's name
    summary: Summary
    store: Store
    brief: bool


def _trial_section(task: _Task) -> Section:
    name, summary, store, brief = task
    outcome = Outcome(store.read(name).sel(procedure=summary.procedures))
    trial, views = outcome.trial, _views(outcome.trial, summary)
    size = f"{counted(trial.replicates, 'replicate')} of {counted(trial.years, 'year')}"
    sentences = [trial.description.rstrip("."), size, "Deterministic" * trial.deterministic]
    blocks: list[Block] = [Text(" ".join(f"{sentence}." for sentence in sentences if sentence))]
    blocks += [Text(note, caution=True) for note in outcome.trajectories.attrs["notes"].splitlines()]
    blocks += _extinctions(summary)
    for view, own in views.items():
        draw = need.review if brief and view is need else view.trial
        blocks += _named_for(view, draw(outcome, own, f"trial-{store.stems[trial.name]}"), len(views) > 1)
    return Section(trial.name, [*blocks, _all_numbers(summary), Listing("The trial's definition", trial_text(trial))])


def _extinctions(summary: Summary) -> list[Block]:
    return [Text(text, caution=True) for text in [summary.extinctions()] if text]


def _all_numbers(summary: Summary) -> Table:
    labels = ["statistic", "period", "procedure"]
    order = summary.rows["statistic"].map(summary.statistics.index)
    rows = summary.rows.assign(order=order).sort_values(["order", "period"], kind="stable")[labels + COLUMNS]
    cells = [
        [*row[:3], *(f"{value:.4g}" if value < 1e4 else f"{value:.0f}" for value in row[3:])] for row in rows.to_numpy()
    ]
    header = [*map(str.capitalize, labels), "Mean", *(f"{level}%" for level in LEVELS)]
    return Table("All the numbers", header, cells, labels=3, folded=True)


def _settings(definition: dict[str, Any]) -> str:
    shown = {key: json.dumps(value) for key, value in definition.items() if key not in _NOT_SETTINGS}
    shown |= {species: f"({_settings(own)})" for species, own in definition.get("procedures", {}).items()}
    shown |= {"files": json.dumps(list(definition["files"]))} if definition.get("files") else {}
    return ", ".join(f"{key}={value}" for key, value in shown.items())


def _about(provenance: dict[str, Any]) -> Section:
    rows, sources = [], {}
    for procedure in provenance["procedures"]:
        rows.append([procedure["label"], _settings(procedure)])
        for part in (procedure, *procedure.get("procedures", {}).values()):
            if part.get("source"):
                sources[part["source"]] = f"The source of {part['function']}"
            for name, file in {**part.get("modules", {}), **part.get("files", {})}.items():
                if file.get("text"):
                    sources.setdefault(file["text"][:_LISTED_CHARACTERS], f"{name}, which {procedure['label']} loads")
    made = f"whalemse {provenance['whalemse_version']}, seed {provenance['seed']}, started {provenance['started']}."
    table = Table("The procedures' settings", ["Procedure", "Settings"], rows, labels=2, folded=True)
    return Section("About this run", [Text(made), table, *(Listing(title, text) for text, title in sources.items())])
