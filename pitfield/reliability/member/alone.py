"""Each check and each section of some members, taken alone."""

import numpy as np

from pitfield.arrays import Array
from pitfield.member.sections import Losses
from pitfield.reliability.member.problem import Chunk, Failures, Problem
from pitfield.reliability.member.survival import first_failures

_VALUES_AT_ONCE = 200_000


class Alone:
    """Weighted sums of the chance of a first failure, by year."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.members = problem, 0
        self.by_section = np.zeros((problem.sections, problem.years))  # given the observations
        # Without their likelihood: all, and those at a section that is unusual.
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
        row, check = np.nonzero(failures.weakest.at_worst[chosen] < highest)
        if not (sample := chosen[row]).size:
            return
        capacity = problem.checks.capacities(chunk.series.members, losses, sample, check)
        chance = first_failures(actions, sample, capacity)
        section = problem.checks.section[check]
        is_local = chunk.points.is_local(sample, section, chunk.points.local.shape[3])
        self.failed_checks += [weight[sample], weight[sample] * is_local] @ chance

        # A section is as weak as its weakest check.
        key = sample * problem.sections + section
        order = np.argsort(key)
        keys, firsts = np.unique(key[order], return_index=True)
        if survived or len(keys) < len(key):
            least = np.minimum.reduceat(capacity[order], firsts)
            key, sample = keys, keys // problem.sections
            least[:, :survived] = failures.weakest.capacity[sample, :survived]  # all of it stood
            chance = first_failures(actions, sample, least)
        chance *= (weight * chunk.likelihood)[sample, None]
        for one in chosen:
            self.by_section[key[sample == one] % problem.sections] += chance[sample == one]
