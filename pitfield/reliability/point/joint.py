"""The joint design point of a cut set: the nearest point at which all its branches fail."""

from collections.abc import Sequence

import numpy as np

from pitfield.arrays import Array
from pitfield.reliability.point.limit_state import LimitState
from pitfield.reliability.point.planes import Wedge, nearest_multipliers
from pitfield.reliability.point.search import FARTHEST, SAME_POINT, length, value_and_gradient

_STEPS = 60
_TOLERANCE = 1e-5


def descend_jointly(
    branches: Sequence[LimitState], start: Array, t: Array, known: Array | None = None
) -> tuple[Array, Array]:
    """As `search.descend`. Each step aims at the nearest point beyond all the tangent planes."""
    points, found = start.copy(), np.zeros(len(t), bool)
    rows = np.arange(len(t))
    for _ in range(_STEPS):
        u = points[rows]
        normals, gaps, slopes = tangent_planes(branches, u, t[rows])
        multipliers = multipliers_at(u, normals, gaps)
        step = np.einsum("rb,rbv->rv", multipliers, normals) - u
        done = (gaps.max(axis=1) < _TOLERANCE) & (length(step) < 30 * _TOLERANCE * (1 + length(u)))
        points[rows[done]] += step[done]
        if known is not None:
            done |= (length(known[rows] - u[:, None]) < SAME_POINT).any(axis=1)
        # A branch that is 0 without a slope, as x·y is at the origin, has no tangent plane there.
        planeless = ((gaps > -_TOLERANCE) & ~normals.any(axis=2)).any(axis=1)
        found[rows[done & ~planeless]] = True
        going = ~done & np.isfinite(step).all(axis=1) & (length(u) < FARTHEST)
        if not going.any():
            break
        rows, u, step, gaps, slopes = (a[going] for a in (rows, u, step, gaps, slopes))
        step *= 4 / np.maximum(length(step), 4)[:, None]
        penalty = 2 * multipliers[going].max(axis=1) + 0.1
        points[rows] = _line_search(branches, u, step, t[rows], gaps, slopes, penalty)
    return points, found


def tangent_planes(
    branches: Sequence[LimitState], u: Array, t: Array
) -> tuple[Array, Array, Array]:
    """At (row, branch): the unit vector towards failure, the distance to it, and the slope."""
    values, gradients = zip(*(value_and_gradient(g, u, t) for g in branches), strict=True)
    gradient = np.stack(gradients, axis=1)
    slopes = np.maximum(length(gradient), 1e-200)
    with np.errstate(all="ignore"):
        gaps = np.clip(np.stack(values, axis=1) / slopes, -1e3, 1e3)
        return np.nan_to_num(-gradient / slopes[..., None]), gaps, slopes


def multipliers_at(u: Array, normals: Array, gaps: Array) -> Array:
    """At (row, branch): how hard each plane binds. NaN where no point is beyond them all."""
    offsets = gaps + np.einsum("rbv,rv->rb", normals, u)
    multipliers = np.full(gaps.shape, np.nan)
    for row in np.flatnonzero(np.isfinite(offsets).all(axis=1)):
        if (found := nearest_multipliers(Wedge(normals[row], offsets[row]))) is not None:
            multipliers[row] = found
    return multipliers


def _line_search(
    branches: Sequence[LimitState],
    u: Array,
    step: Array,
    t: Array,
    gaps: Array,
    slopes: Array,
    penalty: Array,
) -> Array:
    """Halve each step until it lowers ½|u|² plus a penalty on the branches that do not fail."""
    merit = length(u) ** 2 / 2 + penalty * np.maximum(gaps, 0).sum(axis=1)
    moved, rows = u + step, np.arange(len(u))
    for _ in range(10):
        values = np.hstack([g(moved[rows, None], t[rows]) for g in branches])
        with np.errstate(all="ignore"):
            short = np.maximum(values / slopes[rows], 0).sum(axis=1)
            rows = rows[~(length(moved[rows]) ** 2 / 2 + penalty[rows] * short < merit[rows])]
        if not rows.size:
            break
        moved[rows] = (u[rows] + moved[rows]) / 2
    return moved
