"""The chains of the warm-up, which move side by side."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from pitfield.arrays import Array
from pitfield.stochastic.chains import jumps
from pitfield.stochastic.chains.moves import RUNAWAY, Move, Stepping, moved
from pitfield.stochastic.chains.target import Target
from pitfield.stochastic.streams import stream

#: Like `map`. It may work on several threads, or in copies of the process.
Each = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]

STREAM = 5
_FAR_BEHIND = 25.0  # in the log-likelihood


class Ensemble:
    """Chains in two halves, each with its own random numbers, so that threads change nothing."""

    def __init__(self, position: Array, seed: int, stage: int, each: Each) -> None:
        self.rng, *self._rngs = (stream(seed, STREAM, stage, part) for part in range(3))
        self.position = self._before = position
        self._pace, self._each = np.ones(len(position)), each

    def recent(self) -> Array:
        return np.vstack([self.position, self._before])

    def by_half(self, work: Callable[[slice, np.random.Generator], Any]) -> list[Any]:
        """Each half gets every other one of whatever is to be worked on."""

        def half(k: int) -> tuple[Any, np.random.Generator]:
            return work(slice(k, None, 2), self._rngs[k]), self._rngs[k]

        results, self._rngs = map(list, zip(*self._each(half, range(2)), strict=True))
        return results

    def update(
        self, work: Callable[[Array, np.random.Generator], Array], times: int = 1
    ) -> list[Array]:
        """The positions after each time. Handing out the halves is dear, so do several at once."""

        def half(rows: slice, rng: np.random.Generator) -> list[Array]:
            positions = [self.position[rows]]
            for _ in range(times):
                positions.append(work(positions[-1], rng))
            return positions

        positions = list(map(_interleaved, zip(*self.by_half(half), strict=True)))
        self._before, self.position = positions[-2:]
        return positions[1:]

    def moves(
        self,
        stepping: Stepping,
        found: jumps.Jumps,
        count: int,
        power: float = 1.0,
        is_helped: bool = False,
    ) -> list[Move]:
        """A chain that `is_helped` slows down when its paths run away, so as not to stay behind."""

        def half(rows: slice, rng: np.random.Generator) -> tuple[list[Move], Array]:
            position, pace, own = self.position[rows], self._pace[rows], []
            for _ in range(count):
                start = found.made(stepping, position, rng, None)
                own.append(move := moved(stepping, start, rng, None, power, pace**is_helped))
                pace = np.clip(pace * np.where(move.drift > RUNAWAY, 0.5, 1.2), 0.05, 1.0)
                position = move.position
            return own, pace

        halves, paces = zip(*self.by_half(half), strict=True)
        pairs = zip(*halves, strict=True)
        moves = [Move(*map(_interleaved, zip(*pair, strict=True))) for pair in pairs]
        self._before, self.position = moves[-2].position, moves[-1].position
        self._pace = _interleaved(paces)
        return moves

    def recall_stragglers(self, target: Target) -> None:
        """Chains that explain the readings far worse than the best take the place of others."""
        true = target.log_likelihood(target.gaussian(self.position), len(self.position), None)
        middle, good = np.quantile(true, [0.6, 0.95])
        is_behind = ~(true >= good - max(_FAR_BEHIND, 4 * min(good - middle, _FAR_BEHIND)))
        taken = np.arange(len(true))
        taken[is_behind] = self.rng.choice(taken[~is_behind], is_behind.sum())
        self.position, self._before = self.position[taken], self._before[taken]


def _interleaved(halves: Iterable[Array]) -> Array:
    paired = np.stack(list(halves), axis=1)
    return paired.reshape(-1, *paired.shape[2:])
