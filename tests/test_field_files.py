"""Files as laboratories and meters write them. All their numbers are invented."""

import tomllib

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad
from scipy.optimize import curve_fit, minimize
from scipy.special import erfc
from scipy.stats import norm

import pitfield
from pitfield.report.fits import write_fit
from tests.helpers import CASES, ROOT, assert_within

FILES = ROOT / "tests" / "tables"
D, SURFACE = "diffusion [mm^2/year]", "surface_chloride [% of binder]"
INITIAL = "initial_chloride [% of binder]"
MIX = {"binder_content": "340 kg/m^3"}


def chloride(name, **options):
    return pitfield.fit_chloride(FILES / name, **options)


def cover(name, **options):
    return pitfield.fit_cover(FILES / name, **options)


def block(fit):
    return tomllib.loads(fit.toml)["member"]["cover"]


def said(fit, words):
    return any(words in note for note in fit.notes)


@pytest.fixture(scope="module")
def long_layout(tmp_path_factory):
    path = tmp_path_factory.mktemp("long") / "long.csv"
    pd.read_csv(FILES / "core_named_once.csv").ffill().to_csv(path, index=False)
    fit = pitfield.fit_chloride(path)
    assert fit.table[D].tolist() == pytest.approx([10, 25, 60], rel=0.005)
    return fit


@pytest.mark.parametrize(
    "name",
    [
        "wide_by_depth.csv",
        "wide_by_core.csv",
        "sheet_per_core.xlsx",
        "core_named_once.csv",
        "core_merged_cells.xlsx",
    ],
)
def test_other_layouts_give_the_fit_of_the_long_one(name, long_layout):
    fit = chloride(name, age="20 year" if name == "wide_by_core.csv" else None)
    pd.testing.assert_frame_equal(fit.table, long_layout.table)


@pytest.mark.parametrize("name", ["merged_ages.xlsx", "padded_percent.xlsx"])
def test_workbooks_give_the_fit_of_their_text(name):
    fit = chloride(name)
    pd.testing.assert_frame_equal(fit.table, pitfield.fit_chloride(CASES / "quay_cores.csv").table)
    assert fit.estimates.value["surface_chloride.mean"] == pytest.approx(2.9, abs=0.005)


@pytest.mark.parametrize(
    "name, first, options",
    [
        ("core_id.csv", "A", {}),
        ("old_format.xls", "A", {}),
        ("names_cp1251.csv", "Керн1", {}),
        ("names_cp1250.csv", "Próbka ścięta1", {}),
        ("percent_concrete.csv", "A", MIX),
        ("lab_names.csv", "A", MIX),
    ],
)
@pytest.mark.filterwarnings("error::UserWarning")
def test_three_cores_under_any_name_and_basis(name, first, options, tmp_path):
    fit = chloride(name, **options)
    # The files have three decimals, which moves D by up to 1.3 %.
    assert fit.table[D].tolist() == pytest.approx([12, 25, 50], rel=0.015)
    assert fit.table[SURFACE].tolist() == pytest.approx([3, 3, 3], abs=0.01)
    assert fit.table["profile"][0] == first and not said(fit, "peaks")
    assert said(fit, "2,350 kg/m³ (the default)") == bool(options)
    if "cp125" in name:
        assert said(fit, "--encoding") and write_fit(fit, tmp_path)


def test_a_basis_in_a_row_of_units(long_layout):
    fit = chloride(
        "unit_row_concrete.csv", binder_content="350 kg/m^3", concrete_density="2450 kg/m^3"
    )
    assert fit.table[SURFACE].tolist() == pytest.approx([2, 3, 4], abs=0.005)
    per_volume = chloride("unit_row_concrete.csv").table["surface_chloride [kg/m^3]"]
    assert per_volume.tolist() == pytest.approx(np.array([2, 3, 4]) / 7 * 23.5, rel=0.002)


def test_the_block_keeps_the_initial_chloride():
    fit = chloride("initial_chloride.csv", ageing=0.3)
    keys = tomllib.loads(fit.toml)["initiation"]
    assert keys["initial_chloride"] == "0.2 % of binder"
    spread = keys["diffusion"]["mean"] * (28 / 365.25 / 20) ** 0.3 * 20
    at_50 = 0.2 + (keys["surface_chloride"]["mean"] - 0.2) * erfc(50 / (2 * spread**0.5))
    assert at_50 == pytest.approx(0.225, abs=0.001)


def test_a_range_is_the_mean_over_its_slice():
    def means(tops, diffusion, surface):
        return [
            surface * quad(lambda x: erfc(x / (2 * (20 * diffusion) ** 0.5)), a, a + 10)[0] / 10
            for a in tops
        ]

    exact = curve_fit(means, [0, 10, 20, 30], [2.458, 1.481, 0.761, 0.330], [12, 3])[0]
    first = chloride("depth_ranges.csv").table.iloc[0]
    assert [first[D], first[SURFACE]] == pytest.approx(exact, rel=1e-4)


def test_an_age_from_dates(long_layout):
    fit = chloride("dates_not_age.csv")
    age = (pd.Timestamp("2024-05-14") - pd.Timestamp("2004-07-02")).days / 365.25
    assert fit.table["age [year]"].tolist() == pytest.approx([age] * 3)
    assert (fit.table[D] * age).tolist() == pytest.approx((long_layout.table[D] * 20).tolist())


def test_a_limit_that_the_profile_keeps_below_does_not_move_it():
    first = chloride("below_detection.csv").table.iloc[0]
    assert first["slices"] == 6
    assert [first[D], first[SURFACE], first[INITIAL]] == pytest.approx([10, 2, 0.03], abs=0.005)


def test_a_limit_that_binds_gives_the_censored_likelihood(tmp_path):
    depth, content = (
        np.array([5, 10, 15, 20, 25, 30]),
        np.array([2.45, 1.85, 1.53, 1.02, 0.80, 0.58]),
    )
    rows = "".join(f"{x},{c}\n" for x, c in zip(depth, content, strict=True))
    (tmp_path / "core.csv").write_text(f"depth [mm],chloride [%]\n{rows}45,<0.2\n60,<0.2\n")
    found = pitfield.fit_chloride(tmp_path / "core.csv", age="20 year").table.iloc[0]

    def profile(x, point):
        return point[2] + (point[1] - point[2]) * erfc(x / (2 * np.sqrt(20 * point[0])))

    point = [found[D], found[SURFACE], found[INITIAL]]
    noise = np.sqrt(np.sum((content - profile(depth, point)) ** 2) / 3)

    def cost(one):
        below = norm.logcdf(0.2, profile(np.array([45, 60]), one), noise).sum()
        return -norm.logpdf(content, profile(depth, one), noise).sum() - below

    best = minimize(cost, [10, 3, 0.1], bounds=[(1, 50), (0, 9), (0, 1)], tol=1e-12)
    assert point == pytest.approx(best.x, abs=0.01)


def test_formulas_without_values_are_named():
    with pytest.raises(pitfield.InputError, match=r"formulas in F2, F3 .* spreadsheet program"):
        chloride("unsaved_formulas.xlsx")


@pytest.mark.parametrize("name, unit", [("cover_grid.csv", "mm"), ("cover_grid.xlsx", "m")])
def test_a_grid_of_cover(name, unit):
    with pytest.raises(pitfield.InputError, match='columns "x", "y" have no unit'):
        cover(name)
    fit = cover(name, units={"x": unit, "y": unit})
    assert "Readings: 30" in fit.reading
    assert fit.estimates.value["mean"] == pytest.approx(44.7, abs=0.05)


@pytest.mark.parametrize(
    "name, rows", [("cover_summary_rows.csv", "rows 12 to 13"), ("cover_zero.csv", "row 12")]
)
def test_what_is_no_reading_is_left_out_and_named(name, rows):
    fit = cover(name)
    assert fit.estimates.value[["mean", "std"]].tolist() == pytest.approx([45.0, 2.6], abs=0.05)
    assert said(fit, f"left out {rows},")


def test_the_height_on_a_wall_is_its_y(tmp_path):
    (tmp_path / "xy.csv").write_text(
        (FILES / "cover_wall_xz.csv").read_text().replace("z [m]", "y [m]")
    )
    fit = cover("cover_wall_xz.csv")
    assert fit.toml == pitfield.fit_cover(tmp_path / "xy.csv").toml

    x, z, readings = np.loadtxt(FILES / "cover_wall_xz.csv", delimiter=",", skiprows=1).T
    logs, distance = np.log(readings), np.hypot(x - x[:, None], z - z[:, None])

    def restricted(point):
        std, length, noise = np.exp(point)
        covariance = std**2 * np.exp(-((distance / length) ** 2)) + noise**2 * np.eye(len(x))
        weights = np.linalg.solve(covariance, np.ones(len(x)))
        residual = logs - weights @ logs / weights.sum()
        fit = residual @ np.linalg.solve(covariance, residual)
        return np.linalg.slogdet(covariance)[1] + np.log(weights.sum()) + fit

    std, length, _ = np.exp(minimize(restricted, np.log([0.1, 1, 0.03])).x)
    value = fit.estimates.value
    # The fit searches a grid, whose steps are far finer than the standard errors.
    assert_within(
        value["std"], value["mean"] * np.sqrt(np.expm1(std**2)), fit.estimates.stderr["std"], 0.15
    )
    assert_within(value["length"], length, fit.estimates.stderr["length"], 0.15)
    assert_within(
        value[["std", "length"]], [6.13, 0.88], fit.estimates.stderr[["std", "length"]], 0.15
    )


def test_a_coarse_scan_gets_a_short_field():
    keys = block(cover("coarse_scan.csv"))
    assert keys["field"] == {"model": "gaussian", "length": "0.5 m"}  # exp(-4) at 1 m
    assert keys["std"] == pytest.approx(
        pd.read_csv(FILES / "coarse_scan.csv").iloc[:, 2].std(), abs=0.01
    )


def test_a_trend_is_a_mean_table_with_the_scatter_about_it():
    x, _, readings = np.loadtxt(FILES / "cover_trend.csv", delimiter=",", skiprows=1).T
    line = np.polyfit(x, readings, 1)
    keys = block(cover("cover_trend.csv"))
    table = np.array(keys["mean_table"][1:])
    assert np.interp(x, *table.T) == pytest.approx(np.polyval(line, x), abs=0.01)
    assert keys["std"] == pytest.approx(np.std(readings - np.polyval(line, x), ddof=2), abs=0.01)
