"""When the cover over a layer's bars cracks, and when it spalls."""

import numpy as np

from pitfield.arrays import Array
from pitfield.case.layers import Layer
from pitfield.member.mass import MassLoss
from pitfield.member.onset import Inputs
from pitfield.physics.cracking import radius_at_first_crack, radius_to_open

_OF_WIDTH = ("cracking.opening", "cracking.spalling_width")


def cracking_keys(layer: Layer, state: str) -> list[str]:
    """Of the inputs that `time_to` reads, beside those of the mass lost."""
    keys = [key for key in layer.names if key.startswith("cracking.")]
    return ["cover", "bar_diameter", *(k for k in keys if state == "spalled" or k not in _OF_WIDTH)]


def time_to(state: str, inputs: Inputs, layer: Layer, cells: Array, mass: MassLoss | None) -> Array:
    """The years from onset until the cover is "cracked" or "spalled"; infinite for never."""
    if state == "corroding" or mass is None:
        return np.array(0.0 if state == "corroding" else np.inf)
    diameter = np.maximum(inputs.of(layer, "bar_diameter"), 1e-12)
    if "cracking.first_crack" in layer.names:
        first = inputs.of(layer, "cracking.first_crack")
    else:
        cover = np.maximum(inputs.of(layer, "cover") + layer.behind, 0.0)
        first = radius_at_first_crack(cover, diameter)
    radius = np.maximum(inputs.of(layer, "cracking.model_error"), 0.0) * np.maximum(first, 0.0)
    if state == "spalled":
        opening, width = (inputs.of(layer, key) for key in _OF_WIDTH)
        radius = radius + radius_to_open(width, opening)
    return mass.age_at(inputs, cells, radius / diameter)
