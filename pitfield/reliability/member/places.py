"""Where and when the members of a batch first fail."""

from typing import NamedTuple

import numpy as np

from pitfield.arrays import Array
from pitfield.jit import kernel, unsigned
from pitfield.reliability.member.problem import Problem


class _Sums(NamedTuple):
    by_place: Array  # year, mechanism, x
    by_section: Array  # map year, section
    by_onset: Array  # year, followed by those whose section was not yet corroding


class Places:
    def __init__(self, problem: Problem) -> None:
        self.problem, simulator = problem, problem.simulator
        self._sums = _Sums(
            np.zeros(
                (problem.years, len(problem.checks.mechanisms), simulator.layout.grid.columns)
            ),
            np.zeros((simulator.map_of_year[-1] + 1, problem.sections)),
            np.zeros(problem.years + 1),
        )
        self.by_place, self.by_section, self.by_onset = self._sums

    def add(self, chance: Array, check: Array, onset: Array) -> None:
        """(sample, year) chances at their checks, given the (sample, check) years of onset."""
        problem = self.problem
        where = problem.checks.mechanism, problem.checks.section, problem.simulator.map_of_year
        _add(chance, check, onset, problem.spec.survived, *where, self._sums)


@kernel
def _add(
    chance: Array,
    check: Array,
    onset: Array,
    survived: int,
    mechanism: Array,
    section: Array,
    map_of_year: Array,
    sums: _Sums,
) -> None:
    columns, not_yet = np.uint32(sums.by_place.shape[2]), np.uint64(len(sums.by_onset) - 1)
    for i in range(len(chance)):
        for t in unsigned(survived, chance.shape[1]):
            which = np.uint64(check[i, t])
            started, own = np.uint64(onset[i, which]), np.uint32(section[which])
            sums.by_place[t, mechanism[which], own % columns] += chance[i, t]
            sums.by_section[map_of_year[t], own] += chance[i, t]
            sums.by_onset[started if started <= t else not_yet] += chance[i, t]
