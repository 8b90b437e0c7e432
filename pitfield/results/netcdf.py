"""Results on disk, as CF-1.8 netCDF."""

from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from pitfield import plain_paths
from pitfield.errors import InputError
from pitfield.files import replacing
from pitfield.version import FORMAT

_COMPRESSED_FROM = 100_000  # values


def save_results(results: xr.Dataset, path: str | PathLike[str]) -> Path:
    """Write a results dataset. An existing file is replaced only once the new one is whole."""
    stored = results.copy()
    for name in [dim for dim in results.indexes if results[dim].dtype.kind in "OUT"]:
        # CF has no dimension coordinates of text, so the labels stand beside the dimension.
        values = results[name].to_numpy().astype(object)
        stored = stored.drop_vars([name]).assign_coords(
            {f"{name}_name": (name, values, results[name].attrs)}
        )
    encoding: dict[Any, dict[str, Any]] = {}
    for name, one in stored.variables.items():
        encoding[name] = {}
        if one.dtype.kind == "f" and name in stored.coords:
            encoding[name]["_FillValue"] = None
        if one.size > _COMPRESSED_FROM:
            encoding[name] |= {"zlib": True, "complevel": 1}
    with replacing(Path(path)) as scratch, plain_paths.for_writing(scratch) as plain:
        stored.to_netcdf(plain, engine="netcdf4", encoding=encoding)
    return Path(path)


def open_results(path: str | PathLike[str]) -> xr.Dataset:
    """Read a results file, or the `results.nc` of a folder, into memory."""
    path = Path(path) / "results.nc" if Path(path).is_dir() else Path(path)
    if not path.exists():
        raise InputError(f"{path}: does not exist.")
    try:
        with plain_paths.for_reading(path) as plain:
            stored = xr.load_dataset(plain, engine="netcdf4", decode_timedelta=False)
    except (OSError, ValueError, RuntimeError, AttributeError):
        raise InputError(f"{path}: is not a netCDF file, or is damaged.") from None
    written = stored.attrs.get("pitfield_format")
    if not isinstance(written, int | np.integer):
        raise InputError(f"{path}: is not a results file of pitfield.")
    if written > FORMAT:
        raise InputError(
            f"{path}: holds results of format {written}, and this pitfield reads up to format "
            f"{FORMAT}. Upgrade pitfield."
        )
    needed = ["pf", "pf_stderr", "beta"]
    if "corroding_share" in stored and not any(name in stored for name in needed):
        needed = []  # a study of durability alone
    if missing := [name for name in (*needed, "year") if name not in stored.variables]:
        raise InputError(f'{path}: has lost its variable "{missing[0]}".')
    for name in [dim for dim in stored.dims if f"{dim}_name" in stored.variables]:
        label = stored[f"{name}_name"]
        stored = stored.drop_vars(f"{name}_name")
        stored = stored.assign_coords({name: (name, label.to_numpy().astype(object), label.attrs)})
    return stored.drop_encoding()
