"""The search for every way in which a single check can fail.

It starts with all scatter four times as wide, where failures of any kind are common, and narrows
in steps. A way is kept however little it weighs, and gets samples of its own in the next step. No
slope is followed, so a jump or a plateau in the capacity does no harm.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pitfield.arrays import Array
from pitfield.member.patterns import PatternSource
from pitfield.reliability.member import single_checks
from pitfield.reliability.member.classes import Classes, even_by_class, shares_by_class
from pitfield.reliability.member.goals import relative
from pitfield.reliability.member.mixture import Mixture
from pitfield.reliability.member.problem import Problem
from pitfield.reliability.member.ways import fit_ways
from pitfield.reliability.scheduling import on_threads
from pitfield.stochastic.streams import stream

_STREAM = 3
_SPREADS = (4.0, 3.0, 2.3, 1.8, 1.4, 1.15, 1.0, 1.0)
_MORE_ROUNDS = 4  # while a way rests on too few samples
_SAMPLES, _TASKS = 2_000, 2  # a round; three times as many in the first
_CLASSES, _MORE_CLASSES = 48, 6  # at first, and in each round
_SETTLED = 40  # effective samples
# A way at one check can matter as much as one that fails all the checks at once.
_LEAST_MASS_PER_CHECK = 1e-4


class _Seen(NamedTuple):
    coordinates: Array
    check: Array
    year: Array
    anchor: Array
    weight: Array
    goals: Array


def search(problem: Problem, pool: PatternSource, threads: int) -> Mixture:
    """The ways of failing, with their shares of the expected number of failed checks."""
    coordinates, rng = problem.coordinates, stream(problem.seed, _STREAM)
    classes = Classes(problem.traits())
    classes.split(_CLASSES)
    mixture = replace(
        problem.unshifted(),
        check_shares=even_by_class(classes.of_check)[None],
        anchor_shares=even_by_class(coordinates.frames.anchor_class)[None],
    )
    for number, spread in enumerate(_SPREADS + (1.0,) * _MORE_ROUNDS):
        trial = replace(flattened(mixture), spread=spread)
        tasks = [(trial, pool, number, task) for task in range(_TASKS * (1 if number else 3))]
        parts = zip(*on_threads(_sample, problem, tasks, threads), strict=True)
        seen = _Seen(*map(np.concatenate, parts))

        # While the search is wide, a class of few checks counts nearly as much as one of many.
        sizes = np.bincount(classes.of_check)[classes.of_check]
        weight = seen.weight * sizes[seen.check] ** (spread**-2 - 1)
        if not (goals := relative(weight, seen.goals)).size:
            continue
        points, known = seen.coordinates / spread, mixture.shifts / spread
        least, mechanism = _LEAST_MASS_PER_CHECK / len(sizes), problem.checks.mechanism[seen.check]
        ways = fit_ways(points, weight, goals, known, coordinates.at_anchor, least, rng, mechanism)

        # The unshifted way goes wherever any other does.
        weights = np.column_stack([ways.weights.sum(axis=1), ways.weights])
        mixture = replace(
            mixture,
            shifts=np.vstack([mixture.shifts[0], ways.centres * spread]),
            shares=np.append(0.0, ways.mass / ways.mass.sum()),
            check_shares=shares_by_class(weights, seen.check, classes.of_check),
            year_shares=shares_by_class(weights, seen.year, problem.goals.span_of_year),
            anchor_shares=shares_by_class(weights, seen.anchor, coordinates.frames.anchor_class),
        )
        is_settled = ways.effective_samples[ways.mass > 0.05] > _SETTLED
        if number + 1 >= len(_SPREADS) and is_settled.all():
            break
        urgency = np.bincount(classes.of_check, mixture.check_shares.sum(axis=0))
        classes.split(_MORE_CLASSES, urgency)
    return mixture


def flattened(mixture: Mixture, unshifted: float = 0.15) -> Mixture:
    """With nearer shares, so that a minor way gets samples too."""
    if len(mixture.shares) == 1:
        return replace(mixture, shares=np.ones(1))
    shares = np.cbrt(mixture.shares[1:])
    shares += shares.mean() / 4
    return replace(mixture, shares=np.append(unshifted, (1 - unshifted) * shares / shares.sum()))


def _sample(
    problem: Problem, mixture: Mixture, pool: PatternSource, number: int, task: int
) -> _Seen:
    rng = stream(problem.seed, _STREAM, number, task)
    drawn = single_checks.draw_checks(mixture, _SAMPLES, rng)
    chances, likelihood = single_checks.chances(problem, drawn, pool, rng)
    aims, year = drawn.aims, problem.goals.failing_year(chances, rng)
    points, power = drawn.points.at(year, 0, aims.anchor), mixture.spread**-2

    # The members that only just stood lie next to those that did not.
    not_stood = chances[:, :, : problem.spec.survived].sum(axis=2)
    goals = np.hstack([problem.goals.of(chances).reshape(_SAMPLES, -1), not_stood])
    if power < 1:  # the chance itself shows a distant cliff best, and its power a slope nearby
        goals = np.hstack([goals, goals**power])

    # What was seen may rule out the likeliest ways, or make a rare one common.
    misfit = problem.coordinates.misfit_of_linearising(aims, points)
    if problem.simulator.inspections.count or misfit.any():
        seen = likelihood**power * np.exp(np.clip(np.nan_to_num(misfit * power), -300, 100))
        goals = np.column_stack([goals, goals * seen[:, None], seen])
    return _Seen(points, aims.check, year, aims.anchor, drawn.weight, goals)
