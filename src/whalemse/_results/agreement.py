"""Whether two runs gave the same summary."""

from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from whalemse._errors import InputError

_KEYS = ["trial", "procedure", "period", "statistic"]
_FIGURES = ["mean", "p5", "p10", "p25", "p50", "p75", "p95"]
_SAME, _PROMISED = 1e-6, 0.005
_NOTHING = 1e-12  # What rounding leaves of a figure that is 0 is no difference.


def read_summary(folder: Path) -> pd.DataFrame:
    """Its figures, by trial, procedure, period and statistic."""
    path = folder / "summary.csv"
    if not path.is_file():
        raise InputError(f"{folder} has no summary.csv, so its run was not finished. The same command carries it on.")
    try:
        rows = pd.read_csv(path, dtype=str, keep_default_na=False, encoding="utf-8-sig")
        figures = rows.set_index(_KEYS)[_FIGURES].replace("", "nan").astype(float)
    except (OSError, ValueError, KeyError):
        raise InputError(f"{path} is damaged, or was saved again by another program.") from None
    if figures.empty:
        raise InputError(f"{path} has no figures to compare with.")
    return figures


class Agreement(NamedTuple):
    figures: int
    differing: int
    largest: float  # as a share of the larger of the two
    where: str

    @classmethod
    def between(cls, earlier: pd.DataFrame, later: pd.DataFrame) -> Self:
        """A later release may have more statistics. Those do not count, but one that is gone does."""
        old, new = earlier.to_numpy(), later.reindex(earlier.index).to_numpy()
        alike = np.isclose(old, new, rtol=0, atol=_NOTHING, equal_nan=True)
        with np.errstate(invalid="ignore", divide="ignore"):
            shares = np.where(alike, 0.0, np.nan_to_num(abs(old - new) / np.maximum(abs(old), abs(new)), nan=1.0))
        row, column = map(int, np.unravel_index(shares.argmax(), shares.shape))
        trial, procedure, period, statistic = earlier.index[row]
        where = (
            f"the {_FIGURES[column]} of {statistic} in {trial} under {procedure}, for years {period}, which was "
            f"{old[row, column]:.7g} and is now {new[row, column]:.7g}"
        )
        return cls(old.size, int((shares > _SAME).sum()), float(shares.max()), where)

    @property
    def same(self) -> bool:
        return not self.differing

    def sentences(self) -> list[str]:
        if self.same:
            return [f"The numbers are the same: all {self.figures:,} figures of the summary came out again."]
        said = [
            f"The numbers are not the same: {self.differing:,} of the {self.figures:,} figures of the summary differ.",
            f"The largest difference is {100 * self.largest:.3g}%, in {self.where}.",
        ]
        if self.largest <= _PROMISED:
            said.append(f"That is within the {_PROMISED:.1%} by which results may differ between releases.")
        return said
