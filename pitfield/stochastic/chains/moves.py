"""One move of each chain, by Hamiltonian Monte Carlo with windows (Neal 1994).

The path follows the soft likelihood. The chain then takes one of the points in a window at its far
end, or else in one around its start, by their true densities. That corrects the softening exactly.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pitfield.arrays import Array, Numbers
from pitfield.stochastic.chains.metric import Metric
from pitfield.stochastic.chains.target import Signal, Target
from pitfield.stochastic.streams import standard_normal

_FEWEST_STEPS, MOST_STEPS = 5, 300
USUAL_DURATION = 2.2  # a path's windows then lie a quarter of an oscillation apart
_CAREFUL = 0.15  # the share of moves with short steps, which free a chain from a steep place


@dataclass(frozen=True)
class Stepping:
    target: Target
    metric: Metric
    widths: Mapping[Signal, Array]
    step: float
    is_exact: bool  # or else the chains sample the soft likelihood
    duration: float = USUAL_DURATION  # of a path

    @property
    def steps(self) -> int:
        return int(np.clip(self.duration / self.step, _FEWEST_STEPS, MOST_STEPS))

    def weight(self, gaussian: Mapping[str, Array], count: int) -> Array:
        """Of some of the chains' samples, at most 1."""
        return self.target.weight(gaussian, count, None if self.is_exact else self.widths)


class Tilt(NamedTuple):
    """A factor exp(min(direction·(position - origin), room)) on each chain's density."""

    direction: Array
    origin: Array
    room: Array

    def raised(self, position: Array) -> Array:
        return _dot(self.direction, position - self.origin)


class Move(NamedTuple):
    position: Array
    drift: Array  # of the energy along the path, which short steps would keep
    mismatch: Array  # the scatter of the true log-likelihood about the soft one


class _Point(NamedTuple):
    position: Array
    gain: Array  # of the soft log-likelihood
    soft_energy: Array


def moved(
    stepping: Stepping,
    start: Array,
    rng: np.random.Generator,
    tilt: Tilt | None = None,
    power: float = 1.0,
    pace: Numbers = 1.0,
) -> Move:
    """A `power` of the likelihood, and a `pace` for each chain, are for warming up."""
    chains, steps = len(start), stepping.steps
    size = max(steps // 3, 1)
    momentum = stepping.metric.momentum(standard_normal(rng, *start.shape))
    step = stepping.step * (pace * rng.uniform(0.7, 1.1, chains))[:, None]
    care = rng.random(chains) / _CAREFUL
    step[care < 1] /= 2.5
    step[care < 1 / 3] /= 3
    behind = int(rng.integers(size))
    near, far = _Window(start), _Window(start)
    gains, energies = [], []
    with np.errstate(all="ignore"):  # a path that runs away gets no weight
        backwards = _path(stepping, start, momentum, -step, behind, tilt, power)
        forwards = _path(stepping, start, momentum, step, steps - behind, tilt, power)
        for index, point in enumerate(backwards):
            if index:
                near.offer(point, stepping.is_exact, rng)
        for index, point in enumerate(forwards, behind):
            gains.append(point.gain)
            energies.append(point.soft_energy)
            if index < size or index > steps - size:
                (near if index < size else far).offer(point, stepping.is_exact, rng)
        is_far = np.log(rng.random(chains)) < far.log_weight - near.log_weight
        drift = np.nan_to_num(np.abs(energies[-1] - energies[0]), nan=np.inf)
        mismatch = np.nan_to_num(np.std(gains, axis=0))
    position = np.where(is_far[:, None], far.position, near.position)
    return Move(position, drift, mismatch)


def _path(
    stepping: Stepping,
    start: Array,
    momentum: Array,
    step: Array,
    steps: int,
    tilt: Tilt | None,
    power: float,
) -> Iterator[_Point]:
    """The start, and the point after each leapfrog step."""
    position, velocity = start, stepping.metric.velocity(momentum)
    for number in range(steps + 1 if steps else 0):
        true, soft, force = stepping.target.standing(position, stepping.widths)
        force = power * force - position
        tilted: Numbers = 0.0
        if tilt:
            tilted = np.minimum(tilt.raised(position), tilt.room)
            force += tilt.direction * (tilted < tilt.room)[:, None]
        push = step / 2 * force
        change = stepping.metric.velocity(push)
        if number:
            momentum, velocity = momentum + push, velocity + change
        energy = (_dot(position, position) + _dot(momentum, velocity)) / 2 - power * soft - tilted
        yield _Point(position, soft - true, energy)
        momentum, velocity = momentum + push, velocity + change
        position = position + step * velocity


class _Window:
    """The sum of the weights of the points offered, and one of them drawn by its weight."""

    def __init__(self, start: Array) -> None:
        self.position, self.log_weight = start.copy(), np.full(len(start), -np.inf)

    def offer(self, point: _Point, is_exact: bool, rng: np.random.Generator) -> None:
        own = np.nan_to_num(-point.soft_energy - point.gain * is_exact, nan=-np.inf, neginf=-np.inf)
        self.log_weight = np.logaddexp(self.log_weight, own)
        taken = rng.random(len(own)) < np.exp(own - self.log_weight)
        self.position[taken] = point.position[taken]


def _dot(first: Array, second: Array) -> Array:
    return np.einsum("cv,cv->c", first, second)
