"""The [site] table, which places a member on the map."""

from typing import Annotated

from pydantic import ValidationInfo

from pitfield.case import units
from pitfield.case.quantities import (
    ANY,
    Range,
    read_value,
)
from pitfield.case.schema import Table, reading


def _read_origin(value: object, _: ValidationInfo) -> tuple[float, float]:
    if not isinstance(value, list) or len(value) != 2:
        raise ValueError("must be [east, north], in the units of the CRS.")
    east, north = (read_value(one, [units.NUMBER], ANY)[0] for one in value)
    return east, north


def _read_bearing(value: object, _: ValidationInfo) -> float:
    if isinstance(value, str):
        value = value.strip().removesuffix("°").removesuffix("degrees").removesuffix("deg")
    return read_value(value, [units.NUMBER], Range("from -360 to 360 degrees", -360, 360))[0]


def _read_crs(value: object, _: ValidationInfo) -> str:
    import pyproj

    try:
        crs = pyproj.CRS.from_user_input(str(value))
    except (pyproj.exceptions.CRSError, ValueError):
        raise ValueError(
            f'"{str(value)[:60]}" is not a known coordinate system. Give a code such as '
            '"EPSG:28992".'
        ) from None
    if not crs.is_projected:
        kind = "is in degrees" if crs.is_geographic else "is not a map projection"
        raise ValueError(
            f'"{crs.name}" {kind}. Give a projected system in metres or feet, such as the '
            "site's UTM zone, and the origin in it."
        )
    if {axis.direction for axis in crs.axis_info[:2]} & {"west"}:
        raise ValueError(f'"{crs.name}" counts westwards. Give one that counts east and north.')
    return str(value)


class Site(Table):
    crs: Annotated[str, reading(_read_crs)]
    origin: Annotated[tuple[float, float], reading(_read_origin)]
    bearing: Annotated[float, reading(_read_bearing)]
