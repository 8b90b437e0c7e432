"""Standard Gaussian fields on a regular grid, as linear maps of independent normal variables.

The covariance is factorised once, and whole batches are then drawn by matrix product or FFT.
Cells are numbered row by row: `row * len(x) + column`.
"""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from pitfield.arrays import Array
from pitfield.errors import InputError

MODELS = ("gaussian", "exponential", "matern", "spherical")
_DENSE_CELLS = 1_000
_LOST_VARIANCE = 1e-6  # by dropping the weakest modes
_CORRELATION_ERROR = 5e-4  # at any lag, on large grids
_FEW_MODES = 400
_EMBEDDING_CELLS = 4_000_000
_LEADING_MODES = 10


@dataclass(frozen=True)
class Covariance:
    """Correlation floor + (1 - floor)·ρ(d/L), with L in mm along and across the member."""

    model: str
    along: float
    across: float
    floor: float = 0.0
    smoothness: float = 1.0

    def decay(self, dx: Array, dy: Array) -> Array:
        """ρ, without the floor."""
        distance = np.hypot(dx / self.along, dy / self.across)
        # GSTools' Gaussian(rescale=1) and Exponential, without the second that its import takes.
        if self.model == "gaussian":
            return np.exp(-(distance**2))
        if self.model == "exponential":
            return np.exp(-distance)
        import gstools

        if self.model == "matern":
            return gstools.Matern(dim=2, nu=self.smoothness).correlation(distance)
        return gstools.Spherical(dim=2).correlation(distance)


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

    def __init__(self, covariance: Covariance, x: Array, y: Array) -> None:
        zero = np.zeros(1)
        self.along = Eigenmodes(*np.linalg.eigh(covariance.decay(x - x[:, None], zero)))
        self.across = Eigenmodes(*np.linalg.eigh(covariance.decay(zero, y - y[:, None])))
        self.size, self.columns = self.along.size * self.across.size, len(x)
        self.variance = np.outer(self.across.variance, self.along.variance).ravel()
        self.leading = _largest(self.variance)

    def draw(self, z: Array) -> Array:
        rows = self.across.modes.T @ z.reshape(len(z), self.across.size, self.along.size)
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


class Circulant:
    """A corner of a periodic field on a larger grid, drawn by a Hartley transform."""

    def __init__(self, covariance: Covariance, x: Array, y: Array) -> None:
        self.shape = (len(y), len(x))
        spectrum, self.lags = _embed(covariance, x, y)
        self.amplitude = np.sqrt(spectrum / spectrum.size)
        self.size, self.variance = spectrum.size, spectrum.ravel()
        self.leading = _largest(spectrum)

    def draw(self, z: Array) -> Array:
        from scipy import fft

        rows, columns = self.shape
        waves = fft.rfft(z.reshape(-1, *self.amplitude.shape) * self.amplitude)[..., :columns]
        waves = fft.fft(waves, axis=1)[:, :rows]
        return (waves.real - waves.imag).reshape(len(z), -1)

    def pull_back(self, weights: Array) -> Array:
        from scipy import fft

        waves = fft.fft2(weights.reshape(-1, *self.shape), self.amplitude.shape)
        return ((waves.real - waves.imag) * self.amplitude).reshape(len(weights), -1)

    def covariance(self, cells: Array) -> Array:
        rows, columns = self.shape
        row, column = np.divmod(cells, columns)
        across = np.abs(np.arange(rows) - row[:, None])
        along = np.abs(np.arange(columns) - column[:, None])
        return self.lags[across[:, :, None], along[:, None]].reshape(len(cells), -1)

    def between(self, first: Array, second: Array) -> Array:
        row, column = np.divmod(first[:, :, None], self.shape[1])
        other_row, other_column = np.divmod(second[:, None], self.shape[1])
        return self.lags[np.abs(row - other_row), np.abs(column - other_column)]

    def loadings(self, cells: Array, weights: Array) -> Array:
        """A wave is cos(a + b) + sin(a + b), with a its phase across and b its phase along."""
        row, column = np.divmod(cells, self.shape[1])
        cos_a, sin_a = _waves(row, self.amplitude.shape[0])
        cos_b, sin_b = _waves(column, self.amplitude.shape[1])
        across = np.concatenate([cos_a, sin_a], axis=1) * np.tile(weights, 2)[:, :, None]
        along = np.concatenate([cos_b + sin_b, cos_b - sin_b], axis=1)
        return (across.mT @ along * self.amplitude).reshape(len(cells), -1)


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


def factorise(covariance: Covariance, x: Array, y: Array) -> Basis:
    basis: Basis
    across, along = (axis.ravel() for axis in np.meshgrid(y, x, indexing="ij"))
    if len(along) <= _DENSE_CELLS:
        correlation = covariance.decay(along - along[:, None], across - across[:, None])
        basis = Eigenmodes(*np.linalg.eigh(correlation))
    elif covariance.model == "gaussian" and max(len(x), len(y)) <= 2 * _DENSE_CELLS:
        basis = Separable(covariance, x, y)
    else:
        basis = _few_modes(covariance, along, across) or Circulant(covariance, x, y)
    return Floored(basis, covariance.floor) if covariance.floor else basis


def _few_modes(covariance: Covariance, along: Array, across: Array) -> Eigenmodes | None:
    """Pivoted Cholesky, for a field so long-ranged that it is nearly level, and hard to embed."""
    if covariance.along < np.ptp(along) / 2 and covariance.across < np.ptp(across) / 2:
        return None
    factor, unexplained = np.empty((_FEW_MODES, len(along))), np.ones(len(along))
    for rank in range(_FEW_MODES):
        cell = np.argmax(unexplained)
        if unexplained[cell] < _CORRELATION_ERROR:
            variance, rotation = np.linalg.eigh(factor[:rank] @ factor[:rank].T)
            return Eigenmodes(variance, factor[:rank].T @ rotation / np.sqrt(variance))
        column = covariance.decay(along - along[cell], across - across[cell])
        factor[rank] = (column - factor[:rank, cell] @ factor[:rank]) / math.sqrt(unexplained[cell])
        unexplained -= factor[rank] ** 2
    return None


def _waves(positions: Array, period: int) -> tuple[Array, Array]:
    """The cosine and sine of every frequency at whole positions."""
    phases = 2 * np.pi / period * np.arange(period)
    turns = positions[..., None] * np.arange(period) % period
    return np.cos(phases)[turns], np.sin(phases)[turns]


def _largest(variance: Array) -> Array:
    return np.argsort(-variance, axis=None, kind="stable")[:_LEADING_MODES]


def _embed(covariance: Covariance, x: Array, y: Array) -> tuple[Array, Array]:
    """A spectrum without negative entries that has the wanted correlation at the member's lags.

    Lags beyond the member are free. Where plain padding fails, as it does for long correlation
    lengths, they are adjusted by alternating projections before the padding grows.
    """
    from scipy import fft

    rows, columns = len(y), len(x)
    for padding in (1.0, 1.25, 1.5, 2.0, 3.0, 4.0, 6.0, 8.0):
        dy, dx = _periodic_lags(y, padding), _periodic_lags(x, padding)
        if len(dx) * len(dy) > _EMBEDDING_CELLS:
            break
        wanted = covariance.decay(dx, dy[:, None])
        known = (dy[:, None] <= np.ptp(y) + 1e-6) & (dx <= np.ptp(x) + 1e-6)
        trial, previous = wanted, wanted
        for iteration in range(1 if padding == 1 else 150):
            spectrum = np.maximum(fft.rfft2(trial).real, 0.0)
            lags = fft.irfft2(spectrum, wanted.shape)
            if np.abs(lags - wanted)[known].max() < _CORRELATION_ERROR:
                return np.maximum(fft.fft2(lags).real, 0.0), lags[:rows, :columns]
            momentum = iteration / (iteration + 3) * (lags - previous)
            trial, previous = np.where(known, wanted, lags + momentum), lags
    raise InputError(
        f"a {covariance.model} field of this length cannot be drawn accurately on so large a grid. "
        'Use a shorter length with a floor, longer elements, or the "gaussian" model.'
    )


def _periodic_lags(axis: Array, padding: float) -> Array:
    from scipy import fft

    if len(axis) == 1:
        return np.zeros(1)
    count = fft.next_fast_len(math.ceil(2 * (len(axis) - 1) * padding), real=True)
    steps = np.arange(count)
    return np.minimum(steps, count - steps) * (axis[1] - axis[0])
