"""Each description of a key or a statistic stands alone, for the reference lists them out of their context."""

import re
from typing import get_args

import pytest
from pydantic import BaseModel

import whalemse
from whalemse._trials.schema import Trial

LEANING = re.compile(
    r"(after|also|and|as|but|by|else|for|from|if|in|it|its|like|likewise|nor|of|or|otherwise|so|such|that|the same"
    r"|the others?|their|them|then|these|they|this|those|where|with|without)\b",
    re.IGNORECASE,
)
LONGEST_COMMENT = 200


def tables_in(kind):
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        return {kind}.union(*(tables_in(field.annotation) for field in kind.model_fields.values()))
    return set().union(*map(tables_in, get_args(kind)))


def stands_alone(text):
    return bool(text and text.strip()) and not LEANING.match(text) and "\n" not in text and not text.endswith(".")


@pytest.fixture(scope="module")
def keys():
    return {
        f"{table.__name__}.{name}": field.description
        for table in tables_in(Trial)
        for name, field in table.model_fields.items()
    }


@pytest.mark.parametrize("text", [None, "", "And so does MSYR", "Of a block", "In a year", "A year.", "A\nyear"])
def test_a_poor_description_is_caught(text):
    assert not stands_alone(text)


def test_the_walk_reaches_tables_and_columns(keys):
    assert {"Trial.stocks", "Regulation.lagged", "Shift.until", "Recoveries.recovered", "Prior.low"} <= keys.keys()


def test_each_key_has_a_description_that_stands_alone(keys):
    assert {key: text for key, text in keys.items() if not stands_alone(text)} == {}


def test_each_description_of_a_key_fits_in_a_comment(keys):
    assert [key for key, text in keys.items() if len(text or "") > LONGEST_COMMENT] == []


@pytest.mark.parametrize("short", ["MSYR", "MSYL", "CV"])
def test_a_key_spells_out_the_abbreviation_that_it_is_named_for(keys, short):
    named = {key: text for key, text in keys.items() if key.endswith((f".{short.lower()}", f"_{short.lower()}"))}
    assert named
    assert [key for key, text in named.items() if f"({short})" not in text] == []


def test_each_statistic_has_a_description_that_stands_alone():
    for group in whalemse.list_statistics().values():
        assert {name: text for name, text in group.items() if not stands_alone(text)} == {}
        assert len(set(group.values())) == len(group)
