"""Fitting the ways of single checks to whole members.

A way that fails many checks at once counts once here, and the observations have their full weight.
So the shares change, and where a few samples still carry a goal, more ways are added.
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from pitfield.arrays import Array
from pitfield.member.patterns import PatternSource
from pitfield.reliability.member.chained import from_warm_states
from pitfield.reliability.member.goals import relative
from pitfield.reliability.member.leading import leading_normals
from pitfield.reliability.member.mixture import Mixture
from pitfield.reliability.member.problem import Problem
from pitfield.reliability.member.search import flattened
from pitfield.reliability.member.ways import fit_ways
from pitfield.reliability.scheduling import on_threads
from pitfield.stochastic.streams import stream

_STREAM = 1
_STAGES = 5
_UNSHIFTED = (0.25, 0.12)  # the least share of samples, for a small member and for a large one
_TRUSTED = (0.65, 0.8)  # of the shares that the pilot finds
_SMALL = 1_000  # cells
_TOLERABLE = 25.0  # relative variance of one sample
_LEAST_WITHIN = 0.3  # of a mean square; the pilot is too small to promise less within the ways
_MINOR = 0.01  # the share of a minor way
_LEAST_AT_ANCHOR = (1.6, 2.8)  # standard deviations, for a major and for a minor way
_NEW = 1.0  # standard deviations from every other way
_RIDGE = 1.5  # the least shift, both in common and at the section, of a way that may be a ridge
_LEFT_IN_COMMON = 0.4  # of that shift, at the ridge's local end
_WORTH_ENDS = 2.0  # times the variance, for which the ends are kept


class Pilot(NamedTuple):
    """The mixture, and the rough means that a batch scales its own sums by."""

    mixture: Mixture
    likelihood: float
    goals: Array  # model, goal: with the likelihood
    crowds: Array  # model, span


class _Seen(NamedTuple):
    ratios: Array
    coordinates: Array
    likelihood: Array
    goals: Array
    crowds: Array


def fit_to_members(
    problem: Problem, found: Mixture, pool: PatternSource, count: int, threads: int
) -> Pilot:
    def stage_of(mixture: Mixture, stage: int) -> tuple[_Seen, Array, Array]:
        """Its samples, their weights, and their goals relative to each goal's mean."""
        tasks = [(mixture, pool, count, stage, half) for half in range(2)]
        parts = zip(*on_threads(_sample, problem, tasks, threads), strict=True)
        seen = _Seen(*map(np.concatenate, parts))
        weight = 1 / (seen.ratios @ mixture.shares) / len(seen.ratios)
        goals = seen.goals.reshape(len(weight), -1)
        if problem.spec.observations:
            goals = np.column_stack([goals, seen.likelihood])
        return seen, weight, relative(weight, goals)

    is_large, rng = problem.simulator.cells > _SMALL, stream(problem.seed, _STREAM)
    unshifted = _UNSHIFTED[is_large and not problem.spec.observations]
    balance = partial(
        _balanced, least=unshifted, trusted=_TRUSTED[is_large], is_stratified=not problem.chains
    )
    mixture = flattened(_with_few_anchors(found), unshifted)
    for stage in range(_STAGES):
        seen, weight, goals = stage_of(mixture, stage)
        balanced = balance(mixture, seen.ratios, weight, goals)
        variance = _variance(balanced, seen.ratios, weight, goals)
        if stage + 1 == _STAGES or variance.max(initial=0.0) < _TOLERABLE:
            break
        worst = goals[:, variance >= _TOLERABLE]
        widened = _with_more_ways(mixture, seen.coordinates, weight, worst, rng)
        if widened is mixture:
            break
        mixture = _with_few_anchors(widened)
    means = (np.tensordot(weight, one, 1) for one in (seen.goals, seen.crowds))
    likelihood = float(weight @ seen.likelihood)

    if (longer := _with_local_ends(balanced)) is not balanced:
        ends, end_weight, goals = stage_of(longer, _STAGES)
        longer = balance(longer, ends.ratios, end_weight, goals)
        before, after = (
            _variance(one, ends.ratios, end_weight, goals) for one in (balanced, longer)
        )
        if (before > _WORTH_ENDS * after).any():
            balanced = longer
    return Pilot(balanced, likelihood, *means)


def grown(problem: Problem, mixture: Mixture, growth: float) -> Mixture:
    """For a larger batch, whose maps can do with a smaller share of unshifted members."""
    unshifted, shifted = mixture.shares[0], mixture.shares[1:]
    is_needed = unshifted > _UNSHIFTED[0] + 1e-6 or problem.spec.observations  # for pf itself
    if growth == 1 or is_needed:
        return mixture
    fewer = max(unshifted / growth, _UNSHIFTED[1])
    return replace(mixture, shares=np.append(fewer, (1 - fewer) * shifted / shifted.sum()))


def _sample(
    problem: Problem, mixture: Mixture, pool: PatternSource, count: int, stage: int, half: int
) -> _Seen:
    rng, parts = stream(problem.seed, _STREAM, stage, half), []
    if problem.chains:
        given, aims = from_warm_states(problem.chains, mixture, count, rng)
    else:
        given, aims = None, mixture.draw(count, rng)
    leading = leading_normals(problem, aims, given, rng)
    for chunk in problem.chunks(mixture, aims, leading, given, pool, rng, True):
        failures = [chunk.failures(losses) for losses in chunk.losses]
        chances = np.stack([one.chance for one in failures], axis=1)
        goals, year = problem.goals.asked_of(chances), problem.goals.failing_year(chances, rng)
        crowds = np.stack([problem.crowds(chunk, one) for one in failures], axis=1)
        section = problem.checks.section[failures[-1].weakest.check[np.arange(len(year)), year]]
        coordinates = chunk.points.at(year, section, aims.anchor[chunk.rows])
        likelihood = chunk.likelihood
        parts.append(
            _Seen(chunk.ratios, coordinates, likelihood, goals * likelihood[:, None, None], crowds)
        )
    return _Seen(*map(np.concatenate, zip(*parts, strict=True)))


def _with_few_anchors(mixture: Mixture) -> Mixture:
    """A way with an anchor costs a term for each bar, which a small shift does not repay."""
    shifts, at_anchor = mixture.shifts.copy(), mixture.coordinates.at_anchor
    least = np.where(mixture.shares > _MINOR, *_LEAST_AT_ANCHOR)
    shifts[np.ix_(np.linalg.norm(shifts[:, at_anchor], axis=1) < least, at_anchor)] = 0.0
    return replace(mixture, shifts=shifts)


def _with_local_ends(mixture: Mixture) -> Mixture:
    """Also each way turned towards its section, at the same distance from the origin.

    The search counts failed checks. On a ridge from a weak member to one weak section it therefore
    stays near the first end, where many checks fail at once.
    """
    split = mixture.coordinates.splits[-1]
    common, local = np.split(mixture.shifts, [split], axis=1)
    in_common, at_section = (np.linalg.norm(one, axis=1) for one in (common, local))
    is_ridge = (np.minimum(in_common, at_section) > _RIDGE) & (mixture.shares > 5 * _MINOR)
    if not (ways := np.flatnonzero(is_ridge)).size:
        return mixture
    stretch = np.sqrt(1 + (1 - _LEFT_IN_COMMON**2) * (in_common[ways] / at_section[ways]) ** 2)
    ends = np.hstack([_LEFT_IN_COMMON * common[ways], stretch[:, None] * local[ways]])
    return _extended(mixture, ends, mixture.shares[ways], ways)


def _variance(mixture: Mixture, ratios: Array, weight: Array, goals: Array) -> Array:
    """By goal, of one sample. The ratios may go on to ways that this mixture lacks."""
    return weight / (ratios[:, : len(mixture.shares)] @ mixture.shares) @ goals**2


def _balanced(
    mixture: Mixture,
    ratios: Array,
    weight: Array,
    goals: Array,
    least: float,
    trusted: float,
    is_stratified: bool,
) -> Mixture:
    """Move the shares towards those that make the worst relative variance least.

    If each way gets its exact share of a batch, only the variance within the ways counts.
    """
    if len(mixture.shares) == 1 or not goals.size:
        return mixture
    squares, shares = weight[:, None] * goals**2, mixture.shares.copy()
    emphasis = np.zeros(goals.shape[1])  # it has a memory, or the worst goals would take turns
    of_way = ratios * weight[:, None]
    of_way /= np.maximum(of_way.sum(axis=0), 1.0)
    for _ in range(25):
        density = ratios @ shares
        variance = (1 / density) @ squares
        if is_stratified:
            between = shares @ np.square(of_way.T @ (goals / density[:, None]))  # the ways' means
            variance = np.maximum(variance - between, _LEAST_WITHIN * variance)
        worst = (variance / variance.max()) ** 6
        emphasis = 0.7 * emphasis + worst / worst.sum()
        gain = ((squares @ emphasis) / density**2) @ ratios
        shares *= np.sqrt(gain / gain.max()) + 1e-12
        shares[0] = max(shares[0] / shares.sum(), least)
        shares[1:] *= max(1 - shares[0], 1e-12) / shares[1:].sum()
    # The pilot is small, so no way is starved on its word.
    return replace(mixture, shares=trusted * shares + (1 - trusted) * mixture.shares)


def _with_more_ways(
    mixture: Mixture, coordinates: Array, weight: Array, goals: Array, rng: np.random.Generator
) -> Mixture:
    """Each new way is like the nearest old one."""
    ways = fit_ways(
        coordinates, weight, goals, mixture.shifts, mixture.coordinates.at_anchor, 0.03, rng
    )
    distances = np.linalg.norm(ways.centres[:, None] - mixture.shifts, axis=2)
    if not (new := np.flatnonzero(distances.min(axis=1) > _NEW)).size:
        return mixture
    return _extended(mixture, ways.centres[new], ways.mass[new], distances[new].argmin(axis=1))


def _extended(mixture: Mixture, shifts: Array, mass: Array, like: Array) -> Mixture:
    """With new ways, which take their checks, years and anchors from those they are `like`."""
    taken = np.append(np.arange(len(mixture.shares)), like)
    shares = np.append(mixture.shares, 0.3 * mass**0.5 / np.sum(mass**0.5))
    shares[0] = min(shares[0], _UNSHIFTED[0])
    shares[1:] *= (1 - shares[0]) / shares[1:].sum()
    return replace(
        mixture,
        shifts=np.vstack([mixture.shifts, shifts]),
        shares=shares,
        check_shares=mixture.check_shares[taken],
        year_shares=mixture.year_shares[taken],
        anchor_shares=mixture.anchor_shares[taken],
    )
