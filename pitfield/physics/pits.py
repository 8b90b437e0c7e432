"""The pits on a bar: a Poisson pattern whose deepest member follows a GEV law.

Hackl & Köhler (2015), eqs. 5 to 9. Lengths are in mm and ages in years.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import gamma

from pitfield import limits
from pitfield.arrays import Array, Numbers
from pitfield.errors import InputError

# A pit whose tip has a chance of e⁻⁵ to lie outside the deeper ones removes next to no steel.
_BURIED = 5.0


@dataclass(frozen=True, kw_only=True)
class PitLaw:
    """The GEV law of the deepest pit on one specimen, `at_age` years after corrosion starts.

    A negative `shape` is a bounded tail. Pits count once they are deeper than `threshold`, and
    their mouths have `mouth_ratio` times their depth as radius.
    """

    location: float
    scale: float
    shape: float
    at_age: float
    specimen_area: float
    growth_exponent: float
    threshold: float
    mouth_ratio: float = 1.0

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if not math.isfinite(value):
                raise InputError(f"PitLaw: {name} must be a finite number.")
        for name in ("scale", "at_age", "specimen_area", "growth_exponent", "mouth_ratio"):
            if getattr(self, name) <= 0:
                raise InputError(f"PitLaw: {name} must be above 0.")
        if self.threshold < 0:
            raise InputError("PitLaw: threshold must not be negative.")

    def growth(self, age: Numbers) -> Array:
        """The factor τ^γ by which every depth has grown since `at_age`. Eq. 7."""
        return (np.asarray(age) / self.at_age) ** self.growth_exponent

    def mean_count(self, surface: float, age: Numbers, deeper_than: float | None = None) -> Array:
        """The mean number of pits on `surface` mm² past a depth, or the threshold. Eq. 9."""
        depth = self.threshold if deeper_than is None else deeper_than
        return rank_at(self, surface, depth / np.maximum(self.growth(age), 1e-300))

    def mean_deepest(self, surface: float, age: Numbers) -> Array:
        """The mean depth of the deepest pit on `surface` mm²; infinite for a shape of 1 or more.

        Eq. 8. It is the depth at the rank Γ(1 - ξ)^(-1/ξ).
        """
        if self.shape >= 1:
            return np.full(np.shape(age), np.inf)
        flat = abs(self.shape) < 1e-8
        rank = math.exp(-np.euler_gamma) if flat else gamma(1 - self.shape) ** (-1 / self.shape)
        return self.growth(age) * depth_at(self, surface, rank)


class Pits(NamedTuple):
    """Pits on one element: position along it in mm, angle around it in radians, depth in mm."""

    x: Array
    angle: Array
    depth: Array


def depth_at(law: PitLaw, surface: Numbers, rank: Numbers) -> Array:
    """The depth at `at_age` that `rank` pits on the surface exceed on average."""
    with np.errstate(divide="ignore", over="ignore"):
        reduced = np.log(np.divide(surface / law.specimen_area, rank))
        if abs(law.shape) > 1e-19:
            reduced = np.expm1(law.shape * reduced) / law.shape
    return law.location + law.scale * reduced


def rank_at(law: PitLaw, surface: float, depth: Numbers) -> Array:
    """The inverse of `depth_at`."""
    reduced = (np.asarray(depth) - law.location) / law.scale
    with np.errstate(divide="ignore", over="ignore"):
        if law.shape:
            reduced = np.log1p(np.maximum(law.shape * reduced, -1.0)) / law.shape
        return surface / law.specimen_area * np.exp(-reduced)


def visible_count(law: PitLaw, diameter: float, length: float, growth: float) -> float:
    """The mean number of pits that can remove steel before depths have grown by `growth`.

    A law with a shape of 0 or more has millions of shallow pits, or infinitely many. By the time
    that they pass the threshold the deeper ones have buried them, and they can be left out.
    """
    surface = math.pi * diameter * length
    counted = float(rank_at(law, surface, law.threshold / growth))
    rank = np.geomspace(1e-3, 2 * limits.PITS_PER_ELEMENT, 1000)
    depth = depth_at(law, surface, rank)
    rank, depth = rank[depth > 0], depth[depth > 0]
    with np.errstate(all="ignore"):
        # When a pit reaches the threshold, each deeper one covers a disc at the level of its tip.
        deeper = np.cumsum(np.diff(rank, prepend=0.0) * depth**2) / depth**2 - rank
    mouth = min(law.mouth_ratio * law.threshold, diameter / 2, length / 2)
    buried = rank[(deeper * math.pi * mouth**2 / surface > _BURIED) & (rank > 200)]
    return min(counted, float(buried[0])) if buried.size else counted


def draw_patterns(
    law: PitLaw,
    diameter: float,
    length: float,
    mean_counts: Array,
    rng: np.random.Generator,
    first_ranks: Array | None = None,
) -> tuple[Pits, Array]:
    """Patterns end to end, with depths at `at_age`, and the index at which each one starts.

    A pattern's ranks are the arrivals of a unit Poisson process up to its mean count. The first
    arrival, which is its deepest pit, may be given.
    """
    first = rng.standard_exponential(len(mean_counts)) if first_ranks is None else first_ranks
    rest = np.maximum(mean_counts - first, 0.0)
    counts = rng.poisson(rest) + (rest > 0)
    starts = np.append(0, np.cumsum(counts))
    x, angle, share = rng.random((3, starts[-1]))
    share[starts[:-1][counts > 0]] = 0.0
    rank = np.repeat(first, counts) + share * np.repeat(rest, counts)
    depth = depth_at(law, math.pi * diameter * length, rank)
    return Pits(x * length, angle * (2 * math.pi), depth), starts


def generate_pits(
    law: PitLaw,
    diameter: float,
    length: float,
    age: float,
    seed: int | np.random.Generator | None = None,
) -> Pits:
    """All pits past the threshold on one element after `age` years of corrosion, deepest first."""
    if not (0 < diameter < math.inf and 0 < length < math.inf and 0 <= age < math.inf):
        raise InputError("generate_pits: diameter and length must be above 0, and age at least 0.")
    count = float(law.mean_count(math.pi * diameter * length, age)) if age else 0.0
    if count > limits.PITS_PER_ELEMENT:
        raise InputError(
            f"generate_pits: the law gives {count:.3g} pits, over the limit of "
            f"{limits.PITS_PER_ELEMENT:,}. Raise the threshold, or shorten the element."
        )
    pits, _ = draw_patterns(law, diameter, length, np.array([count]), np.random.default_rng(seed))
    order = np.argsort(-pits.depth)
    return Pits(pits.x[order], pits.angle[order], pits.depth[order] * law.growth(age))
