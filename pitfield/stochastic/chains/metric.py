"""The chains' mass, which slows them in the directions that the readings have narrowed.

Its inverse is a Gaussian approximation of the posterior's covariance. It only makes the chains
faster: they are exact with any mass.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pitfield.arrays import Array
from pitfield.stochastic.chains.signals import Signal
from pitfield.stochastic.chains.softening import softened
from pitfield.stochastic.chains.target import Target

_MODES, _DIRECTIONS = 1_200, 400  # the most normal variables that it acts on, and its rank
_SLIGHT = 0.3  # an added mass that is not worth a direction
_LEAST_SPEED = 0.08  # of a plain variable
_VELOCITIES = 48
_AT_ONCE = 50


@dataclass(frozen=True)
class Metric:
    """The identity, plus `added` mass along some orthonormal directions among some variables."""

    variables: Array  # in rising order
    directions: Array  # direction, variable
    added: Array

    def velocity(self, momentum: Array) -> Array:
        return self._scaled(momentum, 1 / (1 + self.added))

    def momentum(self, normals: Array) -> Array:
        return self._scaled(normals, np.sqrt(1 + self.added))

    def _scaled(self, vectors: Array, factors: Array) -> Array:
        own = self.variables if len(self.variables) < vectors.shape[1] else slice(None)
        scaled, along = vectors.copy(), vectors[:, own] @ self.directions.T
        scaled[:, own] += (along * (factors - 1)) @ self.directions
        return scaled


class MetricFitter:
    """Holds the modes of the fields that carry the most variance, at the cells that are read."""

    def __init__(self, target: Target) -> None:
        self.target = target
        bases = {name: target.marginals[name].basis for name in target.spans}
        most = max(_MODES // max(sum(one.size > 1 for one in bases.values()), 1), 1)
        self._chosen = {
            name: np.sort(np.argsort(-one.variance)[:most]) for name, one in bases.items()
        }
        variables = [target.spans[name].start + one for name, one in self._chosen.items()]
        ends = np.cumsum([0, *map(len, variables)])
        self._columns = dict(zip(bases, map(slice, ends, ends[1:]), strict=False))
        self._is_plain = np.repeat([one.size == 1 for one in bases.values()], np.diff(ends))
        self.plain = Metric(np.hstack(variables), np.empty((0, ends[-1])), np.empty(0))
        self._modes = {name: self._modes_of(name) for name in bases}

    def fitted(
        self,
        positions: Array,
        last: Metric,
        power: float,
        rng: np.random.Generator,
        with_steps: bool = True,
    ) -> Metric:
        """From the information of each site, with its step as wide as half its margin's scatter."""
        target, rows = self.target, [self.plain.directions]
        gaussian, velocities = target.gaussian(positions), self._velocities(last, rng)
        for one in (one for one in target.evidence if with_steps or not one.margin):
            margin, misfit, passed, beyond = target.levels(one, gaussian, len(positions))
            if one.margin and margin:
                slopes = self.mean_slopes(one.margin, positions)
                changes = self._changes(one.margin, slopes[:, None], velocities)
                width = _or_typical(np.sqrt(np.mean(changes**2, axis=0))) / 2
                near = softened(margin.signal, beyond, width)
                squares = np.minimum(near.slope**2, width[near.site] ** -2.0)
                information = np.bincount(near.site, squares, len(width)) / len(positions)
                rows.append(self._rows(one.margin, slopes * np.sqrt(information)))
            if one.misfit and misfit:
                weight = passed / np.sqrt(np.maximum(passed.sum(axis=0), 1))
                slopes = (target.gauges[one.misfit].slopes(misfit) * weight).sum(axis=1)
                rows.append(self._rows(one.misfit, slopes / np.sqrt(len(positions))))
        added, directions = _principal(np.vstack(rows) * np.sqrt(power))
        # Plain variables that trade off against each other do so along a curve. To follow it they
        # must be able to cross the narrow direction, so its mass is kept down.
        on_plain = np.square(directions[:, self._is_plain]).sum(axis=1)
        added = np.maximum(1 / (1 / (1 + added) + _LEAST_SPEED**2 * on_plain) - 1, 0.0)
        return Metric(last.variables, directions, added)

    def speeds(
        self, positions: Array, metric: Metric, rng: np.random.Generator
    ) -> dict[Signal, Array]:
        """How fast each margin changes under a metric, where it is near its threshold."""
        target, speeds = self.target, {}
        velocities = self._velocities(metric, rng)
        dealt = np.arange(_VELOCITIES) % len(positions)
        for signal in (one.margin for one in target.evidence if one.margin):
            seen = target.seen(signal, positions)
            margin, slopes = seen.signal, target.gauges[signal].slopes(seen)[:, dealt]
            squares = self._changes(signal, slopes, velocities) ** 2
            speeds[signal] = _or_typical(np.sqrt((squares * _nearness(margin[dealt])).sum(axis=0)))
        return speeds

    def mean_slopes(self, margin: Signal, positions: Array) -> Array:
        """(input, site), where the site is near its threshold."""
        seen = self.target.seen(margin, positions)
        return (self.target.gauges[margin].slopes(seen) * _nearness(seen.signal)).sum(axis=1)

    def _velocities(self, metric: Metric, rng: np.random.Generator) -> dict[str, Array]:
        normals = rng.standard_normal((_VELOCITIES, self.target.size))
        return self.target.gaussian(metric.velocity(metric.momentum(normals)))

    def _changes(self, signal: Signal, slopes: Array, velocities: Mapping[str, Array]) -> Array:
        """(velocity, site)."""
        changes = np.zeros((_VELOCITIES, slopes.shape[2]))
        inputs = self.target.gauges[signal].columns
        for (name, columns), slope in zip(inputs.items(), slopes, strict=True):
            changes += slope * velocities[name][:, columns]
        return changes

    def _rows(self, signal: Signal, slopes: Array) -> Array:
        """(site, variable): the slopes against the chosen variables, unless next to 0."""
        sites = np.flatnonzero(np.square(slopes).sum(axis=0) > 1e-4)
        rows = np.zeros((len(sites), len(self.plain.variables)))
        inputs = self.target.gauges[signal].columns
        for (name, columns), slope in zip(inputs.items(), slopes, strict=True):
            read, modes = self._modes[name]
            at = np.searchsorted(read, columns.take(sites, mode="clip"))
            for source, factor in self.target.joint.sources[name].items():
                rows[:, self._columns[source]] += factor * slope[sites, None] * modes[at]
        return rows

    def _modes_of(self, name: str) -> tuple[Array, Array]:
        """The columns that are read, and (column, mode) there."""
        basis, chosen = self.target.narrowed.marginals[name].basis, self._chosen[name]
        gauges = self.target.gauges.values()
        read = np.unique(np.hstack([0, *(one.columns.get(name, 0) for one in gauges)]))
        blocks = np.split(chosen, range(_AT_ONCE, len(chosen), _AT_ONCE))
        units = ((block[:, None] == np.arange(basis.size)).astype(float) for block in blocks)
        return read, np.hstack([basis.draw(one)[:, read].T for one in units])


def _nearness(margin: Array) -> Array:
    """(chain, site) weights that favour the chains nearest to a site's threshold."""
    weight = np.exp(((margin**2).min(axis=0) - margin**2) / 2)
    return weight / weight.sum(axis=0)


def _or_typical(speed: Array) -> Array:
    """A site that no chain has come near has no speed of its own."""
    moves = speed > 1e-9
    return np.where(moves, speed, np.median(speed[moves]) if moves.any() else 1.0)


def _principal(rows: Array) -> tuple[Array, Array]:
    """The largest eigenvalues of rowsᵀ·rows, falling, and their vectors as rows."""
    is_wide = len(rows) < rows.shape[1]
    values, vectors = np.linalg.eigh(rows @ rows.T if is_wide else rows.T @ rows)
    kept = np.flatnonzero(values > max(_SLIGHT, 1e-9 * values.max(initial=0)))[::-1][:_DIRECTIONS]
    values, vectors = values[kept], vectors[:, kept].T
    directions = vectors @ rows / np.sqrt(values)[:, None] if is_wide else vectors
    return values, np.ascontiguousarray(directions)
