"""A change of variables that straightens the valley in which a dense survey holds the chains.

The thresholds are curved, so a straight path in the free directions soon runs into them. The bend
moves the narrow directions along with it, by a cubic in the free ones. That keeps every volume, so
the chains are exact however poor the cubic is.
"""

from collections.abc import Callable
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


class Bend:
    """Its variables are the metric's. Its sites are a sample of those at their thresholds.

    `narrow` is (direction, variable), and orthonormal. `factors` is (term, site), of each site's
    excess. `remedy` is (site, direction): the move that takes back an excess there.
    """

    def __init__(
        self, centre: Array, narrow: Array, parts: list[Part], factors: Array, remedy: Array
    ) -> None:
        self.centre, self.narrow, self.factors, self.remedy = centre, narrow, factors, remedy
        self.fields: list[Part] = []
        #: (variable, input): the other parts, which are the same at every site.
        self.plain = np.zeros((len(centre), max(part.input for part in parts) + 2))
        for part in parts:
            if len(part.modes) > 1 or np.ptp(part.modes):
                self.fields.append(part)
            else:
                self.plain[part.variables, part.input] = part.modes[0, 0]
        self._tiled: dict[int, Array] = {}

    def at(self, position: Array) -> tuple[Array, Array]:
        """The shift, and the (input, chain, site) slopes of the excesses."""
        free, inputs = self._free(position - self.centre), self.plain.shape[1]
        local, slopes = np.zeros((2, inputs, len(position), len(self.remedy)))
        local += (free @ self.plain).T[:, :, None]
        local[-1] = 1.0
        for part in self.fields:
            local[part.input] += free[:, part.variables] @ part.modes
        rows = local.reshape(inputs, -1), slopes.reshape(inputs, -1)
        _add_slopes(rows[0], _terms(inputs - 1), self._factors_for(len(position)), rows[1])
        excess = np.einsum("ics,ics->cs", slopes, local) / 3  # Euler's rule for a degree of 3
        return excess @ self.remedy @ self.narrow, slopes

    def pull_back(self, force: Array, slopes: Array) -> Array:
        """What a force adds through the shift."""
        on_local = slopes * (force @ self.narrow.T @ self.remedy.T)
        added = on_local.sum(axis=2).T @ self.plain.T
        for part in self.fields:
            added[:, part.variables] += on_local[part.input] @ part.modes.T
        return self._free(added)

    def _factors_for(self, chains: int) -> Array:
        if chains not in self._tiled:
            self._tiled[chains] = np.tile(self.factors, chains)
        return self._tiled[chains]

    def _free(self, vectors: Array) -> Array:
        return vectors - vectors @ self.narrow.T @ self.narrow


def fitted_cubics(
    margin: Callable[[Array], Array], middle: Array, normal: Array, rng: np.random.Generator
) -> Array:
    """How far each site's threshold lies from a plane, by the inputs' distances from its `middle`.

    `middle` and the plane's unit `normal` are (input, site). `margin` takes (input, trial, site).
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
def _add_slopes(local: Array, terms: Array, factors: Array, slopes: Array) -> None:
    """(input, site and chain): in a term, each input's slope is the product of the others."""
    for term in range(len(terms)):
        for turn in range(3):
            slope, factor = slopes[terms[term, turn]], factors[term]
            first, second = local[terms[term, turn - 1]], local[terms[term, turn - 2]]
            for k in range(len(slope)):
                slope[k] += factor[k] * first[k] * second[k]
