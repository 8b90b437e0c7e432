"""One move of each chain, by Hamiltonian Monte Carlo with windows (Neal 1994).

The path follows the soft likelihood. The chain then takes one of the points in a window at its far
end, or else in one around its start, by their true densities. That corrects the softening exactly.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np

from pitfield.arrays import Array, Numbers
from pitfield.stochastic.chains.metric import Metric
from pitfield.stochastic.chains.signals import Signal
from pitfield.stochastic.chains.target import Target
from pitfield.stochastic.streams import standard_normal

_FEWEST_STEPS, MOST_STEPS = 5, 300
USUAL_DURATION = 2.2  # a path's windows then lie a quarter of an oscillation apart
RUNAWAY = 5.2  # a drift of the energy, past which a path is as good as lost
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
    """A factor on each chain's density: Σ exp(min(log + strength·rise, ceiling)) over some rungs.

    The rise is direction·(position - origin). One path can climb all the rungs.
    """

    direction: Array
    origin: Array
    strengths: Array  # rung
    logs: Array  # chain, rung
    ceilings: Array  # chain, rung

    def raised(self, position: Array) -> Array:
        return np.vecdot(self.direction, position - self.origin)

    def log_and_slope(self, rise: Array) -> tuple[Array, Array]:
        """Of the factor, at some (..., chain) rises."""
        unbounded = self.logs + rise[..., None] * self.strengths
        by_rung = np.minimum(unbounded, self.ceilings)
        log = np.logaddexp.reduce(by_rung, axis=-1)
        pulling = np.exp(by_rung - log[..., None]) * (unbounded < self.ceilings)
        return log, pulling @ self.strengths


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
    near, far = (_Window(start, size, stepping.is_exact, rng) for _ in range(2))
    gains, energies = [], []
    with np.errstate(all="ignore"):  # a path that runs away gets no weight
        backwards = _path(stepping, start, momentum, -step, behind, tilt, power)
        forwards = _path(stepping, start, momentum, step, steps - behind, tilt, power)
        for point in islice(backwards, 1, None):
            near.offer(point)
        for index, point in enumerate(forwards, behind):
            gains.append(point.gain)
            energies.append(point.soft_energy)
            if index < size or index > steps - size:
                (near if index < size else far).offer(point)
        is_far = np.log(rng.random(chains)) < far.log_weight() - near.log_weight()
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
    metric = stepping.metric
    straight, velocity = metric.straight(start), metric.velocity(momentum)
    momentum, half = momentum.copy(), step / 2
    for number in range(steps + 1 if steps else 0):
        position, on_path = metric.bent(straight)
        true, soft, force = stepping.target.standing(position, stepping.widths)
        potential = np.vecdot(position, position) / 2 - power * soft
        force = power * force - position
        if tilt:
            log, slope = tilt.log_and_slope(tilt.raised(position))
            potential -= log
            force += tilt.direction * slope[:, None]
        push = half * on_path(force)
        change = metric.velocity(push)
        if number:
            momentum += push
            velocity += change
        yield _Point(position, soft - true, potential + np.vecdot(momentum, velocity) / 2)
        momentum += push
        velocity += change
        straight = straight + step * velocity


class _Window:
    """Draws one of the points offered by its weight: the highest, with Gumbel noise on its log."""

    def __init__(self, start: Array, size: int, is_exact: bool, rng: np.random.Generator) -> None:
        self.position, self._is_exact = start.copy(), is_exact
        self._noise = iter(rng.gumbel(size=(size, len(start))))
        self._highest = np.full(len(start), -np.inf)
        self._logs: list[Array] = []

    def offer(self, point: _Point) -> None:
        log = -point.soft_energy - point.gain if self._is_exact else -point.soft_energy
        self._logs.append(log)
        noisy = log + next(self._noise)
        for chain in (noisy > self._highest).nonzero()[0]:
            self.position[chain], self._highest[chain] = point.position[chain], noisy[chain]

    def log_weight(self) -> Array:
        """Of all the points together."""
        return np.logaddexp.reduce(np.fmax(self._logs, -np.inf))
