"""The trials that come with whalemse."""

import tomllib
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

FOLDER = Path(__file__).parent


class Catalogue(NamedTuple):
    trials: dict[str, dict[str, Any]]
    suites: dict[str, list[str]]
    aliases: dict[str, str]

    def names(self, wanted: str) -> list[str]:
        """The trials that a name stands for, in any letter case. None if it is unknown."""
        meanings = {
            **{name: [name] for name in self.trials},
            **{a: [n] for a, n in self.aliases.items()},
            **self.suites,
        }
        return next((names for known, names in meanings.items() if known.casefold() == wanted.casefold()), [])


@cache
def catalogue() -> Catalogue:
    whole = Catalogue({}, {}, {})
    for path in sorted(FOLDER.glob("*.toml")):
        content = tomllib.loads(path.read_text(encoding="utf-8"))
        for part, entries in whole._asdict().items():
            entries.update(content.get(part, {}))
    return whole
