"""A mean that varies over the member, interpolated linearly from a table."""

from dataclasses import dataclass

import numpy as np
from pydantic import ValidationInfo

from pitfield import units
from pitfield.arrays import Array
from pitfield.case.frames import Frame
from pitfield.case.sources import read_source
from pitfield.tables import Column, Measurements


@dataclass(frozen=True, eq=False)
class MeanTable:
    source: Measurements
    x: Array | None  # in the table's coordinates; None where the mean does not vary that way
    y: Array | None
    mean: Array  # y, x
    frame: Frame | None = None

    def positions(self, x: Array, y: Array) -> Array:
        """The member's cells, row by row, in the table's coordinates."""
        along, across = (one.ravel() for one in np.meshgrid(x, y))
        return self.frame.from_member(along, across) if self.frame else np.array([along, across])

    def on_grid(self, x: Array, y: Array) -> Array:
        """The mean at each cell, row by row."""
        along, across = self.positions(x, y)
        return np.asarray(
            sum(
                self.mean[row, column] * row_share * column_share
                for row, row_share in _neighbours(across, self.y)
                for column, column_share in _neighbours(along, self.x)
            )
        )


def read_mean_table(
    value: object, info: ValidationInfo, dimension: units.Dimension, unit: str | None
) -> MeanTable:
    columns = [Column(name, (units.LENGTH,), required=False) for name in "xy"]
    columns.append(Column("mean", (dimension,), unit=unit, measured=True))
    table, frame = read_source(value, info, columns, complete=True)
    unusable = f"cannot be used: {table.path}: needs"
    if "x" not in table and "y" not in table:
        raise ValueError(f'{unusable} a column "x [m]", a column "y [m]", or both.')
    level = np.zeros(len(table.rows))
    x, column = np.unique(table.columns.get("x", level), return_inverse=True)
    y, row = np.unique(table.columns.get("y", level), return_inverse=True)
    if len(x) * len(y) != len(level) or len(set(zip(row, column, strict=True))) != len(level):
        raise ValueError(f"{unusable} exactly one row for each position of a rectangular grid.")
    mean = np.empty((len(y), len(x)))
    mean[row, column] = table["mean"]
    return MeanTable(table, x if "x" in table else None, y if "y" in table else None, mean, frame)


def _neighbours(wanted: Array, given: Array | None) -> list[tuple[Array, Array]]:
    """The given positions on either side of each wanted one, with their weights."""
    if given is None or len(given) == 1:
        return [(np.zeros(len(wanted), int), np.ones(len(wanted)))]
    place = np.interp(wanted, given, np.arange(len(given)))
    below = np.minimum(place.astype(int), len(given) - 2)
    return [(below, 1 - (place - below)), (below + 1, place - below)]
