"""Girders and continuous slabs against independent values and closed forms."""

import numpy as np
import pytest
from scipy import stats

import pitfield
from pitfield.case.effects import arranged
from pitfield.physics.continuous_beam import ContinuousBeam, Cuts
from tests.helpers import AT_ONCE, assert_agree, assert_within, case, simple_beam
from validation.published import GIRDER, GIRDER_SHARES

PITS = case("reference_beam").document["corrosion"]["pits"]
FACTOR = {"dist": "gumbel", "location": 1, "scale": 0.1, "renewal": "1 year"}
T = stats.gumbel_r(1, 0.1)


def slab(actions, changes=None):
    """Two spans of 4 m. Nothing is random but the loads."""
    layered = dict.fromkeys(("member.span", "member.bars", "member.bar_diameter", "member.cover"))
    layered |= {"member.spans": ["4 m", "4 m"], "member.element_length": "250 mm", "run.years": 1}
    layered |= {"faces": {"bottom": {"cover": "40 mm"}, "top": {"cover": "32 mm"}}}
    layered["layers"] = {
        "low": {"face": "bottom", "bars": 2, "bar_diameter": "20 mm"},
        "high": {"face": "top", "bars": 4, "bar_diameter": "16 mm", "behind": "10 mm"},
    }
    return simple_beam(actions, layered | (changes or {}))


def resistance(area):
    """kNm, at the depth of 400 mm that both layers have."""
    return area * 500 * (400 - area * 500 / (1.7 * 30 * 300)) / 1e6


SAGGING, HOGGING = resistance(200 * np.pi), resistance(256 * np.pi)


def assert_pf(results, exact):
    assert_within(results.pf[-1], exact, results.pf_stderr[-1] + 2e-4 * exact)


def test_the_girder(girder):
    assert girder.attrs["status"] == "converged"
    for year, (pf, cov) in GIRDER.items():
        ours = girder.sel(year=year)
        assert_within(ours.pf, pf, np.hypot(ours.pf_stderr, cov * pf), errors=3)
    assert girder.service_life_lower - 1 <= 66 <= girder.service_life_upper + 1
    last = girder.sel(year=70)
    error = last.failure_mechanism_stderr / last.pf + 0.005 / 3  # given to a whole percent
    assert_within(last.failure_mechanism / last.pf, list(GIRDER_SHARES.values()), error, errors=3)


def test_the_parts_of_a_layered_result_agree(girder):
    mechanisms = girder.failure_mechanism
    np.testing.assert_allclose(mechanisms[:, :2].sum("mechanism"), girder.failure_mode[:, 0])
    np.testing.assert_allclose(
        girder.mechanism_location.sum("mechanism"), girder.failure_location.sum("y"), atol=1e-18
    )
    pier = girder.sel(layer="pier", year=70)
    assert pier.x[pier.layer_bars > 0].to_numpy()[[0, -1]] == pytest.approx([11.2, 20.8])
    assert (pier.p_initiated.where(pier.layer_bars == 0, 0) == 0).all()
    assert pier.area_loss.where(pier.layer_bars > 0).mean() == pytest.approx(
        float(pier.layer_area_loss)
    )
    started = girder.layer_corroding_share.sel(year=70)
    assert started.sel(layer="inner") < started.sel(layer="outer") < started.sel(layer="slab")
    assert all(not one.isnull().any() for name, one in girder.items() if "life" not in name)


def test_load_effects_of_three_spans():
    beam, x = ContinuousBeam([12e3, 16e3, 10e3]), np.array([4.8, 12, 20, 28, 33]) * 1e3
    cuts, beside = (Cuts(at, beam.span_at(at)) for at in (x, x + 500))
    vehicle = np.array([100e3, 250e3]), np.array([3e3])
    even = beam.under_even_load("moment", cuts)
    np.testing.assert_allclose(even / 1e6, [8.95, -20.83, 12.54, -18.09, 3.45], atol=0.005)
    np.testing.assert_allclose(beam.under_line("moment", cuts).sum(axis=0), even)
    highest, lowest = beam.under_axles("moment", cuts, *vehicle) / 1e6
    np.testing.assert_allclose(highest, [750.9, 75.0, 789.4, 110.6, 605.9], atol=0.06)
    np.testing.assert_allclose(lowest, [-190.6, -476.4, -124.5, -526.3, -263.1], atol=0.06)
    shear = beam.under_axles("shear", beside, *vehicle)[0] / 1e3
    np.testing.assert_allclose(
        shear, [141, 326, 137, 315, 149], atol=0.5 + 0.2
    )  # rounded, and good to 0.2 kN


@pytest.mark.parametrize("seed", range(5))
def test_shear_is_the_slope_of_the_moment_and_the_beam_does_not_care_for_its_direction(seed):
    rng = np.random.default_rng(seed)
    spans = rng.uniform(3e3, 20e3, rng.integers(1, 6))
    beam, mirrored = ContinuousBeam(spans), ContinuousBeam(spans[::-1])
    x, places = rng.uniform(0, spans.sum(), (2, 30))
    cuts = Cuts(x, beam.span_at(x))
    ahead, behind = (
        beam.influence("moment", cuts._replace(x=x + h), places[None]) for h in (1e-3, -1e-3)
    )
    np.testing.assert_allclose(
        (ahead - behind) / 2e-3, beam.influence("shear", cuts, places[None]), atol=1e-6
    )
    vehicle, back = (rng.uniform(1, 9, 3), rng.uniform(1e3, 4e3, 2)), spans.sum() - x
    np.testing.assert_allclose(
        beam.under_axles("moment", cuts, *vehicle),
        mirrored.under_axles("moment", Cuts(back, mirrored.span_at(back)), *vehicle),
        atol=1e-3,
    )


def test_hogging_is_checked_on_the_top_steel():
    load = {"dist": "gumbel", "location": 50, "scale": 3, "unit": "kN/m", "renewal": "1 year"}
    results = pitfield.run(slab({"q": load}))
    assert_pf(results, stats.gumbel_r.sf(HOGGING * 8 / 16, 50, 3))
    assert results.mechanism_location.sel(mechanism="hogging", x=4) == results.pf


def test_a_line_load_stands_on_the_adverse_span():
    """Sagging under one loaded span is q·x·(7L/16 - x/2), and the top is made strong."""
    traffic = FACTOR | {"pattern": {"line": "30 kN/m"}}
    results = pitfield.run(slab({"g": "5 kN/m", "q": traffic}, {"layers.high.bars": 8}))
    x = np.arange(1, 12) / 4
    factor = (SAGGING - 5 * x * (1.5 - x / 2)) / (30 * x * (1.75 - x / 2))
    assert_pf(results, T.sf(factor.min()))


def test_a_point_load_between_sections_and_its_own_model_error():
    error = {"dist": "lognormal", "mean": 1, "cov": 0.1}
    point = {"model_error": error, "pattern": {"points": [{"x": "1.3 m", "load": "85 kN"}]}}
    results = pitfield.run(simple_beam({"p": point}, {"run.years": 1}))
    law = stats.lognorm(np.sqrt(np.log(1.01)), scale=1.01**-0.5)
    assert_pf(results, law.sf(SAGGING / (85 * 1.3 * 2.7 / 4)))


def test_two_renewing_actions_with_different_patterns():
    yearly = {"dist": "normal", "mean": 1, "std": 0.2, "renewal": "1 year"}
    actions = {
        "line": yearly | {"pattern": {"line": "18 kN/m"}},
        "axle": yearly | {"pattern": {"axles": ["36 kN"]}},
    }
    results = pitfield.run(simple_beam(actions, {"run.target_cov": 0.02}))
    assert_pf(results, 1 - stats.norm.cdf(SAGGING, 72, 7.2 * 2**0.5) ** 12)


def test_a_signed_table_checks_each_sign_on_its_own_steel_and_each_strip_by_itself():
    rows = [["y [m]", "x [m]", "moment [kNm]"]]
    for y, size in ((0.15, 0.5), (0.45, 1.0)):
        rows += [[y, x, size * moment] for x, moment in ((0, 0), (1.6, 60), (4, -70), (8, 0))]
    changes = {"member.width": "600 mm", "member.bars_per_strip": 2}
    changes |= {"layers.low.bars": 4, "layers.high.bars": 8}
    results = pitfield.run(slab({"q": FACTOR | {"pattern": {"effects": rows}}}, changes))
    assert_pf(results, T.sf(SAGGING / 60))
    where = results.failure_location[-1] / results.pf[-1]
    assert where.sel(y=slice(0.3, 0.6)).sum() == pytest.approx(1)


def test_a_check_that_no_load_reaches_does_not_fail_for_lack_of_steel():
    rows = [["x [m]", "moment [kNm]"], [0, 0], [2, 60], [8, 0]]
    results = pitfield.run(
        slab({"q": FACTOR | {"pattern": {"effects": rows}}}, {"layers.high": None})
    )
    assert_pf(results, T.sf(SAGGING / 60))


def test_a_fixed_load_within_the_depth_of_a_support_counts_in_shear():
    point = FACTOR | {"pattern": {"points": [{"x": "0.3 m", "load": "70 kN"}]}}
    changes = {"resistance": {"shear": {"model": "variable_angle_truss"}}, "run.years": 1}
    concrete = 300 * 400 * 0.18 * (1 + 0.5**0.5) * (100 * 200 * np.pi / 120_000 * 30) ** (1 / 3)
    results = pitfield.run(simple_beam({"p": point}, changes))
    assert_pf(results, T.sf(concrete / (70e3 * 3.7 / 4)))


@pytest.mark.parametrize("headers", [("moment", "least moment"), ("Max moment", "Min moment")])
def test_an_envelope_from_the_users_own_analysis(headers):
    rows = [["x [m]", *(f"{one} [kNm]" for one in headers)], [0, 0, 0], [4, 10, -80], [8, 0, 0]]
    results = pitfield.run(slab({"q": FACTOR | {"pattern": {"effects": rows}}}))
    assert_pf(results, T.sf(HOGGING / 80))


def test_corroding_stirrups_count_with_their_mean_over_the_lever_arm():
    """At the end support, z = 360 mm holds one section at 100 mm spacing and one at 200 mm."""
    zone = {"x": ["0 m", "0.1 m"], "spacing": "100 mm"}
    changes = {"member.spans": ["4 m"], "faces.side.cover": "20 mm", "run.years": 10}
    changes["stirrups"] = {"legs": 2, "bar_diameter": "8 mm", "spacing": "200 mm", "zones": [zone]}
    changes["resistance"] = {"shear": {"model": "variable_angle_truss"}}
    changes |= {"initiation": AT_ONCE, "faces.bottom.corrodes": False, "faces.top.corrodes": False}
    changes["corrosion"] = {"model": "uniform", "uniform": {"rate": "0.05 mm/year"}}
    results = pitfield.run(slab({"q": FACTOR | {"pattern": {"line": "60 kN/m"}}}, changes))
    legs = 2 * np.pi / 4 * (8 - 0.1 * np.arange(1, 11)) ** 2
    shear = 60 * 3600**2 / 8000  # at d, with the line load beyond it alone
    for x, per_mm in ((4, 1 / 200), (0, (1 / 100 + 1 / 200) / 2), (0.25, (1 / 100 + 2 / 200) / 3)):
        factor = legs * per_mm * 500 * 360 * 2.5 / shear
        exact = -np.expm1(T.logcdf(factor).sum())
        assert results.pf_section.sel(x=x)[-1, 0] == pytest.approx(exact, rel=2e-3)


@pytest.mark.parametrize(
    "name, model", [("reference_beam", "deepest_pit"), ("marine_beam", "uniform")]
)
def test_one_layer_on_the_bottom_face_is_the_released_member(name, model):
    plain = case(name, {"corrosion.model": model, "design_check": None, "run.years": 50})
    member = plain.document["member"]
    layer = {"face": "bottom", "bars": member["bars"], "bar_diameter": member["bar_diameter"]}
    changes = dict.fromkeys(("member.bars", "member.bar_diameter", "member.cover"))
    changes |= {"faces.bottom.cover": member["cover"], "layers.main": layer}
    first, second = pitfield.run(plain), pitfield.run(pitfield.load_case(plain, changes))
    for variable in ("pf", "mean_area_loss"):
        assert_agree(first.sel(year=[1, 25, 50]), second.sel(year=[1, 25, 50]), variable)


def test_fast_and_crude_agree_on_an_overloaded_girder_with_pits():
    changes = {
        "corrosion": {"model": "pit_pattern", "pits": PITS},
        "member.element_length": "800 mm",
    }
    changes |= {
        "loads.actions.traffic.mean": 1.0,
        "run.years": 30,
        "corrosion.pits.threshold": "5 mm",
    }
    changes |= {"run.target_beta_annual": None, "initiation.diffusion.mean": 400}
    fast = pitfield.run(case("girder", changes), samples=2400).sel(year=[10, 30])
    crude = pitfield.run(case("girder", changes | {"run.method": "crude"}), samples=400)
    assert 0.2 < fast.pf[-1] < 0.95 and fast.pf[-1] > 1.5 * fast.pf[0]
    for name in ("pf", "failure_mechanism", "layer_area_loss"):
        assert_agree(fast.sel(year=30), crude.sel(year=30), name)


@pytest.mark.parametrize("model", ["pit_pattern", "deepest_pit", "pitting_factor"])
def test_bars_of_two_diameters_get_their_pits_at_their_own(model):
    changes = {"initiation": AT_ONCE, "run.years": 15, "member.element_length": "200 mm"}
    changes["corrosion"] = {"model": model, "pits": PITS, "pitting_factor": {"rate": "0.05 mm/a"}}
    changes["member.span"] = "1 m"
    table = [["y [mm]", "mean [mm]"], [75, 16], [225, 32]]
    field = {"model": "gaussian", "length": "1 m"}
    mixed = {"dist": "normal", "mean_table": table, "cov": 0, "unit": "mm", "field": field}
    both, thin, thick = (
        pitfield.run(
            simple_beam({"g": "1 kN/m"}, changes | {"member.bar_diameter": one}), samples=480
        ).sel(year=15, x=0.4, method="nearest")
        for one in (mixed, "16 mm", "32 mm")
    )
    assert thin.area_loss[0] > 1.5 * thick.area_loss[0] > 0
    assert_agree(both.isel(y=0), thin.isel(y=0), "area_loss")
    assert_agree(both.isel(y=1), thick.isel(y=1), "area_loss")


def test_a_reading_updates_its_own_face_alone():
    cover = {"dist": "normal", "mean": 40, "std": 8, "unit": "mm"}
    field = {"field": {"model": "exponential", "length": "2 m"}}
    carbonation = {"model": "fib_carbonation", "carbonation_rate": "10 mm/a^0.5", "humidity": 0.65}
    carbonation |= {"curing_time": "7 d", "co2": "0.04 %", "reference_age": "28 d"}
    scan = {"kind": "cover", "face": "top", "error": "8 mm"}
    scan["table"] = [["x [m]", "y [m]", "cover [mm]"], [4, 0.1, 20]]
    changes = {
        "faces.top.cover": cover | field,
        "faces.bottom.cover": cover | field,
        "run.years": 9,
    }
    changes |= {"initiation": carbonation, "observations": [scan], "layers.high.behind": "2 mm"}
    results = pitfield.run(
        slab({"q": FACTOR | {"pattern": {"line": "40 kN/m"}}}, changes), samples=8000
    )
    there = results.sel(year=9, x=4).isel(y=1)
    exact = [stats.norm.cdf(30, 40, 8), stats.norm.cdf(28, 30, 8 / 2**0.5)]
    assert_within(there.p_initiated, exact, there.p_initiated_stderr)


def test_faces_share_plain_variables_and_not_fields():
    layout, _ = arranged(case("girder").spec)
    names = [layout.faces[face].names for face in ("bottom", "side", "top")]
    assert len({one["initiation.diffusion"] for one in names}) == 1
    assert len({one["initiation.surface_chloride"] for one in names}) == 3
