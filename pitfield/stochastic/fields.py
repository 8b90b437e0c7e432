"""Standard Gaussian fields on a regular grid.

The covariance is factorised once, and whole batches are then drawn by matrix product or FFT.
"""

import math

import numpy as np

from pitfield.arrays import Array
from pitfield.errors import InputError
from pitfield.stochastic.bases import (
    CORRELATION_ERROR,
    Basis,
    Eigenmodes,
    Floored,
    Independent,
    Separable,
    WithNugget,
)
from pitfield.stochastic.circulant import embed
from pitfield.stochastic.covariance import Covariance

__all__ = ["MODELS", "Basis", "Covariance", "Independent", "eigenmodes", "factorise"]

#: Those that a fit to measurements chooses from. A case may name any of `covariance.STANDARD`.
MODELS = ("gaussian", "exponential", "matern", "spherical")
_DENSE_CELLS = 1_000
_FEW_MODES = 400
_MODES_PER_LENGTH, _AXIS_VALUES = 4, 6_000_000  # of a Gaussian field along one long axis


def factorise(covariance: Covariance, x: Array, y: Array) -> Basis:
    covariance.check_dimensions(1 if len(y) == 1 else 2)
    basis = _smooth_part(covariance, x, y)
    if covariance.nugget:
        share = min(covariance.nugget / (1 - covariance.floor), 1.0)
        basis = WithNugget(basis, len(x) * len(y), share)
    return Floored(basis, covariance.floor) if covariance.floor else basis


def eigenmodes(covariance: Covariance, correlation: Array) -> Eigenmodes:
    """Of a model's correlation between some places."""
    variance, modes = np.linalg.eigh(correlation)
    # Leaving out the modes of negative variance adds this much to the variance of each place.
    if (np.square(modes) @ np.maximum(-variance, 0.0)).max() > CORRELATION_ERROR:
        raise InputError(
            f"no field has the correlation of this {covariance.model} model at these places: "
            "its matrix is not positive definite. Use another model."
        )
    return Eigenmodes(variance, modes)


def _smooth_part(covariance: Covariance, x: Array, y: Array) -> Basis:
    across, along = (axis.ravel() for axis in np.meshgrid(y, x, indexing="ij"))
    if len(along) <= _DENSE_CELLS:
        correlation = covariance.decay(along - along[:, None], across - across[:, None])
        return eigenmodes(covariance, correlation)
    if covariance.is_separable:
        of_x, of_y = _of_axis(covariance, x, 0 * x), _of_axis(covariance, 0 * y, y)
        if of_x and of_y:
            return Separable(of_x, of_y)
    basis: Basis | None
    if covariance.along < np.ptp(along) / 2 and covariance.across < np.ptp(across) / 2:
        basis = embed(covariance, x, y) or _few_modes(covariance, along, across)
    else:
        basis = _few_modes(covariance, along, across) or embed(covariance, x, y)
    if basis is None:
        raise InputError(
            f"a {covariance.model} field of this length cannot be drawn accurately on so large a "
            'grid. Use a shorter length with a floor, longer elements, or the "gaussian" model.'
        )
    return basis


def _of_axis(covariance: Covariance, along: Array, across: Array) -> Eigenmodes | None:
    """Of a Gaussian field on one line. There are none if it is too long for a matrix of them."""
    if len(along) <= 2 * _DENSE_CELLS:
        correlation = covariance.decay(along - along[:, None], across - across[:, None])
        return Eigenmodes(*np.linalg.eigh(correlation))
    lengths = np.ptp(along) / covariance.along + np.ptp(across) / covariance.across
    most = min(math.ceil(_MODES_PER_LENGTH * lengths) + 20, len(along))
    if most * len(along) > _AXIS_VALUES:
        return None
    return _few_modes(covariance, along, across, most, CORRELATION_ERROR / 100)


def _few_modes(
    covariance: Covariance,
    along: Array,
    across: Array,
    most: int = _FEW_MODES,
    error: float = CORRELATION_ERROR,
) -> Eigenmodes | None:
    """Pivoted Cholesky, for a field with far fewer modes than cells."""
    factor, unexplained = np.empty((most, len(along))), np.ones(len(along))
    for rank in range(most):
        cell = np.argmax(unexplained)
        if unexplained.min() < -CORRELATION_ERROR:  # the model is not positive definite
            break
        if unexplained[cell] < error:
            variance, rotation = np.linalg.eigh(factor[:rank] @ factor[:rank].T)
            return Eigenmodes(variance, factor[:rank].T @ rotation / np.sqrt(variance))
        column = covariance.decay(along - along[cell], across - across[cell])
        factor[rank] = (column - factor[:rank, cell] @ factor[:rank]) / math.sqrt(unexplained[cell])
        unexplained -= factor[rank] ** 2
    return None
