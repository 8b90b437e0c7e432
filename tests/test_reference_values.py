"""The two reference beams against independent calculations of the same equations."""

import numpy as np
import pytest

import pitfield
from pitfield.studies.design_check import unity_checks
from tests.helpers import assert_agree, assert_within, case
from validation.published import BEAM_YEARS, REFERENCE_BEAM


@pytest.mark.parametrize("model", REFERENCE_BEAM)
def test_reference_beam(comparison, model):
    *pf, spread, loss = REFERENCE_BEAM[model]
    ours = comparison.sel(model=model, year=BEAM_YEARS)
    theirs = np.multiply(pf, [0.01, 0.01, 0.01, 0.01, 0.027 if model == "uniform" else 0.01])
    assert_within(ours.pf, pf, np.hypot(ours.pf_stderr, theirs), errors=3)
    last = ours.sel(year=50)
    rms = np.sqrt((last.failure_location * (last.x - 2.5) ** 2).sum() / last.pf)
    assert rms == pytest.approx(float(last.failure_spread))
    their_error = 0.002 if model == "uniform" else 0.05 * spread
    assert_within(rms, spread, np.hypot(last.failure_spread_stderr, their_error), errors=3)
    assert_within(
        last.area_loss[:, 1:-1].mean(),
        loss,
        np.hypot(last.mean_area_loss_stderr, 0.02 * loss),
        errors=3,
    )
    assert_within(
        last.p_initiated.mean(), 0.339, np.hypot(last.corroding_share_stderr, 0.001), errors=3
    )


def test_the_parts_of_a_result_agree(comparison):
    assert comparison.attrs["status"] == "converged"
    assert (comparison.pf_stderr <= 0.01 * comparison.pf).all()
    for name, dims in (("failure_location", ["x", "y"]), ("failure_mode", "mode")):
        np.testing.assert_allclose(comparison[name].sum(dims), comparison.pf, rtol=1e-9)
    np.testing.assert_allclose(
        1 - (1 - comparison.pf_annual).cumprod("year"), comparison.pf, rtol=1e-8
    )
    np.testing.assert_allclose(
        comparison.pf_ratio, comparison.pf / comparison.pf.sel(model="uniform")
    )
    np.testing.assert_allclose(comparison.area_loss_distribution.sum("share"), 1)
    assert (comparison.pf_section <= comparison.pf * (1 + 1e-12)).all()
    assert (comparison.pf_section >= comparison.failure_location.sum("y") * (1 - 1e-9)).all()
    # With pits, the mean diameter has no slope, and the results say so.
    assert "NaN for member.bar_diameter" in comparison.sensitivity_mean.comment
    for name, one in comparison.drop_sel(input="member.bar_diameter").items():
        assert name.startswith("service_life") or not one.isnull().any(), name


def test_common_random_numbers_sharpen_the_ratio(comparison):
    year = comparison.sel(year=25, model="deepest_pit")
    assert year.pf_ratio_stderr / year.pf_ratio < 0.5 * year.pf_stderr / year.pf


def test_crude_and_fast_agree_on_the_overloaded_beam():
    changes = {"loads.tributary_width": "30 m"}
    fast = pitfield.run(case("reference_beam", changes))
    crude = pitfield.run(case("reference_beam", changes | {"run.method": "crude"}), samples=1500)
    for name in ("pf", "mean_area_loss"):
        assert_agree(fast.sel(year=[10, 25, 40, 50]), crude.sel(year=[10, 25, 40, 50]), name)
    assert_agree(fast.sel(year=50), crude.sel(year=50), "failure_spread")
    ends = fast.sel(year=[1, 50])
    assert_within(ends.pf, [8.2e-3, 0.242], np.hypot(ends.pf_stderr, 0.01 * ends.pf), errors=3)


def test_marine_beam(marine):
    ours = marine.sel(year=[100, 200])
    assert_within(ours.pf, [0.0159, 0.167], np.hypot(ours.pf_stderr, 0.01 * ours.pf), errors=3)
    ours = marine.sel(year=[1, 50, 100, 200])
    rounding = np.array([0.05, 0.05, 0.005, 0.005])
    assert_within(
        ours.beta_annual, [5.5, 4.0, 3.17, 2.86], ours.beta_annual_stderr + rounding / 3, errors=3
    )
    assert_within(marine.service_life, 81, 1, errors=3)
    assert marine.service_life_lower <= marine.service_life <= marine.service_life_upper
    assert (marine.pf_annual_stderr <= 0.03 * marine.pf_annual).all()
    assert marine.onset_among_failures.sum() + marine.failures_before_onset == pytest.approx(1)


@pytest.mark.parametrize(
    "cover, expected", [(45, [525, 565, 176, 206]), (75, [525, 542, 177, 199])]
)
def test_unity_checks(cover, expected):
    checks = unity_checks(case("marine_beam", {"member.cover.mean": cover}).spec)
    assert [round(value) for check in checks for value in check[1:3]] == expected


def test_halving_the_elements_leaves_uniform_corrosion_unchanged():
    changes = {"corrosion.model": "uniform", "run.target_cov": 0.01}
    coarse = pitfield.run(case("reference_beam", changes))
    fine = pitfield.run(
        case("reference_beam", changes | {"member.element_length": "50 mm"}), seed=2
    )
    assert_agree(coarse, fine, "pf")


def test_the_marine_beam_pits_given_a_law():
    pits = case("reference_beam").document["corrosion"]["pits"]
    changes = {"corrosion.pits": pits, "run.years": 60, "member.element_length": "250 mm"}
    pf = pitfield.compare(
        case("marine_beam", changes), ["none", "deepest_pit", "pit_pattern"], samples=600
    ).pf
    assert (pf.sel(year=60).diff("model") > 0).all()
