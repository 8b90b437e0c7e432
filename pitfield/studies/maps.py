"""Room for the sums of a map, which has a column for each year that it is kept for."""

from collections.abc import Iterator

import numpy as np

from pitfield.arrays import Array
from pitfield.case.layers import Layer
from pitfield.member.simulator import Simulator


class MapSums:
    """(cell, map year), for the cells of one layer after another."""

    def __init__(self, simulator: Simulator) -> None:
        spec, layers = simulator.spec, simulator.layout.layers
        # The likelihood of many observations may be beyond the range of single precision.
        kind = np.float64 if spec.observations else spec.map_type
        self._sums = np.zeros((simulator.cells, len(spec.map_years)), kind)
        self._of_layers = dict(zip(layers, _split(self._sums, layers), strict=True))

    def __getitem__(self, layer: Layer) -> Array:
        return self._of_layers[layer]

    def by_year(self) -> Array:
        """(map year, cell)."""
        return self._sums.T

    def so_far(self) -> Array:
        """The same, added up over the years. That is done in place, and so only once."""
        return np.cumsum(self._sums, axis=1, out=self._sums).T


def _split(by_cell: Array, layers: list[Layer]) -> Iterator[Array]:
    yield from np.split(by_cell, np.cumsum([layer.grid.cells for layer in layers[:-1]], dtype=int))
