"""Members simple enough to have an exact answer."""

import numpy as np
import pytest
from scipy import integrate, stats

import pitfield
from tests import geometry
from tests.helpers import (
    AT_ONCE,
    CAPACITY,
    assert_agree,
    assert_within,
    capacity,
    case,
    simple_beam,
)

T = np.arange(1, 13)
GUMBEL = {"dist": "gumbel", "location": 30, "scale": 3, "unit": "kN/m", "renewal": "1 year"}
LOAD = stats.gumbel_r(30, 3)


def normal(mean, std, renewal=None):
    return {
        "dist": "normal",
        "mean": mean,
        "std": std,
        "unit": "kN/m",
        "renewal": renewal and f"{renewal} year",
    }


def assert_exact(results, pf):
    # The load's CDF is interpolated from a table, to about 1e-4 of its value.
    assert_within(results.pf, pf, results.pf_stderr + 1e-4 * pf)


@pytest.mark.parametrize(
    "changes, survival",
    [
        ({}, LOAD.cdf(CAPACITY) ** T),
        ({"renewal": "5 year"}, LOAD.cdf(CAPACITY) ** np.ceil(T / 5)),
        ({"renewal": None}, LOAD.cdf(CAPACITY) + 0 * T),
        ({"trend": "2 %/year"}, LOAD.cdf(CAPACITY / (1 + 0.02 * (T - 1))).cumprod()),
        ({"trend": "0.5 kN/m/year"}, LOAD.cdf(CAPACITY - 0.5 * (T - 1)).cumprod()),
    ],
)
def test_one_action(changes, survival):
    assert_exact(pitfield.run(simple_beam({"q": GUMBEL | changes})), 1 - survival)


def test_a_slow_action_beside_a_fast_one():
    def block(years):
        return integrate.quad(
            lambda s: stats.norm.pdf(s, 10, 4) * LOAD.cdf(CAPACITY - s) ** years, -30, 50
        )[0]

    survival = np.array([block(5) ** (t // 5) * block(t % 5) for t in T])
    assert_exact(
        pitfield.run(simple_beam({"fast": GUMBEL, "slow": normal(10, 4, 5)})), 1 - survival
    )


def test_correlated_actions_fall_back_on_sampling():
    actions = {"a": normal(20, 3, 1), "b": normal(15, 4, 1), "c": normal(5, 3, 1)}
    pair = {"between": ["loads.actions.a", "loads.actions.b"], "rho": 0.5}
    results = pitfield.run(simple_beam(actions, {"correlations": [pair]}), samples=200_000)
    assert_exact(results, 1 - stats.norm.cdf(CAPACITY, 40, np.sqrt(9 + 16 + 12 + 9)) ** T)


def test_intervals_that_do_not_nest():
    beam = simple_beam({"a": normal(20, 5, 2), "b": normal(15, 4, 3), "c": normal(8, 3, 4)})
    rng = np.random.default_rng(1)
    load = sum(
        rng.normal(m, s, (400_000, 12))[:, (T - 1) // n]
        for m, s, n in ((20, 5, 2), (15, 4, 3), (8, 3, 4))
    )
    pf = (np.maximum.accumulate(load, axis=1) > CAPACITY).mean(axis=0)
    results = pitfield.run(beam)
    assert_within(results.pf, pf, np.hypot(results.pf_stderr, np.sqrt(pf / 400_000)))


def test_a_very_rare_failure_without_any_renewing_load():
    errors = {
        "loads.model_error": {"dist": "lognormal", "mean": 1, "cov": 0.1},
        "resistance.bending.model_error": {"dist": "lognormal", "mean": 1, "cov": 0.1},
    }
    results = pitfield.run(simple_beam({"g": "25 kN/m"}, errors | {"run.target_cov": 0.02}))
    assert results.attrs["status"] == "converged"
    assert_exact(results, stats.norm.sf(np.log(CAPACITY / 25) / np.sqrt(2 * np.log(1.01))) + 0 * T)


@pytest.mark.parametrize("rate", [{"rate": "0.116 mm/year"}, {"current": "5 µA/cm2", "factor": 2}])
def test_uniform_corrosion(rate):
    changes = {"initiation": AT_ONCE, "corrosion": {"model": "uniform", "uniform": rate}}
    results = pitfield.run(simple_beam({"q": GUMBEL}, changes))
    diameter = 20 - 2 * 0.116 * T
    np.testing.assert_allclose(results.area_loss[:, 0, 3], 1 - (diameter / 20) ** 2, rtol=1e-5)
    assert_exact(results, 1 - LOAD.cdf(capacity(diameter)).cumprod())
    section = results.pf_section.sel(x=1.5)[:, 0]
    np.testing.assert_allclose(
        section, 1 - LOAD.cdf(capacity(diameter) * 16 / 15).cumprod(), rtol=4e-4
    )


def test_pitting_factor():
    changes = {
        "initiation": AT_ONCE,
        "corrosion": {"model": "pitting_factor", "pitting_factor": {"rate": "0.05 mm/a"}},
    }
    results = (
        pitfield.run(simple_beam({"q": GUMBEL}, changes), samples=40_000).sel(year=12).isel(y=0)
    )
    location, rate = 5.56 + 4 / 11 * (6.55 - 5.56), 1.16 + 4 / 11 * (1.07 - 1.16)
    for column, length in ((0, 250), (3, 500)):
        factors = stats.gumbel_r(location + np.log(length / 100) / rate, 1 / rate).ppf(
            (np.arange(1000) + 0.5) / 1000
        )
        left = np.mean(
            [geometry.section_area(([0], [0], [one * 0.05 * 12]), 20, 0) for one in factors]
        )
        assert_within(
            results.area_loss[column], 1 - left / (100 * np.pi), results.area_loss_stderr[column]
        )


def test_load_effects_from_a_table(tmp_path):
    """A cantilever of 2 m has the midspan moment of a simple span of 4 m, at its root."""
    rows = "".join(f"{x},{-((2 - x) ** 2) / 2}\n" for x in np.arange(0, 2.1, 0.5))
    (tmp_path / "effects.csv").write_text("x [m],moment [kNm/(kN/m)]\n" + rows)
    changes = {"member.span": "2 m", "loads.effects": str(tmp_path / "effects.csv")}
    results = pitfield.run(simple_beam({"q": GUMBEL}, changes))
    assert_exact(results, 1 - LOAD.cdf(CAPACITY) ** T)
    np.testing.assert_allclose(results.failure_location.sel(x=0).sum("y"), results.pf)


def test_equal_strips_share_the_failures_and_take_their_own_width():
    changes = {"member.bars": 8, "member.bars_per_strip": 2, "member.width": "1.2 m"}
    per_area = GUMBEL | {"location": 100, "scale": 10, "unit": "kN/m2"}
    results = pitfield.run(simple_beam({"q": per_area}, changes))
    assert_exact(results, 1 - LOAD.cdf(CAPACITY) ** T)
    midspan = results.sel(year=12, x=2)
    assert_within(midspan.failure_location, midspan.pf / 8, midspan.failure_location_stderr)


def test_a_deck_of_one_strip_is_the_beam():
    changes = {"corrosion.model": "uniform"}
    beam = pitfield.run(case("reference_beam", changes), samples=2000)
    assert beam.equals(
        pitfield.run(case("reference_beam", changes | {"member.bars_per_strip": 3}), samples=2000)
    )


def test_independent_strips_are_beams_in_series():
    changes = {
        "initiation": AT_ONCE,
        "corrosion.model": "pit_pattern",
        "corrosion.pits": case("reference_beam").document["corrosion"]["pits"]
        | {"growth_exponent": 0.54},
        "member.element_length": "200 mm",
    }
    load = {"g": "43.5 kN/m"}
    beam = pitfield.run(simple_beam(load, changes), samples=6000).sel(year=[11, 12])
    wide = {"member.bars": 6, "member.bars_per_strip": 2, "member.width": "900 mm"}
    deck = pitfield.run(simple_beam(load, changes | wide), samples=6000).sel(year=[11, 12])
    assert 0.05 < beam.pf[-1] < 0.9
    assert_within(
        deck.pf,
        1 - (1 - beam.pf) ** 3,
        np.hypot(deck.pf_stderr, 3 * (1 - beam.pf) ** 2 * beam.pf_stderr),
    )


def test_fields_of_every_member_variable_agree_with_the_crude_method():
    field = {"model": "exponential", "length": "1 m"}
    names = ("bar_diameter", "height", "width", "concrete_strength", "yield_strength")
    changes = {f"member.{name}.field": field for name in names} | {"initiation.ageing.field": field}
    changes |= {
        "corrosion.model": "uniform",
        "loads.tributary_width": "30 m",
        "member.element_length": "500 mm",
    }
    fast, crude = (
        pitfield.run(case("reference_beam", changes | {"run.method": method}), samples=40_000).sel(
            year=[5, 50]
        )
        for method in ("fast", "crude")
    )
    for name in ("pf", "failure_spread"):
        assert_agree(fast, crude, name)
    assert_agree(fast.isel(x=[4, 5]), crude.isel(x=[4, 5]), "pf_section")


def test_a_member_that_is_sure_to_fail_explains_its_nan():
    results = pitfield.run(simple_beam({"g": "100 kN/m"}))
    assert (results.pf == 1).all() and results.pf_annual[1:].isnull().all()
    assert "No sample survives into years 2 to 12" in results.attrs["warnings"]


def test_a_section_far_safer_than_the_member_has_an_error_that_covers_it():
    load = {"dist": "normal", "mean": 0.7 * CAPACITY, "cov": 0.03, "unit": "kN/m"}
    error = {"dist": "lognormal", "mean": 1, "cov": 0.16}
    changes = {"member.element_length": "250 mm", "resistance.bending.model_error": error}
    beam = simple_beam({"q": load | {"renewal": "1 year"}}, changes | {"run.years": 1})
    found = pitfield.run(beam).isel(year=0, y=0, x=slice(1, -1))
    z, variance = np.linspace(-20, 9, 9001)[:, None], np.log1p(0.16**2)
    x = found.x.to_numpy()
    carried = CAPACITY * np.exp(variance**0.5 * z - variance / 2) * 4 / (x * (4 - x))
    failing = stats.norm.sf(carried, 0.7 * CAPACITY, 0.021 * CAPACITY) * stats.norm.pdf(z)
    assert_within(found.pf_section, np.trapezoid(failing, z, axis=0), found.pf_section_stderr)
    assert found.pf_section_stderr.min() < 0.002 * found.pf
