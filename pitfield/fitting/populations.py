"""Two normal laws behind readings that do not say which of them each came from."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from pitfield.arrays import Array

_ROUNDS, _SETTLED = 500, 1e-7
_FIRST_SHARES = (0.03, 0.1, 0.3, 0.5, 0.7, 0.9, 0.97)
_NARROWEST = 0.2  # of the pooled std, or a law would shrink onto a few equal readings


class Populations(NamedTuple):
    """By law, the lower one first."""

    shares: Array
    means: Array
    stds: Array

    def log_densities(self, values: Array) -> Array:
        """(value, law), with the shares, and but for a constant."""
        squares = ((values[:, None] - self.means) / self.stds) ** 2
        return np.log(self.shares / self.stds) - squares / 2

    def log_likelihood(self, values: Array) -> float:
        return float(np.logaddexp.reduce(self.log_densities(values), axis=1).sum())

    def belonging(self, values: Array) -> Array:
        """(value, law): the chance that it came from that one."""
        log = self.log_densities(values)
        return np.exp(log - np.logaddexp.reduce(log, axis=1, keepdims=True))

    def misfit(self, values: Array) -> float:
        """The largest gap between their cumulative share and that of the laws."""
        cumulative = ndtr((np.sort(values)[:, None] - self.means) / self.stds) @ self.shares
        return float(np.abs(cumulative - (np.arange(len(values)) + 0.5) / len(values)).max())

    @property
    def separation(self) -> float:
        """From 2 up, two equal populations have two peaks (Ashman et al. 1994)."""
        return float(np.ptp(self.means) / np.sqrt(np.mean(self.stds**2)))


def one_population(values: Array) -> Populations:
    return _of(values, np.ones((len(values), 1)), one_std=True)


def two_populations(values: Array, one_std: bool) -> Populations:
    """The likeliest of the fits that start from cuts at several places."""
    rank = np.argsort(np.argsort(values))
    counts = np.unique(np.clip(np.multiply(_FIRST_SHARES, len(values)), 1, len(values) - 1))
    starts = (_of(values, np.array([rank < k, rank >= k], float).T, True) for k in counts)
    fits = (refitted(start, values, one_std) for start in starts)
    return max(fits, key=lambda fit: fit.log_likelihood(values))


def refitted(laws: Populations, values: Array, one_std: bool) -> Populations:
    """By expectation and maximisation."""
    for _ in range(_ROUNDS):
        before, laws = laws, _of(values, laws.belonging(values), one_std)
        if np.sum(((laws.means - before.means) / laws.stds) ** 2) < _SETTLED:
            break
    order = np.argsort(laws.means)
    return Populations(*(one[order] for one in laws))


def _of(values: Array, belonging: Array, one_std: bool) -> Populations:
    counts = belonging.sum(axis=0) + 1e-9
    means = values @ belonging / counts
    squares = np.sum(belonging * (values[:, None] - means) ** 2, axis=0)
    pooled = max(np.sqrt(squares.sum() / (len(values) - len(means))), 1.0)
    stds = np.full(len(means), pooled) if one_std else np.sqrt(squares / counts)
    return Populations(counts / len(values), means, np.maximum(stds, max(_NARROWEST * pooled, 1)))
