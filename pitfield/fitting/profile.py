"""Fick's profile through the slices of one core."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares, minimize_scalar, nnls
from scipy.special import log_ndtr, stdtrit

from pitfield.arrays import Array
from pitfield.fitting.fit import FALSE_ALARM
from pitfield.physics.initiation import chloride_profile, slice_mean

_FEWEST_SLICES = 4  # three parameters, and one more for their errors
_STEP = 1e-5


class Slices(NamedTuple):
    depth: Array  # of the middle
    thickness: Array  # 0 where only a depth is known
    content: Array
    below: Array  # the content is only known to be below the one given

    def at(self, which: Array) -> "Slices":
        return Slices._make(one[which] for one in self)


class Profile(NamedTuple):
    spread: float  # D·t
    surface: float
    initial: float
    spread_cov: float
    surface_stderr: float
    initial_stderr: float
    reach: float  # standard errors to each end of a 95 % interval
    noise: float
    freedom: int


def fit_profile(slices: Slices) -> Profile:
    """Least squares. For a given D·t the contents are linear, so only that one is searched for.

    A `ValueError` says why there is no fit.
    """
    depth, measured = slices.depth, ~slices.below
    if (count := len(np.unique(depth))) < _FEWEST_SLICES:
        raise ValueError(f"it has {count} depth{'s' * (count != 1)}, and needs {_FEWEST_SLICES}.")
    if (count := len(np.unique(depth[measured]))) < _FEWEST_SLICES - 1:
        raise ValueError(f"it is above the detection limit at {count} depths, and needs 3.")
    content = np.where(measured, slices.content, slices.content / 2)  # a start, where it is below

    def misfit(log_spread: float) -> float:
        return float(nnls(_design(slices, log_spread), content)[1])

    grid = np.linspace(2 * np.log(depth[depth > 0].min() / 4), 2 * np.log(10 * depth.max()), 80)
    best = int(np.argmin([misfit(one) for one in grid]))
    bounds = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    log_spread = minimize_scalar(misfit, bounds=bounds, options={"xatol": 1e-10}).x
    contents, residual = nnls(_design(slices, log_spread), content)
    freedom = max(int(measured.sum()) - 3, 1)
    noise = residual / np.sqrt(max(len(depth) - 3, 1))
    fitted = _design(slices, log_spread) @ contents
    if fitted[0] - fitted[-1] <= max(2 * noise, 0.25 * content.mean()):
        raise ValueError("it is flat, or does not fall with depth by more than its scatter.")

    if slices.below.any():
        (log_spread, *rest), noise, jacobian = _with_limits(
            slices, [log_spread, *contents], freedom
        )
        contents = np.array(rest)
    else:
        jacobian = _jacobian(slices, log_spread, contents)
    errors = noise * np.linalg.norm(np.linalg.pinv(jacobian, rcond=1e-14), axis=1)
    free = jacobian[:, : 2 + (contents[1] > 0)]  # an initial content held at 0 cannot trade with D
    if best in (0, len(grid) - 1) or noise * np.linalg.norm(np.linalg.pinv(free)[0]) > 3:
        raise ValueError("its slices do not follow the fall closely enough to fix D.")
    reach = stdtrit(freedom, 0.975)
    return Profile._make([np.exp(log_spread), *contents, *errors, reach, noise, freedom])


def _design(slices: Slices, log_spread: float) -> Array:
    """Each slice's share of the surface content, and of the initial one."""
    reached = slice_mean(
        lambda depth: chloride_profile(depth, np.exp(log_spread), 1.0, 0.0),
        slices.depth,
        slices.thickness,
    )
    return np.column_stack([reached, 1 - reached])


def _jacobian(slices: Slices, log_spread: float, contents: Array) -> Array:
    change = _design(slices, log_spread + _STEP) - _design(slices, log_spread - _STEP)
    return np.column_stack([change @ contents / (2 * _STEP), _design(slices, log_spread)])


def _with_limits(slices: Slices, start: list[float], freedom: int) -> tuple[Array, float, Array]:
    """The parameters, noise and Jacobian where a slice counts by its chance of being below a limit.

    That is Tobin's likelihood, written as a sum of squares.
    """
    scale, below = slices.content.max(), slices.below
    # Three slices fit exactly, so the limit is then all that is known of the laboratory's error.
    least = slices.content[below].max() / np.sqrt(12) if np.sum(~below) == 3 else 1e-5 * scale

    def residuals(point: Array, noise: float) -> Array:
        excess = _design(slices, point[0]) @ point[1:] - slices.content / scale
        return np.where(below, noise * np.sqrt(-2 * log_ndtr(-excess / noise)), excess)

    sizes = np.array([1.0, scale, scale])
    point, noise = np.array(start) / sizes, max(slices.content[below].max() / 2, least) / scale
    for _ in range(20):
        limits = [point[0] - 5, 0, 0], [point[0] + 5, np.inf, np.inf]
        best = least_squares(
            residuals, point, bounds=limits, args=(noise,), xtol=1e-12, ftol=1e-12, gtol=1e-14
        )
        point, previous = best.x, noise
        excess = _design(slices, point[0]) @ point[1:] - slices.content / scale
        missed = np.where(below, np.maximum(excess, 0), excess)
        noise = max(np.linalg.norm(missed) / np.sqrt(freedom), least / scale)
        if abs(noise / previous - 1) < 1e-3:
            break
    point = np.where(np.abs(point) < 1e-9, 0.0, point) * sizes
    # A slice well below its limit tells nothing, and one above it as much as a measured one.
    z = -excess / noise
    hazard = np.exp(-(z**2) / 2 - log_ndtr(z)) / np.sqrt(2 * np.pi)
    weights = np.where(below, np.sqrt(np.clip(hazard * (hazard + z), 0, 1)), 1.0)
    return point, noise * scale, _jacobian(slices, point[0], point[1:]) * weights[:, None]


def stray_slice(
    slices: Slices, found: Profile, others: tuple[float, int], count: int
) -> int | None:
    """The slice, if any, that the profile through the rest misses by far more than the noise.

    `others` is the noise of the other cores with its degrees of freedom, and `count` the number of
    all slices, for the chance of a false alarm.
    """
    if found.freedom < 2 or found.noise < 0.005 * slices.content.max():
        return None
    log_spread, contents = np.log(found.spread), np.array([found.surface, found.initial])
    jacobian = _jacobian(slices, log_spread, contents)
    leverage = np.einsum("ij,ji->i", jacobian, np.linalg.pinv(jacobian))
    residual = np.where(slices.below, 0.0, slices.content - _design(slices, log_spread) @ contents)
    standardised = np.abs(residual) / np.sqrt(np.maximum(1 - leverage, 0.02))
    worst = int(standardised.argmax())
    try:
        rest = fit_profile(slices.at(np.arange(len(residual)) != worst))
    except ValueError:
        return None
    gained = found.noise**2 * found.freedom - rest.noise**2 * rest.freedom
    freedom = rest.freedom + others[1]
    variance = (rest.noise**2 * rest.freedom + others[0] ** 2 * others[1]) / freedom
    reach = stdtrit(freedom, 1 - FALSE_ALARM / 2 / count)
    return worst if gained > reach**2 * variance else None
