"""Procedures by name: `NAME[,key=value…]`, which `LABEL=` may precede."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import MISSING, fields
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from whalemse._allocation.rules import RULES
from whalemse._errors import InputError, suggestion
from whalemse._files.areas import read_small_areas
from whalemse._files.clc_par import read_legacy_tuning
from whalemse._files.harvest_tables import read_harvest_table
from whalemse._files.options import TableOptions, without_options
from whalemse._files.text import user_path
from whalemse._procedures.cla import CatchLimitAlgorithm
from whalemse._procedures.cla.areas import SeveralAreas, SmallArea, checked
from whalemse._procedures.custom import BatchedRule, CustomRule, OwnRule, plain_value
from whalemse._procedures.gray_whale import GrayWhale
from whalemse._procedures.harvest_table import PUNTS_HARVESTS, PUNTS_ROWS, HarvestTable
from whalemse._procedures.interim import Interim, PotentialBiologicalRemoval, WeightedInterim
from whalemse._procedures.makah import Makah
from whalemse._procedures.protocol import Procedure
from whalemse._procedures.r_function import RFunction
from whalemse._procedures.reference import Constant, Need, NoRemovals, NoStrikes
from whalemse._procedures.sharing import BY_HUNT, Sharing
from whalemse._procedures.slause import Slause
from whalemse._procedures.witting import Witting, settings_in_name
from whalemse._user_rules.batched import is_batched
from whalemse._user_rules.r.rule import RRule
from whalemse._user_rules.rule import UserRule

ProcedureLike: TypeAlias = str | Callable[..., Any]
ProceduresLike: TypeAlias = ProcedureLike | Sequence[ProcedureLike] | Mapping[str, ProcedureLike]
Loaded: TypeAlias = dict[str, UserRule | RRule]
# A comma starts a parameter only before `key=`, so a file's name may hold one.
_NEXT_PARAMETER = re.compile(r",(?=\s*[\w.-]+\s*=)")
_IN_FILE = re.compile(r"(.+\.py):(\w+)|(.+\.r):([\w.]+)", re.IGNORECASE)
_R_FILE = re.compile(r"\w\.r(?![\w.])", re.IGNORECASE)


class Entry(NamedTuple):
    family: type[Procedure]
    preset: Mapping[str, Any]
    description: str
    from_file: Callable[[Path], Mapping[str, Any]] | None = None  # reads the parameters in `file=`


def _tuning(alpha: float, gamma: float) -> Entry:
    description = f"The Catch Limit Algorithm with alpha={alpha}, gamma={gamma:g}"
    return Entry(CatchLimitAlgorithm, {"alpha": alpha, "gamma": gamma}, description)


def _table_file(path: Path) -> dict[str, Any]:
    try:
        return dict(zip(("rows", "harvests"), read_harvest_table(path, TableOptions()), strict=True))
    except InputError as error:
        raise InputError(without_options(str(error))) from None


CATALOGUE = {
    "alpha0.78": _tuning(0.4015, 3.0),
    "alpha0.76": _tuning(0.4629, 3.0),
    "alpha0.72": _tuning(0.5222, 3.0),
    "gamma0.69": _tuning(0.5, 4.7157),
    "gamma0.66": _tuning(0.5, 9.3443),
    "cla": Entry(
        CatchLimitAlgorithm,
        {},
        "Any tuning: cla,alpha=0.5,gamma=4 or cla,file=CLC-N.PAR. Alone it is alpha0.78",
        read_legacy_tuning,
    ),
    "interim": Entry(Interim, {}, "2% of the 5th percentile of the latest estimate, up to need"),
    "weighted-interim": Entry(WeightedInterim, {}, "The same on all surveys, weighted by their age and precision"),
    "r1N2.5Pa": Entry(Witting, {}, "Witting's bowhead rule for low need. Any r{rate in %}N{percentile}[P|Pa][S] works"),
    "r.5N2.5PS": Entry(Witting, {}, "Witting's bowhead rule for any need"),
    "r3N2.5P": Entry(Witting, {}, "Witting's humpback rule"),
    "r3N2.5PS": Entry(Witting, {}, "The same with snap to need"),
    "gray-whale": Entry(GrayWhale, {}, "The IWC's Gray Whale SLA, for blocks of five years"),
    "makah": Entry(Makah, {}, "The Makah's limit on whales of the PCFG, with variant=1, 2, x1 to x6 and others"),
    "pbr": Entry(PotentialBiologicalRemoval, {}, "Potential biological removal, with r_max=0.04, recovery_factor=0.5"),
    "beluga-table": Entry(
        HarvestTable, {"rows": PUNTS_ROWS, "harvests": PUNTS_HARVESTS}, "Punt's harvest table for Cook Inlet belugas"
    ),
    "harvest-table": Entry(HarvestTable, {}, "A table of your own: harvest-table,file=table.csv", _table_file),
    "slause": Entry(Slause, {}, "A program that reads SLAUSE.DAT, as for the IWC's F2TST: slause,program=PATH"),
    "constant": Entry(Constant, {}, "The same limit each year, such as constant,catch=5"),
    "need": Entry(Need, {}, "The whole need, whatever the surveys say"),
    "no-strikes": Entry(NoStrikes, {}, "No hunt; bycatch and other removals go on"),
    "no-removals": Entry(NoRemovals, {}, "No removals of any kind"),
    BY_HUNT: Entry(Sharing, {}, "A procedure for each hunt of a trial: hunts,village=interim,fleet=cla"),
    **{rule: Entry(Sharing, {}, f"For mixed trials. {description}") for rule, description in RULES.items()},
}


def find_procedure(
    wanted: ProcedureLike, values: Mapping[str, float] | None = None, loaded: Loaded | None = None
) -> Procedure:
    """`values` take the place of the parameters that the name gives or implies.

    Calls for one procedure that share `loaded` get the very same code, whatever happens to its files meanwhile.
    """
    loaded = {} if loaded is None else loaded
    if not isinstance(wanted, str) and not callable(wanted):
        raise InputError(f"A procedure is a name or a function, and {wanted!r} is neither.")
    try:
        if isinstance(wanted, str):
            return _parse(_split_name(wanted)[1], values or {}, loaded)
        loaded[""] = loaded.get("") or UserRule(wanted)
        return own_rule(loaded[""], values or {})
    except InputError as error:
        raise InputError(f'Procedure "{label(wanted)}": {error}') from error.__cause__


def labelled(wanted: ProceduresLike) -> dict[str, ProcedureLike]:
    """Each procedure under the name that results give it."""
    if isinstance(wanted, Mapping):
        named = [(str(name), procedure) for name, procedure in wanted.items()]
    else:
        several = [wanted] if isinstance(wanted, str) or callable(wanted) else wanted
        named = []
        for procedure in several:  # Partials may differ only in functions that have the same name.
            twins = [other for _, other in named if label(other) == label(procedure) and repr(other) != repr(procedure)]
            suffix = f" #{len(twins) + 1}" if twins and hasattr(procedure, "keywords") else ""
            named.append((label(procedure) + suffix, procedure))
    if not named:
        raise InputError("Give at least one procedure.")
    names = [name for name, _ in named]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f'The procedure "{name}" is given twice. Each needs a name of its own.')
    return dict(named)


def label(wanted: ProcedureLike) -> str:
    if isinstance(wanted, str):
        return _split_name(wanted)[0]
    if hasattr(wanted, "func") and hasattr(wanted, "keywords"):  # functools.partial
        return ",".join(
            [label(wanted.func), *(f"{key}={plain_value(value)}" for key, value in wanted.keywords.items())]
        )
    return getattr(wanted, "__name__", type(wanted).__name__)


def _split_name(text: str) -> tuple[str, str]:
    """The name and the procedure of NAME=PROCEDURE. Any other text is both."""
    if named := re.fullmatch(r"\s*([^=,]*[^=,\s])\s*=\s*(\S.*)", text, re.DOTALL):
        head, whole = (_NEXT_PARAMETER.split(part)[0].strip() for part in (named[2], text))
        is_a_path = _IN_FILE.fullmatch(whole) and (
            os.path.isfile(user_path(whole.rpartition(":")[0])) or re.search(r"[/\\]", named[1])  # noqa: PTH113
        )
        if not is_a_path and not isinstance(guessed(head), int | float):
            return named[1], named[2]
    return text, text


def with_parameters(text: str, values: Mapping[str, float]) -> str:
    """The text of a procedure with these parameters in place of its own, and without its label."""
    name, parameters = split_parameters(_split_name(text)[1])
    return ",".join([name, *(f"{key}={value}" for key, value in {**parameters, **values}.items())])


def current_value(wanted: ProcedureLike, parameter: str, loaded: Loaded) -> float | None:
    """The number that a procedure has for a parameter, if it has one."""
    try:
        procedure = find_procedure(wanted, loaded=loaded)
    except InputError:  # It may lack only this parameter.
        return None
    procedure, parameter = _holder(procedure, parameter)
    value = getattr(procedure, parameter, None)
    if isinstance(procedure, OwnRule):
        value = procedure.parameters.get(parameter, procedure.default(parameter))
    return float(value) if isinstance(value, int | float) else None


def takes_whole_numbers(procedure: Procedure, parameter: str) -> bool:
    procedure, parameter = _holder(procedure, parameter)
    if isinstance(procedure, OwnRule):
        return procedure.is_whole(parameter)
    return any(field.name == parameter and field.type is int for field in fields(procedure))


def _holder(procedure: Procedure, parameter: str) -> tuple[Procedure, str]:
    """The procedure that a parameter such as village.rate belongs to, and its name there."""
    hunt, dot, name = parameter.partition(".")
    if isinstance(procedure, Sharing) and dot and hunt in procedure.procedures:
        procedure, parameter = procedure.procedures[hunt], name
    return procedure.algorithm if isinstance(procedure, SeveralAreas) else procedure, parameter


def reads_files(text: str) -> bool:
    """Whether a procedure's text names code or data of the user's."""
    parameters = split_parameters(text)[1]
    files = [value for key, value in parameters.items() if key == "file" or (key == "areas" and _is_file(value))]
    names_a_program = any(key.rpartition(".")[2] == "program" for key in parameters)
    return ".py" in text.casefold() or ".r:" in text.casefold() or bool(files) or names_a_program


def _is_file(areas: str) -> bool:
    return user_path(areas).suffix[1:].isalpha() or os.path.isfile(user_path(areas))  # noqa: PTH113 - it never raises


def split_parameters(text: str) -> tuple[str, dict[str, str]]:
    name, *pairs = (part.strip() for part in _NEXT_PARAMETER.split(text))
    parameters = {}
    for pair in pairs:
        key, _, value = (part.strip() for part in pair.partition("="))
        if key in parameters:
            raise InputError(f"{key} is given twice.")
        parameters[key] = value
    return name, parameters


def _parse(text: str, numbers: Mapping[str, float], loaded: Loaded) -> Procedure:
    name, parameters = split_parameters(text)
    parameters |= {key: repr(number if isinstance(number, int) else float(number)) for key, number in numbers.items()}
    if name.casefold() in (*RULES, BY_HUNT):
        return _sharing(name.casefold(), parameters, loaded)
    if found := _IN_FILE.fullmatch(name):
        path, function = user_path(found[1] or found[3]), found[2] or found[4]
        rule = loaded[name] = loaded.get(name) or (UserRule.from_file if found[1] else RRule)(path, function)
        return own_rule(rule, {key: guessed(value) for key, value in parameters.items()})
    if ".py" in name or _R_FILE.search(name):
        ending = "py" if ".py" in name else "R"
        raise InputError(f"write a rule of your own as FILE.{ending}:FUNCTION, and its parameters as ,key=value.")
    if "," in name:
        raise InputError("write each parameter as key=value, such as cla,alpha=0.5,gamma=4.")
    preset = settings_in_name(name)
    entry = Entry(Witting, preset, "") if preset else CATALOGUE.get(name.casefold())
    if entry is None:
        raise InputError(f"there is none of that name.{suggestion(name, CATALOGUE)} See `whalemse list procedures`.")
    values = dict(entry.preset)
    if entry.from_file and "file" in parameters:
        values |= entry.from_file(user_path(parameters.pop("file")))
    areas = parameters.pop("areas", None) if entry.family is CatchLimitAlgorithm else None
    values |= _typed(entry.family, parameters)
    for parameter in fields(entry.family):
        if parameter.default is MISSING and parameter.name not in values:
            key = "file" if entry.from_file else parameter.name
            raise InputError(f"it needs a value for {key}. Write {name},{key}=…")
    return entry.family(**values) if areas is None else _over_areas(CatchLimitAlgorithm(**values), areas)


def own_rule(rule: UserRule | RRule, parameters: Mapping[str, Any]) -> Procedure:
    if isinstance(rule, RRule):
        return RFunction(rule, parameters)
    return (BatchedRule if is_batched(rule.function) else CustomRule)(rule, parameters)


def _over_areas(algorithm: CatchLimitAlgorithm, areas: str) -> SeveralAreas:
    path = user_path(areas)
    if not _is_file(areas):
        return SeveralAreas(algorithm, variant=areas or '""')
    try:
        rows = [SmallArea(**row) for row in read_small_areas(path)]
    except InputError as error:
        raise InputError(without_options(str(error))) from None
    try:
        return SeveralAreas(algorithm, checked(rows))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _sharing(rule: str, parameters: Mapping[str, str], loaded: Loaded) -> Sharing:
    """Such as even-catch,bowhead=interim,bowhead.rate=0.01."""
    texts = {species: text for species, text in parameters.items() if "." not in species}
    for key in (key for key in parameters if "." in key):
        species, _, parameter = key.partition(".")
        if species not in texts:
            raise InputError(f"{key} needs a procedure too. Write {rule},{species}=NAME,{key}=…")
        texts[species] += f",{parameter}={parameters[key]}"
    return Sharing(rule, {species: find_procedure(text, loaded=loaded) for species, text in texts.items()})


def _typed(family: type[Procedure], parameters: Mapping[str, str]) -> dict[str, Any]:
    kinds: dict[str, Any] = {parameter.name: parameter.type for parameter in fields(family)}
    kinds = {name: bool if kind == bool | None else kind for name, kind in kinds.items()}
    kinds = {name: kind for name, kind in kinds.items() if kind in (bool, int, float, str)}
    values: dict[str, Any] = {}
    for key, text in parameters.items():
        if key not in kinds:
            others = ["areas"] * (family is CatchLimitAlgorithm)
            known = f"It has {', '.join([*kinds, *others])}." if kinds else "It has none."
            raise InputError(f'it has no parameter "{key}".{suggestion(key, [*kinds, *others])} {known}')
        value = guessed(text)
        if kinds[key] is str:
            value = text
        elif kinds[key] is bool and not isinstance(value, bool):
            raise InputError(f'{key} must be true or false, not "{text}".')
        elif kinds[key] is not bool and (isinstance(value, str | bool) or not abs(value) < 1e308):
            raise InputError(f'{key} must be a number, not "{text}".')
        elif kinds[key] is int and value != int(value):
            raise InputError(f"{key} must be a whole number, not {text}.")
        values[key] = kinds[key](value) if kinds[key] in (int, float) else value
    return values


def guessed(text: str) -> Any:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return {"true": True, "false": False}.get(text.casefold(), text)
