"""The importance sampling density: each way of failing, at every check and in every year."""

from dataclasses import dataclass

import numpy as np

from pitfield.arrays import Array, grouped
from pitfield.reliability.member.coordinates import Aims, Coordinates, Points

_TERMS_AT_ONCE = 120_000  # so that NumPy works within the processor's cache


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
        anchor, year = self.anchors_and_years(way, rng)
        return Aims(self.shifts[way], check, self.section_of[check], anchor, year, way > 0)

    def anchors_and_years(self, way: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        anchor, year = _pick(self.anchor_shares, way, rng), np.zeros(len(way), int)
        if self.coordinates.intervals:
            year = _pick(self.year_shares, way, rng)
        return anchor, year

    def ratios_of_members(self, points: Points, station_shares: Array) -> Array:
        """(sample, way): each way's density over the unshifted one, wherever it was aimed."""
        ratios, local = self._ratios(points), self.shifts[:, self.coordinates.splits[-1] :]
        means = self.coordinates.frames.means
        is_anchored = local[:, means:].any(axis=1)
        if (ways := np.flatnonzero(local.any(axis=1) & ~is_anchored)).size:
            given = points.local[:, :means, :1], local[ways, :means], station_shares[ways]
            ratios[:, ways] *= _over_stations(*given)[:, :, 0]
        if (ways := np.flatnonzero(is_anchored)).size:
            by_anchor = _over_stations(points.local, local[ways], station_shares[ways])
            ratios[:, ways] *= np.vecdot(by_anchor, self.anchor_shares[ways])
        return ratios

    def ratios_of_checks(self, points: Points, check: Array) -> Array:
        """The same for samples of one check each, times the chance of drawing that check."""
        local = self.shifts[:, self.coordinates.splits[-1] :]
        at_anchors = self.over_sites(
            points.local[..., 0].mT.astype(float), local, self.anchor_shares
        )
        return self._ratios(points) * at_anchors * self.check_shares[:, check].T

    def station_shares(self) -> Array:
        """(way, station)."""
        station = self.coordinates.station_of[self.section_of]
        return grouped(self.check_shares, station, len(self.coordinates.stations))

    def _ratios(self, points: Points) -> Array:
        """All but the factor of the local coordinates."""
        common, yearly, _ = np.split(self.shifts, self.coordinates.splits, axis=1)
        exponent = points.common @ common.T - np.square(self.shifts).sum(axis=1) / 2
        ratios = np.exp(exponent / self.spread**2)
        if yearly.size:
            ratios *= self.over_sites(points.yearly, yearly, self.year_shares)
        return ratios

    def over_sites(self, values: Array, shifts: Array, shares: Array) -> Array:
        """Σ share·exp(shift·value) over the sites: (sample, site, coordinate) to (sample, way)."""
        tilts = shifts / self.spread**2 @ values.mT
        np.exp(tilts, out=tilts)
        if self.spread != 1:  # widening is at one site too, so it tells which that was
            widened = np.square(values).sum(axis=2) * (1 - self.spread**-2) / 2
            likely = np.exp(widened - widened.max(axis=1, keepdims=True))
            tilts *= (likely / likely.mean(axis=1, keepdims=True))[:, None]
        return np.einsum("swk,wk->sw", tilts, shares)


def _over_stations(local: Array, shifts: Array, shares: Array) -> Array:
    """Σ share·exp(shift·local) over the stations: (sample, way, anchor)."""
    with np.errstate(over="ignore", invalid="ignore"):
        sums = _summed(local, shifts.astype(np.float32), shares.astype(np.float32))
    return sums if np.isfinite(sums).all() else _summed(local, shifts, shares)


def _summed(local: Array, shifts: Array, shares: Array) -> Array:
    count, _, anchors, stations = local.shape
    sums = np.zeros((count, anchors, len(shifts)))
    width = max(_TERMS_AT_ONCE // (len(shifts) * anchors), 256)
    samples = max(width // stations, 1)
    for rows in (slice(k, k + samples) for k in range(0, count, samples)):
        for columns in (slice(k, k + width) for k in range(0, stations, width)):
            tilts = shifts @ local[rows, :, :, columns].swapaxes(1, 2)
            sums[rows] += np.vecdot(np.exp(tilts, out=tilts), shares[:, columns])
    return sums.mT


def _pick(shares: Array, way: Array, rng: np.random.Generator) -> Array:
    """For each sample, an index by the shares of its way."""
    return (shares[:, :-1].cumsum(axis=1)[way] < rng.random((len(way), 1))).sum(axis=1)
