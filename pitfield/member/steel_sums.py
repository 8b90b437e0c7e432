"""The kernels that add up a section's bars, as built and as corrosion leaves them.

Losses are worked out for a block of bars at a time. Looking their values up is kept apart from the
arithmetic, so that the arithmetic can be vectorised.
"""

from typing import NamedTuple

import numpy as np

from pitfield.arrays import Array
from pitfield.jit import at, formula, kernel, step
from pitfield.member.steel import Bars, Loss, Picks, Steel, place_at

_BLOCK = 256  # picks, which stay within the processor's nearest cache
_INSTANT = np.float32(1e-30)  # years


class _Bar(NamedTuple):
    """By pick of a block."""

    sample: Array
    cell: Array
    number: Array  # of the bars that it stands for
    area: Array
    force: Array
    depth: Array
    onset: Array


class _Curve(NamedTuple):
    """By pick of a block: where a curve is read, and what it gives."""

    pattern: Array
    below: Array  # the point before the place
    offset: Array
    place: Array
    beyond: Array  # that point
    value: Array


class _Scratch(NamedTuple):
    bar: _Bar
    loss: _Curve
    excess: _Curve
    slope: Array
    all_bars: Steel  # of the bars that one stands for


@kernel
def add_as_built(bars: Bars, picks: Picks, steel: Steel, area_depth: Array, onset: Array) -> None:
    """Add a layer. `area_depth` gets its area times its mean depth, and `onset` its earliest."""
    are_alike = bars.area.shape[1] == bars.force.shape[1] == 1
    for pick in range(len(picks.sample)):
        sample, section = picks.sample[pick], np.uint64(picks.section[pick])
        cells, counts = picks.cells[section], picks.counts[np.uint64(picks.check[pick])]
        number = area = force = lever = depth = 0.0
        earliest = onset[pick]
        for k in range(len(cells)):
            if counts[k] > 0:
                number += counts[k]
                depth += counts[k] * at(bars.depth, sample, cells[k])
                earliest = min(earliest, at(bars.onset, sample, cells[k]))
        if are_alike:
            area = number * at(bars.area, sample, 0)
            force, lever = number * at(bars.force, sample, 0), depth * at(bars.force, sample, 0)
        else:
            for k in range(len(cells)):
                if counts[k] > 0:
                    bar_force = counts[k] * at(bars.force, sample, cells[k])
                    area += counts[k] * at(bars.area, sample, cells[k])
                    force += bar_force
                    lever += bar_force * at(bars.depth, sample, cells[k])
        steel.area[pick] += area
        steel.force[pick] += force
        steel.lever[pick] += lever
        area_depth[pick] += area * depth / max(number, 1e-300)
        onset[pick] = earliest


def subtract_losses(bars: Bars, loss: Loss, picks: Picks, ages: Array, steel: Steel) -> None:
    """Take off what a layer has lost at the member's (age, pick) ages."""
    _subtract_losses(bars, loss, picks, ages, _scratch(), steel)


def subtract_last_losses(bars: Bars, loss: Loss, picks: Picks, years: int, steel: Steel) -> None:
    """The same in the last year. It works on all the cells, and so suits picks of all checks."""
    of_cells = bars.onset, loss.pattern, loss.offset, loss.excess.pattern
    lost = np.empty((len(bars.onset), max(one.shape[1] for one in of_cells)), np.float32)
    _fill_cells(bars.onset, loss, np.full(_BLOCK, years), _scratch(), lost)
    _subtract_cells(bars, lost, picks, steel)


def _scratch() -> _Scratch:
    indices, floats = np.empty((6, _BLOCK), np.uint32), np.empty((8, _BLOCK))
    singles = np.empty((9, _BLOCK), np.float32)
    bar = _Bar._make([*indices[:2], *floats[:5]])
    even, pits = (
        _Curve._make([*indices[2:4], *singles[:4]]),
        _Curve._make([*indices[4:], *singles[4:8]]),
    )
    return _Scratch(bar, even, pits, singles[8], Steel._make(floats[5:]))


@kernel
def _fill_cells(onset: Array, loss: Loss, ages: Array, scratch: _Scratch, lost: Array) -> None:
    for sample in range(len(lost)):
        for first in range(0, lost.shape[1], _BLOCK):
            count, own = min(_BLOCK, lost.shape[1] - first), lost[sample, first:]
            _copy(onset[sample], first, count, scratch.bar.onset)
            _copy(loss.pattern[sample], first, count, scratch.loss.pattern)
            _copy(loss.offset[sample], first, count, scratch.loss.offset)
            _copy(loss.slope[sample : sample + 1], 0, count, scratch.slope)
            if len(loss.excess.curves):
                _copy(loss.excess.pattern[sample], first, count, scratch.excess.pattern)
                _copy(loss.excess.shift[sample : sample + 1], 0, count, scratch.excess.offset)
            corrodes = _fill_lost(loss, ages[:count], scratch)
            for i in range(count):
                own[i] = scratch.loss.value[i] if corrodes else np.float32(0)


@formula
def _copy(values: Array, first: int, count: int, copied: Array) -> None:
    """A run of cells, or the one value that all have."""
    if len(values) > 1:
        run = values[first:]
        for i in range(count):
            copied[i] = run[i]
    else:
        for i in range(count):
            copied[i] = values[0]


@kernel
def _subtract_cells(bars: Bars, lost: Array, picks: Picks, steel: Steel) -> None:
    for pick in range(len(picks.sample)):
        sample, section = picks.sample[pick], np.uint64(picks.section[pick])
        check, area, force, lever = np.uint64(picks.check[pick]), 0.0, 0.0, 0.0
        for k in range(picks.cells.shape[1]):
            cell = picks.cells[section, k]
            gone = picks.counts[check, k] * at(lost, sample, cell)
            area += gone * at(bars.area, sample, cell)
            force += gone * at(bars.force, sample, cell)
            lever += gone * at(bars.force, sample, cell) * at(bars.depth, sample, cell)
        steel.area[0, pick] -= area
        steel.force[0, pick] -= force
        steel.lever[0, pick] -= lever


@kernel
def _subtract_losses(
    bars: Bars, loss: Loss, picks: Picks, ages: Array, scratch: _Scratch, steel: Steel
) -> None:
    bar, whole, lost = scratch.bar, scratch.all_bars, scratch.loss.value
    for first in range(0, len(picks.sample), _BLOCK):
        count = min(_BLOCK, len(picks.sample) - first)
        for k in range(picks.cells.shape[1]):
            _look_up(bars, picks, first, count, k, bar)
            _look_up_loss(loss, count, k, scratch)
            for i in range(count):
                whole.area[i] = bar.number[i] * bar.area[i]
            for i in range(count):
                whole.force[i] = bar.number[i] * bar.force[i]
                whole.lever[i] = bar.number[i] * bar.force[i] * bar.depth[i]
            for t in range(len(ages)):
                if _fill_lost(loss, ages[t, first : first + count], scratch):
                    _subtract(whole.area, lost, steel.area[t, first : first + count])
                    _subtract(whole.force, lost, steel.force[t, first : first + count])
                    _subtract(whole.lever, lost, steel.lever[t, first : first + count])


@step
def _look_up(bars: Bars, picks: Picks, first: int, count: int, k: int, bar: _Bar) -> None:
    """The k-th bar of each pick of a block. The bars before it must have been looked up."""
    sample, section, check = picks.sample[first:], picks.section[first:], picks.check[first:]
    if k == 0:
        for i in range(count):
            bar.sample[i] = sample[i]
    for i in range(count):
        bar.cell[i] = picks.cells[np.uint64(section[i]), k]
        bar.number[i] = picks.counts[np.uint64(check[i]), k]
    _take(bars.area, bar, count, k, bar.area)
    _take(bars.force, bar, count, k, bar.force)
    _take(bars.depth, bar, count, k, bar.depth)
    _take(bars.onset, bar, count, k, bar.onset)


@step
def _look_up_loss(loss: Loss, count: int, k: int, scratch: _Scratch) -> None:
    bar = scratch.bar
    _take(loss.pattern, bar, count, k, scratch.loss.pattern)
    _take(loss.offset, bar, count, k, scratch.loss.offset)
    _take(loss.slope[:, None], bar, count, k, scratch.slope)
    if len(loss.excess.curves):
        _take(loss.excess.pattern, bar, count, k, scratch.excess.pattern)
        _take(loss.excess.shift[:, None], bar, count, k, scratch.excess.offset)


@formula
def _take(values: Array, bar: _Bar, count: int, k: int, taken: Array) -> None:
    """From (sample, cell or 1) values. What all cells share is there from the first bar."""
    if values.shape[1] > 1:
        for i in range(count):
            taken[i] = values[bar.sample[i], bar.cell[i]]
    elif k == 0:
        for i in range(count):
            taken[i] = values[bar.sample[i], 0]


@step
def _fill_lost(loss: Loss, ages: Array, scratch: _Scratch) -> bool:
    """Into `scratch.loss.value`, unless none of the bars corrodes yet."""
    count, bar, even, pits = len(ages), scratch.bar, scratch.loss, scratch.excess
    corroding = 0
    for i in range(count):
        corroding += ages[i] > bar.onset[i]
    if not corroding:
        return False
    for i in range(count):
        age = np.float32(ages[i] - bar.onset[i])
        place = place_at(max(age, _INSTANT), even.offset[i], scratch.slope[i]) + loss.pace * age
        even.place[i] = place if age > 0 else np.float32(-1)
    _read(loss.curves, count, even)
    if len(loss.excess.curves):
        for i in range(count):
            pits.place[i] = (even.place[i] + pits.offset[i]) * loss.excess.stretch
        _read(loss.excess.curves, count, pits)
        for i in range(count):
            even.value[i] += (np.float32(1) - even.value[i]) * pits.value[i]
    return True


@formula
def _read(curves: Array, count: int, curve: _Curve) -> None:
    """Interpolate curves, which are 0 before their first point and level after their last."""
    last = np.float32(curves.shape[1] - 1.001)
    for i in range(count):
        within = min(max(curve.place[i], np.float32(0)), last)
        curve.below[i] = np.int32(within)
        curve.beyond[i] = within - np.float32(np.int32(within))
    for i in range(count):
        row, below = curve.pattern[i], np.uint64(curve.below[i])
        low, high = curves[row, below], curves[row, below + np.uint64(1)]
        curve.value[i] = low + curve.beyond[i] * (high - low)
    for i in range(count):
        curve.value[i] = curve.value[i] if curve.place[i] >= 0 else np.float32(0)


@formula
def _subtract(amounts: Array, lost: Array, sums: Array) -> None:
    for i in range(len(sums)):
        sums[i] -= amounts[i] * lost[i]
