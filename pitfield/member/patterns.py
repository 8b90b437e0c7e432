"""Pit patterns as curves of loss. All the depths of a pattern grow by one factor."""

import math
from collections.abc import Hashable
from typing import NamedTuple, Protocol

import numpy as np

from pitfield.arrays import Array, Numbers
from pitfield.case.layers import Layer
from pitfield.member.members import Members
from pitfield.member.penetration import penetration
from pitfield.physics.area_kernel import MANY
from pitfield.physics.localised import STAGES, Pitting
from pitfield.physics.pits import PitLaw, depth_at, draw_patterns, rank_at, visible_count
from pitfield.physics.residual_area import loss_curves

EXPONENT = "corrosion.pits.growth_exponent"
LOCALISING = "corrosion.localised.localising"
RAREST = 1e-15  # the least rank of a deepest pit that the stages allow for
_FEW_BARS, _MANY_PITS = 2, 200
_STAGE_STEP = 0.025  # in the logarithm of depth; interpolating errs by about 0.02 % of the loss


#: What pits follow: a law that grows with the clock, or a form that grows with the mass lost.
Kind = PitLaw | Pitting


class Patterns(NamedTuple):
    """(pattern, stage): the worst and the mean loss along an element.

    For a `Pitting` they are what it lacks of its mean area, so the second has no stages.
    """

    worst: Array
    mean: Array


class Pitted(NamedTuple):
    patterns: Patterns
    stages: Array  # growth factors, in geometric progression
    of_cell: Array  # sample, cell


class PatternSource(Protocol):
    def pitted(
        self,
        members: Members,
        layer: Layer,
        kind: Kind,
        rank: Array | None,
        rng: np.random.Generator,
    ) -> Pitted:
        """A pattern for each cell. `rank` is that of its deepest pit, where that is an input."""


class PatternMaker:
    """For the elements of one layer, up to the growth that some `exponents` give in a life."""

    def __init__(self, law: PitLaw, layer: Layer, exponents: Array, years: int) -> None:
        self.law, self.pieces = law, layer.pieces
        diameter, length = self.pieces.diameter, self.pieces.length.max()
        deepest, typical = (depth_at(law, math.pi * diameter * length, k) for k in (RAREST, 3.0))
        first = np.min(np.maximum(law.threshold, diameter / 200) / np.maximum(deepest, law.scale))
        across = law.threshold + (diameter + length) * (1 + 1 / law.mouth_ratio)
        consumed = np.max(across / np.maximum(typical, law.scale / 100))
        reach = np.max(bounded(exponents) * math.log(years / law.at_age))
        extent = max(min(reach, math.log(consumed)) - math.log(first), 2 * _STAGE_STEP)
        steps = min(math.ceil(extent / _STAGE_STEP), 1000)
        #: Growth factors, from before the first pit counts until nothing more can change.
        self.stages = first * np.exp(np.linspace(0, extent, steps + 1))

    def signature(self, piece: int) -> Hashable:
        """All but the law that the patterns of one kind of element depend on."""
        return self.pieces.diameter[piece], self.pieces.length[piece], self.stages.tobytes()

    def make(
        self, piece: int, rank: Array, rng: np.random.Generator, last_stage: Array | None = None
    ) -> Patterns:
        """New patterns with deepest pits of given ranks, each grown as far as its last stage."""
        law, stages = self.law, self.stages
        diameter, length = float(self.pieces.diameter[piece]), float(self.pieces.length[piece])
        last = np.full(len(rank), len(stages) - 1) if last_stage is None else last_stage
        counts = rank_at(law, math.pi * diameter * length, law.threshold / stages[last])
        counts = np.minimum(counts, visible_count(law, diameter, length, stages[-1]))
        pits, starts = draw_patterns(law, diameter, length, counts, rng, rank)
        shape = law.threshold, law.mouth_ratio
        return Patterns(*loss_curves(pits, starts, diameter, length, stages, *shape, last, MANY))


class LocalisedMaker:
    """The same for the model `localised`, whose stages are the pits' share of the penetration.

    With `by_crowding`, a rank says how crowded a pattern is, and not how deep its deepest pit.
    """

    def __init__(self, pitting: Pitting, layer: Layer, by_crowding: bool = False) -> None:
        self.by_crowding = by_crowding
        self.pitting, self.pieces, self.stages = pitting, layer.pieces, STAGES

    def signature(self, piece: int) -> Hashable:
        return self.pieces.diameter[piece], self.pieces.length[piece], self.by_crowding

    def make(
        self, piece: int, rank: Array, rng: np.random.Generator, last_stage: Array | None = None
    ) -> Patterns:
        diameter, length = float(self.pieces.diameter[piece]), float(self.pieces.length[piece])
        if self.by_crowding:
            excess = self.pitting.ranked_curves(diameter, length, -np.expm1(-rank), rng)
        else:
            reach = None if last_stage is None else self.stages[last_stage]
            excess = self.pitting.curves(diameter, length, rank, rng, reach)
        return Patterns(excess, excess[:, :0])


Maker = PatternMaker | LocalisedMaker


class FreshPatterns:
    """Every corroding cell of every member gets pits of its own."""

    def pitted(
        self,
        members: Members,
        layer: Layer,
        kind: Kind,
        rank: Array | None,
        rng: np.random.Generator,
    ) -> Pitted:
        maker, growth = _maker_and_growth(members, layer, kind)
        pieces = layer.pieces.of_cell[members.cells(layer)]
        shape = (members.count, pieces.shape[1])
        rank = rng.standard_exponential(shape) if rank is None else rank
        stage = np.searchsorted(maker.stages[:-1], np.broadcast_to(growth, shape))

        parts, of_cell = [], np.zeros(shape, np.int32)
        for piece in np.unique(pieces):
            cells = (stage > 0) & (pieces == piece)
            of_cell[cells] = of_cell.max() + 1 + np.arange(cells.sum())
            parts.append(maker.make(piece, rank[cells], rng, stage[cells]))
        intact = Patterns(*(np.zeros((1, one.shape[1]), np.float32) for one in parts[0]))
        return Pitted(joined([intact, *parts]), maker.stages, of_cell)


def _maker_and_growth(members: Members, layer: Layer, kind: Kind) -> tuple[Maker, Array]:
    """With the stage that each cell reaches in the last year."""
    age = members.years - members.bars[layer].onset
    if isinstance(kind, Pitting):
        after_one_year, power = penetration(members, layer, "uniform")
        return LocalisedMaker(kind, layer), localising(members) * after_one_year * age**power
    exponent = bounded(members.values[EXPONENT])
    return PatternMaker(kind, layer, exponent, members.years), (age / kind.at_age) ** exponent


def localising(members: Members) -> Array:
    """(sample, 1): a share, whatever the tails of its distribution."""
    return np.clip(members.values[LOCALISING], 1e-30, 1.0)


def joined(parts: list[Patterns]) -> Patterns:
    return Patterns(*map(np.concatenate, zip(*parts, strict=True)))


def has_long_tail(kind: Kind, layer: Layer) -> bool:
    """Whether one rare pit can be much deeper than those which a few hundred patterns show."""
    law = kind.law if isinstance(kind, Pitting) else kind
    surface = math.pi * layer.pieces.diameter.max() * layer.pieces.length.max()
    rare, common = depth_at(law, surface, np.array([1e-10, 1e-3]))
    return bool(rare > 1.03 * common)


def crowding_decides(kind: Kind, layer: Layer) -> bool:
    """Whether a rare meeting of pits may fail a check, with too few other bars to even it out."""
    if not isinstance(kind, Pitting) or has_long_tail(kind, layer):
        return False
    pits = kind.mean_count(layer.pieces.diameter.max(), layer.pieces.length.max())
    return layer.sheet.footprints.shape[1] <= _FEW_BARS and pits < _MANY_PITS


def has_rare_patterns(kind: Kind, layer: Layer) -> bool:
    """Whether the rank of each cell's pattern must be an input, so that it can be sought out."""
    return has_long_tail(kind, layer) or crowding_decides(kind, layer)


def bounded(exponent: Numbers) -> Array:
    """Pits do not shrink, whatever the tail of the exponent's distribution."""
    return np.clip(exponent, 1e-6, 10.0)
