"""Keys that a user sets on top of a trial, as with `--set`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, get_args, get_origin

from pydantic import BaseModel

from whalemse._conditioning.settings import Fit
from whalemse._errors import InputError, suggestion
from whalemse._files.settings import parse_toml, schemas_in
from whalemse._hunts.removals import Removals
from whalemse._legacy import first_format
from whalemse._past.data import Past
from whalemse._settings import Series
from whalemse._trials.content import Content, Key, table_at, with_value
from whalemse._trials.data_files import with_tables_read
from whalemse._trials.schema import Trial

# An end of a key that once named one key must go on naming it. So keys yield to those of an earlier release.
_LATER = [
    (
        "acceptability variant_surveys surveys.*.coverage surveys.*.delay stocks.*.selectivity parameters fit.catches "
        "fit.surveys fit.tags fit.ages fit.unknowns stocks.*.sampled stocks.*.immigration hunts.*.season fit.name "
        "surveys.*.additional_cv stocks.*.conditioning.priors.reference_depletion stocks.*.delays random_numbers"
    ),
    (
        "stocks.*.life_history stocks.*.initial_depletion fit.removals fit.counts fit.draws fit.unknowns.*.mean "
        "fit.unknowns.*.sd fit.unknowns.*.distribution stocks.*.capacity.distribution "
        "stocks.*.conditioning.priors.*.distribution stocks.*.variation.acts_on surveys.*.exact "
        "surveys.*.coverage.chance variant_surveys.*.*.coverage.chance hunts.*.need.annual shared_need.annual "
        "hunts.*.overdue hunts.*.lead_years removals.*.female_share past.bycatches past.other_catches "
        "stocks.*.changes.mortality_start surveys.*.reference_size surveys.*.pristine surveys.*.sees_oldest_males "
        "hunts.*.use hunts.*.carryover store"
    ),
]
_CV_FROM_THE_DATA = ("conditioned", "calibrated")  # errors of surveys, whose only CV to set is later_cv


def parse_change(text: str) -> tuple[str, Any]:
    key, equals, value = (part.strip() for part in text.partition("="))
    if not equals:
        raise InputError(f'--set {text}: write it as key=value, such as "msyr=0.02".')
    try:
        return key, parse_toml(f"value = {'0' + value if value.startswith('.') else value}")["value"]
    except InputError as error:
        raise InputError(f"--set {key}: {error}") from None
    except ValueError:
        return key, None if value.casefold() == "none" else value


def changed(content: Content, key: str, value: Any, trial: str) -> Content:
    """`key` is a whole key, one of format 1, or the end of either. A * stands for every name."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if key == "kind" and value == first_format.kind_of(content):
        return content
    if key == "stock.name":
        return first_format.renamed(content, value)
    try:
        places = _places(key, content)
    except InputError as error:
        if key != "cv" or not (places := _cv_of_the_one_survey(content)):
            raise InputError(
                f'Cannot set "{key}": it does not name one key of the trial {trial}. {error}'.strip()
            ) from None
    for place in places:
        if place[::2] == ("surveys", "cv") and table_at(content, place[:2]).get("error") in _CV_FROM_THE_DATA:
            place = (*place[:2], "later_cv")
            if table_at(content, place[:2]).get("later_cv") is not None:
                raise InputError(f'Cannot set "{key}": the trial {trial} has {".".join(place)}. Set that alone.')
        if place[-1] == "file":  # It takes the place of the columns.
            content = with_value(with_value(content, place[:-1], None), place, value)
        else:
            content = with_value(content, place, value)
    return with_tables_read(content, Path())


def _cv_of_the_one_survey(content: Content) -> list[Key]:
    """Real estimates have CVs too, but whoever sets one number means the future surveys."""
    names = [
        name for name in table_at(content, ("surveys",)) if not table_at(content, ("surveys", name)).get("relative")
    ]
    return [("surveys", names[0], "cv")] if len(names) == 1 else []


def _places(wanted: str, content: Content) -> list[Key]:
    words = tuple(word.strip('"') for word in wanted.split("."))
    if words[0] in first_format.COMMON and len(words) == 1:
        return [words]
    if old := first_format.places_of(wanted, content):
        return old
    # Other removals, movement and the parts of a fit need not be in the trial yet.
    named = (
        with_value(content, words[:2], {})
        if words[0] in ("removals", "movement", "variants") and words[1:] and words[1] != "*"
        else content
    )
    if words[:2] in (("fit", "unknowns"), ("fit", "removals"), ("fit", "counts")) and words[2:] and words[2] != "*":
        named = with_value(content, words[:3], {})
    known = list(_keys(Trial, named, ()))
    whole = [key for key in known if ".".join(key) == wanted or (len(key) == len(words) and _fits(words, key))]
    ends = [key for key in known if _fits(words, key[-len(words) :]) and len(key) > len(words)]
    in_use, oldest = [key for key in ends if table_at(content, key[:-1])], min(map(_release_of, ends), default=0)
    if len(older := [key for key in ends if _release_of(key) == oldest]) == 1:
        ends = in_use if len(in_use) == 1 else older
    # The keys of a kind of past that the stock does not have cannot be meant.
    ends = [key for key in ends if key[2:3] != ("conditioning",) or table_at(content, key[:3])] or ends
    if whole or len(ends) == 1:
        return whole or ends
    if len(words) > 1 and words[-2] in ("areas", "final_areas", "visits"):
        return [(*key, words[-1]) for key in _places(".".join(words[:-1]), content)]
    dotted = [".".join(key) for key in ends or known]
    if ends:
        raise InputError(f"It could be {' or '.join(dotted[:4])}. A * stands for every name.")
    if words[-1] in Removals.model_fields:
        raise InputError(f"Other removals are set by area: removals.AREA.{words[-1]}.")
    misplaced = [key for key in dotted if key.endswith(f".{words[-1]}")]
    by_end = {key.rpartition(".")[2]: key for key in dotted}
    raise InputError(suggestion(wanted, misplaced or (dotted if "." in wanted else by_end)).strip())


def _release_of(key: Key) -> int:
    tables = ((number, later.split(".")) for number, keys in enumerate(_LATER, 1) for later in keys.split())
    return max((number for number, later in tables if len(key) >= len(later) and _fits(tuple(later), key)), default=0)


def _fits(words: Key, key: Key) -> bool:
    return all(word in ("*", own) for word, own in zip(words, key, strict=False))


def _keys(schema: type[BaseModel], content: Any, prefix: Key) -> Iterator[Key]:
    """Of every setting and table, with the names that the trial has."""
    for name, field in schema.model_fields.items():
        key, own = (*prefix, name), content.get(name) if isinstance(content, dict) else None
        yield key
        by_name = get_origin(field.annotation) is dict
        inner = schemas_in(get_args(field.annotation)[1] if by_name else field.annotation)
        for entry, value in own.items() if by_name and isinstance(own, dict) else ():
            yield *key, entry
            yield from _keys(inner[0], value, (*key, entry)) if inner else ()
        if inner and not by_name:
            yield from _keys(inner[0], own, key)
    if issubclass(schema, Series):
        yield *prefix, "file"
    if schema is Trial:
        yield "parameters", "file"
    if schema in (Past, Fit):
        yield from ((*prefix, name, "file") for name in Past.model_fields)
