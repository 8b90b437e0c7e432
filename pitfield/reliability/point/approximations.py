"""FORM and the SORM formulas of Breitung and Tvedt, for one design point or a system of them."""

from functools import cached_property

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri_exp

from pitfield.arrays import Array
from pitfield.reliability.point.limit_state import LimitState
from pitfield.reliability.point.mixture import draw, mixture_for
from pitfield.reliability.point.modes import Mode
from pitfield.reliability.point.outcome import Outcome, Status
from pitfield.reliability.point.planes import Wedge, union_index
from pitfield.reliability.point.system import System
from pitfield.reliability.tally import Estimate
from pitfield.stochastic.streams import stream

#: The methods, and by what factor each may differ from a sample of a system and still be given.
TOLERATED = {"form": 2.0, "breitung": 1.25, "tvedt": 1.25}
_TOLERATED_IN_DOUBT = 1.5
_CHECK_DRAWS_IN_ALL, _CHECK_DRAWS_A_YEAR = 32_768, 4096


class Approximations:
    def __init__(self, g: LimitState, system: System) -> None:
        self.g, self.system = g, system
        self.points = system.leading_points(len(g.random))
        self.system_rows = np.flatnonzero(~system.is_plain & (system.status == Status.OK)).tolist()
        # A system is pieced together from many searches, so its answer is held against a sample.
        doubtful = ~system.is_plain | system.in_doubt
        self.checked_rows = np.flatnonzero(doubtful & (system.status == Status.OK)).tolist()
        self._outcomes: dict[str, Outcome] = {}

    def outcome(self, method: str) -> Outcome:
        if method not in self._outcomes:
            self._outcomes[method] = self._worked_out(method)
        return self._outcomes[method]

    def _worked_out(self, method: str) -> Outcome:
        beta = _index(method, self.points.beta, self.points.curvatures)
        for row in self.system_rows:
            beta[row] = _system_index(method, self.system.modes[row])
        status = self.system.status.copy()
        status[(status == Status.OK) & np.isnan(beta)] = Status.FORMULA_UNDEFINED
        for row in self.checked_rows:
            if self._is_refuted(row, beta[row], TOLERATED[method]):
                beta[row], status[row] = np.nan, Status.POOR_FIT
        stderr = np.where(np.isnan(beta), np.nan, 0.0)
        return Outcome(beta, ndtr(-beta), stderr, status, np.zeros(len(beta)))

    def _is_refuted(self, row: int, beta: float, factor: float) -> bool:
        if self.system.in_doubt[row]:
            factor = min(factor, _TOLERATED_IN_DOUBT)
        tail, stderr = self._sampled[row]
        claimed = ndtr(beta if self.system.origin_fails[row] else -beta)
        too_low = claimed * factor < tail - 3 * stderr
        too_high = claimed / factor > tail + 3 * stderr > 0
        return bool(too_low or too_high)

    @cached_property
    def _sampled(self) -> dict[int, Estimate]:
        """By row: the probability of failing, or of surviving where the origin fails."""
        mixture = mixture_for(self.system, len(self.g.random))
        count = max(_CHECK_DRAWS_IN_ALL // len(self.checked_rows), _CHECK_DRAWS_A_YEAR)
        sampled = {}
        for row in self.checked_rows:
            one, rng = mixture.of_years(np.array([row])), stream(0, len(self.g.random), 5)
            weights = draw(self.g, self.g.years[[row]], one, rng, count).rare
            unit = one.unit[0] / count
            sampled[row] = Estimate(unit * weights.sum(), unit * np.sqrt(np.square(weights).sum()))
        return sampled


def _system_index(method: str, modes: list[Mode]) -> float:
    """SORM moves each mode's planes by as much as its curvatures move its own index."""
    if not modes or not modes[0].planes:
        return -np.inf if modes else np.inf
    betas = np.array([mode.beta for mode in modes])
    shifts = _index(method, betas, np.array([mode.curvatures for mode in modes])) - betas
    if np.isnan(shifts).any():
        return np.nan
    wedges = []
    for mode, shift in zip(modes, shifts, strict=True):
        normals, offsets = mode.wedge
        direction = mode.point / mode.beta if abs(mode.beta) > 1e-6 else normals[0]
        wedges.append(Wedge(normals, offsets + shift * normals @ direction))
    return union_index(wedges)


def _index(method: str, beta: Array, curvatures: Array) -> Array:
    """The index of one design point: FORM's tail times a factor, where that is a probability."""
    if method == "form":
        return beta.copy()
    # Where the median point fails, the formulas are applied to the event of surviving.
    side = np.where(beta < 0, -1.0, 1.0)
    formula = _breitung if method == "breitung" else _tvedt
    factor = formula(side * beta, side[:, None] * curvatures)
    log_tail = log_ndtr(-np.abs(beta)) + np.log(np.where(factor > 0, factor, np.nan))
    return -side * ndtri_exp(np.where(log_tail < 0, log_tail, np.nan))


def _breitung(beta: Array, curvatures: Array) -> Array:
    terms = 1 + beta[:, None] * curvatures
    # So close to 0, the differences that gave the curvature cannot tell the sign.
    return np.prod(np.where(terms > 1e-3, terms, np.nan) ** -0.5, axis=1)


def _tvedt(beta: Array, curvatures: Array) -> Array:
    first, second = _breitung(beta, curvatures), _breitung(beta + 1, curvatures)
    with np.errstate(invalid="ignore"):
        third = np.prod((1 + (beta[:, None] + 1j) * curvatures) ** -0.5, axis=1).real
    excess = beta - np.exp(-(beta**2) / 2 - log_ndtr(-beta)) / np.sqrt(2 * np.pi)
    return first + excess * (first - second + (beta + 1) * (first - third))
