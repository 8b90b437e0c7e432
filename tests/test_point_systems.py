"""Series and parallel systems at a point, against closed forms, quadrature and crude counts."""

import numpy as np
import pytest
from scipy import integrate, stats

import pitfield
from pitfield.reliability.point import modes
from pitfield.reliability.point.starts import Places
from tests.helpers import assert_within, case
from tests.test_point_studies import APPROXIMATE, STANDARD, status, study
from validation import point_systems
from validation.point_systems import hidden

ALL = [*APPROXIMATE, "importance_sampling"]
cdf, sf, index = stats.norm.cdf, stats.norm.sf, stats.norm.isf


def either(*chances):
    return -np.expm1(np.sum(np.log1p(-np.array(np.broadcast_arrays(*chances))), axis=0))


def normal(mean, std=1):
    return {"dist": "normal", "mean": mean, "std": std}


def standard(names):
    return dict.fromkeys(names, STANDARD)


def assert_exact(results, pf):
    """For planes: the formulas to the accuracy of the integration, and sampling to its error."""
    assert (results.status == 0).all()
    expected = np.broadcast_to(index(pf), results.beta[:-1].shape)
    np.testing.assert_allclose(results.beta[:-1], expected, atol=1e-3)
    assert_within(results.pf[-1], pf, results.pf_stderr[-1])


def test_two_members_in_series():
    variables = {"R1": normal(10), "S1": normal(4), "R2": normal(10.1), "S2": normal(4)}
    results = study("min(R1 - S1, R2 - S2)", ["form", "importance_sampling"], variables)
    assert_exact(results, either(sf(6 / 2**0.5), sf(6.1 / 2**0.5)))  # 1.909e-5


def test_a_branch_that_is_higher_at_the_mean_and_yet_nearer():
    results = study("min(4.5 - x, 30 - 5 * (a + b + c + d))", ALL, standard("xabcd"))
    assert_exact(results, either(sf(4.5), sf(3)))
    assert results.design_point[0].values == pytest.approx([0, 1.5, 1.5, 1.5, 1.5], abs=1e-5)


def test_two_members_in_parallel():
    results = study("max(R1 - 7, R2 - 7)", ALL, {"R1": normal(10), "R2": normal(10)})
    assert_exact(results, sf(3) ** 2)
    assert results.design_point[0].values == pytest.approx([7, 7])


SYSTEMS = {
    "-2 * max(u - 3, v - 3.2)": either(sf(3), sf(3.2)),
    "log(min(exp(3 - u), exp(10 * (3 - v))))": either(sf(3), sf(3)),
    "3 - abs(u)": 2 * sf(3),
    "abs(u - 3) - 0.1": sf(2.9) - sf(3.1),
    "9 - u**2": 2 * sf(3),
    "u**2 - 4": 1 - 2 * sf(2),
    "max(9 - u**2, 2 - v)": 2 * sf(3) * sf(2),
    "max(3 - u, -0.2 - v)": sf(3) * cdf(0.2),
    "max(3 - u, v**2 - 1)": sf(3) * (1 - 2 * sf(1)),
    "max(-1 - u, -1 - v)": cdf(1) ** 2,
    "min(-1 - u, -2 - v)": 1 - sf(1) * sf(2),
    "min(3 - u, 3 - u, 6 - 2 * u, 5, exp(v))": sf(3),
    "max(3 - u, -1 + 0 * v)": sf(3),
    "min(max(2 - u, 2 - v), max(2 - u, 2 + v))": 2 * sf(2) ** 2,
    "min(3 - u, 3.02 - 0.995 * u - 0.0998749 * v)": 1
    - stats.multivariate_normal.cdf([3, 3.02], cov=[[1, 0.995], [0.995, 1]], abseps=1e-10),
}


@pytest.mark.parametrize("expression", SYSTEMS)
def test_systems_of_planes(expression):
    assert_exact(study(expression, ALL), SYSTEMS[expression])


@pytest.mark.parametrize("expression", SYSTEMS)
def test_the_same_hidden_in_a_function_are_right_or_not_given(expression):
    results, pf = study(hidden(expression), ALL).isel(year=0), SYSTEMS[expression]
    for beta, code in zip(results.beta.values[:3], results.status.values[:3], strict=True):
        assert np.isnan(beta) if code else beta == pytest.approx(index(pf), abs=0.01)
    assert results.status[3] == 0
    assert_within(results.pf[3], pf, results.pf_stderr[3])


@pytest.mark.parametrize(
    "function, why",
    [
        (lambda u, v: min(3 - u, 50 * (3.2 - v)), "several_design_points"),
        (lambda u, v: max(3 - u, 3 - v), "poor_fit"),
        (lambda u, v: -1.0 if v > 3 else 3 - u, "poor_fit"),
        (lambda u, v: max(3 - u - v, 0), "poor_fit"),
    ],
)
def test_a_function_of_single_numbers_says_why_it_has_no_value(function, why):
    results = study(function)
    assert status(results) == [[why]] * 3 and results.pf.isnull().all()
    assert results.design_point.isnull().all() and "importance_sampling" in results.warnings


def test_a_narrow_corner_hidden_among_thirty_variables():
    x = [f"x{k}" for k in range(30)]
    corner = f"max(2.5 - ({'+'.join(x[1:10])}) / 3, 2.5 - ({'+'.join(x[10:26])}) / 4, 1 - x27)"
    function = hidden(f"min(4.5 - x0, 100 * {corner})")
    results = study(function, ["form", "importance_sampling"], standard(x))
    assert status(results) == [["poor_fit"], ["ok"]]
    assert_within(results.pf[1], either(sf(4.5), sf(2.5) ** 2 * sf(1)), results.pf_stderr[1])


def test_a_hidden_branch_that_matters_in_one_year_only():
    function = hidden("min(3 - u, 50 * (3 + 4 * (t - 17)**2 - v))")
    assert np.flatnonzero(study(function, ["form"], years=40).status[0]).tolist() == [16]


def test_two_curved_design_points_of_one_branch():
    pf = 2 * integrate.quad(lambda u: stats.norm.pdf(u) * sf(12 / u), 0, 12, epsabs=0)[0]
    results = study("12 - u * v", ALL).isel(year=0)
    first_order = 2 * sf(24**0.5)  # and 1 + β·κ is 2 at both points
    assert results.pf[:2].values == pytest.approx([first_order, first_order / 2**0.5], rel=1e-4)
    assert results.beta[2] == pytest.approx(index(pf), abs=0.002)
    assert_within(results.pf[3], pf, results.pf_stderr[3])


def test_a_saddle_between_two_design_points_is_no_mode():
    pf = integrate.quad(lambda u: stats.norm.pdf(u) * sf(3 - u**2 / 2), -9, 9)[0]
    results = study("3 - v - 0.5 * u**2").isel(year=0)
    assert np.abs(results.design_point.values) == pytest.approx([2, 1], abs=1e-3)
    assert results.beta[0] == pytest.approx(index(2 * sf(5**0.5)), abs=0.002)
    assert results.beta[2] == pytest.approx(index(pf), abs=0.05)
    assert status(study("3 - v - 0.17 * u**2", ["form"])) == [["poor_fit"]]


def test_the_curvature_along_the_edge_of_two_branches():
    results = study("max(3 - u + 0.1 * w**2, 3 - v + 0.1 * w**2)", variables=standard("uvw"))
    pf = integrate.quad(lambda w: stats.norm.pdf(w) * sf(3 + 0.1 * w**2) ** 2, -8, 8, epsabs=0)[0]
    assert results.beta[0, 0] == pytest.approx(index(sf(3) ** 2), abs=1e-3)
    assert results.beta[1:, 0].values == pytest.approx([index(pf)] * 2, abs=0.01)


def test_branches_that_change_places_over_the_years():
    t = np.arange(1, 9)
    results = study("min(5.5 - 0.5 * t - u, 5 * (4 - v))", ALL, years=8)
    assert_exact(results, either(sf(5.5 - 0.5 * t), sf(4)))
    results = study("max(4 - t - u, 2 - 0.5 * t - v)", ALL, years=8)
    assert_exact(results, sf(4 - t) * sf(2 - 0.5 * t))


def test_constant_branches_can_make_failure_impossible_or_certain():
    results = study("max(min(3 - u, 2 - t), 1 - t) + 0 * v", ["form"], years=3)
    assert results.pf[0].values == pytest.approx([0, sf(3), 1]) and (results.status == 0).all()


def test_a_clamp_that_is_out_of_reach_changes_nothing():
    plain = study("(3 - 0.1 * v)**2 - 5 - u")
    clamped = study("max(3 - 0.1 * v, 0)**2 - 5 - u")
    np.testing.assert_allclose(clamped.beta, plain.beta, atol=1e-6)
    assert "system" not in clamped.warnings


def test_a_chloride_model_with_two_ways_of_failing():
    """In year 18 the front is as likely to reach the bar as the critical content is to be 0."""
    results = pitfield.run(case("chloride_averaged", {"run.years": 18}), samples=50_000)
    results = results.sel(year=18)
    assert (results.status == 0).all() and results.pf[0] > 1.5 * sf(5)
    assert results.beta[2] == pytest.approx(results.beta[3].item(), abs=0.02)


def test_importance_and_sensitivities_of_a_system():
    def beta(means, stds, join):
        return index(join(sf(np.divide(means, stds))))

    means, stds, step = np.array([6.0, 3.2]), np.array([2.0, 1.0]), 1e-5 * np.eye(2)
    for word, join in (("min", lambda p: either(*p)), ("max", np.prod)):
        variables = {"a": normal(6, 2), "b": normal(3.2), "c": 0}
        results = study(f"{word}(a - c, b)", ["form"], variables).isel(year=0)
        here = beta(means, stds, join)
        by_mean = np.array([beta(means + h, stds, join) - here for h in step]) / 1e-5
        by_std = np.array([beta(means, stds + h, join) - here for h in step]) / 1e-5
        assert results.sensitivity_mean.values == pytest.approx([*by_mean, -by_mean[0]], rel=2e-3)
        assert results.sensitivity_std[:2].values == pytest.approx(by_std, rel=2e-3)
        shares = by_mean * stds / (by_mean @ stds)
        assert results.importance.values == pytest.approx([*shares, 0], rel=2e-3)


def test_too_many_branches_are_searched_as_a_whole():
    expression = "12 - " + " - ".join(f"abs({name})" for name in "abcdefgh")  # 256 planes
    results = study(expression, ["form", "importance_sampling"], standard("abcdefgh"))
    count = 1_000_000
    pf = np.mean(np.abs(np.random.default_rng(1).standard_normal((count, 8))).sum(axis=1) > 12)
    assert "too many branches" in results.warnings and results.pf[0].isnull()
    assert_within(results.pf[1], pf, np.hypot(results.pf_stderr[1], np.sqrt(pf / count)))


def test_a_formula_that_a_sample_refutes_is_not_given():
    results = study("min(3 - u + 2 * v**4 + 2 * w**4, 3 + u + 2 * v**4)", variables=standard("uvw"))
    assert status(results)[1:] == [["poor_fit"]] * 2 and results.pf[1:].isnull().all()


def test_a_thin_layer_of_failure_is_no_half_space():
    assert status(study("(u - 3)**2 - 0.01", ["form"])) == [["poor_fit"]]


@pytest.fixture
def blind_search(monkeypatch):
    """The search finds only the point to which the slope leads from the origin."""

    def explore(beyond, descend, first, t, smooth):
        return Places(first[:, None], np.full_like(first[:, None], np.nan))

    monkeypatch.setattr(modes, "explore", explore)


def test_the_wide_sample_covers_a_mode_that_the_search_missed(blind_search):
    results = study(hidden("min(4.5 - u, 10 * (4.2 + u))"), ["form", "importance_sampling"])
    assert results.beta[0, 0] == pytest.approx(4.5) and status(results)[1] == ["ok"]
    assert_within(results.pf[1], sf(4.5) + sf(4.2), results.pf_stderr[1])


def test_an_estimate_that_rests_on_a_few_draws_is_not_ok(blind_search):
    x = [f"x{k}" for k in range(20)]
    function = hidden("min(4 - x0, 10 * (4.3 + x0))")
    results = study(function, ["importance_sampling"], standard(x), samples=20_000, target_cov=0.9)
    assert results.pf_stderr < 0.9 * results.pf and status(results) == [["imprecise"]]


def test_one_seed_gives_one_result_on_any_threads_and_after_a_resume(tmp_path):
    document = {
        "limit_state": {"expression": "min(4 - 0.2 * t - u, max(2 - v, 2 + u))"},
        "variables": standard("uv"),
        "run": {"methods": ["importance_sampling"], "years": 3},
    }
    system = pitfield.load_case(document)
    whole = pitfield.run(system, samples=48 * 4096, threads=2)
    pitfield.run(system, samples=24 * 4096, threads=1, out=tmp_path)
    resumed = pitfield.run(system, samples=48 * 4096, threads=1, out=tmp_path, resume=True)
    assert resumed.pf.equals(whole.pf) and resumed.pf_stderr.equals(whole.pf_stderr)


@pytest.mark.parametrize("label", point_systems.KINDS)
def test_systems_drawn_at_random(label):
    trial = point_systems.KINDS[label](np.random.default_rng(7))
    for limit_state in (trial.expression, hidden(trial.expression)):
        results = point_systems.run(trial, limit_state, seed=7)
        assert results.status[2] == 0
        assert_within(results.pf[2], trial.pf, np.hypot(results.pf_stderr[2], trial.stderr))
        if isinstance(limit_state, str) or results.status[1] == 0:
            assert results.beta[1] == pytest.approx(index(trial.pf), abs=0.05)
