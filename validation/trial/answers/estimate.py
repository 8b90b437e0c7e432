"""From independent batches to a probability with its standard error."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from validation.trial.answers.actions import Actions
from validation.trial.answers.evidence import Evidence
from validation.trial.answers.member import Member

LEAST_BATCHES = 30
# Each error, and the work that may go into it. Work is counted in cells evaluated, some 50 million
# a second, and not in seconds, so that a seed has one answer on any machine.
LAST_YEAR = ((0.001, 15e6), (0.01, 70e6), (0.018, 1500e6))
EARLIER_YEAR = ((0.003, 3e6), (0.01, 12e6), (0.018, 600e6))


class Sampler(Protocol):
    member: Member
    evidence: Evidence
    work: int

    def batch(self, rng: np.random.Generator) -> float: ...

    def index(self, load_factor: float = 1.0) -> float: ...


@dataclass(frozen=True)
class Estimate:
    value: float
    error: float

    @property
    def cov(self) -> float:
        return self.error / self.value if self.value > 0 else np.inf

    def over(self, other: "Estimate") -> "Estimate":
        """The ratio of two independent estimates."""
        value = self.value / other.value
        return Estimate(value, float(np.hypot(self.error / other.value, value * other.cov)))


def average(
    batch: Callable[[], float], work: float, goals: tuple[tuple[float, float], ...]
) -> Estimate:
    values: list[float] = []
    while True:
        # Few looks at the error, so that stopping on a lucky one is rare.
        values += [batch() for _ in range(max(LEAST_BATCHES, len(values) // 2))]
        spread = np.std(values, ddof=1) / np.sqrt(len(values))
        estimate = Estimate(float(np.mean(values)), float(spread))
        if all(estimate.cov <= cov or len(values) * work >= most for cov, most in goals):
            return estimate


def chance_of_evidence(sampler: Sampler, rng: np.random.Generator, rough: bool = False) -> Estimate:
    """The denominator of Bayes' rule, by plain sampling."""
    member, evidence = sampler.member, sampler.evidence
    if not evidence.weighs:
        return Estimate(1.0, 0.0)
    cells = member.cells.bars * member.cells.sections
    count = int(np.clip(100_000 // cells, 16, 2000))
    actions = Actions(member.document, max(evidence.survived, 1))

    def batch() -> float:
        sections = member.sample(member.draw(rng, count))
        chance = evidence.likelihood(sections) * np.ones(count)
        if evidence.survived:
            chance *= 1 - actions.failure(rng, sections.history(evidence.survived), chance)
        return float(chance.mean())

    if rough:
        return Estimate(batch(), 0.0)
    work = count * cells * (1 + 3 * len(member.fields) + evidence.survived)
    return average(batch, work, ((0.001, 10e6), (0.005, 100e6)))
