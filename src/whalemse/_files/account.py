"""How a table was read, for its user to check."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from whalemse._errors import InputError
from whalemse._files.options import TableOptions


@dataclass(frozen=True)
class Account:
    what: str
    name: str
    rows: int
    columns: Mapping[str, str]  # the title that each was read from
    unused: Sequence[str]  # titles
    left_out: Mapping[int, str]  # what each row was, by its number
    heeded: frozenset[str]  # the user's options that bore on it
    summed: Sequence[str] = ()  # the titles of the columns that its rows were added up over

    def __str__(self) -> str:
        read = ", ".join(f"{name} from {title}" for name, title in self.columns.items())
        lines = [f"{self.what.capitalize()}: {self.rows:,} row{'s' * (self.rows != 1)} of {self.name}", read]
        lines += [f"added up over {', '.join(self.summed)}"] * bool(self.summed)
        lines += [f"not used: {', '.join(self.unused)}"] * bool(self.unused)
        for what in dict.fromkeys(self.left_out.values()):
            numbers = [number for number, other in self.left_out.items() if other == what]
            lines.append(f"left out: row{'s' * (len(numbers) > 1)} {ranges(numbers)} ({what})")
        return "\n  ".join(" ".join(line.split()) for line in lines if line)


def ranges(numbers: Any) -> str:
    """Such as "1990–1995, 2001"."""
    numbers = np.unique(numbers)
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1)
    texts = [f"{run[0]}–{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs]
    return ", ".join(texts if len(texts) <= 8 else [*texts[:6], "…", texts[-1]])


def rows_are(numbers: Sequence[int]) -> str:
    return f"rows {ranges(numbers)} are" if len(numbers) > 1 else f"row {numbers[0]} is"


def check_heeded(options: TableOptions, accounts: Iterable[Account]) -> None:
    """An option holds for whichever tables have its column. One that holds for none is a slip."""
    accounts = list(accounts)
    asked = {f"column {name}": f'--column "{name}={title}"' for name, title in options.columns.items()}
    for title, values in options.where.items():
        asked[f"where {title}"] = f'--where "{title}={values if isinstance(values, str) else values[0]}"'
    asked |= {f"sum {title}": f'--sum-over "{title}"' for title in options.sum_over}
    asked |= {f"ignore {title}": f'--ignore-column "{title}"' for title in options.ignore}
    for option, text in asked.items():
        if not any(option in account.heeded for account in accounts):
            tables = "table of catches" if option.startswith("sum ") else "table"
            raise InputError(f"{text} fits no {tables}.{''.join(map(_contents, accounts))}")


def _contents(account: Account) -> str:
    titles = ", ".join([*account.columns.values(), *account.summed, *account.unused])
    return f" {account.name} has the columns {titles}, and gives {', '.join(account.columns)}." if titles else ""
