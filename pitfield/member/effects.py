"""The moment and shear at each section, under a unit of each pattern of load."""

import numpy as np

from pitfield.arrays import Array
from pitfield.case.member import MemberStudy
from pitfield.physics.load_effects import span_moment, span_shear

EVERYWHERE = 0  # the pattern of a load of 1 N/mm on the whole member


class Effects:
    """Arrays are (pattern, section)."""

    def __init__(self, spec: MemberStudy) -> None:
        grid = spec.member.grid
        moment, shear = span_moment(grid.x, grid.span), span_shear(grid.x, grid.span)
        if (table := spec.loads.effects) is not None:
            moment = _largest_effect(grid.x, table["x"], table["moment"])
            if "shear" in table:
                shear = _largest_effect(grid.x, table["x"], table["shear"])
        self.moment, self.shear = (np.tile(one, (1, grid.strips)) for one in (moment, shear))

    def largest_moment(self, pattern: int) -> float:
        return float(np.abs(self.moment[pattern]).max())


def _largest_effect(x: Array, given_x: Array, effect: Array) -> Array:
    """The magnitude at each section: at a jump the larger side, and no peak passed over."""
    sides = [np.abs(np.interp(x + nudge, given_x, effect)) for nudge in (-1e-6, 1e-6)]
    largest, size = np.maximum(*sides), np.pad(np.abs(effect), 1)
    peaks = (
        (size[1:-1] >= size[:-2]) & (size[1:-1] >= size[2:]) & (given_x >= 0) & (given_x <= x[-1])
    )
    np.maximum.at(largest, np.round(given_x[peaks] / x[1]).astype(int), np.abs(effect[peaks]))
    return largest
