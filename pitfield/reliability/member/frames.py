"""The local coordinates of every section, as standardised means of its cells.

They are each field's mean over the section, and then its excess at an anchor: one bar, or the mean
of two or three where the bars are so independent that those may be weak together.
"""

from itertools import combinations
from math import comb
from typing import NamedTuple

import numpy as np

from pitfield.arrays import Array
from pitfield.jit import kernel, step, unsigned
from pitfield.reliability.member.section_laws import Posterior

# Noise of these variances is added, so that a coordinate exists even where a field has no scatter.
_NOISE_IN_MEAN, _NOISE_AT_ANCHOR = 1e-8, 1e-4
# The share of its variance that a field has within a section, to get anchors; and larger ones.
_UNEVEN, _INDEPENDENT = 0.02, 0.3
_LARGEST_ANCHOR, _MOST_ANCHORS, _MOST_SITES = 3, 320, 100_000
_BLOCK = 1024  # sections that are standardised together; shorter runs wait for the memory


class _Frames(NamedTuple):
    """By anchor, the local coordinates are `whitening @ (raw - centre - on_common @ common)`.

    The last axis is the section. Where all sections are alike it holds one block of copies.
    """

    centre: Array
    on_common: Array
    whitening: Array
    differ: bool  # whether the sections do
    is_linked: Array  # coordinate, coordinate: whether the whitening is anywhere other than 0
    starts: Array  # of each field among a section's cells
    terms: Array  # anchor, coordinate, bar: an index among the fields' means, followed by the cells
    factors: Array  # anchor, bar: on those terms


class _Samples(NamedTuple):
    values: Array  # sample, value
    cells: Array  # cell of a section, site: an index among the values
    first: Array  # sample: the section of its first site
    common: Array
    noise: Array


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

        examples, law_of = posterior.distinct
        blocks = posterior.in_blocks(examples, terms.size * terms[0].size)
        parts = zip(*(self._at(posterior, block, terms, factors) for block in blocks), strict=True)
        differ, self._sections = len(examples) > 1, posterior.sections
        laws = law_of if differ else np.zeros(min(_BLOCK, self._sections), int)
        centre, on_common, whitening = (
            np.moveaxis(np.concatenate(one), 0, -1).take(laws, axis=-1) for one in parts
        )
        is_linked = np.asarray(whitening.any(axis=(0, 3)))
        self._frames = _Frames(
            centre, on_common, whitening, differ, is_linked, posterior.starts, terms, factors
        )

    def traits(self) -> Array:
        """(section, trait): what the readings have made of each field's mean and scatter."""
        frames, means = self._frames, np.arange(self.means)
        traits = np.vstack([frames.centre[0, means], 3 / frames.whitening[0, means, means]])
        return traits.T[np.arange(self._sections) * frames.differ]

    def pull(self, section: Array, anchor: Array, shift: Array) -> Array:
        """The weights on the raw means whose covariance makes a shift of the coordinates."""
        whitening = self._frames.whitening[anchor, :, :, section * self._frames.differ]
        return np.einsum("sk,skj->sj", shift, whitening)

    def through_common(self, section: Array, anchor: Array, pull: Array) -> Array:
        """How far a pull would move the common coordinates that readings tie to the fields."""
        on_common = self._frames.on_common[anchor, :, :, section * self._frames.differ]
        return np.einsum("sk,skc->sc", pull, on_common)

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
        self, values: Array, cells: Array, first: Array, common: Array, noise: Array
    ) -> Array:
        """(sample, coordinate, anchor, site), for as many coordinates as there is noise for.

        Its sites are the sections from a sample's `first` on, and `cells` is (cell, site).
        Single precision halves the cost of the weights, and changes them by about a millionth.
        """
        anchors = self.anchors if noise.shape[1] > self.means else 1
        local = np.empty((len(values), noise.shape[1], anchors, cells.shape[1]), np.float32)
        samples = _Samples(*map(np.ascontiguousarray, (values, cells, first, common, noise)))
        block = min(_BLOCK, cells.shape[1])
        raw, excess = np.empty((self.means + len(cells), block)), np.empty((self.size + 1, block))
        _standardise(self._frames, samples, raw, excess, local)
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
    frames: _Frames, samples: _Samples, raw: Array, excess: Array, local: Array
) -> None:
    """The innermost loops all run over a block of sites, so that they can be vectorised."""
    means, whitened = len(frames.starts) - 1, excess[-1]
    for sample in range(len(local)):
        for first in range(0, local.shape[3], _BLOCK):
            site, count = np.uint64(first), min(_BLOCK, local.shape[3] - first)
            column = np.uint64(frames.differ * (samples.first[sample] + first))
            _gather(frames.starts, samples.values[sample], samples.cells, site, count, raw)
            for anchor in range(local.shape[2]):
                for k in range(means if anchor else 0):  # they are the same at every anchor
                    for i in unsigned(0, count):
                        local[sample, k, anchor, site + i] = local[sample, k, 0, site + i]
                for k in range(means if anchor else 0, local.shape[1]):
                    noise = samples.noise[sample, k]
                    for i in unsigned(0, count):
                        excess[k, i] = noise - frames.centre[anchor, k, column + i]
                        whitened[i] = 0.0
                    for bar in range(frames.factors.shape[1]):
                        factor, term = frames.factors[anchor, bar], frames.terms[anchor, k, bar]
                        for i in unsigned(0, count if factor else 0):
                            excess[k, i] += factor * raw[term, i]
                    for c in range(frames.on_common.shape[2]):
                        common = samples.common[sample, c]
                        for i in unsigned(0, count):
                            excess[k, i] -= frames.on_common[anchor, k, c, column + i] * common
                    for j in range(k + 1):
                        for i in unsigned(0, count if frames.is_linked[k, j] else 0):
                            whitened[i] += frames.whitening[anchor, k, j, column + i] * excess[j, i]
                    for i in unsigned(0, count):
                        local[sample, k, anchor, site + i] = whitened[i]


@step
def _gather(
    starts: Array, values: Array, cells: Array, site: np.uint64, count: int, raw: Array
) -> None:
    """Fill `raw` with each field's mean at some sites, followed by their cells."""
    means = len(starts) - 1
    for field in range(means):
        share = 1 / (starts[field + 1] - starts[field])
        for i in unsigned(0, count):
            raw[field, i] = 0.0
        for k in range(starts[field], starts[field + 1]):
            for i in unsigned(0, count):
                raw[means + k, i] = values[np.uint64(cells[k, site + i])]
            for i in unsigned(0, count):
                raw[field, i] += share * raw[means + k, i]
