"""A run's trajectories as NetCDF, and the finished batches of the trial that is under way."""

import re
import shutil
import zipfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from whalemse._errors import InputError
from whalemse._files.text import replacing
from whalemse._observations import Floats
from whalemse._results.folder import FORMAT_VERSION
from whalemse._version import __version__


def file_stems(names: Sequence[str]) -> dict[str, str]:
    """For each name, one that every file system takes and tells apart."""
    stems: dict[str, str] = {}
    for number, name in enumerate(names, 1):
        stem = re.sub(r"[^A-Za-z0-9.-]+", "_", name).strip("._-")[:80] or "trial"
        while stem.casefold() in map(str.casefold, stems.values()) or re.fullmatch(r"(?i)con|nul|aux|prn", stem):
            stem += f"-{number}"
        stems[name] = stem
    return stems


class Store:
    def __init__(self, folder: Path, trials: Sequence[str]) -> None:
        self.folder, self.stems = folder, file_stems(trials)

    def path(self, trial: str) -> Path:
        return self.folder / "trajectories" / f"{self.stems[trial]}.nc"

    def write(self, trajectories: xr.Dataset, seed: int) -> None:
        trial = trajectories.attrs["trial"]
        write_netcdf(self.path(trial), trajectories.assign_attrs(seed=str(seed)))
        shutil.rmtree(self._batch(trial, 0).parent, ignore_errors=True)

    def read(self, trial: str) -> xr.Dataset:
        path = self.path(trial)
        if not path.exists():
            raise InputError(
                f"{self.folder}: the trial {trial} is not finished. Run the same command again to finish it."
            )
        try:
            return xr.load_dataset(path, engine="netcdf4")
        except (OSError, RuntimeError, ValueError):
            raise InputError(f"{path} is damaged. Run the same command again to make it anew.") from None

    def tidy(self) -> None:
        shutil.rmtree(self.folder / "batches", ignore_errors=True)

    def has(self, trial: str, number: int) -> bool:
        try:
            with zipfile.ZipFile(self._batch(trial, number)) as archive:
                return archive.testzip() is None
        except (OSError, zipfile.BadZipFile):
            return False

    def load(self, trial: str, number: int) -> dict[str, Floats]:
        with np.load(self._batch(trial, number), allow_pickle=False) as arrays:
            return dict(arrays)

    def save(self, trial: str, number: int, results: dict[str, Floats]) -> None:
        with replacing(self._batch(trial, number)) as partial, partial.open("wb") as file:
            np.savez(file, allow_pickle=False, **results)

    def _batch(self, trial: str, number: int) -> Path:
        return self.folder / "batches" / self.stems[trial] / f"{number}.npz"


def write_netcdf(path: Path, dataset: xr.Dataset) -> None:
    # Checksums make a damaged file an error and not a wrong number.
    encoding = {
        name: {
            "fletcher32": True,
            "chunksizes": tuple(_chunk(dimension, size) for dimension, size in array.sizes.items()),
        }
        for name, array in dataset.data_vars.items()
    }
    with replacing(path) as partial:
        described = dataset.assign_attrs(format_version=FORMAT_VERSION, whalemse_version=__version__)
        described.to_netcdf(partial, engine="netcdf4", encoding=encoding)


def _chunk(dimension: object, size: int) -> int:
    return {"procedure": 1, "stock": 1, "replicate": min(size, 100)}.get(str(dimension), size)
