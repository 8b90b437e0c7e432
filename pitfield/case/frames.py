"""From the coordinates of a table to the member's own."""

import math
from dataclasses import dataclass

import numpy as np

from pitfield.arrays import Array


@dataclass(frozen=True, eq=False)
class Frame:
    """`origin` is the member's corner in the table's coordinates. All lengths are in mm."""

    origin: Array
    turn: Array  # from the table's axes to the member's

    def to_member(self, first: Array, second: Array) -> Array:
        return self.turn @ (np.array([first, second]) - self.origin[:, None])

    def from_member(self, x: Array, y: Array) -> Array:
        return np.linalg.solve(self.turn, np.array([x, y])) + self.origin[:, None]


@dataclass(frozen=True)
class SiteGrid:
    """The [site] of a case."""

    crs: str
    origin: tuple[float, float]
    bearing: float

    @property
    def unit(self) -> float:
        """Of the coordinate system, in mm."""
        import pyproj

        return 1e3 * pyproj.CRS.from_user_input(self.crs).axis_info[0].unit_conversion_factor

    def frame(self, table_unit: float) -> Frame:
        """The inverse of the placing of results on the map, to a millimetre in a hundred metres."""
        import pyproj

        crs = pyproj.CRS.from_user_input(self.crs).to_2d()
        crs = crs.source_crs if crs.is_bound and crs.source_crs else crs
        geodetic, ellipsoid = crs.geodetic_crs, crs.get_geod()
        assert geodetic is not None and ellipsoid is not None  # every projected system has them
        east, north = np.array(self.origin)[:, None] + 1e3 / self.unit * np.eye(2, 3, 1)
        to_degrees = math.degrees(geodetic.axis_info[0].unit_conversion_factor)
        angles = pyproj.Transformer.from_crs(crs, geodetic, always_xy=True).transform(east, north)
        lon, lat = to_degrees * np.array(angles)
        azimuth, _, distance = ellipsoid.inv(lon[[0, 0]], lat[[0, 0]], lon[1:], lat[1:])
        # A metre east and a metre north of the grid, on the ground.
        ground = distance * np.array([np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))])
        bearing = math.radians(self.bearing)
        along = ground @ [math.sin(bearing), math.cos(bearing)]
        scale = float(np.hypot(*along))
        turn = np.array([along, [-along[1], along[0]]]) / scale @ ground
        if abs(scale - 1) < 0.01 and "Pseudo-Mercator" not in crs.name:
            turn /= scale
        # "ft" is the system's own foot: the survey foot differs by metres over a state's grid.
        unit = table_unit if math.isclose(table_unit, self.unit, rel_tol=1e-4) else self.unit
        return Frame(np.array(self.origin) * unit, turn)
