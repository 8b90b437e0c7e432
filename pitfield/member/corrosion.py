"""Each corrosion model as curves of area loss against a depth that grows as a power of age.

The kernels know nothing else of corrosion, so a new model is one more entry in `MODELS`.
"""

import math
from collections.abc import Callable
from functools import cache, cached_property, partial
from typing import NamedTuple

import numpy as np

from pitfield.arrays import Array, Numbers
from pitfield.case.corrosion import Corrosion
from pitfield.case.functions import OWN
from pitfield.case.layers import Layer
from pitfield.member.members import Members
from pitfield.member.own.loss import loss_by_year
from pitfield.member.patterns import EXPONENT, Kind, PatternSource, Pitted, bounded, localising
from pitfield.member.penetration import Penetration, penetration
from pitfield.member.steel import Excess, Loss
from pitfield.physics.pits import PitLaw, depth_at
from pitfield.physics.section_loss import (
    DEEPEST,
    SHALLOWEST,
    pitting_factor_law,
    single_pit_loss,
    uniform_loss,
)

PATTERNED = ("pit_pattern", "smeared")
SINGLE_PIT = ("deepest_pit", "pitting_factor")


class Curves(NamedTuple):
    losses: Array  # curve, stage
    stages: Array  # depths or growth factors, in geometric progression


class Exposed:
    """One layer of some members. Models that are compared see the same pits in it."""

    def __init__(
        self,
        members: Members,
        layer: Layer,
        tables: Corrosion,
        source: PatternSource,
        rng: np.random.Generator,
    ) -> None:
        self.members, self.layer, self.tables = members, layer, tables
        self._source, self._rng = source, rng
        self._pitted: dict[Kind, Pitted] = {}

    @cached_property
    def law(self) -> PitLaw:
        assert self.tables.pits is not None  # checked on loading
        return self.tables.pits.law

    @property
    def pieces(self) -> Array:
        return self.layer.pieces.of_cell[self.members.cells(self.layer)]

    @property
    def severity(self) -> Array | None:
        """-ln of the rank of each cell's deepest pit, which has the standard Gumbel law."""
        return self.members.values.get(severity_of(self.layer))

    @property
    def exponent(self) -> Array:
        return bounded(self.members.values[EXPONENT])

    @property
    def first_growth(self) -> Array:
        """The factor τ^γ on the pits' depths after one year."""
        return self.law.at_age**-self.exponent

    def penetration(self, table: str) -> Penetration:
        return penetration(self.members, self.layer, table)

    def pitted(self, kind: Kind) -> Pitted:
        if kind not in self._pitted:
            rank = None if self.severity is None else np.exp(-self.severity)
            given = self.members, self.layer, kind, rank
            self._pitted[kind] = self._source.pitted(*given, self._rng)
        return self._pitted[kind]


def pattern_kinds(tables: Corrosion, models: tuple[str, ...]) -> list[Kind]:
    kinds: list[Kind] = []
    if tables.pits and any(model in PATTERNED for model in models):
        kinds.append(tables.pits.law)
    if tables.localised and "localised" in models:
        kinds.append(tables.localised.pitting)
    return kinds


def severity_of(layer: Layer) -> str:
    """The name of the input that says how deep the deepest pit of each of a layer's cells is."""
    return f"pits.{layer.name}"


def _uniform(bars: Exposed) -> Loss:
    return _loss(_uniform_curve(), *bars.penetration("uniform"))


def _localised(bars: Exposed) -> Loss:
    assert bars.tables.localised is not None
    patterns, stages, of_cell = bars.pitted(bars.tables.localised.pitting)
    # Both curves run from the same least penetration to the same greatest.
    even = _uniform_curve().stages
    shift = np.log(localising(bars.members)[:, 0]) / math.log(even[1] / even[0])
    stretch = np.float32((len(stages) - 1) / (len(even) - 1))
    excess = Excess(patterns.worst, of_cell, shift.astype(np.float32), stretch)
    return _uniform(bars)._replace(excess=excess)


def _pitting_factor(bars: Exposed) -> Loss:
    kinds, piece, own = bars.layer.pieces, bars.pieces, bars.tables.pitting_factor
    if own and own.location and own.scale and own.length:
        location = own.location + own.scale * np.log(kinds.length / own.length)
        scale = np.full(len(location), own.scale)
    else:
        location, scale = pitting_factor_law(kinds.diameter, kinds.length)
    factor = np.maximum(location[piece] + scale[piece] * bars.severity, 0)
    mean, exponent = bars.penetration("pitting_factor")
    return _loss(_pit_curves((0.0,), 1.0), factor * mean, exponent)


def _deepest_pit(bars: Exposed) -> Loss:
    law, kinds, piece = bars.law, bars.layer.pieces, bars.pieces
    assert bars.severity is not None
    surface = math.pi * kinds.diameter * kinds.length
    depth = depth_at(law, surface[piece], np.exp(-bars.severity)) / kinds.diameter[piece]
    # Each curve starts at the threshold, which is another share of each diameter.
    thresholds, curve = np.unique(law.threshold / kinds.diameter, return_inverse=True)
    starts = np.maximum(thresholds, 100 * SHALLOWEST)
    depth = depth * bars.first_growth * (starts[0] / starts)[curve[piece]]
    curves = _pit_curves(tuple(thresholds), law.mouth_ratio)
    return _loss(curves, depth, bars.exponent, curve[piece] if len(thresholds) > 1 else 0)


def _patterned(bars: Exposed, smeared: bool) -> Loss:
    patterns, stages, of_cell = bars.pitted(bars.law)
    curves = Curves(patterns.mean if smeared else patterns.worst, stages)
    return _loss(curves, bars.first_growth, bars.exponent, of_cell)


def _own(bars: Exposed) -> Loss:
    assert bars.tables.function is not None  # checked on loading
    return loss_by_year(bars.tables.function, bars.members, bars.layer)


MODELS: dict[str, Callable[[Exposed], Loss] | None] = {
    "none": None,
    "uniform": _uniform,
    "pitting_factor": _pitting_factor,
    "deepest_pit": _deepest_pit,
    "smeared": partial(_patterned, smeared=True),
    "pit_pattern": partial(_patterned, smeared=False),
    "localised": _localised,
    OWN: _own,
}


def _loss(curves: Curves, after_one_year: Array, exponent: Numbers, curve: Numbers = 0) -> Loss:
    step, count = math.log(curves.stages[1] / curves.stages[0]), len(after_one_year)
    offset = np.log(np.maximum(after_one_year, 1e-300) / curves.stages[0]) / step
    slope = np.broadcast_to(exponent / step, (count, 1))[:, 0]
    return Loss(
        curves.losses,
        np.add(curve, np.zeros((count, 1), np.int32), dtype=np.int32),
        offset.astype(np.float32, "C"),
        slope.astype(np.float32),
    )


@cache
def _uniform_curve() -> Curves:
    depth = np.geomspace(SHALLOWEST, DEEPEST, 8192)
    return Curves(uniform_loss(depth)[None].astype(np.float32), depth)


@cache
def _pit_curves(thresholds: tuple[float, ...], mouth_ratio: float) -> Curves:
    """One from each rising threshold on. The stages are the depths of the first."""
    starts = np.maximum(thresholds, 100 * SHALLOWEST)
    stages = np.geomspace(starts[0], thresholds[0] + 1 + 1 / mouth_ratio, 4096)
    depths = stages * (starts / starts[0])[:, None]
    return Curves(single_pit_loss(depths, mouth_ratio).astype(np.float32), stages)
