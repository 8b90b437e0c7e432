"""What a real member's case is refused for and warned of, and the files that it gives."""

import json

import pytest

import pitfield
from tests.helpers import CASES, case, command, simple_beam

ZONE = {"x": ["0 m", "2 m"], "spacing": "100 mm"}
SCAN = {"kind": "cover", "error": "2 mm", "table": [["x [m]", "cover [mm]"], [4, 30]]}


@pytest.mark.parametrize(
    "changes, message",
    [
        ({"layers.inner.behind": "1.2 m"}, "layers.inner lies outside the section: cover, behind"),
        ({"layers.outer.bars": 13}, "layers.outer lies outside the section: 13 bars"),
        ({"layers.pier.x": ["11 m", "33 m"]}, "layers.pier.x lies off the member: 11 to 33 m"),
        ({"layers.pier.x": ["20 m", "11 m"]}, "layers.pier.x must run from low x to high x"),
        ({"layers.pier.x": ["16.1 m", "16.3 m"]}, "layers.pier.x holds no section"),
        ({"member.spans": ["16 m", "15 m"]}, "member.spans.1 of 15000 mm is not a multiple"),
        ({"member.bars": 5}, r"member.bars cannot go with \[faces\]"),
        ({"member.cover": "40 mm"}, r"member.cover cannot go with \[faces\]"),
        ({"faces.top": None}, "faces.top is missing, and layers.slab lies on it"),
        ({"faces.side": None}, "faces.side is missing, and the stirrups"),
        ({"layers": None}, "layers is missing"),
        (
            {"layers.slab": None, "layers.pier.x": ["14 m", "18 m"]},
            "no top steel from x = 12.4 to 13.6",
        ),
        ({"layers.outer.x": ["0.4 m", "32 m"]}, "no bottom steel at x = 0 m, where shear needs"),
        ({"member.flange.width": "300 mm"}, "member.flange.width must be at least"),
        ({"member.bars_per_strip": 1}, "layers.inner.bars must be a multiple of the 5 strips"),
        ({"faces.top.initiation.surface_chlorid": 3}, 'Did you mean "surface_chloride"'),
        ({"loads.actions.traffic.pattern.spacing": []}, "spacing must list the 1 distances"),
        ({"loads.actions.traffic.pattern.axles": ["200 kN/m"]}, "needs a force"),
        ({"loads.actions.traffic.unit": "kN/m"}, "loads.actions.traffic"),
        (
            {"loads.actions.p.pattern.points": [{"x": "40 m", "load": "1 kN"}]},
            "points.0.x lies off",
        ),
        ({"stirrups.zones": [ZONE, ZONE]}, "stirrups.zones overlap from x = 0 m"),
        ({"faces.side.cover": "200 mm"}, "stirrups lie outside the section"),
        ({"loads.actions.p.pattern.points": [{"x": "4 m"}]}, "points.0.load is missing"),
        (
            {
                "correlations": [
                    {"between": ["faces.top.cover", "initiation.surface_chloride"], "rho": 0.5}
                ],
                "faces.top.cover.field.model": "exponential",
            },
            "has no effect, since faces.top.initiation.surface_chloride replaces",
        ),
        ({"observations": [SCAN]}, "observations.0.face is missing. Say which"),
        (
            {"correlations": [{"between": ["faces.top.cover", "faces.side.cover"], "rho": 0.5}]},
            "joins fields that lie on different bars",
        ),
    ],
)
def test_a_girder_is_refused_with_the_place_and_the_cause(changes, message):
    with pytest.raises(pitfield.InputError, match=message):
        case("girder", changes)


def test_a_flange_is_not_surveyed_in_the_coordinates_of_the_web():
    site = {"crs": "EPSG:28992", "origin": [155000, 463000], "bearing": 90}
    rows = [["Easting [m]", "Northing [m]", "cover [mm]"], [155004, 463000.1, 38]]
    scan = {"kind": "cover", "table": rows, "error": "2 mm"}
    assert case("girder", {"site": site, "observations": [scan | {"face": "bottom"}]})
    with pytest.raises(pitfield.InputError, match="cannot be in eastings on a flange"):
        case("girder", {"site": site, "observations": [scan | {"face": "top"}]})


@pytest.mark.parametrize(
    "changes, note",
    [
        ({"stirrups.spacing": "1 m"}, "stirrups are over 0.75·d apart from x = 0 to 32 m"),
        (
            {"stirrups.spacing": "500 mm", "corrosion.model": "localised"},
            "further apart than the sections from x = 0 to 32 m",
        ),
        ({"layers.pier.x": ["14.4 m", "17.6 m"]}, "bars stop at x = 14.4 m and at x = 17.6 m"),
        ({"layers.inner.behind": "700 mm"}, "layers.inner lies past mid-height"),
        ({"resistance.shear": None}, "Shear is not checked"),
    ],
)
def test_what_would_be_unsafe_in_a_girder_is_noted(changes, note):
    assert note in " ".join(case("girder", changes).warnings)


def test_several_spans_need_top_steel():
    with pytest.raises(pitfield.InputError, match=r"no top steel .* Use \[faces\] and \[layers\]"):
        simple_beam({"g": "5 kN/m"}, {"member.spans": ["4 m", "4 m"]})


def test_a_sign_without_steel_is_said_and_has_no_resistance():
    traffic = {"dist": "normal", "mean": 1, "std": 0.1, "pattern": {"line": "60 kN/m"}}
    changes = {"layers.slab": None, "loads.actions.traffic": traffic, "run.years": 1}
    bare = case("girder", changes)
    assert any("no top steel from x = 0.4 to 10.8 m" in note for note in bare.warnings)
    results = pitfield.run(bare, samples=240)
    assert results.failure_mechanism.sel(mechanism="hogging") > 0.99


def test_the_traps_of_a_member_with_one_layer_are_noted():
    notes = " ".join(case("two_span_beam").warnings)
    assert "moments of both signs" in notes and "Shear is not checked" in notes
    rows = [["x [m]", "y [m]", "moment [m^2]"], [0, 0.1, 0], [2, 0.1, 2], [4, 0.1, 0]]
    notes = " ".join(simple_beam({"g": "5 kN/m"}, {"loads.effects": rows}).warnings)
    assert 'column "y" of loads.effects is ignored' in notes and "both signs" not in notes
    assert not case("girder").warnings and not case("marine_beam").warnings


def test_a_face_may_have_another_initiation_model():
    own = {"model": "fib_carbonation", "carbonation_rate": "20 mm/a^0.5", "humidity": 0.65}
    own |= {"curing_time": "7 d", "co2": "0.04 %"}
    changes = {"faces.bottom": {"cover": "47 mm", "initiation": own}, "run.years": 10}
    started = pitfield.run(case("girder", changes), samples=48).layer_corroding_share
    assert started.sel(layer="outer", year=[8, 9]).values == pytest.approx([0, 1])


def test_check_draws_the_member(tmp_path):
    done = command("check", CASES / "two_span_deck.toml", cwd=tmp_path)
    assert done.returncode == 0 and "7 m to 13 m" in done.stdout
    assert (tmp_path / "outputs" / "two_span_deck" / "member.png").stat().st_size > 10_000


def test_a_girder_is_stored_reported_and_exported(girder, tmp_path):
    pitfield.save_results(girder, tmp_path / "results.nc")
    assert pitfield.open_results(tmp_path).equals(girder)
    page = pitfield.write_report(tmp_path, tmp_path).read_text("utf-8")
    assert "near pier 1" in page and "midspan" not in page and "as it was understood" in page
    pitfield.export(girder, tmp_path / "girder.geojson")
    cell = json.loads((tmp_path / "girder.geojson").read_text())["features"][40]["properties"]
    assert cell["area_loss_pier"] == girder.area_loss.sel(year=70, layer="pier")[0, 40]
    with pytest.raises(pitfield.InputError, match='--select "layer=outer"'):
        pitfield.export(girder, tmp_path / "loss.tif", variable="area_loss")
    pitfield.export(girder, tmp_path / "loss.tif", variable="area_loss", select={"layer": "pier"})
