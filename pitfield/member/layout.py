"""Where a member's steel lies, and which random input each bar takes its values from."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pitfield.arrays import Array
from pitfield.case.grid import Grid
from pitfield.case.member import MemberStudy
from pitfield.case.quantities import Variable

_DIAMETER_STEP = 0.02  # between the classes of a mean diameter that varies


@dataclass(frozen=True)
class Sheet:
    """A grid, of which a check reads its strip's cells up to `reach` columns from its own."""

    grid: Grid
    reach: int = 0

    @cached_property
    def footprints(self) -> Array:
        """(section, cell), row by row. Past an end of the member the last column repeats."""
        grid = self.grid
        window = np.arange(grid.columns)[:, None] + np.arange(-self.reach, self.reach + 1)
        rows = np.arange(grid.rows).reshape(grid.strips, 1, -1, 1)
        cells = rows * grid.columns + np.clip(window, 0, grid.columns - 1)[:, None]
        return cells.reshape(grid.sections, -1)


class Input(NamedTuple):
    variable: Variable
    sheet: Sheet  # on which it is drawn, if it is a field


class Pieces(NamedTuple):
    """The kinds of bar element that pit differently, and the kind of each cell."""

    diameter: Array
    length: Array
    of_cell: Array


@dataclass(frozen=True, eq=False)
class Layer:
    """Bars of one kind. `names` says which input stands for each of their keys."""

    name: str
    face: str
    sheet: Sheet
    names: Mapping[str, str]
    mean_diameter: Array  # by cell
    pitted_length: Array  # by cell: over which a bar counts with its weakest point
    bars: Array  # by column: how many a cell stands for, and 0 where there are none
    behind: float = 0.0  # the face's cover
    corrodes: bool = True

    @property
    def grid(self) -> Grid:
        return self.sheet.grid

    @cached_property
    def present(self) -> Array:
        """By cell."""
        return np.tile(self.bars > 0, self.grid.rows)

    @cached_property
    def steel_length(self) -> Array:
        """By cell: its bars' length, weighted by their diameter as the layer has it on average."""
        bars = np.tile(self.bars, self.grid.rows)
        return bars * self.grid.cell_length * self.mean_diameter.mean()

    @cached_property
    def pieces(self) -> Pieces:
        step = np.round(np.log(self.mean_diameter) / _DIAMETER_STEP)
        kinds, of_cell = np.unique([step, self.pitted_length], axis=1, return_inverse=True)
        diameter = np.bincount(of_cell, self.mean_diameter) / np.bincount(of_cell)
        return Pieces(diameter, kinds[1], of_cell)


class Layout:
    def __init__(self, spec: MemberStudy) -> None:
        self.grid = grid = spec.member.grid
        sheet = Sheet(grid)
        self.inputs = {path: Input(one, sheet) for path, one in spec.variables.items()}
        self.pairs = spec.pairs
        names = {path: path for path in self.inputs if path.startswith(("initiation", "corrosion"))}
        for key in ("cover", "bar_diameter", "yield_strength", "height"):
            names[key] = f"member.{key}"
        diameter = mean_by_cell(spec.member.bar_diameter, grid)
        bars = np.full(grid.columns, float(grid.bars_per_row))
        self.layers = [Layer("bars", "bottom", sheet, names, diameter, grid.cell_length, bars)]


def mean_by_cell(variable: Variable, grid: Grid) -> Array:
    if variable.mean_table is None:
        return np.full(grid.cells, variable.mean)
    return variable.mean_table.on_grid(grid.x, grid.row_y)
