"""The compiled count of eaten steel, behind `residual_area`.

A pit is a spheroid centred on the original surface. All depths of a pattern grow by one factor, so
each point of steel has a factor at which it is first eaten. Counting points by that factor gives
the union of the pits' cuts at every age in one pass. A coarse lattice of points screens the
sections, and a fine one measures those that may be the weakest.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from pitfield.arrays import Array
from pitfield.jit import formula, kernel, step, unsigned
from pitfield.physics.pits import Pits

#: Points in a section: to screen, where only means over patterns count, to simulate, and at best.
#: Each must be a power of 2.
COARSE, MANY, FINE, FINEST = 256, 1024, 4096, 16384
_UNEVENNESS = 4  # no point's angle is further from an even spacing than this many steps
_LINE = 16  # points that fill a cache line
_BLOCK = 64  # points; loops of a fixed length are much quicker than shorter ones that vary
_ROWS = 32  # sections measured at once on the fine lattice, to stay in the processor's cache
_DROPPED_BITS = 13  # the leading bits of a float32 sort growth factors into classes 0.05 % wide


class Bar(NamedTuple):
    """An element and its pits' shape, with lengths in bar radii."""

    sections: Array
    screened: Array  # all of them, or every other one and the last
    threshold: float
    mouth_ratio: float


class Stages(NamedTuple):
    """Rising growth factors, and a table from the bits of a squared factor to the next of them."""

    growth: Array
    lowest_class: int
    table: Array


class Reach(NamedTuple):
    """Pits in bar radii, with what every section needs of them worked out once."""

    x: Array
    depth: Array
    turn: Array  # the angle, as a share of the whole round
    cos: Array
    sin: Array
    soonest: Array  # the least squared growth factor at which it eats


class Scratch(NamedTuple):
    eaten: Array  # the squared growth factor at which each point of each section goes
    eaten_bits: Array  # the same memory, as integers
    in_plane: Array
    tally: Array
    loss: Array  # section, stage
    chosen: Array


@cache
def lattice_of(count: int) -> Array:
    """A sunflower spiral in the unit disc, in order of angle so that a pit meets one run of it."""
    turns = np.arange(count) * (3 - math.sqrt(5)) / 2 % 1
    order = np.argsort(turns)
    radius, angle = np.sqrt((order + 0.5) / count), 2 * math.pi * turns[order]
    points = _aligned(2 * count).reshape(2, count)
    points[:] = radius * np.cos(angle), radius * np.sin(angle)
    return points


def _aligned(count: int) -> Array:
    """Single-precision room that starts on a cache line, so that no vector straddles two."""
    room = np.empty(count + _LINE, np.float32)
    return room[-room.ctypes.data // 4 % _LINE :][:count]


def stages_of(growth: Array) -> Stages:
    ends = np.array([growth[0] ** 2 / 2, growth[-1] ** 2 * 2], np.float32)
    lowest, highest = ends.view(np.int32) >> _DROPPED_BITS
    classes = np.arange(lowest - 1, highest + 2, dtype=np.int32)
    centres = ((classes << _DROPPED_BITS) + (1 << _DROPPED_BITS - 1)).view(np.float32)
    table = np.searchsorted(growth**2, centres).astype(np.uint32)
    return Stages(np.array(growth, dtype=float), int(classes[0]), table)


def reach_of(pits: Pits, radius: float, threshold: float, growth: Array) -> Reach:
    """Until it passes the threshold a pit eats nothing; then it counts at its full depth."""
    depth, angle = np.maximum(pits.depth, 1e-12 * radius), pits.angle.astype(np.float32)
    after = np.append(growth[0] ** 2 / 2, growth[:-1] ** 2 * 1.002).astype(np.float32)
    soonest = np.empty(len(depth), np.float32)
    _fill_soonest(threshold / depth, growth[:-1], after, soonest)
    turn = pits.angle / (2 * math.pi)
    return Reach(pits.x / radius, depth / radius, turn, np.cos(angle), np.sin(angle), soonest)


@kernel
def _fill_soonest(passing: Array, growth: Array, after: Array, soonest: Array) -> None:
    for pit in range(len(passing)):
        soonest[pit] = after[_rank(growth, passing[pit])]


def scratch_for(sections: int, stages: int) -> Scratch:
    eaten = _aligned(_ROWS * FINE)
    return Scratch(
        eaten,
        eaten.view(np.uint32),
        _aligned(_BLOCK),
        np.empty((4, stages + 1), np.int32),
        np.empty((sections, stages), np.float32),
        np.empty(sections),
    )


@kernel
def fill_curves(
    pits: Reach,
    starts: Array,
    last_stage: Array,
    bar: Bar,
    stages: Stages,
    coarse: Array,
    fine: Array,
    scratch: Scratch,
    worst: Array,
    mean: Array,
) -> None:
    sections, loss = bar.sections, scratch.loss
    for k in range(len(worst)):
        first, end, last = starts[k], starts[k + 1], last_stage[k]
        if first == end:
            continue
        pattern = _some(pits, slice(first, end))
        _measure(pattern, bar.screened, bar, stages, last, coarse, scratch)
        if len(bar.screened) < len(sections):
            _fill_between(loss)
        for row in range(len(sections)):
            share = (0.5 if row in (0, len(sections) - 1) else 1.0) / (len(sections) - 1)
            for stage in range(loss.shape[1]):
                mean[k, stage] += np.float32(share) * loss[row, stage]
                worst[k, stage] = max(worst[k, stage], loss[row, stage])
        count = _shortlist(sections, worst[k], scratch)
        _measure(pattern, scratch.chosen[:count], bar, stages, last, fine, scratch)
        for stage in range(loss.shape[1]):
            worst[k, stage] = 0.0
        for row in range(count):
            for stage in range(loss.shape[1]):
                worst[k, stage] = max(worst[k, stage], loss[row, stage])


@kernel
def fill_profile(pits: Reach, bar: Bar, stages: Stages, fine: Array, scratch: Scratch) -> None:
    _measure(pits, bar.sections, bar, stages, len(stages.growth) - 1, fine, scratch)


@formula
def _some(pits: Reach, own: slice) -> Reach:
    x, depth, turn, cos, sin, soonest = pits
    return Reach(x[own], depth[own], turn[own], cos[own], sin[own], soonest[own])


@step
def _fill_between(loss: Array) -> None:
    """Spread the rows of the screened sections over all, and interpolate between them."""
    last = len(loss) - 1
    for row in range(last, 0, -1):
        after = loss[(row + 1) // 2]
        before = loss[row // 2] if row < last else after
        # The loss falls off towards both ends. Leaning inwards there keeps its mean (Gregory).
        lean = np.float32(0.5 + (row == 1) / 8 - (row >= last - 2) / 8)
        for stage in range(loss.shape[1]):
            loss[row, stage] = before[stage] + lean * (after[stage] - before[stage])


@step
def _shortlist(sections: Array, worst: Array, scratch: Scratch) -> int:
    """Choose the sections that at some stage are within the coarse error of the worst."""
    if worst[-1] == 0:  # pits too small for the coarse lattice: it can rule out nothing
        for row in range(len(sections)):
            scratch.chosen[row] = sections[row]
        return len(sections)
    for stage in range(len(worst)):
        share = worst[stage]
        error = np.float32(1.1 / COARSE) + np.float32(0.03) * math.sqrt(share * (1 - share))
        # Where nothing is lost, or all, sections tie, and the stages next to it choose.
        tied = share == 0 or (share == 1 and stage > 0 and worst[stage - 1] > 0.9)
        worst[stage] = 2.0 if tied else max(share - error, np.float32(0.5 / COARSE))
    count = 0
    for row in range(len(sections)):
        close = False
        for stage in range(len(worst)):
            close |= scratch.loss[row, stage] >= worst[stage]
        if close:
            scratch.chosen[count] = sections[row]
            count += 1
    return count


@step
def _measure(
    pits: Reach,
    sections: Array,
    bar: Bar,
    stages: Stages,
    last: int,
    lattice: Array,
    scratch: Scratch,
) -> None:
    """Fill `scratch.loss` with the share lost at each section and stage."""
    points = lattice.shape[1]
    at_once = len(scratch.eaten) // points
    for first in range(0, len(sections), at_once):
        group = sections[first : first + at_once]
        never = np.float32(2 * stages.growth[-1] ** 2)
        for point in range(len(group) * points):
            scratch.eaten[point] = never
        for pit in range(len(pits.x)):
            if pits.depth[pit] * stages.growth[last] > bar.threshold:
                _eat(pits, pit, group, bar, stages.growth[last], lattice, scratch)
        for row in range(len(group)):
            bits = scratch.eaten_bits[row * points : (row + 1) * points]
            _count(bits, stages, last, scratch.tally, scratch.loss[first + row])


@formula
def _eat(
    pits: Reach,
    pit: int,
    sections: Array,
    bar: Bar,
    growth: float,
    lattice: Array,
    scratch: Scratch,
) -> None:
    """Lower the factor at which each point goes to that at which this pit reaches it."""
    x, final_depth = pits.x[pit], pits.depth[pit] * growth
    mouth = bar.mouth_ratio * final_depth
    first_row, end_row = _rank(sections, x - mouth), _rank(sections, x + mouth)
    if first_row == end_row:
        return
    points = lattice.shape[1]
    blocks = points // _BLOCK
    first, count = 0, blocks
    if final_depth < 1:  # short of the axis, so only a sector of the bar is in reach
        # Half its angle has the tangent mouth/clear. Fink (1995) bounds that, as a share of a turn.
        clear = math.sqrt(1 - final_depth**2)
        half = mouth / (2 * clear + 4 * math.sqrt(clear**2 + mouth**2)) + _UNEVENNESS / points
        first = math.floor((pits.turn[pit] - half) * blocks)
        count = math.ceil((pits.turn[pit] + half) * blocks) - first

    cos, sin, soonest, in_plane = pits.cos[pit], pits.sin[pit], pits.soonest[pit], scratch.in_plane
    per_depth = np.float32(1 / pits.depth[pit])
    per_mouth = np.float32(per_depth / bar.mouth_ratio)
    for block in range(first, first + min(count, blocks)):
        start = np.uint64((block & (blocks - 1)) * _BLOCK)  # the sector may wrap round
        y, z = lattice[0, start:], lattice[1, start:]
        for j in range(_BLOCK):
            inward = (np.float32(1) - y[j] * cos - z[j] * sin) * per_depth
            sideways = (z[j] * cos - y[j] * sin) * per_mouth
            in_plane[j] = inward * inward + sideways * sideways
        for row in unsigned(first_row, end_row):
            along = np.float32(sections[row] - x) * per_mouth
            offset = row * np.uint64(points) + start
            for j in unsigned(0, _BLOCK):
                reached = max(in_plane[j] + along * along, soonest)
                scratch.eaten[offset + j] = min(scratch.eaten[offset + j], reached)


@step
def _count(bits: Array, stages: Stages, last: int, tally: Array, loss: Array) -> None:
    """The share of a section's points that are gone at each stage."""
    for lane in range(4):
        for stage in range(tally.shape[1]):
            tally[lane, stage] = 0
    for group in range(len(bits) // 4):
        for lane in range(4):  # separate tallies, so that an addition need not wait for the last
            size_class = (bits[4 * group + lane] >> _DROPPED_BITS) - stages.lowest_class
            tally[lane, stages.table[np.uint64(size_class)]] += 1
    gone, share = 0, np.float32(1 / len(bits))
    for stage in range(len(loss)):
        if stage <= last:
            gone += tally[0, stage] + tally[1, stage] + tally[2, stage] + tally[3, stage]
        loss[stage] = np.float32(gone) * share


@formula
def _rank(rising: Array, value: float) -> int:
    """How many entries are at most `value`. Counting beats a search on arrays this short."""
    count = 0
    for index in range(len(rising)):
        count += rising[index] <= value
    return count
