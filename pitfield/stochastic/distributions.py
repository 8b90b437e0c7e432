"""The seven distributions, each as a map to and from a standard normal variable.

They stand on `scipy.special`, because `scipy.stats` takes longer to import than a run takes to
converge. Each map works from the nearer tail, so that it keeps its precision in both.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np
from scipy import special
from scipy.special import log_ndtr, ndtr, ndtri, ndtri_exp

from pitfield.arrays import Array, Numbers
from pitfield.jit import formula, kernel

_REACH, _PER_UNIT = 10, 200  # of the tables, in standard deviations
_TABLE_Z = np.linspace(-_REACH, _REACH, 2 * _REACH * _PER_UNIT + 1)


@dataclass(frozen=True)
class Distribution:
    """`mean` and `std` are those before `lower` and `upper` truncate it."""

    name: ClassVar[str]
    mean: float
    std: float = 0.0
    lower: float = -math.inf
    upper: float = math.inf

    def from_normal(self, z: Numbers) -> Array:
        z = np.asarray(z, dtype=float)
        with np.errstate(divide="ignore", over="ignore"):
            if not self.truncated:
                return self._from_normal(z)
            low, high = self._normal_bounds
            below, above = ndtr(low) + ndtr(z) * self.mass, ndtr(-high) + ndtr(-z) * self.mass
            return np.clip(self._from_normal(_normal_from(below, above)), self.lower, self.upper)

    def to_normal(self, x: Numbers) -> Array:
        with np.errstate(divide="ignore", over="ignore"):
            z = self._to_normal(np.asarray(x, dtype=float))
        if not self.truncated:
            return z
        low, high = self._normal_bounds
        z = np.clip(z, low, high)
        return _normal_from(_mass(low, z) / self.mass, _mass(z, high) / self.mass)

    def draw(self, z: Array) -> Array:
        """`from_normal` for bulk sampling: from a table, good to about 1e-6 of the scatter."""
        values = np.empty(z.shape)
        _interpolate(self.table, np.ascontiguousarray(z).reshape(-1), values.reshape(-1))
        return values

    def with_moments(self, mean: float, std: float) -> "Distribution":
        return replace(self, mean=mean, std=std)

    @property
    def truncated(self) -> bool:
        return self.lower > -math.inf or self.upper < math.inf

    @cached_property
    def mass(self) -> float:
        """The probability that truncation keeps."""
        return float(_mass(*self._normal_bounds))

    @cached_property
    def expected(self) -> float:
        """The mean after truncation."""
        if not self.truncated:
            return self.mean
        return float(np.average(self.table, weights=np.exp(-(_TABLE_Z**2) / 2)))

    @cached_property
    def _normal_bounds(self) -> Array:
        with np.errstate(divide="ignore", over="ignore"):
            return self._to_normal(np.array([self.lower, self.upper]))

    @cached_property
    def table(self) -> Array:
        return self.from_normal(_TABLE_Z)

    def _from_normal(self, z: Array) -> Array:
        raise NotImplementedError

    def _to_normal(self, x: Array) -> Array:
        raise NotImplementedError


class Fixed(Distribution):
    name = "fixed"

    def draw(self, z: Array) -> Array:
        return self._from_normal(z)

    def _from_normal(self, z: Array) -> Array:
        return np.full(z.shape, self.mean)


class Normal(Distribution):
    name = "normal"

    def draw(self, z: Array) -> Array:
        return super().draw(z) if self.truncated else self._from_normal(z)

    def _from_normal(self, z: Array) -> Array:
        return self.mean + self.std * z

    def _to_normal(self, x: Array) -> Array:
        return (x - self.mean) / self.std


class Lognormal(Distribution):
    name = "lognormal"

    @cached_property
    def _log_moments(self) -> tuple[float, float]:
        variance = math.log1p((self.std / self.mean) ** 2)
        return math.log(self.mean) - variance / 2, math.sqrt(variance)

    def draw(self, z: Array) -> Array:
        return super().draw(z) if self.truncated else self._from_normal(z)

    def _from_normal(self, z: Array) -> Array:
        mean, std = self._log_moments
        return np.exp(mean + std * z)

    def _to_normal(self, x: Array) -> Array:
        mean, std = self._log_moments
        return (np.log(np.maximum(x, 0.0)) - mean) / std


class Gamma(Distribution):
    name = "gamma"

    @property
    def _shape(self) -> float:
        return (self.mean / self.std) ** 2

    def _from_normal(self, z: Array) -> Array:
        return (self.mean / self._shape) * _by_tail(
            z,
            lambda p: special.gammaincinv(self._shape, p),
            lambda p: special.gammainccinv(self._shape, p),
        )

    def _to_normal(self, x: Array) -> Array:
        x = np.maximum(x, 0.0) * self._shape / self.mean
        return _normal_from(special.gammainc(self._shape, x), special.gammaincc(self._shape, x))


class Beta(Distribution):
    """`lower` and `upper` are its support."""

    name = "beta"

    @property
    def truncated(self) -> bool:
        return False

    @property
    def _shapes(self) -> tuple[float, float]:
        below, above = self.mean - self.lower, self.upper - self.mean
        size = (below * above / self.std**2 - 1) / (below + above)
        return below * size, above * size

    def _from_normal(self, z: Array) -> Array:
        def share(a: float, b: float, p: Array) -> Array:
            # SciPy gives up far out in the tail, where the leading term of the series is exact.
            found = special.betaincinv(a, b, p)
            leading = np.exp((np.log(p * a) + special.betaln(a, b)) / a)
            return np.where(np.isnan(found), leading, found)

        a, b = self._shapes
        width = self.upper - self.lower
        return _by_tail(
            z,
            lambda p: self.lower + width * share(a, b, p),
            lambda p: self.upper - width * share(b, a, p),
        )

    def _to_normal(self, x: Array) -> Array:
        a, b = self._shapes
        share = np.clip((x - self.lower) / (self.upper - self.lower), 0.0, 1.0)
        return _normal_from(special.betainc(a, b, share), special.betainc(b, a, 1 - share))


class Gumbel(Distribution):
    """For largest values."""

    name = "gumbel"
    STD_PER_SCALE = math.pi / math.sqrt(6)

    def _from_normal(self, z: Array) -> Array:
        return self.mean - self.std / self.STD_PER_SCALE * (np.euler_gamma + np.log(-log_ndtr(z)))

    def _to_normal(self, x: Array) -> Array:
        return ndtri_exp(-np.exp((self.mean - x) * self.STD_PER_SCALE / self.std - np.euler_gamma))


class Weibull(Distribution):
    """For smallest values, with a lower bound of 0."""

    name = "weibull"

    @cached_property
    def _shape_and_scale(self) -> tuple[float, float]:
        from scipy.optimize import brentq

        def excess(inverse: float) -> float:
            log_ratio = special.gammaln(1 + 2 * inverse) - 2 * special.gammaln(1 + inverse)
            return log_ratio - math.log1p((self.std / self.mean) ** 2)

        inverse = brentq(excess, 0.0, 100.0, xtol=1e-15)
        return 1 / inverse, self.mean / math.gamma(1 + inverse)

    def _from_normal(self, z: Array) -> Array:
        shape, scale = self._shape_and_scale
        return scale * (-log_ndtr(-z)) ** (1 / shape)

    def _to_normal(self, x: Array) -> Array:
        shape, scale = self._shape_and_scale
        return -ndtri_exp(-((np.maximum(x, 0.0) / scale) ** shape))


class Uniform(Distribution):
    """Its bounds follow from its moments."""

    name = "uniform"

    def _from_normal(self, z: Array) -> Array:
        return self.mean + math.sqrt(3) * self.std * special.erf(z / math.sqrt(2))

    def _to_normal(self, x: Array) -> Array:
        reduced = np.clip((x - self.mean) / (math.sqrt(3) * self.std), -1.0, 1.0)
        return math.sqrt(2) * special.erfinv(reduced)


FAMILIES: dict[str, type[Distribution]] = {
    family.name: family for family in (Normal, Lognormal, Gamma, Beta, Gumbel, Weibull, Uniform)
}


def _normal_from(below: Array, above: Array) -> Array:
    return np.where(below < above, 1.0, -1.0) * ndtri(np.minimum(below, above))


def _mass(low: Numbers, high: Numbers) -> Array:
    return np.where(low > 0, ndtr(-low) - ndtr(-high), ndtr(high) - ndtr(low))


def _by_tail(z: Array, lower: Callable[[Array], Array], upper: Callable[[Array], Array]) -> Array:
    values, low, tail = np.empty(z.shape), z < 0, np.asarray(ndtr(-np.abs(z)))
    values[low], values[~low] = lower(tail[low]), upper(tail[~low])
    return values


@formula
def looked_up(table: Array, z: float) -> tuple[float, float]:
    """The value in a distribution's `table`, and its slope."""
    place = min(max((z + _REACH) * _PER_UNIT, 0.0), 2 * _REACH * _PER_UNIT - 1e-9)
    below = np.uint32(place)
    rise = table[below + np.uint32(1)] - table[below]
    return table[below] + (place - below) * rise, rise * _PER_UNIT


@kernel
def _interpolate(table: Array, z: Array, values: Array) -> None:
    for i in range(len(z)):
        values[i] = looked_up(table, z[i])[0]
