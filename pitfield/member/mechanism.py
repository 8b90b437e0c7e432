"""A way in which a section can fail. A check is one mechanism at one section."""

from abc import ABC, abstractmethod
from collections.abc import Iterable

import numpy as np

from pitfield.arrays import Array
from pitfield.case.layers import Layer
from pitfield.member.sections import NOTHING, Reinforcement, Sections


class Mechanism(ABC):
    """A new one says where it is checked, which steel it reads, and gives a `resistance`."""

    name: str
    mode: str  # "bending" or "shear"
    section: Array  # of each check
    effects: Array  # pattern, check: under a unit load, and positive where adverse
    reads: tuple[Reinforcement, ...]

    @abstractmethod
    def resistance(self, at: Sections) -> Array:
        """With its model error, in the unit of the effects."""

    def capacity(self, at: Sections) -> Array:
        """The leading load at which the check fails."""
        demand = at.demand(self.effects)
        return (self.resistance(at) - demand.base) * (1 / demand.leading)

    def utilisation(self, at: Sections, load: Array) -> Array:
        """The load effect over the resistance, under a leading load."""
        demand = at.demand(self.effects)
        return (demand.base + demand.leading * load) / np.maximum(self.resistance(at), NOTHING)


def is_adverse(effects: Array, may_reverse: bool) -> Array:
    """By place, from (pattern, place) effects: whether any load can make it fail."""
    return np.asarray((np.abs(effects) if may_reverse else effects).max(axis=0) > 0)


def bars_at(section: Array, layers: Iterable[Layer]) -> Reinforcement:
    """All the bars that some layers have at each check's own section."""
    counts = {}
    for layer in layers:
        bars = layer.bars[section % layer.grid.columns]
        counts[layer] = np.repeat(bars[:, None], layer.grid.rows_per_strip, axis=1)
    return Reinforcement(counts)
