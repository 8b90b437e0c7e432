"""Sums of the share of a member that has reached some state, by year and by class."""

import numpy as np

from pitfield.arrays import Array
from pitfield.jit import at, kernel, step
from pitfield.reliability.tally import Estimate, Totals

CLASSES = 101  # of a share: none at all, then up to 1 %, 2 %, and so on
QUANTILES = np.array([0.05, 0.25, 0.5, 0.75, 0.95])


def share_totals(name: str, mean: Array, by_class: Array, weight: float) -> Totals:
    return {
        name: (mean, weight),
        f"{name}_distribution": (by_class, weight),
        f"{name}_cdf": (by_class.cumsum(axis=-1), weight),
    }


def quantiles(cdf: Estimate) -> Estimate:
    """(..., quantile) from (..., class)."""
    shares = np.arange(CLASSES) / (CLASSES - 1)

    def with_errors(errors: float) -> Array:
        curves = np.maximum.accumulate(cdf.value + errors * cdf.stderr, axis=-1) + 1e-12 * shares
        return np.apply_along_axis(lambda curve: np.interp(QUANTILES, curve, shares), -1, curves)

    return Estimate(with_errors(0), (with_errors(-1) - with_errors(1)) / 2)


@kernel
def add_years(
    time: Array, weight: Array, share: Array, map_of_year: Array, by_cell: Array, reaching: Array
) -> None:
    """Add the year in which each cell gets there, to the map and to its member's share."""
    for i in range(len(weight)):
        for cell in range(len(share) if weight[i] else 0):
            first = int(at(time, i, cell))
            if first < len(map_of_year):
                by_cell[cell, map_of_year[first]] += weight[i]
                reaching[i, first] += share[cell]


@kernel
def add_classes(reaching: Array, weight: Array, by_class: Array) -> None:
    """Add the class of each member's share so far, by year."""
    for i in range(len(weight)):
        reached = 0.0
        for t in range(reaching.shape[1] if weight[i] else 0):
            reached += reaching[i, t]
            by_class[t, class_of(reached)] += weight[i]


@step
def class_of(share: float) -> np.uint32:
    return np.uint32(min(share * (CLASSES - 1) + (1 - 1e-9), CLASSES - 1))
