"""The inverse of erfc from a table. SciPy's would be a quarter of the cost of a sampled bar."""

from functools import cache

import numpy as np
from scipy.special import erfcinv

from pitfield.arrays import Array, Numbers
from pitfield.jit import kernel

_LEAST, _MOST = 1e-300, 1 - 2e-16
_SPACING, _INTERVALS = 1 / 300, 7_900  # of √(-ln share)


def inverse_erfc(share: Numbers) -> Array:
    """Of a share between 0 and 1, to about 1e-12 of its value."""
    logarithm = -np.log(np.clip(share, _LEAST, _MOST))
    factor = np.array(np.fmax(logarithm, 0.0), float, order="C", copy=None)  # without any NaN
    _read(_cubics(), factor.reshape(-1))
    return factor * logarithm


@cache
def _cubics() -> Array:
    """(interval, power): erfcinv(share)/(-ln share), which is smooth from end to end."""
    nodes = np.linspace(0, 1, 4)
    root = (np.arange(_INTERVALS)[:, None] + nodes) * _SPACING
    share = np.exp(-np.maximum(root**2, 1e-15))
    return np.ascontiguousarray(
        np.linalg.solve(np.vander(nodes), (erfcinv(share) / -np.log(share)).T).T
    )


@kernel
def _read(cubics: Array, values: Array) -> None:
    """Replace each -ln share by the table's value there."""
    for i in range(len(values)):
        place = np.sqrt(values[i]) * (1 / _SPACING)
        k = np.uint32(place)
        part = place - k
        values[i] = ((cubics[k, 0] * part + cubics[k, 1]) * part + cubics[k, 2]) * part + cubics[
            k, 3
        ]
