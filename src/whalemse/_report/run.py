"""The report on a run: the answer, the fit, views to explore, and then each trial in detail."""

import json
from dataclasses import replace
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import pandas as pd

from whalemse._progress import progress_bar
from whalemse._report import depletion, need, recovery, shared_need, stocks_and_hunts
from whalemse._report.acceptability import acceptability_section, stock_table
from whalemse._report.catch_by_area import catch_by_area, catch_by_area_table
from whalemse._report.explorer.answer import answer_section
from whalemse._report.explorer.content import of_run, of_trial
from whalemse._report.explorer.fits import fitted_stocks
from whalemse._report.explorer.packing import packed
from whalemse._report.explorer.sections import exploring_section, extinctions, fit_sections
from whalemse._report.finished_run import FinishedRun
from whalemse._report.grid_figures import grid_section
from whalemse._report.heading import need_of, rules_of, size_of, subject_of
from whalemse._report.page import Block, Chart, Listing, Section, Table, Text, counted, write_page
from whalemse._report.rule_words import describe_rule
from whalemse._report.season import season_sections
from whalemse._report.selection import selection_section
from whalemse._report.trials_together import average_stock, trials_together
from whalemse._results.store import Store
from whalemse._simulation.workers import Workers
from whalemse._statistics import LEVELS
from whalemse._statistics.names import titled
from whalemse._statistics.outcome import Outcome
from whalemse._statistics.summary import COLUMNS, Summary
from whalemse._trials.loading import trial_text
from whalemse._trials.schema import Trial

# Each answers one question, and says which of a trial's statistics it shows.
_VIEWS: list[ModuleType] = [depletion, need, recovery, shared_need, stocks_and_hunts]
_SHORTLIST = 3
_MOST_TRIALS_DRAWN = 4  # With more, each trial's own figures are drawn only when they are asked for.
_NOT_DRAWN = (
    'This trial can be drawn year by year under "Explore". For its figures for a paper, run '
    "whalemse report DIR --figures DIR, which also adds them to this page."
)
_SECONDS_ALONE = 4.0  # Starting workers, which must load Matplotlib, pays only for more work than this.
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


class _Task(NamedTuple):
    label: str  # the trial's name
    summary: Summary
    shown: list[str]  # the procedures in its figures
    brief: bool
    with_figures: bool
    store: Store


class _Drawn(NamedTuple):
    section: Section
    content: dict[str, Any]  # to explore
    stocks: list[list[str]]
    average_stock: pd.DataFrame
    catch_by_area: pd.DataFrame


def write_run_report(path: Path, run: FinishedRun, figures: Path | None, workers: int | None, progress: bool) -> None:
    whole, trials = Summary(run.summary), run.trials
    summary, rules = whole, [describe_rule(procedure, trials) for procedure in run.provenance["procedures"]]
    if run.selection:
        names = [candidate["procedure"] for candidate in run.selection["candidates"]]
        shown = names[:_SHORTLIST] + ["interim"] * ("interim" in names[_SHORTLIST:])
        summary = whole.with_only(shown)
    with_figures = figures is not None or len(trials) <= _MOST_TRIALS_DRAWN
    tasks = [
        _Task(own.name, whole.of([own.name]), summary.procedures, bool(run.selection), with_figures, run.store)
        for own in trials
    ]
    drawn = _on_all_cores(tasks, workers, progress)
    contents = [own.content for own in drawn]
    sections = [*([grid_section(run.effects)] if run.effects else []), answer_section(run.comparison, trials, rules)]
    verdicts = run.acceptability[run.acceptability["procedure"].isin(summary.procedures)]
    asked = [acceptability_section(verdicts, summary, trials)] if len(verdicts) else []
    asked += season_sections(summary, trials, run.provenance["procedures"])
    sections += [replace(own, live=True) for own in asked]  # so that they can stand beside the answer
    sections += fit_sections({task.label: own.stocks for task, own in zip(tasks, drawn, strict=True)}, contents)
    sections.append(exploring_section())
    sections += [selection_section(run.selection, summary.procedures)] if run.selection else []
    sections += _comparisons(summary, trials)
    # With one trial, some tables of the comparison would come twice.
    above = [block for block in sections[-1].blocks if isinstance(block, Table)] * (len(trials) == 1)
    together = trials_together({task.label: one.average_stock for task, one in zip(tasks, drawn, strict=True)})
    together += catch_by_area_table([one.catch_by_area for one in drawn])
    if together and len(trials) > 1:
        sections.append(Section("The trials together", together))
    for trial, own in zip(trials, drawn, strict=True):
        blocks = [block for block in own.section.blocks if block not in above]
        if len(own_verdicts := verdicts[verdicts["trial"] == trial.name]):
            blocks.insert(-2, stock_table(own_verdicts))
        sections.append(replace(own.section, blocks=blocks))
    sections.append(_about(run.provenance, rules))
    title = f"{subject_of(trials)}: {_study(run)}"
    subtitle = f"{size_of(trials, (trial.replicates for trial in trials))} {need_of(trials)}".strip()
    write_page(path, title, subtitle, sections, figures, packed(of_run(title, whole, run.comparison, rules, contents)))


def _study(run: FinishedRun) -> str:
    candidates = [one for one in run.provenance["procedures"] if one["label"] not in run.comparison.references]
    if len(candidates) < 2:
        return "a rule on trial" if candidates else "runs for reference"
    return f"a choice among {rules_of(candidates)}" if run.selection else f"{rules_of(candidates)} compared"


def _on_all_cores(tasks: list[_Task], workers: int | None, progress: bool) -> list[_Drawn]:
    drawn = {}
    with (
        Workers(workers, seconds_alone=_SECONDS_ALONE) as pool,
        progress_bar("Drawing the report", len(tasks), progress) as advance,
    ):
        for position, own in pool.run(tasks, _draw):
            drawn[position] = own
            advance(1)
    return [drawn[position] for position in range(len(tasks))]


def _draw(task: _Task) -> _Drawn:
    trajectories, store = task.store.read(task.label), task.store
    outcome, shown = Outcome(trajectories), Outcome(trajectories.sel(procedure=task.shown))
    section = _trial_section(shown, task.summary.with_only(task.shown), store.stems[task.label], brief=task.brief)
    if task.with_figures:
        section = section.drawn()
    else:
        *kept, numbers, definition = (block for block in section.blocks if not isinstance(block, Chart))
        section = replace(section, blocks=[*kept, Text(_NOT_DRAWN), numbers, definition])
    content = of_trial(outcome, task.summary, len(store.stems))
    return _Drawn(section, content, fitted_stocks(outcome), average_stock(shown), catch_by_area(shown))


def _comparisons(summary: Summary, trials: list[Trial]) -> list[Section]:
    parts, sections = [_views(trial, summary.of([trial.name])) for trial in trials], []
    views = list(dict.fromkeys(view for own in parts for view in own))
    for view in views:
        viewed = Summary(pd.concat([own[view].rows for own in parts if view in own]))
        blocks = [*view.comparison(viewed), *_caveats(viewed, trials)]
        sections.append(Section(f"{view.TITLE}: the procedures compared", _named_for(view, blocks, len(views) > 1)))
    return sections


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


def _trial_section(outcome: Outcome, summary: Summary, stem: str, *, brief: bool) -> Section:
    trial, views = outcome.trial, _views(outcome.trial, summary)
    size = f"{counted(trial.replicates, 'replicate')} of {counted(trial.years, 'year')}"
    sentences = [trial.description.rstrip("."), size, "Deterministic" * trial.deterministic]
    blocks: list[Block] = [Text(" ".join(f"{sentence}." for sentence in sentences if sentence))]
    notes = [*outcome.trajectories.attrs["notes"].splitlines(), *trial.doubts.splitlines()]
    blocks += [Text(note, caution=True) for note in notes]
    blocks += extinctions(summary)
    for view, own in views.items():
        draw = need.review if brief and view is need else view.trial
        blocks += _named_for(view, draw(outcome, own, f"trial-{stem}"), len(views) > 1)
    return Section(trial.name, [*blocks, _all_numbers(summary), Listing("The trial's definition", trial_text(trial))])


def _all_numbers(summary: Summary) -> Table:
    labels = ["statistic", "period", "procedure"]
    order = summary.rows["statistic"].map(summary.statistics.index)
    rows = summary.rows.assign(order=order).sort_values(["order", "period"], kind="stable")[labels + COLUMNS]
    cells = [
        [titled(row[0]), *row[1:3], *(f"{value:.4g}" if value < 1e4 else f"{value:.0f}" for value in row[3:])]
        for row in rows.to_numpy()
    ]
    header = [*map(str.capitalize, labels), "Mean", *(f"{level}%" for level in LEVELS)]
    return Table("All the numbers", header, cells, labels=3, folded=True)


def _settings(definition: dict[str, Any]) -> str:
    shown = {key: json.dumps(value) for key, value in definition.items() if key not in _NOT_SETTINGS}
    shown |= {species: f"({_settings(own)})" for species, own in definition.get("procedures", {}).items()}
    shown |= {"files": json.dumps(list(definition["files"]))} if definition.get("files") else {}
    return ", ".join(f"{key}={value}" for key, value in shown.items())


def _about(provenance: dict[str, Any], rules: list[str]) -> Section:
    rows, sources = [], {}
    for procedure, words in zip(provenance["procedures"], rules, strict=True):
        rows.append([procedure["label"], words, _settings(procedure)])
        for part in (procedure, *procedure.get("procedures", {}).values()):
            if part.get("source"):
                sources[part["source"]] = f"The source of {part['function']}"
            for name, file in {**part.get("modules", {}), **part.get("files", {})}.items():
                if file.get("text"):
                    sources.setdefault(file["text"][:_LISTED_CHARACTERS], f"{name}, which {procedure['label']} loads")
    made = f"whalemse {provenance['whalemse_version']}, seed {provenance['seed']}, started {provenance['started']}."
    table = Table("The procedures' settings", ["Procedure", "What it does", "Settings"], rows, labels=3, folded=True)
    return Section("About this run", [Text(made), table, *(Listing(title, text) for text, title in sources.items())])
