"""The report on a run: the procedures compared, then each trial, then what was run."""

import json
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from types import ModuleType
from typing import Any

import pandas as pd

from whalemse._progress import progress_bar
from whalemse._report import rmp
from whalemse._report.page import Block, Chart, Listing, Section, Table, Text, counted, write_page
from whalemse._report.summary import Summary
from whalemse._results.store import Store
from whalemse._trials.loading import KINDS, trial_text

_REPORTS: dict[str, ModuleType] = {"rmp": rmp}


def write_run_report(
    path: Path,
    provenance: dict[str, Any],
    rows: pd.DataFrame,
    store: Store,
    figures: Path | None,
    progress: bool,
    opening: Sequence[Section] = (),
) -> None:
    summary, trials = Summary(rows), provenance["trials"]
    kinds = list(dict.fromkeys(trial["kind"] for trial in trials))
    sections = list(opening)
    for kind in kinds:
        blocks = _REPORTS[kind].comparison(summary.of([trial["name"] for trial in trials if trial["kind"] == kind]))
        if len(kinds) > 1:
            blocks = [
                replace(block, stem=f"{block.stem}-{kind}") if isinstance(block, Chart) else block for block in blocks
            ]
        sections.append(Section(f"{_REPORTS[kind].TITLE}: the procedures compared", blocks))
    with progress_bar("Drawing the report", len(trials), progress) as advance:
        for trial in trials:
            sections.append(_trial_section(trial, summary.of([trial["name"]]), store))
            advance(1)
    sections.append(_about(provenance))
    subtitle = f"{counted(len(summary.procedures), 'procedure')} on {counted(len(trials), 'trial')}"
    write_page(path, "Simulation trials", subtitle, sections, figures)


def _trial_section(trial: dict[str, Any], summary: Summary, store: Store) -> Section:
    trajectories = store.read(trial["name"])
    size = f"{counted(trial['replicates'], 'replicate')} of {counted(trial['years'], 'year')}"
    sentences = [trial["description"].rstrip("."), size, "Deterministic" * trial["deterministic"]]
    blocks: list[Block] = [Text(" ".join(f"{sentence}." for sentence in sentences if sentence))]
    blocks += [Text(note, caution=True) for note in trajectories.attrs["notes"].splitlines()]
    blocks += _REPORTS[trial["kind"]].trial(trajectories, summary, f"trial-{store.stems[trial['name']]}")
    definition = trial_text(KINDS[trial["kind"]].model_validate(trial))
    return Section(trial["name"], [*blocks, summary.table(), Listing("The trial's definition", definition)])


def _about(provenance: dict[str, Any]) -> Section:
    rows, sources = [], {}
    for procedure in provenance["procedures"]:
        settings = {
            key: value for key, value in procedure.items() if key not in ("label", "family", "source", "behaviour")
        }
        rows.append([procedure["label"], ", ".join(f"{key}={json.dumps(value)}" for key, value in settings.items())])
        if procedure.get("source"):
            sources[procedure["source"]] = f"The source of {procedure['function']}"
    made = f"whalemse {provenance['whalemse_version']}, seed {provenance['seed']}, started {provenance['started']}."
    table = Table("The procedures' settings", ["Procedure", "Settings"], rows, labels=2, folded=True)
    return Section("About this run", [Text(made), table, *(Listing(title, text) for text, title in sources.items())])
