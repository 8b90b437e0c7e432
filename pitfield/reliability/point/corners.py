"""Whether a limit state that cannot be taken apart has a corner near its design point.

Points are set on either side of the paraboloid that SORM assumes. Where some turn out to be on the
other side of the real surface, the lines to them are searched for a jump in slope or in value.
"""

import numpy as np

from pitfield.arrays import Array
from pitfield.reliability.point.limit_state import LimitState
from pitfield.reliability.point.search import DesignPoints, hessian_at
from pitfield.stochastic.streams import stream

_PAIRS_IN_ALL, _PAIRS_A_YEAR = 1024, 48
_LINES_IN_ALL, _LINES_A_YEAR = 32, 2
_HARMLESS_SHARE = 0.02  # of the pairs, which is about the error in pf
_POINTS_ON_LINE = 17


def has_corner(g: LimitState, points: DesignPoints) -> Array:
    """By year."""
    corner = np.zeros(len(g.years), bool)
    rows = np.flatnonzero(~np.isnan(points.beta))
    if not rows.size:
        return corner
    points, t = DesignPoints(*(values[rows] for values in points)), g.years[rows]
    outside, inside = _pairs(g, points, t)
    origin_fails = points.beta[:, None] < 0
    wrong_outside = (g(outside, t) < 0) == origin_fails
    wrong_inside = (g(inside, t) < 0) != origin_fails
    wrong = wrong_outside | wrong_inside
    wrong &= wrong.mean(axis=1, keepdims=True) > _HARMLESS_SHARE
    lines = max(_LINES_IN_ALL // len(t), _LINES_A_YEAR)
    year, pair = np.nonzero(wrong & (wrong.cumsum(axis=1) <= lines))
    end = np.where(wrong_outside[year, pair, None], outside[year, pair], inside[year, pair])
    # The line starts behind the design point, which may itself be the corner.
    start = points.point[year] - 0.23 * (end - points.point[year])
    corner[rows[year[is_broken(g, start, end, t[year])]]] = True
    return corner


def _pairs(g: LimitState, points: DesignPoints, t: Array) -> tuple[Array, Array]:
    """At (year, pair, variable): spread beyond the paraboloid as failures are, and just short."""
    count, size = max(_PAIRS_IN_ALL // len(t), _PAIRS_A_YEAR), len(g.random)
    rng = stream(0, size, 4)
    direction = points.direction[:, None]
    sideways = 1.25 * rng.standard_normal((len(t), count, size))
    sideways -= (sideways * direction).sum(axis=2, keepdims=True) * direction
    with np.errstate(all="ignore"):
        bend = np.nan_to_num(hessian_at(g, points.point, t) / points.slope[:, None, None])
        rise = np.clip((sideways @ bend * sideways).sum(axis=2, keepdims=True) / 2, -3, 3)
    surface = points.point[:, None] + sideways + rise * direction
    # Over this step away from the origin the density falls to about 1/e.
    decay = (np.where(points.beta < 0, -1, 1) / (np.abs(points.beta) + 1))[:, None, None]
    depth = 0.1 + rng.exponential(size=(len(t), count, 1))
    return surface + decay * depth * direction, surface - decay * 0.1 * direction


def is_broken(g: LimitState, start: Array, end: Array, t: Array) -> Array:
    """Whether g has a kink or a step on each line.

    Three times, close in fourfold on the largest fourth difference. That of a smooth function
    falls 256 times at each go, that of a kink about 4 times, and that of a step not at all.
    """
    broken, rows = np.zeros(len(t), bool), np.arange(len(t))
    before = np.zeros(len(t))
    for _ in range(4):
        if not rows.size:
            return broken
        line = np.linspace(start, end, _POINTS_ON_LINE, axis=1)
        values = g(line, t[rows])
        with np.errstate(invalid="ignore"):
            jumps = np.nan_to_num(np.abs(np.diff(values, 4)), nan=0.0, posinf=0.0)
            rounding = 1e-5 * np.nan_to_num(np.abs(np.diff(values)), posinf=0.0).max(axis=1)
        largest, where = jumps.max(axis=1), jumps.argmax(axis=1)
        keep = np.flatnonzero((largest > before / 30) & (largest > rounding))
        start, end = line[keep, where[keep]], line[keep, where[keep] + 4]
        rows, before = rows[keep], largest[keep]
    broken[rows] = True
    return broken
