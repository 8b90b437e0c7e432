"""The chance that a member of known capacity first fails in each year, over all its loads.

Within one interval of the slow action, and one stratum of its value, survival is a product of the
fast action's CDF over its own intervals.
"""

from typing import NamedTuple

import numpy as np

from pitfield.arrays import Array
from pitfield.jit import at, formula, kernel, step

_NO_LOAD = -1e30  # in a year without a chance of failing


class Exceedance(NamedTuple):
    """P(action > x), tabulated evenly in (x - lowest) / (x - lowest + scale), or empty."""

    table: Array
    lowest: float
    scale: float


class Actions(NamedTuple):
    """The leading load: a sampled part, a fast action with a known CDF, a slow one in strata."""

    sampled: Array  # sample, year or 1
    fast: Exceedance
    fast_interval: int
    fast_scale: Array  # sample, 1: turns the action into a load
    fast_trend: Array  # year
    slow_values: Array  # variant, stratum
    slow_weights: Array  # stratum
    slow_variant: Array  # sample, interval
    slow_interval: int
    slow_scale: Array
    slow_trend: Array
    chance: Array  # sample, 2: picks the load that causes a failure

    def least_load(self) -> Array:
        """By sample: what the load is sure to pass in every year."""
        fast = self.fast_scale[:, 0] * (self.fast.lowest * self.fast_trend).min()
        slow = self.slow_scale[:, 0] * (self.slow_values.min() * self.slow_trend).min()
        return self.sampled.min(axis=1) + fast + slow


class _Strata(NamedTuple):
    """For each value of the slow action."""

    alive: Array  # the chance of having stood until this interval of the fast action
    exceeded: Array  # the chance that the fast action is too much for this year's capacity
    failed: Array  # the chance of having failed within its interval
    failed_before: Array  # the same, a year earlier


def first_failures(
    actions: Actions, sample: Array, capacity: Array, load: Array | None = None
) -> Array:
    """(row, year) chances, for given samples' capacities. `load` gets a draw of the fatal one."""
    chance, strata = np.empty(capacity.shape), _Strata(*np.empty((4, len(actions.slow_weights))))
    load = np.empty((len(sample), 0)) if load is None else load
    _fill_first_failures(actions, sample, capacity, strata, chance, load)
    return chance


def failing_together(actions: Actions, capacity: Array) -> Array:
    """By sample: about how many of its (sample, check) capacities are passed when the least is."""
    spare = (capacity - actions.sampled.max(axis=1, keepdims=True)) / actions.fast_scale
    together = np.empty(len(capacity))
    _fill_together(actions.fast, spare, together)
    return together


@kernel
def _fill_together(fast: Exceedance, spare: Array, together: Array) -> None:
    for i in range(len(spare)):
        total = most = 1e-300
        for check in range(spare.shape[1]):
            chance = _exceedance(fast, spare[i, check])
            total, most = total + chance, max(most, chance)
        together[i] = total / most


@kernel
def _fill_first_failures(
    actions: Actions, sample: Array, capacity: Array, strata: _Strata, chance: Array, load: Array
) -> None:
    for row in range(len(sample)):
        _follow(actions, sample[row], capacity[row], strata, chance[row], load[row])


@step
def _follow(
    actions: Actions, i: int, capacity: Array, strata: _Strata, chances: Array, loads: Array
) -> None:
    alive, exceeded, failed, failed_before = strata
    count = len(alive)
    standing, block, next_slow, next_fast = 1.0, -1, 0, 0
    last_year = (0.0, 0.0, 0.0, block)
    for t in range(len(capacity)):
        if t == next_fast:
            next_fast += actions.fast_interval
            if t > 0:
                standing = 0.0
                for j in range(count):
                    alive[j] *= 1 - failed[j]
                    standing += alive[j]
            for j in range(count):
                failed[j] = 0.0
        if standing == 0:
            for later in range(t, len(capacity)):
                chances[later] = 0.0
            for later in range(t, len(loads)):
                loads[later] = _NO_LOAD
            return
        if t == next_slow:
            block, next_slow = block + 1, next_slow + actions.slow_interval
            for j in range(count):
                alive[j] = standing * actions.slow_weights[j]

        variant, sampled = np.uint64(at(actions.slow_variant, i, block)), at(actions.sampled, i, t)
        slow = actions.slow_scale[i, 0] * actions.slow_trend[t]
        fast = actions.fast_scale[i, 0] * actions.fast_trend[t]
        spare, chance = capacity[t] - sampled, 0.0
        if (spare, slow, fast, block) != last_year:
            last_year = (spare, slow, fast, block)
            for j in range(count):
                exceeded[j] = (spare - slow * actions.slow_values[variant, j]) / fast
            for j in range(count):
                exceeded[j] = _exceedance(actions.fast, exceeded[j])
        for j in range(count):
            # While the fast action keeps its value, only a drop in capacity brings new failures.
            failed_before[j] = failed[j]
            failed[j] = max(failed[j], exceeded[j])
            chance += alive[j] * (failed[j] - failed_before[j])
        chances[t] = chance

        if len(loads) and chance == 0:
            loads[t] = _NO_LOAD
        elif len(loads):
            j = _pick_stratum(strata, actions.chance[i, 0] * chance)
            rarity = failed_before[j] + actions.chance[i, 1] * (failed[j] - failed_before[j])
            integrated = slow * actions.slow_values[variant, j] + fast * _level(
                actions.fast, rarity
            )
            loads[t] = max(sampled + integrated, capacity[t])


@formula
def _pick_stratum(strata: _Strata, remaining: float) -> int:
    last = len(strata.alive) - 1
    for j in range(last):
        remaining -= strata.alive[j] * (strata.failed[j] - strata.failed_before[j])
        if remaining < 0:
            return j
    return last


@formula
def _exceedance(fast: Exceedance, level: float) -> float:
    if len(fast.table) == 0:
        return 1.0 if level < 0 else 0.0
    last, above = len(fast.table) - 1, max(level - fast.lowest, 0.0)
    place = min(last * above / (above + fast.scale), last - 1e-9)
    below = np.uint32(place)
    low, high = fast.table[below], fast.table[np.uint32(below + 1)]
    return low + (place - below) * (high - low)


@formula
def _level(fast: Exceedance, rarity: float) -> float:
    """The inverse of `_exceedance`, to the nearest entry of its table of 2ⁿ + 1."""
    if len(fast.table) == 0:
        return 0.0
    last = len(fast.table) - 1
    below, stride = 0, last // 2
    while stride:
        below += stride * (fast.table[np.uint64(below + stride)] > rarity)
        stride //= 2
    return fast.lowest + fast.scale * (below + 0.5) / (last - below - 0.5)
