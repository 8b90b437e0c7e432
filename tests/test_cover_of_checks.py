"""No section, year or way of failing may be passed by, and the audit must see it if one is."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import pitfield
from pitfield.reliability.member import solve
from pitfield.report.summary import convergence
from tests.helpers import ROOT, assert_within, case, simple_beam


def estimate(name, changes=None):
    return pitfield.load_case(ROOT / "tests" / "estimates" / f"{name}.toml", changes)


def worst_shear():
    """Of `shear_between_sections`, over every mm from d to midspan."""
    x = np.arange(450, 2000)
    strain = 0.41 * (205 * x * (4000 - x) / 2) / (0.9 * 450 * 600 * np.pi * 200_000)
    resistance = np.sqrt(35) * 1000 * 450 / 3 / (1 + 120 * strain * 450 / 32)
    error = stats.lognorm(np.sqrt(np.log(1.0144)), scale=1.0144**-0.5)
    return error.cdf(np.max(205 * (2000 - x) / resistance))


@pytest.mark.parametrize(
    "name, changes, right, cov",
    [
        ("eight_strips", {}, 1 - stats.norm.cdf(4.7) ** 8, 0.001),
        ("many_strips", {"run.samples": 6000}, 1 - stats.norm.cdf(5.2) ** 600, 0.001),
        ("smooth_field_slab", {}, 3.78e-5, 0.006),  # by a separate sampler
        ("one_reading", {}, 4.26e-7, 0.01),  # with the normal posterior typed in
        ("correlated_actions", {"run.seed": 2}, 1.531e-7, 0.001),  # by quadrature
        ("shear_between_sections", {}, worst_shear(), 0.0),
    ],
)
def test_a_small_case_that_hides_its_failures(name, changes, right, cov):
    results = pitfield.run(estimate(name, changes))
    assert results.attrs["status"] == "converged" and results.audit_passed == 1
    assert_within(results.pf[-1], right, np.hypot(results.pf_stderr[-1], cov * right))


@pytest.mark.parametrize("element", ["2 m", "800 mm", "200 mm", "20 mm"])
def test_shear_does_not_depend_on_where_the_sections_fall(element):
    results = pitfield.run(estimate("shear_between_sections", {"member.element_length": element}))
    assert_within(results.pf, worst_shear(), np.hypot(results.pf_stderr, 1e-3 * worst_shear()))


def test_a_deep_beam_fails_in_shear_at_its_depth_from_the_support():
    changes = {"member.height": "1000 mm", "member.element_length": "2 m", "member.bars": 30}
    results = pitfield.run(
        estimate("shear_between_sections", changes | {"loads.actions.q": "750 kN/m"})
    )
    strain = 0.41 * (750 * 950 * 3050 / 2) / (0.9 * 950 * 3000 * np.pi * 200_000)
    resistance = np.sqrt(35) * 1000 * 950 / 3 / (1 + 120 * strain * 950 / 32)
    error = stats.lognorm(np.sqrt(np.log(1.0144)), scale=1.0144**-0.5)
    assert_within(results.pf, error.cdf(750 * 1050 / resistance), results.pf_stderr)


@pytest.fixture
def one_section_covered(monkeypatch):
    """Every way is aimed at the first check that has the largest share, and at no other."""
    fit = solve.fit_to_members

    def narrowed(*arguments):
        pilot = fit(*arguments)
        only = np.zeros_like(pilot.mixture.check_shares)
        only[:, pilot.mixture.check_shares[0].argmax()] = 1.0
        return pilot._replace(mixture=replace(pilot.mixture, check_shares=only))

    monkeypatch.setattr(solve, "fit_to_members", narrowed)


@pytest.mark.parametrize(
    "name, right", [("eight_strips", 1.041e-5), ("smooth_field_slab", 3.78e-5)]
)
def test_the_audit_catches_sections_that_are_passed_by(one_section_covered, name, right):
    results = pitfield.run(estimate(name), samples=12_000)
    # pf is mostly too low, but too high where one very heavy sample finds such a section.
    assert abs(results.pf[-1] / right - 1) > 0.1 and results.audit_ratio < 0.7
    assert results.audit_passed == results.converged == 0
    assert "The self-audit FAILED" in convergence(results)


def test_a_precise_run_that_keeps_failing_its_audit_is_not_converged(one_section_covered):
    with pytest.warns(pitfield.PitfieldWarning, match="failed its audit, since around year 1"):
        results = pitfield.run(estimate("eight_strips", {"loads.actions.q": "7.8 kN/m"}))
    assert results.worst_cov < 0.01 and results.attrs["status"] == "not converged"
    assert 100_000 < results.samples < 1_000_000


def test_a_few_failures_do_not_pass_the_audit():
    load = {"dist": "normal", "mean": 40, "std": 5, "unit": "kN/m"}
    beam = simple_beam({"q": load}, {"run.method": "crude", "run.target_cov": 0.5})
    assert pitfield.run(beam, samples=20_000).audit_passed == 0
    assert pitfield.run(beam, samples=500_000).audit_passed == 1


def test_the_two_counts_of_the_audit_agree_with_readings_and_several_models():
    changes = {"run.years": 40, "corrosion.pitting_factor": {"rate": "0.02 mm/year"}}
    results = pitfield.compare(
        case("quay_slab", changes), ["uniform", "pitting_factor"], samples=3000
    )
    assert_within(results.audit_ratio, 1, results.audit_ratio_stderr)
    assert results.audit_ratio_stderr < 0.25
