"""Every way in which a limit state can fail, year by year, and whether planes describe them all."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, logsumexp, ndtri_exp

from pitfield.arrays import Array
from pitfield.reliability.point.branches import CutSet, TooManyBranches, cut_sets
from pitfield.reliability.point.corners import has_corner
from pitfield.reliability.point.limit_state import LimitState
from pitfield.reliability.point.modes import Branch, Findings, Mode, of_branch, of_intersection
from pitfield.reliability.point.outcome import Status
from pitfield.reliability.point.planes import probability
from pitfield.reliability.point.search import DesignPoints, length
from pitfield.stochastic.streams import stream

_NEGLIGIBLE = 1e-5  # as a share of the likeliest mode's probability
_TRIAL_POINTS = 64  # at which a branch must have one value, to count as constant
_STRAY_SHARE = 0.02  # of the probability, that may lie where no plane describes the surface


class System(NamedTuple):
    """By year. Only where `status` is ok do the modes stand for the limit state."""

    modes: list[list[Mode]]  # the likeliest first; none where failure is impossible
    status: Array
    places: list[list[Array]]  # where the surface comes near, to sample around
    origin_fails: Array
    in_doubt: Array  # whether the search saw a part of the surface that no plane describes
    too_many_branches: bool

    @property
    def is_plain(self) -> Array:
        """Whether a year has one plane, so that the formulas for one design point apply."""
        return np.array([len(modes) == 1 and len(modes[0].planes) == 1 for modes in self.modes])

    def leading_points(self, size: int) -> DesignPoints:
        """The design point of the likeliest mode. Its direction and slope serve in plain years."""
        years = len(self.modes)
        shapes = [(years,), (years, size), (years, size), (years,), (years, size - 1)]
        points = DesignPoints(*(np.full(shape, np.nan) for shape in shapes))
        for row, modes in enumerate(self.modes):
            if self.status[row] == Status.OK and modes and modes[0].planes:
                mode, plane = modes[0], modes[0].planes[0]
                values = mode.beta, mode.point, plane.normal, plane.slope, mode.curvatures
                for array, value in zip(points, values, strict=True):
                    array[row] = value
        return points


def find_system(g: LimitState) -> System:
    size = len(g.random)
    centre = g(np.zeros((len(g.years), 1, size)), g.years)[:, 0]
    try:
        cuts, too_many = cut_sets(g) if g.term is not None else None, False
    except TooManyBranches:
        cuts, too_many = None, True
    # The corners of a model are mild clamps. Those of a function could be anything.
    hidden = cuts is None and not g.model
    searches: Sequence[Sequence[Findings | None]]
    if cuts is None or cuts[0][0].term == g.term:  # there is nothing to take apart
        searches = [of_branch(Branch(g, smooth=not hidden))]
    else:
        searches = [_search_cut_set(g, cut) for cut in cuts]

    status, in_doubt = np.zeros(len(g.years), int), np.zeros(len(g.years), bool)
    system = System([], status, [], centre < 0, in_doubt, too_many)
    for row in range(len(g.years)):
        found = [one for search in searches if (one := search[row]) is not None]
        modes = _ranked([mode for one in found for mode in one.modes])
        strays = [stray for one in found for stray in one.strays]
        system.modes.append(modes)
        system.places.append([place for one in found for place in one.places] + strays)
        in_doubt[row] = _strays_count(modes, strays, centre[row] < 0)
        if np.isnan(centre[row]):
            status[row] = Status.LIMIT_STATE_UNDEFINED
        elif found and not _is_complete(modes, centre[row] < 0):
            status[row] = Status.SEARCH_FAILED

    points = system.leading_points(size)
    status[system.is_plain & _is_thin(g, points)] = Status.POOR_FIT
    several = (status == Status.OK) & ~system.is_plain
    if hidden:
        status[several] = Status.SEVERAL_DESIGN_POINTS
        status[(status == Status.OK) & (in_doubt | has_corner(g, points))] = Status.POOR_FIT
    else:  # a doubt about a single plane is settled by a sample
        status[several & in_doubt] = Status.POOR_FIT
    return system


def _is_thin(g: LimitState, points: DesignPoints) -> Array:
    """Whether the region beyond the design point ends again before nine tenths of its tail."""
    behind = -np.sign(points.beta) * ndtri_exp(log_ndtr(-np.abs(points.beta)) + np.log(0.1))
    margin = g.margin(g.values(np.nan_to_num(behind[:, None] * points.direction)), g.years)
    return np.where(points.beta < 0, margin < 0, (margin >= 0) & (points.beta > 0))


def _search_cut_set(g: LimitState, cut: CutSet) -> list[Findings | None]:
    """By year; None where a branch that is constant rules failure out."""
    size = len(g.random)
    trial = 3 * stream(0, size, 6).standard_normal((1, _TRIAL_POINTS, size))
    branches, possible, certain = [], np.ones(len(g.years), bool), np.ones(len(g.years), bool)
    for term, switch in cut:
        margin = g.branch(term)(trial, g.years)
        constant = (margin == margin[:, :1]).all(axis=1)
        possible &= ~constant | (margin[:, 0] < 0)
        certain &= constant
        if not constant.all():
            branches.append(Branch(g.branch(term), switch))

    always = Findings([Mode([], np.zeros(size), -np.inf, np.zeros(size - 1))], [], [])
    findings: list[Findings | None] = [always if can else None for can in possible]
    if (rows := np.flatnonzero(possible & ~certain)).size:
        found = of_branch(branches[0]) if len(branches) == 1 else of_intersection(branches)
        for row in rows.tolist():
            findings[row] = found[row]
    return findings


def _ranked(modes: list[Mode]) -> list[Mode]:
    """The modes that count, the likeliest first."""
    if certain := [mode for mode in modes if mode.beta == -np.inf]:
        return certain[:1]
    if len(modes) < 2:
        return modes
    chances = np.array([_log_chance(mode) for mode in modes])
    least = chances.max() + np.log(_NEGLIGIBLE)
    return [modes[k] for k in np.argsort(-chances.round(6), kind="stable") if chances[k] >= least]


def _log_chance(mode: Mode) -> float:
    if len(mode.planes) == 1:
        return float(log_ndtr(-mode.beta))
    return float(np.log(max(probability(mode.wedge), 1e-300)))


def _is_complete(modes: list[Mode], origin_fails: bool) -> bool:
    """Whether a way into failure was found, and a way out where the origin is in it."""
    if not modes or not all(mode.planes or mode.beta == -np.inf for mode in modes):
        return False
    return not origin_fails or min(mode.beta for mode in modes) < 1e-6


def _strays_count(modes: list[Mode], strays: list[Array], origin_fails: bool) -> bool:
    """Whether planes through the strays would add more than a little to the modes."""
    if not strays or not modes or not modes[0].planes:
        return False
    described = log_ndtr(-abs(modes[0].beta)) if origin_fails else _log_chance(modes[0])
    return logsumexp(log_ndtr(-length(np.array(strays)))) > described + np.log(_STRAY_SHARE)
