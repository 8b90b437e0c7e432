"""A step in the likelihood, softened as if its margin had a normal error."""

import math
from typing import NamedTuple

import numpy as np

from pitfield.arrays import Array
from pitfield.jit import formula, kernel

_FELT = 8.0  # a soft step is felt until its tail has fallen by e to this power
_FAR = 30.0  # widths, past which erfc gives way to its leading term
_LOG_DENSITY = -math.log(2 * math.pi) / 2


class Softened(NamedTuple):
    """At the (chain, site) picks that feel a soft step."""

    chain: Array
    site: Array
    gain: Array  # of the soft log-likelihood over the true one
    slope: Array  # against the margin
    passed: Array  # the chance that the step counts as passed


def softened(margin: Array, beyond: Array, width: Array) -> Softened:
    """`margin` is (chain, site). `beyond` is the log-likelihood past it, in one row or all."""
    picks, found = np.empty((2, margin.size), np.intp), np.empty((3, margin.size))
    count = _soften(np.ascontiguousarray(margin), beyond, width, picks, found)
    return Softened(*picks[:, :count], *found[:, :count])


@kernel
def _soften(margin: Array, beyond: Array, width: Array, picks: Array, found: Array) -> int:
    count = 0
    for chain in range(len(margin)):
        margins, heights = margin[chain], beyond[min(chain, len(beyond) - 1)]
        for site in range(len(margins)):
            if abs(margins[site]) < felt_within(heights[site]) * width[site]:
                gain, slope, passed = soft_step(margins[site] / width[site], heights[site])
                picks[0, count], picks[1, count] = chain, site
                found[0, count], found[1, count] = gain, slope / width[site]
                found[2, count] = passed
                count += 1
    return count


@formula
def felt_within(height: float) -> float:
    """In widths."""
    return math.sqrt(2 * (abs(height) + _FELT))


@formula
def soft_step(distance: float, height: float) -> tuple[float, float, float]:
    """As in `Softened`, with the slope against a distance in widths."""
    density = _LOG_DENSITY - distance**2 / 2
    # The logarithms of the chances that the error crosses the threshold, and that it does not.
    if abs(distance) < _FAR:
        chance = math.erfc(abs(distance) / math.sqrt(2)) / 2
        crosses, stays = math.log(chance), math.log(1 - chance)
    else:
        crosses, stays = density - math.log(abs(distance)), 0.0
    past, before = (height + stays, crosses) if distance < 0 else (height + crosses, stays)
    soft = max(past, before) + math.log(1 + math.exp(-abs(past - before)))
    slope = math.exp(density - soft) - math.exp(density - soft + height)
    return soft - (height if distance < 0 else 0.0), slope, math.exp(past - soft)
