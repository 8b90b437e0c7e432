"""Fields on large grids, by circulant embedding."""

import math

import numpy as np

from pitfield.arrays import Array
from pitfield.stochastic.bases import CORRELATION_ERROR, largest
from pitfield.stochastic.covariance import Covariance

_EMBEDDING_CELLS = 6_000_000
_WORTH_TRYING = 0.75  # of the usual period


class Circulant:
    """A corner of a periodic field on a larger grid, drawn by a Hartley transform."""

    def __init__(self, shape: tuple[int, int], spectrum: Array, lags: Array) -> None:
        #: `lags` is periodic, so a negative index is a negative lag. Its sign matters if rotated.
        self.shape, self.lags = shape, lags
        self.amplitude = np.sqrt(spectrum / spectrum.size)
        self.size, self.variance = spectrum.size, spectrum.ravel()
        self.leading = largest(spectrum)

    def draw(self, z: Array) -> Array:
        from scipy import fft

        rows, columns = self.shape
        waves = fft.rfft(z.reshape(-1, *self.amplitude.shape) * self.amplitude)[..., :columns]
        waves, half = fft.fft(waves, axis=1), waves.shape[2]
        field = np.empty((len(z), rows, columns))
        np.subtract(waves.real[:, :rows], waves.imag[:, :rows], out=field[..., :half])
        # Past half the period, the transform is the conjugate of that at the opposite place.
        mirrored = waves[
            :, -np.arange(rows)[:, None], self.amplitude.shape[1] - np.arange(half, columns)
        ]
        field[..., half:] = mirrored.real + mirrored.imag
        return field.reshape(len(z), -1)

    def pull_back(self, weights: Array) -> Array:
        from scipy import fft

        waves = fft.fft2(weights.reshape(-1, *self.shape), self.amplitude.shape)
        return ((waves.real - waves.imag) * self.amplitude).reshape(len(weights), -1)

    def covariance(self, cells: Array) -> Array:
        rows, columns = self.shape
        row, column = np.divmod(cells, columns)
        across = np.arange(rows) - row[:, None]
        along = np.arange(columns) - column[:, None]
        return self.lags[across[:, :, None], along[:, None]].reshape(len(cells), -1)

    def between(self, first: Array, second: Array) -> Array:
        row, column = np.divmod(first[:, :, None], self.shape[1])
        other_row, other_column = np.divmod(second[:, None], self.shape[1])
        return self.lags[row - other_row, column - other_column]

    def loadings(self, cells: Array, weights: Array) -> Array:
        """A wave is cos(a + b) + sin(a + b), with a its phase across and b its phase along."""
        row, column = np.divmod(cells, self.shape[1])
        cos_a, sin_a = _waves(row, self.amplitude.shape[0])
        cos_b, sin_b = _waves(column, self.amplitude.shape[1])
        across = np.concatenate([cos_a, sin_a], axis=1) * np.tile(weights, 2)[:, :, None]
        along = np.concatenate([cos_b + sin_b, cos_b - sin_b], axis=1)
        return (across.mT @ along * self.amplitude).reshape(len(cells), -1)


def embed(covariance: Covariance, x: Array, y: Array) -> Circulant | None:
    """A spectrum without negative entries that has the wanted correlation at the member's lags.

    Lags beyond the member are free. Where plain padding fails, as it does for long correlation
    lengths, they are adjusted by alternating projections before the padding grows.
    """
    from scipy import fft

    if tight := _tight(covariance, x, y):
        return tight
    for padding in (1.0, 1.25, 1.5, 2.0, 3.0, 4.0, 6.0, 8.0):
        dy, dx = (_periodic_lags(axis, padding, covariance.is_rotated) for axis in (y, x))
        if len(dx) * len(dy) > _EMBEDDING_CELLS:
            break
        wanted = covariance.decay(dx, dy[:, None])
        known = (np.abs(dy[:, None]) <= np.ptp(y) + 1e-6) & (np.abs(dx) <= np.ptp(x) + 1e-6)
        trial, previous = wanted, wanted
        for iteration in range(1 if padding == 1 else 150):
            spectrum = np.maximum(fft.rfft2(trial).real, 0.0)
            lags = fft.irfft2(spectrum, wanted.shape)
            if np.abs(lags - wanted)[known].max() < CORRELATION_ERROR:
                return Circulant((len(y), len(x)), np.maximum(fft.fft2(lags).real, 0.0), lags)
            momentum = iteration / (iteration + 3) * (lags - previous)
            trial, previous = np.where(known, wanted, lags + momentum), lags
    return None


def _tight(covariance: Covariance, x: Array, y: Array) -> Circulant | None:
    """Where the correlation dies out well within the member, so much padding is enough."""
    from scipy import fft

    rows, columns = (np.arange(1 - len(axis), len(axis)) for axis in (y, x))
    dy, dx = (np.append(axis[0] - axis[:0:-1], axis - axis[0]) for axis in (y, x))
    wanted = covariance.decay(dx, dy[:, None])
    is_felt = np.abs(wanted) > CORRELATION_ERROR / 10
    reaches = rows[is_felt.any(axis=1)].max(), columns[is_felt.any(axis=0)].max()
    shape = [
        fft.next_fast_len(int(len(axis) + reach), real=True)
        for axis, reach in zip((y, x), reaches, strict=True)
    ]
    if math.prod(shape) > _WORTH_TRYING * wanted.size:
        return None
    places = np.ix_(rows % shape[0], columns % shape[1])
    periodic = np.zeros(shape)
    np.add.at(periodic, places, wanted)
    spectrum = np.maximum(fft.fft2(periodic).real, 0.0)
    lags = fft.ifft2(spectrum).real.copy()
    is_right = np.abs(lags[places] - wanted).max() < CORRELATION_ERROR
    return Circulant((len(y), len(x)), spectrum, lags) if is_right else None


def _periodic_lags(axis: Array, padding: float, is_rotated: bool) -> Array:
    from scipy import fft

    if len(axis) == 1:
        return np.zeros(1)
    # A rotated field differs at the longest lag and at its negative, so each needs a place.
    count = fft.next_fast_len(math.ceil(2 * (len(axis) - 1) * padding) + is_rotated, real=True)
    steps = np.arange(count)
    return np.where(steps <= count / 2, steps, steps - count) * (axis[1] - axis[0])


def _waves(positions: Array, period: int) -> tuple[Array, Array]:
    """The cosine and sine of every frequency at whole positions."""
    phases = 2 * np.pi / period * np.arange(period)
    turns = positions[..., None] * np.arange(period) % period
    return np.cos(phases)[turns], np.sin(phases)[turns]
