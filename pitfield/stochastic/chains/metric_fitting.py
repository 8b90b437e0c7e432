"""The metric for some positions of the chains, from what each reading says there."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from pitfield.arrays import Array
from pitfield.stochastic.chains.bends import MOST_INPUTS, Bend, Part, fitted_cubics
from pitfield.stochastic.chains.metric import Metric
from pitfield.stochastic.chains.signals import Signal
from pitfield.stochastic.chains.softening import softened
from pitfield.stochastic.chains.target import Target

_MODES, _DIRECTIONS = 1_200, 400  # the most normal variables that it acts on, and its rank
_SLIGHT = 0.3  # an added mass that is not worth a direction
_LEAST_SPEED = 0.08  # of a plain variable
_NARROW, _BEND_SITES = 5.0, 96  # the added mass of a direction that a bend moves
_LIGHTER = 0.5  # with a bend, where the information alone makes the narrow directions sluggish
_VELOCITIES, _MOMENT = 48, 0.01
_AT_ONCE = 50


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
        information = self._information(positions, last, rng, with_steps)
        added, directions = _principal(self._all_rows(information) * np.sqrt(power))
        # Plain variables that trade off against each other do so along a curve. To follow it they
        # must be able to cross the narrow direction, so its mass is kept down.
        on_plain = np.square(directions[:, self._is_plain]).sum(axis=1)
        added = np.maximum(1 / (1 / (1 + added) + _LEAST_SPEED**2 * on_plain) - 1, 0.0)
        return Metric(last.variables, directions, added)

    def fitted_with_bend(
        self, signal: Signal, positions: Array, last: Metric, rng: np.random.Generator
    ) -> Metric:
        """With a bend that follows the thresholds of one margin."""
        information, gauge = self._information(positions, last, rng), self.target.gauges[signal]
        added, directions = _principal(self._all_rows(information))
        narrow, slopes = directions[added > _NARROW], information.pop(signal)
        if not len(narrow) or len(slopes) > MOST_INPUTS or not slopes.any():
            return last
        sites, weight = _standing_for_all(np.square(slopes).sum(axis=0))
        normal = slopes[:, sites] / np.linalg.norm(slopes[:, sites], axis=0)
        centre = positions.mean(axis=0)
        there = self.target.seen(signal, centre[None]).gaussian.values()
        middle = np.array([one[0].take(sites, mode="clip") for one in there])
        cubics = fitted_cubics(partial(gauge.at, sites), middle, normal, rng)

        parts = self._parts(signal, sites)
        own = self._rows(parts, weight * normal) @ narrow.T
        others = self._all_rows(information) @ narrow.T
        precision = np.eye(len(narrow)) + own.T @ own + others.T @ others
        remedy = -np.linalg.solve(precision, own.T * weight).T
        bend = Bend(centre[last.variables], narrow, parts, cubics, remedy)
        return Metric(last.variables, directions, _LIGHTER * added, bend)

    def _information(
        self, positions: Array, last: Metric, rng: np.random.Generator, with_steps: bool = True
    ) -> dict[Signal, Array]:
        """(input, site) roots of it. A step is taken as half as wide as its margin's scatter."""
        target, found = self.target, {}
        gaussian = target.gaussian(positions)
        velocities = target.gaussian(self._velocities(last, rng))
        for one in (one for one in target.evidence if with_steps or not one.margin):
            margin, misfit, passed, beyond = target.levels(one, gaussian, len(positions))
            if one.margin and margin:
                slopes = self.mean_slopes(one.margin, positions)
                changes = self._changes(one.margin, slopes[:, None], velocities)
                width = _or_typical(np.sqrt(np.mean(changes**2, axis=0))) / 2
                near = softened(margin.signal, beyond, width)
                squares = np.minimum(near.slope**2, width[near.site] ** -2.0)
                information = np.bincount(near.site, squares, len(width)) / len(positions)
                found[one.margin] = slopes * np.sqrt(information)
            if one.misfit and misfit:
                weight = passed / np.sqrt(np.maximum(passed.sum(axis=0), 1))
                slopes = (target.gauges[one.misfit].slopes(misfit) * weight).sum(axis=1)
                found[one.misfit] = slopes / np.sqrt(len(positions))
        return found

    def speeds(
        self, positions: Array, metric: Metric, rng: np.random.Generator
    ) -> dict[Signal, Array]:
        """How fast each margin changes under a metric, where it is near its threshold."""
        target, speeds = self.target, {}
        dealt = np.arange(_VELOCITIES) % len(positions)
        ahead = metric.straight(positions)[dealt] + _MOMENT * self._velocities(metric, rng)
        velocities = target.gaussian((metric.bent(ahead)[0] - positions[dealt]) / _MOMENT)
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

    def _velocities(self, metric: Metric, rng: np.random.Generator) -> Array:
        normals = rng.standard_normal((_VELOCITIES, self.target.size))
        return metric.velocity(metric.momentum(normals))

    def _changes(self, signal: Signal, slopes: Array, velocities: Mapping[str, Array]) -> Array:
        """(velocity, site)."""
        changes = np.zeros((_VELOCITIES, slopes.shape[2]))
        inputs = self.target.gauges[signal].columns
        for (name, columns), slope in zip(inputs.items(), slopes, strict=True):
            changes += slope * velocities[name][:, columns]
        return changes

    def _all_rows(self, information: Mapping[Signal, Array]) -> Array:
        """(site, variable), without the sites whose slopes are next to 0."""
        rows = [self.plain.directions]
        for signal, slopes in information.items():
            sites = np.flatnonzero(np.square(slopes).sum(axis=0) > 1e-4)
            rows.append(self._rows(self._parts(signal, sites), slopes[:, sites]))
        return np.vstack(rows)

    def _rows(self, parts: list[Part], slopes: Array) -> Array:
        """(site, variable): the slopes against the chosen variables."""
        rows = np.zeros((slopes.shape[1], len(self.plain.variables)))
        for part in parts:
            rows[:, part.variables] += (slopes[part.input] * part.modes).T
        return rows

    def _parts(self, signal: Signal, sites: Array) -> list[Part]:
        parts = []
        for k, (name, columns) in enumerate(self.target.gauges[signal].columns.items()):
            read, modes = self._modes[name]
            there = modes[np.searchsorted(read, columns.take(sites, mode="clip"))].T.copy()
            sources = self.target.joint.sources[name].items()
            parts += [Part(k, self._columns[source], factor * there) for source, factor in sources]
        return parts

    def _modes_of(self, name: str) -> tuple[Array, Array]:
        """The columns that are read, and (column, mode) there."""
        basis, chosen = self.target.narrowed.marginals[name].basis, self._chosen[name]
        gauges = self.target.gauges.values()
        read = np.unique(np.hstack([0, *(one.columns.get(name, 0) for one in gauges)]))
        blocks = np.split(chosen, range(_AT_ONCE, len(chosen), _AT_ONCE))
        units = ((block[:, None] == np.arange(basis.size)).astype(float) for block in blocks)
        return read, np.hstack([basis.draw(one)[:, read].T for one in units])


def _standing_for_all(information: Array) -> tuple[Array, Array]:
    """Some sites drawn by their information, and the root of what each stands for."""
    running = information.cumsum()
    drawn = np.searchsorted(running, (np.arange(_BEND_SITES) + 0.5) / _BEND_SITES * running[-1])
    sites, counts = np.unique(drawn, return_counts=True)
    return sites, np.sqrt(counts * running[-1] / _BEND_SITES)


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
