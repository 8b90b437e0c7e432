"""Each check and each section of some members, taken alone."""

import numpy as np

from pitfield.arrays import Array
from pitfield.jit import kernel
from pitfield.member.sections import Losses
from pitfield.member.series import Weakest
from pitfield.reliability.member.problem import Chunk, Failures, Problem
from pitfield.reliability.member.survival import first_failures
from pitfield.stochastic.streams import stream

_STREAM = 18
_VALUES_AT_ONCE = 200_000
_ALL_UP_TO, _LEAST_RATE = 1_000, 0.06  # sections; of a larger member only a share is followed


class Alone:
    """Weighted sums of the chance of a first failure, over one batch."""

    def __init__(self, problem: Problem, batch: int) -> None:
        self.problem, self.members = problem, 0
        #: The least chance that a section has of being followed.
        self.rate = float(np.clip(_ALL_UP_TO / problem.sections, _LEAST_RATE, 1.0))
        if problem.is_crude:  # whose members all weigh alike, so that one missed would be too much
            self.rate = 1.0
        self._rng = stream(problem.seed, _STREAM, batch)
        self._map_starts = np.append(0, problem.spec.map_years[:-1])
        self.by_section = np.zeros((problem.sections, len(self._map_starts)))  # given observations
        # By year and without their likelihood: all, and those at a section that is unusual.
        self.failed_checks = np.zeros((2, problem.years))

    def add(self, chunk: Chunk, losses: Losses, failures: Failures, weight: Array) -> None:
        """Members without a weight are left out."""
        chosen = np.flatnonzero(weight)
        self.members += len(chosen)
        at_once = max(_VALUES_AT_ONCE // (self.problem.checks.count * self.problem.years), 1)
        for first in range(0, len(chosen), at_once):
            self._add(chunk, losses, failures, weight, chosen[first : first + at_once])

    def _add(
        self, chunk: Chunk, losses: Losses, failures: Failures, weight: Array, chosen: Array
    ) -> None:
        problem, actions, survived = self.problem, chunk.actions, self.problem.spec.survived
        highest = np.inf if problem.actions.fast else actions.sampled[chosen].max(axis=1)[:, None]
        stands_for = self._thinned(failures.weakest, chosen)
        may_fail = failures.weakest.at_worst[chosen] < highest
        row, check = np.nonzero(may_fail & (stands_for[:, problem.checks.section] > 0))
        if not (sample := chosen[row]).size:
            return
        capacity = problem.checks.capacities(chunk.series.members, losses, sample, check)
        chance = first_failures(actions, sample, capacity)
        section = problem.checks.section[check]
        own = weight[sample] * stands_for[row, section]
        is_local = chunk.points.is_local(sample, section, chunk.points.local.shape[1])
        self.failed_checks += [own, own * is_local] @ chance

        # A section is as weak as its weakest check.
        key = sample * problem.sections + section
        order = np.argsort(key)
        keys, firsts = np.unique(key[order], return_index=True)
        if survived or len(keys) < len(key):
            least = np.minimum.reduceat(capacity[order], firsts)
            sample, section, own = (one[order[firsts]] for one in (sample, section, own))
            least[:, :survived] = failures.weakest.capacity[sample, :survived]  # all of it stood
            chance = first_failures(actions, sample, least)
            chance[:, :survived] = 0.0
        if len(self._map_starts) < problem.years:
            chance = np.add.reduceat(chance, self._map_starts, axis=1)
        _add_rows(chance, own * chunk.likelihood[sample], section, self.by_section)

    def _thinned(self, weakest: Weakest, chosen: Array) -> Array:
        """(member, section): how many each stands for. The weakest are followed, others by lot."""
        shape, section = (len(chosen), self.problem.sections), self.problem.checks.section
        if self.rate == 1:
            return np.ones(shape)
        stands_for = (self._rng.random(shape) < self.rate) / self.rate
        few = int(self.rate * len(section) / 4)
        at_last = np.argpartition(weakest.at_worst[chosen], few, axis=1)[:, :few]
        np.put_along_axis(stands_for, section[np.hstack([at_last, weakest.check[chosen]])], 1.0, 1)
        return stands_for


@kernel
def _add_rows(rows: Array, weight: Array, group: Array, sums: Array) -> None:
    for k in range(len(rows)):
        own = sums[group[k]]
        for column in range(len(own)):
            own[column] += weight[k] * rows[k, column]
