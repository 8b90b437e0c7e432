"""The local coordinates of every section, as standardised means of its cells.

They are each field's mean over the section, and then its excess at an anchor: one bar, or the mean
of two or three where the bars are so independent that those may be weak together.
"""

from itertools import combinations
from math import comb
from typing import NamedTuple

import numpy as np

from pitfield.arrays import Array
from pitfield.jit import kernel
from pitfield.reliability.member.section_laws import Posterior

# Noise of these variances is added, so that a coordinate exists even where a field has no scatter.
_NOISE_IN_MEAN, _NOISE_AT_ANCHOR = 1e-8, 1e-4
# The share of its variance that a field has within a section, to get anchors; and larger ones.
_UNEVEN, _INDEPENDENT = 0.02, 0.3
_LARGEST_ANCHOR, _MOST_ANCHORS, _MOST_SITES = 3, 320, 100_000


class _Frames(NamedTuple):
    """By section and anchor, the local coordinates are `whitening @ (raw - centre - ...)`."""

    centre: Array
    on_common: Array
    whitening: Array
    starts: Array  # of each field among a section's cells
    terms: Array  # anchor, coordinate, bar: an index among the fields' means, followed by the cells
    factors: Array  # anchor, bar: on those terms


class Frames:
    def __init__(self, posterior: Posterior) -> None:
        self.means = len(posterior.spans)
        self._averaging = np.zeros((self.means, posterior.starts[-1]))
        for k, span in enumerate(posterior.spans.values()):
            self._averaging[k, span] = 1 / (span.stop - span.start)
        terms, factors = _anchors(posterior)
        self.anchors, self.size = terms.shape[:2]
        #: By coordinate: the index of its field.
        of_terms = np.searchsorted(
            posterior.starts, terms[0, self.means :, 0] - self.means, "right"
        )
        self.field = np.append(np.arange(self.means), of_terms - 1)
        #: By anchor: 0 for one bar, 1 for two, and so on.
        self.anchor_class = np.count_nonzero(factors, axis=1) - 1
        self.noise = np.where(np.arange(self.size) < self.means, _NOISE_IN_MEAN, _NOISE_AT_ANCHOR)

        blocks = posterior.in_blocks(np.arange(posterior.sections), terms.size * terms[0].size)
        parts = zip(*(self._at(posterior, block, terms, factors) for block in blocks), strict=True)
        centre, on_common, whitening = map(np.concatenate, parts)
        self._frames = _Frames(centre, on_common, whitening, posterior.starts, terms, factors)

    def traits(self) -> Array:
        """(section, trait): what the readings have made of each field's mean and scatter."""
        precision = np.diagonal(self._frames.whitening[:, 0], axis1=1, axis2=2)[:, : self.means]
        return np.hstack([self._frames.centre[:, 0, : self.means], 3 / precision])

    def pull(self, section: Array, anchor: Array, shift: Array) -> Array:
        """The weights on the raw means whose covariance makes a shift of the coordinates."""
        return np.einsum("sk,skj->sj", shift, self._frames.whitening[section, anchor])

    def through_common(self, section: Array, anchor: Array, pull: Array) -> Array:
        """How far a pull would move the common coordinates that readings tie to the fields."""
        return np.einsum("sk,skc->sc", pull, self._frames.on_common[section, anchor])

    def on_cells(self, anchor: Array, pull: Array) -> Array:
        """(sample, cell): a pull as weights on the section's cells."""
        weights, sample = pull[:, : self.means] @ self._averaging, np.arange(len(pull))[:, None]
        for bar in range(self._frames.factors.shape[1]):
            cells = self._frames.terms[anchor, self.means :, bar] - self.means
            weights[sample, cells] += (
                pull[:, self.means :] * self._frames.factors[anchor, bar, None]
            )
        return weights

    def coordinates(
        self, values: Array, cells: Array, sections: Array, common: Array, noise: Array
    ) -> Array:
        """(sample, site, anchor, coordinate), for as many coordinates as there is noise for.

        `sections` is (sample or 1, site), and `cells` (site, cell) indexes the `values`.
        """
        anchors = self.anchors if noise.shape[1] > self.means else 1
        local = np.empty((len(values), sections.shape[1], anchors, noise.shape[1]))
        given = map(np.ascontiguousarray, (values, cells, sections, common, noise))
        scratch = np.empty(self.means + cells.shape[1]), np.empty(noise.shape[1])
        _standardise(self._frames, *given, *scratch, local)  # type: ignore[call-arg]
        return local

    def _at(
        self, posterior: Posterior, sections: Array, terms: Array, factors: Array
    ) -> tuple[Array, Array, Array]:
        def with_means(by_cell: Array) -> Array:
            return np.concatenate([self._averaging @ by_cell, by_cell], axis=1)

        mean, on_common, covariance = posterior.at(sections)
        covariance = with_means(with_means(covariance).mT)
        between = covariance[:, terms[:, :, :, None, None], terms[:, None, None]]
        covariance = np.einsum("sakijl,ai,al->sakj", between, factors, factors)
        return (
            np.einsum("saki,ai->sak", with_means(mean[:, :, None])[:, terms, 0], factors),
            np.einsum("sakic,ai->sakc", with_means(on_common)[:, terms], factors),
            np.linalg.inv(np.linalg.cholesky(covariance + np.diag(self.noise))),
        )


def _anchors(posterior: Posterior) -> tuple[Array, Array]:
    """The terms and the factors. A field with fewer cells than another has several bars in each."""
    unevenness = {name: posterior.unevenness(name) for name in posterior.spans}
    uneven = [posterior.spans[name] for name, share in unevenness.items() if share > _UNEVEN]
    bars, largest = max((span.stop - span.start for span in uneven), default=1), 1
    if max(unevenness.values(), default=0.0) > _INDEPENDENT:
        # More than half of the bars are an excess of the other sign at the rest.
        most = min(_MOST_ANCHORS, _MOST_SITES // posterior.sections)
        sizes = range(2, min(_LARGEST_ANCHOR, bars // 2) + 1)
        largest += sum(sum(comb(bars, k + 1) for k in range(size)) <= most for size in sizes)

    groups = [one for size in range(largest) for one in combinations(range(bars), size + 1)]
    places = (np.array([np.resize(one, largest) for one in groups]) + 0.5) / bars
    sizes_of = np.array([len(one) for one in groups])[:, None]
    means = len(posterior.spans)
    terms = [np.full(places.shape, k) for k in range(means)]
    terms += [means + span.start + places * (span.stop - span.start) for span in uneven]
    by_anchor = np.array(terms, int).reshape(-1, len(groups), largest).swapaxes(0, 1)
    return np.ascontiguousarray(by_anchor), (np.arange(largest) < sizes_of) / sizes_of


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
                for k in range(means if anchor else 0):  # they are the same at every anchor
                    local[sample, site, anchor, k] = local[sample, site, 0, k]
                for k in range(means if anchor else 0, local.shape[3]):
                    total = noise[sample, k] - frames.centre[section, anchor, k]
                    for bar in range(frames.factors.shape[1]):
                        total += frames.factors[anchor, bar] * raw[frames.terms[anchor, k, bar]]
                    for c in range(frames.on_common.shape[3]):
                        total -= frames.on_common[section, anchor, k, c] * common[sample, c]
                    excess[k], total = total, 0.0
                    for j in range(k + 1):
                        total += frames.whitening[section, anchor, k, j] * excess[j]
                    local[sample, site, anchor, k] = total
