"""Chains that are ready to sample the posterior, with a measure of their memory."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtrc, ndtri

from pitfield.arrays import Array
from pitfield.stochastic.chains.ensemble import STREAM, Each, Ensemble
from pitfield.stochastic.chains.jumps import Jumps
from pitfield.stochastic.chains.memory import memory_of, traces
from pitfield.stochastic.chains.moves import MOST_STEPS, RUNAWAY, Stepping, Tilt, moved
from pitfield.stochastic.chains.target import Target
from pitfield.stochastic.chains.tuning import tuned
from pitfield.stochastic.streams import stream

_FEWEST_MOVES, _MEMORIES, _MOST_MOVES = 16, 6, 96  # over which the memory is measured
_SLOW, _LONGEST_PATH = 5.0, 8.0
_CHEAP = 70  # steps: a longer path is only doubled for a memory that is longer in proportion
_MOST_RUNAWAYS, _SHORTER = 0.15, 0.65  # of the paths; and the step if there are more
_AT_A_TIME, _LATE = 8, 48  # moves
_SURPRISING = 3e-4
_VALUES_AT_ONCE = 12_000
LONGEST_MEMORY = _MOST_MOVES / _MEMORIES


@dataclass(frozen=True)
class Chains:
    stepping: Stepping
    jumps: Jumps
    states: Array  # move, chain, variable: draws from the posterior
    memory: float  # moves

    @property
    def target(self) -> Target:
        return self.stepping.target

    @property
    def surprise(self) -> float | None:
        """How far the posterior's mean lies from the prior's, if too far to be chance.

        It is judged in the direction that the readings narrow most, in the first four, and so on.
        """
        metric = self.stepping.metric
        along = metric.directions @ self.states.mean(axis=(0, 1))[metric.variables]
        counts = np.unique(np.minimum(4 ** np.arange(6), len(along)))
        chances = [chdtrc(count, along[:count] @ along[:count]) for count in counts if count]
        if min(chances, default=1.0) > _SURPRISING:
            return None
        return float(-ndtri(max(min(chances), 1e-300) / 2))

    @staticmethod
    def moves_to_forget(memory: float) -> int:
        """After so many, a twelfth of the correlation is left."""
        return max(math.ceil(2.5 * min(memory, LONGEST_MEMORY)), 3)

    @staticmethod
    def moves_to_measure(memory: float) -> float:
        return min(max(_FEWEST_MOVES, _MEMORIES * memory), _MOST_MOVES)

    def moved(self, position: Array, rng: np.random.Generator, tilt: Tilt | None = None) -> Array:
        position = self.jumps.made(self.stepping, position, rng, tilt)
        return moved(self.stepping, position, rng, tilt).position

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """(sample, variable): positions so far apart that they are as good as independent."""
        position, parts = rng.permutation(self.states[-1])[:count], []
        for _ in range(-(-count // len(position))):
            for _ in range(self.moves_to_forget(self.memory)):
                position = self.moved(position, rng)
            parts.append(position)
        return np.vstack(parts)[:count]


def at_once(target: Target) -> int:
    """As many chains as fill the processor's cache."""
    return int(np.clip(_VALUES_AT_ONCE // (target.sites + target.size // 8), 2, 16))


def warmed(target: Target, seed: int, each: Each = map) -> Chains:
    shape = 2 * max(at_once(target), 4), target.size
    ensemble = Ensemble(stream(seed, STREAM).standard_normal(shape), seed, 0, each)
    stepping, jumps = tuned(target, ensemble)
    if stepping.metric.bend:  # half of its paths are refused, which longer ones make up for
        stepping = replace(stepping, duration=2 * stepping.duration)
    chains = Chains(stepping, jumps, np.empty(0), LONGEST_MEMORY)
    states: list[Array] = []
    by_move, drifts, memory = [], [], LONGEST_MEMORY
    while len(states) < chains.moves_to_measure(memory):
        for move in ensemble.moves(chains.stepping, chains.jumps, _AT_A_TIME):
            drifts.append(move.drift)
            states.append(move.position)
            by_move.append(traces(target, move.position))
        memory = memory_of(by_move)
        if len(states) == _LATE and memory > 2 * (later := memory_of(by_move[_LATE // 2 :])):
            # Some chain was still on its way to the posterior.
            states, by_move, memory = states[_LATE // 2 :], by_move[_LATE // 2 :], later
        if len(states) in (8, 16) and (better := _mended(chains.stepping, drifts, memory)):
            chains = replace(chains, stepping=better)
            states, by_move, drifts = [], [], []
    return replace(chains, states=np.array(states), memory=memory)


def _mended(path: Stepping, drifts: list[Array], memory: float) -> Stepping | None:
    """For slow chains, which have by now been in places that the tuning did not see."""
    if memory <= _SLOW or path.steps > 0.75 * MOST_STEPS:
        return None
    if np.mean(np.array(drifts) > RUNAWAY) > _MOST_RUNAWAYS:
        return replace(path, step=_SHORTER * path.step)
    # In a long curved valley, a path twice as long forgets four times as fast.
    may_double = path.duration < _LONGEST_PATH and not path.metric.bend
    is_worth_it = may_double and memory > _SLOW * path.steps / _CHEAP
    return replace(path, duration=2 * path.duration) if is_worth_it else None
