"""Trials by name or from files, with `extends` and the user's changes applied."""

import copy
import json
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache, partial, reduce
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from whalemse import _bounds
from whalemse._errors import InputError, suggestion, warn
from whalemse._files.seeds import read_seeds
from whalemse._files.settings import as_toml, read_toml, validated
from whalemse._files.stock_data import PACKAGED
from whalemse._files.text import user_path
from whalemse._hunts.hunt import Hunt
from whalemse._legacy import first_format
from whalemse._legacy.copy_dat import CopyDat
from whalemse._legacy.f2tst import F2tstFiles, is_for_f2tst
from whalemse._legacy.mantst_quirks import MantstQuirks
from whalemse._trials.catalogue import catalogue
from whalemse._trials.changes import changed
from whalemse._trials.content import Content, Key, merged, table_at, with_value, without_dropped_parts
from whalemse._trials.data_files import ParameterTable, SeedFile, with_parameters_read, with_tables_read
from whalemse._trials.folders import program_input_in, trial_files, without_repeated_base
from whalemse._trials.idle_keys import idle_keys
from whalemse._trials.notes import notes_on_idle_keys
from whalemse._trials.schema import FORMAT_VERSION, Trial

TrialLike: TypeAlias = str | PathLike[str]
TrialsLike: TypeAlias = TrialLike | Sequence[TrialLike]
_SEEDS = "random_numbers", "seeds"


class Origin(NamedTuple):
    """Where some settings stand."""

    source: str | Path
    folder: Path  # that the files which they name are relative to
    within: tuple[str | Path, ...]  # the chain of trials that led there


def load_trials(wanted: TrialsLike, changes: Mapping[str, Any] | None = None) -> list[Trial]:
    """The trials that names, suites and files stand for. One that comes twice is kept once."""
    trials: dict[str, Trial] = {}
    items = [wanted] if isinstance(wanted, str | PathLike) else wanted
    loaded = {source: _trial(source, changes or {}) for item in items for source in _sources(item, Path())}
    for trial in without_repeated_base(loaded):
        if trials.setdefault(trial.name, trial) != trial:
            raise InputError(f'Two different trials are called "{trial.name}". Give one another `name`.')
    if not trials:
        raise InputError("Give at least one trial.")
    return list(trials.values())


def load_trial(wanted: TrialLike, changes: Mapping[str, Any] | None = None) -> Trial:
    first, *others = load_trials(wanted, changes)
    if others:
        example = _sources(wanted, Path())[0]
        raise InputError(f'"{wanted}" is a suite of {len(others) + 1} trials. Give one of them, such as {example}.')
    return first


@lru_cache(maxsize=256)
def stored_trial(definition: str) -> Trial:
    """From the JSON that results of any format keep. It names no files."""
    content = json.loads(definition)
    place = f"The stored trial {content.get('name')}"
    if "kind" in content:
        content = _from_first_format(content, None, Origin(place, Path(), ()))
    return validated(Trial, content, place)


def trial_text(trial: Trial) -> str:
    """The trial as TOML. It has no name, so that an edited copy goes by its file's name and not the original's."""
    title = " ".join(trial.name.split())
    return f"# {title}\nformat_version = {FORMAT_VERSION}\n{as_toml(trial, skip=('name',))}"


def _sources(wanted: TrialLike, folder: Path) -> Sequence[str | Path]:
    """Catalogue names and files. A folder stands for its TOML files, or else for its COPY.DAT."""
    if isinstance(wanted, str) and (names := catalogue().names(wanted)):
        if any((folder / wanted).glob("*.toml")):
            raise InputError(
                f'"{wanted}" is both in the catalogue and a folder of trials. Write ./{wanted} for the folder, '
                "or rename the folder."
            )
        if file := program_input_in(folder / wanted):
            warn(f'"{wanted}" is taken from the catalogue. For the folder of that name, give {file}.')
        return names
    if not isinstance(wanted, str | PathLike):
        raise InputError(f"A trial is a name or a file, and {wanted!r} is neither.")
    path = folder / user_path(wanted)
    if path.is_dir() and (files := trial_files(path)):
        return files
    if file := program_input_in(path):
        return [file]
    if path.suffix.casefold() in (".toml", ".dat") or not isinstance(wanted, str) or path.is_file():
        return [path]
    known = [*catalogue().trials, *catalogue().suites]
    raise InputError(f'There is no trial "{wanted}".{suggestion(wanted, known)} See `whalemse list trials`.')


def _trial(source: str | Path, changes: Mapping[str, Any]) -> Trial:
    content, layout = _content(source, ())
    unchanged = content
    for key, value in changes.items():
        if key == "species" and first_format.kind_of(content) == "mixed":
            content = _from_first_format({key: value}, content, Origin(source, Path(), ()))
        else:
            content = changed(content, key, value, str(source))
    _mention_data_that_stay(unchanged, content, source)
    place = str(source) if isinstance(source, Path) else f"Trial {source}"
    rename: Callable[[Key], str | None] | None = partial(first_format.old_key, content=content) if layout == 1 else None
    if isinstance(layout, CopyDat | F2tstFiles):
        rename = partial(_line_of, layout, content)
    content = without_dropped_parts(content)
    if isinstance(file := table_at(content, ("random_numbers",)).get("seeds"), SeedFile):
        without = validated(Trial, with_value(content, _SEEDS, None), place, rename)
        assert without.random_numbers is not None
        seeds = read_seeds(file.path, without.random_numbers.rows_needed(without.replicates))
        content = with_value(content, _SEEDS, seeds)
    if isinstance(content.get("parameters"), ParameterTable):
        without = validated(Trial, {**content, "parameters": None}, place, rename)
        content = with_parameters_read(content, without.unknowns(), without.fit.name if without.fit else None)
    trial = validated(Trial, content, place, rename)
    if isinstance(layout, CopyDat):
        _compare_with_mantst(layout, trial, place)
    if isinstance(layout, F2tstFiles) and trial.replicates > (sets := layout.content["replicates"]):
        warn(f"{place}: its {trial.replicates:,} replicates take only {sets:,} parameter sets in turn. Raise NTRIAL.")
    if changes:
        _mention_idle_changes(unchanged, content, trial)
        _mention_need_that_follows_the_cycle(unchanged, content, trial)
    return trial


def _mention_idle_changes(before: Content, after: Content, trial: Trial) -> None:
    """Those that the trial's own notes will not tell of, since it does not show that they were set."""
    set_now = [
        idle
        for idle in idle_keys(trial)
        if not idle.unusual
        and table_at(before, idle.key[:-1]).get(idle.key[-1]) != table_at(after, idle.key[:-1]).get(idle.key[-1])
    ]
    for note in notes_on_idle_keys(set_now):
        warn(f"Trial {trial.name}: {note}")


def _mention_need_that_follows_the_cycle(before: Content, after: Content, trial: Trial) -> None:
    """Whoever compares lengths of a block would not expect the need to change with them."""
    for name, hunt in trial.hunts.items():
        key = ("shared_need",) if trial.shares_need(name) else ("hunts", name, "need")
        need = trial.shared_need if trial.shares_need(name) else hunt.need
        cycle = table_at(before, ("hunts", name)).get("cycle", Hunt.model_fields["cycle"].default)
        if not need or need.annual or table_at(before, key) != table_at(after, key) or cycle == hunt.cycle:
            continue
        if isinstance(cycle, int) and cycle > 0:
            old, new = (f"{need.by_year(years, trial.years).sum():,.0f}" for years in (cycle, hunt.cycle))
            if old != new:
                warn(
                    f"Trial {trial.name}: {'.'.join(key)}.blocks goes by the cycle, so the new cycle changes the need "
                    f"of all the years from {old} to {new}. To keep it, give it by year in {'.'.join(key)}.annual."
                )


def _line_of(file: CopyDat | F2tstFiles, content: Content, key: Key) -> str | None:
    """Unless the user has set the key since."""
    own, now = (table_at(table, key[:-1]).get(key[-1]) if key else None for table in (file.content, content))
    return file.place_of(key) if own == now else None


def _compare_with_mantst(file: CopyDat, trial: Trial, place: str) -> None:
    for limit in file.beyond_mantst:
        if trial.follows_mantst:
            raise InputError(f"{limit} So it has no such replicates: change that, or leave out its random numbers.")
        warn(f"{limit} whalemse takes it as it is written, on random numbers of its own.")
    for habit in MantstQuirks(trial).notes if len(trial.stocks) == 1 and not trial.follows_mantst else ():
        warn(f"{place}: {habit} whalemse does so only with --random-numbers.")


def _content(source: str | Path, within: tuple[str | Path, ...]) -> tuple[Content, int | CopyDat | F2tstFiles]:
    """A trial's settings in today's format, over those of the trial that it extends; and the format that it has."""
    identity = source.resolve() if isinstance(source, Path) else source
    if identity in within:
        chain = " → ".join(Path(link).name for link in (*within, identity))
        raise InputError(f"{source}: the trials refer to each other in a cycle: {chain}.")
    if len(within) > _bounds.NESTED_TRIALS + 3:
        raise InputError(f"{within[0]}: trials are nested deeper than the limit of {_bounds.NESTED_TRIALS}.")
    if not isinstance(source, Path):
        return copy.deepcopy(_from_the_catalogue(source)), FORMAT_VERSION
    if source.suffix.casefold() == ".dat" and is_for_f2tst(source):
        files = F2tstFiles(source)
        return files.content, files
    if source.suffix.casefold() == ".dat":
        file = CopyDat(source)
        return merged(_content(first_format.PRESETS["rmp"], ())[0], file.content), file
    content, version = read_toml(source, FORMAT_VERSION)
    content = {"name": source.stem, **content}
    version = version or (1 if first_format.is_first_format(content) else FORMAT_VERSION)
    return _resolved(content, version, Origin(source, source.parent, (*within, identity))), version


@lru_cache(maxsize=64)
def _from_the_catalogue(name: str) -> Content:
    """The trials of a suite share their tables, which take a while to read."""
    return _resolved({"name": name, **catalogue().trials[name]}, FORMAT_VERSION, Origin(name, PACKAGED, ()))


def _resolved(content: Content, version: int, origin: Origin) -> Content:
    """With the tables and the trials that it names read in."""
    content, base = with_tables_read(content, origin.folder), None
    if "extends" in content:
        names = content.pop("extends")
        several = isinstance(names, list) and names and version > 1
        parents = [_referred(name, origin) for name in (names if several else [names])]
        base = reduce(merged, parents)
        if isinstance(origin.source, Path) and "description" not in content and content:
            content["description"] = f"{' and '.join(parent['name'] for parent in parents)}, with changes"
    content = _from_first_format(content, base, origin) if version == 1 else merged(base or {}, content)
    _mention_data_that_stay(base or {}, content, origin.source)
    return content


def _mention_data_that_stay(before: Content, after: Content, source: str | Path) -> None:
    """Whoever changes the past would expect the fit, and every variant, to follow."""

    def differs(*key: str) -> bool:
        return bool(table_at(before, key) != table_at(after, key))

    for kind in ("catches", "surveys"):
        if table_at(after, ("fit", kind)) and differs("past", kind) and not differs("fit", kind):
            warn(
                f"{source}: the new past.{kind} change what procedures see, and not the fit, which has fit.{kind}. "
                f"Change those too, or set fit.{kind} to false."
            )
    for variant in table_at(after, ("variant_surveys",)):
        for name in table_at(after, ("variant_surveys", variant)):
            key = "variant_surveys", variant, name, "estimates"
            if table_at(after, key) and differs("past", "surveys", name) and not differs(*key):
                warn(f"{source}: {variant} does not see the new past.surveys of {name}. Change {'.'.join(key)} too.")


def _from_first_format(old: Content, base: Content | None, origin: Origin) -> Content:
    kind, place = old.get("kind", "rmp"), str(origin.source)
    if not isinstance(kind, str) or kind not in first_format.KINDS:
        raise InputError(f'{place}, key "kind": it should be one of {", ".join(first_format.KINDS)}, not {kind!r}.')
    if base is None:
        base = {"shared_need": {}} if kind == "mixed" else _content(first_format.PRESETS[kind], ())[0]
        base = {**base, "description": ""}
    if first_format.kind_of(base) == "mixed" and ("species" in old or "stocks" not in base):
        base = first_format.with_species(base, _species(old.get("species"), origin), place)
    return first_format.migrated(old, base, place)


def _species(species: Any, origin: Origin) -> list[Content]:
    sound = isinstance(species, list) and all(
        isinstance(one, dict) and isinstance(one.get("trial"), str | dict) and "procedure" in one for one in species
    )
    if not sound or not 1 <= len(species) <= _bounds.SPECIES:
        raise InputError(
            f'{origin.source}, key "species": it should list 1 to {_bounds.SPECIES} tables, '
            "each with a trial, a procedure and a weight."
        )
    parts = ({"extends": one["trial"]} if isinstance(one["trial"], str) else one["trial"] for one in species)
    trials = [
        _resolved(dict(part) if "extends" in part else {"kind": "conditioned", **part}, 1, origin) for part in parts
    ]
    return [{**one, "trial": trial} for one, trial in zip(species, trials, strict=True)]


def _referred(name: Any, origin: Origin) -> Content:
    place = f'{origin.source}, key "extends"'
    try:
        first, *others = _sources(name, origin.folder)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    if others:
        raise InputError(f'{place}: "{name}" is a suite. Name one trial.')
    return without_dropped_parts(_content(first, origin.within)[0])
