"""Conditioning a joint distribution on readings with Gaussian errors.

The readings are linearised at the posterior mode, and each unconditional draw gets the kriged
residual added. That is the exact posterior when the readings are linear in the Gaussian variables.
Otherwise a weight, the true likelihood over the linearised one, makes up the difference.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from pitfield.arrays import Array
from pitfield.stochastic.fields import Independent
from pitfield.stochastic.joint import Joint

_STEP = 0.01  # for derivatives; wider than the steps of the distributions' tables


@dataclass(frozen=True)
class Readings:
    """`predict` gives (sample, reading) from the values of `inputs` at the readings' cells."""

    inputs: Sequence[str]
    cells: Array
    predict: Callable[[Mapping[str, Array]], Array]
    measured: Array
    error: float
    uncensored: Callable[[Mapping[str, Array]], Array] | None = None  # where that differs


class Conditioner:
    def __init__(self, joint: Joint, readings: Sequence[Readings]) -> None:
        self.joint, self.readings = joint, readings
        self.count = sum(len(group.cells) for group in readings)
        # Each variable is gathered for every reading: at the first cell, if it has no part in it.
        used = {name for group in readings for name in group.inputs}
        self.observed = [name for name in joint.random if name in used]
        self.cells = {
            name: np.concatenate([one.cells * _reads_cells(joint, one, name) for one in readings])
            for name in self.observed
        }
        self._spread = {
            name: joint.marginals[name].basis.covariance(self.cells[name]) for name in self.observed
        }
        self._linearise()
        far_out = [dict.fromkeys(self.observed, np.full((1, self.count), z)) for z in (-3.0, 3.0)]
        self.is_linear = all(abs(self._log_weight(one, 1)[0]) < 1e-3 for one in far_out)
        if self.is_linear:
            del self._spread

    def condition(self, gaussian: dict[str, Array], noise: Array) -> Array:
        """Turn prior draws into posterior ones, in place, and return the log of their weights."""
        residual = self._target - self._linear(self._gather(gaussian)) - noise
        surprises = residual @ self._whitening.T
        for name, explained in self.explained.items():
            gaussian[name] = gaussian[name] + surprises @ explained
        return self._log_weight(self._gather(gaussian), len(noise))

    def log_weight_of_tilts(self, tilts: Mapping[str, tuple[Array, Array]], samples: int) -> Array:
        """That of the posterior's mean, when moved by its covariance with weighted sums.

        A tilt is one variable's (sample, cell) cells, and their weights.
        """
        moved = {name: np.zeros((samples, self.count)) for name in self.observed}
        for name in self.observed:
            for source, (cells, weights) in tilts.items():
                if rho := self.joint.rho(name, source):
                    moved[name] += rho * np.einsum(
                        "rsc,sc->sr", self._spread[name][:, cells], weights
                    )
        surprises = (self._target - self._linear(moved)) @ self._whitening.T
        for name in self.observed:
            moved[name] += surprises @ self.explained[name][:, self.cells[name]]
        with np.errstate(all="ignore"):
            return self._log_weight(moved, samples)

    def _log_weight(self, at_cells: Mapping[str, Array], samples: int) -> Array:
        linear_misfit = self._target - self._linear(at_cells)
        misfit = self._misfit(at_cells, samples)
        return (np.square(linear_misfit).sum(axis=1) - np.square(misfit).sum(axis=1)) / 2

    def _gather(self, gaussian: Mapping[str, Array]) -> dict[str, Array]:
        return {name: gaussian[name][:, self.cells[name]] for name in self.observed}

    def _linear(self, at_cells: Mapping[str, Array]) -> Array:
        return sum((slope * at_cells[name] for name, slope in self._slopes.items()), np.zeros(1))

    def _misfit(self, at_cells: Mapping[str, Array], samples: int) -> Array:
        """Measured less predicted, in units of the error."""
        parts, start = [], 0
        for group in self.readings:
            span = slice(start, start := start + len(group.cells))
            values = {}
            for name in group.inputs:
                gaussian = at_cells[name][:, span] if name in at_cells else np.zeros((samples, 1))
                values[name] = self.joint.marginals[name].values(gaussian, group.cells)
            parts.append((group.measured - group.predict(values)) / group.error)
        return np.concatenate(parts, axis=1)

    def _cross(self, name: str, slopes: Mapping[str, Array]) -> Array | None:
        """Covariance of the linearised readings with a variable's cells, if there is any."""
        rhos = {other: self.joint.rho(name, other) for other in self.observed}
        terms = [rho * slopes[one][:, None] * self._spread[one] for one, rho in rhos.items() if rho]
        return sum(terms[1:], terms[0]) if terms else None

    def _linearise(self) -> None:
        """Gauss-Newton steps to the posterior mode, halved until they improve on the last."""
        from scipy.linalg import cho_solve, cholesky, solve_triangular

        point = {name: np.zeros((1, self.count)) for name in self.observed}
        pull = {name: np.zeros(self.count) for name in self.observed}  # point = covariance @ pull
        cost = self._cost(point, pull)
        for _ in range(60):
            misfit = self._misfit(point, 1)[0]
            self._slopes = {name: self._slope(point, name) for name in self.observed}
            self._target = misfit + self._linear(point).ravel()
            cross = {name: self._cross(name, self._slopes) for name in self.joint.random}
            at_cells = {
                name: np.asarray(cross[name])[:, self.cells[name]] for name in self.observed
            }
            factor = cholesky(np.eye(self.count) + self._linear(at_cells), lower=True)
            weights = cho_solve((factor, True), self._target)
            for length in 0.5 ** np.arange(12):
                new_point = _towards(point, {n: weights @ c for n, c in at_cells.items()}, length)
                new_pull = _towards(pull, {n: weights * s for n, s in self._slopes.items()}, length)
                if (new_cost := self._cost(new_point, new_pull)) < cost:
                    break
            if not new_cost < cost - 1e-4:
                break
            point, pull, cost = new_point, new_pull, new_cost
        self._whitening = solve_triangular(factor, np.eye(self.count), lower=True)
        #: (reading, cell). The readings take `explained.T @ explained` off the covariance.
        self.explained = {name: self._whitening @ c for name, c in cross.items() if c is not None}
        #: By cell, after the readings.
        self.means = {
            name: self._whitening @ self._target @ explained
            for name, explained in self.explained.items()
        }
        #: Chi-squared with `count` degrees of freedom, if the readings agree with the prior.
        self.surprise = float(cost)

    def _slope(self, point: Mapping[str, Array], name: str) -> Array:
        up, down = (self._misfit({**point, name: point[name] + h}, 1)[0] for h in (_STEP, -_STEP))
        return (down - up) / (2 * _STEP)

    def _cost(self, point: Mapping[str, Array], pull: Mapping[str, Array]) -> float:
        prior = sum(float(point[name][0] @ pull[name]) for name in self.observed)
        return prior + float(np.square(self._misfit(point, 1)).sum())


def _reads_cells(joint: Joint, group: Readings, name: str) -> bool:
    return name in group.inputs and not isinstance(joint.marginals[name].basis, Independent)


def _towards(old: Mapping[str, Array], new: Mapping[str, Array], length: float) -> dict[str, Array]:
    return {name: value + length * (new[name] - value) for name, value in old.items()}
