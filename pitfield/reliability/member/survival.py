"""The chance that a member of known capacity first fails in each year, over all its loads.

Within one interval of the slow action, and one stratum of its value, survival is a product of the
fast action's CDF over its own intervals. The innermost loops run over a block of members, so that
they can be vectorised.
"""

from typing import NamedTuple

import numpy as np

from pitfield.arrays import Array
from pitfield.jit import at, formula, kernel, step

_NO_LOAD = -1e30  # in a year without a chance of failing
_BLOCK = 128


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
    """(value of the slow action, member of a block)."""

    value: Array
    alive: Array  # the chance of having stood until this interval of the fast action
    failed: Array  # the chance of having failed within its interval
    failed_before: Array  # the same, a year earlier


class _Year(NamedTuple):
    """By member of a block."""

    standing: Array
    sampled: Array  # the load that is not integrated out
    spare: Array  # the capacity beyond that
    slow: Array  # what turns that action into a load
    fast: Array
    exceeded: Array  # the chance that the fast action fails it, in one stratum
    chance: Array
    below: Array  # an entry of the fast action's table


def first_failures(
    actions: Actions, sample: Array, capacity: Array, load: Array | None = None
) -> Array:
    """(row, year) chances, for given samples' capacities. `load` gets a draw of the fatal one."""
    strata = _Strata(*np.empty((4, len(actions.slow_weights), _BLOCK)))
    year = _Year._make([*np.empty((7, _BLOCK)), np.empty(_BLOCK, np.uint32)])
    chance, load = np.empty(capacity.shape), np.empty((len(sample), 0)) if load is None else load
    _fill_first_failures(actions, sample, capacity, strata, year, chance, load)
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
    actions: Actions,
    samples: Array,
    capacity: Array,
    strata: _Strata,
    year: _Year,
    chance: Array,
    load: Array,
) -> None:
    for first in range(0, len(samples), _BLOCK):
        sample, capacities = samples[first : first + _BLOCK], capacity[first:]
        chances, loads = chance[first:], load[first:]
        for t in range(capacity.shape[1]):
            _renew(actions, sample, t, strata, year)
            for i in range(len(sample)):
                own = np.uint64(sample[i])
                year.sampled[i] = at(actions.sampled, sample[i], t)
                year.spare[i] = capacities[i, t] - year.sampled[i]
                year.slow[i] = actions.slow_scale[own, 0] * actions.slow_trend[t]
                year.fast[i] = actions.fast_scale[own, 0] * actions.fast_trend[t]
            _fail(actions.fast, len(sample), strata, year)
            for i in range(len(sample)):
                chances[i, t] = year.chance[i]
            if load.shape[1]:
                for i in range(len(sample)):
                    loads[i, t] = _fatal_load(actions, sample[i], i, capacities[i, t], strata, year)


@step
def _renew(actions: Actions, sample: Array, t: int, strata: _Strata, year: _Year) -> None:
    """Give a new value to each action whose interval starts."""
    count, values = len(sample), len(strata.value)
    if t % actions.fast_interval == 0:
        for i in range(count):
            year.standing[i] = 0.0 if t else 1.0
        for j in range(values):
            if t > 0:
                for i in range(count):
                    strata.alive[j, i] *= 1 - strata.failed[j, i]
                    year.standing[i] += strata.alive[j, i]
            for i in range(count):
                strata.failed[j, i] = 0.0
    if t % actions.slow_interval == 0:
        for j in range(values):
            for i in range(count):
                strata.alive[j, i] = year.standing[i] * actions.slow_weights[j]
        interval = t // actions.slow_interval
        if interval < actions.slow_variant.shape[1]:  # with no slow action there is just one
            for i in range(count):
                variant = np.uint64(actions.slow_variant[np.uint64(sample[i]), interval])
                for j in range(values):
                    strata.value[j, i] = actions.slow_values[variant, j]


@step
def _fail(fast: Exceedance, count: int, strata: _Strata, year: _Year) -> None:
    """Fill `year.chance`. While the fast action keeps its value, only a lower capacity adds."""
    for i in range(count):
        year.chance[i] = 0.0
    for j in range(len(strata.value)):
        alive, failed, failed_before = strata.alive[j], strata.failed[j], strata.failed_before[j]
        _fill_exceeded(fast, count, strata.value[j], year)
        for i in range(count):
            before, now = failed[i], max(failed[i], year.exceeded[i])
            year.chance[i] += alive[i] * (now - before)
            failed_before[i], failed[i] = before, now


@formula
def _fill_exceeded(fast: Exceedance, count: int, slow: Array, year: _Year) -> None:
    """`_exceedance` under values of the slow action, with the loop that looks up kept apart."""
    if len(fast.table) == 0:
        for i in range(count):
            year.exceeded[i] = 1.0 if year.spare[i] < year.slow[i] * slow[i] else 0.0
        return
    for i in range(count):
        place = _place(fast, year.spare[i] - year.slow[i] * slow[i], year.fast[i])
        year.below[i], year.exceeded[i] = np.int32(place), place - np.int32(place)
    for i in range(count):
        low, high = fast.table[year.below[i]], fast.table[np.uint32(year.below[i] + 1)]
        year.exceeded[i] = low + year.exceeded[i] * (high - low)


@step
def _fatal_load(
    actions: Actions, sample: int, i: int, capacity: float, strata: _Strata, year: _Year
) -> float:
    """A draw of the load under which the i-th member of a block fails in a year."""
    if year.chance[i] == 0:
        return _NO_LOAD
    j, remaining = 0, actions.chance[sample, 0] * year.chance[i]
    while j + 1 < len(strata.value):
        remaining -= strata.alive[j, i] * (strata.failed[j, i] - strata.failed_before[j, i])
        if remaining < 0:
            break
        j += 1
    before = strata.failed_before[j, i]
    rarity = before + actions.chance[sample, 1] * (strata.failed[j, i] - before)
    integrated = year.slow[i] * strata.value[j, i] + year.fast[i] * _level(actions.fast, rarity)
    return max(year.sampled[i] + integrated, capacity)


@formula
def _exceedance(fast: Exceedance, level: float) -> float:
    if len(fast.table) == 0:
        return 1.0 if level < 0 else 0.0
    place = _place(fast, level, 1.0)
    below = np.uint32(place)
    low, high = fast.table[below], fast.table[np.uint32(below + 1)]
    return low + (place - below) * (high - low)


@formula
def _place(fast: Exceedance, load: float, per_action: float) -> float:
    """In the table, of the action that makes a load."""
    last, above = len(fast.table) - 1, max(load - per_action * fast.lowest, 0.0)
    return min(last * above / (above + per_action * fast.scale), last - 1e-9)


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
