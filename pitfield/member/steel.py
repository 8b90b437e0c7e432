"""A member's bars and their losses as kernels see them, and those that read bars one by one."""

import math
from typing import NamedTuple

import numpy as np

from pitfield.arrays import Array
from pitfield.jit import at, formula, kernel, unsigned


class Bars(NamedTuple):
    """One bar of each cell of a layer, as built: (sample, cell or 1)."""

    area: Array
    force: Array  # at yield
    depth: Array  # from the opposite face
    onset: Array  # in years, and at most the last


class Excess(NamedTuple):
    """The share of what an even loss leaves that pits take too. With no curves there is none.

    It is `curves[pattern]` at the even loss's place plus `shift`, times `stretch`.
    """

    curves: Array = np.empty((0, 0), np.float32)
    pattern: Array = np.empty((0, 0), np.int32)  # sample, cell
    shift: Array = np.empty(0, np.float32)  # sample; at most 0
    stretch: np.float32 = np.float32(1)


class Loss(NamedTuple):
    """The share of area lost is `curves[pattern]` at `offset + slope·ln(age) + pace·age`."""

    curves: Array
    pattern: Array  # sample, cell or 1
    offset: Array  # sample, cell or 1
    slope: Array  # sample
    excess: Excess = Excess()
    pace: np.float32 = np.float32(0)  # 1 for curves by year, whose offset is the onset


class Picks(NamedTuple):
    """Some checks of some samples, and the bars of one layer that they count."""

    sample: Array  # by pick
    section: Array  # by pick: its row of `cells`
    check: Array  # by pick: its row of `counts`
    cells: Array
    counts: Array


class Steel(NamedTuple):
    """Sums over bars of area A, force A·f_y and lever A·f_y·d: by pick, or (age, pick)."""

    area: Array
    force: Array
    lever: Array


class EachBar(NamedTuple):
    """The bars that each pick counts, from all its layers: (pick, bar)."""

    area: Array  # as built, of all the bars that it stands for
    strength: Array
    depth: Array
    lost: Array  # age, pick, bar


@kernel
def list_bars(bars: Bars, picks: Picks, first: int, each: EachBar) -> None:
    """Enter a layer as built, from the bar `first` on."""
    for pick in range(len(picks.sample)):
        sample, section, check = picks.sample[pick], picks.section[pick], picks.check[pick]
        for k in range(picks.cells.shape[1]):
            cell = picks.cells[section, k]
            area = at(bars.area, sample, cell)
            each.area[pick, first + k] = picks.counts[check, k] * area
            each.strength[pick, first + k] = at(bars.force, sample, cell) / max(area, 1e-300)
            each.depth[pick, first + k] = at(bars.depth, sample, cell)


@kernel
def list_losses(bars: Bars, loss: Loss, picks: Picks, ages: Array, first: int, lost: Array) -> None:
    """Enter what each of those bars has lost at the member's (age, pick) ages."""
    for pick in range(len(picks.sample)):
        sample = picks.sample[pick]
        for k in range(picks.cells.shape[1]):
            cell = picks.cells[picks.section[pick], k]
            onset, offset = at(bars.onset, sample, cell), at(loss.offset, sample, cell)
            for t in range(len(ages)):
                corroded = np.float32(ages[t, pick] - onset)
                if corroded > 0:
                    place = place_at(corroded, offset, loss.slope[sample]) + loss.pace * corroded
                    share = _read(loss.curves, at(loss.pattern, sample, cell), place)
                    if len(loss.excess.curves):
                        share = _pitted(loss.excess, sample, cell, place, share)
                    lost[t, pick, first + k] = share


@formula
def fill_loss_history(
    loss: Loss, sample: int, cell: int, onset: float, places: Array, lost: Array
) -> None:
    """The share of a cell's area that is lost by the end of each year, from its onset on."""
    first, years = int(onset), len(lost)
    offset, pattern = at(loss.offset, sample, cell), at(loss.pattern, sample, cell)
    slope, first_age = loss.slope[sample], np.float32(first + 1 - onset)
    for t in unsigned(first, years):
        age = first_age + np.float32(np.int32(t) - np.int32(first))
        places[t] = place_at(age, offset, slope) + loss.pace * age
    for t in unsigned(first, years):
        lost[t] = _read(loss.curves, pattern, places[t])
    for t in unsigned(first, years if len(loss.excess.curves) else 0):
        lost[t] = _pitted(loss.excess, sample, cell, places[t], lost[t])


@formula
def _pitted(excess: Excess, sample: int, cell: int, place: np.float32, even: float) -> float:
    """The loss at the weakest section, from the `even` one."""
    in_pits = (place + excess.shift[np.uint64(sample)]) * excess.stretch
    more = _read(excess.curves, at(excess.pattern, sample, cell), in_pits)
    return even + (np.float32(1) - even) * more  # type: ignore[return-value]


@formula
def place_at(age: np.float32, offset: float, slope: float) -> np.float32:
    """`offset + slope·ln(age)`, with the logarithm spelt out so that it can be vectorised."""
    bits = np.float32(age).view(np.int32)
    exponent = np.int32(np.int32(bits - 0x3F3504F3) >> 23)  # leaves a mantissa from √½ to √2
    mantissa = np.int32(bits - (exponent << 23)).view(np.float32)
    s = (mantissa - np.float32(1)) / (mantissa + np.float32(1))
    series = np.float32(2) + s * s * (np.float32(2 / 3) + s * s * np.float32(0.4087))
    return offset + slope * (np.float32(exponent) * np.float32(math.log(2)) + s * series)  # type: ignore[return-value]


@formula
def _read(curves: Array, pattern: float, place: np.float32) -> float:
    """Interpolate a curve, which is 0 before its first point and level after its last."""
    within = min(max(place, np.float32(0)), np.float32(curves.shape[1] - 1.001))
    row, below = np.uint64(pattern), np.uint32(within)
    low, high = curves[row, below], curves[row, np.uint32(below + 1)]
    return low + (within - np.float32(below)) * (high - low) if place >= 0 else np.float32(0)  # type: ignore[return-value]
