"""What the title of a column says that it holds."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property, lru_cache

_LONGEST_TITLE = 200
# They change the meaning of no title.
_FILLERS = """a all annual baleen beluga belugas blue bowhead bowheads by data fin for gray grey humpback humpbacks in
    individuals animals minke narwhal narwhals obs observed of per reported s sei sperm the value values"""
# After one of these, brackets tell more about the same quantity: "Catch (including bycatch)".
_ASIDES = re.compile(
    r"(?i)[+:=]|\b(all|and|area|best|both|(un)?corrected|counting|excl(uding)?|from|inc|incl(uding)?|plus|with)\b"
)
# The ends of a 95% interval, as R and pandas write them: 2.5%, X97.5., q025.
_QUANTILE = re.compile(
    r"(?i)(?<![^\W_])[qpx]?\(?(?<!\d[.,])((?P<lower>2[.,_]5|0?[.,]?025)|97[.,_]5|0?[.,]975|(?<=[qp])975)(th)?(?![^\W_])\)?"
)


def terms(text: str) -> frozenset[str]:
    return frozenset(text.split())


_BESIDE_CODES = terms("area subarea stock whale whales")
# Short words that make a title another quantity, or a part of one.
_NOT_CODES = terms("avg ave idx index rel rate rates diff prev lag log ln var lo low hi high non net not old pre iuu")


class Fit(IntEnum):
    """How well a title fits a column."""

    NONE = 0
    RELATED = 1  # "Abundance north": it has the name, and words that may make it something else
    VAGUE = 2  # "N"
    LOOSE = 3  # "CV (bootstrap)"
    NAMED = 4  # "Abundance estimate"
    OWN = 5  # "Estimate"


@dataclass(frozen=True)
class Column:
    names: frozenset[str]  # words of which a title needs one
    beside: frozenset[str] = frozenset()  # words that may go with them
    vague: frozenset[str] = frozenset()  # words that may stand for a name, or for something else
    against: frozenset[str] = frozenset()  # words that make it another quantity
    contested: bool = False  # whether other names still count beside the column's own
    adds: bool = False  # whether it can be the sum of several columns
    of: str | None = None  # the column that it describes, as a CV does an estimate
    text: bool = False  # whether its cells are other than plain numbers


@dataclass(frozen=True, eq=False)
class Layout:
    """What a kind of table looks like."""

    what: str
    columns: Mapping[str, Column]
    forms: Sequence[Sequence[str]]  # the sets of columns that suffice; each starts with the one that tells rows apart
    most_rows: int
    others: frozenset[str] = frozenset()  # words of the other quantities that such tables often hold
    hints: Mapping[frozenset[str], str] = field(default_factory=dict)  # why a column with these words will not do
    named_rows: bool = False  # whether the first column holds words
    summable: bool = False  # whether its rows can be added up

    @cached_property
    def vocabulary(self) -> frozenset[str]:
        parts = (part for c in self.columns.values() for part in (c.names, c.beside, c.vague, c.against))
        return self.others.union(terms(_FILLERS), *parts)

    def words(self, title: str) -> set[str]:
        return {word for token in tokens(title) for word in _unglued(token, self.vocabulary)}

    def fit(self, title: str, name: str) -> Fit:
        return _fits(self, title)[name]

    def codes(self, title: str) -> frozenset[str]:
        """The codes of a stock or an area in a title such as "ABW_catch", if it has no other unknown word."""
        unknown = self.words(title) - self.vocabulary - _BESIDE_CODES
        capitals = {word.casefold() for word in re.findall(r"[A-Z]{2,5}(?![a-z])", title)}
        codes = all(len(word) <= 3 or word in capitals for word in unknown) and not unknown & _NOT_CODES
        return frozenset(unknown if codes and not "".join(unknown).isdecimal() else ())

    def is_other(self, title: str) -> bool:
        """Whether the title is known to be that of some other quantity."""
        return bool(self.words(title) & self.others.union(*(column.against for column in self.columns.values())))


def key(title: str) -> str:
    """The letters and digits of a title."""
    return "".join(tokens(title))


def tokens(title: str) -> list[str]:
    """In lower case, and without accents."""
    text = "".join(c for c in unicodedata.normalize("NFKD", title[:_LONGEST_TITLE]) if not unicodedata.combining(c))
    text = re.sub(r"(?<![^\W_])([^\W\d_])\. ?(?=[^\W\d_](?![^\W_]))", r"\1", text)  # C.V.
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text).replace("%", " percent ")
    text = text.replace("♂", " male ").replace("♀", " female ")
    text = re.sub(r"(?i)(months?) ?/", r"\1 ", text)
    text = re.sub(r"(?i)(per[ _.]?|/ ?)(year|yr|season)", " annual", text)
    return re.findall(r"[^\W\d_]+|\d+", text.casefold())


@lru_cache(maxsize=4096)
def _fits(layout: Layout, title: str) -> dict[str, Fit]:
    title = _QUANTILE.sub(lambda found: " lower " if found["lower"] else " upper ", title)
    head, bracketed = re.fullmatch(r"(?s)([^(\[]*)(.*)", title).groups()  # type: ignore[union-attr]
    plain, aside = layout.words(head), layout.words(bracketed)
    if _ASIDES.search(bracketed):
        aside = {""}
    return {name: _fit(layout, name, key(head) == key(name), plain, aside) for name in layout.columns}


def _fit(layout: Layout, name: str, own: bool, plain: set[str], aside: set[str]) -> Fit:
    column, words = layout.columns[name], plain | aside
    known = column.names | column.vague | column.beside | terms(_FILLERS)
    foreign = layout.others.union(column.against, *(other.names for other in layout.columns.values())) - known
    # Another column may hold the name that this one has in its brackets: "CV (N)".
    if words & foreign or not (plain & (column.names | column.vague) or aside & column.names):
        return Fit.NONE
    if plain - known:
        return Fit.RELATED if words & column.names else Fit.NONE
    if not words & column.names:
        return Fit.VAGUE if len(words & (column.vague | column.beside)) == 1 else Fit.NAMED
    return Fit.LOOSE if aside - known else Fit.OWN if own else Fit.NAMED


@lru_cache(maxsize=4096)
def _unglued(token: str, vocabulary: frozenset[str]) -> tuple[str, ...]:
    """The fewest known words that make up a token such as "nbest", or else the token."""
    splits: dict[int, tuple[str, ...]] = {0: ()}
    for end in range(1, len(token) + 1) if len(token) < 40 else ():
        pieces = ((start, token[start:end]) for start in list(splits))
        ways = [(*splits[at], piece) for at, piece in pieces if piece in vocabulary and (piece[1:] or piece == "n")]
        if ways:
            splits[end] = min(ways, key=len)
    return splits.get(len(token), (token,))
