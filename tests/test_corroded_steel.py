"""Brittle bars, a falling rate, rates by class, a user's pitting factor, and the beams' error."""

from math import comb

import numpy as np
import pytest
from scipy import stats

import pitfield
from pitfield.member.brittle import Block, highest_force, highest_moment
from pitfield.member.simulator import Simulator
from pitfield.member.steel import EachBar
from tests import geometry
from tests.helpers import AT_ONCE, assert_agree, assert_within, capacity, case, simple_beam
from tests.test_simulator import every_capacity

UNIFORM = {"model": "uniform", "uniform": {"rate": "0.1 mm/year"}}
YEARS = np.arange(1, 13)


def at_midspan(changes):
    """By year, the load that the simple beam can carry."""
    beam = simple_beam({"g": "10 kN/m"}, {"initiation": AT_ONCE, "corrosion": UNIFORM, **changes})
    simulator, rng = Simulator(beam.spec, ("uniform",)), np.random.default_rng(1)
    members, _ = simulator.sample(1, rng)
    return every_capacity(simulator, members, *simulator.losses(members, rng))[0, 3] + 10


def daniels(cdf, count, load):
    """The chance that a bundle of equal brittle threads breaks under a total load."""
    if count == 0:
        return 1.0
    return sum(
        (-1) ** (k + 1) * comb(count, k) * cdf(load / count) ** k * daniels(cdf, count - k, load)
        for k in range(1, count + 1)
    )


@pytest.mark.parametrize("method, bars, stress", [("fast", 4, 230), ("crude", 3, 330)])
def test_an_all_brittle_section_follows_daniels(method, bars, stress):
    """Of the span's three sections only the middle one has a moment."""
    force = bars * np.pi * 100 * stress
    load = force * (400 - force / (1.7 * 30 * 300)) * 8 / 4000**2
    field = {"model": "exponential", "length": "0.1 mm"}
    strength = {"dist": "lognormal", "mean": 500, "cov": 0.25, "unit": "MPa", "field": field}
    changes = {"member.bars": bars, "member.element_length": "2 m", "corrosion.brittle_from": 0}
    changes |= {"member.yield_strength": strength, "run.years": 1, "run.method": method}
    results = pitfield.run(simple_beam({"g": f"{load} kN/m"}, changes), samples=40_000)
    law = stats.lognorm(np.sqrt(np.log1p(0.25**2)), scale=500 / np.hypot(1, 0.25))
    assert_within(results.pf, daniels(law.cdf, bars, bars * stress), results.pf_stderr)
    assert results.pf_stderr < 0.05 * results.pf


def test_mixed_bars_carry_the_most_that_any_stress_gives():
    rng, picks = np.random.default_rng(1), 200
    area, strength = rng.uniform(100, 500, (picks, 5)), rng.uniform(400, 600, (picks, 5))
    depth, lost = rng.uniform(300, 500, (picks, 5)), rng.uniform(0, 0.5, (1, picks, 5))
    bars, concrete = EachBar(area, strength, depth, lost.astype(np.float32)), np.full(picks, 9000.0)
    stress, limit = np.linspace(0, 600, 6001)[:, None, None], strength * (1 - lost[0])
    forces = area * np.where(stress <= limit, stress, np.where(lost[0] >= 0.2, 0, limit))
    moments = (forces * depth).sum(axis=2) - forces.sum(axis=2) ** 2 / (1.7 * concrete)
    found = highest_moment(bars, 0.2, Block(concrete, concrete, 0 * concrete, 1 / 1.7))
    np.testing.assert_allclose(found[0], moments.max(axis=0), rtol=5e-4)
    np.testing.assert_allclose(highest_force(bars, 0.2)[0], forces.sum(axis=2).max(axis=0), 5e-4)


def test_bars_that_never_get_brittle_change_nothing_and_brittle_ones_only_harm():
    found = []
    for limit in (None, 1, 0.05):
        spec = case(
            "girder",
            {
                "corrosion.brittle_from": limit,
                "corrosion.model": "pitting_factor",
                "corrosion.pitting_factor.rate": "0.02 mm/year",
            },
        ).spec
        simulator, rng = Simulator(spec, ("pitting_factor",)), np.random.default_rng(1)
        members, _ = simulator.sample(6, rng)
        found.append(every_capacity(simulator, members, *simulator.losses(members, rng)))
    ductile, never, brittle = np.clip(found, -100, 100)
    np.testing.assert_allclose(never, ductile, rtol=1e-5, atol=1e-5)
    assert (brittle <= ductile + 1e-4).all()
    harmed = (brittle < ductile - 0.01).any(axis=(0, 2))
    assert set(simulator.checks.mechanism[harmed]) == {0, 1, 2}


def test_fast_and_crude_agree_with_brittle_bars():
    load = {"dist": "gumbel", "mean": 40, "cov": 0.12, "unit": "kN/m", "renewal": "1 year"}
    corrosion = {"model": "pitting_factor", "pitting_factor": {"rate": "0.08 mm/year"}}
    changes = {"initiation": AT_ONCE, "corrosion": corrosion, "member.bars": 3}
    ductile = simple_beam({"q": load}, changes)
    brittle = pitfield.load_case(ductile, {"corrosion.brittle_from": 0.15})
    fast = pitfield.run(brittle, samples=10_000)
    crude = pitfield.run(pitfield.load_case(brittle, {"run.method": "crude"}), samples=100_000)
    assert_agree(fast.sel(year=[9, 12]), crude.sel(year=[9, 12]), "pf")
    assert fast.pf[-1] > 1.5 * pitfield.run(ductile, samples=2000).pf[-1]


def test_a_decaying_rate_is_integrated():
    radius_lost = 0.1 * YEARS**0.71 / 0.71
    found = at_midspan({"corrosion.uniform.decay": 0.29})
    np.testing.assert_allclose(found, capacity(20 - 2 * radius_lost), rtol=1e-5)


def test_the_corrosion_error_grows_with_the_loss():
    diameter = 20 - 0.2 * YEARS
    expected = capacity(diameter) * np.exp(-0.8 * (1 - (diameter / 20) ** 2))
    found = at_midspan({"resistance.bending.corrosion_error": 0.8})
    np.testing.assert_allclose(found, expected, rtol=1e-5)


def test_a_users_pitting_factor_is_for_the_users_length():
    """The deepest pit of 500 mm is the deepest of those of ten lengths of 50 mm."""
    table = {"rate": "0.05 mm/year", "location": 4, "scale": 1.5, "length": "50 mm"}
    corrosion = {"model": "pitting_factor", "pitting_factor": table}
    beam = simple_beam({"g": "10 kN/m"}, {"initiation": AT_ONCE, "corrosion": corrosion})
    found = pitfield.run(beam, samples=8000).sel(year=12).isel(x=4, y=0)
    depths = 0.6 * stats.gumbel_r(4, 1.5).ppf(((np.arange(400) + 0.5) / 400) ** 0.1)
    left = [geometry.section_area(([0], [0], [one]), 20, 0) / (100 * np.pi) for one in depths]
    assert_within(found.area_loss, 1 - np.mean(left), found.area_loss_stderr)


@pytest.mark.parametrize(
    "written, mean, cov",
    [
        ("XS3", 0.07, 0.9),
        ("xd1", 0.004, 0.6),
        ({"exposure": "XC4", "field": {"model": "gaussian", "length": "2 m"}}, 0.005, 0.9),
    ],
)
def test_an_exposure_class_names_a_rate(written, mean, cov):
    rate = case("reference_beam", {"corrosion.uniform.rate": written}).spec.corrosion.uniform.rate
    law = rate.distribution
    assert (law.name, law.mean, law.std) == (
        "lognormal",
        pytest.approx(mean),
        pytest.approx(mean * cov),
    )
    assert (rate.field is not None) == isinstance(written, dict)


@pytest.mark.parametrize(
    "changes, message",
    [
        ({"corrosion.uniform.rate": "XS4"}, 'uniform.rate cannot be "XS4"'),
        ({"corrosion.uniform.rate": {"exposure": "XS1", "cov": 1}}, "rate.cov cannot be given"),
        ({"corrosion.uniform.decay": 1}, "decay must be from 0 to 0.9"),
        ({"corrosion.brittle_from": 20}, "brittle_from must be from 0 to 1"),
        ({"corrosion.pitting_factor": {"rate": "XS1", "location": 5}}, "scale is missing"),
        ({"resistance.bending.corrosion_error": True}, 'must be "measured"'),
        ({"corrosion.localised.localising": 1.5}, "localising must be from 0 to 1"),
        ({"corrosion.model": "localised", "corrosion.uniform": None}, "uniform is missing"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(pitfield.InputError, match=message):
        case("reference_beam", changes)


def test_carbonation_does_not_localise():
    with pytest.raises(pitfield.InputError, match="carbonation does not pit"):
        case("carbonating_beam", {"corrosion.model": "localised"})
