"""Variables and fields, joined by a Gaussian copula, as a map of standard normal variables."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from pitfield.arrays import Array
from pitfield.stochastic.distributions import Distribution, Fixed
from pitfield.stochastic.fields import Basis, Independent
from pitfield.stochastic.streams import standard_normal

Pair = tuple[str, str, float]


@dataclass(frozen=True)
class Marginal:
    """A distribution over a basis. A mean that varies by cell scales it, or shifts it."""

    distribution: Distribution
    basis: Basis = Independent(1)  # noqa: RUF009 (never changed)
    scale: Array | None = None
    shift: Array | None = None

    def values(self, gaussian: Array, cells: Array | slice = slice(None)) -> Array:
        values = self.distribution.draw(gaussian)
        if self.scale is not None:
            values = values * self.scale[cells]
        return values if self.shift is None else values + self.shift[cells]


def correlation_matrix(names: Sequence[str], pairs: Sequence[Pair]) -> Array:
    matrix = np.eye(len(names))
    for first, second, rho in pairs:
        if first in names and second in names:
            i, j = names.index(first), names.index(second)
            matrix[i, j] = matrix[j, i] = rho
    return matrix


class Joint:
    """Correlated marginals must share a basis. Values are (sample, cell) or (sample, 1).

    Each random marginal has a block of independent standard normal variables, (sample, size).
    """

    def __init__(self, marginals: Mapping[str, Marginal], pairs: Sequence[Pair]) -> None:
        self.marginals = dict(marginals)
        self.random = [
            name for name, one in marginals.items() if not isinstance(one.distribution, Fixed)
        ]
        self.correlation = correlation_matrix(self.random, pairs)
        mixing = np.linalg.cholesky(self.correlation)
        #: The blocks that make up each marginal, with their factors.
        self.sources = {
            name: {self.random[k]: float(row[k]) for k in np.flatnonzero(row)}
            for name, row in zip(self.random, mixing, strict=True)
        }
        self.size = sum(marginals[name].basis.size for name in self.random)

    def rho(self, first: str, second: str) -> float:
        return float(self.correlation[self.random.index(first), self.random.index(second)])

    def around(self, names: Collection[str]) -> "Joint":
        """That of some marginals and of all that depend on them. Its blocks are the same."""
        is_in = np.array([name in names for name in self.random], bool)
        for _ in self.random:
            is_in = (self.correlation[is_in] != 0).any(axis=0)
        kept = [name for name, one in zip(self.random, is_in, strict=True) if one]
        pairs = [(*pair, self.rho(*pair)) for pair in combinations(kept, 2)]
        return Joint({name: self.marginals[name] for name in kept}, pairs)

    def normals(self, count: int, rng: np.random.Generator) -> dict[str, Array]:
        sizes = {name: self.marginals[name].basis.size for name in self.random}
        return {name: standard_normal(rng, count, size) for name, size in sizes.items()}

    def gaussian(self, normals: Mapping[str, Array]) -> dict[str, Array]:
        """The underlying Gaussian values of the marginals whose blocks are given."""
        gaussian = {}
        for name, own in normals.items():
            sources = self.sources[name]
            if len(sources) > 1:
                own = np.sum([factor * normals[source] for source, factor in sources.items()], 0)
            gaussian[name] = self.marginals[name].basis.draw(own)
        return gaussian

    def pull_back(self, pulls: Mapping[str, Array]) -> Array:
        """The transpose of `gaussian`: from pulls on all marginals to their blocks, in one row."""
        blocks = {name: self.marginals[name].basis.pull_back(pulls[name]) for name in self.random}
        for name, own in blocks.items():  # its sources stand before it, so `own` is as yet unmixed
            if len(sources := self.sources[name]) > 1:
                for source, factor in sources.items():
                    blocks[source] = factor * own + (0.0 if source == name else blocks[source])
        return np.concatenate(list(blocks.values()), axis=1)

    def tilt(self, normals: dict[str, Array], name: str, cells: Array, weights: Array) -> None:
        """Move every variable by its covariance with a weighted sum of one marginal's cells."""
        loadings = self.marginals[name].basis.loadings(cells, weights)
        for source, factor in self.sources[name].items():
            normals[source] += factor * loadings
