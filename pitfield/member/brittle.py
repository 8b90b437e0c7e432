"""A section whose badly corroded bars break instead of yielding. Ours, after Stewart.

The bars stretch together, so all carry one stress on their original area. A ductile bar stays at
its yield force once it reaches it; a brittle one breaks there. The resistance is the highest over
that stress. At any one stress no bar carries more for having lost steel, so it never rises.
"""

from typing import NamedTuple

import numpy as np

from pitfield.arrays import Array
from pitfield.jit import kernel, step
from pitfield.member.steel import EachBar

_BEYOND_YIELD = 1e30  # a stress at which every brittle bar has broken


class Block(NamedTuple):
    """The concrete in compression, as `flanged_resistance` takes it: by pick, but for `k`."""

    web: Array
    flange: Array
    thickness: Array
    k: float


def highest_force(bars: EachBar, brittle_from: float) -> Array:
    """(age, pick)."""
    # With unit depths and a block of no depth, the moment is the force.
    ones = np.ones(len(bars.area))
    unit_depths = bars._replace(depth=np.ones_like(bars.depth))
    return highest_moment(unit_depths, brittle_from, Block(ones, ones, 0 * ones, 1e-100))


def highest_moment(bars: EachBar, brittle_from: float, block: Block) -> Array:
    """(age, pick). Bars differ in depth, so the highest force need not give the highest moment."""
    moment = np.empty(bars.lost.shape[:2])
    _fill_highest(bars, np.float32(brittle_from), block, np.empty(bars.area.shape[1]), moment)
    return moment


@kernel
def _fill_highest(
    bars: EachBar, brittle_from: np.float32, block: Block, limit: Array, moment: Array
) -> None:
    """The moment peaks just before some brittle bar breaks, or after the last has."""
    for t in range(moment.shape[0]):
        for pick in range(moment.shape[1]):
            lost = bars.lost[t, pick]
            for bar in range(len(limit)):
                limit[bar] = bars.strength[pick, bar] * (1.0 - lost[bar])
            highest = _moment_at(_BEYOND_YIELD, bars, pick, lost, brittle_from, limit, block)
            for bar in range(len(limit)):
                if lost[bar] >= brittle_from and bars.area[pick, bar] > 0:
                    at_break = _moment_at(limit[bar], bars, pick, lost, brittle_from, limit, block)
                    highest = max(highest, at_break)
            moment[t, pick] = highest


@step
def _moment_at(
    stress: float,
    bars: EachBar,
    pick: int,
    lost: Array,
    brittle_from: np.float32,
    limit: Array,
    block: Block,
) -> float:
    force = lever = 0.0
    for bar in range(len(limit)):
        is_broken = lost[bar] >= brittle_from and stress > limit[bar]
        carried = 0.0 if is_broken else bars.area[pick, bar] * min(stress, limit[bar])
        force += carried
        lever += carried * bars.depth[pick, bar]
    flange, thickness, k = block.flange[pick], block.thickness[pick], block.k
    in_flange = min(force, flange * thickness / (2 * k))
    in_web = force - in_flange
    return lever - k / flange * in_flange**2 - in_web * (thickness + k / block.web[pick] * in_web)
