"""Trials by name or from files, with `extends` and the user's changes applied."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from whalemse import _bounds
from whalemse._errors import InputError, suggestion
from whalemse._files.legacy import read_legacy_trial
from whalemse._files.settings import as_toml, key_suggestion, keys, parse_toml, read_toml, validated
from whalemse._files.stock_data import PACKAGED
from whalemse._files.text import user_path
from whalemse._trials.catalogue import catalogue
from whalemse._trials.conditioned import ConditionedTrial
from whalemse._trials.data_files import with_tables_read
from whalemse._trials.mixed import MixedTrial
from whalemse._trials.recovery import RecoveryTrial
from whalemse._trials.rmp import RmpTrial
from whalemse._trials.schema import FORMAT_VERSION, Trial

TrialLike: TypeAlias = str | PathLike[str]
TrialsLike: TypeAlias = TrialLike | Sequence[TrialLike]
Content: TypeAlias = dict[str, Any]

KINDS: dict[str, type[Trial]] = {
    "rmp": RmpTrial,
    "conditioned": ConditionedTrial,
    "recovery": RecoveryTrial,
    "mixed": MixedTrial,
}
_IN_SPECIES = "a species"  # marks that link in a chain of trials
_FILE_KEYS = ("data.catches.file", "data.surveys.file")


def load_trials(wanted: TrialsLike, changes: Mapping[str, Any] | None = None) -> list[Trial]:
    """The trials that names, suites and files stand for. One that comes twice is kept once."""
    trials: dict[str, Trial] = {}
    for item in [wanted] if isinstance(wanted, str | PathLike) else wanted:
        for source in _sources(item, Path()):
            trial = _trial(source, changes or {})
            if trials.setdefault(trial.name, trial) != trial:
                raise InputError(f'Two different trials are called "{trial.name}". Give one another `name`.')
    if not trials:
        raise InputError("Give at least one trial.")
    return list(trials.values())


def load_trial(wanted: TrialLike, changes: Mapping[str, Any] | None = None) -> Trial:
    first, *others = load_trials(wanted, changes)
    if others:
        raise InputError(f'"{wanted}" is a suite of {len(others) + 1} trials. Give one of them, such as {first.name}.')
    return first


def trial_text(trial: Trial) -> str:
    """The trial as TOML. It has no name, so that an edited copy goes by its file's name and not the original's."""
    title = " ".join(trial.name.split())
    return f"# {title}\nformat_version = {FORMAT_VERSION}\n{as_toml(trial, skip=('name',))}"


def parse_change(text: str) -> tuple[str, Any]:
    key, equals, value = (part.strip() for part in text.partition("="))
    if not equals:
        raise InputError(f'--set {text}: write it as key=value, such as "stock.msyr=0.02".')
    try:
        return key, parse_toml(f"value = {'0' + value if value.startswith('.') else value}")["value"]
    except InputError as error:
        raise InputError(f"--set {key}: {error}") from None
    except ValueError:
        return key, None if value.casefold() == "none" else value


def _sources(wanted: TrialLike, folder: Path) -> Sequence[str | Path]:
    """Catalogue names and files. A folder stands for its TOML files."""
    if isinstance(wanted, str) and (names := catalogue().names(wanted)):
        if any((folder / wanted).glob("*.toml")):
            raise InputError(
                f'"{wanted}" is both in the catalogue and a folder of trials. Write ./{wanted} for the folder, '
                "or rename the folder."
            )
        return names
    if not isinstance(wanted, str | PathLike):
        raise InputError(f"A trial is a name or a file, and {wanted!r} is neither.")
    path = folder / user_path(wanted)
    if path.is_dir() and (files := sorted(path.glob("[!.]*.toml"), key=lambda file: (file.name != "trial.toml", file))):
        return files
    if path.suffix.casefold() in (".toml", ".dat") or not isinstance(wanted, str) or path.is_file():
        return [path]
    known = [*catalogue().trials, *catalogue().suites]
    raise InputError(f'There is no trial "{wanted}".{suggestion(wanted, known)} See `whalemse list trials`.')


def _trial(source: str | Path, changes: Mapping[str, Any]) -> Trial:
    content = _content(source, ())
    kind = content.get("kind", "rmp")
    if not isinstance(kind, str) or kind not in KINDS:
        raise InputError(f'{source}, key "kind": it should be one of {", ".join(KINDS)}, not {kind!r}.')
    for key, value in changes.items():
        content = _changed(content, KINDS[kind], key, value.tolist() if hasattr(value, "tolist") else value, source)
    return validated(KINDS[kind], content, str(source) if isinstance(source, Path) else f"Trial {source}")


def _changed(content: Content, schema: type[Trial], key: str, value: Any, source: str | Path) -> Content:
    """A key that a mixed trial does not have is set in the trial of each of its species."""
    known = [*keys(schema), *_FILE_KEYS * (schema is ConditionedTrial)]
    matches = [key] if key in known else [candidate for candidate in known if candidate.endswith(f".{key}")]
    if not matches and schema is MixedTrial and (species := _species(content)):
        changed = [{**one, "trial": _changed(one["trial"], ConditionedTrial, key, value, source)} for one in species]
        return {**content, "species": changed}
    if len(matches) != 1:
        hint = f" It could be {' or '.join(matches)}." if matches else key_suggestion(key, schema)
        raise InputError(f'Cannot set "{key}": it does not name one key of the trial {source}.{hint}')
    for part in reversed(matches[0].split(".")):
        value = {part: value}
    return _merged(content, with_tables_read(value, Path()))


def _species(content: Content) -> list[Content]:
    """None if they are malformed, which the schema then reports."""
    species = content.get("species")
    sound = isinstance(species, list) and all(
        isinstance(one, dict) and isinstance(one.get("trial"), str | dict) for one in species
    )
    return list(species) if sound and species else []


def _content(source: str | Path, within: tuple[str | Path, ...]) -> Content:
    """A trial's settings over those of the trial that it extends. `within` is the chain that led here."""
    identity = source.resolve() if isinstance(source, Path) else source
    if identity in within:
        chain = " → ".join(Path(link).name for link in (*within, identity))
        raise InputError(f"{source}: the trials refer to each other in a cycle: {chain}.")
    if len(within) > _bounds.NESTED_TRIALS:
        raise InputError(f"{within[0]}: trials are nested deeper than the limit of {_bounds.NESTED_TRIALS}.")
    if isinstance(source, Path) and source.suffix.casefold() == ".dat":
        return read_legacy_trial(source)
    if isinstance(source, Path):
        content, folder = {"name": source.stem, **read_toml(source, FORMAT_VERSION)}, source.parent
    else:
        content, folder = {"name": source, **catalogue().trials[source]}, PACKAGED
    return _resolved(content, folder, source, (*within, identity))


def _resolved(content: Content, folder: Path, source: str | Path, within: tuple[str | Path, ...]) -> Content:
    """With the tables and the trials that it names read in."""
    content = with_tables_read(content, folder)
    if species := _species(content)[: _bounds.SPECIES + 1]:
        if content.get("kind", "mixed") != "mixed" or _IN_SPECIES in within:
            raise InputError(
                f'{source}, key "species": only a mixed trial has species, and they cannot be mixed trials.'
            )
        parts = ({"extends": one["trial"]} if isinstance(one["trial"], str) else one["trial"] for one in species)
        trials = [_resolved(dict(part), folder, source, (*within, _IN_SPECIES)) for part in parts]
        content["species"] = [{**one, "trial": trial} for one, trial in zip(species, trials, strict=True)]
    if "extends" not in content:
        return content
    parent = _referred(content.pop("extends"), folder, f'{source}, key "extends"', within)
    if isinstance(source, Path) and "description" not in content and content:
        content["description"] = f"{parent['name']}, with changes"
    return _merged(parent, content)


def _referred(name: Any, folder: Path, place: str, within: tuple[str | Path, ...]) -> Content:
    try:
        first, *others = _sources(name, folder)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    if others:
        raise InputError(f'{place}: "{name}" is a suite. Name one trial.')
    return _content(first, within)


def _merged(base: Content, changes: Content) -> Content:
    merged = dict(base)
    for key, value in changes.items():
        both_tables = isinstance(value, dict) and isinstance(base.get(key), dict)
        merged[key] = _merged(base[key], value) if both_tables else value
    return merged
