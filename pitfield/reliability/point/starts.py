"""Further design points, from starts scattered all over the space.

A normal cloud that is β/1.5 times wider than the inputs puts 7 % of its points beyond any plane at
the distance β, however many variables there are. Searches start from those of its points that are
beyond the surface although no design point found so far accounts for them.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pitfield.arrays import Array
from pitfield.reliability.point.search import SAME_POINT, length, probes_around
from pitfield.stochastic.streams import stream

#: Whether points at (row, point, variable) are beyond the surface, in the year of each row.
Beyond = Callable[[Array, Array], Array]
#: From starts, their years and the points known in those years: the ends, and which converged.
Descent = Callable[[Array, Array, Array], tuple[Array, Array]]

_MOST_POINTS = 32
_ROUNDS = 8
_CLOUD_IN_ALL, _CLOUD_A_YEAR = 4096, 64
_STARTS_IN_ALL = 24
_SLACK = 0.25  # a plane accounts for points this far on its near side, since surfaces curve


class Places(NamedTuple):
    """At (year, place, variable), nearest first, and filled up with NaN."""

    points: Array  # design points
    strays: Array  # near a corner, a step or a pole, where no search converges


def explore(beyond: Beyond, descend: Descent, first: Array, t: Array) -> Places:
    """All the places where the surface comes near, given a `first` for each year, or NaN."""
    search = _Search(beyond, descend, first, t)
    starts_a_year = -(-_STARTS_IN_ALL // len(t))
    for _ in range(_ROUNDS):
        news = search.follow(*search.unexplained_starts(starts_a_year))
        if not news:
            break
        # What one year has found, the others probably have close by.
        for _ in range(_ROUNDS):
            news = search.follow(*_in_next_years(news, len(t)), settle=False)
    return Places(_padded(search.points, first.shape[1]), _padded(search.strays, first.shape[1]))


class _Search:
    def __init__(self, beyond: Beyond, descend: Descent, first: Array, t: Array) -> None:
        self.beyond, self.descend, self.t, self.size = beyond, descend, t, first.shape[1]
        self.rng = stream(0, self.size, 3)  # the search does not depend on the case's seed
        self.points: list[list[Array]] = [[] if np.isnan(one[0]) else [one] for one in first]
        self.strays: list[list[Array]] = [[] for _ in t]
        self.cloud = self._cloud(first)
        self.untried = beyond(self.cloud, t)

    def _cloud(self, first: Array) -> Array:
        """Probes a little further out than the first point, and then random points."""
        count = max(_CLOUD_IN_ALL // len(first), _CLOUD_A_YEAR)
        distance = np.nan_to_num(length(first), nan=6.0)[:, None, None]
        width = np.maximum(distance / 1.5, 1.0) * self.rng.uniform(0.8, 1.6, (count, 1))
        cloud = width * self.rng.standard_normal((len(first), count, self.size))
        probes = probes_around(np.nan_to_num(first), 1 + 0.5 / np.maximum(distance, 1.0))
        return np.concatenate([probes, cloud], axis=1)

    def unexplained_starts(self, count: int) -> tuple[Array, Array]:
        """Up to `count` a year, drawn back to the surface, with the row of the year of each."""
        everywhere = np.arange(len(self.t))
        self.untried &= ~self._explained(self.cloud, everywhere)
        rows, columns = np.nonzero(self.untried & (self.untried.cumsum(axis=1) <= count))
        self.untried[rows, columns] = False
        return self._to_surface(self.cloud[rows, columns], rows), rows

    def follow(self, starts: Array, rows: Array, settle: bool = True) -> list[tuple[int, Array]]:
        """Search from each start, and return the new places with the rows of their years."""
        if not rows.size:
            return []
        ends, converged = self._descend(starts, rows)
        stray = np.zeros(len(rows), bool)
        if settle and (lost := np.flatnonzero(~converged)).size:
            settled = self._settle(starts[lost], rows[lost])
            stray[lost] = ~self._explained(settled[:, None], rows[lost])[:, 0]
            ends[lost] = settled
            if (lost := np.flatnonzero(stray)).size:
                again, converged[lost] = self._descend(ends[lost], rows[lost])
                stray[lost] = ~converged[lost] | (length(again) > length(ends[lost]) + SAME_POINT)
                converged[stray] = False
                ends[lost] = np.where(stray[lost, None], ends[lost], again)
        known = _padded(self.points, self.size)[rows]
        fresh = stray | converged & ~(length(known - ends[:, None]) < SAME_POINT).any(axis=1)
        news = []
        for k in sorted(np.flatnonzero(fresh), key=lambda k: length(ends[k])):
            places, apart = (self.strays, 1.0) if stray[k] else (self.points, SAME_POINT)
            of_year = places[rows[k]]
            if len(of_year) < _MOST_POINTS and all(length(ends[k] - p) > apart for p in of_year):
                of_year.append(ends[k])
                news.append((int(rows[k]), ends[k]))
        return news

    def _descend(self, starts: Array, rows: Array) -> tuple[Array, Array]:
        return self.descend(starts, self.t[rows], _padded(self.points, self.size)[rows])

    def _explained(self, u: Array, rows: Array) -> Array:
        """Whether points at (row, point, variable) lie beyond the plane of a place that is known."""
        places = [one + other for one, other in zip(self.points, self.strays, strict=True)]
        known = _padded(places, self.size)[rows]
        distance = length(known)[:, None]
        return (u @ known.mT >= distance * (distance - _SLACK)).any(axis=2)

    def _to_surface(self, u: Array, rows: Array) -> Array:
        """Points that are only just beyond the surface, by bisection towards the origin."""
        near, far = np.zeros_like(u), u
        for _ in range(7 if rows.size else 0):
            middle = (near + far) / 2
            beyond = self.beyond(middle[:, None], self.t[rows])
            near, far = np.where(beyond, near, middle), np.where(beyond, middle, far)
        return far

    def _settle(self, u: Array, rows: Array) -> Array:
        """Creep towards the origin without slopes: to the mean of the nearest draws beyond."""
        count = 32 + 8 * self.size
        best = u
        for step in np.geomspace(1.0, 0.25, 16):
            draws = u[:, None] + step * self.rng.standard_normal((count, self.size))
            distance = np.where(self.beyond(draws, self.t[rows]), length(draws), np.inf)
            chosen = np.isfinite(distance) & (distance <= np.sort(distance)[:, [count // 8]])
            total, number = (draws * chosen[..., None]).sum(axis=1), chosen.sum(axis=1)[:, None]
            u = np.where(number > 0, total / np.maximum(number, 1), u)
            nearest = draws[np.arange(len(u)), distance.argmin(axis=1)]
            best = np.where((distance.min(axis=1) < length(best))[:, None], nearest, best)
        return self._to_surface(best, rows)


def _in_next_years(news: list[tuple[int, Array]], years: int) -> tuple[Array, Array]:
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
