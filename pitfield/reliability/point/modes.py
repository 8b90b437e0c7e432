"""The failure modes of one cut set: a wedge of tangent planes at each of its design points."""

from collections.abc import Sequence
from functools import partial
from math import isnan
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

from pitfield.arrays import Array
from pitfield.reliability.point.corners import is_broken
from pitfield.reliability.point.joint import descend_jointly, multipliers_at, tangent_planes
from pitfield.reliability.point.limit_state import LimitState
from pitfield.reliability.point.planes import Wedge
from pitfield.reliability.point.search import (
    SAME_POINT,
    DesignPoints,
    descend,
    describe,
    first_design_points,
    hessian_at,
    length,
    value_and_gradient,
)
from pitfield.reliability.point.starts import Places, explore

_SLIGHT = 0.005  # a design point with less than this share of the nearest's tail is left out
_ON_PLANE = 1e-3
_CLEAR = 4.5  # a plane this far behind a joint design point takes nothing from its probability


class Branch(NamedTuple):
    g: LimitState
    switch: bool = False
    smooth: bool = True  # False where it may hide corners


class Plane(NamedTuple):
    """A branch, taken to fail where `normal @ u > offset`."""

    branch: Branch
    normal: Array
    offset: float
    slope: float


class Mode(NamedTuple):
    """One way of failing in one year: beyond all the planes. With no plane, failure is certain."""

    planes: list[Plane]
    point: Array  # the design point
    beta: float  # its distance, negative where the origin fails
    curvatures: Array

    @property
    def wedge(self) -> Wedge:
        normals = np.reshape([plane.normal for plane in self.planes], (-1, len(self.point)))
        return Wedge(normals, np.array([plane.offset for plane in self.planes]))


class Findings(NamedTuple):
    """What the search found in one year."""

    modes: list[Mode]
    strays: list[Array]  # near the surface, where no plane describes it
    places: list[Array]  # all design points, however slight


def of_branch(branch: Branch) -> list[Findings]:
    """By year. Where the origin fails, the design points all bound one mode."""
    g = branch.g
    fails = g(np.zeros((len(g.years), 1, len(g.random))), g.years)[:, 0] < 0
    places = _explore_branch(g, fails, branch.smooth)
    described = [describe(g, points) for points in _counted(places)]
    findings = []
    for row in range(len(g.years)):
        modes = [_mode(branch, one, row) for one in described if not np.isnan(one.beta[row])]
        strays = _listed(places.strays[row])
        if proper := [mode for mode in modes if not _is_saddle(mode)]:
            modes = proper
        else:  # the nearer points on either side of the saddle were not found
            strays += [mode.point for mode in modes]
        if fails[row] and len(modes) > 1:
            modes = [modes[0]._replace(planes=[one.planes[0] for one in modes])]
        findings.append(Findings(modes, strays, _listed(places.points[row])))
    return findings


def _is_saddle(mode: Mode) -> bool:
    """Whether the surface bends in so sharply that it comes nearer on both sides of the point."""
    return bool((mode.beta * mode.curvatures < -1.001).any())


def _explore_branch(g: LimitState, fails: Array, smooth: bool) -> Places:
    def beyond(u: Array, t: Array) -> Array:
        margin = g(u, t)
        return np.where(fails[t.astype(int) - 1, None], margin >= 0, margin < 0)

    def faces_origin(u: Array, t: Array) -> Array:
        """A point on the far side of the failure domain has its slope the wrong way round."""
        with np.errstate(all="ignore"):
            rising = (u * value_and_gradient(g, u, t)[1]).sum(axis=1) > 0
        return (rising == fails[t.astype(int) - 1]) | (length(u) < 1e-6)

    def descend_to_near_side(starts: Array, t: Array, known: Array) -> tuple[Array, Array]:
        ends, converged = descend(g, starts, t, known)
        converged &= faces_origin(ends, t)
        if not smooth:  # over a corner, a search forgets the branch on which it started
            back = converged & (length(known - ends[:, None]) < SAME_POINT).any(axis=1)
            converged[back] = ~is_broken(g, starts[back], ends[back], t[back])
        return ends, converged

    first = first_design_points(g)
    first[~faces_origin(np.nan_to_num(first), g.years)] = np.nan
    return explore(beyond, descend_to_near_side, first, g.years, smooth)


def _mode(branch: Branch, points: DesignPoints, row: int) -> Mode:
    beta = float(points.beta[row])
    plane = Plane(branch, points.direction[row], beta, float(points.slope[row]))
    return Mode([plane], points.point[row], beta, points.curvatures[row])


def of_intersection(branches: Sequence[Branch]) -> list[Findings]:
    """By year, for branches that must all fail."""
    states = [branch.g for branch in branches]
    t, size = states[0].years, len(states[0].random)

    def beyond(u: Array, t: Array) -> Array:
        return np.all([g(u, t) < 0 for g in states], axis=0)

    first, found = descend_jointly(states, np.zeros((len(t), size)), t)
    first[~found] = np.nan
    places = explore(beyond, partial(descend_jointly, states), first, t, smooth=True)
    modes = [_joint_modes(branches, points) for points in _counted(places)]
    return [
        Findings(
            [by_row[row] for by_row in modes if row in by_row],
            _listed(places.strays[row]),
            _listed(places.points[row]),
        )
        for row in range(len(t))
    ]


def _joint_modes(branches: Sequence[Branch], points: Array) -> dict[int, Mode]:
    """The mode at a joint design point, by the row of each year that has one."""
    rows = np.flatnonzero(~np.isnan(points[:, 0]))
    if not rows.size:
        return {}
    states = [branch.g for branch in branches]
    u, t = points[rows], states[0].years[rows]
    normals, gaps, slopes = tangent_planes(states, u, t)
    active = np.abs(gaps) < _ON_PLANE
    multipliers = np.where(active, np.nan_to_num(multipliers_at(u, normals, gaps)), 0.0)
    bend = np.zeros((len(rows), u.shape[1], u.shape[1]))
    behind: list[list[Mode]] = [[] for _ in rows]
    for column, branch in enumerate(branches):
        if (binds := multipliers[:, column] > 0).any():
            scale = (multipliers / slopes)[binds, column, None, None]
            bend[binds] += scale * hessian_at(branch.g, u[binds], t[binds])
        # A branch that has failed with room to spare still bounds the mode, where it comes nearest.
        if (spare := np.flatnonzero(~active[:, column])).size:
            nearby = of_branch(branch._replace(g=branch.g.seen_from(np.nan_to_num(points))))
            for k in spare.tolist():
                behind[k] += nearby[rows[k]].modes

    modes = {}
    for k, row in enumerate(rows):
        planes = [
            Plane(branches[b], normals[k, b], gaps[k, b] + normals[k, b] @ u[k], slopes[k, b])
            for b in np.flatnonzero(active[k]).tolist()
        ]
        curvatures = _joint_curvatures(bend[k], normals[k, multipliers[k] > 1e-9], length(u[k]))
        modes[int(row)] = _bounded(Mode(planes, u[k], float(length(u[k])), curvatures), behind[k])
    return modes


def _bounded(mode: Mode, behind: list[Mode]) -> Mode:
    """The mode with the planes of the branches that are not active at its point."""
    further = [plane for other in behind for plane in other.planes]
    if not mode.planes and further:  # the origin fails, and it is the nearest way out that counts
        mode = max(behind, key=lambda other: other.beta)._replace(planes=[])
        return mode._replace(planes=[one for one in further if one.offset > mode.beta - _CLEAR])
    planes = [
        plane._replace(offset=plane.offset + plane.normal @ mode.point)
        for plane in further
        if plane.offset > -_CLEAR
    ]
    return mode._replace(planes=mode.planes + planes)


def _joint_curvatures(bend: Array, normals: Array, distance: Array) -> Array:
    """The curvatures along the edge where the active branches meet, as those of one surface.

    Breitung's formula on these is the asymptotic factor of Hohenbichler et al. (1987).
    """
    curvatures = np.zeros(len(bend) - 1)
    if not np.isfinite(bend).all():
        return curvatures + np.nan
    if len(normals):
        _, extents, axes = np.linalg.svd(normals)
        edge = axes[(extents > 1e-6).sum() :]
        curvatures[: len(edge)] = np.linalg.eigvalsh(edge @ bend @ edge.T) / distance
    return curvatures


def _counted(places: Places) -> Array:
    """At (place, year, variable): the design points, with NaN for those that are slight."""
    tail = log_ndtr(-length(places.points))
    counts = tail >= tail[:, :1] + np.log(_SLIGHT)
    return np.where(counts[..., None], places.points, np.nan).swapaxes(0, 1)


def _listed(padded: Array) -> list[Array]:
    return [place for place in padded if not isnan(place[0])]
