"""A change of variables that straightens the valley in which a dense survey holds the chains.

The thresholds are curved, so a straight path in the free directions soon runs into them. The bend
moves the narrow directions along with it, by a cubic in the free ones. That keeps every volume, so
the chains are exact however poor the cubic is.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from pitfield.arrays import Array
from pitfield.jit import kernel

MOST_INPUTS = 11  # of a margin; the cubic has too many terms for more
_TRIALS, _SPREAD = 1_500, 1.15  # to which a threshold is fitted, and their standard deviation
_FARTHEST, _HALVINGS = 6.0, 16  # in the search for it


class Part(NamedTuple):
    """What a run of the variables adds to one input at the sites."""

    input: int
    variables: slice
    modes: Array  # variable, site


@dataclass(frozen=True)
class Bend:
    """Its variables are the metric's. Its sites are a sample of those at their thresholds."""

    centre: Array
    narrow: Array  # direction, variable: orthonormal
    inputs: int
    parts: list[Part]
    factors: Array  # term, site: of each site's excess, which is a cubic in its inputs
    remedy: Array  # site, direction: the move that takes back an excess at each site

    def at(self, position: Array) -> tuple[Array, Array]:
        """The shift, and the (input, chain, site) slopes of the excesses."""
        free, shape = self._free(position - self.centre), (len(position), len(self.remedy))
        local, slopes = np.zeros((2, self.inputs + 1, *shape))
        local[self.inputs], excess = 1.0, np.zeros(shape)
        for part in self.parts:
            local[part.input] += free[:, part.variables] @ part.modes
        _add_cubics(local, _terms(self.inputs), self.factors, excess, slopes)
        return excess @ self.remedy @ self.narrow, slopes

    def pull_back(self, force: Array, slopes: Array) -> Array:
        """What a force adds through the shift."""
        on_local, added = slopes * (force @ self.narrow.T @ self.remedy.T), np.zeros(force.shape)
        for part in self.parts:
            added[:, part.variables] += on_local[part.input] @ part.modes.T
        return self._free(added)

    def _free(self, vectors: Array) -> Array:
        return vectors - vectors @ self.narrow.T @ self.narrow


def fitted_cubics(
    margin: Callable[[Array], Array], middle: Array, normal: Array, rng: np.random.Generator
) -> Array:
    """How far each site's threshold lies from a plane, by the inputs' distances from its `middle`.

    `middle` and the plane's unit `normal` are (input, site), and `margin` takes (input, trial, site).
    """
    inputs, sites = normal.shape
    trials = _SPREAD * rng.standard_normal((_TRIALS, inputs))
    on_plane = middle[:, None] + trials.T[:, :, None] - (trials @ normal) * normal[:, None]
    low, high = np.full((_TRIALS, sites), -_FARTHEST), np.full((_TRIALS, sites), _FARTHEST)
    for _ in range(_HALVINGS):
        excess = (low + high) / 2
        is_more = margin(on_plane - excess * normal[:, None]) > 0
        low, high = np.where(is_more, excess, low), np.where(is_more, high, excess)

    products = np.column_stack([trials, np.ones(_TRIALS)])[:, _terms(inputs)].prod(axis=2)
    factors = np.linalg.solve(products.T @ products, products.T @ excess)
    factors[-1] = 0.0  # the constant does not matter
    return np.ascontiguousarray(factors)


@cache
def _terms(inputs: int) -> Array:
    """(term, 3): the inputs that it multiplies. One more input is always 1."""
    return np.array(list(combinations_with_replacement(range(inputs + 1), 3)))


@kernel
def _add_cubics(local: Array, terms: Array, factors: Array, excess: Array, slopes: Array) -> None:
    for chain in range(len(excess)):
        total = excess[chain]
        for term in range(len(terms)):
            for turn in range(3):  # each of its inputs has the product of the others as its slope
                slope, factor = slopes[terms[term, turn], chain], factors[term]
                first, second = (
                    local[terms[term, turn - 1], chain],
                    local[terms[term, turn - 2], chain],
                )
                for site in range(len(total)):
                    slope[site] += factor[site] * first[site] * second[site]
        for own in range(len(local)):  # Euler's rule for a sum of terms of one degree
            for site in range(len(total)):
                total[site] += slopes[own, chain, site] * local[own, chain, site] / 3
