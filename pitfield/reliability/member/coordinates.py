"""The few standard normal coordinates in which a check's failures are sought.

They are, in order: the variables common to the whole member; the renewing actions in one year; and
the local ones of `frames.py`, at one section and one anchor. All are standardised given the
readings. A shift in them moves every other value by its covariance.
"""

from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pitfield.arrays import Array
from pitfield.reliability.member.frames import Frames
from pitfield.reliability.member.section_laws import ChainedPosterior, Posterior
from pitfield.stochastic.conditioning import Conditioner
from pitfield.stochastic.joint import Joint

_UNUSUAL = 3.3  # standard deviations


class Aims(NamedTuple):
    """Where and how each sample is shifted."""

    shift: Array  # sample, coordinate
    check: Array
    section: Array
    anchor: Array
    year: Array
    is_shifted: Array

    def rows(self, rows: slice) -> "Aims":
        return Aims(*(one[rows] for one in self))


class Points(NamedTuple):
    """The coordinates of some samples, in every year and at every site."""

    common: Array  # sample, coordinate
    yearly: Array  # sample, year, coordinate
    local: Array  # sample, coordinate, anchor, station
    station_of: Array = np.zeros(1, int)  # section

    def rows(self, rows: Array) -> "Points":
        return Points(self.common[rows], self.yearly[rows], self.local[rows], self.station_of)

    def at(self, year: Array, section: Array | int, anchor: Array) -> Array:
        """(sample, coordinate), in one year and at one site for each sample."""
        sample = np.arange(len(self.common))
        local = self.local[sample, :, anchor, self.station_of[section]]
        return np.hstack([self.common, self.yearly[sample, year], local])

    def is_local(self, sample: Array, section: Array | int, coordinates: int) -> Array:
        """Whether given sections are unusual in any of their first local coordinates."""
        there = self.local[sample, :coordinates, :, self.station_of[section]]
        return np.asarray(np.abs(there).max(axis=(1, 2), initial=0.0) > _UNUSUAL)


class Coordinates:
    def __init__(
        self,
        joint: Joint,
        conditioner: Conditioner | None,
        footprints: Mapping[str, Array],
        intervals: Mapping[str, Array],
        sections: int,
        columns: int,
        years: int,
        states: Mapping[str, Array] | None = None,
    ) -> None:
        """`intervals` say which of its values each renewing action has in each year.

        `states` are (draw, cell) Gaussian values of the variables that come from chains.
        """
        self.joint, self.years = joint, years
        self.intervals = {name: intervals[name] for name in joint.random if name in intervals}
        self.footprints = {name: footprints[name] for name in joint.random if name in footprints}
        self.common = [n for n in joint.random if n not in intervals and n not in footprints]
        self.posterior = Posterior(joint, conditioner, self.common, self.footprints, sections)
        if states:
            self.posterior = ChainedPosterior(joint, states, self.common, self.footprints, sections)
        self.frames, self._conditioner = Frames(self.posterior), conditioner
        stations = np.arange(sections) if states else self.posterior.stations(columns)
        #: The sections at which whole members are shifted, and for each section the nearest.
        self.stations, self.station_of = np.unique(stations, return_inverse=True)
        self.splits = np.cumsum([len(self.common), len(self.intervals)])
        self.size = int(self.splits[-1] + self.frames.size)
        #: Which coordinates are at the anchor.
        self.at_anchor = np.arange(self.size) >= self.splits[-1] + self.frames.means
        fields = list(self.footprints)
        names = [*self.common, *self.intervals, *(fields[k] for k in self.frames.field)]
        self.is_chained = np.array([name in (states or ()) for name in names], bool)
        self._law_of, self._laws = self.posterior.factorised()

    def shift_common(self, normals: dict[str, Array], aims: Aims) -> None:
        """Shift the common variables of whole members, in place."""
        pull, first = self._common_pull(aims), np.zeros((len(aims.shift), 1), int)
        for k, name in enumerate(self.common):
            if name in normals:
                self.joint.tilt(normals, name, first, pull[:, k, None])

    def shift_chained(self, normals: dict[str, Array], aims: Aims) -> None:
        """Add the slope of shift·coordinates to the chained variables, in place."""
        self.shift_common(normals, aims)
        self._shift_fields(normals, aims, self._local_pull(aims))

    def shift_rest(self, normals: dict[str, Array], aims: Aims, rng: np.random.Generator) -> Array:
        """Shift their actions and fields, in place. Returns the noise of the local coordinates."""
        self._shift_yearly(normals, aims, 1.0)
        aims = aims._replace(section=self.stations[self.station_of[aims.section]])
        pull, noise = self._local_pull(aims), self.frames.noise
        self._shift_fields(normals, aims, pull)
        noise = (
            noise * ~self.is_chained[self.splits[-1] :]
        )  # a chain's position alone sets its tilt
        return rng.standard_normal(pull.shape) * noise**0.5 + pull * noise

    def of_chained(self, gaussian: Mapping[str, Array]) -> Points:
        """With every other variable at its median."""
        count, names = len(next(iter(gaussian.values()))), [*self.common, *self.footprints]
        sizes = {n: self.footprints[n].max() + 1 if n in self.footprints else 1 for n in names}
        medians = {name: np.zeros((count, size)) for name, size in sizes.items()}
        yearly = {name: np.zeros((count, self.years)) for name in self.intervals}
        noise = np.zeros((count, self.frames.size))
        return self.of_members(medians | dict(gaussian), yearly, noise, self.frames.size)

    def of_members(
        self,
        gaussian: Mapping[str, Array],
        normals: Mapping[str, Array],
        noise: Array,
        wanted: int,
    ) -> Points:
        """At every station, but only the first `wanted` local coordinates."""
        nothing = np.empty((len(noise), 0))
        common = np.hstack([nothing, *(gaussian[name] for name in self.common)])
        common = (common - self.posterior.common_mean) @ self.posterior.common_whitening.T
        local = np.empty((len(noise), 0, 1, len(self.stations)))
        if wanted:
            fields, first = [gaussian[name] for name in self.footprints], np.zeros(len(noise), int)
            given = np.hstack(fields), self._cells, first, common, noise[:, :wanted]
            local = self.frames.coordinates(*given)
        return Points(common, self._yearly(normals, len(noise)), local, self.station_of)

    def draw_sections(
        self, aims: Aims, spread: float, rng: np.random.Generator
    ) -> tuple[dict[str, Array], Points]:
        """Gaussian values of single sections, with coordinates `spread` times as scattered."""
        count, posterior, frames = len(aims.shift), self.posterior, self.frames
        common = aims.shift[:, : self.splits[0]] + spread * rng.normal(size=(count, self.splits[0]))
        plain = posterior.common_mean + common @ posterior.common_factor.T
        bases = {name: self.joint.marginals[name].basis for name in self.intervals}
        normals = {name: rng.standard_normal((count, one.size)) for name, one in bases.items()}
        self._shift_yearly(normals, aims, spread)

        # Draw the cells as they come, then move their coordinates to where they are wanted.
        law, (mean, on_common, factor) = self._law_of[aims.section], self._laws
        cells = mean[law] + _times(on_common, law, common[:, : posterior.tied])
        cells += _times(factor, law, rng.standard_normal(cells.shape))
        noise = rng.standard_normal((count, frames.size)) * frames.noise**0.5
        own = np.arange(cells.shape[1])[:, None], aims.section
        drawn = frames.coordinates(cells, *own, common, noise)[np.arange(count), :, aims.anchor, 0]
        pull = self._local_pull(aims, (spread - 1) * drawn)
        weights = frames.on_cells(aims.anchor, pull)
        cells += _times(factor, law, _times(factor.mT, law, weights))
        local = frames.coordinates(cells, *own, common, noise + pull * frames.noise)

        gaussian = {name: plain[:, k, None] for k, name in enumerate(self.common)}
        gaussian |= {name: cells[:, span] for name, span in posterior.spans.items()}
        points = Points(common, self._yearly(normals, count), local)
        return gaussian | self.joint.gaussian(normals), points

    def misfit_of_linearising(self, aims: Aims, points: Array) -> Array:
        """The log of the readings' weight, for the likeliest members with given coordinates."""
        if self._conditioner is None or self._conditioner.is_linear:
            return np.zeros(len(points))
        there = aims._replace(shift=points)
        common = self._common_pull(there)
        weights = self.frames.on_cells(aims.anchor, self._local_pull(there))
        first = np.zeros((len(points), 1), int)
        tilts = {name: (first, common[:, k, None]) for k, name in enumerate(self.common)}
        for name, span in self.posterior.spans.items():
            tilts[name] = self.footprints[name][aims.section], weights[:, span]
        return self._conditioner.log_weight_of_tilts(tilts, len(points))

    @cached_property
    def _cells(self) -> Array:
        """(cell, station): where a station's cells are, among those of one field after another."""
        firsts = np.cumsum([0, *(own.max() + 1 for own in self.footprints.values())])
        pairs = zip(firsts, self.footprints.values(), strict=False)
        return np.ascontiguousarray(
            np.vstack([first + own[self.stations].T for first, own in pairs])
        )

    def _shift_fields(self, normals: dict[str, Array], aims: Aims, pull: Array) -> None:
        weights = self.frames.on_cells(aims.anchor, pull)
        for name, span in self.posterior.spans.items():
            if name in normals and weights[:, span].any():
                cells = self.footprints[name][aims.section]
                self.joint.tilt(normals, name, cells, weights[:, span])

    def _local_pull(self, aims: Aims, more: Array | float = 0.0) -> Array:
        return self.frames.pull(aims.section, aims.anchor, aims.shift[:, self.splits[-1] :] + more)

    def _common_pull(self, aims: Aims) -> Array:
        """The weights on the common variables whose covariance makes their shift."""
        shift, local = aims.shift[:, : self.splits[0]].copy(), self._local_pull(aims)
        shift[:, : self.posterior.tied] -= self.frames.through_common(
            aims.section, aims.anchor, local
        )
        return shift @ self.posterior.common_whitening

    def _shift_yearly(self, normals: dict[str, Array], aims: Aims, spread: float) -> None:
        for k, (name, interval) in enumerate(self.intervals.items(), self.splits[0]):
            aimed = np.arange(len(aims.year)), interval[aims.year]
            normals[name][aimed] = aims.shift[:, k] + spread * normals[name][aimed]

    def _yearly(self, normals: Mapping[str, Array], count: int) -> Array:
        yearly = np.empty((count, self.years, len(self.intervals)))
        for k, (name, interval) in enumerate(self.intervals.items()):
            yearly[:, :, k] = normals[name][:, interval]
        return yearly


def _times(matrices: Array, which: Array, vectors: Array) -> Array:
    """Each vector times its own matrix."""
    products = np.zeros((len(vectors), matrices.shape[1]))
    if matrices.size:
        order = np.argsort(which, kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(which[order])) + 1):
            products[rows] = vectors[rows] @ matrices[which[rows[0]]].T
    return products
