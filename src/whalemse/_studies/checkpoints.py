"""The finished batches of the trials that are under way."""

import hashlib
import shutil
import zipfile
from collections.abc import Callable, Collection
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

import numpy as np
import xarray as xr

from whalemse._errors import InputError
from whalemse._files.text import replacing
from whalemse._observations import Floats
from whalemse._results.netcdf import read_netcdf, write_netcdf
from whalemse._results.store import Store
from whalemse._simulation.study import BatchKey
from whalemse._trials.acceptability import EQUIVALENTS


class BatchFiles:
    def __init__(self, store: Store, before_saving: Callable[[], None]) -> None:
        self._store, self._before_saving = store, before_saving
        self._kept = lru_cache(maxsize=1)(self._read_kept)

    def has(self, key: BatchKey) -> bool:
        if self._kept_part(key) is not None:
            return True
        try:
            with zipfile.ZipFile(self._path(key)) as archive:
                return archive.testzip() is None
        except (OSError, zipfile.BadZipFile):
            return False

    def load(self, key: BatchKey) -> dict[str, Floats]:
        if (kept := self._kept_part(key)) is None:
            with np.load(self._path(key), allow_pickle=False) as arrays:
                return dict(arrays)
        part = kept.sel(procedure=key.procedure).isel(replicate=slice(key.replicates.start, key.replicates.stop))
        # The reference runs are quick, and are made again.
        names = [name for name, array in kept.items() if "procedure" in array.dims or array.dims[-1] == "replicate"]
        names = [name for name in names if not str(name).endswith(EQUIVALENTS)]
        # A trial with plain names is stored without the axis of its one stock or hunt.
        return {str(name): part[name].values[(None,) * (part[name].dims[0] == "replicate")] for name in names}

    def save(self, key: BatchKey, results: dict[str, Floats]) -> None:
        self._before_saving()
        with replacing(self._path(key)) as partial, partial.open("wb") as file:
            np.savez(file, allow_pickle=False, **results)

    def holds_results_of(self, procedures: Collection[str]) -> bool:
        return any(
            self._store.path(trial).exists()
            or self._kept_path(trial).exists()
            or any(self._batches(trial, procedure) for procedure in procedures)
            for trial in self._store.stems
        )

    def reopen(self, without: Collection[str]) -> None:
        """Make every trial unfinished, and forget some procedures' results. It is safe to cut short and repeat."""
        for trial in self._store.stems:
            for path in (path for procedure in without for path in self._batches(trial, procedure)):
                path.unlink()
            finished, kept = self._store.path(trial), self._kept_path(trial)
            if finished.exists():
                kept.parent.mkdir(parents=True, exist_ok=True)
                finished.replace(kept)
            results = self._read_kept(trial)
            rest = None if results is None else results.drop_sel(procedure=list(without), errors="ignore")
            if rest is not None and rest.sizes["procedure"]:
                write_netcdf(kept, rest.drop_encoding())
            else:
                kept.unlink(missing_ok=True)

    def clear(self, trial: str | None = None) -> None:
        shutil.rmtree(self._folder(trial) if trial else self._store.folder / "batches", ignore_errors=True)

    def _folder(self, trial: str) -> Path:
        return self._store.folder / "batches" / self._store.stems[trial]

    def _path(self, key: BatchKey) -> Path:
        return self._folder(key.trial) / f"{'r' * key.reference}{_code(key.procedure)}-{key.replicates.start}.npz"

    def _batches(self, trial: str, procedure: str) -> list[Path]:
        return list(self._folder(trial).glob(f"{_code(procedure)}-*.npz"))

    def _kept_path(self, trial: str) -> Path:
        return self._folder(trial) / "kept.nc"

    def _read_kept(self, trial: str) -> xr.Dataset | None:
        with suppress(OSError, RuntimeError, ValueError, InputError):
            return read_netcdf(self._kept_path(trial)) if self._kept_path(trial).exists() else None
        return None

    def _kept_part(self, key: BatchKey) -> xr.Dataset | None:
        kept = None if key.reference else self._kept(key.trial)
        return kept if kept is not None and key.procedure in kept["procedure"].values else None


def _code(procedure: str) -> str:
    return hashlib.sha256(procedure.encode(errors="replace")).hexdigest()[:16]
