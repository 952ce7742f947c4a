"""`whalemse list` and `show`."""

import shutil
import sys
import textwrap
from collections.abc import Iterator, Mapping
from enum import StrEnum
from typing import Annotated

from typer import Argument

import whalemse
from whalemse._cli import common


class Subject(StrEnum):
    trials = "trials"
    procedures = "procedures"
    statistics = "statistics"


def list_(subject: Annotated[Subject, Argument()], output: common.FormatOption = common.Format.text) -> None:
    """List the trials, procedures or statistics."""
    if subject is Subject.trials:
        trials = whalemse.list_trials()
        groups = {suite: {name: trials[name] for name in names} for suite, names in whalemse.list_suites().items()}
    elif subject is Subject.procedures:
        groups = {"procedures": whalemse.list_procedures()}
    else:
        groups = whalemse.list_statistics()
    if output is common.Format.json:
        common.print_json(groups)
        return
    for title, entries in groups.items():
        print(f"{title}:")
        common.print_table(_wrapped(entries) if sys.stdout.isatty() else entries.items(), labels=2, indent="  ")


def _wrapped(entries: Mapping[str, str]) -> Iterator[tuple[str, str]]:
    """To the width of the terminal. A pipe gets one line for each entry."""
    width = max(shutil.get_terminal_size().columns - max(map(len, entries)) - 5, 30)
    for name, description in entries.items():
        for number, line in enumerate(textwrap.wrap(description, width) or [""]):
            yield "" if number else name, line


def show(trial: common.OneTrial, changes: common.Changes = None) -> None:
    """Print a trial as TOML, ready to edit."""
    print(whalemse.show_trial(trial, changes=common.parsed_changes(changes)), end="")
