"""The chains' mass, which slows them in the directions that the readings have narrowed.

Its inverse is a Gaussian approximation of the posterior's covariance. It only makes the chains
faster: they are exact with any mass.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pitfield.arrays import Array
from pitfield.stochastic.chains.bends import Bend


@dataclass(frozen=True)
class Metric:
    """The identity, plus `added` mass along some orthonormal directions among some variables."""

    variables: Array  # in rising order
    directions: Array  # direction, variable
    added: Array
    bend: Bend | None = None

    def velocity(self, momentum: Array) -> Array:
        return self._scaled(momentum, 1 / (1 + self.added))

    def momentum(self, normals: Array) -> Array:
        return self._scaled(normals, np.sqrt(1 + self.added))

    def bent(self, straight: Array) -> tuple[Array, Callable[[Array], Array]]:
        """The position for a point of a straight path, and what a force there is on that point."""
        if (bend := self.bend) is None:
            return straight, lambda force: force
        own = self._own(straight)
        shift, slopes = bend.at(straight[:, own])

        def on_path(force: Array) -> Array:
            force[:, own] += bend.pull_back(force[:, own], slopes)
            return force

        position = straight.copy()
        position[:, own] += shift
        return position, on_path

    def straight(self, position: Array) -> Array:
        """The inverse of `bent`: the shift does not depend on the directions that it moves."""
        return 2 * position - self.bent(position)[0]

    def _scaled(self, vectors: Array, factors: Array) -> Array:
        own = self._own(vectors)
        scaled, along = vectors.copy(), vectors[:, own] @ self.directions.T
        scaled[:, own] += (along * (factors - 1)) @ self.directions
        return scaled

    def _own(self, vectors: Array) -> Array | slice:
        return self.variables if len(self.variables) < vectors.shape[1] else slice(None)
