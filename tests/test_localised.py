"""The model `localised`, against exact geometry and against `uniform`."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import ks_2samp

import pitfield
from pitfield.member.series import Series
from pitfield.member.simulator import Simulator
from pitfield.physics.localised import Pitting, excess_curves, read_excess
from pitfield.physics.pits import draw_patterns
from pitfield.reliability.member.pool import Pool
from pitfield.reliability.store import Store
from pitfield.report.headlines import headlines
from pitfield.stochastic.streams import stream
from tests.geometry import section_area
from tests.helpers import AT_ONCE, assert_agree, assert_within, case, simple_beam
from tests.test_simulator import every_capacity

LOAD = {"q": {"dist": "gumbel", "mean": 32, "cov": 0.15, "unit": "kN/m", "renewal": "1 year"}}


def corroding_beam(changes=None):
    corrosion = {"model": "localised", "uniform": {"rate": "0.1 mm/year"}}
    short = {"member.span": "400 mm", "member.element_length": "100 mm", "run.years": 10}
    load = {"q": LOAD["q"] | {"mean": 3200}}
    return simple_beam(
        load, {"initiation": AT_ONCE, "corrosion": corrosion, **short, **(changes or {})}
    )


@pytest.mark.parametrize(
    "localising, penetration, mouth", [(1, 0.04, 1), (0.3, 0.1, 1.5), (0.05, 0.05, 1)]
)
def test_it_loses_the_mass_of_uniform(localising, penetration, mouth):
    """A bar with the model's pits, cut by Shapely, is as weak only if it has lost the same mass."""
    diameter, length, pitting = 16.0, 60.0, Pitting(mouth_ratio=mouth)
    count = np.array([pitting.mean_count(diameter, length)])
    pits, starts = draw_patterns(pitting.law, diameter, length, count, np.random.default_rng(3))
    x = np.linspace(0, length, 121)

    def left(growth):
        grown = pits._replace(depth=pits.depth * growth)
        return np.array([section_area(grown, diameter, one, mouth, 32) for one in x]) / (64 * np.pi)

    in_pits = (1 - 2 * localising * penetration) ** 2
    profile = left(brentq(lambda g: np.trapezoid(left(g), x) / length - in_pits, 0.1, 8, rtol=1e-3))
    curves = excess_curves(pits, starts, diameter, length, mouth)
    of_uniform = (1 - 2 * penetration) ** 2
    least = of_uniform * (1 - read_excess(curves, 0, localising * penetration))
    assert least < of_uniform - 0.02
    # Thinned until its weakest section is the model's. The lattice counts to about 0.5 % of a bar.
    mass = np.trapezoid(profile, x) / length * least / profile.min()
    assert mass == pytest.approx(of_uniform, abs=0.005)


@pytest.mark.parametrize("penetration, is_told", [(0.14, False), (0.05, True)])
def test_a_wide_pit_grows_until_it_holds_its_share(penetration, is_told):
    """Most of its half-spheroid lies outside the bar."""
    pit, x = pitfield.Pits(np.zeros(1), np.zeros(1), np.ones(1)), np.linspace(0, 50, 51)

    def left(depth):
        grown = pit._replace(depth=np.array([depth]))
        return np.array([section_area(grown, 10, one, 5, 128) for one in x]) / (25 * np.pi)

    kept = (1 - 2 * penetration) ** 2
    profile = left(brentq(lambda depth: np.trapezoid(left(depth), x) / 50 - kept, 1, 10, rtol=1e-3))
    reach = np.array([penetration]) if is_told else None
    curves = excess_curves(pit, np.array([0, 1]), 10, 50, 5, reach)
    assert read_excess(curves, 0, penetration) == pytest.approx(1 - profile.min() / kept, abs=0.01)


def test_with_nothing_in_pits_it_is_uniform():
    beam = corroding_beam({"corrosion.localised.localising": 0, "run.samples": 200})
    results = pitfield.compare(beam, ["uniform", "localised"])
    np.testing.assert_allclose(results.pf_ratio, 1.0, rtol=1e-6)
    loss = 1 - (1 - 0.01 * np.arange(1, 11)) ** 2
    np.testing.assert_allclose(results.mean_area_loss.sel(model="localised"), loss, rtol=1e-4)


def test_a_member_loses_what_its_bars_do_alone():
    results = pitfield.run(corroding_beam({"run.samples": 4000}))
    found = results.sel(year=10).isel(x=2, y=0)
    alone = pitfield.weakest_loss(0.19, 20, 100, samples=4000, seed=1)
    stderr = np.hypot(found.area_loss_stderr, alone.std() / 4000**0.5)
    assert_within(found.area_loss, alone.mean(), stderr)
    assert alone.min() >= 0.19 and alone.mean() > 0.22


@pytest.mark.parametrize(
    "name, changes",
    [
        ("reference_beam", {"member.element_length": "250 mm", "member.span": "1 m"}),
        ("girder", {"corrosion.brittle_from": 0.1, "corrosion.uniform.decay": 0.3}),
        ("girder", {"resistance.bending.corrosion_error": "measured"}),
    ],
)
def test_area_and_capacity_never_grow(name, changes):
    fast = {"corrosion.model": "localised", "corrosion.uniform.rate": "0.25 mm/year"}
    simulator, rng = Simulator(case(name, fast | changes).spec, ("localised",)), stream(1, 0)
    members, _ = simulator.sample(12, rng)
    (losses,) = simulator.losses(members, rng, Pool(simulator, {}, None, Store()))
    every = every_capacity(simulator, members, losses)
    rounding = 1e-5 * np.abs(every).max(axis=2, keepdims=True)
    assert (np.diff(every) <= rounding).all() and (np.diff(every) < -rounding).any()
    weakest = Series(simulator.checks, members).weakest(losses, np.full(12, -np.inf))
    np.testing.assert_allclose(weakest.capacity, every.min(axis=1), rtol=1e-5, atol=1e-4)


def test_each_bar_only_loses_area_until_it_has_none():
    beam = corroding_beam({"corrosion.uniform.rate": "0.11 mm/year", "run.years": 100})
    losses = pitfield.run(beam, samples=20).area_loss.to_numpy()
    assert (np.diff(losses, axis=0) >= 0).all()
    np.testing.assert_allclose(losses[-1], 1.0, atol=1e-6)
    curves = Pitting().curves(12, 100, np.full(200, 0.5), np.random.default_rng(1))
    assert (np.diff(curves) >= 0).all() and 0 <= curves.min() < curves.max() <= 1


@pytest.mark.parametrize("shape", [-0.5, 0.1])
def test_pooled_patterns_agree_with_fresh_ones(shape):
    changes = {"corrosion.localised.shape": shape, "corrosion.brittle_from": 0.25}
    fast = pitfield.run(corroding_beam(changes), samples=6000)
    crude = pitfield.run(corroding_beam(changes | {"run.method": "crude"}), samples=1500)
    assert crude.pf_stderr[-1] < 0.15 * crude.pf[-1]
    for name in ("pf", "mean_area_loss"):
        assert_agree(fast.sel(year=[7, 10]), crude.sel(year=[7, 10]), name)


def test_patterns_picked_by_their_crowding_are_fair_and_reach_the_tail():
    rng, count = np.random.default_rng(1), 1500
    fresh = Pitting().curves(12, 100, rng.standard_exponential(count), rng)
    picked = Pitting().ranked_curves(12, 100, np.append(rng.random(count), 1e-9), rng)
    fresh, picked = (read_excess(one, np.arange(len(one)), 0.02) for one in (fresh, picked))
    assert ks_2samp(fresh, picked[:-1]).pvalue > 0.001
    assert picked[-1] > np.quantile(fresh, 0.995)


def test_it_joins_a_comparison_only_when_asked_for():
    released = corroding_beam({"corrosion.model": "uniform", "run.samples": 300})
    assert not any("localised" in path for path in released.spec.variables)
    assert list(pitfield.compare(released).model) == ["none", "uniform"]
    assert pitfield.compare(released, ["uniform", "localised"]).pf_ratio[1, -1] > 1.2
    assert "localised" in pitfield.compare(corroding_beam({"run.samples": 300})).model


def test_the_bundled_pit_law_is_doubted_beside_the_answer():
    beam = case("reference_beam", {"run.samples": 100, "run.years": 2})
    for model, is_doubted in (("deepest_pit", True), ("uniform", False)):
        lines = list(headlines(pitfield.run(pitfield.load_case(beam, {"corrosion.model": model}))))
        assert ("overstates real losses" in lines[1]) == is_doubted


def test_weakest_loss_at_its_ends():
    assert not pitfield.weakest_loss(0, 16, 100, samples=5).any()
    assert (pitfield.weakest_loss(1, 16, 100, samples=5) == 1).all()
    first, again = (pitfield.weakest_loss(0.1, 16, 200, samples=50, seed=4) for _ in range(2))
    assert first.shape == (50,) and (first == again).all()


@pytest.mark.parametrize(
    "given, named",
    [
        ((12, 16, 100), "mass_loss"),
        ((np.nan, 16, 100), "mass_loss"),
        ((0.1, 0.016, 100), "diameter"),
        ((0.1, 16, "1 m"), "length"),
    ],
)
def test_weakest_loss_names_a_bad_argument(given, named):
    with pytest.raises(pitfield.InputError, match=named):
        pitfield.weakest_loss(*given)


@pytest.mark.parametrize("seed", [-1, 1.5, "1"])
def test_weakest_loss_names_a_bad_seed(seed):
    with pytest.raises(pitfield.InputError, match="seed"):
        pitfield.weakest_loss(0.1, 16, 100, seed=seed)
