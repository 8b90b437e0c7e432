"""The probability of a union of intersections of half-spaces, in standard normal space.

An intersection is integrated one direction after another (Genz, 1992) on fixed quasi-random
points, tilted towards its nearest point so that the relative error stays small far out in the
tail. SciPy's multivariate normal has no unions, and bounds only the absolute error.
"""

from collections.abc import Sequence
from functools import lru_cache
from itertools import product
from math import prod
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri, ndtri_exp

from pitfield.arrays import Array
from pitfield.stochastic.streams import spread_normal, stream

_POINTS = 4096
_THICKNESS = 1e-4  # of the slab that stands for a face
_MOST_PATHS = 256


class Wedge(NamedTuple):
    """Where `normals @ u > offsets` in every row. The normals are unit vectors."""

    normals: Array
    offsets: Array


def nearest_multipliers(wedge: Wedge) -> Array | None:
    """The weights of the normals that sum to the wedge's nearest point; None if it is empty.

    Least distance programming (Lawson & Hanson, 1974).
    """
    if (len(wedge.offsets) == 1 and wedge.normals.any()) or (wedge.offsets <= 0).all():
        return np.maximum(wedge.offsets, 0.0)
    from scipy.optimize import nnls

    matrix = np.vstack([wedge.normals.T, wedge.offsets])
    try:
        weights, residual = nnls(matrix, np.eye(len(matrix))[-1], maxiter=30 * matrix.shape[1])
    except RuntimeError:
        return None
    return weights / residual**2 if residual > 1e-3 else None


def union_index(wedges: Sequence[Wedge]) -> float:
    """β = -Φ⁻¹(probability); NaN if that is too near 1 to be told."""
    pf = _union(wedges)
    if pf < 0.9:
        return float(-ndtri(pf))
    # Near 1 it is the chance of surviving that must be precise: one plane of each wedge holds.
    if prod(len(wedge.offsets) for wedge in wedges) > _MOST_PATHS:
        return float(-ndtri(pf)) if pf < 0.99 else np.nan
    paths = product(*(zip(-wedge.normals, -wedge.offsets, strict=True) for wedge in wedges))
    return float(ndtri(_union([Wedge(*map(np.array, zip(*path, strict=True))) for path in paths])))


def probability(wedge: Wedge) -> float:
    if len(wedge.offsets) == 1:
        return float(ndtr(-wedge.offsets[0]))
    return float(_draws(wedge)[1].mean())


def faces(wedges: Sequence[Wedge], which: Sequence[tuple[int, int]]) -> list[tuple[float, Array]]:
    """For planes given as (wedge, row): the density on their part of the boundary, and its centre.

    The density is what the union gains as the plane moves in. Each plane stays moved for those
    after it, so a face that two planes share is counted once.
    """
    wedges, found = [Wedge(one.normals, one.offsets.copy()) for one in wedges], []
    for number, row in which:
        normals, offsets = wedges[number]
        old_place = offsets[row]
        offsets[row] -= _THICKNESS
        order = [row, *(k for k in range(len(offsets)) if k != row)]
        slab = Wedge(np.vstack([-normals[row], normals[order]]), np.r_[-old_place, offsets[order]])
        u, weights = _draws(slab, in_order=True)
        weights = weights * _outside(u, wedges[:number] + wedges[number + 1 :])
        centre = weights @ u / weights.sum() if weights.any() else old_place * normals[row]
        found.append((float(weights.mean()) / _THICKNESS, centre))
    return found


def _union(wedges: Sequence[Wedge]) -> float:
    """The likeliest wedge, and what each of the others adds to those before it."""
    chances = [probability(wedge) for wedge in wedges]
    ranked, total = [wedges[k] for k in np.argsort(chances)[::-1]], max(chances)
    for number in range(1, len(ranked)):
        u, weights = _draws(ranked[number])
        total += float(np.mean(weights * _outside(u, ranked[:number])))
    return min(total, 1.0)


def _outside(u: Array, wedges: Sequence[Wedge]) -> Array:
    outside = np.ones(len(u), bool)
    for normals, offsets in wedges:
        outside &= (normals @ u.T <= offsets[:, None]).any(axis=0)
    return outside


def _draws(wedge: Wedge, in_order: bool = False) -> tuple[Array, Array]:
    """Points in the wedge, with weights whose mean is its probability."""
    size = wedge.normals.shape[1]
    uniform, normal = _fixed_points(size)
    multipliers = nearest_multipliers(wedge)
    if multipliers is None:
        return normal, np.zeros(_POINTS)
    # The planes that bind hardest go first, since the first direction is integrated exactly.
    order = np.arange(len(multipliers)) if in_order else np.lexsort((-wedge.offsets, -multipliers))
    axes = _axes(wedge.normals[order], size)
    slopes = wedge.normals @ axes
    # A plane bounds the last direction in which it has a slope, given the directions before.
    bounded = size - 1 - (np.abs(slopes[:, ::-1]) > 1e-6).argmax(axis=1)
    z, log_weight = normal.copy(), np.zeros(_POINTS)
    for axis in range(bounded.max(initial=-1) + 1):
        here, later = bounded == axis, bounded > axis
        tilt = multipliers[later] @ slopes[later, axis]
        bounds = (wedge.offsets[here] - z[:, :axis] @ slopes[here, :axis].T) / slopes[here, axis]
        low = bounds[:, slopes[here, axis] > 0].max(axis=1, initial=-np.inf)
        high = bounds[:, slopes[here, axis] < 0].min(axis=1, initial=np.inf)
        draw, log_mass = _between(low - tilt, high - tilt, uniform[:, axis])
        z[:, axis] = tilt + draw
        log_weight += log_mass - tilt * draw - tilt**2 / 2
    return z @ axes.T, np.exp(log_weight)


def _axes(normals: Array, size: int) -> Array:
    """Orthonormal columns, of which the first few span the first few normals."""
    basis = np.empty((size, 0))
    for normal in normals:
        rest = normal - basis @ (normal @ basis)
        if (norm := np.linalg.norm(rest)) > 1e-6:
            basis = np.column_stack([basis, rest / norm])
    return np.linalg.qr(basis, mode="complete").Q


def _between(low: Array, high: Array, share: Array) -> tuple[Array, Array]:
    """Quantiles of a standard normal variable between bounds, and the log of its mass there."""
    mirror = low > -high  # the lower tail keeps its precision
    low, high = np.where(mirror, -high, low), np.where(mirror, -low, high)
    log_high = log_ndtr(high)
    kept = -np.expm1(np.minimum(log_ndtr(low) - log_high, 0.0))
    draw = ndtri_exp(log_high + np.log1p(-kept * np.where(mirror, share, 1 - share)))
    with np.errstate(divide="ignore"):
        return np.where(mirror, -draw, draw), log_high + np.log(kept)


@lru_cache(maxsize=4)
def _fixed_points(size: int) -> tuple[Array, Array]:
    """As uniform and as normal variables. They do not depend on the case's seed."""
    normal = spread_normal(stream(0, size, 7), _POINTS, size)
    return ndtr(normal), normal
