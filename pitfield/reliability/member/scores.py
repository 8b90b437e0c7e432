"""How the density of a sample answers to the law of an input that is no field.

The slope of pf is then the mean of this score over the failures, and needs no member followed anew.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from pitfield.arrays import Array
from pitfield.stochastic.distributions import Beta, Distribution
from pitfield.stochastic.joint import Joint

_REACH, _NEEDED, _SPACING = 10.0, 6.0, 0.125
#: The Gaussian values at which a law is tabulated.
GRID = np.arange(-_REACH, _REACH + _SPACING / 2, _SPACING)
_STEP = 1e-3


def room(law: Distribution) -> float:
    """Its std, or less where the mean or the std cannot change by that much."""
    if isinstance(law, Beta):
        widest = ((law.mean - law.lower) * (law.upper - law.mean)) ** 0.5
        return min(law.std, 4 * (widest - law.std) * widest / (law.upper - law.lower))
    return min(law.std, law.mean) if law.name in ("lognormal", "gamma", "weibull") else law.std


def drifts(law: Distribution) -> Array | None:
    """(3, grid): the slope of a fixed value's Gaussian one against the mean, the std and a shift.

    There is none if the law's bounds move, or if rounding hides its values near a bound.
    """
    values, step = law.from_normal(GRID), _STEP * room(law)
    with np.errstate(all="ignore"):
        slopes = [
            law.with_moments(law.mean + mean, law.std + std).to_normal(values)
            - law.with_moments(law.mean - mean, law.std - std).to_normal(values)
            for mean, std in ((step, 0.0), (0.0, step))
        ]
        is_sharp = np.abs(law.to_normal(values) - GRID) < 1e-5
    is_sound = is_sharp & np.isfinite(slopes).all(axis=0)
    if not is_sound[np.abs(GRID) <= _NEEDED].all():
        return None
    filled = [np.interp(GRID, GRID[is_sound], one[is_sound]) / (2 * step) for one in slopes]
    return np.array([*filled, -np.ones(len(GRID))])


def is_affine(law: Distribution) -> bool:
    """Whether its mean and its std only shift and scale its Gaussian value."""
    return law.name in ("normal", "lognormal") and not law.truncated and drifts(law) is not None


def pulls(joint: Joint) -> dict[str, dict[str, float]]:
    """The rows of the inverse of the correlation matrix, without their zeros."""
    return {
        name: {joint.random[k]: float(row[k]) for k in np.flatnonzero(np.abs(row) > 1e-12)}
        for name, row in zip(joint.random, np.linalg.inv(joint.correlation), strict=True)
    }


class Score(NamedTuple):
    name: str
    pulls: Mapping[str, float]
    drifts: Array

    def of(self, gaussian: Mapping[str, Array]) -> Array:
        """(3, sample, value). The density is the copula's times the slope of the Gaussian value."""
        place = (gaussian[self.name] + _REACH) / _SPACING
        below = np.minimum(np.maximum(place, 0), len(GRID) - 2).astype(int)
        rise = np.diff(self.drifts).take(below, axis=1)
        drift = self.drifts.take(below, axis=1) + (place - below) * rise
        pull = sum(factor * gaussian[other] for other, factor in self.pulls.items())
        return rise / _SPACING - pull * drift
