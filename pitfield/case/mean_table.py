"""A mean that varies over the member, interpolated linearly from a table."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pitfield import units
from pitfield.arrays import Array
from pitfield.errors import InputError
from pitfield.tables import Column, read_table


@dataclass(frozen=True, eq=False)
class MeanTable:
    path: Path
    x: Array | None  # None where the mean does not vary that way
    y: Array | None
    mean: Array  # y, x

    def on_grid(self, x: Array, y: Array) -> Array:
        """The mean at each cell, row by row."""
        return (_weights(y, self.y) @ self.mean @ _weights(x, self.x).T).ravel()


def read_mean_table(path: Path, dimension: units.Dimension, unit: str | None) -> MeanTable:
    columns = [Column(name, (units.LENGTH,), required=False) for name in "xy"]
    table = read_table(path, [*columns, Column("mean", (dimension,), unit=unit)], complete=True)
    if "x" not in table and "y" not in table:
        raise InputError(f'{path}: needs a column "x [m]", a column "y [m]", or both.')
    level = np.zeros(len(table.rows))
    x, column = np.unique(table.columns.get("x", level), return_inverse=True)
    y, row = np.unique(table.columns.get("y", level), return_inverse=True)
    if len(x) * len(y) != len(level) or len(set(zip(row, column, strict=True))) != len(level):
        raise InputError(f"{path}: needs exactly one row for each position of a rectangular grid.")
    mean = np.empty((len(y), len(x)))
    mean[row, column] = table["mean"]
    return MeanTable(path, x if "x" in table else None, y if "y" in table else None, mean)


def _weights(wanted: Array, given: Array | None) -> Array:
    """(wanted, given): the matrix of linear interpolation."""
    if given is None or len(given) == 1:
        return np.ones((len(wanted), 1))
    place = np.interp(wanted, given, np.arange(len(given)))
    return np.maximum(1 - np.abs(place[:, None] - np.arange(len(given))), 0.0)
