"""Ways of failing that plain draws would never show, against exact answers."""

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

LOAD = {"q": {"dist": "gumbel", "location": 15, "scale": 1.6, "unit": "kN/m", "renewal": "1 year"}}
PITS = {"location": "1 mm", "scale": "0.3 mm", "shape": 0.1, "at_age": "1 year"} | {
    "specimen_area": "300 cm2",
    "growth_exponent": 0.5,
    "threshold": "1.5 mm",
}
MOMENTS = np.array([7, 12, 15, 16, 15, 12, 7]) / 16  # at the inner sections


def test_a_second_way_of_failing():
    """A normal concrete strength fails by itself, more often than the load ever does."""
    strength = {"dist": "normal", "mean": 30, "std": 5.3, "unit": "MPa"}
    error = {"dist": "lognormal", "mean": 1, "cov": 0.02}
    changes = {"member.concrete_strength": strength, "loads.model_error": error, "run.years": 1}
    results = pitfield.run(simple_beam(LOAD, changes | {"run.target_cov": 0.02}))
    force, theta = (
        100_000 * np.pi,
        stats.lognorm(0.019998, scale=0.9998).ppf((np.arange(200) + 0.5) / 200),
    )

    def failing(f_c):
        carried = force * (400 - force / (1.7 * f_c * 300)) * 8 / 4000**2
        return (
            stats.norm.pdf(f_c, 30, 5.3)
            * stats.gumbel_r.sf(np.maximum(carried, 0) / theta, 15, 1.6).mean()
        )

    exact = (
        stats.norm.cdf(1, 30, 5.3)
        + integrate.quad(failing, 1, 60, points=[2, 3, 4, 6], epsabs=0)[0]
    )
    assert results.attrs["status"] == "converged"
    assert_within(results.pf, exact, results.pf_stderr)


def test_rare_local_corrosion_in_a_short_field():
    """Carbonation reaches 20 mm in the last year, five standard deviations short of the cover."""
    initiation = {"model": "fib_carbonation", "carbonation_rate": "5 mm/a^0.5", "humidity": 0.65}
    initiation |= {"curing_time": "7 d", "co2": "0.04 %", "reference_age": "28 d"}
    cover = {
        "dist": "normal",
        "mean": 40,
        "std": 4,
        "unit": "mm",
        "field": {"model": "spherical", "length": "10 cm"},
    }
    changes = {"initiation": initiation, "member.cover": cover, "member.bars_corrode": "together"}
    changes |= {"member.element_length": "100 mm", "run.years": 16, "run.target_cov": 0.03}
    changes |= {"corrosion": {"model": "uniform", "uniform": {"rate": "1000 mm/a"}}}
    results = pitfield.run(simple_beam({"g": "5 kN/m"}, changes))
    # Each of the 39 inner sections is independent, and fails within days of its onset.
    x = np.arange(1, 40) / 10
    days = (20 - 20 * np.sqrt(5 * x * (4 - x) / 2 * 1e6 / (100_000 * np.pi * 420))) / 2000
    exact = stats.norm.cdf(5 * np.sqrt(16 - days), 40, 4).sum()
    assert_within(results.pf[-1], exact, results.pf_stderr[-1])
    assert results.pf_stderr[-1] < 0.1 * exact


def test_hot_spots_in_correlated_fields_agree_with_the_crude_method():
    field = {"model": "exponential", "length": "0.2 m"}
    changes = {
        f"{path}.field": field
        for path in ("member.cover", "initiation.diffusion", "initiation.surface_chloride")
    }
    changes |= {
        "correlations": [{"between": ["member.cover", "initiation.surface_chloride"], "rho": -0.5}]
    }
    changes |= {
        "corrosion.model": "uniform",
        "corrosion.uniform.rate.mean": 3,
        "member.cover.mean": 70,
    }
    changes |= {"member.element_length": "250 mm", "member.bars_per_strip": 1, "run.years": 4}
    fast, crude = (
        pitfield.run(case("reference_beam", changes | {"run.method": method}), samples=count)
        for method, count in (("fast", 50_000), ("crude", 300_000))
    )
    assert_agree(fast, crude, "pf")


@pytest.mark.parametrize("model", ["deepest_pit", "pit_pattern"])
def test_one_rare_deep_pit(model):
    """Other pits are few and shallow, so the pattern fails as its deepest pit does."""
    changes = {"initiation": AT_ONCE, "member.bars_corrode": "together", "run.years": 1}
    changes |= {"corrosion": {"model": model, "pits": PITS}, "run.target_cov": 0.03}
    results = pitfield.run(simple_beam({"g": "20 kN/m"}, changes))
    depth = np.linspace(5, 20, 300)
    left = np.array([geometry.section_area(([0], [0], [one]), 20, 0) for one in depth])
    fatal = np.interp(-20 * MOMENTS, -capacity(np.sqrt(4 * left / np.pi)), depth)
    exact = np.sum(np.pi * 20 * 500 / 30_000 * (1 + 0.1 * (fatal - 1) / 0.3) ** -10)
    assert exact < 1e-6 and results.attrs["status"] == "converged"
    assert_within(results.pf, exact, results.pf_stderr)


def test_many_strips_do_not_share_their_luck():
    changes = {"initiation": AT_ONCE, "member.bars_corrode": "together", "run.years": 1}
    changes |= {
        "corrosion": {"model": "pit_pattern", "pits": PITS},
        "member.element_length": "200 mm",
    }
    load = {"g": f"{0.97 * CAPACITY} kN/m"}
    strip = pitfield.run(simple_beam(load, changes), samples=30_000)
    wide = {"member.bars": 60, "member.bars_per_strip": 2, "member.width": "9 m"}
    deck = pitfield.run(simple_beam(load, changes | wide), samples=5000)
    error = np.hypot(deck.pf_stderr, 30 * (1 - strip.pf) ** 29 * strip.pf_stderr)
    assert 0.2 < deck.pf < 0.98
    assert_within(deck.pf, 1 - (1 - strip.pf) ** 30, error)


def test_a_peak_of_the_load_effect_between_sections(tmp_path):
    (tmp_path / "effects.csv").write_text("x [m],moment [m2]\n0,0\n2.2,-2\n4,0\n")
    results = pitfield.run(simple_beam(LOAD, {"loads.effects": str(tmp_path / "effects.csv")}))
    assert results.pf[0] == pytest.approx(stats.gumbel_r.sf(CAPACITY, 15, 1.6), rel=1e-3)


def carbonation(rate):
    front = {"model": "fib_carbonation", "carbonation_rate": rate, "humidity": 0.65}
    return front | {"curing_time": "7 d", "co2": "0.04 %", "reference_age": "28 d"}


@pytest.mark.parametrize("field", [None, {"model": "exponential", "length": "3 m"}])
def test_a_reading_of_a_skewed_cover_leaves_its_lower_tail(field):
    """Linearised at 40 mm, the posterior would put a cover of 9 mm eight deviations away."""
    cover = {"dist": "lognormal", "mean": 40, "cov": 0.45, "unit": "mm", "field": field}
    scan = {"kind": "cover", "error": "8 mm", "table": [["x [m]", "cover [mm]"], [2, 40]]}
    changes = {"initiation": carbonation("9 mm/a^0.5"), "member.cover": cover, "run.years": 1}
    changes |= {"member.element_length": "2 m", "member.bars_corrode": "together"}
    changes |= {"corrosion": {"model": "uniform", "uniform": {"rate": "1e6 mm/a"}}}
    load = {"q": LOAD["q"] | {"location": 33, "scale": 1.8}}
    results = pitfield.run(
        simple_beam(load, changes | {"observations": [scan], "run.target_cov": 0.03})
    )
    c = np.arange(0.5, 20_000) / 100
    spread = np.sqrt(np.log(1 + 0.45**2))
    posterior = stats.lognorm.pdf(c, spread, scale=40 / np.exp(spread**2 / 2)) * stats.norm.pdf(
        40, c, 8
    )
    by_load = stats.gumbel_r.sf(CAPACITY + 100_000 * np.pi * (40 - c) * 8 / 4000**2, 33, 1.8)
    exact = np.average(np.where(c < 9, 1, by_load), weights=posterior)
    assert exact > 1.5 * np.average(by_load, weights=posterior)
    assert results.attrs["status"] == "converged"
    assert_within(results.pf, exact, results.pf_stderr)


def test_two_of_six_bars_lost_beside_a_rare_load():
    field = {"model": "spherical", "length": "1 mm"}
    rate = {"dist": "normal", "mean": 20, "std": 5.5, "unit": "mm/a^0.5", "field": field}
    changes = {"member.bars": 6, "member.width": "600 mm", "member.element_length": "2 m"}
    changes |= {"initiation": carbonation(rate), "run.years": 1, "run.target_cov": 0.05}
    changes |= {"corrosion": {"model": "uniform", "uniform": {"rate": "1e6 mm/a"}}}
    results = pitfield.run(simple_beam({"q": LOAD["q"] | {"location": 133, "scale": 1.2}}, changes))
    force = np.arange(6, -1, -1) * 50_000 * np.pi
    carried = force * (400 - force / (1.7 * 30 * 600)) * 8 / 4000**2
    lost = stats.binom.pmf(np.arange(7), 6, stats.norm.sf(40, 20, 5.5))
    by_number = lost * stats.gumbel_r.sf(carried, 133, 1.2)
    assert by_number[2] > 0.2 * by_number.sum() and results.attrs["status"] == "converged"
    assert_within(results.pf, by_number.sum(), results.pf_stderr)


@pytest.mark.parametrize(
    "law, exact",
    [
        ({"dist": "uniform", "lower": 0, "upper": CAPACITY + 0.001}, 0.001 / (CAPACITY + 0.001)),
        (
            {"dist": "normal", "mean": 50, "std": 5, "upper": CAPACITY + 0.002},
            stats.truncnorm.sf(CAPACITY, -np.inf, (CAPACITY - 49.998) / 5, 50, 5),
        ),
    ],
)
def test_a_bounded_load_that_only_just_passes_the_capacity(law, exact):
    load = {"q": law | {"unit": "kN/m", "renewal": "1 year"}}
    assert pitfield.run(simple_beam(load), samples=48).pf[0] == pytest.approx(exact, rel=1e-3)


def test_years_in_which_no_failure_was_seen_are_noted():
    corrosion = {"model": "uniform", "uniform": {"rate": "1e-6 mm/year"}}
    load = {"g": {"dist": "normal", "mean": 40, "std": 4, "unit": "kN/m"}}
    beam = simple_beam(load, {"initiation": AT_ONCE, "corrosion": corrosion})
    with pytest.warns(pitfield.PitfieldWarning, match="pf_annual is stored as 0 there. It may be"):
        pitfield.run(beam, samples=480)
