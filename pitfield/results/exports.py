"""Maps for GIS: GeoJSON, GeoTIFF and CSV."""

import json
import math
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from pitfield.errors import InputError, PitfieldError, suggestion
from pitfield.files import write_bytes, write_text
from pitfield.results.netcdf import open_results
from pitfield.results.placement import cell_edges, cell_size, to_site, to_wgs84
from pitfield.results.schema import MAPS, series_dims
from pitfield.results.spreadsheet import curves_of, write_table


def export(
    results: xr.Dataset | str | PathLike[str],
    to: str | PathLike[str],
    *,
    variable: str | None = None,
    year: int | None = None,
    select: Mapping[str, Any] | None = None,
) -> Path:
    """Write results as `.geojson`, `.tif` or `.csv`, by the extension of `to`.

    By default a GeoJSON holds every map in the last year, a GeoTIFF `pf_section` with a band for
    each year, and a CSV every map in every year. `select` picks a model or a swept value.
    """
    path = Path(to)
    if not isinstance(results, xr.Dataset):
        results = open_results(results)
    if "year" not in results.dims:  # selected already
        results = results.expand_dims("year")
    writers = {".geojson": _geojson, ".tif": _geotiff, ".tiff": _geotiff, ".csv": _csv}
    if path.suffix.lower() not in writers:
        raise InputError(f"{path}: must end in .geojson, .tif or .csv.")
    if variable is not None and variable not in results.data_vars:
        known = map(str, results.data_vars)
        raise InputError(
            f'The results have no variable "{variable}". {suggestion(variable, known)}'
        )
    if year is not None:
        if year not in results.year:
            raise InputError(
                f"The results have no year {year}: they run from 1 to {int(results.year[-1])}."
            )
        results = results.sel(year=[year])
    for name, wanted in (select or {}).items():
        results = _selected(results, name.replace(".", "_"), wanted)
    return writers[path.suffix.lower()](results, variable, path)


def _selected(results: xr.Dataset, name: str, wanted: Any) -> xr.Dataset:
    choices = series_dims(results) + ["layer"] * ("layer" in results.dims)
    if name not in choices:
        raise InputError(f'The results cannot be selected by "{name}". {suggestion(name, choices)}')
    values = results[name].to_numpy().tolist()
    for index, value in enumerate(values):
        if value == wanted or str(value) == str(wanted):
            return results.isel({name: index}, drop=True)
    raise InputError(
        f'The results have no {name} "{wanted}". {suggestion(str(wanted), map(str, values))}'
    )


def _with_errors(results: xr.Dataset, variable: str | None) -> list[str]:
    names = [variable] if variable else MAPS
    return [one for name in names for one in (name, f"{name}_stderr") if one in results]


def _csv(results: xr.Dataset, variable: str | None, path: Path) -> Path:
    names = _with_errors(results, variable)
    table = results[names] if names else curves_of(results)
    if not table.dims:
        raise InputError(
            f'"{variable}" is one number, {float(table[names[0]]):g}, and not a table.'
        )
    if "crs" in results and {"x", "y"} <= set(table.dims):
        east, north = to_site(results, *np.meshgrid(results.x, results.y))
        table = table.assign_coords(east=(("y", "x"), east), north=(("y", "x"), north))
    return write_table(table, path)


def _single_map(results: xr.Dataset, name: str) -> xr.DataArray:
    """(year, y, x)."""
    if name not in results or not {"x", "y"} <= set(results[name].dims):
        advice = results.attrs.get("maps", "Export them to .csv instead.")
        raise InputError(f'The results hold no map "{name}". {advice}')
    for dim in results[name].dims:
        if dim not in ("year", "y", "x"):
            first = results[dim].to_numpy()[0]
            raise InputError(
                f'The results hold a map for each {dim}. Pick one: --select "{dim}={first}"'
            )
    layer = results[name]
    return layer if "year" in layer.dims else layer.expand_dims(year=results.year[-1:])


def _geojson(results: xr.Dataset, variable: str | None, path: Path) -> Path:
    names = _with_errors(results, variable) or [MAPS[0]]
    layers = {}
    for name in names:
        if name in results and "layer" in results[name].dims:  # a property for each
            for layer in results.layer.to_numpy():
                layers[f"{name}_{layer}"] = _single_map(results.sel(layer=layer), name).to_numpy()[
                    -1
                ]
        else:
            layers[name] = _single_map(results, name).to_numpy()[-1]
    if "crs" not in results:
        raise InputError(
            "GeoJSON needs a place on the map. Add [site] to the case, and run it again."
        )
    x, y, spacing = results.x.to_numpy(), results.y.to_numpy(), cell_size(results)[1]
    corners = np.stack(to_wgs84(results, *np.meshgrid(*cell_edges(results))), -1).round(10)
    year, features = int(results.year[-1]), []
    for j, i in np.ndindex(len(y), len(x)):
        ring = corners[[j, j, j + 1, j + 1, j], [i, i + 1, i + 1, i, i]].tolist()
        values = {name: float(layer[j, i]) for name, layer in layers.items()}
        properties = {
            "year": year,
            "x": round(x[i], 9),
            "y": round(y[j], 9),
            "bar": int(y[j] / spacing) + 1,
        } | {name: value if math.isfinite(value) else None for name, value in values.items()}
        geometry = {"type": "Polygon", "coordinates": [ring]}
        features.append({"type": "Feature", "geometry": geometry, "properties": properties})
    return write_text(path, json.dumps({"type": "FeatureCollection", "features": features}))


def _geotiff(results: xr.Dataset, variable: str | None, path: Path) -> Path:
    layer = _single_map(results, variable or MAPS[0])
    try:
        import rasterio
    except ImportError:
        raise PitfieldError(
            "GeoTIFF needs rasterio. Install it with: pip install rasterio"
        ) from None

    (step_x, step_y), (bands, rows, columns) = cell_size(results), layer.shape
    # The first row of an image is its top: the corners are top left, top right and bottom left.
    east = float(results.x[0]) + (np.array([0, columns, 0]) - 0.5) * step_x
    north = float(results.y[0]) + (np.array([rows, rows, 0]) - 0.5) * step_y
    crs = None
    if "crs" in results:
        crs, (east, north) = results.crs.attrs["site_crs_wkt"], to_site(results, east, north)
    terms = [((a[1] - a[0]) / columns, (a[2] - a[0]) / rows, a[0]) for a in (east, north)]
    profile = {"width": columns, "height": rows, "count": bands, "dtype": "float32", "crs": crs}
    # Built in memory, since GDAL may only log a failed write to disk.
    with rasterio.MemoryFile() as memory:
        transform = rasterio.Affine(*terms[0], *terms[1])
        with memory.open(
            driver="GTiff", transform=transform, compress="deflate", **profile
        ) as image:
            image.write(layer.to_numpy()[:, ::-1].astype(np.float32))
            image.descriptions = [f"{layer.name}, year {year}" for year in layer.year.to_numpy()]
        return write_bytes(path, memory.read())
