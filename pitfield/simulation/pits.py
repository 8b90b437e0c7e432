"""One member's pits. Each cell has a stream of its own, so its pits can be had again at will."""

import math
import zlib
from collections.abc import Mapping

import numpy as np

from pitfield.arrays import Array
from pitfield.case.layers import Layer
from pitfield.member.corrosion import severity_of
from pitfield.member.members import Members
from pitfield.member.patterns import (
    EXPONENT,
    Kind,
    PatternMaker,
    Patterns,
    Pitted,
    bounded,
    joined,
    localising,
)
from pitfield.member.penetration import penetration
from pitfield.physics.localised import STAGES, Pitting, excess_curves
from pitfield.physics.pits import Pits, draw_patterns, visible_count
from pitfield.physics.residual_area import loss_curves
from pitfield.simulation import streams
from pitfield.stochastic.streams import stream

_CELLS_AT_ONCE = 64


class OwnPits:
    """A `PatternSource` for the member with these `values` on its grid, up to the age `until`."""

    def __init__(self, seed: int, number: int, values: Mapping[str, Array], until: int) -> None:
        self.seed, self.number, self.values, self.until = seed, number, values, until
        self._counts: dict[tuple[Layer, int], float] = {}

    def pitted(
        self,
        members: Members,
        layer: Layer,
        kind: Kind,
        rank: Array | None,
        rng: np.random.Generator,
    ) -> Pitted:
        """Points that lie in one cell share its pattern, and each grows it at its own pace."""
        stages, cells = self._stages(members, layer, kind), members.cells(layer)[0]
        reached = np.broadcast_to(growth(members, layer, kind, self.until)[0], cells.shape)
        last = np.zeros(layer.grid.cells, int)
        np.maximum.at(last, cells, np.searchsorted(stages[:-1], reached))

        no_mean = isinstance(kind, Pitting)
        intact = np.zeros((1, len(stages)), np.float32)
        parts = [Patterns(intact, intact[:, :0] if no_mean else intact)]
        pattern, made = np.zeros(layer.grid.cells, np.int32), 1
        for piece in range(len(layer.pieces.length)):
            own = np.flatnonzero((last > 0) & (layer.pieces.of_cell == piece))
            pattern[own], made = made + np.arange(len(own)), made + len(own)
            for first in range(0, len(own), _CELLS_AT_ONCE):
                some = own[first : first + _CELLS_AT_ONCE]
                parts.append(self._curves(members, layer, kind, some, stages, last[some]))
        return Pitted(joined(parts), stages, pattern[cells][None])

    def of_cell(self, members: Members, layer: Layer, kind: Kind, cell: int) -> Pits:
        """All that can count within the case's years, with their depths before they grow."""
        diameter, length = size_of(layer, cell)
        # A layer is known by its name, which other layers do not change.
        rng = stream(self.seed, streams.PITS, self.number, zlib.crc32(layer.name.encode()), cell)
        key = layer, int(layer.pieces.of_cell[cell])
        if isinstance(kind, Pitting):
            self._counts[key] = kind.mean_count(diameter, length)
        elif key not in self._counts:
            greatest = self._stages(members, layer, kind)[-1]
            self._counts[key] = visible_count(kind, diameter, length, greatest)
        severity = self.values.get(severity_of(layer))
        rank = None if severity is None else np.exp(-severity[:, cell])
        law = kind.law if isinstance(kind, Pitting) else kind
        return draw_patterns(law, diameter, length, np.array([self._counts[key]]), rng, rank)[0]

    def _stages(self, members: Members, layer: Layer, kind: Kind) -> Array:
        if isinstance(kind, Pitting):
            return STAGES
        return PatternMaker(kind, layer, self.values[EXPONENT], members.years).stages

    def _curves(
        self, members: Members, layer: Layer, kind: Kind, cells: Array, stages: Array, last: Array
    ) -> Patterns:
        """Of cells of one size."""
        patterns = [self.of_cell(members, layer, kind, int(cell)) for cell in cells]
        size = size_of(layer, cells[0])
        if not isinstance(kind, Pitting):  # the rest would only cost time
            patterns = [
                deeper_than(one, kind.threshold / stages[stage])
                for one, stage in zip(patterns, last, strict=True)
            ]
        pits = Pits(*map(np.concatenate, zip(*patterns, strict=True)))
        starts = np.cumsum([0, *(len(one.x) for one in patterns)])
        if isinstance(kind, Pitting):
            excess = excess_curves(pits, starts, *size, kind.mouth_ratio, stages[last])
            return Patterns(excess, excess[:, :0])
        shape = kind.threshold, kind.mouth_ratio
        return Patterns(*loss_curves(pits, starts, *size, stages, *shape, last))


def growth(members: Members, layer: Layer, kind: Kind, year: int) -> Array:
    """(sample, cell or 1): the factor on the depths; for `localised`, the pits' penetration."""
    age = np.maximum(year - members.bars[layer].onset, 0.0)
    if isinstance(kind, Pitting):
        after_one_year, power = penetration(members, layer, "uniform")
        return localising(members) * np.maximum(after_one_year, 0.0) * age**power
    return (age / kind.at_age) ** bounded(members.values[EXPONENT])


def size_of(layer: Layer, cell: int) -> tuple[float, float]:
    """The diameter and the length for which a cell's pits are drawn."""
    piece = layer.pieces.of_cell[cell]
    return float(layer.pieces.diameter[piece]), float(layer.pieces.length[piece])


def deeper_than(pits: Pits, depth: float) -> Pits:
    return Pits(*(one[pits.depth > depth] for one in pits))


def holding(pits: Pits, diameter: float, length: float, mouth_ratio: float, share: float) -> Pits:
    """A pattern grown until it takes a share of the element's steel, or as much as it can."""
    depth = np.maximum(pits.depth, 1e-12)
    as_spheroids = 2 / 3 * mouth_ratio**2 * np.sum(depth**3) / (diameter**2 / 4 * length)
    # Pits overlap and reach out of the bar, so they take less than their volume.
    growths = math.cbrt(share / as_spheroids) * np.geomspace(0.9, 6.0, 40)
    pits, starts = pits._replace(depth=depth), np.array([0, len(depth)])
    taken = loss_curves(pits, starts, diameter, length, growths, 0.0, mouth_ratio)[1][0]
    return pits._replace(depth=depth * np.interp(math.cbrt(share), np.cbrt(taken), growths))
