"""Which of a member's checks is the weakest in each year.

Capacity only falls as steel is lost. So every check is first taken as built and at its worst, then
those that may govern at the end of each period of years, and then year by year in the periods in
which they still may.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pitfield.arrays import Array
from pitfield.jit import kernel
from pitfield.member.checks import Checks
from pitfield.member.mechanism import Mechanism
from pitfield.member.members import Members
from pitfield.member.sections import Losses, Sections


class Weakest(NamedTuple):
    capacity: Array  # sample, year
    check: Array  # sample, year
    floors: Array  # period, sample, check: a capacity that it does not fall below

    @property
    def at_worst(self) -> Array:
        return self.floors[-1]


class Series:
    """All the checks of some whole members."""

    def __init__(self, checks: Checks, members: Members) -> None:
        self.checks, self.members = checks, members
        self._period = max(round(members.years**0.5), min(members.years, 4))
        self._starts = np.arange(0, members.years, self._period)
        self._everywhere = []
        onsets = []
        for mechanism in checks.mechanisms:
            size = len(mechanism.section)
            sample = np.arange(members.count).repeat(size)
            check = np.tile(np.arange(size), members.count)
            at = Sections(members, sample, mechanism.section[check], check)
            self._everywhere.append((mechanism, at))
            onsets.append(np.minimum.reduce([at.as_built(bars).onset for bars in mechanism.reads]))
        #: (sample, check): the index of the year in which the first bar that it reads corrodes.
        self.onset = self._by_sample(onsets).astype(int)
        self._intact = self._by_sample([one.capacity(at) for one, at in self._everywhere])

    def weakest(self, losses: Losses, hopeless: Array) -> Weakest:
        """A member is followed no further once its capacity is below its `hopeless` load."""
        worn = self._intact
        if losses:
            worn = self._by_sample([one.capacity(at.worn(losses)) for one, at in self._everywhere])
        floors = worn[None].repeat(len(self._starts), axis=0)
        start = self._start_steady if self.members.loading.is_steady else self._start_changing
        weakest = start(losses, floors)
        ceilings = np.maximum.reduceat(weakest.capacity, self._starts, axis=1).T
        if self.members.loading.is_steady:
            ceilings[ceilings < hopeless] = -np.inf
        self._follow(losses, floors < ceilings[:, :, None], weakest)
        return weakest

    def most_overloaded(self, losses: Losses, weakest: Weakest, load: Array) -> Array:
        """(sample, year): the check with the highest load effect over resistance, under a load."""
        highest = np.maximum.reduceat(load, self._starts, axis=1).T[:, :, None]
        overloaded = weakest.floors <= highest + 1e-6 * np.abs(highest)
        overloaded &= overloaded.sum(axis=2, keepdims=True) > 1  # or else it is the weakest
        least, which = np.full(load.shape, -1.0), weakest.check.copy()
        for mechanism, at, check, ages in self._by_year(losses, overloaded):
            utilisation = mechanism.utilisation(at, load[at.sample, ages - 1])
            _keep_lowest(-utilisation, at.sample, ages, check, least, which)
        return which

    def _start_steady(self, losses: Losses, floors: Array) -> Weakest:
        """Sharpen the floors. Each period starts with the least capacity that the last ended on."""
        members, least = self.members, self._intact.min(axis=1, keepdims=True)
        ends = np.minimum(self._starts + self._period, members.years)[:-1, None]
        sample, check = np.nonzero((floors[-1] < least) & bool(len(ends)))
        for mechanism, picks, at in self.checks.in_groups(members, sample, check, len(floors)):
            aged = at.aged(losses, ends.repeat(len(picks), axis=1))
            floors[:-1, at.sample, check[picks]] = mechanism.capacity(aged)

        at_first = self._intact.argmin(axis=1)
        at_end = floors[:-1].argmin(axis=2)
        lowest = np.take_along_axis(floors[:-1], at_end[:, :, None], axis=2)[:, :, 0]
        has_fallen = lowest < least.T
        capacity = np.vstack([least.T, np.where(has_fallen, lowest, least.T)])
        weakest = np.vstack([at_first, np.where(has_fallen, at_end, at_first)])
        period = np.arange(members.years) // self._period
        return Weakest(capacity.T.take(period, axis=1), weakest.T.take(period, axis=1), floors)

    def _start_changing(self, losses: Losses, floors: Array) -> Weakest:
        """Where other loads change too, the likeliest check is followed to rule out the rest."""
        members, likeliest = self.members, floors[-1].argmin(axis=1)
        capacity = self.checks.capacities(members, losses, np.arange(members.count), likeliest)
        return Weakest(capacity, likeliest[:, None].repeat(members.years, axis=1), floors)

    def _follow(self, losses: Losses, wanted: Array, weakest: Weakest) -> None:
        for mechanism, at, check, ages in self._by_year(losses, wanted):
            capacity = np.atleast_2d(mechanism.capacity(at))
            _keep_lowest(capacity, at.sample, ages, check, weakest.capacity, weakest.check)

    def _by_year(
        self, losses: Losses, wanted: Array
    ) -> Iterator[tuple[Mechanism, Sections, Array, Array]]:
        """The wanted (period, sample, check) in each year, with their checks and their ages."""
        period, sample, check = np.unravel_index(np.flatnonzero(wanted), wanted.shape)
        steps = np.arange(1, self._period + 1)[:, None]
        for mechanism, picks, at in self.checks.in_groups(self.members, sample, check, len(steps)):
            ages = np.minimum(self._starts[period[picks]] + steps, self.members.years)
            yield mechanism, at.aged(losses, ages), check[picks], ages

    def _by_sample(self, by_mechanism: list[Array]) -> Array:
        parts = [one.reshape(self.members.count, -1) for one in by_mechanism]
        return np.hstack(parts) if len(parts) > 1 else parts[0]


@kernel
def _keep_lowest(
    values: Array, sample: Array, ages: Array, check: Array, lowest: Array, which: Array
) -> None:
    """Lower the (sample, year) values to some (age or 1, pick) ones, and note whose they are."""
    for t in range(len(ages)):
        row = values[min(t, len(values) - 1)]
        for pick in range(len(sample)):
            i, year = np.uint64(sample[pick]), np.uint64(ages[t, pick] - 1)
            which[i, year] = check[pick] if row[pick] < lowest[i, year] else which[i, year]
            lowest[i, year] = min(lowest[i, year], row[pick])
