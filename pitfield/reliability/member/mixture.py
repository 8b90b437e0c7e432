"""The importance sampling density: each way of failing, at every check and in every year."""

from dataclasses import dataclass

import numpy as np

from pitfield.arrays import Array, grouped
from pitfield.reliability.member.coordinates import Aims, Coordinates, Points


@dataclass(frozen=True)
class Mixture:
    """A way is a shift of the coordinates. The first shifts nothing, which bounds every weight.

    A sample takes a way, then a check, a year and an anchor by that way's shares.
    """

    coordinates: Coordinates
    section_of: Array  # check
    shifts: Array  # way, coordinate
    shares: Array  # way
    check_shares: Array  # way, check
    year_shares: Array  # way, year
    anchor_shares: Array  # way, anchor
    spread: float = 1.0  # the standard deviation of the coordinates; wider only in the search

    @property
    def local_coordinates(self) -> int:
        """How many of them it shifts: the means, or those at the anchor too."""
        coordinates = self.coordinates
        if self.shifts[:, coordinates.at_anchor].any():
            return coordinates.frames.size
        return coordinates.frames.means

    def draw(self, count: int, rng: np.random.Generator) -> Aims:
        """Each way at each check gets its share of the samples, to the nearest one."""
        places = (np.arange(count) + rng.random()) / count
        shares = (self.shares[:, None] * self.check_shares).ravel()
        way, check = np.divmod(np.searchsorted(shares[:-1].cumsum(), places), len(self.section_of))
        anchor, year = _pick(self.anchor_shares, way, rng), np.zeros(count, int)
        if self.coordinates.intervals:
            year = _pick(self.year_shares, way, rng)
        return Aims(self.shifts[way], check, self.section_of[check], anchor, year, way > 0)

    def ratios_of_members(self, points: Points, section_shares: Array) -> Array:
        """(sample, way): each way's density over the unshifted one, wherever it was aimed."""
        if points.local.shape[2] == 1:
            return self._ratios(points, section_shares)
        site_shares = section_shares[:, :, None] * self.anchor_shares[:, None]
        return self._ratios(points, site_shares.reshape(len(self.shifts), -1))

    def ratios_of_checks(self, points: Points, check: Array) -> Array:
        """The same for samples of one check each, times the chance of drawing that check."""
        return self._ratios(points, self.anchor_shares) * self.check_shares[:, check].T

    def section_shares(self, sections: int) -> Array:
        """(way, section)."""
        return grouped(self.check_shares, self.section_of, sections)

    def _ratios(self, points: Points, site_shares: Array) -> Array:
        shifts = self.shifts / self.spread**2
        common, yearly, local = np.split(shifts, self.coordinates.splits, axis=1)
        ratios = np.exp(points.common @ common.T - (shifts * self.shifts).sum(axis=1) / 2)
        count, sections, anchors, size = points.local.shape
        at_sites = points.local.reshape(count, sections * anchors, size)
        for values, shift, shares in (
            (points.yearly, yearly, self.year_shares),
            (at_sites, local[:, :size], site_shares),
        ):
            if (ways := np.flatnonzero(shift.any(axis=1) | (self.spread != 1))).size and shift.size:
                ratios[:, ways] *= self._over_sites(values, shift[ways], shares[ways])
        return ratios

    def _over_sites(self, values: Array, shifts: Array, shares: Array) -> Array:
        """Σ share·exp(shift·value) over the sites: (sample, site, coordinate) to (sample, way)."""
        tilts = shifts @ values.mT
        np.exp(tilts, out=tilts)
        if self.spread != 1:  # widening is at one site too, so it tells which that was
            widened = np.square(values).sum(axis=2) * (1 - self.spread**-2) / 2
            likely = np.exp(widened - widened.max(axis=1, keepdims=True))
            tilts *= (likely / likely.mean(axis=1, keepdims=True))[:, None]
        return np.einsum("swk,wk->sw", tilts, shares)


def _pick(shares: Array, way: Array, rng: np.random.Generator) -> Array:
    """For each sample, an index by the shares of its way."""
    return (shares[:, :-1].cumsum(axis=1)[way] < rng.random((len(way), 1))).sum(axis=1)
