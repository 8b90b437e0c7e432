"""The scores of a field, for changes that only shift and scale its modes."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from pitfield.arrays import Array
from pitfield.member.simulator import Simulator
from pitfield.reliability.member.scores import GRID, drifts, is_affine
from pitfield.stochastic.bases import Basis, Eigenmodes, Separable

_LEFT_OUT = 1e-3  # of the variance: its many modes would add noise, and next to nothing else
_UNEVEN = 5e-3  # by which a shift may miss any cell
_MOST_STEPS = 300


class FieldScore(NamedTuple):
    """Of one face's field."""

    name: str
    pulls: Mapping[str, float]
    factors: Array  # 3, 2: the drifts, on a constant and on the Gaussian value
    level: Array  # mode: the amounts of them that raise every cell by 1
    is_scaled: Array  # mode

    def of(
        self, simulator: Simulator, normals: Mapping[str, Array], gaussian: Mapping[str, Array]
    ) -> Array:
        """(3, sample)."""
        modes = {name: _modes(simulator, name, normals, gaussian) for name in self.pulls}
        pull = sum(factor * modes[name] for name, factor in self.pulls.items())
        scatter = (pull * modes[self.name] - 1) @ self.is_scaled
        return -self.factors @ np.array([pull @ self.level, scatter])


def _scaled_modes(simulator: Simulator, name: str) -> Array:
    """By mode, 1 if it counts. Readings may bring out even the weakest."""
    variance = simulator.joint.marginals[name].basis.variance
    if simulator.readings or simulator.chains:
        return np.ones(len(variance))
    ordered = np.sort(variance)
    weakest = ordered[np.searchsorted(ordered.cumsum(), _LEFT_OUT * ordered.sum())]
    return (variance >= weakest).astype(float)


def field_score(
    simulator: Simulator, name: str, pulls: Mapping[str, float], spread: float
) -> FieldScore | None:
    """`spread` is the unit of a shift. Only an affine law has scores of its mean and its std."""
    marginal = simulator.joint.marginals[name]
    is_kriged = simulator.conditioner and pulls.keys() & simulator.conditioner.explained.keys()
    if is_kriged and not isinstance(marginal.basis, Eigenmodes | Separable):
        return None
    if (level := _level(marginal.basis, simulator.sheets[name].grid.cells)) is None:
        return None
    factors = np.array([[0.0, 0.0], [0.0, 0.0], [-spread, 0.0]])
    if is_affine(marginal.distribution) and (table := drifts(marginal.distribution)) is not None:
        factors[:2] = np.polynomial.polynomial.polyfit(GRID, table[:2].T, 1).T
    return FieldScore(name, pulls, factors, level, _scaled_modes(simulator, name))


def _modes(
    simulator: Simulator, name: str, normals: Mapping[str, Array], gaussian: Mapping[str, Array]
) -> Array:
    """(sample, mode). Kriging moves the cells alone, so their modes must then be found again."""
    if simulator.conditioner and name in simulator.conditioner.explained:
        basis = simulator.joint.marginals[name].basis
        return basis.pull_back(gaussian[name]) / basis.variance
    sources = simulator.joint.sources[name]
    return np.sum([factor * normals[source] for source, factor in sources.items()], axis=0)


def _level(basis: Basis, cells: int) -> Array | None:
    """By conjugate gradients, stopped early: for a smooth field the exact amounts are vast."""
    amounts, missing = np.zeros((1, basis.size)), np.ones((1, cells))
    direction = slope = basis.pull_back(missing)
    for _ in range(_MOST_STEPS):
        rise, steepness = basis.draw(direction), np.square(slope).sum()
        if not rise.any():
            break
        length = steepness / np.square(rise).sum()
        amounts, missing = amounts + length * direction, missing - length * rise
        if np.abs(missing).max() < _UNEVEN:
            return amounts[0]
        slope = basis.pull_back(missing)
        direction = slope + np.square(slope).sum() / steepness * direction
    return None
