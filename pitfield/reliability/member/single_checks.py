"""Samples of one check each. They need only what that check reads, so they cost little."""

from typing import NamedTuple

import numpy as np

from pitfield.arrays import Array
from pitfield.member.patterns import PatternSource
from pitfield.reliability.member.coordinates import Aims, Points
from pitfield.reliability.member.mixture import Mixture
from pitfield.reliability.member.problem import Problem
from pitfield.reliability.member.survival import first_failures


class SingleChecks(NamedTuple):
    aims: Aims
    gaussian: dict[str, Array]
    points: Points
    weight: Array  # with it, the mean over the samples is the sum over all checks


def draw_checks(mixture: Mixture, count: int, rng: np.random.Generator) -> SingleChecks:
    aims = mixture.draw(count, rng)
    gaussian, points = mixture.coordinates.draw_sections(aims, mixture.spread, rng)
    density = mixture.ratios_of_checks(points, aims.check) @ mixture.shares
    return SingleChecks(aims, gaussian, points, 1 / density)


def chances(
    problem: Problem, drawn: SingleChecks, pool: PatternSource, rng: np.random.Generator
) -> tuple[Array, Array]:
    """(sample, model, year): the chance of a first failure; and the inspections' likelihood."""
    simulator, check = problem.simulator, drawn.aims.check
    sample = np.arange(len(check))
    # So far out, a draw may make no physical sense. It then counts as no failure.
    with np.errstate(all="ignore"):
        members = simulator.members(drawn.gaussian, len(check), rng, drawn.aims.section)
        actions = problem.actions.draw(members.values, rng)
        by_model = []
        for losses in simulator.losses(members, rng, pool):
            capacity = simulator.checks.capacities(members, losses, sample, check)
            capacity[~(np.abs(capacity) < 1e100)] = 1e100
            by_model.append(first_failures(actions, sample, capacity))
        likelihood = simulator.inspections.likelihoods(members).prod(axis=1)
    return np.stack(by_model, axis=1), likelihood


def failed_checks(
    problem: Problem,
    drawn: SingleChecks,
    local_coordinates: int,
    pool: PatternSource,
    rng: np.random.Generator,
) -> Array:
    """(model, all and local, goal): the expected number of checks that fail in a member."""
    count = len(drawn.weight)
    goals = problem.goals.asked_of(chances(problem, drawn, pool, rng)[0])
    is_local = drawn.points.is_local(np.arange(count), 0, local_coordinates)
    return np.array([drawn.weight, drawn.weight * is_local]) @ goals.swapaxes(0, 1) / count
