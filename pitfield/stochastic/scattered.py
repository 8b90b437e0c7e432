"""Standard Gaussian fields on scattered points, alone or given their values on a grid."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.spatial.distance import cdist

from pitfield.arrays import Array
from pitfield.errors import InputError
from pitfield.stochastic.bases import Basis
from pitfield.stochastic.covariance import Covariance
from pitfield.stochastic.fields import eigenmodes

FACTORISED_PLACES = 1_500  # more are left to GSTools' waves
_SAME_PLACE = 3  # decimals of a mm
_VALUES_AT_ONCE = 250_000
_KEPT_VALUES = 20_000_000  # of the covariance between points and cells
_BLURS = (1e-5, 1e-4, 1e-3, 3e-3)
_VARIANCE_ERROR = 5e-3
_POINTS_CHECKED = 200


class Scattered:
    """On (point, 2 or 3) positions in mm. Points that coincide get one value, nugget and all."""

    def __init__(self, covariance: Covariance, points: Array) -> None:
        if points.shape[1] == 3:
            covariance.check_dimensions(3)
        places, self.place_of = np.unique(points.round(_SAME_PLACE), axis=0, return_inverse=True)
        self.covariance, self.places = covariance, covariance.isotropic(places)
        self.smooth_share = max(1 - covariance.floor - covariance.nugget, 0.0)
        self.waves = None
        if len(places) <= FACTORISED_PLACES:
            self.modes = eigenmodes(covariance, covariance.shape(cdist(self.places, self.places)))
        else:
            from pitfield.stochastic.waves import Waves

            self.waves = Waves(covariance, self.places)

    def draw(self, rng: np.random.Generator) -> Array:
        """One realisation, by point."""
        if self.waves:
            smooth = self.waves.draw(rng)
        else:
            smooth = self.modes.draw(rng.standard_normal(self.modes.size))
        values = math.sqrt(self.smooth_share) * smooth
        values += math.sqrt(self.covariance.floor) * rng.standard_normal()
        if self.covariance.nugget:
            values += math.sqrt(self.covariance.nugget) * rng.standard_normal(len(values))
        return values[self.place_of]

    def between(self, first: Array, second: Array, as_drawn: bool = False) -> Array:
        """The correlation of some points with others: the model's, or else as it is drawn."""
        between = np.empty((len(first), len(second)))
        for rows in _tiles(len(first), len(second)):
            these, those = self.place_of[first[rows]], self.place_of[second]
            distance = cdist(self.places[these], self.places[those])
            if not as_drawn:
                smooth = self.covariance.shape(distance)
            elif self.waves:
                smooth = self.waves.spectrum.correlation(distance)
            else:
                smooth = self.modes.between(these[None], those[None])[0]
            between[rows] = self.covariance.floor + self.smooth_share * smooth
            if self.covariance.nugget:
                between[rows] += self.covariance.nugget * (these[:, None] == those)
        return between


class GivenGrid:
    """A field on points, given its values at the cells that `basis` draws.

    A free field is drawn on both, and kriging carries its misfit at the cells over to the points.
    The cells of a smooth field nearly repeat each other, and kriging would blow their rounding up.
    So they are taken as read with a small error, the least `blur` that leaves the variance right.
    """

    def __init__(self, covariance: Covariance, points: Array, cells: Array, basis: Basis) -> None:
        self.field = Scattered(covariance, np.vstack([points, cells]))
        self.points, self.cells = np.arange(len(points)), len(points) + np.arange(len(cells))
        for self.blur in _BLURS:
            among_cells = self.field.between(self.cells, self.cells)
            among_cells[np.diag_indices(len(cells))] += self.blur
            try:
                self._factor = cho_factor(among_cells.T, overwrite_a=True, check_finite=False)
            except np.linalg.LinAlgError:
                continue
            if self._variance_error(basis) < _VARIANCE_ERROR:
                break
        else:
            raise InputError(
                f"a {covariance.model} field of this length cannot be carried accurately from the "
                "observed member to the points. Give it a small nugget, such as 0.01."
            )
        is_small = len(points) * len(cells) <= _KEPT_VALUES
        self._kept = self.field.between(self.cells, self.points) if is_small else None

    def draw(self, rng: np.random.Generator) -> Array:
        """One free realisation: at the points, and then at the cells."""
        free = self.field.draw(rng)
        # The errors of reading both this field and the given one.
        free[self.cells] += math.sqrt(2 * self.blur) * rng.standard_normal(len(self.cells))
        return free

    def given(self, free: Array, at_cells: Array) -> Array:
        """(sample, point), from free realisations and the (sample, cell) values to agree with."""
        pull = cho_solve(self._factor, (at_cells - free[:, self.cells]).T, check_finite=False).T
        values = free[:, self.points]
        if self._kept is not None:
            return values + pull @ self._kept
        for some in _tiles(len(self.points), len(self.cells)):
            values[:, some] += pull @ self.field.between(self.points[some], self.cells).T
        return values

    def _variance_error(self, basis: Basis) -> float:
        """The worst at some points, with the free field and the grid's as they are drawn."""
        some = self.points[:: -(-len(self.points) // _POINTS_CHECKED)]
        weights = cho_solve(self._factor, self.field.between(self.cells, some)).T
        with_cells = self.field.between(some, self.cells, as_drawn=True)
        variance = 1 - 2 * (weights * with_cells).sum(axis=1)
        for rows in _tiles(len(self.cells), len(self.cells) // 10):
            among_cells = self.field.between(self.cells[rows], self.cells, as_drawn=True)
            variance += ((weights @ among_cells.T) * weights[:, rows]).sum(axis=1)
        variance += np.square(basis.pull_back(weights)).sum(axis=1)
        variance += 2 * self.blur * np.square(weights).sum(axis=1)
        return float(np.abs(variance - 1).max())


def _tiles(rows: int, columns: int) -> Iterator[slice]:
    step = max(_VALUES_AT_ONCE // max(columns, 1), 1)
    return (slice(first, first + step) for first in range(0, rows, step))
