"""Requirements such as "final_depletion.p20>=0.8", of which an objective is made. They are parsed, never evaluated."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from whalemse._errors import InputError

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,2})?"
_PERCENTILE = r"p(?:[1-9]\d?(?:\.\d+)?|0\.0*[1-9]\d*)"
_TERM = re.compile(
    rf"\s*([+-]?)\s*(?:({_NUMBER})\s*\*\s*)?([^\s+*-][^*]*?)\.(mean|median|{_PERCENTILE})\s*(?=[+-]|$)", re.IGNORECASE
)
_REQUIREMENT = re.compile(rf"(.+?)(>=|<=|>|<|≥|≤)\s*([+-]?{_NUMBER})\s*")
_LONGEST_TEXT = 2000


class Term(NamedTuple):
    factor: float
    statistic: str
    level: float | None  # of a percentile; None for the mean

    def __str__(self) -> str:
        factor = "-" * (self.factor < 0) + f"{abs(self.factor):.15g}*" * (abs(self.factor) != 1)
        return f"{factor}{self.statistic}.{'mean' if self.level is None else f'p{self.level:g}'}"


def written(terms: Sequence[Term]) -> str:
    return "+".join(map(str, terms)).replace("+-", "-")


@dataclass(frozen=True)
class Requirement:
    terms: tuple[Term, ...]
    relation: str
    bound: float

    @property
    def sign(self) -> int:
        return 1 if self.relation.startswith(">") else -1

    def __str__(self) -> str:
        return f"{written(self.terms)}{self.relation}{self.bound:.15g}"


def parse_sum(text: str, option: str) -> tuple[Term, ...]:
    terms: list[Term] = []
    place = 0
    while place < len(text) or not terms:
        found = _TERM.match(text, place) if len(text) <= _LONGEST_TEXT else None
        if not found:
            raise InputError(
                f'{option} "{text:.100}": cannot read it from "{text[place:].strip():.40}". Write statistics with '
                "mean, median or a percentile, joined by + or -, such as N9.p50+0.5*N9.p5."
            )
        summary = found[4].casefold()
        level = None if summary == "mean" else 50 if summary == "median" else float(summary[1:])
        terms.append(Term(float(f"{found[1]}{found[2] or 1}"), found[3].strip(), level))
        place = found.end()
    return tuple(terms)


def parse_requirement(text: str, option: str) -> Requirement:
    if len(text) > _LONGEST_TEXT or not (found := _REQUIREMENT.fullmatch(text)):
        raise InputError(f'{option} "{text:.100}": write it like "D10.p5>=1", in quotes, with a number on the right.')
    relation = {"≥": ">=", "≤": "<="}.get(found[2], found[2])
    return Requirement(parse_sum(found[1].strip(), option), relation, float(found[3]))


def parse_objective(texts: str | Sequence[str], option: str = "the requirement") -> list[Requirement]:
    """The word "none" stands for no requirement."""
    texts = [texts] if isinstance(texts, str) else texts
    return [parse_requirement(text, option) for text in texts if text.strip().casefold() != "none"]
