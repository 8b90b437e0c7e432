"""Which actions are integrated out and which are sampled, and their values for the kernels."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import ndtr, ndtri

from pitfield.arrays import Array
from pitfield.member.loading import Loading
from pitfield.reliability.member.survival import Actions, Exceedance
from pitfield.stochastic.distributions import Distribution
from pitfield.stochastic.joint import Pair

# Strata of the slow action in standard normal space, finest in the tail where failures come from.
_EDGES = ndtr(-np.concatenate([[-np.inf, -0.3, 0.6], np.arange(1.2, 7.3, 0.5), [np.inf]]))
_WEIGHTS = -np.diff(_EDGES)
_VARIANTS = 64


class ActionPlan:
    """Up to two renewing actions of the leading load are integrated out. Others are sampled."""

    def __init__(self, loading: Loading, pairs: Sequence[Pair], integrate: bool) -> None:
        self.loading, self.years = loading, loading.years
        self.fast, self.slow = self._choose(pairs) if integrate else (None, None)
        self.integrated = [path for path in (self.fast, self.slow) if path]
        self.exceedance = Exceedance(np.empty(0), 0.0, 1.0)
        if self.fast:
            self.exceedance = tabulate(loading.actions[self.fast].distribution)

    def intervals(self) -> dict[str, Array]:
        """For each action that takes several values in a life, which it has in each year."""
        return {
            path: np.arange(self.years) // action.renewal
            for path, action in self.loading.actions.items()
            if action.renewal and action.renewal < self.years
        }

    def draw(self, values: Mapping[str, Array], rng: np.random.Generator) -> Actions:
        sampled = np.ascontiguousarray(self.loading.leading_load(values))
        count = len(sampled)

        def scale_and_trend(path: str | None) -> tuple[Array, Array]:
            if path is None:
                return np.ones((count, 1)), np.ones(self.years)
            return self.loading.scale(path, values), self.loading.growth(path)

        fast_interval = self._interval(self.fast) or 1
        return Actions(
            sampled,
            self.exceedance,
            fast_interval,
            *scale_and_trend(self.fast),
            *self._strata(count, rng),
            self._interval(self.slow) or fast_interval,
            *scale_and_trend(self.slow),
            rng.random((count, 2)),
        )

    def _interval(self, path: str | None) -> int:
        return (self.loading.actions[path].renewal or 0) if path else 0

    def _strata(self, count: int, rng: np.random.Generator) -> tuple[Array, Array, Array]:
        """A random value in each stratum: unlike a fixed quadrature, it has no error but noise."""
        if self.slow is None:
            return np.zeros((1, 1)), np.ones(1), np.zeros((count, 1), np.int16)
        values = self.loading.actions[self.slow].distribution.draw(within_strata(rng))
        intervals = -(-self.years // self._interval(self.slow))
        return values, _WEIGHTS, rng.integers(_VARIANTS, size=(count, intervals), dtype=np.int16)

    def _choose(self, pairs: Sequence[Pair]) -> tuple[str | None, str | None]:
        """The two actions with the longest tails whose intervals nest, the faster one first."""
        correlated = {path for pair in pairs for path in pair[:2]}
        free = [
            path
            for path in self.loading.leading
            if self._interval(path)
            and self.loading.actions[path].is_random
            and path not in correlated
        ]
        for other in free[1:]:
            fast, slow = sorted((free[0], other), key=self._interval)
            if self._interval(slow) % self._interval(fast) == 0:
                return fast, slow
        return next(iter(free), None), None


def within_strata(rng: np.random.Generator) -> Array:
    """(variant, stratum): Gaussian values of the slow action.

    A variant that is high in one stratum is low in the next, so that their errors cancel.
    """
    within = (np.arange(_VARIANTS)[:, None] + rng.random(len(_WEIGHTS))) / _VARIANTS
    within[:, 1::2] = within[::-1, 1::2]
    return -ndtri(_EDGES[1:] + np.maximum(within, 1e-16) * _WEIGHTS)


def tabulate(distribution: Distribution, shift: float = 0.0) -> Exceedance:
    """With a `shift` of its Gaussian value."""
    lowest, high, far, end = map(float, distribution.from_normal([-7.0, 3.7, 8.0, 9.0]))
    steps = 2**18 if end - far < 0.01 * distribution.std else 2**13  # a tail that ends falls fast
    scale = max(high - lowest, distribution.std)
    # A bounded law ends on an entry, or the line from the one before would pass its end.
    entry = min(max(round(steps * (end - lowest) / (end - lowest + scale)), 1), steps - 1)
    scale = (end - lowest) * (steps - entry) / entry if entry < steps - 1 else scale
    place = np.arange(steps) / steps
    levels = lowest + scale * place / (1 - place)
    table = np.append(ndtr(shift - distribution.to_normal(levels)), 0.0)
    table[0] = 1.0
    return Exceedance(table, lowest, scale)
