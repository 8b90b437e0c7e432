"""A change of variables that straightens the valley in which a dense survey holds the chains.

The thresholds are curved, so a straight path in the free directions soon runs into them. The bend
moves the narrow directions along with it, by a cubic in the free ones. That keeps every volume, so
the chains are exact however poor the cubic is.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations_with_replacement, permutations

import numpy as np

from pitfield.arrays import Array

MOST_INPUTS = 11  # of a margin; the cubic has too many terms for more
_TRIALS, _SPREAD = 1_500, 1.15  # to which a threshold is fitted, and their standard deviation
_FARTHEST, _HALVINGS = 6.0, 16  # in the search for it


@dataclass(frozen=True)
class Bend:
    """Its variables are the metric's. Its sites are a sample of those at their thresholds."""

    centre: Array
    narrow: Array  # direction, variable: orthonormal
    mixing: Array  # input, variable: how much each variable is part of each input
    modes: Array  # variable, site
    cubics: Array  # site, input·input, input: symmetric, with a last input that is always 1
    remedy: Array  # site, direction: the move that takes back an excess at each site

    def at(self, position: Array) -> tuple[Array, Array]:
        """The shift, and the (site, chain, input) slopes of the sites' excesses."""
        chains, (inputs, variables), sites = len(position), self.mixing.shape, len(self.cubics)
        parts = self._free(position - self.centre).astype(np.float32)[:, None] * self.mixing
        local = np.ones((sites, chains, inputs + 1), np.float32)
        local[..., :-1] = (parts.reshape(-1, variables) @ self.modes).T.reshape(sites, chains, -1)
        pairs = np.einsum("sci,scj->scij", local, local).reshape(sites, chains, -1)
        thirds = pairs @ self.cubics
        excess = np.einsum("sci,sci->cs", thirds, local)
        return excess @ self.remedy @ self.narrow, 3 * thirds[..., :-1]

    def pull_back(self, force: Array, slopes: Array) -> Array:
        """What a force adds through the shift."""
        on_excess = (self.remedy @ (self.narrow @ force.T)).astype(np.float32)
        on_parts = (slopes * on_excess[:, :, None]).reshape(len(slopes), -1).T @ self.modes.T
        on_parts = on_parts.reshape(len(force), *self.mixing.shape)
        return self._free(np.einsum("civ,iv->cv", on_parts, self.mixing))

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

    terms = list(combinations_with_replacement(range(inputs + 1), 3))
    products = np.column_stack([trials, np.ones(_TRIALS)])[:, terms].prod(axis=2)
    factors = np.linalg.solve(products.T @ products, products.T @ excess)
    cubics = np.zeros((sites, *[inputs + 1] * 3), np.float32)
    for term, factor in zip(terms[:-1], factors, strict=False):  # the constant does not matter
        orders = set(permutations(term))
        for order in orders:
            cubics[(slice(None), *order)] = factor / len(orders)
    return cubics.reshape(sites, -1, inputs + 1)
