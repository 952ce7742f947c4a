"""What a table says of the standing of its estimates: accepted, doubtful, or superseded or rejected."""

import re
from collections import defaultdict
from enum import Enum, auto

import numpy as np

from whalemse._errors import InputError, warn
from whalemse._files.account import rows_are
from whalemse._files.cells import is_missing
from whalemse._files.headers import key, terms, tokens
from whalemse._files.table import Table


class Verdict(Enum):
    USE = auto()
    CAUTION = auto()
    LEAVE_OUT = auto()


Standing = tuple[Verdict, str]  # and what it means

# The categories of the IWC's table of abundance estimates. Older tables have 1 for both 1A and 1B.
_ACCEPTED: Standing = (Verdict.USE, "accepted")
_CATEGORIES: dict[str, Standing] = {
    "1": _ACCEPTED,
    "1a": _ACCEPTED,
    "1b": _ACCEPTED,
    "2": (Verdict.CAUTION, "fit only for conservative management"),
    "3": (Verdict.CAUTION, "informative, but not accepted for setting limits"),
    "4": (Verdict.CAUTION, "from a sample too small for an accepted estimate"),
    "a": (Verdict.CAUTION, "agreed before there were categories"),
    "p": (Verdict.CAUTION, "preliminary"),
    "u": (Verdict.LEAVE_OUT, "undetermined"),
    "nd": (Verdict.LEAVE_OUT, "not discussed"),
    "ns": (Verdict.LEAVE_OUT, "not suitable"),
}
# An X before a code marks it as superseded. An n or a star after it points to a note.
_CODE = re.compile(rf"(?:cat(?:egory)?)?(x?)({'|'.join(_CATEGORIES)})?(?:n|ast)?")

_DROPPED = r"super[sc]eded|rejected|withdrawn|retracted|obsolete"
_GOOD = r"accepted|acceptable|agreed|approved|endorsed|adopted|suitable|usable|valid|current"
_SAYS_DROPPED = re.compile(
    rf"""(?x) (?<!not\ ) \b ( {_DROPPED} | replaced | deprecated | outdated | discarded | excluded | invalid
    | un(suitable|acceptable|usable) | (not|no\ longer)\ (yet\ )?({_GOOD}|discussed|used|for\ use)
    | do\ not\ use ) \b"""
)
_OF_ANOTHER_ROW = re.compile(r"\b(replaces|super[sc]edes|(replaced|super[sc]eded) (the|an?|earlier|previous))\b.*")
_SAYS_DOUBTFUL = re.compile(r"\b(provisional|preliminary|draft|pending|unreviewed|under review)\b")
_SAYS_GOOD = re.compile(rf"\b({_GOOD}|final|published|confirmed|ok|not ({_DROPPED}))\b")
_YES, _NO = terms("yes y true t 1 x"), terms("no n false f 0")

_CATEGORY_TITLES = terms("category categories cat categ kategori categorie categoria")
_STATUS_TITLES = terms("status class classification evaluation review decision verdict rating grade standing outcome")
# The area 1A, or the status of a stock, is no verdict on an estimate.
_OF_OTHER_THINGS = terms("area subarea region stratum stock population species iucn conservation extent age size")


def names_a_verdict(title: str) -> bool:
    words = set(tokens(title))
    return bool(words & (_CATEGORY_TITLES | _STATUS_TITLES)) and not words & _OF_OTHER_THINGS


def read_verdicts(table: Table) -> dict[int, list[Standing | None]]:
    """For each column that judges the estimates: what it says of each row, or None where that cannot be told."""
    read = {position for positions in table.columns.values() for position in positions}
    found = {}
    for position in range(len(table.header.cells)):
        if position in read or position in table.ignored:
            continue
        title, texts = table.heading(position), table.texts(position)
        if names_a_verdict(title):
            coded = _holds_codes(title, texts)
            standings = [(_of_code(text) if coded else None) or _of_words(text, coded=coded) for text in texts]
        else:
            standings = [_of_flag(title, text) for text in texts]
        if any(standings):
            found[position] = standings
    return found


def leave_out_rejected(table: Table, verdicts: dict[int, list[Standing | None]]) -> None:
    """Rows that the user picks by their category stay, with a warning."""
    reasons: dict[int, str] = {}
    cautions = defaultdict[str, list[int]](list)
    for position, standings in verdicts.items():
        for row, text, standing in zip(table.rows, table.texts(position), standings, strict=True):
            verdict, meaning = standing or (Verdict.CAUTION, "its meaning is not known")
            reason = f'{table.heading(position)} "{text:.40}": {meaning}' if text else f"no {table.heading(position)}"
            if verdict is Verdict.LEAVE_OUT and position not in table.chosen:
                reasons.setdefault(row.number, reason)
            elif verdict is not Verdict.USE:
                cautions[reason].append(row.number)
    for position in set(table.unexplained()) - verdicts.keys():
        for row, text in zip(table.rows, table.texts(position), strict=True):
            reason = f'{table.heading(position) or "a note"} says "{text:.60}"'
            # A remark may be about another estimate, or older than the row's category.
            if not verdicts and re.fullmatch(rf"(?is)\W*({_DROPPED})(\W*| by\b.*)", text):
                reasons.setdefault(row.number, reason)
            elif re.search(rf"(?i)(?<!not )\b({_DROPPED})\b", text):
                cautions[reason].append(row.number)
    if len(reasons) == len(table.rows):
        raise InputError(
            f"{table.name}: no estimate may be used ({'; '.join(dict.fromkeys(reasons.values())):.300}). "
            "Give estimates that are accepted."
        )
    for reason in dict.fromkeys(reasons.values()):
        numbers = [number for number in reasons if reasons[number] == reason]
        table.leave_out(np.isin([row.number for row in table.rows], numbers), reason)
        warn(f"{table.name}: {rows_are(numbers)} left out ({reason}).")
    for reason, numbers in cautions.items():
        if used := [number for number in numbers if number not in reasons]:
            warn(f"{table.name}: {rows_are(used)} used, but may not be fit to set a limit ({reason}).")


def _holds_codes(title: str, texts: list[str]) -> bool:
    """A lone letter or digit is the IWC's code only under the title "category", and among other such codes."""
    codes = [text for text in texts if _of_code(text)]
    if any(len(key(code)) > 1 for code in codes):
        return True
    all_known = all(_of_code(text) or _of_words(text, coded=False) or is_missing(text) for text in texts)
    return all_known and bool(set(tokens(title)) & _CATEGORY_TITLES)


def _of_code(text: str) -> Standing | None:
    found = _CODE.fullmatch(key(text)) if not re.search(r"\d\W+\d", text) else None
    if found and found[1]:
        return Verdict.LEAVE_OUT, "superseded"
    return _CATEGORIES[found[2]] if found and found[2] else None


def _of_words(text: str, *, coded: bool) -> Standing | None:
    """If the column is `coded`, the words may follow a code: "X1 (see 2007)"."""
    words = _OF_ANOTHER_ROW.sub("", " ".join(tokens(text)))
    if _SAYS_DROPPED.search(words):
        return Verdict.LEAVE_OUT, "not to be used"
    if coded and (first := re.match(r"(\w+)\s*[(:–-]", text)) and (standing := _of_code(first[1])):
        return standing
    if _SAYS_DOUBTFUL.search(words):
        return Verdict.CAUTION, "not final"
    return _ACCEPTED if _SAYS_GOOD.search(words) else None


def _of_flag(title: str, text: str) -> Standing | None:
    """Under a title such as "Superseded?", "Replaced by" or "Accepted"."""
    name, answer = " ".join(tokens(title)).removeprefix("is "), key(text)
    if re.fullmatch(rf"({_DROPPED}|replaced)( (by|in|on))?", name):
        return _ACCEPTED if answer in _NO or is_missing(text) else (Verdict.LEAVE_OUT, "not to be used")
    if re.fullmatch(rf"({_GOOD})( (by|for) .*)?", name) and answer in _YES | _NO:
        return _ACCEPTED if answer in _YES else (Verdict.LEAVE_OUT, "not to be used")
    return None
