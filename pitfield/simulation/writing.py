"""A simulation's batches, gathered in memory or streamed to a file."""

import shutil
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from pitfield import plain_paths
from pitfield.arrays import Array
from pitfield.errors import InputError
from pitfield.files import ensure_writable, replacing
from pitfield.simulation import limits
from pitfield.simulation.batches import Simulation
from pitfield.simulation.request import Request

_VALUES_IN_CHUNK = 250_000
_GOOD_COMPRESSION = 5


def gathered(simulation: Simulation) -> xr.Dataset:
    samples = simulation.request.samples
    _check_room(samples * simulation.values)
    whole: dict[str, Array] = {}
    pits: dict[str, list[Array]] = {}
    done, held = 0, samples * simulation.values
    for batch in simulation.batches():
        for name, one in _growing(batch):
            if "pit" in one.dims:
                pits.setdefault(name, []).append(one.to_numpy())
                _check_room(held := held + one.size)
                continue
            if name not in whole:  # filled in place, since joining would need the memory twice
                whole[name] = np.empty((samples, *one.shape[1:]), one.dtype)
            whole[name][done : done + len(one)] = one.to_numpy()
        done += batch.sizes["sample"]
    whole |= {name: np.concatenate(parts) for name, parts in pits.items()}
    variables = {name: (batch[name].dims, one, batch[name].attrs) for name, one in whole.items()}
    fixed = batch.drop_vars(list(whole)).coords
    return xr.Dataset(variables, fixed, simulation.attributes())


def check_target(request: Request, path: Path) -> None:
    if path.suffix.lower() not in (".nc", ".csv"):
        raise InputError(f"{path}: must end in .nc or .csv. Only a mesh is written as a mesh.")
    if path.suffix.lower() == ".csv" and (request.pits or request.spacing):
        raise InputError(
            f"{path}: has a row for each cell, and no place for pits or areas. Use .nc."
        )
    check_folder(path)


def check_folder(path: Path) -> None:
    if path.is_dir():
        raise InputError(f"{path}: is a folder. Name a file.")
    ensure_writable(path.parent)


def write(simulation: Simulation, path: Path) -> Path:
    """An existing file is replaced only once the new one is whole."""
    needed, free = (
        4 * simulation.request.samples * simulation.values,
        shutil.disk_usage(path.parent).free,
    )
    if needed > _GOOD_COMPRESSION * free:
        raise InputError(
            f"{path}: would hold {needed / 1e9:,.0f} GB of numbers, and the disk has "
            f"{free / 1e9:,.1f} GB free. Ask for fewer samples or years."
        )
    with replacing(path) as scratch:
        (_write_netcdf if path.suffix.lower() == ".nc" else _write_csv)(simulation, scratch)
    return path


def columns(batch: xr.Dataset) -> Iterator[tuple[str, xr.DataArray]]:
    """The variables, with one for each year where they change: `area_loss_year50`."""
    for name, one in batch.data_vars.items():
        if "year" not in one.dims:
            yield str(name), one
            continue
        for year in batch.year.to_numpy():
            yield f"{name}_year{year}", one.sel(year=year, drop=True)


def _growing(batch: xr.Dataset) -> Iterator[tuple[str, xr.Variable]]:
    """The variables that each batch adds to, along their first dimension."""
    for name, one in batch.variables.items():
        if one.dims[0] in ("sample", "pit"):
            yield str(name), one


def _check_room(values: int) -> None:
    if values > limits.VALUES_IN_MEMORY:
        raise InputError(
            f"These members have at least {values:,} values, over the limit of "
            f'{limits.VALUES_IN_MEMORY:,} in memory. Ask for fewer, or add to="members.nc".'
        )


def _write_netcdf(simulation: Simulation, path: Path) -> None:
    with plain_paths.for_writing(path) as plain:
        _stream(simulation, plain)


def _stream(simulation: Simulation, path: Path) -> None:
    import netCDF4

    batches = simulation.batches()
    first = next(batches)
    encoding: dict[str, dict[str, object]] = {
        str(name): {"_FillValue": None}
        for name, one in first.variables.items()
        if one.dtype.kind == "f"
    }
    for name, one in _growing(first):
        chunks = _chunks(one, simulation.request.samples)
        encoding[name] = {"_FillValue": None, "zlib": True, "complevel": 1, "chunksizes": chunks}
    growing = [dim for dim in ("sample", "pit") if dim in first.dims]
    first.to_netcdf(path, engine="netcdf4", encoding=encoding, unlimited_dims=growing)
    with netCDF4.Dataset(path, "a") as file:
        for batch in batches:
            ends = {dim: len(file.dimensions[dim]) for dim in growing}
            for name, one in _growing(batch):
                start = ends[str(one.dims[0])]
                file[name][start : start + len(one)] = one.to_numpy()
        file.setncatts(simulation.attributes())


def _chunks(variable: xr.Variable, samples: int) -> tuple[int, ...]:
    """Whole members, or whole maps of one year, so that reading one of them is quick."""
    shape = [_VALUES_IN_CHUNK // 16 if "pit" in variable.dims else samples, *variable.shape[1:]]
    room, chunks = _VALUES_IN_CHUNK, []
    for size in reversed(shape):
        chunks.append(max(min(size, room), 1))
        room //= size
    return tuple(reversed(chunks))


def _write_csv(simulation: Simulation, path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        for index, batch in enumerate(simulation.batches()):
            _rows(batch).to_csv(file, header=not index, index=False, lineterminator="\r\n")


def _rows(batch: xr.Dataset) -> pd.DataFrame:
    """One for each member, layer and place."""
    table = xr.Dataset(dict(columns(batch)))
    order = [dim for dim in ("sample", "layer", "point", "y", "x") if dim in table.dims]
    places = [str(name) for name in table.coords if name not in order]
    rows = table.to_dataframe(dim_order=order).reset_index()[[*order, *places, *table.data_vars]]
    for name in {"x", "y", "z"} & set(rows):
        rows[name] = rows[name].round(9)
    if "layer" in rows:  # a spreadsheet would run text that begins like a formula
        rows["layer"] = rows["layer"].str.replace(r"^(?=\s*[=+\-@])", "'", regex=True)
    return rows.rename(columns={name: _header(table[name]) for name in rows})


def _header(variable: xr.DataArray) -> str:
    unit = variable.attrs.get("units", "1")
    if variable.attrs["long_name"].endswith("]"):
        unit = variable.attrs["long_name"].rpartition("[")[2][:-1]
    return f"{variable.name}" + f" [{unit}]" * (unit != "1")
