"""A member's faces and layers of bars, cell by cell."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pitfield.arrays import Array
from pitfield.case.functions import Function
from pitfield.case.grid import Grid, nearest_rows
from pitfield.case.quantities import Variable
from pitfield.physics.residual_area import bar_area

STIRRUPS = "stirrups"
# What the name of a function's parameter starts with, by what the key of its input starts with.
_PREFIXES = {"initiation.": "", "inputs.": "", "corrosion.uniform.": "uniform_"}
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

    def under(self, other: "Sheet") -> Array:
        """For each cell of another sheet, the one of this that it lies in."""
        rows = nearest_rows(self.grid.rows, other.grid.rows)
        return (rows[:, None] * self.grid.columns + np.arange(self.grid.columns)).ravel()


class Input(NamedTuple):
    variable: Variable
    sheet: Sheet  # on which it is drawn, if it is a field


class Pieces(NamedTuple):
    """The kinds of bar element that pit differently, and the kind of each cell."""

    diameter: Array
    length: Array
    of_cell: Array


@dataclass(frozen=True, eq=False)
class Face:
    """`names` says which input stands for its "cover", and for each key of the shared tables."""

    name: str
    sheet: Sheet
    names: Mapping[str, str]
    initiation: str | None  # the model; none if the face does not corrode
    onset_function: Function | None = None

    @property
    def initiation_names(self) -> dict[str, str]:
        """By the keys of the initiation model."""
        names = {key.partition("."): name for key, name in self.names.items()}
        return {key: name for (table, _, key), name in names.items() if table == "initiation"}


@dataclass(frozen=True, eq=False)
class Layer:
    """Bars of one kind. `names` says which input stands for each of their keys."""

    name: str
    face: Face
    sheet: Sheet
    names: Mapping[str, str]
    mean_diameter: Array  # by cell
    pitted_length: Array  # by cell: over which a bar counts with its weakest point
    bars: Array  # by column: how many a cell stands for, or for stirrups how many per mm
    behind: float = 0.0  # the face's cover

    @property
    def corrodes(self) -> bool:
        return self.face.initiation is not None

    @cached_property
    def arguments(self) -> dict[str, str]:
        """The keys that a user's function of a bar may read, by its name for them."""
        own = ("cover", "bar_diameter", "yield_strength", "concrete_strength")
        found = {key: key for key in own if key in self.names}
        for start, new in _PREFIXES.items():
            keys = (k for k in self.names if k.startswith(start) and k != "initiation.model_error")
            found |= {new + key.removeprefix(start): key for key in keys}
        return found

    @property
    def area(self) -> Array:
        """By column: the mean steel of one strip as built."""
        return self.bars * self.grid.rows_per_strip * bar_area(self.mean_diameter.mean())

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
        length = np.tile(self.bars, self.grid.rows) * self.grid.cell_length
        if self.name == STIRRUPS:
            length = length * self.pitted_length
        return length * self.mean_diameter.mean()

    @cached_property
    def pieces(self) -> Pieces:
        step = np.round(np.log(self.mean_diameter) / _DIAMETER_STEP)
        kinds, of_cell = np.unique([step, self.pitted_length], axis=1, return_inverse=True)
        diameter = np.bincount(of_cell, self.mean_diameter) / np.bincount(of_cell)
        return Pieces(diameter, kinds[1], of_cell)
