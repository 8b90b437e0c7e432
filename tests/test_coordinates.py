"""The shifts and their densities, which must match exactly for any field and any readings."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from pitfield.reliability.member.leading import leading_normals, main_axes
from pitfield.reliability.member.problem import Problem
from pitfield.stochastic.fields import Covariance, Independent, factorise
from tests.helpers import assert_within, case

COUNT = 3000


@pytest.mark.parametrize(
    "covariance, columns, rows",
    [
        (Covariance("spherical", 900, 300), 21, 4),
        (Covariance("gaussian", 900, 300, floor=0.3), 61, 24),
        (Covariance("exponential", 500, 300), 61, 24),
        (Covariance("matern", 50_000, 20_000, smoothness=3), 61, 24),
        (None, 5, 3),
    ],
)
def test_loadings_and_covariances_are_those_of_the_field_as_drawn(covariance, columns, rows):
    x, y = np.arange(columns) * 100.0, np.arange(rows) * 150.0
    basis = factorise(covariance, x, y) if covariance else Independent(columns * rows)
    rng = np.random.default_rng(1)
    cells, weights = rng.integers(columns * rows, size=(6, 4)), rng.normal(size=(6, 4))
    full = basis.covariance(cells.ravel()).reshape(6, 4, -1)
    moved = basis.draw(basis.loadings(cells, weights))
    np.testing.assert_allclose(moved, np.einsum("sc,sck->sk", weights, full), atol=1e-9)
    between = np.take_along_axis(full, cells[:, None, :3], axis=2)
    np.testing.assert_allclose(basis.between(cells, cells[:, :3]), between, atol=1e-9)


@pytest.fixture(scope="module", params=["fields", "smooth fields", "readings"])
def aimed(request):
    """A mixture of one way that shifts every coordinate, and no unshifted one."""
    yearly = {"dist": "normal", "mean": 1, "std": 1, "unit": "kN/m", "renewal": "2 year"}
    changes = {"loads.actions.a": yearly, "loads.actions.b": yearly, "run.years": 21}
    changes["correlations"] = [
        {"between": ["loads.actions.a", "loads.actions.b"], "rho": 0.6},
        {"between": ["initiation.diffusion", "initiation.surface_chloride"], "rho": -0.4},
    ]
    changes["initiation.ageing"] = {"dist": "normal", "mean": 0.3, "std": 0.03}
    changes["corrosion"] = {"model": "pitting_factor", "pitting_factor": {"rate": "0.02 mm/a"}}
    changes["member.element_length"] = "1 m"
    if request.param != "readings":
        changes["observations"] = None
    problem = Problem(case("quay_slab", changes).spec, ("pitting_factor",))
    if request.param == "smooth fields":
        problem = Problem(case("reference_beam", {"corrosion.model": "uniform"}).spec, ("uniform",))
        assert len(problem.coordinates.stations) == 17
    shift = np.random.default_rng(2).normal(0, 0.3, (1, problem.coordinates.size))
    return problem, replace(problem.unshifted(), shifts=shift)


def assert_standard_around(points, shift, spread=1.0):
    standard = (points - shift) / spread
    assert_within(standard.mean(axis=0), 0, COUNT**-0.5)
    assert_within(np.cov(standard.T), np.eye(shift.size), (2 / COUNT) ** 0.5)


def test_whole_members_land_where_they_are_aimed(aimed):
    (problem, mixture), rng = aimed, np.random.default_rng(3)
    aims, points, ratios = mixture.draw(COUNT, rng), [], []
    leading = leading_normals(problem, aims, None, rng, main_axes(problem, mixture))
    for chunk in problem.chunks(mixture, aims, leading, None, None, rng):
        own = aims.rows(chunk.rows)
        points.append(chunk.points.at(own.year, own.section, own.anchor))
        ratios.append(chunk.ratios[:, 0])
    assert_standard_around(np.vstack(points), mixture.shifts)
    weights = 1 / np.concatenate(ratios)
    assert_within(weights.mean(), 1, weights.std() / COUNT**0.5)


@pytest.mark.parametrize("spread", [1.0, 3.0])
def test_single_sections_land_where_they_are_aimed(aimed, spread):
    (problem, mixture), rng = aimed, np.random.default_rng(4)
    aims = mixture.draw(COUNT, rng)
    _, points = problem.coordinates.draw_sections(aims, spread, rng)
    assert_standard_around(points.at(aims.year, 0, aims.anchor), mixture.shifts, spread)


def test_the_turned_points_are_most_even_along_the_shift():
    problem = Problem(case("reference_beam", {"corrosion.model": "uniform"}).spec, ("uniform",))
    common, rng = problem.coordinates.common, np.random.default_rng(5)
    shift = np.zeros((1, problem.coordinates.size))
    shift[0, : len(common)] = direction = np.resize([1, -1], len(common)) / len(common) ** 0.5
    mixture = replace(problem.unshifted(), shifts=shift)
    axes, aims = main_axes(problem, mixture), mixture.draw(500, rng)
    np.testing.assert_allclose(axes @ axes.T, np.eye(len(axes)), atol=1e-12)
    np.testing.assert_allclose(axes[0, : len(common)], direction, atol=1e-12)

    def share_beyond_the_shift(axes):
        leading = leading_normals(problem, aims, None, rng, axes)
        return np.mean(np.hstack([leading[name] for name in common]) @ direction > 2)

    turned, plain = ([share_beyond_the_shift(one) for _ in range(40)] for one in (axes, None))
    assert_within(np.mean(turned), stats.norm.sf(1), stats.sem(turned))
    assert np.std(turned) < np.std(plain) / 2
