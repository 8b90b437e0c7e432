"""The steel that a pattern of pits leaves in a bar. Hackl & Köhler (2015), eq. 10."""

import math

import numpy as np
from numpy.typing import ArrayLike

from pitfield import limits
from pitfield.arrays import Array
from pitfield.errors import InputError
from pitfield.physics.area_kernel import (
    COARSE,
    FINE,
    FINEST,
    MANY,
    Bar,
    fill_curves,
    fill_profile,
    lattice_of,
    reach_of,
    scratch_for,
    stages_of,
)
from pitfield.physics.pits import Pits

_CLOSEST_STAGES = 0.002  # in the logarithm of the growth factor
_WIDE = 3  # sections; where every pit's mouth has such a radius, the loss is smooth between them
_LONG = 50  # sections; in fewer the ends count for much, and the loss is not smooth there


def section_positions(diameter: float, length: float, mouth_ratio: float) -> Array:
    """Sections at most 1 mm apart; closer for thin bars and narrow pits.

    A section that misses a pit's centre by h/2 misses h²/(2·ratio·d²) of the bar's area. This
    spacing keeps that under 0.07 %.
    """
    spacing = min(1.0, diameter * math.sqrt(mouth_ratio) / 27)
    count = math.ceil(length / spacing - 1e-9)
    if count > limits.SECTIONS_PER_ELEMENT:
        raise InputError(
            f"{length:g} mm of bar need {count:,} cuts through its pits, over the limit of "
            f"{limits.SECTIONS_PER_ELEMENT:,}. Use shorter elements or specimens."
        )
    return np.linspace(0.0, length, count + 1)


def loss_curves(
    pits: Pits,
    starts: Array,
    diameter: float,
    length: float,
    growth: Array,
    threshold: float,
    mouth_ratio: float,
    last_stage: Array | None = None,
    points: int = FINE,
) -> tuple[Array, Array]:
    """The share of area lost at the weakest section, and on average, by pattern and growth factor.

    Pattern k is `pits[starts[k]:starts[k + 1]]`. Its curves stay level past `last_stage[k]`.
    """
    sections = section_positions(diameter, length, mouth_ratio)
    worst, mean = np.zeros((2, len(starts) - 1, len(growth)), np.float32)
    if last_stage is None:
        last_stage = np.full(len(worst), len(growth) - 1)
    radius, stages, screened = diameter / 2, stages_of(growth), sections
    is_wide = mouth_ratio >= 1 and threshold * mouth_ratio >= _WIDE * sections[1]
    if points <= MANY and is_wide and len(sections) > _LONG:
        screened = np.append(sections[:-1:2], length)
    fill_curves(
        reach_of(pits, radius, threshold, stages.growth),
        starts,
        last_stage,
        Bar(sections / radius, screened / radius, threshold / radius, float(mouth_ratio)),
        stages,
        lattice_of(COARSE),
        lattice_of(points),
        scratch_for(len(sections), len(growth)),
        worst,
        mean,
    )
    return worst, mean


def least_area(
    pits: Pits,
    diameter: float,
    length: float,
    *,
    growth: ArrayLike = 1.0,
    threshold: float = 0.0,
    mouth_ratio: float = 1.0,
) -> Array:
    """The least remaining area of an element in mm², with all depths multiplied by `growth`.

    An array of growth factors gives an array of areas, at about the cost of one.
    """
    pits = _checked(pits, diameter, length, threshold, mouth_ratio)
    factors = np.asarray(growth, dtype=float)
    if not np.all(np.isfinite(factors) & (factors >= 0)):
        raise InputError("growth must be finite and not negative.")
    # Outside these bounds a pit removes nothing, or everything.
    reach = (diameter + length) * (1 + 1 / mouth_ratio) + threshold
    deepest = float(pits.depth.max(initial=1e-30))
    depths, index = np.unique(np.clip(factors * deepest, 1e-4 * diameter, 1e4 * reach), False, True)
    if not depths.size:
        return np.empty(factors.shape)
    scaled = pits._replace(depth=pits.depth / deepest)
    starts = np.array([0, len(pits.x)])
    # The kernel cannot place a pit's passing of the threshold between stages that nearly coincide.
    classes = np.floor(np.log(depths) / _CLOSEST_STAGES).astype(int)
    passes = 2 * (np.arange(len(classes)) - np.searchsorted(classes, classes)) + classes % 2
    passes *= bool(threshold and np.any(np.diff(np.log(depths)) < _CLOSEST_STAGES))
    loss = np.empty(len(depths))
    for chosen in (passes == number for number in np.unique(passes)):
        loss[chosen] = loss_curves(
            scaled, starts, diameter, length, depths[chosen], threshold, mouth_ratio, points=FINEST
        )[0][0]
    return bar_area(diameter) * (1 - np.maximum.accumulate(loss)[index].reshape(factors.shape))


def area_profile(
    pits: Pits, diameter: float, length: float, *, mouth_ratio: float = 1.0
) -> tuple[Array, Array]:
    """Positions along an element in mm, and the remaining area at each in mm²."""
    pits = _checked(pits, diameter, length, 0.0, mouth_ratio)
    radius = diameter / 2
    sections = section_positions(diameter, length, mouth_ratio)
    scratch = scratch_for(len(sections), 1)
    bar = Bar(sections / radius, sections / radius, 0.0, float(mouth_ratio))
    stages = stages_of(np.ones(1))
    reach = reach_of(pits, radius, 0.0, stages.growth)
    fill_profile(reach, bar, stages, lattice_of(FINEST), scratch)
    return sections, bar_area(diameter) * (1 - scratch.loss[:, 0].astype(float))


def bar_area(diameter: float) -> float:
    return math.pi / 4 * diameter**2


def _checked(
    pits: Pits, diameter: float, length: float, threshold: float, mouth_ratio: float
) -> Pits:
    x, angle, depth = (np.atleast_1d(np.asarray(column, dtype=float)) for column in pits)
    if not (x.ndim == 1 and x.shape == angle.shape == depth.shape):
        raise InputError("x, angle and depth must each hold one value per pit.")
    if not (np.isfinite([x, angle, depth]).all() and (depth >= 0).all()):
        raise InputError("pits must be finite, and their depths not negative.")
    if not all(0 < size < math.inf for size in (diameter, length, mouth_ratio)):
        raise InputError("diameter, length and mouth_ratio must be above 0.")
    if not 0 <= threshold < math.inf:
        raise InputError("threshold must not be negative.")
    return Pits(x, angle % (2 * math.pi), depth)
