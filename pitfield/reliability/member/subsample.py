"""A few samples of a batch, each chosen with a chance in proportion to its part in an estimate."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pitfield.arrays import Array

_GOLDEN = (5**0.5 - 1) / 2  # steps of it fill an interval most evenly

#: Arrays by sample, under any keys.
Table = Mapping[Any, Array]


class Subsample:
    def __init__(self, wanted: int, count: int, rng: np.random.Generator) -> None:
        self._wanted, self._rate, self._rng = wanted, wanted / count, rng
        self._uniform = (np.arange(count) * _GOLDEN + rng.random()) % 1
        self._weights: list[Array] = []
        self._tables: list[list[Table]] = []

    def __bool__(self) -> bool:
        return bool(self._weights)

    def add(self, rows: slice, part: Array, weight: Array, *tables: Table) -> None:
        """Offer some rows of the batch. Their `part` is about 1 on average."""
        chance = np.minimum(part * self._rate, 1.0)
        if (kept := np.flatnonzero(self._uniform[rows] < chance)).size:
            self._weights.append(weight[kept] / chance[kept])
            self._tables.append([{key: one[kept] for key, one in t.items()} for t in tables])

    def chosen(self) -> tuple[Array, list[Table]]:
        """Their weights and tables; thinned, if the parts were so large that too many are in."""
        weight = np.concatenate(self._weights)
        kept = self._rng.permutation(len(weight))[: 3 * self._wanted]
        return weight[kept] * len(weight) / len(kept), [
            {key: np.concatenate([one[key] for one in parts])[kept] for key in parts[0]}
            for parts in zip(*self._tables, strict=True)
        ]
