"""The simulator on its own, with no estimator around it."""

import numpy as np
import pytest

from pitfield.member.series import Series
from pitfield.member.simulator import Simulator
from tests.helpers import AT_ONCE, capacity, case, simple_beam

PITS = case("reference_beam").document["corrosion"]["pits"]


def every_capacity(simulator, members, losses):
    """(sample, check, year)."""
    sample, check = np.indices((members.count, simulator.checks.count)).reshape(2, -1)
    capacities = simulator.checks.capacities(members, losses, sample, check)
    return capacities.reshape(members.count, simulator.checks.count, -1)


def test_a_capacity_is_the_load_that_is_left_to_carry():
    corrosion = {"model": "uniform", "uniform": {"rate": "0.1 mm/year"}}
    beam = simple_beam({"g": "10 kN/m"}, {"initiation": AT_ONCE, "corrosion": corrosion})
    simulator, rng = Simulator(beam.spec, ("uniform",)), np.random.default_rng(1)
    members, _ = simulator.sample(1, rng)
    found = every_capacity(simulator, members, *simulator.losses(members, rng))[0]
    moments = np.array([7, 12, 15, 16, 15, 12, 7])[:, None] / 16
    np.testing.assert_allclose(found, capacity(20 - 0.2 * np.arange(1, 13)) / moments - 10, 1e-5)


@pytest.mark.parametrize(
    "name, changes",
    [
        ("reference_beam", {"member.element_length": "500 mm", "member.bars_per_strip": 1}),
        ("marine_beam", {"corrosion.pits": PITS, "run.years": 77, "member.cover.mean": 20}),
    ],
)
def test_skipping_checks_and_years_changes_nothing(name, changes):
    spec, rng = case(name, changes).spec, np.random.default_rng(1)
    simulator = Simulator(spec, ("none", "uniform", "deepest_pit"))
    members, _ = simulator.sample(60, rng)
    series = Series(simulator.checks, members)
    for losses in simulator.losses(members, rng):
        every = every_capacity(simulator, members, losses)
        weakest = series.weakest(losses, np.full(60, -np.inf))
        np.testing.assert_allclose(weakest.capacity, every.min(axis=1), rtol=1e-6, atol=1e-4)
        own = np.take_along_axis(every, weakest.check[:, None], axis=1)[:, 0]
        np.testing.assert_allclose(own, weakest.capacity, rtol=1e-6, atol=1e-4)
