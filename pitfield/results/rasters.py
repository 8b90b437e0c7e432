"""Maps as grids: a GeoTIFF with a band for each year, and netCDF on a time axis."""

import re
from contextlib import suppress
from pathlib import Path

import numpy as np
import xarray as xr

from pitfield import plain_paths
from pitfield.arrays import Array
from pitfield.errors import InputError, PitfieldError
from pitfield.files import write_bytes
from pitfield.results.netcdf import save_results
from pitfield.results.owner_maps import built_of
from pitfield.results.placement import cell_size, to_site, with_degrees
from pitfield.results.selection import picked, plain_maps
from pitfield.results.styles import mesh_style, raster_style, write_style
from pitfield.version import VERSION

# Viewers need dates. Where the case gives none, these cannot be taken for real ones.
_NOMINAL_BUILT = 1000


def write_geotiff(results: xr.Dataset, names: list[str], path: Path, about: str) -> list[str]:
    (shown,) = plain_maps(results, names[:1]).values()
    try:
        import rasterio
    except ImportError:
        raise PitfieldError(
            "GeoTIFF needs rasterio. Install it with: pip install rasterio"
        ) from None

    values = shown.to_numpy().reshape(-1, *shown.shape[-2:])
    (step_x, step_y), (bands, rows, columns) = cell_size(results), values.shape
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
        # Without a nodata value a viewer fills the corners around a rotated map with zeros.
        with memory.open(
            driver="GTiff", transform=transform, compress="deflate", nodata=np.nan, **profile
        ) as image:
            image.write(values[:, ::-1].astype(np.float32))
            image.descriptions = _band_names(shown, built_of(results))
            image.update_tags(description=about, long_name=shown.attrs.get("long_name", ""))
        write_bytes(path, memory.read())
    return write_style(path, raster_style(shown, bands))


def _title(one: xr.DataArray) -> str:
    return ", ".join([str(one.name), *picked(one)])


def _band_names(shown: xr.DataArray, built: int | None) -> list[str]:
    name = _title(shown)
    if "year" not in shown.dims:
        return [name]
    years = shown.year.to_numpy()
    return [f"{name}, year {year}" + (f" ({built + year})" if built else "") for year in years]


def write_netcdf(results: xr.Dataset, names: list[str], path: Path, about: str) -> list[str]:
    """Viewers take one axis besides y and x, so each layer and model has a variable of its own."""
    maps = plain_maps(results, names, ["model", "layer"], _netcdf_name)
    _refuse_results(path)
    built = built_of(results)
    # QGIS lists the maps by long name, sorted. It opens the first, and a style goes by that order.
    numbers = (str(count + 1).zfill(len(str(len(maps)))) for count in range(len(maps)))
    stored = xr.Dataset(
        {name: _described(one, next(numbers)) for name, one in maps.items()},
        {"y": results.y.variable, "x": results.x.variable},
        {
            "Conventions": "CF-1.8",
            "title": results.attrs.get("title") or "Maps",
            "history": f"pitfield {VERSION} export",
            "comment": about,
        },
    )
    start = np.datetime64(f"{built or _NOMINAL_BUILT}", "Y")
    dates, notes = start + results.year.to_numpy().astype("timedelta64[Y]"), []
    if "time" in stored.dims:
        stored.coords["time"] = _time(dates, start, built)
        stored.coords["year"] = ("time", results.year.data.astype(np.int32), results.year.attrs)
        if not built:
            notes.append(
                f"The results have no member.built, so the time axis is nominal: year 1 is dated "
                f"{_NOMINAL_BUILT + 1}."
            )
    cell_size(results)  # for its complaint
    if "crs" in results:
        stored = with_degrees(stored.assign(crs=xr.Variable((), np.int32(0), results.crs.attrs)))
    save_results(stored, path)
    return notes + write_style(path, mesh_style(maps.values(), start, dates))


def _netcdf_name(name: str) -> str:
    return re.sub(r"\W", "_", name, flags=re.ASCII)


def _described(one: xr.DataArray, number: str) -> xr.Variable:
    attrs = one.attrs | {"long_name": f"{number}. {_title(one)}: {one.attrs.get('long_name', '')}"}
    dims = ["time" if dim == "year" else dim for dim in one.dims]
    return xr.Variable(dims, one.to_numpy().astype(np.float32), attrs)


def _time(dates: Array, start: np.datetime64, built: int | None) -> xr.Variable:
    days = dates.astype("datetime64[D]") - start
    meaning = "1 January of the year in which the member reaches this age"
    described = {
        "long_name": meaning if built else f"nominal date: the age, plus {_NOMINAL_BUILT} years",
        "standard_name": "time",
        "axis": "T",
        "units": f"days since {start}-01-01 00:00:00",
        "calendar": "proleptic_gregorian",
    }
    return xr.Variable("time", days.astype(float), described)


def _refuse_results(path: Path) -> None:
    holds_results = False
    with (
        suppress(OSError, ValueError, RuntimeError),
        plain_paths.for_reading(path) as plain,
        xr.open_dataset(plain, engine="netcdf4", decode_cf=False) as earlier,
    ):
        holds_results = "pitfield_format" in earlier.attrs
    if holds_results:
        raise InputError(f"{path}: holds results, which an export would erase. Name another file.")
