"""From a tally to each input's share and the slopes of β, with errors by the jackknife."""

from collections.abc import Collection
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

from pitfield.arrays import Array
from pitfield.reliability.member.influence_sums import GROUPS
from pitfield.reliability.member.influences import ALL, SHIFT, Influences
from pitfield.reliability.tally import Estimate, Tally

_ROUGHEST = 0.2  # the relative error of pf, or of 1 - pf, up to which errors of slopes hold
_FEWEST = 10  # effective members that were followed again
_NOISIEST = 0.2  # the part of the shares that may be noise
_LEAST_JUMP, _MOST_JUMP = 0.1, 0.6  # by which a step may change a member's part in pf
_MOST_CHANGE = 0.6  # of ln pf in a step, beyond which a difference is no slope


class Slopes(NamedTuple):
    """(year, input), in the units used inside the program. NaN where there is no sound number."""

    importance: Estimate
    by_mean: Estimate  # with the std held
    by_std: Estimate


def slopes(influences: Influences, tally: Tally, model: str, unused: Collection[str]) -> Slopes:
    """Inputs that are known to be `unused` get an exact 0."""
    groups, years = min(tally.batches, GROUPS), influences.problem.years
    #: The estimate, and then that without each group.
    found = np.full((1 + groups, 3, years, len(influences.variables)), np.nan)
    unseen = np.zeros(found.shape[1:])
    with np.errstate(all="ignore"):
        pf, of_scores = _log_slopes(tally, f"{model}/influences/scores", groups)
        ways = {"scores": (of_scores, np.zeros(of_scores.shape[1:]))}
        ways |= {way: _of_reruns(influences, tally, model, way, groups) for way in influences.moves}
        # dβ = -dpf/φ(β)
        factor = -pf * np.sqrt(2 * np.pi) * np.exp(ndtri(pf) ** 2 / 2)
        for (k, path), slope in product(enumerate(influences.variables), ALL):
            if path in unused:
                found[:, slope, :, k] = 0.0
                continue
            least = np.full(years, np.inf)
            for way, row in influences.sources.get((path, slope), []):
                own, floor = ways[way][0][:, row] * factor, ways[way][1][row] * -factor[0]
                is_sharper = (error := _estimate(own, floor).stderr) < least
                least[is_sharper] = error[is_sharper]
                np.copyto(found[:, slope, :, k], own, where=is_sharper)
                np.copyto(unseen[slope, :, k], floor, where=is_sharper)
        value, stderr = tally[f"{model}/pf"]
        found[:, :, ~(stderr < _ROUGHEST * np.minimum(value - 1e-100, 1 - value - 1e-9))] = np.nan
        by_mean, by_std, by_shift = (_estimate(found[:, k], unseen[k]) for k in ALL)
        return Slopes(_shares(found[:, SHIFT], by_shift.stderr, unseen[SHIFT]), by_mean, by_std)


def _log_slopes(tally: Tally, key: str, groups: int) -> tuple[Array, Array]:
    """pf by (estimate, year), and the (estimate, slope, year) slopes of its logarithm."""
    sums = [tally.sums[name] for group in range(groups) if (name := f"{key}/{group}") in tally]
    parts = []
    for side in range(2):
        by_group = np.zeros((groups, *sums[0][side].shape))
        by_group[[f"{key}/{group}" in tally for group in range(groups)]] = [s[side] for s in sums]
        total = by_group.sum(axis=0, keepdims=True)
        parts.append(np.concatenate([total, total - by_group]))
    top, bottom = parts
    return top[:, 0] / bottom[:, 0], top[:, 1:] / top[:, :1] - bottom[:, 1:] / bottom[:, :1]


def _of_reruns(
    influences: Influences, tally: Tally, model: str, way: str, groups: int
) -> tuple[Array, Array]:
    """The slopes of ln pf, and by (slope, year) what one more member could add to them.

    Members that a move changes much may be too rare to have been chosen. Where members fail for
    certain or not at all, only those on the verge count, and too few of them are.
    """
    key = f"{model}/influences/{way}"
    steps = np.array([move.step for move in influences.moves[way]])[:, None]
    if f"{key}/weights" not in tally:
        nothing = np.full((1 + groups, len(steps), influences.problem.years), np.nan)
        return nothing, nothing[0]
    squares, total = tally.sums[f"{key}/weights"][:2]
    effective, jump = total**2 / squares, np.full(len(total), _LEAST_JUMP)
    if way == "members":
        jump = np.maximum(jump, tally[f"{key}/certainty"].value)
    # A central difference of an exponential is a sinh.
    changes = np.arcsinh(_log_slopes(tally, key, groups)[1] * steps)
    is_sound = (effective >= _FEWEST) & (jump < _MOST_JUMP) & (np.abs(changes[0]) < _MOST_CHANGE)
    return np.where(is_sound, changes / steps, np.nan), jump / effective / steps


def _shares(by_shift: Array, stderr: Array, unseen: Array) -> Estimate:
    total = np.square(by_shift).sum(axis=-1, keepdims=True)
    is_clear = np.square(stderr).sum(axis=-1, keepdims=True) < _NOISIEST * total[0]
    shares = np.where(is_clear, by_shift**2 / total, np.nan)
    # The errors that the jackknife misses: those of a square near 0, and of members unseen.
    missed = (4 * stderr**4 + np.square(2 * by_shift[0] * unseen)) / total[0] ** 2
    of_others = missed.sum(axis=-1, keepdims=True) - missed
    return _estimate(shares, np.sqrt((1 - shares[0]) ** 2 * missed + shares[0] ** 2 * of_others))


def _estimate(estimates: Array, unseen: Array) -> Estimate:
    groups = len(estimates) - 1
    stderr = np.sqrt((groups - 1) * estimates[1:].var(axis=0))
    if groups < GROUPS:  # as in a tally
        stderr = stderr * stdtrit(groups - 1, 0.975) / 1.96
    stderr = np.hypot(stderr, unseen)
    is_sound = np.isfinite(estimates[0] + stderr)
    return Estimate(np.where(is_sound, estimates[0], np.nan), np.where(is_sound, stderr, np.nan))
