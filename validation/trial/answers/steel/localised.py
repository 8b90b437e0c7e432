"""Localised attack, for a member in bending that corrodes at a fixed rate in its last year only.

As for pit patterns, the share that an element keeps is then one number. Each batch simulates new
elements, so their scatter is in the answer's error.
"""

import numpy as np
from scipy import special

from validation.trial.answers.member import Member
from validation.trial.answers.patterns import PatternMember, PatternSampler, shares_left
from validation.trial.answers.quantities import Array

ELEMENTS = 120
CUT_SPACING = 1.0


class LocalisedSampler(PatternSampler):
    def __init__(self, member: Member, year: int, rough: bool = False) -> None:
        super().__init__(member, year, rough)
        self.work += 15_000_000 * self.corroding  # of the new elements


class LocalisedMember(PatternMember):
    def simulate(self, rng: np.random.Generator) -> None:
        diameter, get = self.nominal("member.bar_diameter"), self.median.get
        length = self.cells.element / diameter
        even = get("corrosion.uniform.", "rate").item() * self.age / diameter
        in_pits = 1 - (1 - 2 * get("corrosion.localised.", "localising").item() * even) ** 2
        surface = np.pi * diameter * self.cells.element
        counts = rng.poisson(surface / get("corrosion.localised.", "area_per_pit").item(), ELEMENTS)
        left = np.full(ELEMENTS, (1 - 2 * even) ** 2)
        left[counts > 0] *= self._least_over_mean(counts[counts > 0], length, in_pits, rng)
        self.left = np.sort(left)
        self.thresholds = special.ndtri(np.arange(1, ELEMENTS) / ELEMENTS)

    def _least_over_mean(
        self, counts: Array, length: float, in_pits: float, rng: np.random.Generator
    ) -> Array:
        """Lengths are in diameters, and the depths have the default shape of -0.5."""
        x, angle, rank = rng.random((3, len(counts), counts.max()))
        x, angle = x * length, angle * 2 * np.pi
        depth = (1 - np.sqrt(rank)) * (np.arange(counts.max()) < counts[:, None])
        steps = round(self.cells.element / CUT_SPACING)
        cuts = np.tile((np.arange(steps) + 0.5) * length / steps, (len(counts), 1))
        lost = 2 * (depth**3).sum(axis=1) / length  # a first guess, as 3/4 of whole hemispheres
        for _ in range(2):
            depth = depth * np.cbrt(in_pits / lost)[:, None]
            lost = 1 - shares_left(depth, x, angle, cuts).mean(axis=1)
        depth = depth * np.cbrt(in_pits / lost)[:, None]
        return shares_left(depth, x, angle, np.hstack([cuts, x])).min(axis=1) / (1 - in_pits)
