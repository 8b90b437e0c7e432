"""From a tally to each input's share and the slopes of β, with errors by the jackknife."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

from pitfield.arrays import Array
from pitfield.reliability.member.influence_sums import GROUPS
from pitfield.reliability.member.influences import Influences
from pitfield.reliability.tally import Estimate, Tally

_ROUGHEST = 0.2  # the relative error of pf, or of 1 - pf, up to which errors of slopes hold
_FEWEST = 10  # effective members that were followed again
_NOISIEST = 0.2  # the part of the shares that may be noise
_LEAST_JUMP = 0.1  # the part of its chance of failing by which a step may change any member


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
        for k, path in enumerate(influences.variables):
            if path in unused:
                found[..., k] = 0.0
            elif source := influences.sources.get(path):
                (of_way, floor), combination = ways[source.way], source.combination
                rows = slice(source.first, source.first + combination.shape[1])
                found[..., k] = combination @ of_way[:, rows] * factor[:, None]
                unseen[..., k] = np.sqrt(combination**2 @ floor[rows] ** 2) * np.abs(factor[0])
        value, stderr = tally[f"{model}/pf"]
        found[:, :, ~(stderr < _ROUGHEST * np.minimum(value, 1 - value - 1e-9))] = np.nan
        by_mean, by_std, by_shift = (_estimate(found[:, k], unseen[k]) for k in range(3))
        return Slopes(_shares(found[:, 2], by_shift.stderr, unseen[2]), by_mean, by_std)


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
    certain or not at all, one of them can change wholly; never so by a step in the load's CDF.
    """
    key, steps = f"{model}/influences/{way}", [move.step for move in influences.moves[way]]
    if f"{key}/weights" not in tally:
        nothing = np.full((1 + groups, len(steps), influences.problem.years), np.nan)
        return nothing, nothing[0]
    squares, total = tally.sums[f"{key}/weights"][:2]
    effective, jump = total**2 / squares, np.full(len(total), _LEAST_JUMP)
    if way == "members":
        jump = np.maximum(jump, 1.0 if influences.has_jumps else tally[f"{key}/certainty"].value)
    found = np.where(effective >= _FEWEST, _log_slopes(tally, key, groups)[1], np.nan)
    return found, jump / effective / np.array(steps)[:, None]


def _shares(by_shift: Array, stderr: Array, unseen: Array) -> Estimate:
    total = np.square(by_shift).sum(axis=-1, keepdims=True)
    is_clear = np.square(stderr).sum(axis=-1, keepdims=True) < _NOISIEST * total[0]
    shares = np.where(is_clear, by_shift**2 / total, np.nan)
    # The errors that the jackknife misses: those of a square near 0, and of members unseen.
    missed = (2 * stderr**4 + np.square(2 * by_shift[0] * unseen)) / total[0] ** 2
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
