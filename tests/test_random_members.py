"""A few quick seeds of the trial, and checks of the answers that it judges by."""

import ast
from pathlib import Path

import numpy as np
import pytest
import shapely
from scipy import integrate, stats

import validation.trial
from validation.trial import Case, Outcome, answer, judge, summary
from validation.trial.answers.estimate import Estimate
from validation.trial.answers.girders.beam import Beam
from validation.trial.answers.patterns import shares_left
from validation.trial.families import FIRST_GIRDER, FIRST_STEEL
from validation.trial.families.intact import STRIPS
from validation.trial.judging import Comparison

# Each of another family, chosen for speed. A new family deals the seeds out anew.
QUICK_SEEDS = [27, 10, 11, 12, 22, 14, 7, 17]
QUICK_SEEDS += [FIRST_GIRDER + 4, FIRST_GIRDER + 20, FIRST_STEEL + 4, FIRST_STEEL + 5]
QUICK_SEEDS += [427]  # a ridge from weak steel everywhere to deep cover at one section


@pytest.mark.parametrize("seed", QUICK_SEEDS)
def test_a_random_member_converges_to_its_answer(seed):
    outcome = judge(seed)
    assert outcome.converged and outcome.within, outcome.describe(verbose=True)


def test_the_answers_import_nothing_of_the_product():
    for source in (Path(validation.trial.__file__).parent / "answers").rglob("*.py"):
        for node in ast.walk(ast.parse(source.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                assert "pitfield" not in ast.unparse(node), source


@pytest.mark.parametrize(("strips", "floor"), [(8, 0.0), (300, 0.4)])
def test_the_answer_for_equally_correlated_strips_is_their_integral(strips, floor):
    field = {"model": "spherical", "length": ["1 m", "10 mm"], "floor": floor}
    strength = {"dist": "normal", "mean": 500, "cov": 0.1, "unit": "MPa", "field": field}
    member = {"span": "4 m", "element_length": "2 m", "bars": strips, "bars_per_strip": 1}
    member |= {"width": f"{150 * strips} mm", "height": "450 mm", "cover": "40 mm"}
    member |= {"bar_diameter": "20 mm", "concrete_strength": "35 MPa", "yield_strength": strength}
    force = np.pi * 100 * 250  # at five standard deviations below the mean strength
    load = force * (400 - force / (1.7 * 35 * 150)) / (4000**2 / 8)
    document = {
        "member": member,
        "corrosion": {"model": "none"},
        "resistance": {"bending": {"model": "rectangular_block"}},
        "loads": {"actions": {"dead": f"{load} kN/m"}},
        "run": {"years": 1},
    }

    def given(common):
        holds = stats.norm.logcdf((5 + np.sqrt(floor) * common) / np.sqrt(1 - floor))
        return -np.expm1(strips * holds) * stats.norm.pdf(common)

    exact = integrate.quad(given, -9, 9, epsabs=0)[0]
    pf = answer(Case(0, STRIPS, (), document, {}))[1]
    assert pf.cov < 0.02
    assert abs(pf.value - exact) < 4 * pf.error


def test_the_answers_check_shear_at_its_worst_place():
    member = {"span": "4 m", "element_length": "1 m", "bars": 6, "bars_corrode": "together"}
    member |= {"width": "1 m", "height": "500 mm", "cover": "40 mm", "bar_diameter": "20 mm"}
    member |= {"concrete_strength": "35 MPa", "yield_strength": "550 MPa"}
    shear = {"model": "critical_shear_crack", "aggregate_size": "16 mm"}
    shear["model_error"] = {"dist": "normal", "mean": 1, "cov": 0.1}
    document = {
        "member": member,
        "corrosion": {"model": "none"},
        "resistance": {"shear": shear},
        "loads": {"actions": {"dead": "205 kN/m"}},
        "run": {"years": 1},
    }
    x = np.arange(450, 2000)
    strain = 0.41 * (205 * x * (4000 - x) / 2) / (0.9 * 450 * 600 * np.pi * 200_000)
    resistance = np.sqrt(35) * 1000 * 450 / 3 / (1 + 120 * strain * 450 / 32)
    exact = stats.norm(1, 0.1).cdf(np.max(205 * (2000 - x) / resistance))
    assert answer(Case(0, STRIPS, (), document, {}))[1].value == pytest.approx(exact, rel=0.01)


def test_the_answers_give_the_textbook_effects_of_two_equal_spans():
    beam = Beam([1000, 1000])
    assert beam.line("moment", 1000).sum() == pytest.approx(-(1000**2) / 8, rel=1e-4)
    assert beam.line("shear", 1e-3) == pytest.approx([7000 / 16, -1000 / 16], rel=1e-4)
    assert beam.axles("moment", 500, [1], [])[0] == pytest.approx(13_000 / 64, rel=1e-4)
    assert beam.axles("moment", 1000, [1], [])[1] == pytest.approx(-1000 / 108**0.5, rel=1e-4)


def test_the_answers_cut_overlapping_pits_as_shapely_does():
    rng = np.random.default_rng(1)
    depth, x, angle = rng.uniform([0.1, -0.1, 0], [0.4, 0.1, 2.5], (20, 4, 3)).transpose(2, 0, 1)
    left = shares_left(depth, x, angle, np.zeros((20, 1)))[:, 0]
    centres = shapely.points(np.cos(angle) / 2, np.sin(angle) / 2)
    cuts = shapely.buffer(centres, np.sqrt(depth**2 - x**2), quad_segs=128)
    bar = shapely.Point(0, 0).buffer(0.5, quad_segs=128)
    exact = shapely.area(shapely.difference(bar, shapely.union_all(cuts, axis=1))) / bar.area
    assert left == pytest.approx(exact, abs=5e-4)


def test_the_summary_counts_each_kind_of_miss():
    def outcome(ours, error, status="converged"):
        comparison = Comparison(1, Estimate(ours, error), Estimate(1.0, 0.0))
        return Outcome(0, "made up", (), (comparison,), status, 1, 0.0)

    right, high, slightly_low = outcome(1.1, 0.1), outcome(1.5, 0.1), outcome(0.95, 0.01)
    unsafe, given_up = outcome(0.5, 0.1), outcome(0.1, 0.1, "not converged")
    row = "| made up | 5 | 4 (80.0 %) | 1 (25.0 %) | 1 | 4.36 of 4 |"
    assert row in summary([right, high, slightly_low, unsafe, given_up])
