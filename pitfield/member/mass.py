"""The steel mass that a corrosion model takes, as the depth of an even loss, in diameters."""

from typing import Protocol

import numpy as np

from pitfield.arrays import Array, Numbers
from pitfield.case.corrosion import MODELS, RATED
from pitfield.case.layers import Layer
from pitfield.case.member import MemberStudy
from pitfield.case.surveys import Survey
from pitfield.member.onset import Inputs
from pitfield.member.own.loss import EvenLoss
from pitfield.member.patterns import EXPONENT, PatternMaker, bounded
from pitfield.member.penetration import penetration
from pitfield.physics.section_loss import even_penetration
from pitfield.stochastic.streams import stream

_PATTERNS = 600  # their mean has an error of under 1 % in the time to a first crack
_ALL = 0.5  # diameters


class MassLoss(Protocol):
    """Of one layer. `cells` are those of the inputs, and ages count from the onset."""

    keys: list[str]  # of the inputs that it reads

    def after(self, inputs: Inputs, cells: Array, age: Array) -> Array: ...

    def age_at(self, inputs: Inputs, cells: Array, depth: Numbers) -> Array:
        """Infinite for never."""


def mass_loss(spec: MemberStudy, model: str, layer: Layer) -> MassLoss | None:
    if (table := MODELS[model]) is None or not layer.corrodes:
        return None
    if table == "function" and spec.corrosion.function:
        return EvenLoss(spec.corrosion.function, layer, _horizon(spec))
    return _AtRate(layer, table) if table in RATED else _InPits(spec, layer)


def _horizon(spec: MemberStudy) -> int:
    return max([spec.run.years, *(one.year for one in spec.observed(Survey))])


class _AtRate:
    def __init__(self, layer: Layer, table: str) -> None:
        self._layer, self._table = layer, table
        own = (key for key in layer.names if key.startswith(f"corrosion.{table}."))
        self.keys = ["bar_diameter", *own]

    def after(self, inputs: Inputs, cells: Array, age: Array) -> Array:
        after_one_year, exponent = penetration(inputs, self._layer, self._table)
        return np.maximum(after_one_year, 0.0) * age**exponent

    def age_at(self, inputs: Inputs, cells: Array, depth: Numbers) -> Array:
        after_one_year, exponent = penetration(inputs, self._layer, self._table)
        with np.errstate(over="ignore"):
            age = (depth / np.maximum(after_one_year, 1e-300)) ** (1 / exponent)
        return np.where(depth < _ALL, age, np.inf)


class _InPits:
    """The mean over the patterns of a pit law. A model of the deepest pit has the others too."""

    def __init__(self, spec: MemberStudy, layer: Layer) -> None:
        assert spec.corrosion.pits is not None  # checked on loading
        self._layer, self._law, self.keys = layer, spec.corrosion.pits.law, [EXPONENT]
        exponents = spec.corrosion.pits.growth_exponent.distribution.from_normal([-6.0, 6.0])
        maker, rng = PatternMaker(self._law, layer, exponents, _horizon(spec)), stream(0)
        ranks = -np.log((np.arange(_PATTERNS) + 0.5) / _PATTERNS)
        means = (maker.make(k, ranks, rng).mean.mean(axis=0) for k in range(len(layer.pieces[0])))
        self._stages = np.log(maker.stages)
        self._depths = [even_penetration(np.maximum.accumulate(one, dtype=float)) for one in means]

    def after(self, inputs: Inputs, cells: Array, age: Array) -> Array:
        stage = self._exponent(inputs) * np.log(np.maximum(age, 1e-300) / self._law.at_age)
        by_piece = [np.interp(stage, self._stages, depths, left=0.0) for depths in self._depths]
        return self._of_cells(by_piece, cells)

    def age_at(self, inputs: Inputs, cells: Array, depth: Numbers) -> Array:
        by_piece = [np.interp(depth, depths, self._stages, right=np.inf) for depths in self._depths]
        with np.errstate(over="ignore"):
            return self._law.at_age * np.exp(
                self._of_cells(by_piece, cells) / self._exponent(inputs)
            )

    def _exponent(self, inputs: Inputs) -> Array:
        return bounded(inputs.of(self._layer, EXPONENT))

    def _of_cells(self, by_piece: list[Numbers], cells: Array) -> Array:
        piece = self._layer.pieces.of_cell[cells]
        return np.select([piece == k for k in range(len(by_piece))], by_piece)
