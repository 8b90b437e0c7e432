"""Exports, read back by GDAL, PROJ, Shapely and the CF checker."""

import json
import sqlite3
import sys
import warnings
from contextlib import closing
from statistics import NormalDist
from xml.etree import ElementTree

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
from pitfield.results.placement import place
from tests.helpers import ROOT, case

FORMATS = ["gpkg", "geojson", "tif", "nc", "csv"]
DUE_EAST = {"crs": "EPSG:28992", "origin": [155000, 463000], "bearing": 90}


@pytest.fixture
def beam():
    """Of format 1: five years, on two rows of nine cells."""
    return pitfield.open_results(ROOT / "tests" / "format_1" / "member.nc")


@pytest.fixture(scope="module")
def tee():
    """A web 0.4 m wide under a flange of 2 m, built in 1975, with maps of cracking."""
    changes = {"site": DUE_EAST, "run.years": 30, "run.method": "crude"}
    results = pitfield.run(case("girder", changes), samples=16, threads=1)
    if "p_cracked" not in results:
        results["p_cracked"] = results.p_initiated
        results["p_cracked_stderr"] = results.p_initiated_stderr
    return results


def moved(results, crs, origin, bearing):
    return place(results.drop_vars(["crs", "lon", "lat"]), crs, origin, bearing)


def features(path, layer=None):
    meta, _, shapes, columns = pyogrio.raw.read(path, layer=layer)
    table = pd.DataFrame(dict(zip(meta["fields"], columns, strict=True)))
    return table.assign(shape=shapely.from_wkb(shapes))


def test_the_year_of_onset_is_the_first_with_even_odds(beam, tmp_path):
    beam.p_initiated[:, 0, :3] = np.transpose(
        [[0.1, 0.45, 0.5, 0.55, 0.9], [0, 0, 0.1, 0.2, 0.49], [0.1, 0.2, np.nan, np.nan, np.nan]]
    )
    beam.p_initiated_stderr[:] = 0.03
    names = ["year_initiated_lower", "year_initiated", "year_initiated_upper"]
    found = features(pitfield.export(beam, tmp_path / "a.geojson", year=1))[names][:3]
    np.testing.assert_array_equal(found, [[2, 3, 5], [5, 9999, 9999], [np.nan] * 3])
    dated = beam.assign_attrs(built="1990")
    with rasterio.open(pitfield.export(dated, tmp_path / "a.tif", variable=names[1])) as image:
        assert image.count == 1 and image.read(1)[-1, :2].tolist() == [1993, 9999]


def test_some_years_alone_give_no_year_of_onset(beam, tmp_path):
    late = beam.sel(year=[4, 5])
    assert "year_initiated" not in features(pitfield.export(late, tmp_path / "a.geojson"))
    with pytest.raises(pitfield.InputError, match="every year"):
        pitfield.export(late, tmp_path / "a.tif", variable="year_initiated")


def test_the_index_of_a_section(beam, tmp_path):
    beam.pf_section[-1, 0, :3], beam.pf_section_stderr[-1] = [1e-3, 0, 1], 1e-5
    found = features(pitfield.export(beam, tmp_path / "a.gpkg"), "cells")[:3]
    quantile = NormalDist().inv_cdf
    assert found.beta_section.tolist() == pytest.approx([-quantile(1e-3), 99, -99])
    slope = (quantile(1.01e-3) - quantile(0.99e-3)) / 2
    np.testing.assert_allclose(found.beta_section_stderr, [slope, np.nan, np.nan], rtol=1e-3)


def test_a_warped_geotiff_gains_no_zeros(beam, tmp_path):
    beam.pf_section[:] = 0.25
    path = pitfield.export(beam, tmp_path / "a.tif")
    with rasterio.open(path) as image, rasterio.vrt.WarpedVRT(image) as upright:
        values = upright.read(5, masked=True)
    assert values.mask.any() and values.mean() == 0.25


def test_a_new_file_does_not_inherit_statistics(beam, tmp_path):
    for write, name in ((pitfield.export, "a.tif"), (pitfield.save_results, "results.nc")):
        for value in (0.25, 0.5):
            beam.pf_section[:] = value
            path = write(beam, tmp_path / name)
            with rasterio.open(f"netcdf:{path}:pf_section" if ".nc" in name else path) as image:
                assert image.stats(indexes=1)[0].mean == value
            assert (tmp_path / f"{name}.aux.xml").exists()


def test_netcdf_is_cf_with_a_date_for_each_year(tee, tmp_path):
    faces = ["bottom", "bottom", "top", "top", "side"]
    kept = tee[["crs", "p_cracked", "p_cracked_stderr"]].assign_coords(layer_face=("layer", faces))
    path = pitfield.export(kept, tmp_path / "a.nc", select={"face": "top"})
    with warnings.catch_warnings(action="ignore"):
        CheckSuite.load_all_available_checkers()
        passed, crashed = ComplianceChecker.run_checker(
            str(path), ["cf:1.8"], 0, "normal", output_filename=str(tmp_path / "cf.txt")
        )
    assert passed and not crashed, (tmp_path / "cf.txt").read_text()
    maps = xr.load_dataset(path)
    assert (maps.time == pd.date_range("1976", "2005", freq="YS")).all()
    expected = tee.p_cracked.sel(layer="slab", year=25)
    np.testing.assert_allclose(maps.p_cracked_slab.sel(time="2000-01-01"), expected, rtol=1e-6)
    assert expected.any() and "year_cracked_pier" in maps and "p_cracked_outer" not in maps


def test_models_are_named(beam, tmp_path):
    maps = beam[["pf_section", "pf_section_stderr"]]
    both = xr.concat([maps, maps * 0.5], pd.Index(["a", "<b>"], name="model", dtype=object))
    both = both.assign(crs=beam.crs)
    with rasterio.open(pitfield.export(both, tmp_path / "a.tif", select={"model": "<b>"})) as image:
        assert image.descriptions[2] == "pf_section, model <b>, year 3"
    stored = xr.load_dataset(pitfield.export(both, tmp_path / "a.nc"), decode_times=False)
    assert "model <b>" in stored.pf_section__b_.long_name
    np.testing.assert_allclose(stored.pf_section__b_, beam.pf_section / 2, rtol=1e-6)


def test_top_layers_lie_over_the_flange(tee, tmp_path):
    tee = tee.drop_vars("layer_face", errors="ignore")  # as in older results
    corner = np.tile(DUE_EAST["origin"], 2)
    path = pitfield.export(tee, tmp_path / "a.gpkg")
    for table, across in (
        ("cells", (0, 0.4)),
        ("bars_outer", (0, 0.4)),
        ("bars_slab", (-0.8, 1.2)),
    ):
        bounds = shapely.total_bounds(features(path, table)["shape"]) - corner
        assert bounds == pytest.approx([0, across[0], 32, across[1]], abs=1e-3)
    pier = features(path, "bars_pier")
    assert pier.dropna(subset="area_loss").x.agg(["min", "max"]).tolist() == [11.2, 20.8]
    assert set(pier.bar) == set(range(1, 11)) and set(pier.calendar_year) == {2005}

    options = {"variable": "area_loss", "select": {"layer": "slab"}}
    tif, netcdf = (pitfield.export(tee, tmp_path / name, **options) for name in ("a.tif", "a.nc"))
    for name in (tif, f"netcdf:{netcdf}:area_loss"):
        with rasterio.open(name) as image:
            to_site = pyproj.Transformer.from_crs(image.crs.to_wkt(), 28992, always_xy=True)
            assert to_site.transform(*image.xy(0, 0)) == pytest.approx((155000, 463001.1), abs=1e-3)
    with pytest.warns(pitfield.PitfieldWarning, match="span the flange"):
        pitfield.export(tee, tmp_path / "a.nc", variable="area_loss")


def test_a_choice_is_not_claimed_for_a_map_that_it_leaves_alone(tee, tmp_path):
    only_layer = {"layer": "stirrups", "face": "side"}
    with rasterio.open(pitfield.export(tee, tmp_path / "a.tif", select=only_layer)) as image:
        assert image.descriptions[0] == "pf_section, year 1 (1976)"
    with pytest.raises(pitfield.InputError, match='selected by "mode"'):
        pitfield.export(tee, tmp_path / "a.tif", select={"mode": "shear"})


def test_the_named_datum_shift_is_the_one_used(beam, tmp_path):
    czech = moved(beam, "EPSG:5514", (-743000, -1043000), 90)
    with pytest.warns(pitfield.PitfieldWarning, match="S-JTSK to WGS 84.* about"):
        written = json.loads(pitfield.export(czech, tmp_path / "a.geojson").read_text())
    with warnings.catch_warnings(action="ignore"):  # of grids that are not installed
        shifts = pyproj.transformer.TransformerGroup(5514, 4326, always_xy=True).transformers
    name = written["description"].split('"')[1]
    (named,) = (one for one in shifts if name in one.description)
    corner = written["features"][0]["geometry"]["coordinates"][0][0]
    assert corner == pytest.approx(named.transform(-743000, -1043000), abs=1e-8)

    path = pitfield.export(czech, tmp_path / "a.gpkg")
    assert pyogrio.read_info(path, layer="cells")["crs"] == "EPSG:5514"
    bounds = shapely.total_bounds(features(path, "cells")["shape"])
    assert bounds == pytest.approx([-743000, -1043000, -742998, -1042999.75], abs=1e-3)


def test_cells_are_cut_at_the_antimeridian(beam, tmp_path):
    to_site = pyproj.Transformer.from_crs(4326, 32760, always_xy=True)
    east, north = to_site.transform(180, -16.8)
    path = pitfield.export(moved(beam, "EPSG:32760", (east - 1, north), 70), tmp_path / "a.geojson")
    cells = features(path)["shape"].to_numpy()
    parts = shapely.get_parts(cells)
    assert len(parts) > len(cells) and shapely.is_valid(cells).all()
    assert all(one.exterior.is_ccw and one.length < 1e-4 for one in parts)
    assert np.abs(shapely.get_coordinates(parts)[:, 0]).max() == 180
    on_site = shapely.transform(cells, to_site.transform, interleaved=False)
    assert shapely.area(on_site).sum() == pytest.approx(2 * 0.25, rel=1e-3)


def test_one_style_serves_the_exports_of_one_name(beam, tmp_path):
    for name in ("a.tif", "a.nc", "a.geojson", "a.csv"):
        pitfield.export(beam, tmp_path / name)
    pitfield.export(beam, tmp_path / "a.geojson", variable="p_initiated")
    style = ElementTree.parse(tmp_path / "a.qml")
    assert style.find("pipe/rasterrenderer").get("band") == "5"
    (vector,) = style.findall("renderer-v2")
    assert vector.get("attr") == "p_initiated" and vector.find(".//symbol").get("type") == "fill"
    marks = [float(one.get("value")) for one in style.findall("pipe//item")]
    assert len(set(np.digitize(beam.pf_section[-1], marks).flat)) > 2
    # QGIS counts the file's days from the style's date, so a wrong one would show another year.
    units = xr.load_dataset(tmp_path / "a.nc", decode_times=False).time.units
    assert style.find("temporal").get("reference-time")[:10] == units.split()[2]
    with closing(sqlite3.connect(pitfield.export(beam, tmp_path / "a.gpkg"))) as file:
        ((table, qml),) = file.execute(
            "SELECT f_table_name, styleQML FROM layer_styles WHERE useAsDefault"
        )
    assert table == "cells" and ElementTree.fromstring(qml)[0].get("attr") == "pf_section"


def test_the_users_own_files_are_kept(beam, tmp_path):
    pitfield.save_results(beam, tmp_path / "results.nc")
    pyogrio.raw.write(str(tmp_path / "city.gpkg"), None, [np.arange(2)], ["n"], layer="roads")
    (tmp_path / "a.qml").write_text("<qgis/>")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for name in ("results.nc", "city.gpkg"):
        with pytest.raises(pitfield.InputError, match="would erase"):
            pitfield.export(beam, tmp_path / name)
    with pytest.warns(pitfield.PitfieldWarning, match="of your own"):
        pitfield.export(beam, tmp_path / "a.tif")
    assert all(path.read_bytes() == data for path, data in before.items())


def test_a_geopackage_says_what_it_needs(beam, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyogrio.raw", None)
    with pytest.raises(pitfield.PitfieldError, match="pip install pyogrio"):
        pitfield.export(beam, tmp_path / "a.gpkg")


@pytest.mark.parametrize("ending", FORMATS)
def test_durability_alone_is_stored_and_exported(beam, tmp_path, ending):
    of_failure = [name for name in beam if name.startswith(("pf", "beta", "failure"))]
    pitfield.save_results(beam.drop_vars(of_failure), tmp_path / "results.nc")
    path = pitfield.export(tmp_path, tmp_path / f"a.{ending}", year=5)
    if ending == "csv":
        found = pd.read_csv(path).p_initiated
    elif ending in ("gpkg", "geojson"):
        found = features(path, 0).p_initiated
    else:
        with rasterio.open(f"netcdf:{path}:p_initiated" if ending == "nc" else path) as image:
            found = image.read(1)[::-1].ravel()
    np.testing.assert_allclose(found, beam.p_initiated[-1].values.ravel(), rtol=1e-6)


def test_tables_by_face_and_by_reading(tee, tmp_path):
    tee = tee.drop_dims(["face", "reading"], errors="ignore").assign(
        by_face=xr.DataArray([[1, 2]] * 30, {"year": tee.year, "face": ["bottom", "top"]}),
        measured=xr.DataArray([4, 5], {"reading_x": ("reading", [1.5, 2.5])}, "reading"),
    )
    path = tmp_path / "a.csv"
    pitfield.export(tee, path, variable="by_face", select={"face": "top"})
    assert pd.read_csv(path).by_face.tolist() == [2] * 30
    pitfield.export(tee, path, variable="measured")
    assert pd.read_csv(path)[["reading_x", "measured"]].values.tolist() == [[1.5, 4], [2.5, 5]]
    with pytest.raises(pitfield.InputError, match='Did you mean "top"'):
        pitfield.export(tee, path, select={"face": "tpo"})
