"""Patterns of hemispherical pits, for a member in bending that corrodes in its last year only.

Then the share that a pattern leaves is one number, independent from cell to cell. Its distribution
comes from simulated patterns, in strata of the deepest pit that reach far into the tail. Each batch
simulates new ones, so their scatter is in the answer's error.
"""

from functools import partial

import numpy as np
from scipy import special

from validation.trial.answers import physics
from validation.trial.answers.fields import Independent
from validation.trial.answers.member import PITS, Gaussians, Member, Sections
from validation.trial.answers.quantities import Array, Document, Tables
from validation.trial.answers.union import UnionSampler

STRATA = np.concatenate([[1], special.ndtr(-np.linspace(-3, 7, 300)), [0]])
MOST_PITS = 30
CUT_SPACING = 0.5
CHORDS = 128


def _counted_twice(radius: Array, angle: Array) -> Array:
    """The share of a bar of diameter 1 by which overlapping cuts are overcounted: (cut, pit)."""
    level = (np.arange(CHORDS)[:, None] + 0.5) / CHORDS - 0.5
    edge = np.sqrt(0.25 - level**2)
    across, up = np.cos(angle)[:, None] / 2, np.sin(angle)[:, None] / 2
    half = np.sqrt(np.maximum(radius[:, None] ** 2 - (level - up) ** 2, 0))
    starts = np.sort(np.clip(across - half, -edge, edge))
    ends = np.sort(np.clip(across + half, -edge, edge))
    return np.maximum(ends[..., :-1] - starts[..., 1:], 0).sum(axis=(1, 2)) / CHORDS / (np.pi / 4)


def shares_left(depth: Array, x: Array, angle: Array, cuts: Array) -> Array:
    """By pattern and cut, from pits by pattern and pit. Lengths are in bar diameters."""
    squares = depth[:, None, :] ** 2 - (cuts[:, :, None] - x[:, None, :]) ** 2
    pattern, cut, pit = np.nonzero(squares > 0)
    radius, place = np.sqrt(squares[pattern, cut, pit]), pattern * cuts.shape[1] + cut
    lost = np.bincount(place, 1 - physics.share_left(radius, 1.0), cuts.size).astype(float)
    crowd = np.bincount(place, minlength=cuts.size)[place]
    for count in np.unique(crowd[crowd > 1]):
        these = np.flatnonzero(crowd == count).reshape(-1, count)
        lost[place[these[:, 0]]] -= _counted_twice(radius[these], angle[pattern[these], pit[these]])
    return np.clip(1 - lost, 0, 1).reshape(cuts.shape)


class PatternMember(Member):
    def __init__(self, document: Document, tables: Tables) -> None:
        super().__init__(document, tables)
        medians = {path: np.zeros((1, 1, 1)) for path in self.laws}
        self.median = Sections(self, medians, np.zeros((1, 1), int))
        self.year = document["run"]["years"]
        self.age = self.year - self.median.onset.item()
        if not 0 < self.age < 1 or "shear" in document["resistance"]:
            raise ValueError("pit patterns need bending alone, and an onset in the last year")
        self.fields[PITS] = Independent(self.cells)
        self.simulate(np.random.default_rng(0))

    def _depths(self, rng: np.random.Generator) -> Array:
        """Of the pits that count, by stratum and pit; 0 for the others."""
        law = partial(self.median.get, "corrosion.pits.")
        first = -np.log1p(-rng.uniform(STRATA[1:], STRATA[:-1]))
        arrivals = np.column_stack([first, rng.exponential(size=(len(first), MOST_PITS))]).cumsum(1)
        surface = np.pi * self.nominal("member.bar_diameter") * self.cells.element
        growth = (self.age / law("at_age")) ** law("growth_exponent")
        depth = (growth * physics.pit_depth(arrivals, law, surface))[0]
        counts = depth > law("threshold").item()
        if counts[:, -1].any():
            raise ValueError("too many pits pass the threshold")
        return np.where(counts, depth, 0)[:, : max(counts.sum(axis=1).max(), 1)]

    def simulate(self, rng: np.random.Generator) -> None:
        diameter = self.nominal("member.bar_diameter")
        depth, length = self._depths(rng) / diameter, self.cells.element / diameter
        x, angle = rng.uniform(0, length, depth.shape), rng.uniform(0, 2 * np.pi, depth.shape)
        count = round(self.cells.element / CUT_SPACING)
        cuts = np.tile((np.arange(count) + 0.5) * length / count, (len(depth), 1))
        if self.corrosion == "smeared":
            left = shares_left(depth, x, angle, cuts).mean(axis=1)
        else:
            left = shares_left(depth, x, angle, np.hstack([cuts, x])).min(axis=1)
        order = np.argsort(left)
        self.left = left[order]
        self.thresholds = special.ndtri(np.cumsum(-np.diff(STRATA)[order])[:-1].clip(max=1))

    def sample(self, gaussians: Gaussians, section: Array | None = None) -> Sections:
        return PatternSections(self, gaussians, self.places(section))


class PatternSections(Sections):
    member: PatternMember

    def _pit(self, gaussian: Array) -> Array:
        """The share left in the last year."""
        return self.member.left[np.searchsorted(self.member.thresholds, -gaussian)]

    def steel(self, year: int) -> Array:
        intact = super().steel(year)
        return intact * self.pit if year == self.member.year else intact


class PatternSampler(UnionSampler):
    member: PatternMember

    def __init__(self, member: Member, year: int, rough: bool = False) -> None:
        super().__init__(member, year, rough)
        self.corroding = year == self.member.year
        self.work += 700_000 * self.corroding

    def batch(self, rng: np.random.Generator) -> float:
        if self.corroding:
            self.member.simulate(rng)
        return super().batch(rng)
