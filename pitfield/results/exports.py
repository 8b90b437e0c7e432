"""Exports for GIS and spreadsheets: which format, and what its reader must know."""

import warnings
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from pitfield.errors import InputError, PitfieldWarning
from pitfield.results.layers import flange_notes, over_flange
from pitfield.results.netcdf import open_results
from pitfield.results.placement import datum_shift, to_site, to_wgs84
from pitfield.results.rasters import write_geotiff, write_netcdf
from pitfield.results.selection import chosen, picked
from pitfield.results.spreadsheet import curves_of, write_table
from pitfield.results.styles import vector_style, write_style
from pitfield.results.vectors import write_geojson, write_geopackage


def export(
    results: xr.Dataset | str | PathLike[str],
    to: str | PathLike[str],
    *,
    variable: str | None = None,
    year: int | None = None,
    select: Mapping[str, Any] | None = None,
) -> Path:
    """Write results as `.gpkg`, `.geojson`, `.tif`, `.nc` or `.csv`, by the extension of `to`.

    By default a GeoPackage or a GeoJSON holds every map in the last year, a GeoTIFF `pf_section`
    with a band for each year, and a netCDF file or a CSV every map in every year. `select` picks
    a model, a swept value, a face or a layer.
    """
    if not isinstance(results, xr.Dataset):
        results = open_results(results)
    for note in write_export(results, Path(to), variable, year, select or {}):
        warnings.warn(note, PitfieldWarning, stacklevel=2)
    return Path(to)


def write_export(
    results: xr.Dataset,
    path: Path,
    variable: str | None,
    year: int | None,
    select: Mapping[str, Any],
) -> list[str]:
    """Write the file and its style, and return the notes on them."""
    suffix = path.suffix.lower()
    if suffix not in _WRITERS:
        raise InputError(f"{path}: must end in .gpkg, .geojson, .tif, .nc or .csv.")
    results, names = chosen(results, variable, year, select)
    if suffix in (".tif", ".tiff"):
        names = names[:1]
    if not select.get("face") and not any("layer" in results[name].dims for name in names):
        results = results.drop_dims("layer", errors="ignore")  # they bear on nothing that is drawn
    notes = []
    if names and {"x", "y"} <= set(results[names[0]].dims):
        notes = flange_notes(results, layers_apart=suffix == ".gpkg")
        results = over_flange(results)
        if "crs" in results and suffix in (".geojson", ".csv"):
            notes += filter(None, [datum_shift(results)])
    if suffix == ".csv":  # what was selected needs no column
        results = results.drop_vars([name.replace(".", "_") for name in select], errors="ignore")
    return notes + _WRITERS[suffix](results, names, path, _about(results, notes))


def _about(results: xr.Dataset, notes: list[str]) -> str:
    """For the file to carry, since it travels without the terminal and the report."""
    subject = ", ".join([results.attrs.get("title") or "Maps", *picked(results)])
    status = [f"The results are {results.attrs['status']}."] if "status" in results.attrs else []
    return " ".join([f"{subject}.", *status, *notes])


def _write_csv(results: xr.Dataset, names: list[str], path: Path, _: str) -> list[str]:
    table = results[names] if names else curves_of(results)
    if not table.dims:
        raise InputError(
            f'"{names[0]}" is one number, {float(table[names[0]]):g}, and not a table.'
        )
    if "crs" not in results or not {"x", "y"} <= set(table.dims):
        write_table(table, path)
        return []
    centres = np.meshgrid(results.x, results.y)
    places = (*to_wgs84(results, *centres), *to_site(results, *centres))
    for name, values in zip(("lon", "lat", "east", "north"), places, strict=True):
        table = table.assign_coords({name: (("y", "x"), values)})
    write_table(table, path)
    if path.with_suffix(".geojson").exists():  # one style cannot serve points and polygons
        return []
    return write_style(path, vector_style(names[0], table[names[0]], "marker"))


_WRITERS = {
    ".gpkg": write_geopackage,
    ".geojson": write_geojson,
    ".tif": write_geotiff,
    ".tiff": write_geotiff,
    ".nc": write_netcdf,
    ".csv": _write_csv,
}
