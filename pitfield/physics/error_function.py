"""The inverse of erfc from a table. SciPy's would be a quarter of the cost of a sampled bar."""

from functools import cache

import numpy as np
from scipy.special import erfcinv

from pitfield.arrays import Array, Numbers
from pitfield.jit import formula, kernel

_LEAST, _MOST = 1e-300, 1 - 2e-16
_SPACING, _INTERVALS = 1 / 300, 7_900  # of √(-ln share)


def inverse_erfc(share: Numbers) -> Array:
    """Of a share between 0 and 1, to about 1e-12 of its value."""
    values = np.array(np.clip(share, _LEAST, _MOST), float, order="C", copy=None)
    is_undefined = np.isnan(values)
    if is_undefined.any():
        return np.where(is_undefined, np.nan, inverse_erfc(np.where(is_undefined, _MOST, values)))
    _read(cubics(), np.log(values, out=values).reshape(-1))
    return values


@cache
def cubics() -> Array:
    """(interval, power): erfcinv(share)/(-ln share), which is smooth from end to end."""
    nodes = np.linspace(0, 1, 4)
    root = (np.arange(_INTERVALS)[:, None] + nodes) * _SPACING
    share = np.exp(-np.maximum(root**2, 1e-15))
    return np.ascontiguousarray(
        np.linalg.solve(np.vander(nodes), (erfcinv(share) / -np.log(share)).T).T
    )


@formula
def inverse_erfc_of_log(table: Array, logarithm: float) -> float:
    """Of -ln share, with the `cubics` as its table."""
    place = np.sqrt(logarithm) * (1 / _SPACING)
    k = min(np.uint32(place), np.uint32(_INTERVALS - 1))
    part = place - k
    cubic = ((table[k, 0] * part + table[k, 1]) * part + table[k, 2]) * part + table[k, 3]
    return cubic * logarithm


@kernel
def _read(table: Array, values: Array) -> None:
    """Replace each ln share by its inverse."""
    for i in range(len(values)):
        values[i] = inverse_erfc_of_log(table, -values[i])
