"""A run's trajectories as NetCDF."""

import re
from collections.abc import Sequence
from pathlib import Path

import xarray as xr

from whalemse._errors import InputError
from whalemse._results.netcdf import read_netcdf, write_netcdf
from whalemse._version import __version__

# Windows keeps these names for its devices, whatever follows a dot.
_RESERVED = re.compile(r"(?i)(con|nul|aux|prn|com\d|lpt\d)(\..*)?")
_FIRST_RESERVED = re.compile(r"(?i)(con|nul|aux|prn)()")  # Folders of whalemse 0.1 avoid only these.


def file_stems(names: Sequence[str], reserved: re.Pattern[str] = _RESERVED) -> dict[str, str]:
    """For each name, one that every file system takes and tells apart."""
    stems: dict[str, str] = {}
    for number, name in enumerate(names, 1):
        stem = re.sub(r"[^A-Za-z0-9.-]+", "_", name).strip("._-")[:80] or "trial"
        if device := reserved.fullmatch(stem):
            stem = f"{device[1]}-{number}{device[2] or ''}"
        while stem.casefold() in map(str.casefold, stems.values()):
            stem += f"-{number}"
        stems[name] = stem
    return stems


class Store:
    def __init__(self, folder: Path, trials: Sequence[str], version: str = __version__) -> None:
        """`version` is that of the whalemse that wrote the folder."""
        self.folder, self.stems = folder, file_stems(trials, _FIRST_RESERVED if version == "0.1.0" else _RESERVED)

    def path(self, trial: str) -> Path:
        return self.folder / "trajectories" / f"{self.stems[trial]}.nc"

    def write(self, trajectories: xr.Dataset, seed: int, *, compressed: bool) -> None:
        trial = trajectories.attrs["trial"]
        write_netcdf(self.path(trial), trajectories.assign_attrs(seed=str(seed)), compressed=compressed)

    def read(self, trial: str) -> xr.Dataset:
        path = self.path(trial)
        if not path.exists():
            raise InputError(
                f"{self.folder}: the trial {trial} is not finished. Run the same command again to finish it."
            )
        try:
            return read_netcdf(path)
        except (OSError, RuntimeError, ValueError):
            raise InputError(f"{path} is damaged. Run the same command again to make it anew.") from None
