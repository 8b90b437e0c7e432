"""Standard Gaussian fields, as linear maps of independent normal variables.

Cells are numbered row by row: `row * len(x) + column`.
"""

import math
from typing import Protocol

import numpy as np

from pitfield.arrays import Array

CORRELATION_ERROR = 5e-4  # at any lag, on large grids
_LOST_VARIANCE = 1e-6  # by dropping the weakest modes
_LEADING_MODES = 10


class Basis(Protocol):
    size: int  # independent normal variables in one realisation
    leading: Array  # those of them that carry the most variance
    variance: Array  # that each of them carries, but for a common factor

    def draw(self, z: Array) -> Array:
        """(sample, cell) from (sample, size)."""

    def pull_back(self, weights: Array) -> Array:
        """(sample, size) from (sample, cell): the transpose of `draw`."""

    def covariance(self, cells: Array) -> Array:
        """Between some cells and all of them, exactly as drawn."""

    def between(self, first: Array, second: Array) -> Array:
        """(group, a, b): the covariance between the cells (group, a) and (group, b)."""

    def loadings(self, cells: Array, weights: Array) -> Array:
        """(sample, size): how each normal variable enters a weighted sum over (sample, cell)."""


class Independent:
    """Uncorrelated values: one for a plain variable, or one for each interval or each cell."""

    def __init__(self, size: int) -> None:
        self.size, self.variance = size, np.ones(size)
        self.leading = np.arange(1 if size == 1 else 0)

    def draw(self, z: Array) -> Array:
        return z

    def pull_back(self, weights: Array) -> Array:
        return weights

    def covariance(self, cells: Array) -> Array:
        return (cells[:, None] == np.arange(self.size)).astype(float)

    def between(self, first: Array, second: Array) -> Array:
        return (first[:, :, None] == second[:, None]).astype(float)

    def loadings(self, cells: Array, weights: Array) -> Array:
        loadings = np.zeros((len(cells), self.size))
        np.add.at(loadings, (np.arange(len(cells))[:, None], cells), weights)
        return loadings


class Eigenmodes:
    """The truncated eigenbasis of the whole matrix. Cholesky fails on smooth covariances."""

    def __init__(self, variance: Array, modes: Array) -> None:
        kept = np.cumsum(np.maximum(variance, 0.0)) > _LOST_VARIANCE * len(modes)
        self.variance = variance[kept][::-1]
        self.modes = np.ascontiguousarray((modes[:, kept][:, ::-1] * np.sqrt(self.variance)).T)
        self.size = len(self.modes)
        self.leading = np.arange(min(self.size, _LEADING_MODES))

    def draw(self, z: Array) -> Array:
        return z @ self.modes

    def pull_back(self, weights: Array) -> Array:
        return weights @ self.modes.T

    def covariance(self, cells: Array) -> Array:
        return self.modes[:, cells].T @ self.modes

    def between(self, first: Array, second: Array) -> Array:
        return self.modes.T[first] @ self.modes.T[second].mT

    def loadings(self, cells: Array, weights: Array) -> Array:
        return np.einsum("sc,scm->sm", weights, self.modes.T[cells])


class Separable:
    """The Kronecker product of two eigenbases, which the Gaussian model allows."""

    def __init__(self, along: Eigenmodes, across: Eigenmodes) -> None:
        self.along, self.across = along, across
        self.size, self.columns = along.size * across.size, along.modes.shape[1]
        self.variance = np.outer(self.across.variance, self.along.variance).ravel()
        self.leading = largest(self.variance)

    def draw(self, z: Array) -> Array:
        z = z.reshape(len(z), self.across.size, self.along.size)
        if self.along.size > self.across.size:  # the last product is the dear one
            return (self.across.modes.T @ (z @ self.along.modes)).reshape(len(z), -1)
        rows = self.across.modes.T @ z
        return (rows.reshape(-1, self.along.size) @ self.along.modes).reshape(len(z), -1)

    def pull_back(self, weights: Array) -> Array:
        rows = self.along.pull_back(weights.reshape(-1, self.columns))
        rows = self.across.modes @ rows.reshape(len(weights), -1, self.along.size)
        return rows.reshape(len(weights), -1)

    def covariance(self, cells: Array) -> Array:
        row, column = np.divmod(cells, self.columns)
        product = self.across.covariance(row)[:, :, None] * self.along.covariance(column)[:, None]
        return product.reshape(len(cells), -1)

    def between(self, first: Array, second: Array) -> Array:
        across = self.across.between(first // self.columns, second // self.columns)
        return across * self.along.between(first % self.columns, second % self.columns)

    def loadings(self, cells: Array, weights: Array) -> Array:
        row, column = np.divmod(cells, self.columns)
        across = self.across.modes.T[row] * weights[:, :, None]
        return (across.mT @ self.along.modes.T[column]).reshape(len(cells), -1)


class Floored:
    """A field plus one value that is common to all of it."""

    def __init__(self, basis: Basis, floor: float) -> None:
        self.basis, self.floor = basis, floor
        self.size = basis.size + 1
        self.leading = np.append(0, basis.leading + 1)
        self.variance = np.append(floor * basis.variance.sum(), (1 - floor) * basis.variance)

    def draw(self, z: Array) -> Array:
        varying = self.basis.draw(z[:, 1:] * math.sqrt(1 - self.floor))
        return varying + math.sqrt(self.floor) * z[:, :1]

    def pull_back(self, weights: Array) -> Array:
        common = math.sqrt(self.floor) * weights.sum(axis=1, keepdims=True)
        return np.hstack([common, self.basis.pull_back(weights) * math.sqrt(1 - self.floor)])

    def covariance(self, cells: Array) -> Array:
        return self.floor + (1 - self.floor) * self.basis.covariance(cells)

    def between(self, first: Array, second: Array) -> Array:
        return self.floor + (1 - self.floor) * self.basis.between(first, second)

    def loadings(self, cells: Array, weights: Array) -> Array:
        common = math.sqrt(self.floor) * weights.sum(axis=1, keepdims=True)
        return np.hstack([common, self.basis.loadings(cells, weights * math.sqrt(1 - self.floor))])


class WithNugget:
    """A field plus a value of each cell's own, which has a `share` of the variance."""

    def __init__(self, basis: Basis, cells: int, share: float) -> None:
        self.basis, self.own, self.share = basis, Independent(cells), share
        self.size, self.leading = basis.size + cells, basis.leading
        of_cell = np.full(cells, share * basis.variance.sum() / cells)
        self.variance = np.append((1 - share) * basis.variance, of_cell)
        self._smooth, self._rough = math.sqrt(1 - share), math.sqrt(share)

    def draw(self, z: Array) -> Array:
        first = self.basis.size
        return self._smooth * self.basis.draw(z[:, :first]) + self._rough * z[:, first:]

    def pull_back(self, weights: Array) -> Array:
        return np.hstack([self._smooth * self.basis.pull_back(weights), self._rough * weights])

    def covariance(self, cells: Array) -> Array:
        smooth, rough = self.basis.covariance(cells), self.own.covariance(cells)
        return (1 - self.share) * smooth + self.share * rough

    def between(self, first: Array, second: Array) -> Array:
        smooth, rough = self.basis.between(first, second), self.own.between(first, second)
        return (1 - self.share) * smooth + self.share * rough

    def loadings(self, cells: Array, weights: Array) -> Array:
        smooth, rough = self.basis.loadings(cells, weights), self.own.loadings(cells, weights)
        return np.hstack([self._smooth * smooth, self._rough * rough])


def largest(variance: Array) -> Array:
    return np.argsort(-variance, axis=None, kind="stable")[:_LEADING_MODES]
