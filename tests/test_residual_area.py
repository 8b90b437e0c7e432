import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pitfield
from pitfield.physics import area_kernel, residual_area
from pitfield.physics.pits import draw_patterns
from pitfield.physics.section_loss import single_pit_loss
from tests import geometry
from tests.helpers import LAW

INTACT = np.pi / 4 * 27**2
PATTERNS = {  # x, angle, depth; mouth ratio
    "overlapping": (([50, 52.3, 48.6], [1.0, 1.3, 0.8], [6, 7, 5]), 1),
    "wrapping": (([30.5, 31], [0.05, 6.2], [8, 6]), 1),
    "narrow": (([40.5, 40.9], [2, 4], [20, 9]), 0.1),
    "wide": (([40.5, 70], [2, 5], [5, 3]), 4),
    "past the axis": (([20.4, 22], [3, 0.2], [19, 4]), 1),
    "right through": (([20.4], [3], [30]), 0.3),
    "severed by one": (([60], [1], [28]), 1),
    "severed by three": (([60, 60, 60], [0, 2.1, 4.2], [15, 15, 15]), 1),
    "at the ends": (([0, 100], [1, 4], [9, 9]), 1),
}


def for_monte_carlo(pits, growth, threshold, ratio):
    pits = pitfield.Pits(*(np.array(column, float) for column in pits))
    worst, mean = residual_area.loss_curves(
        pits, np.array([0, len(pits.x)]), 27, 100, growth, threshold, ratio
    )
    return INTACT * (1 - worst[0]), INTACT * (1 - mean[0])


@pytest.mark.parametrize("name", PATTERNS)
def test_kernel_matches_shapely(name):
    pits, ratio = PATTERNS[name]
    exact = geometry.least_area(pits, 27, np.linspace(0, 100, 1001), ratio)
    assert abs(pitfield.least_area(pits, 27, 100, mouth_ratio=ratio) - exact) < 0.003 * INTACT
    assert abs(for_monte_carlo(pits, np.ones(1), 0, ratio)[0][0] - exact) < 0.003 * INTACT


@pytest.mark.parametrize("seed, ratio", [(1, 1), (2, 0.5), (3, 2)])
def test_whole_patterns_match_shapely_at_every_age(seed, ratio):
    pits = pitfield.generate_pits(LAW, 27, 100, 50, seed)
    growth = LAW.growth([8, 12, 25, 50]) / LAW.growth(50)
    least, mean = for_monte_carlo(pits, growth, 3, ratio)
    sections = residual_area.section_positions(27, 100, ratio)
    for k, factor in enumerate(growth):
        counted = pits.depth * factor > 3
        grown = pitfield.Pits(pits.x[counted], pits.angle[counted], pits.depth[counted] * factor)
        exact = np.array([geometry.section_area(grown, 27, x, ratio) for x in sections])
        assert abs(least[k] - exact.min()) < 0.003 * INTACT
        assert abs(mean[k] - np.trapezoid(exact, sections) / 100) < 0.003 * INTACT
        assert (
            np.abs(pitfield.area_profile(grown, 27, 100, mouth_ratio=ratio)[1] - exact).max()
            < 0.002 * INTACT
        )


@pytest.mark.parametrize("length", [100, 51, 20, 4])  # an odd count of spacings, too
@pytest.mark.parametrize("mean_count", [3, 400])
def test_screening_every_other_section_finds_the_same_weakest(length, mean_count, monkeypatch):
    counts, rng = np.full(400, mean_count), np.random.default_rng(length)
    patterns = draw_patterns(LAW, 27, length, counts, rng)
    given = *patterns, 27, length, np.geomspace(380, 1500, 56), 3, 1, None, area_kernel.MANY
    worst, mean = residual_area.loss_curves(*given)
    monkeypatch.setattr(residual_area, "_WIDE", np.inf)
    worst_of_all, mean_of_all = residual_area.loss_curves(*given)

    assert np.array_equal(mean, mean_of_all) == (length < 50)
    assert np.mean(np.abs(worst - worst_of_all) > 0.005) < 1e-3  # either screen misses 1 in 10⁵
    assert np.abs((worst - worst_of_all).mean(axis=0)).max() < 1e-4
    assert np.abs((mean - mean_of_all).mean(axis=0)).max() < 5e-4


def test_one_hemisphere():
    lost = INTACT * single_pit_loss(np.array([1, 5, 13.5, 25]) / 27)
    assert lost == pytest.approx([1.546, 36.173, 223.870, 545.976], abs=1e-3)


@pytest.mark.parametrize("ratio", [0.1, 0.5, 0.7, 1, 3])
def test_closed_form_of_one_pit_matches_shapely(ratio):
    depths = np.array([0.5, 6, 13.5, 20, 26.9, 27.5, 40, 300])
    exact = [geometry.section_area(([0], [0], [depth]), 27, 0, ratio) for depth in depths]
    assert INTACT * (1 - single_pit_loss(depths / 27, ratio)) == pytest.approx(
        exact, abs=2e-4 * INTACT
    )


@settings(max_examples=60)
@given(
    st.lists(st.tuples(st.floats(0, 100), st.floats(-7, 7), st.floats(0, 30)), max_size=12),
    st.floats(0, 5),
    st.floats(0.2, 3),
)
def test_area_never_grows(pits, threshold, ratio):
    columns = np.reshape(pits, (-1, 3)).T
    growth = np.linspace(0, 1.5, 40)
    areas = pitfield.least_area(
        columns, 27, 100, growth=growth, threshold=threshold, mouth_ratio=ratio
    )
    assert areas[0] == pytest.approx(INTACT, rel=1e-4)
    assert (np.diff(areas) <= 0).all() and areas[-1] >= 0


def test_a_pit_counts_at_its_full_depth_once_past_the_threshold():
    areas = pitfield.least_area(([50], [1], [5]), 27, 100, growth=[0.9999, 1.0001], threshold=5)
    assert areas == pytest.approx([INTACT, INTACT - 36.173], abs=0.5)


@pytest.mark.parametrize("points", [area_kernel.COARSE, area_kernel.FINE, area_kernel.FINEST])
def test_lattice_is_even_enough_for_its_sectors(points):
    y, z = area_kernel.lattice_of(points)
    steps = np.arctan2(z, y) % (2 * np.pi) / (2 * np.pi) * points
    assert np.abs(steps - np.arange(points)).max() < area_kernel._UNEVENNESS - 1


@pytest.mark.parametrize("pits", [([1], [1], [np.nan]), ([1], [1], [-1]), ([1, 2], [1], [1])])
def test_bad_pits_are_refused(pits):
    with pytest.raises(pitfield.InputError):
        pitfield.least_area(pits, 27, 100)
