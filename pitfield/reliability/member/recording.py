"""What a batch sums up of its members, beside their failures."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from pitfield.arrays import Array
from pitfield.member.members import Members
from pitfield.member.sections import Losses
from pitfield.member.simulator import Simulator
from pitfield.reliability.tally import Totals


class Recorder(Protocol):
    """Sums up whatever else a study wants to know of the members."""

    def add(self, members: Members, losses: Losses, weight: Array) -> None: ...

    def totals(self) -> Totals: ...

    def of_failures(self, by_place: Array, total: float) -> Totals:
        """Given the (year, mechanism, x) weight of first failures by then, and that of all."""


#: For a corrosion model.
NewRecorder = Callable[[Simulator, str], Recorder]


class Weights:
    """How likely the observations are, and how evenly they weigh the members."""

    def __init__(self, inspections: int) -> None:
        self._inspections = np.zeros(inspections)
        self._before_inspections = self._before_survival = self.total = self._squared = 0.0

    def add(self, before_inspections: Array, chances: Array, weight: Array) -> None:
        """With the (sample, inspection) `chances` of what was reported."""
        self._inspections += before_inspections @ chances
        self._before_inspections += before_inspections.sum()
        self._before_survival += before_inspections @ chances.prod(axis=1)
        self.total += weight.sum()
        self._squared += weight @ weight

    def totals(self) -> Totals:
        return {
            "inspections": (self._inspections, self._before_inspections),
            "survival": (self.total, self._before_survival),
            "weights": (self._squared, self.total),
        }
