"""Estimates and their standard errors, from the totals of independent batches."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from pitfield.arrays import Array, Numbers

FEWEST_BATCHES = 24  # to judge an error by

#: What one batch contributes: for each estimate, a numerator and a denominator.
Totals = dict[str, tuple[Numbers, Numbers]]


class Estimate(NamedTuple):
    value: Array
    stderr: Array


class Tally:
    """Running sums only, so memory does not grow with the sample count.

    The error comes from the scatter between batches, and so includes whatever a batch's samples
    share: the pool of pit patterns, the strata and the quasi-random points.
    """

    def __init__(self) -> None:
        self.batches = 0
        self.samples = 0
        self.sums: dict[str, list[Array]] = {}

    def add(self, totals: Totals, samples: int) -> None:
        for name, (top, bottom) in totals.items():
            if name not in self.sums:
                self.sums[name] = [np.zeros_like(term, float) for term in _terms(top, bottom)]
            for total, term in zip(self.sums[name], _terms(top, bottom), strict=True):
                total += term
        self.batches += 1
        self.samples += samples

    def __getitem__(self, name: str) -> Estimate:
        """A ratio of sums with its error by the delta method; NaN where the denominator is 0."""
        top, bottom, top_squared, product, bottom_squared = self.sums[name]
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = np.where(bottom > 0, top / bottom, np.nan)
            scatter = np.maximum(top_squared - 2 * ratio * product + ratio**2 * bottom_squared, 0)
            stderr = np.sqrt(scatter * self.batches / np.float64(self.batches - 1)) / bottom
        if self.batches < FEWEST_BATCHES:  # widened, so that ± 1.96 errors still covers 95 %
            stderr = stderr * stdtrit(self.batches - 1, 0.975) / 1.96
        return Estimate(ratio, stderr)

    def effective(self, name: str) -> float:
        """The samples that some weights are worth, from the sums of their squares and of them."""
        squares, total = self.sums[name][:2]
        return float(total**2 / squares) if squares else 0.0

    def __contains__(self, name: str) -> bool:
        return name in self.sums

    def to_arrays(self) -> dict[str, Array]:
        arrays = {
            f"{k}:{name}": one for name, sums in self.sums.items() for k, one in enumerate(sums)
        }
        return arrays | {"counts": np.array([self.batches, self.samples])}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array]) -> "Tally":
        tally = cls()
        tally.batches, tally.samples = map(int, arrays["counts"])
        for name in (key[2:] for key in arrays if key.startswith("0:")):
            tally.sums[name] = [arrays[f"{k}:{name}"] for k in range(5)]
        return tally


def _terms(top: Numbers, bottom: Numbers) -> Iterator[Numbers]:
    """One at a time, as a map's are large. The scatter is a small difference, so never single."""
    yield from (top, bottom)
    for first, second in ((top, top), (top, bottom), (bottom, bottom)):
        yield np.multiply(first, second, dtype=float)


def relative_error(estimate: Estimate) -> Array:
    """The coefficient of variation; infinite where nothing has been seen."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.nan_to_num(estimate.stderr / estimate.value, nan=np.inf, posinf=np.inf)
