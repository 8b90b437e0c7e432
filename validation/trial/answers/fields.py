"""Gaussian fields on the cells of a member. Arrays run over (bar of a section, section, sample)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft, special

from validation.trial.answers.quantities import Array, Document, fixed

DENSE_CELLS = 700
NUGGET = 1e-9  # keeps the covariance of a smooth field positive in floating point


@dataclass(frozen=True)
class Cells:
    """Sections are numbered along x, strip after strip."""

    stations: int
    strips: int
    bars: int  # of a section that have values of their own
    element: float
    width: float

    @property
    def sections(self) -> int:
        return self.stations * self.strips

    @property
    def rows(self) -> int:
        return self.strips * self.bars

    @property
    def pitch(self) -> float:
        return self.width / self.rows

    @cached_property
    def station(self) -> Array:
        return np.tile(np.arange(self.sections) % self.stations, (self.bars, 1))

    @cached_property
    def row(self) -> Array:
        strip = np.arange(self.sections) // self.stations
        return strip * self.bars + np.arange(self.bars)[:, None]

    @property
    def x(self) -> Array:
        return self.station * self.element

    @property
    def y(self) -> Array:
        return (self.row + 0.5) * self.pitch

    def holding(self, x: float, y: float) -> tuple[int, int]:
        """The bar and the section whose cell holds a point."""
        strip, bar = divmod(int(y / self.pitch), self.bars)
        return bar, strip * self.stations + round(x / self.element)


def correlation(field: Document, along: Array, across: Array) -> Array:
    """Without the floor."""
    length = field["length"]
    lengths = [fixed(each) for each in (length if isinstance(length, list) else [length, length])]
    distance = np.hypot(along / lengths[0], across / lengths[1])
    if field["model"] == "gaussian":
        return np.exp(-(distance**2))
    if field["model"] == "exponential":
        return np.exp(-distance)
    if field["model"] == "spherical":
        return np.where(distance < 1, 1 - 1.5 * distance + 0.5 * distance**3, 0.0)
    order = field.get("smoothness", 1.0)
    scaled = np.sqrt(order) * np.maximum(distance, 1e-30)
    return 2 ** (1 - order) / special.gamma(order) * scaled**order * special.kv(order, scaled)


class Independent:
    """A value of its own in every cell, as the pits have."""

    stationary = True

    def __init__(self, cells: Cells) -> None:
        self.cells = cells

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        return rng.standard_normal((self.cells.bars, self.cells.sections, count))

    def at(self, section: Array, standard: Array) -> Array:
        """The values at one section of each sample, from independent ones: (bar, sample)."""
        return standard

    def given(self, rng: np.random.Generator, section: Array, values: Array) -> Array:
        """Whole fields that have these values at one section of each sample."""
        field = self.draw(rng, len(section))
        field[:, section, np.arange(len(section))] = values
        return field


class Correlated(Independent):
    """A field of the case, before or after readings of it with Gaussian noise."""

    def __init__(self, cells: Cells, field: Document) -> None:
        self.cells, self.field = cells, field
        self.floor = field.get("floor", 0.0)
        self.along = np.arange(cells.stations)[:, None] * cells.element
        by_lag = correlation(field, self.along, np.arange(cells.rows) * cells.pitch)
        self.by_lag = self.floor + (1 - self.floor) * by_lag
        self.by_lag[0, 0] += NUGGET
        self.size = cells.bars * cells.sections
        self.mean = np.zeros((cells.bars, cells.sections))
        self.explained = np.zeros((self.size, 0))  # its square is what readings take from the prior

    def covariance(self, first: Array, second: Array) -> Array:
        station, row = self.cells.station.ravel(), self.cells.row.ravel()
        prior = self.by_lag[abs(station[first] - station[second]), abs(row[first] - row[second])]
        if self.stationary:
            return prior
        return prior - np.einsum("...k,...k->...", self.explained[first], self.explained[second])

    def read(self, cells: Array, values: Array, noise: float) -> None:
        """Becomes the exact posterior."""
        with_readings = self.covariance(np.arange(self.size)[:, None], cells)
        root = np.linalg.cholesky(with_readings[cells] + noise**2 * np.eye(len(cells)))
        self.explained = np.linalg.solve(root, with_readings.T).T
        self.mean = (self.explained @ np.linalg.solve(root, values)).reshape(self.mean.shape)
        self.stationary = False

    @cached_property
    def _own_cells(self) -> Array:
        return np.arange(self.size).reshape(self.mean.shape).T

    @cached_property
    def _within_sections(self) -> Array:
        return self.covariance(self._own_cells[:, :, None], self._own_cells[:, None, :])

    @cached_property
    def _section_roots(self) -> Array:
        return np.linalg.cholesky(self._within_sections)

    @cached_property
    def _matrix(self) -> Array:
        return self.covariance(np.arange(self.size)[:, None], np.arange(self.size))

    @cached_property
    def _root(self) -> Array:
        return np.linalg.cholesky(self._matrix)

    @cached_property
    def _spectral_roots(self) -> Array:
        """A wide deck as part of a ring, so long that nothing is correlated the other way round."""
        cells, reach = self.cells, 1
        while correlation(self.field, np.zeros(1), np.array([reach * cells.pitch]))[0] > 1e-7:
            reach += 1 + reach // 8
        ring = fft.next_fast_len(max(cells.rows, reach) + reach)
        across = np.arange(ring) * cells.pitch
        wrapped = correlation(self.field, self.along, across)
        wrapped += correlation(self.field, self.along, ring * cells.pitch - across)
        stations = np.arange(cells.stations)
        blocks = fft.fft(wrapped).real.T[:, abs(stations[:, None] - stations)]
        variances, modes = np.linalg.eigh(blocks)
        return modes * np.sqrt(np.maximum(variances, 0) * (1 - self.floor) / ring)[:, None, :]

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        cells = self.cells
        if self.size <= DENSE_CELLS or not self.stationary:
            field = self._root @ rng.standard_normal((self.size, count))
            return field.reshape(cells.bars, -1, count) + self.mean[..., None]
        roots = self._spectral_roots
        # The real and the imaginary part are two independent fields.
        noise = roots @ rng.standard_normal((len(roots), cells.stations, count + count % 2))
        ring = fft.fft(noise.view(complex), axis=0, overwrite_x=True).view(float)
        field = ring[cells.row, cells.station, :count]
        return field + np.sqrt(self.floor) * rng.standard_normal(count)

    def at(self, section: Array, standard: Array) -> Array:
        scatter = np.einsum("nij,jn->in", self._section_roots[section], standard)
        return self.mean[:, section] + scatter

    def given(self, rng: np.random.Generator, section: Array, values: Array) -> Array:
        """By kriging the misfit of a free draw, which is exact."""
        field = self.draw(rng, len(section))
        misfit = values - field[:, section, np.arange(len(section))]
        pull = np.linalg.solve(self._within_sections[section], misfit.T[..., None])[..., 0]
        for own, strength in zip(self._own_cells[section].T, pull.T, strict=True):
            if self.size <= DENSE_CELLS:
                columns = self._matrix[:, own]
            else:
                columns = self.covariance(np.arange(self.size)[:, None], own)
            field += (columns * strength).reshape(field.shape)
        return field
