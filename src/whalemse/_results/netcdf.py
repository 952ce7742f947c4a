"""NetCDF files. On Windows the library may fail on a path such as Søren, so those go through memory."""

from pathlib import Path

import netCDF4
import xarray as xr
from xarray.backends import NetCDF4DataStore

from whalemse._errors import InputError
from whalemse._files.text import replacing
from whalemse._results.folder import FORMAT_VERSION
from whalemse._version import __version__


def read_netcdf(path: Path) -> xr.Dataset:
    if str(path.absolute()).isascii():
        return xr.load_dataset(path, engine="netcdf4")
    return xr.load_dataset(NetCDF4DataStore(netCDF4.Dataset("in-memory.nc", memory=path.read_bytes())))


def write_netcdf(path: Path, dataset: xr.Dataset) -> None:
    # Checksums make a damaged file an error and not a wrong number.
    encoding = {
        name: {
            "fletcher32": True,
            "chunksizes": tuple(_chunk(dimension, size) for dimension, size in array.sizes.items()),
        }
        for name, array in dataset.data_vars.items()
    }
    described = dataset.assign_attrs(format_version=FORMAT_VERSION, whalemse_version=__version__)
    with replacing(path) as partial:
        try:
            if str(partial.absolute()).isascii():
                partial.touch()  # The library reports any failure to make a file as a lack of permission.
                described.to_netcdf(partial, engine="netcdf4", encoding=encoding)
            else:
                file = netCDF4.Dataset("in-memory.nc", "w", memory=dataset.nbytes)
                described.dump_to_store(NetCDF4DataStore(file), encoding=encoding)
                partial.write_bytes(file.close())
        except (RuntimeError, PermissionError) as error:
            if isinstance(error, PermissionError) and not partial.exists():
                raise
            raise InputError(
                f"{path}: cannot write it. Is the disk full? Make space, and run the same command again."
            ) from error


def _chunk(dimension: object, size: int) -> int:
    return {"procedure": 1, "stock": 1, "replicate": min(size, 100)}.get(str(dimension), size)
