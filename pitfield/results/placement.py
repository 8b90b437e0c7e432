"""Putting a rotated member on the map.

GDAL ignores a rotated geotransform in a netCDF file that has x and y. So the rotation goes into
the coordinate system: an oblique Mercator centred on the member's corner, with +x along the span.
"""

import math
import warnings
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from pitfield.arrays import Array
from pitfield.errors import InputError

if TYPE_CHECKING:
    from pyproj import CRS, Transformer


def place(results: xr.Dataset, crs: str, origin: tuple[float, float], bearing: float) -> xr.Dataset:
    from pyproj import CRS

    site = CRS.from_user_input(crs).to_2d()
    attrs: dict[str, Any]
    with warnings.catch_warnings(action="ignore"):  # that CF has no name for the skew angle
        attrs = _local_crs(site, origin, bearing).to_cf()
    attrs = {key: value for key, value in attrs.items() if value is not None} | {
        "azimuth": 0.0,  # the checker's name for azimuth_of_central_line
        "long_name": "the member's own coordinate system",
        "site_crs_wkt": site.to_wkt(),
        "site_origin": np.array(origin),
        "site_bearing": bearing,
    }
    return with_degrees(results.assign(crs=xr.Variable((), np.int32(0), attrs)))


def with_degrees(results: xr.Dataset) -> xr.Dataset:
    """From a dataset with `crs`, one in which a netCDF reader finds each cell's place."""
    placed, (step_x, step_y) = results.copy(), cell_size(results)
    placed.crs.attrs.pop("GeoTransform", None)
    # GDAL cannot tell the width of a single row from its centre.
    if 1 in (results.sizes["y"], results.sizes["x"]):
        left, top = float(results.x[0]) - step_x / 2, float(results.y[-1]) + step_y / 2
        placed.crs.attrs["GeoTransform"] = f"{left!r} {step_x!r} 0 {top!r} 0 {-step_y!r}"
    lon, lat = to_wgs84(placed, *np.meshgrid(results.x, results.y))
    shift = datum_shift(placed)
    for name, values, meaning, way in (
        ("lon", lon, "longitude", "east"),
        ("lat", lat, "latitude", "north"),
    ):
        described = {
            "long_name": f"{meaning} in WGS 84",
            "standard_name": meaning,
            "units": f"degrees_{way}",
        } | ({"comment": shift} if shift else {})
        placed.coords[name] = (("y", "x"), values, described)
    for one in placed.data_vars.values():
        if {"y", "x"} <= set(one.dims):
            one.attrs["grid_mapping"] = "crs"
    return placed


def cell_size(results: xr.Dataset) -> tuple[float, float]:
    """From the coordinates' attributes, which still hold when the user has cropped the maps."""
    for axis in (results.x, results.y):
        if not np.allclose(np.diff(axis), axis.attrs["spacing"]):
            raise InputError(f"A map needs its cells side by side, but {axis.name} skips some.")
    return float(results.x.attrs["spacing"]), float(results.y.attrs["spacing"])


def cell_edges(results: xr.Dataset) -> tuple[Array, Array]:
    """The elements at the ends of the span are halves."""
    x, y = (
        np.append(axis - step / 2, axis[-1] + step / 2)
        for axis, step in zip((results.x, results.y), cell_size(results), strict=True)
    )
    return np.clip(x, 0, results.x.attrs["extent"]), y


def to_site(results: xr.Dataset, x: Array, y: Array) -> tuple[Array, Array]:
    """East and north in the user's own coordinate system."""
    return _transform(results.crs.attrs["crs_wkt"], results.crs.attrs["site_crs_wkt"], x, y)


def to_wgs84(results: xr.Dataset, x: Array, y: Array) -> tuple[Array, Array]:
    lon, lat = _operation_to_wgs84(results).transform(*to_site(results, x, y))
    return np.asarray(lon), np.asarray(lat)


def datum_shift(results: xr.Dataset) -> str | None:
    """How `to_wgs84` changes the datum, in a sentence. None if it need not."""
    operation = _operation_to_wgs84(results)
    steps = [one.name for one in operation.operations or () if one.type_name != "Conversion"]
    if not steps:
        return None
    accuracy = f"accurate to about {operation.accuracy:g} m"
    if operation.accuracy < 0:
        accuracy = "of unknown accuracy"
        accuracy += ", and can be hundreds of metres off" * ("allpark" in operation.description)
    return (
        f'Longitudes and latitudes come from the datum shift "{" + ".join(steps)}", which is '
        f"{accuracy}. Your GIS may pick another; a .gpkg needs none."
    )


def _operation_to_wgs84(results: xr.Dataset) -> "Transformer":
    """The best at the origin. PROJ would choose for each point, and tear a member on a border."""
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    site = results.crs.attrs
    candidates = Transformer.from_crs(site["site_crs_wkt"], "EPSG:4326", always_xy=True)
    candidates.transform(*site["site_origin"])
    try:
        return candidates.get_last_used_operation()
    except ProjError:  # there was nothing to choose between
        return candidates


def _transform(source: Any, target: Any, first: Any, second: Any) -> tuple[Array, Array]:
    from pyproj import Transformer

    first, second = Transformer.from_crs(source, target, always_xy=True).transform(first, second)
    return np.asarray(first), np.asarray(second)


def _local_crs(site: "CRS", origin: tuple[float, float], bearing: float) -> "CRS":
    from pyproj.crs import BoundCRS, ProjectedCRS
    from pyproj.crs.coordinate_operation import HotineObliqueMercatorBConversion

    if site.is_bound and site.source_crs:
        local = _local_crs(site.source_crs, origin, bearing)
        return BoundCRS(local, site.target_crs, site.coordinate_operation)
    geodetic, ellipsoid = site.geodetic_crs, site.get_geod()
    assert geodetic is not None and ellipsoid is not None  # every projected system has them
    metre = np.array([0.0, 1 / site.axis_info[0].unit_conversion_factor])
    east = origin[0] + metre * math.sin(math.radians(bearing))
    north = origin[1] + metre * math.cos(math.radians(bearing))
    to_degrees = math.degrees(geodetic.axis_info[0].unit_conversion_factor)
    lon, lat = (to_degrees * angle for angle in _transform(site, geodetic, east, north))
    azimuth, _, on_ground = ellipsoid.inv(lon[0], lat[0], lon[1], lat[1])
    # A survey grid's metre is taken as the member's. Web Mercator's is far from a true one.
    surveyed = abs(on_ground - 1) < 0.01 and "Pseudo-Mercator" not in site.name
    conversion = HotineObliqueMercatorBConversion(
        float(lat[0]),
        float(lon[0]),
        azimuth_projection_centre=0.0,
        angle_from_rectified_to_skew_grid=(90 - azimuth + 180) % 360 - 180,
        scale_factor_projection_centre=1 / on_ground if surveyed else 1.0,
    )
    return ProjectedCRS(conversion, name="Member coordinates", geodetic_crs=geodetic)
