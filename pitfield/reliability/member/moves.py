"""Small changes to the law of an input, for members that are followed again with each.

They serve where a score does not: for an action that is integrated out, a law whose bounds move,
and a field that is neither normal nor lognormal, or has very many modes.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pitfield.arrays import Array
from pitfield.member.simulator import Simulator
from pitfield.reliability.member.scores import room
from pitfield.stochastic.distributions import Distribution

# In standard deviations, of the mean, the std and a shift. Shorter steps would seldom cross a jump
# in the capacity, or a corner of the load's table.
_STEPS = (0.04, 0.02, 0.04)


class Changed(NamedTuple):
    law: Distribution
    shift: float  # of its Gaussian values


@dataclass(frozen=True)
class Move:
    """A step up and a step down. A field that several faces draw has several names."""

    spreads: Mapping[str, float]  # by name: the unit of a shift
    step: float
    up: Changed
    down: Changed

    def values(
        self, simulator: Simulator, gaussian: Mapping[str, Array], is_up: Array
    ) -> dict[str, Array]:
        """Each sample takes one of the two steps: together they make a central difference."""
        moved = {}
        for name, spread in self.spreads.items():
            marginal = simulator.joint.marginals[name]
            moved[name] = np.empty(gaussian[name].shape)
            for (law, shift), rows in ((self.up, is_up), (self.down, ~is_up)):
                shifted = gaussian[name][rows] + shift * spread
                moved[name][rows] = replace(marginal, distribution=law).values(shifted)
        return moved


def moves_of(spreads: Mapping[str, float], law: Distribution) -> list[Move]:
    """Of the mean, of the std, and of the Gaussian values."""
    mean, std, shift = _STEPS[0] * room(law), _STEPS[1] * room(law), _STEPS[2]
    return [
        Move(spreads, mean, *(Changed(_with(law, sign * mean, 0), 0.0) for sign in (1, -1))),
        Move(spreads, std, *(Changed(_with(law, 0, sign * std), 0.0) for sign in (1, -1))),
        Move(spreads, shift, Changed(law, shift), Changed(law, -shift)),
    ]


def section_spread(simulator: Simulator, name: str) -> float:
    """The std of a Gaussian field's mean over a section. Bars that differ even each other out."""
    if name not in simulator.sheets:
        return 1.0
    sheet = simulator.sheets[name]
    cells = sheet.footprints[None, sheet.grid.columns // 2]
    return float(simulator.joint.marginals[name].basis.between(cells, cells).mean() ** 0.5)


def _with(law: Distribution, mean: float, std: float) -> Distribution:
    return law.with_moments(law.mean + mean, law.std + std)
