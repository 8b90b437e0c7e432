import json
import tomllib
import warnings

import numpy as np
import pandas as pd
import pyogrio
import pyproj
import pytest
import rasterio
import shapely
import xarray as xr
from compliance_checker.runner import CheckSuite, ComplianceChecker

import pitfield
from tests.helpers import ROOT, SITE, case, simple_beam

LOAD = {"q": {"dist": "gumbel", "location": 30, "scale": 3, "unit": "kN/m", "renewal": "1 year"}}
SHORT = {"run.years": 8, "run.samples": 48}
KINDS = {
    "beam": lambda: pitfield.run(case("marine_beam", SHORT)),
    "placed deck": lambda: pitfield.run(case("bridge_deck", SHORT | {"member.span": "2 m"})),
    "deck": lambda: pitfield.run(case("bridge_deck", SHORT | {"member.span": "2 m", "site": None})),
    "placed bar": lambda: pitfield.run(simple_beam(LOAD, {"member.bars": 1, "site": SITE})),
    "carbonation": lambda: pitfield.run(case("carbonating_beam", SHORT)),
    "updated": lambda: pitfield.run(case("quay_slab", SHORT | {"run.years": 22})),
    "compare": lambda: pitfield.compare(case("reference_beam", SHORT | {"site": SITE})),
    "sweep": lambda: pitfield.sweep(
        simple_beam(LOAD, {"site": SITE}),
        {"member.cover": ["4 cm", "5 cm"], "loads.actions.q.scale": [3, 2]},
    ),
    "sweep of grids": lambda: pitfield.sweep(
        simple_beam(LOAD), {"member.bars": [2, 3], "run.years": [3, 4]}
    ),
    "point": lambda: pitfield.run(case("strauss_chloride", SHORT)),
    "point sweep": lambda: pitfield.sweep(
        case("strauss_anchor"), {"variables.diameter": [12, 16]}, samples=48
    ),
    "calibration": lambda: pitfield.calibrate(
        case("corroding_slab", {"run.years": 3}), "variables.span", 3
    ),
}


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_file_is_cf_and_opens_whole(tmp_path, kind):
    results = KINDS[kind]()
    path = pitfield.save_results(results, tmp_path / "results.nc")
    CheckSuite.load_all_available_checkers()
    with warnings.catch_warnings(action="ignore"):
        passed, crashed = ComplianceChecker.run_checker(
            str(path), ["cf:1.8"], 0, "normal", output_filename=str(tmp_path / "cf.txt")
        )
    assert passed and not crashed, (tmp_path / "cf.txt").read_text()
    with warnings.catch_warnings(action="error"):
        xr.load_dataset(path)
    xr.testing.assert_identical(pitfield.open_results(path), results)
    assert pitfield.export(results, tmp_path / "table.csv").stat().st_size > 100


def marked(crs, origin, bearing, bars):
    site = {"crs": crs, "origin": origin, "bearing": bearing}
    changes = {
        "site": site,
        "member.bars": bars,
        "member.span": "40 m",
        "member.width": "6 m",
        "run.years": 2,
    }
    results = pitfield.run(simple_beam(LOAD, changes), samples=2)
    results.pf_section[:] = 0
    results.pf_section[1, bars // 4, 70] = 0.5
    return results


@pytest.mark.parametrize(
    "crs, origin, bearing, bars",
    [
        ("EPSG:28992", [155000, 463000], 35, 4),
        ("EPSG:25832", [765000, 5933000], 130, 4),
        ("EPSG:27700", [530000, 180000], 215, 4),
        ("EPSG:2193", [1750000, 5430000], 305, 4),
        ("EPSG:2263", [990000, 200000], 160, 4),
        ("EPSG:7415", [90000, 440000], 180, 4),
        ("EPSG:28992", [155000, 463000], 250, 1),
    ],
)
def test_gdal_puts_a_marked_cell_where_it_belongs(tmp_path, crs, origin, bearing, bars):
    results = marked(crs, origin, bearing, bars)
    unit = pyproj.CRS(crs).axis_info[0].unit_conversion_factor
    x, y, angle = 35, (bars // 4 + 0.5) * 6 / bars, np.radians(bearing)
    wanted = (
        origin
        + np.array([x * np.sin(angle) - y * np.cos(angle), x * np.cos(angle) + y * np.sin(angle)])
        / unit
    )

    def check(source, *point):
        found = pyproj.Transformer.from_crs(
            source, pyproj.CRS(crs).to_2d(), always_xy=True
        ).transform(*point)
        assert np.hypot(*(found - wanted)) * unit < 0.01

    netcdf = f"netcdf:{pitfield.save_results(results, tmp_path / 'results.nc')}:pf_section"
    on_time_axis = f"netcdf:{pitfield.export(results, tmp_path / 'map.nc')}:pf_section"
    for name in (netcdf, on_time_axis, pitfield.export(results, tmp_path / "map.tif")):
        with rasterio.open(name) as image:
            assert image.count == 2
            check(image.crs.to_wkt(), *image.xy(*np.argwhere(image.read(2) == 0.5)[0]))
    features = json.loads(pitfield.export(results, tmp_path / "map.geojson").read_text())[
        "features"
    ]
    (cell,) = (
        shapely.geometry.shape(one["geometry"])
        for one in features
        if one["properties"]["pf_section"]
    )
    assert cell.exterior.is_ccw
    check("EPSG:4326", *np.mean(cell.exterior.coords[:4], axis=0))
    _, _, (shape,), _ = pyogrio.raw.read(
        pitfield.export(results, tmp_path / "map.gpkg"), layer="cells", where="pf_section > 0"
    )
    check(pyproj.CRS(crs).to_2d(), *shapely.from_wkb(shape).centroid.coords[0])
    row = (
        pd.read_csv(pitfield.export(results, tmp_path / "map.csv")).query("pf_section > 0").iloc[0]
    )
    check(pyproj.CRS(crs).to_2d(), row["east"], row["north"])
    check("EPSG:4326", row["lon"], row["lat"])


def test_web_mercator_keeps_true_lengths():
    results = marked("EPSG:3857", [1_000_000, 8_000_000], 70, 4).isel(y=0, x=[0, -1])
    assert pyproj.Geod(ellps="WGS84").line_length(results.lon, results.lat) == pytest.approx(
        40, abs=0.001
    )


@pytest.mark.parametrize(
    "name, options, message",
    [
        ("map.shp", {}, "must end in"),
        ("map.tif", {}, "--select"),
        ("map.tif", {"year": 99}, "no year 99"),
        ("map.csv", {"variable": "area_los"}, '"area_loss"'),
        ("map.tif", {"variable": "pf"}, "no map"),
        ("map.tif", {"select": {"model": "unifrom"}}, '"uniform"'),
    ],
)
def test_exports_that_cannot_be_made(comparison, tmp_path, name, options, message):
    with pytest.raises(pitfield.InputError, match=message):
        pitfield.export(comparison, tmp_path / name, **options)


def test_the_stored_case_reproduces_its_results():
    results = pitfield.run(case("hackl_no_corrosion", SHORT), seed=2**70)
    assert pitfield.run(pitfield.load_case(tomllib.loads(results.attrs["case"]))).identical(results)


@pytest.mark.parametrize("name", ["member", "point"])
def test_files_of_format_1_still_open(tmp_path, name):
    stored = pitfield.open_results(ROOT / "tests" / "format_1" / f"{name}.nc")
    fresh = pitfield.run(ROOT / "tests" / "format_1" / f"{name}.toml")
    assert stored.attrs["pitfield_format"] == 1
    assert set(stored.variables) <= set(fresh.variables)
    assert (
        abs(stored.pf - fresh.pf)
        <= 4 * np.hypot(stored.pf_stderr, fresh.pf_stderr) + 1e-5 * stored.pf
    ).all()
    assert stored.attrs["title"] in pitfield.write_report(stored, tmp_path).read_text("utf-8")


def test_foreign_files_are_refused(marine, tmp_path):
    pitfield.save_results(marine.assign_attrs(pitfield_format=np.int32(2)), tmp_path / "later.nc")
    xr.Dataset().to_netcdf(tmp_path / "other.nc")
    (tmp_path / "cut.nc").write_bytes((tmp_path / "later.nc").read_bytes()[:5000])
    for name, message in (
        ("later", "format 2.*Upgrade"),
        ("other", "not a results file"),
        ("cut", "damaged"),
        ("no", "not exist"),
    ):
        with pytest.raises(pitfield.InputError, match=message):
            pitfield.open_results(tmp_path / f"{name}.nc")


def test_a_cropped_dataset_stays_in_its_place(tmp_path):
    whole, found = marked("EPSG:28992", [155000, 463000], 35, 4), []
    for results in (whole, whole.sel(year=2, x=slice(30, 38), y=slice(2, 5))):
        with rasterio.open(pitfield.export(results, tmp_path / "map.tif")) as image:
            place = image.xy(*np.argwhere(image.read(image.count) == 0.5)[0])
        path = pitfield.export(results, tmp_path / "map.geojson", variable="pf_section")
        features = json.loads(path.read_text())["features"]
        found.append((place, [one for one in features if one["properties"]["pf_section"]]))
    assert found[1][0] == pytest.approx(found[0][0], abs=1e-3) and found[1][1] == found[0][1]
    with pytest.raises(pitfield.InputError, match="skips"):
        pitfield.export(whole.isel(x=slice(None, None, 2)), tmp_path / "map.tif")
