"""A case reads its tables as the fits do, and puts them on the member."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import erfc
from scipy.stats import norm
from typer.testing import CliRunner

import pitfield
from pitfield import units
from pitfield.case.listing import tables_of
from pitfield.cli.commands import app
from pitfield.member.simulator import Simulator
from pitfield.results.placement import to_site
from tests.helpers import CASES, ROOT, assert_within, case, simple_beam


@pytest.fixture
def observing(tmp_path):
    def load(text, kind="cover", hints=None, changes=None, **keys):
        (tmp_path / "table.csv").write_text(text, "utf-8")
        table = {"file": str(tmp_path / "table.csv"), **(hints or {})}
        seen = {"kind": kind, "table": table, "error": "2 mm" if kind == "cover" else 0.1} | keys
        return case("quay_slab", {"observations": [seen]} | (changes or {}))

    return load


@pytest.mark.parametrize(
    "crs, origin, header",
    [
        ("EPSG:25832", [565000, 5933000], "Easting,Northing"),
        ("EPSG:25832", [565000, 5933000], "x [m],y [m]"),
        ("EPSG:2263", [1000000, 200000], "Easting,Northing"),
        ("EPSG:2263", [1000000, 200000], "E (ft),N (ft)"),
        ("EPSG:3857", [1113000, 7085000], "easting_m,northing_m"),
    ],
)
def test_site_coordinates_undo_the_placing_of_results(observing, crs, origin, header):
    site = {"crs": crs, "origin": origin, "bearing": 115}
    results = pitfield.run(simple_beam({"load": "10 kN/m"}, {"site": site}), samples=2)
    x, y = np.array([0.0, 5.9, 3.0]), np.array([0.1, 0.2, 2.9])
    rows = "".join(
        f"\n{east},{north},40" for east, north in zip(*to_site(results, x, y), strict=True)
    )
    table = (
        observing(f"{header},cover [mm]{rows}", changes={"site": site}).spec.observations[0].table
    )
    np.testing.assert_allclose([table["x"], table["y"]], [1e3 * x, 1e3 * y], atol=0.1)


def test_a_chainage_counts_from_its_origin(observing):
    text = "Chainage,Offset [m],Deckung [cm]\n1+250.5,-1,4\n1+255,1.5,5\n"
    table = observing(text, hints={"origin": ["1250 m", "-1.5 m"]}).spec.observations[0].table
    assert np.array([table["x"], table["y"], table["cover"]]).tolist() == [
        [500, 5000],
        [500, 3000],
        [40, 50],
    ]
    with pytest.raises(pitfield.InputError, match=r"row 2 lies off the member.* give its origin"):
        observing(text)


@pytest.mark.parametrize(
    "text, options, message",
    [
        (
            "Easting,Northing,cover [mm]\n5,6,40",
            {"changes": {"site": None}},
            "needs a valid [site]",
        ),
        ("a,y [m],b\n1,1,40", {}, 'columns = { x = "HEADER", cover = "HEADER" }'),
        ("x,y [m],cover [mm]\n1,1,40", {}, 'units = { x = "mm" }'),
        ("x [m],y [m],cover [mm]\n1,1,40", {"hints": {"shet": 1}}, 'Did you mean "sheet"?'),
        (
            "x [m],y [m],age [a],depth [mm],Cl [ppm]\n1,1,20,5,900",
            {"kind": "chloride"},
            "binder_content is needed to convert between chloride as % of concrete",
        ),
    ],
)
def test_advice_names_the_keys_of_a_case(observing, text, options, message):
    with pytest.raises(pitfield.InputError) as caught:
        observing(text, **options)
    assert message in str(caught.value)


def test_a_column_for_each_core_by_mass_of_concrete(observing):
    text = "Chloride (% by mass of concrete)\ndepth [mm],K1,K2\n"
    text += "x [m],1,2\ny [m],0.5,1\n5,0.47,0.3\n15,0.2,0.1"
    loaded = observing(
        text, "chloride", age="20 year", binder_content="470 kg/m3", error="0.02 % of concrete"
    )
    cores = loaded.spec.observations[0]
    assert cores.table["x"].tolist() == [1000, 2000] * 2 and set(cores.table["age"]) == {20}
    measured, error = cores.contents(units.OF_BINDER)
    assert [*measured, error] == pytest.approx([2.35, 1.5, 1.0, 0.5, 0.1])
    assert any("2,350 kg/m³" in note for note in loaded.warnings)


def test_slices_and_limits_update_as_quadrature_does(observing):
    text = (
        "x [m],y [m],age [a],depth [mm],Cl [%]\n1,1,20,0-40,1.2\n1,1,20,25,<0.6\n1,1,20,80,<0.6\n"
    )
    initiation = {
        "model": "duracrete",
        "diffusion": "10 mm2/a",
        "ageing": 0,
        "reference_age": "1 a",
    }
    initiation |= {
        "critical_chloride": 0.6,
        "surface_chloride": {"dist": "normal", "mean": 3, "std": 0.6},
    }
    spec = observing(
        text, "chloride", changes={"initiation": initiation, "member.cover": "40 mm"}
    ).spec
    members, weight = Simulator(spec, ("none",)).sample(20_000, np.random.default_rng(1))
    surface = members.values["initiation.surface_chloride"][:, 0]

    grid, root = np.linspace(0, 6, 2001), 2 * np.sqrt(200)
    in_slice = quad(lambda x: erfc(x / root), 0, 40)[0] / 40
    posterior = norm.pdf(grid, 3, 0.6) * norm.pdf(1.2, grid * in_slice, 0.1)
    posterior *= norm.cdf(0.6, grid * erfc(25 / root), 0.1) * norm.cdf(
        0.6, grid * erfc(80 / root), 0.1
    )
    mean = np.average(surface, weights=weight)
    stderr = np.linalg.norm(weight * (surface - mean)) / weight.sum()
    assert_within(mean, np.average(grid, weights=posterior), stderr)


def test_a_mean_table_by_chainage():
    rows = [["x [m]", "mean [mm]"], [1240, 30], [1260, 50]]
    cover = {"member.cover.mean": None, "member.cover.mean_table": rows}
    with pytest.raises(pitfield.InputError, match="does not cover the span"):
        case("quay_slab", cover)
    cover["member.cover.mean_table"] = {"rows": rows, "origin": "1250 m"}
    table = case("quay_slab", cover).spec.member.cover.mean_table
    assert table.on_grid(np.array([0.0, 6000]), np.zeros(1)) == pytest.approx([40, 46])


def test_the_numbers_that_identify_a_run_hold_no_names():
    assert {one.dtype.kind for one in tables_of(case("quay_slab").spec)} == {"f", "b"}


def test_check_and_the_fits_say_how_they_read(tmp_path):
    shown = CliRunner().invoke(app, ["check", str(CASES / "quay_slab.toml")]).stdout
    assert (
        "How observations.1.table was read" in shown
        and 'depth: column "depth [mm]", in mm' in shown
    )
    path = ROOT / "tests" / "tables" / "sheet_per_core.xlsx"
    words = [
        "fit",
        "chloride",
        str(path),
        "--sheet",
        "k2",
        "--column",
        "profile=none",
        "--out",
        str(tmp_path),
    ]
    shown = CliRunner().invoke(app, words).stdout
    assert 'Sheet: "K2"' in shown and 'Columns ignored: "profile"' in shown
    assert "Readings: 6" in (tmp_path / "reading.txt").read_text("utf-8")
