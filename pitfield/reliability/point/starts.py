"""Further design points, from starts scattered all over the space.

A normal cloud that is β/1.5 times wider than the inputs puts 7 % of its points beyond any plane at
the distance β, however many variables there are. Searches start from those of its points that are
beyond the surface although no design point found so far accounts for them.
"""

from collections.abc import Callable
from math import dist
from typing import NamedTuple

import numpy as np

from pitfield.arrays import Array
from pitfield.reliability.point.search import SAME_POINT, length, probes_around
from pitfield.stochastic.streams import stream

#: Whether points at (row, point, variable) are beyond the surface, in the year of each row.
Beyond = Callable[[Array, Array], Array]
#: From starts, their years and the points known in those years: the ends, and which converged.
Descent = Callable[[Array, Array, Array], tuple[Array, Array]]

_MOST_POINTS = 64
_ROUNDS = 8
_CLOUD_IN_ALL, _CLOUD_A_YEAR = 2048, 64
_STARTS_IN_ALL = 24
_SCOUTED_YEARS = 12
_VALUES_AT_ONCE = 4_000_000
_SAME_STRAY = 1.0
_JUMP = 2.0
_SLACK = 0.25  # a plane accounts for points this far on its near side, since surfaces curve


class Places(NamedTuple):
    """At (year, place, variable), nearest first, and filled up with NaN."""

    points: Array  # design points
    strays: Array  # near a corner, a step or a pole, where no search converges


def explore(beyond: Beyond, descend: Descent, first: Array, t: Array, smooth: bool) -> Places:
    """All the places where the surface comes near, given a `first` for each year, or NaN.

    A `smooth` surface changes gradually, so a cloud in a dozen of its years is enough.
    """
    years, size = first.shape
    scouted = np.arange(years)
    if smooth:
        spaced = np.linspace(0, years - 1, _SCOUTED_YEARS).round().astype(int)
        scouted = np.union1d(spaced, np.flatnonzero(np.isnan(first[:, 0])))
    search = _Search(beyond, descend, first, t, scouted)
    # Where the first point jumps from one year to the next, both years probably have both.
    jumps = np.flatnonzero(length(np.diff(first, axis=0)) > _JUMP).tolist()
    search.share([(row, first[row]) for jump in jumps for row in (jump, jump + 1)])
    for _ in range(_ROUNDS):
        inside, outside, rows = search.unexplained(-(-_STARTS_IN_ALL // len(scouted)))
        # A hidden branch shows only beyond the surface, where a smooth one may have a cliff.
        if not (news := search.follow(inside if smooth else outside, rows)):
            break
        search.share(news)
    return Places(_padded(search.points, size), _padded(search.strays, size))


class _Search:
    def __init__(
        self, beyond: Beyond, descend: Descent, first: Array, t: Array, scouted: Array
    ) -> None:
        self.beyond, self.descend, self.t, self.size = beyond, descend, t, first.shape[1]
        self.rng = stream(0, self.size, 3)  # the search does not depend on the case's seed
        self.points: list[list[Array]] = [[] if np.isnan(one[0]) else [one] for one in first]
        self.strays: list[list[Array]] = [[] for _ in t]

        distance = np.nan_to_num(length(first), nan=6.0)[:, None, None]
        probes = probes_around(np.nan_to_num(first), 1 + 0.5 / np.maximum(distance, 1.0))
        count = max(_CLOUD_IN_ALL // len(scouted), _CLOUD_A_YEAR)
        width = np.maximum(distance[scouted] / 1.5, 1.0) * self.rng.uniform(0.8, 1.6, (count, 1))
        cloud = width * self.rng.standard_normal((len(scouted), count, self.size))
        probed, clouded = beyond(probes, t), beyond(cloud, t[scouted])
        # The points beyond the surface, by year. The probes go first, since they are the nearer.
        rows = np.concatenate([np.nonzero(probed)[0], scouted[np.nonzero(clouded)[0]]])
        order = np.argsort(rows, kind="stable")
        self.untried = np.concatenate([probes[probed], cloud[clouded]])[order], rows[order]

    def unexplained(self, count: int) -> tuple[Array, Array, Array]:
        """Up to `count` starts a year: just short of the surface, just beyond, and their rows."""
        unexplained = ~self._explained(*self.untried)
        u, rows = (values[unexplained] for values in self.untried)
        now = np.arange(len(rows)) - np.searchsorted(rows, rows) < count
        self.untried = u[~now], rows[~now]
        return *self._to_surface(u[now], rows[now]), rows[now]

    def share(self, news: list[tuple[int, Array]]) -> None:
        """What one year has found, the others probably have close by."""
        while news:
            news = self.follow(*_in_other_years(news, len(self.t)))

    def follow(self, starts: Array, rows: Array) -> list[tuple[int, Array]]:
        """Search from each start, and return the new places with the rows of their years."""
        if not rows.size:
            return []
        ends, converged = self._descend(starts, rows)
        news = self._record(self.points, ends[converged], rows[converged], SAME_POINT)

        # Where the slopes lead nowhere, creep in without them, and try them once more from there.
        lost = ~converged
        lost[lost] = ~self._explained(starts[lost], rows[lost])
        settled, rows = self._settle(starts[lost], rows[lost])
        unexplained = ~self._explained(settled, rows)
        settled, rows = settled[unexplained], rows[unexplained]
        if rows.size:
            ends, converged = self._descend(settled, rows)
            converged &= length(ends) < length(settled) + SAME_POINT
            news += self._record(self.points, ends[converged], rows[converged], SAME_POINT)
            news += self._record(self.strays, settled[~converged], rows[~converged], _SAME_STRAY)
        return news

    def _record(
        self, places: list[list[Array]], u: Array, rows: Array, apart: float
    ) -> list[tuple[int, Array]]:
        """Add those points that are not yet among the places of their years, and return them."""
        news = []
        for k in np.argsort(length(u)):
            known = places[rows[k]]
            if len(known) < _MOST_POINTS and all(dist(u[k], other) > apart for other in known):
                known.append(u[k])
                news.append((int(rows[k]), u[k]))
        return news

    def _descend(self, starts: Array, rows: Array) -> tuple[Array, Array]:
        return self.descend(starts, self.t[rows], _padded(self.points, self.size)[rows])

    def _explained(self, u: Array, rows: Array) -> Array:
        """Whether each point lies beyond the plane through a known place of its year."""
        if not rows.size:
            return np.zeros(0, bool)
        places = [one + other for one, other in zip(self.points, self.strays, strict=True)]
        known = _padded(places, self.size)[rows]
        distance = length(known)
        along = np.einsum("rv,rpv->rp", u, known)
        return np.asarray((along >= distance * (distance - _SLACK)).any(axis=1))

    def _to_surface(self, u: Array, rows: Array) -> tuple[Array, Array]:
        """Points on either side of the surface, by bisection towards the origin."""
        near, far = np.zeros_like(u), u
        for _ in range(7 if rows.size else 0):
            middle = (near + far) / 2
            beyond = self.beyond(middle[:, None], self.t[rows])
            near, far = np.where(beyond, near, middle), np.where(beyond, middle, far)
        return near, far

    def _settle(self, u: Array, rows: Array) -> tuple[Array, Array]:
        """Step again and again to the mean of the nearest third of the draws beyond the surface.

        Starts from which no draw ever is beyond it are dropped, with their rows.
        """
        if not rows.size:
            return u, rows
        count, each = 32 + 8 * self.size, np.arange(len(u))
        if len(u) > 1 and u.size * count > _VALUES_AT_ONCE:
            halves = map(self._settle, np.array_split(u, 2), np.array_split(rows, 2))
            settled, kept = zip(*halves, strict=True)
            return np.concatenate(settled), np.concatenate(kept)
        best, best_distance = u, np.full(len(u), np.inf)
        for share in np.geomspace(0.25, 0.03, 24):
            step = share * np.maximum(length(u), 1.0)[:, None, None]
            noise = self.rng.standard_normal((count, self.size))
            noise[0] = 0.0  # the mean itself, which in many variables is nearer than any draw
            draws = u[:, None] + step * noise
            beyond = self.beyond(draws, self.t[rows])
            distance = np.where(beyond, length(draws), np.inf)
            # In many variables a draw's distance is mostly noise, but not its step outwards.
            outwards = np.where(beyond, u @ noise.T, np.inf)
            cutoff = np.sort(outwards)[each, beyond.sum(axis=1) // 3]
            chosen = beyond & (outwards <= cutoff[:, None])
            total, number = np.einsum("rd,rdv->rv", chosen, draws), chosen.sum(axis=1)[:, None]
            u = np.where(number > 0, total / np.maximum(number, 1), u)
            improved = distance.min(axis=1) < best_distance
            best = np.where(improved[:, None], draws[each, distance.argmin(axis=1)], best)
            best_distance = np.minimum(distance.min(axis=1), best_distance)
        reached = np.isfinite(best_distance)
        return self._to_surface(best[reached], rows[reached])[1], rows[reached]


def _in_other_years(news: list[tuple[int, Array]], years: int) -> tuple[Array, Array]:
    """Each new place as a start in other years: the neighbours, and ever fewer further off."""
    starts: dict[tuple[int, bytes], Array] = {}
    for row, place in news:
        for other in {row + sign * step for step in (1, 2, 4, 8, 16, 32) for sign in (1, -1)}:
            if 0 <= other < years:
                starts[other, np.round(place / 2).astype(int).tobytes()] = place  # one of the like
    return np.array(list(starts.values())), np.array([row for row, _ in starts], int)


def _padded(places: list[list[Array]], size: int) -> Array:
    padded = np.full((len(places), max(1, *map(len, places)), size), np.nan)
    for row, some in enumerate(places):
        if some:
            padded[row, : len(some)] = sorted(some, key=length) if len(some) > 1 else some
    return padded
