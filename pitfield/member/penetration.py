"""How fast a bar's radius shrinks, by a table of [corrosion]."""

from typing import NamedTuple

import numpy as np

from pitfield.arrays import Array, Numbers
from pitfield.case.layers import Layer
from pitfield.member.members import Members
from pitfield.physics.section_loss import RATE_PER_CURRENT

_MOST_DECAY = 0.99  # at 1 the first instant would take all the steel


class Penetration(NamedTuple):
    """In diameters: `after_one_year·t^exponent`, with t in years since onset."""

    after_one_year: Array  # sample, cell or 1
    exponent: Numbers  # sample, 1


def penetration(members: Members, layer: Layer, table: str) -> Penetration:
    """With a decay n it is rate·t^(1 - n)/(1 - n)."""
    path = f"corrosion.{table}"
    if f"{path}.rate" in layer.names:
        rate = members.of(layer, f"{path}.rate")
    else:
        rate = RATE_PER_CURRENT * members.of(layer, f"{path}.current")
    if f"{path}.factor" in layer.names:
        rate = rate * np.maximum(members.of(layer, f"{path}.factor"), 0.0)
    rate = rate / np.maximum(members.of(layer, "bar_diameter"), 1e-12)
    if f"{path}.decay" not in layer.names:
        return Penetration(rate, 1.0)
    exponent = 1 - np.clip(members.of(layer, f"{path}.decay"), 0.0, _MOST_DECAY)
    return Penetration(rate / exponent, exponent)
