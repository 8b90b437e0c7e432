"""When the bars of a layer start to corrode."""

from collections.abc import Mapping
from typing import NamedTuple, Protocol

import numpy as np

from pitfield.arrays import Array
from pitfield.case.functions import Function
from pitfield.case.layers import Layer
from pitfield.member.own.calling import Returns, evaluated
from pitfield.physics.initiation import onset

_AGE = Returns("an age in years from 0, or infinity for never", 0.0, np.inf, 0.0)


class Inputs(Protocol):
    @property
    def is_real(self) -> bool:
        """Whether these are members that count, and not the trials of a search or of a chain."""

    def of(self, layer: Layer, key: str) -> Array:
        """An input at some of a layer's cells, such as its "cover" or "corrosion.uniform.rate"."""


class AtCells(NamedTuple):
    """Inputs that have been taken at the cells of interest already, by name."""

    values: Mapping[str, Array]
    is_real: bool = False

    def of(self, layer: Layer, key: str) -> Array:
        return self.values[layer.names[key]]


def onset_keys(layer: Layer) -> list[str]:
    if function := layer.face.onset_function:
        keys = (layer.arguments[name] for name in function.reads(layer.arguments))
        return ["cover", "initiation.model_error", *keys]
    return ["cover", *(f"initiation.{key}" for key in layer.face.initiation_names)]


def onset_of(inputs: Inputs, layer: Layer) -> Array:
    """In years; infinite for never."""
    cover = inputs.of(layer, "cover")
    cover = cover + layer.behind if layer.behind else cover
    if (model := layer.face.initiation) is None:
        return np.full((len(cover), 1), np.inf)
    if function := layer.face.onset_function:
        age = evaluated(function, arguments_at(function, inputs, layer), _AGE, inputs.is_real)
        with np.errstate(over="ignore"):
            return age * np.maximum(inputs.of(layer, "initiation.model_error"), 1e-12)
    given = {key: inputs.of(layer, f"initiation.{key}") for key in layer.face.initiation_names}
    return onset(model, given, cover)


def arguments_at(function: Function, inputs: Inputs, layer: Layer) -> dict[str, Array]:
    """Those of a layer's inputs that a user's function reads. Its cover is that of the layer."""
    names = function.reads(layer.arguments)
    given = {name: inputs.of(layer, layer.arguments[name]) for name in names}
    return given | ({"cover": given["cover"] + layer.behind} if "cover" in given else {})
