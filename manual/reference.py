"""The pages of docs/ that are written from the source, so that they cannot drift from it."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import typer

import whalemse
from manual.api import api_page
from manual.keys import keys_page
from manual.markdown import page, sentence, table
from whalemse._cli import app
from whalemse._report.glossary import glossary

DOCS = Path(__file__).parent.parent / "docs"


def generated_pages() -> dict[Path, str]:
    return {
        DOCS / "glossary.md": _glossary(),
        DOCS / "reference" / "api.md": api_page(),
        DOCS / "reference" / "commands.md": _commands(),
        DOCS / "reference" / "keys.md": keys_page(),
        DOCS / "reference" / "statistics.md": _statistics(),
        DOCS / "reference" / "catalogue.md": _catalogue(),
    }


def _glossary() -> str:
    opening = (
        "These are the words of the field, as whalemse uses them. [The ideas](ideas.md) shows how the main ones fit "
        "together, and [the list of statistics](reference/statistics.md) has every code such as D10."
    )
    return page("Glossary", [opening, *(f"## {term.name}\n\n{term.meaning}" for term in glossary())])


def _commands() -> str:
    opening = (
        "This page lists every command with all its options, as `whalemse COMMAND --help` does. "
        "[Using the commands](../commands.md) explains what they have in common."
    )
    return page("Commands and options", [opening, *_described(typer.main.get_command(app), "whalemse")])


def _described(command: Any, name: str) -> Iterator[str]:
    if hasattr(command, "commands"):
        for word, own in command.commands.items():
            yield from _described(own, f"{name} {word}")
        return
    context = typer.Context(command, info_name=name)
    yield f"## `{name}`\n\n{sentence(command.help)}"
    yield f"```text\n{name} {' '.join(command.collect_usage_pieces(context))}\n```"
    records = filter(None, (parameter.get_help_record(context) for parameter in command.params))
    yield "\n".join(f"- **`{written}`**" + (f": {sentence(about)}" if about else "") for written, about in records)


def _statistics() -> str:
    opening = (
        "A statistic is one number for each replicate, rule and period. The file `summary.csv` gives its mean and its "
        "percentiles over the replicates. [The parts of a trial](../trials.md#statistics) decide which statistics it "
        "has, and [the equations](../equations.md) define the main ones."
    )
    groups = (
        f"## The group `{group}`\n\n"
        + table(["statistic", "meaning"], ((f"`{name}`", sentence(about)) for name, about in own.items()))
        for group, own in whalemse.list_statistics().items()
    )
    return page("Statistics", [opening, *groups])


def _catalogue() -> str:
    opening = (
        "These procedures and trials come with whalemse. Give a procedure's name to `-p`. Give the name of a trial, or "
        "that of a whole suite, to `whalemse run`. `whalemse show TRIAL` prints a trial's settings."
    )
    procedures = ((f"`{name}`", sentence(about)) for name, about in whalemse.list_procedures().items())
    trials = whalemse.list_trials()
    suites = (
        f"### `{suite}`\n\n"
        + table(["trial", "what it assumes"], ((f"`{own}`", sentence(trials[own])) for own in names))
        for suite, names in whalemse.list_suites().items()
    )
    parts = [opening, "## Procedures", table(["procedure", "what it does"], procedures), "## Suites of trials", *suites]
    return page("The catalogue", parts)
