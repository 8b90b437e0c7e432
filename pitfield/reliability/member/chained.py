"""The chains of a run with surveys: where they start, and the positions that a batch takes."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pitfield.arrays import Array
from pitfield.reliability import forking
from pitfield.reliability.member.coordinates import Aims
from pitfield.reliability.member.mixture import Mixture
from pitfield.reliability.member.tilts import Tilts
from pitfield.reliability.tally import FEWEST_BATCHES, Tally, Totals
from pitfield.stochastic.chains.ensemble import Each, Ensemble
from pitfield.stochastic.chains.memory import centred, is_spread_out, memory_of, traces
from pitfield.stochastic.chains.moves import USUAL_DURATION
from pitfield.stochastic.chains.warming import Chains, at_once

_SLIGHT = 1.0  # standard deviations: a tilt that the chains take in their stride
_ROUNDS, _MOVES = 5, 12  # to balance the tilts
_CROWDED = 2.5  # times its share
_MINOR, _MINOR_REACH = 0.01, 2.5  # the share of a minor way, and its tilt once any way crowds
_TRAPPED = 10.0  # moves for which the chains recall their tilts
_OVERHEAD = 3_000  # sites
_FEWEST_KEPT, _MOST_KEPT = 8, 36  # positions of a chain
_MOST_REPEATS = 8  # samples at one position: with more, its own error outweighs theirs
_MOST_CHAINS = 8  # of a batch: with more, the fewest batches would far overshoot a usual target


class Given(NamedTuple):
    """The chained variables of some samples."""

    positions: Array
    of_sample: Array  # the index of each one's position
    tilts: Tilts | None
    is_tilted: bool  # whether the positions were drawn with the tilts


@dataclass(frozen=True)
class Walk:
    """Each batch runs chains of its own, and drops the moves in which they recall their start."""

    chains: Chains
    tilts: Tilts | None
    starts: Array  # move, warm chain, variable
    memory: float
    usual: list[Array]  # the mean of each trace
    is_judged: Array  # by trace

    @property
    def dropped(self) -> int:
        return self.chains.moves_to_forget(self.memory)

    def shape(self, count: int) -> tuple[int, int, int]:
        """For a batch of some size: its chains, the moves kept of each, and samples for each."""
        kept = min(max(3 * self.dropped // 2, _FEWEST_KEPT), _MOST_KEPT, count)
        chains = min(at_once(self.chains.target), _MOST_CHAINS, -(-count // kept))
        repeats = min(-(-count // (chains * kept)), _MOST_REPEATS)
        return chains, -(-count // (chains * repeats)), repeats

    def work(self, count: int) -> int:
        """Of a batch, in sites times steps. A step has a cost of its own."""
        (chains, kept, _), target = self.shape(count), self.chains.target
        each_step = chains * (target.sites + target.size // 4) + _OVERHEAD
        return each_step * self.chains.stepping.steps * (self.dropped + kept)

    def taken(
        self, batch: int, count: int, rng: np.random.Generator
    ) -> tuple[Given, Aims | None, Totals]:
        chains, kept, repeats = self.shape(count)
        position, positions, aims, by_move = self._starts_of(batch, chains), [], [], []
        for move in range(self.dropped + kept):
            forking.stop_if_dropped()
            aimed = self.tilts.aimed(position, repeats, rng) if self.tilts else None
            if move == 0 or move >= self.dropped:
                by_move.append(_traces(self.chains, position, aimed.factor if aimed else None))
            if move >= self.dropped:
                positions.append(position)
                aims += [aimed.aims] if aimed else []
            if move + 1 < self.dropped + kept:
                position = self.chains.moved(position, rng, aimed.tilt if aimed else None)
        given = Given(np.vstack(positions), np.arange(count) // repeats, self.tilts, True)
        independent = chains * max(kept / max(2 * self.memory, 1.0), 1.0)
        totals = self._recalled(*by_move) | {"chains/independent": (independent, count)}
        return given, _joined(aims, count), totals

    def _starts_of(self, batch: int, chains: int) -> Array:
        """From few warm chains. What those do not forget then shows in the batches' scatter."""
        warm = self.starts.shape[1]
        few = max(warm // FEWEST_BATCHES, 1)
        own = np.vstack(list(self.starts[:, (batch * few + np.arange(few)) % warm]))
        return own[np.arange(chains) % len(own)]

    def _recalled(self, first: list[Array], *later: list[Array]) -> Totals:
        """By trace: the correlation of the positions that were kept with their chain's start."""
        products, squares = np.zeros((2, len(self.usual)))
        for k, usual in enumerate(self.usual):
            kept = np.array([one[k] for one in later]) - usual
            products[k] = np.sum((first[k] - usual) * kept.mean(axis=0))
            squares[k] = (np.sum((first[k] - usual) ** 2) + np.sum(kept**2) / len(kept)) / 2
        return {"chains/recalled": (products, squares)}


def effective_samples(tally: Tally, weights: str) -> float:
    """By some weights, and by how few positions of the chains the samples rest on."""
    share = tally["chains/independent"].value if "chains/independent" in tally else 1.0
    return tally.effective(weights) * min(float(share), 1.0)


def walk_of(chains: Chains, mixture: Mixture | None, seed: int, each: Each) -> Walk:
    """With the tilts of a mixture, scaled down where they would hold the chains too long."""
    tilts = Tilts(mixture, chains.target) if mixture else None
    states, memory = list(chains.states), chains.memory

    def traces_of(positions: list[Array]) -> list[list[Array]]:
        return [_traces(chains, one, tilts.factor(one) if tilts else None) for one in positions]

    if tilts and np.linalg.norm(tilts.chained, axis=1).max() > _SLIGHT:
        ensemble = Ensemble(states[-1], seed, 1, each)
        for _ in range(_ROUNDS):
            # Afresh: a tilt that was too strong may have left a chain where it cannot get out.
            ensemble.position = chains.states[-1]
            states = _tilted_moves(chains, tilts, ensemble, _MOVES)
            crowding = _crowding(tilts, np.vstack(states[_MOVES // 3 :]), ensemble.rng)
            if crowding.max() < _CROWDED:
                break
            scales = tilts.scales / np.maximum(crowding, 1.0)
            tilts = Tilts(_shortened(tilts), chains.target, scales)
        by_move = traces_of(states)
        while len(states) < chains.moves_to_measure(memory := memory_of(by_move)):
            states += _tilted_moves(chains, tilts, ensemble, _MOVES // 3)
            by_move += traces_of(states[len(by_move) :])
            if len(states) == 2 * _MOVES and memory_of([one[-1:] for one in by_move]) > _TRAPPED:
                # The long paths are dear, and do not bring a chain out of a second mode.
                usual_paths = replace(chains.stepping, duration=USUAL_DURATION)
                chains = replace(chains, stepping=usual_paths)
        memory = max(memory, chains.memory)
    else:
        by_move = traces_of(states)
    usual = [np.mean(group, axis=(0, 1)) for group in zip(*by_move, strict=True)]
    apart = max(min(chains.moves_to_forget(memory), len(states) // 3), 1)
    starts = np.array(states[: len(states) // 4 : -apart])
    is_judged = np.array([is_spread_out(group) for group in centred(by_move)])
    return Walk(chains, tilts, starts, memory, usual, is_judged)


def from_warm_states(
    chains: Chains, mixture: Mixture, count: int, rng: np.random.Generator
) -> tuple[Given, Aims]:
    """For a pilot, which can do with the positions that the chains have been at already."""
    states, tilts = np.vstack(list(chains.states)), Tilts(mixture, chains.target)
    positions = rng.permutation(states)[: max(count // 4, 1)]
    repeats = -(-count // len(positions))
    blocks = np.array_split(positions, -(-len(positions) // at_once(chains.target)))
    aims = _joined([tilts.aimed(one, repeats, rng).aims for one in blocks], count)
    assert aims is not None
    return Given(positions, np.arange(count) // repeats, tilts, False), aims


def _tilted_moves(chains: Chains, tilts: Tilts, ensemble: Ensemble, count: int) -> list[Array]:
    def move(position: Array, rng: np.random.Generator) -> Array:
        return chains.moved(position, rng, tilts.aimed(position, 0, rng).tilt)

    return ensemble.update(move, count)


def _shortened(tilts: Tilts) -> Mixture:
    """Far out the posterior is not known well enough, and each minor way there may be a trap."""
    mixture, lengths = tilts.mixture, np.linalg.norm(tilts.chained, axis=1)
    excess = (mixture.shares < _MINOR) * (1 - _MINOR_REACH / np.maximum(lengths, _MINOR_REACH))
    return replace(mixture, shifts=mixture.shifts - excess[:, None] * tilts.chained)


def _crowding(tilts: Tilts, positions: Array, rng: np.random.Generator) -> Array:
    """(way, strength): the chains' time there over its share, relative to that of no tilt."""
    blocks = np.array_split(positions, -(-len(positions) // at_once(tilts.target)))
    time = np.vstack([tilts.aimed(one, 0, rng).occupancy for one in blocks]).mean(axis=0)
    per_share = time / tilts.mixture.shares[:, None]
    return np.minimum(per_share / per_share[0].mean(), 100.0)


def _traces(chains: Chains, position: Array, factor: Array | None) -> list[Array]:
    """With the weight that takes the tilts' `factor` back."""
    groups = traces(chains.target, position)
    return groups if factor is None else [*groups, 1 / factor[:, None]]


def _joined(parts: list[Aims], count: int) -> Aims | None:
    if not parts:
        return None
    return Aims(*map(np.concatenate, zip(*parts, strict=True))).rows(slice(count))
