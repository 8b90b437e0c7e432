"""When the bars of a layer start to corrode."""

from collections.abc import Mapping
from typing import NamedTuple, Protocol

import numpy as np

from pitfield.arrays import Array
from pitfield.case.layers import Layer
from pitfield.physics.initiation import onset


class Inputs(Protocol):
    def of(self, layer: Layer, key: str) -> Array:
        """An input at some of a layer's cells, such as its "cover" or "corrosion.uniform.rate"."""


class AtCells(NamedTuple):
    """Inputs that have been taken at the cells of interest already, by name."""

    values: Mapping[str, Array]

    def of(self, layer: Layer, key: str) -> Array:
        return self.values[layer.names[key]]


def onset_keys(layer: Layer) -> list[str]:
    return ["cover", *(f"initiation.{key}" for key in layer.face.initiation_names)]


def onset_of(inputs: Inputs, layer: Layer) -> Array:
    """In years; infinite for never."""
    cover = inputs.of(layer, "cover") + layer.behind
    if (model := layer.face.initiation) is None:
        return np.full((len(cover), 1), np.inf)
    given = {key: inputs.of(layer, f"initiation.{key}") for key in layer.face.initiation_names}
    return onset(model, given, cover)
