"""Conditional Monte Carlo, for any number of variables at a low β."""

from functools import cached_property

import numpy as np

from validation.trial.answers.actions import Actions
from validation.trial.answers.evidence import Evidence
from validation.trial.answers.member import Member
from validation.trial.answers.quantities import Array

# Most samples have their model errors moved by this much. The others keep every weight below 5.
MOVED = 0.8
SHIFTS = {
    "loads.model_error": 1.6,
    "resistance.bending.model_error": -0.8,
    "resistance.shear.model_error": -0.8,
}
BATCH_VALUES = 60_000


class PlainSampler:
    """Whole members from their own distribution, with the actions integrated."""

    def __init__(self, member: Member, year: int, rough: bool = False) -> None:
        self.member, self.year = member, year
        self.evidence = Evidence(member)
        self.actions = Actions(member.document, year)
        cells = member.cells.bars * member.cells.sections
        self.count = int(np.clip(BATCH_VALUES // cells, 16, 1500))
        per_cell = 3 * len(member.fields) + (1 if member.corrosion == "none" else year)
        self.work = self.count * (cells * per_cell + year * (2 + 8 * len(self.actions.others)))

    def _members(self, rng: np.random.Generator) -> tuple[Array, Array]:
        """Capacities by year, and weights."""
        gaussians = self.member.draw(rng, self.count)
        moved = rng.random(self.count) < MOVED
        log_ratio = np.zeros(self.count)
        for path, shift in SHIFTS.items():
            if path in gaussians:
                gaussians[path] += shift * moved
                log_ratio += shift * gaussians[path][0, 0] - shift**2 / 2
        sections = self.member.sample(gaussians)
        weights = self.evidence.likelihood(sections) / (1 - MOVED + MOVED * np.exp(log_ratio))
        return sections.history(self.year), weights

    def batch(self, rng: np.random.Generator) -> float:
        """An unbiased estimate of the chance of both the observations and failure."""
        capacity, weights = self._members(rng)
        failure = self.actions.failure(rng, capacity, weights, self.evidence.survived)
        return float(np.mean(weights * failure))

    @cached_property
    def _fixed_members(self) -> tuple[Array, Array]:
        return self._members(np.random.default_rng(0))

    def index(self, load_factor: float = 1.0) -> float:
        """Rises with the load roughly as pf does. It serves to scale a case."""
        capacity, weights = self._fixed_members
        return float(np.mean(weights * self.actions.threat(capacity[-1] / load_factor)))
