"""The quantities of a case document, in N, mm and years, as functions of a Gaussian variable."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, special, stats

Array = NDArray[Any]
Document = dict[str, Any]
Tables = dict[str, dict[str, list[float]]]  # file name, column header, values

UNITS = {
    **dict.fromkeys(["", "mm", "MPa", "kN/m", "year", "K"], 1.0),
    **dict.fromkeys(["mm/year", "mm^2/year", "mm/year^0.5", "kN/m/year"], 1.0),
    "m": 1000.0,
    "cm^2": 100.0,
    "day": 1 / 365.25,
    "%": 0.01,
    "%/year": 0.01,
    "kN/m^3": 1e-6,
    "uA/cm^2": 0.0116,  # as a loss of radius
}
GAUSSIAN = np.linspace(-12, 12, 6001)


def fixed(quantity: float | str) -> float:
    number, _, unit = str(quantity).partition(" ")
    return float(number) * UNITS[unit]


def leaves(table: Document, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Every key of a table by its dotted path. A distribution is one entry."""
    for key, entry in table.items():
        if isinstance(entry, dict) and "dist" not in entry:
            yield from leaves(entry, f"{prefix}{key}.")
        else:
            yield prefix + key, entry


@lru_cache(maxsize=64)
def _quantiles(dist: str, cov: float) -> Array:
    """The law with a mean of 1 at each of `GAUSSIAN`, each tail from its own side."""
    if dist == "gamma":
        law = stats.gamma(cov**-2, scale=cov**2)
    elif dist == "gumbel":
        scale = cov * np.sqrt(6) / np.pi
        law = stats.gumbel_r(1 - np.euler_gamma * scale, scale)
    elif dist == "weibull":
        shape = optimize.brentq(
            lambda k: special.gamma(1 + 2 / k) / special.gamma(1 + 1 / k) ** 2 - 1 - cov**2,
            0.2,
            2000,
        )
        law = stats.weibull_min(shape, scale=1 / special.gamma(1 + 1 / shape))
    else:
        raise ValueError(f"the answers know no {dist} distribution")
    below, above = GAUSSIAN[GAUSSIAN < 0], GAUSSIAN[GAUSSIAN >= 0]
    return np.concatenate([law.ppf(special.ndtr(below)), law.isf(special.ndtr(-above))])


def look_up(table: Array, position: Array) -> Array:
    """Linear interpolation at a fractional index, held at the ends."""
    position = np.clip(position, 0, len(table) - 1 - 1e-9)
    index = position.astype(np.intp)
    low = table[index]
    return low + (position - index) * (table[index + 1] - low)


@dataclass(frozen=True)
class Law:
    dist: str
    mean: float
    cov: float

    @classmethod
    def of(cls, entry: Document) -> "Law":
        """With a `mean_table`, the law of the value over its local mean."""
        if "mean_table" in entry:
            return cls(entry["dist"], 1.0, entry["cov"])
        return cls(entry["dist"], entry["mean"] * UNITS[entry.get("unit", "")], entry["cov"])

    def value(self, gaussian: Array) -> Array:
        if self.dist == "normal":
            return self.mean + self.mean * self.cov * gaussian
        if self.dist == "lognormal":
            spread = np.sqrt(np.log1p(self.cov**2))
            return np.exp(spread * gaussian + (np.log(self.mean) - spread**2 / 2))
        position = (gaussian - GAUSSIAN[0]) / (GAUSSIAN[1] - GAUSSIAN[0])
        return self.mean * look_up(_quantiles(self.dist, self.cov), position)

    def gaussian(self, value: Array) -> Array:
        if self.dist == "normal":
            return (value / self.mean - 1) / self.cov
        if self.dist == "lognormal":
            spread = np.sqrt(np.log1p(self.cov**2))
            return np.log(np.maximum(value / self.mean, 1e-300)) / spread + spread / 2
        return np.interp(value / self.mean, _quantiles(self.dist, self.cov), GAUSSIAN)
