"""The few standard normal coordinates in which a check's failures are sought.

They are, in order: the variables common to the whole member; the renewing actions in one year; the
mean of each field over one section; and each field's excess over that at one bar of it, the anchor.
All are standardised given the readings. A shift in them moves every other value by its covariance.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from pitfield.arrays import Array
from pitfield.jit import kernel
from pitfield.reliability.member.section_laws import Posterior
from pitfield.stochastic.conditioning import Conditioner
from pitfield.stochastic.joint import Joint

# Noise of these variances is added, so that a coordinate exists even where a field has no scatter.
_NOISE_IN_MEAN, _NOISE_AT_ANCHOR = 1e-8, 1e-4
_UNEVEN = 0.02  # the share of its variance that a field has within a section, to get an anchor
_UNUSUAL = 3.3  # standard deviations
_VALUES_AT_ONCE = 4_000_000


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
    local: Array  # sample, section, anchor, coordinate

    def at(self, year: Array, section: Array | int, anchor: Array) -> Array:
        """(sample, coordinate), in one year and at one site for each sample."""
        sample = np.arange(len(self.common))
        local = self.local[sample, section, anchor]
        return np.hstack([self.common, self.yearly[sample, year], local])

    def is_local(self, sample: Array, section: Array | int, coordinates: int) -> Array:
        """Whether given sections are unusual in any of their first local coordinates."""
        farthest = np.abs(self.local[sample, section, :, :coordinates]).max(
            axis=(1, 2), initial=0.0
        )
        return np.asarray(farthest > _UNUSUAL)


class _Frames(NamedTuple):
    """By section and anchor, the local coordinates are `whitening @ (raw - centre - ...)`."""

    centre: Array
    on_common: Array
    whitening: Array
    starts: Array  # of each field among a section's cells
    raw: Array  # anchor, coordinate: its index among the fields' means, followed by the cells


class Coordinates:
    def __init__(
        self,
        joint: Joint,
        conditioner: Conditioner | None,
        footprints: Mapping[str, Array],
        intervals: Mapping[str, Array],
        sections: int,
        years: int,
    ) -> None:
        """`intervals` say which of its values each renewing action has in each year."""
        self.joint, self.years = joint, years
        self.intervals = {name: intervals[name] for name in joint.random if name in intervals}
        self.footprints = {name: footprints[name] for name in joint.random if name in footprints}
        self.common = [n for n in joint.random if n not in intervals and n not in footprints]
        self.posterior = posterior = Posterior(joint, conditioner, self.common, self.footprints)
        raw = self._raw_indices(sections)
        self.anchors, self.means = len(raw), len(self.footprints)
        self.splits = np.cumsum([len(self.common), len(self.intervals)])
        self.size = int(self.splits[-1] + raw.shape[1])
        #: Which coordinates are at the anchor.
        self.at_anchor = np.arange(self.size) >= self.splits[-1] + self.means
        self._noise = np.where(self.at_anchor, _NOISE_AT_ANCHOR, _NOISE_IN_MEAN)[self.splits[-1] :]
        self._averaging = np.zeros((self.means, posterior.starts[-1]))
        for k, span in enumerate(posterior.spans.values()):
            self._averaging[k, span] = 1 / (span.stop - span.start)

        cells = int(posterior.starts[-1])
        at_once = max(_VALUES_AT_ONCE // (cells * (cells + posterior.readings) + 1), 1)
        blocks = np.split(np.arange(sections), range(at_once, sections, at_once))
        frames = zip(*(self._frames_at(block, raw) for block in blocks), strict=True)
        self._frames = _Frames(*map(np.concatenate, frames), posterior.starts, raw)  # type: ignore[call-arg]
        examples, self._law_of = posterior.alike(sections)
        laws = (
            posterior.at(one) for one in np.split(examples, range(at_once, len(examples), at_once))
        )
        factorised = [(*one[:2], np.linalg.cholesky(one[2] + 1e-8 * np.eye(cells))) for one in laws]
        self._mean, self._on_common, self._factor = map(
            np.concatenate, zip(*factorised, strict=True)
        )

    def traits(self) -> Array:
        """(section, trait): what the readings have made of each field's mean and scatter."""
        scatter = np.diagonal(self._frames.whitening[:, 0], axis1=1, axis2=2)[:, : self.means]
        return np.hstack([self._frames.centre[:, 0, : self.means], 3 / scatter])

    def shift_common(self, normals: dict[str, Array], aims: Aims) -> None:
        """Shift the common variables of whole members, in place."""
        pull = aims.shift[:, : self.splits[0]].copy()
        on_common = self._frames.on_common[aims.section, aims.anchor]
        pull[:, : self.posterior.tied] -= np.einsum("sk,skc->sc", self._pull(aims), on_common)
        pull = pull @ self.posterior.common_whitening
        first = np.zeros((len(pull), 1), int)
        for k, name in enumerate(self.common):
            self.joint.tilt(normals, name, first, pull[:, k, None])

    def shift_rest(self, normals: dict[str, Array], aims: Aims, rng: np.random.Generator) -> Array:
        """Shift their actions and fields, in place. Returns the noise of the local coordinates."""
        self._shift_yearly(normals, aims, 1.0)
        pull = self._pull(aims)
        weights = self._on_cells(pull, aims.anchor)
        for name, span in self.posterior.spans.items():
            if weights[:, span].any():
                cells = self.footprints[name][aims.section]
                self.joint.tilt(normals, name, cells, weights[:, span])
        return rng.standard_normal(pull.shape) * self._noise**0.5 + pull * self._noise

    def of_members(
        self,
        gaussian: Mapping[str, Array],
        normals: Mapping[str, Array],
        noise: Array,
        wanted: int,
    ) -> Points:
        """At every section, but only the first `wanted` local coordinates."""
        nothing = np.empty((len(noise), 0))
        common = np.hstack([nothing, *(gaussian[name] for name in self.common)])
        common = (common - self.posterior.common_mean) @ self.posterior.common_whitening.T
        sections = np.arange(len(self._law_of))[None]
        local = np.empty((len(noise), sections.size, 1, 0))
        if wanted:
            fields = [gaussian[name] for name in self.footprints]
            firsts = np.cumsum([0, *(one.shape[1] for one in fields)])
            cells = np.hstack(
                [k + c for k, c in zip(firsts, self.footprints.values(), strict=False)]
            )
            local = self._local(np.hstack(fields), cells, sections, common, noise[:, :wanted])
        return Points(common, self._yearly(normals, len(noise)), local)

    def draw_sections(
        self, aims: Aims, spread: float, rng: np.random.Generator
    ) -> tuple[dict[str, Array], Points]:
        """Gaussian values of single sections, with coordinates `spread` times as scattered."""
        count, posterior, law = len(aims.shift), self.posterior, self._law_of[aims.section]
        common = aims.shift[:, : self.splits[0]] + spread * rng.normal(size=(count, self.splits[0]))
        plain = posterior.common_mean + common @ posterior.common_factor.T
        bases = {name: self.joint.marginals[name].basis for name in self.intervals}
        normals = {name: rng.standard_normal((count, one.size)) for name, one in bases.items()}
        self._shift_yearly(normals, aims, spread)

        # Draw the cells as they come, then move their coordinates to where they are wanted.
        cells = self._mean[law] + _times(self._on_common, law, common[:, : posterior.tied])
        cells += _times(self._factor, law, rng.standard_normal(cells.shape))
        noise = rng.standard_normal((count, len(self._noise))) * self._noise**0.5
        own = np.arange(cells.shape[1])[None], aims.section[:, None]
        drawn = self._local(cells, *own, common, noise)[np.arange(count), 0, aims.anchor]
        pull = self._pull(aims, (spread - 1) * drawn)
        weights = self._on_cells(pull, aims.anchor)
        cells += _times(self._factor, law, _times(self._factor.mT, law, weights))
        local = self._local(cells, *own, common, noise + pull * self._noise)

        gaussian = {name: plain[:, k, None] for k, name in enumerate(self.common)}
        gaussian |= {name: cells[:, span] for name, span in posterior.spans.items()}
        points = Points(common, self._yearly(normals, count), local)
        return gaussian | self.joint.gaussian(normals), points

    def _raw_indices(self, sections: int) -> Array:
        """A field with fewer cells than there are anchors has several anchors in each."""
        uneven = []
        for name, span in self.posterior.spans.items():
            cells = self.footprints[name][[sections // 2]]
            if 1 - self.joint.marginals[name].basis.between(cells, cells).mean() > _UNEVEN:
                uneven.append(span)
        anchors = max((span.stop - span.start for span in uneven), default=1)
        places, means = (np.arange(anchors) + 0.5) / anchors, len(self.footprints)
        indices = [np.full(anchors, k) for k in range(means)]
        indices += [means + one.start + places * (one.stop - one.start) for one in uneven]
        return np.array(indices, int).reshape(-1, anchors).T.copy()

    def _frames_at(self, sections: Array, raw: Array) -> tuple[Array, Array, Array]:
        def with_means(by_cell: Array) -> Array:
            return np.concatenate([self._averaging @ by_cell, by_cell], axis=1)

        mean, on_common, covariance = self.posterior.at(sections)
        covariance = with_means(with_means(covariance).mT)[:, raw[:, :, None], raw[:, None]]
        whitening = np.linalg.inv(np.linalg.cholesky(covariance + np.diag(self._noise)))
        return with_means(mean[:, :, None])[:, raw, 0], with_means(on_common)[:, raw], whitening

    def _pull(self, aims: Aims, more: Array | float = 0.0) -> Array:
        """The weights on the raw values whose covariance makes the local shift."""
        shift = aims.shift[:, self.splits[-1] :] + more
        return np.einsum("sk,skj->sj", shift, self._frames.whitening[aims.section, aims.anchor])

    def _on_cells(self, pull: Array, anchor: Array) -> Array:
        weights = pull[:, : self.means] @ self._averaging
        at_anchor = self._frames.raw[anchor, self.means :] - self.means
        weights[np.arange(len(pull))[:, None], at_anchor] += pull[:, self.means :]
        return weights

    def _shift_yearly(self, normals: dict[str, Array], aims: Aims, spread: float) -> None:
        for k, (name, interval) in enumerate(self.intervals.items(), self.splits[0]):
            aimed = np.arange(len(aims.year)), interval[aims.year]
            normals[name][aimed] = aims.shift[:, k] + spread * normals[name][aimed]

    def _yearly(self, normals: Mapping[str, Array], count: int) -> Array:
        yearly = np.empty((count, self.years, len(self.intervals)))
        for k, (name, interval) in enumerate(self.intervals.items()):
            yearly[:, :, k] = normals[name][:, interval]
        return yearly

    def _local(
        self, values: Array, cells: Array, sections: Array, common: Array, noise: Array
    ) -> Array:
        anchors = self.anchors if noise.shape[1] > self.means else 1
        local = np.empty((len(values), sections.shape[1], anchors, noise.shape[1]))
        given = map(np.ascontiguousarray, (values, cells, sections, common, noise))
        scratch = np.empty(self.means + cells.shape[1]), np.empty(noise.shape[1])
        _standardise(self._frames, *given, *scratch, local)  # type: ignore[call-arg]
        return local


def _times(matrices: Array, which: Array, vectors: Array) -> Array:
    """Each vector times its own matrix."""
    products = np.zeros((len(vectors), matrices.shape[1]))
    if matrices.size:
        order = np.argsort(which, kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(which[order])) + 1):
            products[rows] = vectors[rows] @ matrices[which[rows[0]]].T
    return products


@kernel
def _standardise(
    frames: _Frames,
    values: Array,
    cells: Array,
    sections: Array,
    common: Array,
    noise: Array,
    raw: Array,
    excess: Array,
    local: Array,
) -> None:
    """`sections` is (sample or 1, site), and `cells` (site, cell) indexes the `values`."""
    means = len(frames.starts) - 1
    for sample in range(local.shape[0]):
        for site in range(local.shape[1]):
            section = sections[min(sample, len(sections) - 1), site]
            for field in range(means):
                total, first, end = 0.0, frames.starts[field], frames.starts[field + 1]
                for k in range(first, end):
                    raw[means + k] = values[sample, cells[site, k]]
                    total += raw[means + k]
                raw[field] = total / (end - first)
            for anchor in range(local.shape[2]):
                for k in range(local.shape[3]):
                    expected = frames.centre[section, anchor, k]
                    for c in range(frames.on_common.shape[3]):
                        expected += frames.on_common[section, anchor, k, c] * common[sample, c]
                    excess[k] = raw[frames.raw[anchor, k]] + noise[sample, k] - expected
                    total = 0.0
                    for j in range(k + 1):
                        total += frames.whitening[section, anchor, k, j] * excess[j]
                    local[sample, site, anchor, k] = total
