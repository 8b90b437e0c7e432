import math

import numpy as np
import openturns as ot
import pytest
from scipy import stats

import pitfield
from tests.helpers import assert_within, case
from validation.published import CORRODING_SLAB, MOMENT_METHODS, STRAUSS

STANDARD = {"dist": "normal", "mean": 0, "std": 1}
APPROXIMATE = ["form", "breitung", "tvedt"]
SAMPLED = ["monte_carlo", "latin_hypercube", "importance_sampling"]


def study(limit_state, methods=APPROXIMATE, variables=None, correlations=(), **run):
    document = {
        "limit_state": {"expression" if isinstance(limit_state, str) else "function": limit_state},
        "variables": variables or {"u": STANDARD, "v": STANDARD},
        "correlations": list(correlations),
        "run": {"methods": methods, **run},
    }
    return pitfield.run(pitfield.load_case(document))


def status(results):
    return np.array(results.status.flag_meanings.split())[results.status].tolist()


@pytest.mark.parametrize("name", MOMENT_METHODS)
def test_moment_method_paper(name):
    file, changes, published = MOMENT_METHODS[name]
    changes = changes | {"run.methods": [*APPROXIMATE, "monte_carlo"]}
    last = pitfield.run(case(file, changes), samples=50_000).sel(year=100)
    assert last.beta[:3].values == pytest.approx(published[:3], abs=0.002)
    assert_within(last.beta[3], published[3], last.beta_stderr[3])


@pytest.mark.parametrize("name", [name for name, row in STRAUSS.items() if row[3]])
def test_strauss(name):
    file, changes, _, independent = STRAUSS[name]
    results = pitfield.run(case(file, changes | {"run.methods": ["cornell"]}))
    assert results.beta[0, -1] == pytest.approx(independent, abs=0.03)
    assert "skewed" in results.attrs["warnings"]


def test_corroding_slab():
    beta = pitfield.sweep(
        case("corroding_slab"), {"variables.rate": {rate for rate, _ in CORRODING_SLAB}}
    ).beta
    for (rate, year), (_, independent) in CORRODING_SLAB.items():
        assert beta.sel(variables_rate=rate, year=year).item() == pytest.approx(
            independent, abs=0.03
        )


@pytest.mark.parametrize("sign, expected", [("+", [1.4142, 1.4900]), ("-", [1.4142, 1.3028])])
def test_parabolas(sign, expected):
    beta = study(f"sqrt(2) - v {sign} u^2 / (6 * sqrt(2))").beta
    assert beta[:2, 0].values == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("factor", [1.0, 2.0, 6.0])
def test_skewed_and_correlated_variables_match_openturns(factor):
    variables = {
        "r": {"dist": "lognormal", "mean": 30, "cov": 0.2},
        "w": {"dist": "weibull", "mean": 1, "cov": 0.15},
        "s": {"dist": "gumbel", "mean": 6, "cov": 0.3},
        "g": {"dist": "gamma", "mean": 3, "cov": 0.5},
        "b": {"dist": "beta", "mean": 1, "std": 0.1, "lower": 0.7, "upper": 1.6},
    }
    expression = f"r * w - {factor} * b * (s + g)"
    pairs = [
        {"between": ["r", "w"], "rho": 0.5},
        {"between": ["variables.s", "variables.g"], "rho": -0.3},
    ]
    ours = study(expression, APPROXIMATE + SAMPLED, variables, pairs, samples=200_000).isel(year=0)

    matrix = ot.CorrelationMatrix(5)
    matrix[0, 1], matrix[2, 3] = 0.5, -0.3
    marginals = [
        ot.LogNormalMuSigma(30, 6),
        ot.WeibullMinMuSigma(1, 0.15),
        ot.GumbelMuSigma(6, 1.8),
        ot.GammaMuSigma(3, 1.5),
        ot.BetaMuSigma(1, 0.1, 0.7, 1.6),
    ]
    joint = ot.JointDistribution(
        [one.getDistribution() for one in marginals], ot.NormalCopula(matrix)
    )
    margin = ot.CompositeRandomVector(
        ot.SymbolicFunction(list(variables), [expression]), ot.RandomVector(joint)
    )
    solver = ot.AbdoRackwitz()
    solver.setStartingPoint(joint.getMean())
    sorm = ot.SORM(solver, ot.ThresholdEvent(margin, ot.Less(), 0.0))
    sorm.run()
    theirs = sorm.getResult()
    side = -1 if theirs.getIsStandardPointOriginInFailureSpace() else 1
    assert (side < 0) == (factor == 6)
    pf = [theirs.getEventProbabilityBreitung(), theirs.getEventProbabilityTvedt()]
    expected = [side * theirs.getHasoferReliabilityIndex(), *stats.norm.isf(pf)]
    assert ours.beta[:3].values == pytest.approx(expected, abs=1e-3)
    assert ours.design_point.values == pytest.approx(
        list(theirs.getPhysicalSpaceDesignPoint()), rel=1e-3
    )
    assert_within(ours.pf[3:5], ours.pf[5], np.hypot(ours.pf_stderr[3:5], ours.pf_stderr[5]))


def test_importance_and_sensitivities_of_a_plane():
    variables = {
        "r": {"dist": "normal", "mean": 20, "std": 3},
        "s": {"dist": "normal", "mean": 8, "std": 4},
        "c": 2,
    }
    results = study("r - s - c", ["form", "cornell"], variables).isel(year=0)
    assert_within(results.beta, 2, results.beta_stderr + 1e-7)
    assert results.importance.values == pytest.approx([0.36, 0.64, 0])
    assert results.sensitivity_mean.values == pytest.approx([0.2, -0.2, -0.2], rel=1e-5)
    assert results.sensitivity_std.values == pytest.approx([-2 * 3 / 25, -2 * 4 / 25, 0], rel=1e-5)


def test_sensitivities_match_a_second_run():
    changes = {"run.methods": ["form"], "run.years": 30}
    base = pitfield.run(case("strauss_chloride", changes)).sel(year=30)
    for name, key, value, step in (
        ("ageing", "mean", 0.45, 1e-4),
        ("surface_chloride", "std", 1.3, 1e-3),
    ):
        moved = pitfield.run(
            case("strauss_chloride", changes | {f"variables.{name}.{key}": value + step})
        )
        slope = (moved.beta[0, -1] - base.beta[0]).item() / step
        assert base[f"sensitivity_{key}"].sel(input=name) == pytest.approx(slope, rel=0.01)


@pytest.mark.parametrize(
    "function",
    [
        lambda u, v, t: 4 - 0.1 * t - u - np.exp(v / 4),
        lambda u, v, t: 4 - 0.1 * t - u - math.exp(v / 4),
        lambda u, v, t: np.sum([4, -0.1 * t, -u, -np.exp(v / 4)]),
        lambda u, v, t: 4 - 0.1 * np.max(t) - u - np.exp(v / 4),  # runs on arrays, but wrongly
        lambda **x: 4 - 0.1 * x["t"] - x["u"] - np.exp(x["v"] / 4),
    ],
)
def test_python_functions(function):
    expected = study("4 - 0.1 * t - u - exp(v / 4)", years=5).beta
    np.testing.assert_allclose(study(function, years=5).beta, expected, atol=1e-6)


def test_a_search_that_cannot_converge_is_reported_by_year():
    results = study(
        "exp(u) + 0 * v + 2.5 - t", ["form", "tvedt", "importance_sampling"], years=4, samples=1000
    )
    assert [row[:2] for row in status(results)] == [["search_failed"] * 2] * 3
    assert results.pf[:, :2].isnull().all() and results.attrs["status"] == "not converged"
    assert results.beta[0, 2:].values == pytest.approx(-np.log([0.5, 1.5]))
    assert "did not converge in years 1 to 2" in results.attrs["warnings"]


def test_an_undefined_sorm_formula_is_reported():
    results = study("3 - v - 0.15 * u**2")  # 1 + β·κ is above 0, but 1 + (β + 1)·κ is not
    assert status(results) == [["ok"], ["ok"], ["formula_undefined"]]
    assert results.pf[2].isnull() and "tvedt: the formula is undefined" in results.attrs["warnings"]


def test_a_surface_on_which_plain_steps_oscillate():
    variables = {
        "a": {"dist": "normal", "mean": 10, "std": 5},
        "b": {"dist": "normal", "mean": 9.9, "std": 5},
    }
    assert study("a**3 + b**3 - 18", ["form"], variables).beta.item() == pytest.approx(
        2.2260, abs=1e-3
    )


def test_undefined_draws_are_counted_and_tolerated_only_while_rare():
    results = study(
        "2 - u + 0 * sqrt(5 - t - v)", ["monte_carlo", "form"], years=6, samples=400_000
    )
    assert status(results)[0] == ["ok"] + ["limit_state_undefined"] * 5
    assert status(results)[1][-1] == "limit_state_undefined"
    assert results.pf[0, 1:].isnull().all()
    expected = 400_000 * stats.norm.sf(5 - results.year)
    assert_within(results.undefined_draws[0], expected, np.sqrt(expected))


def test_importance_sampling_far_in_the_tail():
    results = study("12 - u - 0 * v", ["importance_sampling", "monte_carlo"], samples=50_000)
    assert_within(results.pf[0], stats.norm.sf(12), results.pf_stderr[0])
    assert status(results)[1] == ["no_failures_seen"]


def test_service_life_and_reference_periods():
    assert (
        study("5.05 - 0.1 * t - u + 0 * v", ["form"], years=30, target_beta=3.8).service_life == 13
    )
    assert (
        study(
            "5.05 - 0.1 * t - u + 0 * v", ["form"], years=30, target_beta_annual="RC2"
        ).service_life
        == 4
    )
    assert pitfield.convert_beta(4.7, 1, 100) == pytest.approx(3.65, abs=0.005)
    interval = study("4.7 - u + 0 * v", ["form"], target_beta=3.8).assessment_interval.item()
    assert stats.norm.cdf(4.7) ** interval == pytest.approx(stats.norm.cdf(3.8), abs=1e-10)


@pytest.mark.parametrize(
    "expression",
    [
        "__import__('os')",
        "u.real",
        "u[0]",
        "lambda: u",
        "[u]",
        "u if v else 1",
        "u < v",
        "'u'",
        "exp(x=u)",
        "1,5 - u",
        "(x := u)",
        "u # v",
        "u" + "+u" * 400,
        "-" * 4000 + "u",
        "u" + " " * 6000,
        "1j * u",
        "9" * 400,
    ],
)
def test_an_expression_can_do_nothing_but_arithmetic(expression):
    with pytest.raises(pitfield.InputError, match=r"limit_state\.expression"):
        study(expression)


def test_huge_powers_do_not_hang():
    assert study("9**9**9**9 - u - v", ["form"]).pf.isnull()
