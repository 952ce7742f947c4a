"""NetCDF files. On Windows the library may fail on a path such as Søren, so those go through memory."""

from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr
from xarray.backends import NetCDF4DataStore

from whalemse._errors import InputError
from whalemse._files.text import replacing
from whalemse._results.folder import FORMAT_VERSION
from whalemse._version import __version__

_SAMPLE = 5000  # values


def read_netcdf(path: Path) -> xr.Dataset:
    if str(path.absolute()).isascii():
        return xr.load_dataset(path, engine="netcdf4")
    return xr.load_dataset(NetCDF4DataStore(netCDF4.Dataset("in-memory.nc", memory=path.read_bytes())))


def write_netcdf(path: Path, dataset: xr.Dataset, *, compressed: bool = True) -> None:
    """Without xarray's own writer, which takes half a second to look for Dask."""
    with replacing(path) as partial:
        try:
            if on_disk := str(partial.absolute()).isascii():
                partial.touch()  # The library reports any failure to make a file as a lack of permission.
            file = (
                netCDF4.Dataset(partial, "w")
                if on_disk
                else netCDF4.Dataset("in-memory.nc", "w", memory=dataset.nbytes)
            )
            try:
                _fill(file, dataset, compressed)
            finally:
                content = file.close()
            if not on_disk:
                partial.write_bytes(content)
        except (RuntimeError, PermissionError) as error:
            if isinstance(error, PermissionError) and not partial.exists():
                raise
            raise InputError(
                f"{path}: cannot write it. Is the disk full? Make space, and run the same command again."
            ) from error


def _fill(file: netCDF4.Dataset, dataset: xr.Dataset, compressed: bool) -> None:
    file.setncatts({**dataset.attrs, "format_version": FORMAT_VERSION, "whalemse_version": __version__})
    for dimension, size in dataset.sizes.items():
        file.createDimension(str(dimension), size)
    for name, array in dataset.variables.items():
        values, options = array.values, dict[str, Any]()
        if name in dataset.data_vars:
            # Checksums make a damaged file an error and not a wrong number.
            options = {"fletcher32": True, "chunksizes": [_chunk(*pair) for pair in array.sizes.items()]}
            options |= {"fill_value": np.nan} if values.dtype.kind == "f" else {}
            options |= (
                {"compression": "zlib", "complevel": 1, "shuffle": False} if compressed and _repeats(values) else {}
            )
        text = values.dtype.kind in "OUT"
        variable = file.createVariable(str(name), str if text else values.dtype, tuple(map(str, array.dims)), **options)
        variable.setncatts(array.attrs)
        variable[...] = values.astype(object) if text else values


def _repeats(values: Any) -> bool:
    """Catches hold for years, and replicates may be alike. Other numbers would take long to shrink by little."""
    first = values.ravel()[:_SAMPLE]
    return len(first) == _SAMPLE and len(np.unique(first)) < _SAMPLE / 2


def _chunk(dimension: object, size: int) -> int:
    return {"procedure": 1, "stock": 1, "replicate": min(size, 100)}.get(str(dimension), size)
