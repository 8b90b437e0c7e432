"""How fast a bar's radius shrinks, by a table of [corrosion]."""

from typing import NamedTuple

import numpy as np

from pitfield.arrays import Array, Numbers
from pitfield.case.layers import Layer
from pitfield.member.onset import Inputs
from pitfield.physics.section_loss import RATE_PER_CURRENT

_MOST_DECAY = 0.99  # at 1 the first instant would take all the steel


class Penetration(NamedTuple):
    """In diameters: `after_one_year·t^exponent`, with t in years since onset."""

    after_one_year: Array  # sample, cell or 1
    exponent: Numbers  # sample, 1


def penetration(inputs: Inputs, layer: Layer, table: str) -> Penetration:
    """With a decay n it is rate·t^(1 - n)/(1 - n)."""
    rate = _rate(inputs, layer, table)
    if (factor := f"corrosion.{table}.factor") in layer.names:
        rate = rate * np.maximum(inputs.of(layer, factor), 0.0)
    exponent = 1 - _decay(inputs, layer, table)
    diameter = np.maximum(inputs.of(layer, "bar_diameter"), 1e-12)
    return Penetration(rate / diameter / exponent, exponent)


def current_density(inputs: Inputs, layer: Layer, table: str, age: Array) -> Array:
    """In µA/cm², some years after onset. A meter reads it without the case's `factor`."""
    return _rate(inputs, layer, table) / RATE_PER_CURRENT * age ** -_decay(inputs, layer, table)


def current_keys(layer: Layer, table: str) -> list[str]:
    keys = (f"corrosion.{table}.{key}" for key in ("rate", "current", "decay"))
    return [key for key in keys if key in layer.names]


def _rate(inputs: Inputs, layer: Layer, table: str) -> Array:
    if (rate := f"corrosion.{table}.rate") in layer.names:
        return inputs.of(layer, rate)
    return RATE_PER_CURRENT * inputs.of(layer, f"corrosion.{table}.current")


def _decay(inputs: Inputs, layer: Layer, table: str) -> Numbers:
    if (decay := f"corrosion.{table}.decay") not in layer.names:
        return 0.0
    return np.clip(inputs.of(layer, decay), 0.0, _MOST_DECAY)
