"""Names for array types, and sums by group."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Numbers = Any  # a float, or an array that broadcasts against the others


def grouped(rows: Array, group: Array, groups: int) -> Array:
    """(row, group): the sum of each row's values by the group that each column is in."""
    return np.array([np.bincount(group, row, groups) for row in rows])
