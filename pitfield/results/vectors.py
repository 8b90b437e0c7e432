"""A polygon for each cell: GeoJSON in WGS 84, and GeoPackage in the user's own system."""

import json
import math
import sqlite3
import struct
import warnings
from contextlib import closing
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from pitfield.arrays import Array
from pitfield.errors import InputError, PitfieldError
from pitfield.files import replacing, write_text
from pitfield.results.layers import over_flange
from pitfield.results.owner_maps import built_of
from pitfield.results.placement import cell_edges, cell_size, to_site, to_wgs84
from pitfield.results.selection import last_year, plain_maps, unused
from pitfield.results.styles import as_qml, vector_style, write_style

_CELLS, _LAYER_PREFIX, _STYLES = "cells", "bars_", "layer_styles"
_WKB_QUADRANGLE = struct.pack("<BIII", 1, 3, 1, 5)  # little-endian, a polygon, 1 ring, 5 points


def write_geojson(results: xr.Dataset, names: list[str], path: Path, about: str) -> list[str]:
    maps = plain_maps(results, names, ["layer"])
    if "crs" not in results:
        raise InputError(
            "GeoJSON needs a place on the map. Add [site] to the case, and run it again."
        )
    columns = _columns(results, maps)
    rings = _rings(*to_wgs84(results, *np.meshgrid(*cell_edges(results)))).round(10)
    rows = zip(*(one.tolist() for one in columns.values()), strict=True)
    features = [
        {
            "type": "Feature",
            "geometry": _geometry(ring),
            "properties": {
                name: value if math.isfinite(value) else None
                for name, value in zip(columns, row, strict=True)
            },
        }
        for ring, row in zip(rings.tolist(), rows, strict=True)
    ]
    collection = {"type": "FeatureCollection", "description": about, "features": features}
    write_text(path, json.dumps(collection))
    return write_style(path, _style(maps))


def write_geopackage(results: xr.Dataset, names: list[str], path: Path, about: str) -> list[str]:
    tables = _tables(results, names)
    try:
        from pyogrio.raw import write
    except ImportError:
        raise PitfieldError(
            "GeoPackage needs pyogrio. Install it with: pip install pyogrio"
        ) from None

    _refuse_foreign_tables(path)
    with replacing(path) as scratch, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")
        for table, (part, maps) in tables.items():
            corners, crs = np.meshgrid(*cell_edges(part)), None
            if "crs" in part:
                corners, crs = to_site(part, *corners), part.crs.attrs["site_crs_wkt"]
            shapes = [_WKB_QUADRANGLE + ring.astype("<f8").tobytes() for ring in _rings(*corners)]
            columns = _columns(part, maps)
            write(
                str(scratch),
                np.array(shapes, dtype=object),
                list(columns.values()),
                list(columns),
                layer=table,
                driver="GPKG",
                geometry_type="Polygon",
                crs=crs,
                layer_metadata={"DESCRIPTION": about},
                dataset_options={"VERSION": "1.2"},  # older GDALs warn of anything newer
            )
        styles = _style_table({table: as_qml(_style(maps)) for table, (_, maps) in tables.items()})
        write(str(scratch), None, list(styles.values()), list(styles), layer=_STYLES, driver="GPKG")
    return []


def _tables(
    results: xr.Dataset, names: list[str]
) -> dict[str, tuple[xr.Dataset, dict[str, xr.DataArray]]]:
    """One for each layer of bars, since each has its own width, and one for the other maps."""
    plain_maps(results, names, ["layer"])  # for its complaints
    layered = [name for name in names if "layer" in results[name].dims]
    tables = {}
    if others := [name for name in names if name not in layered]:
        tables[_CELLS] = results, plain_maps(results, others)
    for layer in results.layer.to_numpy() if layered else ():
        part = over_flange(results.sel(layer=layer))
        tables[unused(_LAYER_PREFIX + layer, tables)] = part, plain_maps(part, layered)
    return tables


def _refuse_foreign_tables(path: Path) -> None:
    """People keep whole projects in one GeoPackage, and an export replaces the file."""
    if not path.is_file():
        return
    try:
        with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)) as file:
            tables = [name for (name,) in file.execute("SELECT table_name FROM gpkg_contents")]
    except sqlite3.Error:
        return
    for name in tables:
        if name not in (_CELLS, _STYLES) and not name.startswith(_LAYER_PREFIX):
            raise InputError(
                f'{path}: holds the layer "{name}", which an export would erase. Name another file.'
            )


def _style(maps: dict[str, xr.DataArray]) -> list[Any]:
    field, shown = next(iter(maps.items()))
    return vector_style(field, shown.isel(year=[-1], missing_dims="ignore"), "fill")


def _style_table(styles: dict[str, str]) -> dict[str, Array]:
    """As QGIS keeps it."""
    rows = [
        {
            "f_table_catalog": "",
            "f_table_schema": "",
            "f_table_name": table,
            "f_geometry_column": "geom",
            "styleName": table,
            "styleQML": qml,
            "styleSLD": "",
            "description": "",
            "owner": "",
            "ui": "",
        }
        for table, qml in styles.items()
    ]
    text = {name: np.array([row[name] for row in rows], dtype=object) for name in rows[0]}
    return text | {
        "useAsDefault": np.ones(len(rows), bool),
        "update_time": np.full(len(rows), "NaT", "datetime64[ms]"),
    }


def _columns(results: xr.Dataset, maps: dict[str, xr.DataArray]) -> dict[str, Array]:
    x, y = (one.ravel() for one in np.meshgrid(results.x, results.y))
    year = np.full(x.size, int(results.year[-1]), np.int32)
    across = (y - results.y.attrs.get("edge", 0)) / cell_size(results)[1]
    columns = {"year": year, "x": x.round(9), "y": y.round(9), "bar": across.astype(np.int32) + 1}
    if built := built_of(results):
        columns["calendar_year"] = built + year
    return columns | {name: last_year(one).astype(float).ravel() for name, one in maps.items()}


def _rings(east: Array, north: Array) -> Array:
    """(cell, 5, 2), anticlockwise and closed, from the corners of the grid."""
    at = np.stack([east, north], -1)
    around = [at[:-1, :-1], at[:-1, 1:], at[1:, 1:], at[1:, :-1], at[:-1, :-1]]
    return np.stack(around, -2).reshape(-1, 5, 2)


def _geometry(ring: list[list[float]]) -> dict[str, Any]:
    """Cut in two where it crosses the antimeridian (RFC 7946, 3.1.9)."""
    if max(ring)[0] - min(ring)[0] < 180:
        return {"type": "Polygon", "coordinates": [ring]}
    parts = [[part] for side in (1, -1) if len(part := _clipped(ring, side)) > 3]
    return {"type": "MultiPolygon", "coordinates": parts}


def _clipped(ring: list[list[float]], side: int) -> list[list[float]]:
    """The part of a convex ring that has eastern longitudes (`side` 1), or western ones (-1)."""
    edge = 180.0 * side
    unwrapped = [[lon if lon * side > 0 else lon + 2 * edge, lat] for lon, lat in ring]
    if all(abs(lon) >= 180 for lon, _ in unwrapped):  # it only touches this side
        return []
    part = []
    for (lon, lat), (next_lon, next_lat) in pairwise(unwrapped):
        if abs(lon) <= 180:
            part.append([lon, lat])
        if (lon - edge) * (next_lon - edge) < 0:
            part.append([edge, round(lat + (next_lat - lat) * (edge - lon) / (next_lon - lon), 10)])
    return part + part[:1]
