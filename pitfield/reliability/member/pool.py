"""The pit patterns of one batch, and how they are dealt to its members.

A pattern costs as much as a thousand cells without one, so the members of a batch share a pool.
One member never gets a pattern twice while there are others left.

A pool depends on the seed, the bars, and the batch's number and size alone. So the runs of a sweep,
and those before and after observations, mostly have the same pools, and make them once.
"""

from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from pitfield.arrays import Array
from pitfield.case.layers import Layer
from pitfield.jit import kernel
from pitfield.member.members import Members
from pitfield.member.patterns import (
    RAREST,
    Kind,
    Maker,
    Patterns,
    Pitted,
    has_rare_patterns,
    joined,
)
from pitfield.member.simulator import Simulator
from pitfield.reliability import forking
from pitfield.reliability.store import Store
from pitfield.stochastic.streams import stream

_STREAM, _ROUGH_STREAM = 6, 4
_LEAST_REACH = 4.0  # standard deviations of the plain variables, that a pool allows for
_STRATA = 40  # of the deep pits that a pool is too small to show
_FEWEST, _ROUGH = 60, 30
_AT_ONCE = 256  # patterns
# Where a section adds up several bars, fewer will do: its combination of them is still new.
_SEVERAL, _ENOUGH_FOR_ONE, _ENOUGH = 4, 2_000, 250


class _Stock(NamedTuple):
    """Of one kind of element: its ordinary patterns, followed by one for each stratum."""

    first: int
    size: int
    edges: Array  # of the strata, as chances of a pit that deep; empty if there are none


class Pool:
    """For members whose plain variables stay within `gaussian`. That of no `batch` is small."""

    def __init__(
        self,
        simulator: Simulator,
        gaussian: Mapping[str, Array],
        batch: int | None,
        store: Store,
        scale: float = 1.0,
    ) -> None:
        self._layers: dict[tuple[Layer, Kind], tuple[Patterns, Array, dict[int, _Stock]]] = {}
        named = (_ROUGH_STREAM,) if batch is None else (_STREAM, batch)
        reach = {
            name: np.ceil(np.abs(one).max(initial=_LEAST_REACH)) for name, one in gaussian.items()
        }
        makers = simulator.pattern_makers({name: np.array([-k, k]) for name, k in reach.items()})
        for number, ((layer, kind), maker) in enumerate(makers.items()):
            parts: list[Patterns] = []
            stocks = {}
            for piece, least in _sizes(layer, rough=batch is None).items():
                size = int(scale * least)
                seed = simulator.spec.run.seed, *named, number, piece
                wanted = piece, size, has_rare_patterns(kind, layer), seed
                key = kind, maker.signature(piece), wanted
                patterns, edges = store.made(key, partial(_made, maker, *wanted))
                stocks[piece] = _Stock(sum(len(one.worst) for one in parts), size, edges)
                parts.append(patterns)
            self._layers[layer, kind] = joined(parts), maker.stages, stocks

    def pitted(
        self,
        members: Members,
        layer: Layer,
        kind: Kind,
        rank: Array | None,
        rng: np.random.Generator,
    ) -> Pitted:
        patterns, stages, stocks = self._layers[layer, kind]
        pieces = np.where(layer.present, layer.pieces.of_cell, -1)[members.cells(layer)]
        of_cell = np.zeros((members.count, pieces.shape[1]), np.int32)
        for piece, stock in stocks.items():
            is_piece = pieces == piece
            _deal(of_cell, is_piece, stock.first + np.arange(stock.size), rng)
            if stock.edges.size and rank is not None:
                deep = is_piece & (rank < 1 / stock.size)
                stratum = np.searchsorted(stock.edges[1:-1], -np.expm1(-rank[deep]))
                of_cell[deep] = stock.first + stock.size + stratum
        return Pitted(patterns, stages, of_cell)


def _sizes(layer: Layer, rough: bool) -> dict[int, int]:
    """By kind of element. With too few patterns, a member has too few chances of a bad one."""
    counts = np.bincount(layer.pieces.of_cell[layer.present])
    pieces, cells = np.flatnonzero(counts), counts[counts > 0]
    part = cells / cells.sum()
    sizes = np.maximum(cells, np.maximum(_FEWEST * part, 5))
    if rough:
        sizes = np.maximum(_ROUGH * part, 4)
    elif (bars := layer.sheet.footprints.shape[1]) >= _SEVERAL:
        enough = max(_ENOUGH_FOR_ONE // bars, _ENOUGH)
        sizes = np.minimum(
            sizes, np.maximum(enough * part, max(_FEWEST, layer.grid.rows_per_strip))
        )
    return dict(zip(pieces.tolist(), sizes.astype(int).tolist(), strict=True))


def _made(
    maker: Maker, piece: int, size: int, with_strata: bool, seed: tuple[int, ...]
) -> tuple[Patterns, Array]:
    """A deepest pit is known by its rank, which is exponential. A pool shows those over 1/size."""
    rng = stream(*seed)
    ranks, edges = rng.standard_exponential(size), np.empty(0)
    if with_strata:
        edges = -np.expm1(-np.append(0.0, np.geomspace(RAREST, 1 / size, _STRATA)))
        deep = -np.log1p(-edges[1:] + rng.random(_STRATA) * np.diff(edges))
        ranks = np.append(ranks + 1 / size, deep)
    parts = []
    for first in range(0, len(ranks), _AT_ONCE):
        forking.stop_if_dropped()
        parts.append(maker.make(piece, ranks[first : first + _AT_ONCE], rng))
    return joined(parts), edges


@kernel
def _deal(of_cell: Array, wanted: Array, pack: Array, rng: np.random.Generator) -> None:
    """Give the `wanted` (member or 1, cell) cells patterns from a pack, without putting back."""
    for member in range(len(of_cell)):
        left, row = len(pack), min(member, len(wanted) - 1)
        for cell in range(of_cell.shape[1]):
            if wanted[row, cell]:
                card, left = int(rng.random() * left), left - 1
                pack[card], pack[left] = pack[left], pack[card]
                of_cell[member, cell] = pack[left]
                left = left or len(pack)
