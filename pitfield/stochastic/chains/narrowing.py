"""Quicker forms of the fields, for chains that read and pull only some of their cells."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace

import numpy as np

from pitfield.arrays import Array
from pitfield.jit import kernel
from pitfield.stochastic.bases import Basis, Eigenmodes, Separable
from pitfield.stochastic.chains.signals import Signal
from pitfield.stochastic.joint import Joint

_SMALL_GRID, _SMALL_MATRIX = 1_000, 400_000  # cells, and values


def narrowed(joint: Joint, signals: Sequence[Signal]) -> tuple[Joint, dict[str, Array]]:
    """With the cells that each of its inputs is then drawn at."""
    quicker, drawn = copy(joint), {}
    quicker.marginals = dict(joint.marginals)
    for name in joint.random:
        basis = joint.marginals[name].basis
        cells = np.arange(basis.draw(np.zeros((1, basis.size))).size)
        read = np.unique(np.hstack([0, *(one.cells.get(name, 0) for one in signals)]))
        if len(cells) > 1 and (
            len(cells) <= _SMALL_GRID or len(read) * basis.size <= _SMALL_MATRIX
        ):
            basis, cells = _AtCells(basis, read), read
        elif isinstance(basis, Separable):
            basis = _SparselyPulled(basis)
        quicker.marginals[name], drawn[name] = replace(joint.marginals[name], basis=basis), cells
    return quicker, drawn


class _AtCells(Eigenmodes):
    """Another basis at only some of its cells, as one matrix."""

    def __init__(self, basis: Basis, cells: Array) -> None:
        self.size, self.leading, self.variance = basis.size, basis.leading, basis.variance
        loadings = basis.loadings(cells[:, None], np.ones((len(cells), 1)))
        self.modes = np.ascontiguousarray(loadings.T)


class _SparselyPulled(Separable):
    def __init__(self, basis: Separable) -> None:
        super().__init__(basis.along, basis.across)
        self._by_column = np.ascontiguousarray(self.along.modes.T)

    def pull_back(self, weights: Array) -> Array:
        rows = np.zeros((weights.size // self.columns, self.along.size))
        _add_modes(weights.reshape(len(rows), -1), self._by_column, rows)
        rows = self.across.modes @ rows.reshape(len(weights), -1, self.along.size)
        return rows.reshape(len(weights), -1)


@kernel
def _add_modes(weights: Array, modes: Array, sums: Array) -> None:
    """sums += weights @ modes, where nearly all weights are 0."""
    for row in range(len(weights)):
        own, summed, pulled = weights[row], sums[row], 0
        for column in range(len(own)):
            pulled += own[column] != 0
        for column in range(len(own) if pulled else 0):
            if own[column] != 0:
                for mode in range(len(summed)):
                    summed[mode] += own[column] * modes[column, mode]
