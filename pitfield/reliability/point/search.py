"""The design point of a smooth limit state, for every year at once.

Hasofer-Lind-Rackwitz-Fiessler steps with a line search, and Newton steps where those are slow.
Every evaluation covers all the years that are still open, so the limit state is called a few dozen
times with large arrays rather than a hundred thousand times with single points.
"""

from typing import NamedTuple

import numpy as np

from pitfield.arrays import Array
from pitfield.reliability.point.limit_state import LimitState
from pitfield.stochastic.streams import stream

_SLOPE_STEP, _CURVE_STEP = 1e-5, 2e-3
_TOLERANCE = 1e-6
_PLAIN_STEPS, _ALL_STEPS = 25, 80
FARTHEST = 37.0  # the normal CDF underflows beyond it
SAME_POINT = 0.1  # design points closer together than this are one
_VALUES_AT_ONCE = 4_000_000


class DesignPoints(NamedTuple):
    """By year, and NaN without one. `direction` is the unit vector α towards failure."""

    beta: Array
    point: Array  # β·α
    direction: Array
    slope: Array  # the length of the gradient
    curvatures: Array  # positive where the failure domain is convex


def first_design_points(g: LimitState) -> Array:
    """By year, the point to which the slope leads from the origin; NaN if there is none."""
    t, size = g.years, len(g.random)
    u, found = descend(g, np.zeros((len(t), size)), t)
    rng = stream(0, size)  # the search does not depend on the case's seed
    for attempt in range(4):
        if not (lost := np.flatnonzero(~found)).size:
            break
        start = rng.standard_normal((len(lost), size))
        if attempt % 2 == 0 and found.any():  # a neighbouring year's point is usually close
            known = np.flatnonzero(found)
            start = u[known[np.abs(known - lost[:, None]).argmin(axis=1)]]
        u[lost], found[lost] = descend(g, start, t[lost])
    u[~found] = np.nan
    if g.model:
        _step_round_cliff(g, u)
    return u


def _step_round_cliff(g: LimitState, u: Array) -> None:
    """A chloride model's smooth margin has a cliff where the critical content runs out.

    Where the surface is nearer than the point `u`, and the slope does not lead there, the year is
    searched by the model's own margin instead.
    """
    t = g.years
    side = np.sign(g(np.zeros_like(u)[:, None], t))
    for smooth in (True, False):
        probes = probes_around(np.nan_to_num(u), 0.98)
        beyond = np.nan_to_num(side * g(probes, t), nan=1.0)
        rows = np.flatnonzero(beyond.min(axis=1) < 0)
        if not rows.size:
            return
        g.smooth[rows] = smooth
        other, converged = descend(g, probes[rows, beyond[rows].argmin(axis=1)], t[rows])
        better = converged & (length(other) < length(u[rows]))
        u[rows[better]] = other[better]


def probes_around(points: Array, reach: float | Array) -> Array:
    """At (year, probe, variable): `reach` times as far out as the point, in a few dozen ways."""
    size = points.shape[1]
    rays = np.concatenate([np.eye(size), stream(0, size, 1).standard_normal((16, size))])
    rays = np.concatenate([rays, -rays]) / length(np.concatenate([rays, rays]))[:, None]
    along_rays = length(points)[:, None, None] * rays
    mirrored = points[:, None] * (1 - 2 * np.eye(size))
    return reach * np.concatenate([along_rays, mirrored, -points[:, None]], axis=1)


def descend(
    g: LimitState, start: Array, t: Array, known: Array | None = None
) -> tuple[Array, Array]:
    """Where each start leads, and whether that is a design point.

    A search for further points is given those `known`, at (start, point, variable). It stops on
    coming to one of them, and gives up sooner, since it may well have started at a corner.
    """
    points, found = start.copy(), np.zeros(len(t), bool)
    rows = np.arange(len(t))
    for iteration in range(_ALL_STEPS if known is None else _ALL_STEPS // 2):
        if known is not None:
            arrived = (length(known[rows] - points[rows, None]) < SAME_POINT).any(axis=1)
            found[rows[arrived]], rows = True, rows[~arrived]
            if not rows.size:
                break
        u = points[rows]
        value, gradient = value_and_gradient(g, u, t[rows])
        slope = length(gradient)
        alive = np.isfinite(value) & np.isfinite(slope) & (slope > 0) & (length(u) < FARTHEST)
        rows, u, value, gradient, slope = (a[alive] for a in (rows, u, value, gradient, slope))
        normal, gap = gradient / slope[:, None], value / slope
        step = ((u * normal).sum(axis=1) - gap)[:, None] * normal - u
        done = (np.abs(gap) < _TOLERANCE) & (length(step) < 30 * _TOLERANCE * (1 + length(u)))
        points[rows[done]] += step[done]
        found[rows[done]] = True
        rows, u, step, normal, gap, slope = (a[~done] for a in (rows, u, step, normal, gap, slope))
        if not rows.size:
            break
        if iteration >= _PLAIN_STEPS:
            step = _newton_step(hessian_at(g, u, t[rows]) / slope[:, None, None], u, normal, gap)
        step *= 4 / np.maximum(length(step), 4)[:, None]
        points[rows] = _line_search(g, u, step, t[rows], gap, slope)
        if known is not None:  # a line search that hardly moves has met a corner
            rows = rows[length(points[rows] - u) > length(step) / 500]
    return points, found


def _line_search(g: LimitState, u: Array, step: Array, t: Array, gap: Array, slope: Array) -> Array:
    """Halve each step until it lowers the merit ½|u|² + c·|g| of Zhang & Der Kiureghian."""
    penalty = 2 * np.maximum(length(u), length(u + step)) + 0.1
    merit = length(u) ** 2 / 2 + penalty * np.abs(gap)
    moved, rows = u + step, np.arange(len(u))
    for _ in range(10):
        new_gap = g(moved[rows, None], t[rows])[:, 0] / slope[rows]
        rows = rows[~(length(moved[rows]) ** 2 / 2 + penalty[rows] * np.abs(new_gap) < merit[rows])]
        if not rows.size:
            break
        moved[rows] = (u[rows] + moved[rows]) / 2
    return moved


def _newton_step(hessian: Array, u: Array, normal: Array, gap: Array) -> Array:
    """A step of sequential quadratic programming, kept downhill where the surface bends in."""
    multiplier = -(u * normal).sum(axis=1)
    across = np.eye(u.shape[1]) - normal[:, :, None] * normal[:, None]
    bend = np.nan_to_num(multiplier[:, None, None] * across @ hessian @ across, posinf=0, neginf=0)
    stiffness, axes = np.linalg.eigh(bend)
    sideways = np.einsum("yij,yi->yj", axes, u + multiplier[:, None] * normal)
    sideways /= np.maximum(1 + stiffness, 0.05)
    return -gap[:, None] * normal - np.einsum("yij,yj->yi", axes, sideways)


def describe(g: LimitState, u: Array) -> DesignPoints:
    """The slope and the curvatures at a point for each year, where that is not NaN."""
    years, size = u.shape
    slope, direction = np.full(years, np.nan), np.full(u.shape, np.nan)
    curvatures = np.full((years, size - 1), np.nan)
    if (rows := np.flatnonzero(~np.isnan(u[:, 0]))).size:
        _, gradient = value_and_gradient(g, u[rows], g.years[rows])
        slope[rows] = length(gradient)
        with np.errstate(all="ignore"):
            direction[rows] = -gradient / slope[rows, None]
            hessian = hessian_at(g, u[rows], g.years[rows]) / slope[rows, None, None]
        sound = np.isfinite(hessian).all(axis=(1, 2)) & np.isfinite(direction[rows]).all(axis=1)
        tangents = np.linalg.qr(direction[rows[sound], :, None], mode="complete").Q[:, :, 1:]
        curvatures[rows[sound]] = np.linalg.eigvalsh(tangents.mT @ hessian[sound] @ tangents)
    return DesignPoints((u * direction).sum(axis=1), u.copy(), direction, slope, curvatures)


def value_and_gradient(g: LimitState, u: Array, t: Array) -> tuple[Array, Array]:
    size = u.shape[1]
    steps = _SLOPE_STEP * np.concatenate([np.zeros((1, size)), np.eye(size), -np.eye(size)])
    values = _around(g, u, steps, t)
    with np.errstate(invalid="ignore"):
        return values[:, 0], (values[:, 1 : size + 1] - values[:, size + 1 :]) / (2 * _SLOPE_STEP)


def hessian_at(g: LimitState, u: Array, t: Array) -> Array:
    size = u.shape[1]
    i, j = np.triu_indices(size, 1)
    lines = np.concatenate([np.eye(size), np.eye(size)[i] + np.eye(size)[j]]) * _CURVE_STEP
    values = _around(g, u, np.concatenate([np.zeros((1, size)), lines, -lines]), t)
    hessian = np.empty((len(u), size, size))
    with np.errstate(invalid="ignore"):
        ahead, behind = np.split(values[:, 1:] - values[:, :1], 2, axis=1)
        bend = (ahead + behind) / _CURVE_STEP**2
        hessian[:, i, j] = hessian[:, j, i] = (bend[:, size:] - bend[:, i] - bend[:, j]) / 2
    hessian[:, np.arange(size), np.arange(size)] = bend[:, :size]
    return hessian


def _around(g: LimitState, u: Array, steps: Array, t: Array) -> Array:
    years = max(_VALUES_AT_ONCE // steps.size, 1)
    parts = [g(u[k : k + years, None] + steps, t[k : k + years]) for k in range(0, len(u), years)]
    return np.concatenate(parts)


def length(vectors: Array) -> Array:
    with np.errstate(over="ignore", invalid="ignore"):
        return np.sqrt(np.square(vectors).sum(axis=-1))
