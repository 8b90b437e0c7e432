"""The mixture where some variables come from chains, and so cannot be shifted.

Their part of each shift becomes a factor on the chains' density instead, which draws them the same
way. The factor is that of a Gaussian shift, but grows no further a little past its centre, since
the posterior's tail may be heavier. Each way has several strengths, the first of them 0, so that
the chains can climb to a rare state and back. A move is made for one way at one site, with all its
strengths together. Given a position, the rest is shifted as usual.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pitfield.arrays import Array
from pitfield.reliability.member.coordinates import Aims, Points
from pitfield.reliability.member.mixture import Mixture
from pitfield.stochastic.chains.moves import Tilt
from pitfield.stochastic.chains.target import Target

STRENGTHS = np.array([0.0, 0.4, 0.7, 1.0], np.float32)  # as the local coordinates are
_PAST_CENTRE = 0.7  # standard deviations


class Aimed(NamedTuple):
    """Some draws of a way and a site for each of some positions."""

    aims: Aims  # with the shifts of the variables that are not chained
    tilt: Tilt  # for the chains' next move, by one more draw
    occupancy: Array  # position, way, strength: its share of the density there
    factor: Array  # position: as `Tilts.factor`


class Tilts:
    def __init__(self, mixture: Mixture, target: Target, scales: Array | None = None) -> None:
        """`scales` are (way, strength) factors on the mixture's shares."""
        self.mixture, self.target, self.coordinates = mixture, target, mixture.coordinates
        self.scales = np.ones((len(mixture.shares), len(STRENGTHS))) if scales is None else scales
        self.chained = mixture.shifts * self.coordinates.is_chained
        self._rest = mixture.shifts - self.chained
        self._is_anchored = np.asarray(mixture.shifts[:, self.coordinates.at_anchor].any(axis=1))
        self._section_shares = mixture.station_shares()  # with chains, each section is a station
        #: (way, strength), in the logarithm.
        distance = np.linalg.norm(self.chained, axis=1)[:, None].astype(np.float32) * STRENGTHS
        self._offsets, self._ceilings = distance**2 / 2, distance * (distance / 2 + _PAST_CENTRE)
        #: For the chains, the unshifted way is part of the first strength of all the others.
        self._rungs = self.scales.copy()
        if len(mixture.shares) > 1:
            self._rungs[1:, 0] += (
                self.scales[0].sum() * mixture.shares[0] / mixture.shares[1:].sum()
            )

    def ratios(self, points: Points, position: Array) -> tuple[Array, Array]:
        """(sample, way): each way's density over the posterior, and that of the chained part.

        `position` numbers the samples' positions of the chains.
        """
        _, firsts, shared = np.unique(position, return_index=True, return_inverse=True)
        common, yearly, local = np.split(self._rest, self.coordinates.splits, axis=1)
        whole, of_chained = np.empty((2, len(points.common), len(local)))
        for way, (factors, _) in enumerate(self._factors(points.rows(firsts))):
            by_site = factors.sum(axis=1).astype(float)
            whole[:, way] = of_chained[:, way] = by_site.sum(axis=1)[shared]
            if local[way].any():
                shifted = np.exp(self._at_sites(points, way, local[way]), dtype=float)
                whole[:, way] = np.vecdot(by_site[shared], shifted)
        whole *= np.exp(points.common @ common.T - np.square(self._rest).sum(axis=1) / 2)
        if yearly.size:
            whole *= self.mixture.over_sites(points.yearly, yearly, self.mixture.year_shares)
        return whole, of_chained

    def factor(self, position: Array) -> Array:
        """On the posterior's density, of all the ways together."""
        points = self.coordinates.of_chained(self.target.whole_gaussian(position))
        return self.mixture.shares @ [one.sum(axis=(1, 2)) for one, _ in self._factors(points)]

    def aimed(self, position: Array, count: int, rng: np.random.Generator) -> Aimed:
        """`count` draws for each position, evenly spread over what is likely there."""
        points = self.coordinates.of_chained(self.target.whole_gaussian(position))
        factors, exponents = zip(*self._factors(points), strict=True)
        weighted = [share * one for share, one in zip(self.mixture.shares, factors, strict=True)]
        occupancy = np.stack([one.sum(axis=2) for one in weighted], axis=1)
        factor = occupancy.sum(axis=(1, 2))
        aims = self._aims(*_drawn([one.sum(axis=1) for one in weighted], count, rng), rng)

        # Summed over the strengths, with the rungs in place of the scales.
        for_chains = list(map(np.matmul, self._rungs / self.scales, weighted))
        if len(for_chains) > 1:
            for_chains[0][:] = 0.0
        way, site = _drawn(for_chains, 1, rng)
        exponent = np.array([exponents[way[k]][k, site[k]] for k in range(len(position))])
        tilt = self._tilt(position, self._aims(way, site, rng), way, exponent)
        return Aimed(aims, tilt, occupancy / factor[:, None, None], factor)

    def _factors(self, points: Points) -> Iterator[tuple[Array, Array]]:
        """By way: the (sample, strength, site) factors with their shares, and their exponents."""
        common, _, local = np.split(self.chained, self.coordinates.splits, axis=1)
        for way, anchor_shares in enumerate(self.mixture.anchor_shares):
            exponent = self._at_sites(points, way, local[way])
            exponent += points.common @ common[way, :, None]
            shares = self._section_shares[way]
            if self._is_anchored[way]:
                shares = np.outer(anchor_shares, shares).ravel()
            factors = exponent[:, None] * STRENGTHS[:, None]
            factors -= self._offsets[way, :, None]
            np.exp(np.minimum(factors, self._ceilings[way, :, None], out=factors), out=factors)
            factors *= (self.scales[way, :, None] * shares / len(STRENGTHS)).astype(np.float32)
            yield factors, exponent

    def _at_sites(self, points: Points, way: int, shift: Array) -> Array:
        """(sample, site): the product of a shift with the local coordinates."""
        local = points.local if self._is_anchored[way] else points.local[:, :, :1]
        return shift[: local.shape[1]].astype(np.float32) @ local.reshape(
            *local.shape[:2], math.prod(local.shape[2:])
        )

    def _aims(self, way: Array, site: Array, rng: np.random.Generator) -> Aims:
        anchor, section = np.divmod(site, self.coordinates.posterior.sections)
        drawn, year = self.mixture.anchors_and_years(way, rng)
        anchor = np.where(self._is_anchored[way], anchor, drawn)
        return Aims(self._rest[way], np.zeros_like(way), section, anchor, year, way > 0)

    def _tilt(self, position: Array, aims: Aims, way: Array, exponent: Array) -> Tilt:
        direction = np.zeros_like(position)
        whole = aims._replace(shift=self.chained[way])
        self.coordinates.shift_chained(self.target.normals(direction), whole)
        of_rungs = np.log(self._rungs[way])
        logs = of_rungs + exponent[:, None] * STRENGTHS - self._offsets[way]
        return Tilt(direction, position, STRENGTHS, logs, of_rungs + self._ceilings[way])


def _drawn(weights: list[Array], count: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Ways and sites, `count` for each position, from each way's (position, site) weights."""
    running = np.hstack(weights).cumsum(axis=1, dtype=float)
    places = (np.arange(count) + rng.random((len(running), 1))) / max(count, 1) * running[:, -1:]
    drawn = np.concatenate(
        [one.searchsorted(at, "right") for one, at in zip(running[:, :-1], places, strict=True)]
    )
    firsts = np.cumsum([0, *(one.shape[1] for one in weights)])
    way = np.searchsorted(firsts, drawn, side="right") - 1
    return way, drawn - firsts[way]
