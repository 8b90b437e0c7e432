"""Where a member's sections, bars and cells lie, in mm."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pitfield.arrays import Array


@dataclass(frozen=True)
class Grid:
    """A cell is one element of one row; a row is a bar, or a strip whose bars corrode together."""

    span: float
    element_length: float
    width: float
    bars: int
    bars_per_strip: int
    bars_per_row: int

    @property
    def columns(self) -> int:
        return round(self.span / self.element_length) + 1

    @property
    def rows(self) -> int:
        return self.bars // self.bars_per_row

    @property
    def cells(self) -> int:
        return self.rows * self.columns

    @property
    def strips(self) -> int:
        return self.bars // self.bars_per_strip

    @property
    def sections(self) -> int:
        return self.strips * self.columns

    @property
    def rows_per_strip(self) -> int:
        return self.rows // self.strips

    @cached_property
    def x(self) -> Array:
        return np.linspace(0.0, self.span, self.columns)

    @cached_property
    def row_y(self) -> Array:
        return (np.arange(self.rows) + 0.5) * self.width / self.rows

    @cached_property
    def bar_y(self) -> Array:
        return (np.arange(self.bars) + 0.5) * self.width / self.bars

    @cached_property
    def cell_length(self) -> Array:
        length = np.full((self.rows, self.columns), self.element_length)
        length[:, [0, -1]] /= 2
        return length.ravel()

    def cell_at(self, x: Array, y: Array) -> Array:
        row = np.clip(np.floor(y / self.width * self.rows), 0, self.rows - 1)
        column = np.clip(np.floor(x / self.element_length + 0.5), 0, self.columns - 1)
        return (row * self.columns + column).astype(int)

    def by_bar(self, values: Array) -> Array:
        """(..., bar, x) from values by cell or by section, of this grid or one with other rows."""
        rows = values.reshape(*values.shape[:-1], -1, self.columns)
        return rows.take(nearest_rows(rows.shape[-2], self.bars), axis=-2)


def nearest_rows(given: int, wanted: int) -> Array:
    """For each of some rows across a width, the one of some others that it lies in."""
    return ((np.arange(wanted) + 0.5) * given / wanted).astype(int)
