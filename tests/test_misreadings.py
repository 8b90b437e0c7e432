"""Ordinary files whose wording or shape could be misread. All their numbers are invented."""

import numpy as np
import pytest
from scipy.special import erfc

import pitfield
from pitfield.case.cores import profile_columns
from pitfield.errors import InputError
from pitfield.fitting.cover import _COLUMNS
from pitfield.tables import Hints, read_table
from tests.workbooks import save
from validation import cover_intervals

DEPTHS, CORES = [5, 15, 25, 35, 45, 60], {"K1": 12, "K2": 25, "K3": 50}
HEADER = ["Core", "Depth [mm]", "Chloride [%]"]
OF_CONCRETE = 340 / 2350
COVERS = np.random.default_rng(1).normal(45, 5, 40).round().tolist()


def content(depth, diffusion, age=20):
    return float(3 * erfc(depth / 2 / np.sqrt(diffusion * age)))


def long(scale=1.0):
    return [[name, z, scale * content(z, one)] for name, one in CORES.items() for z in DEPTHS]


def written(folder, rows):
    return save(folder, "xlsx", rows if isinstance(rows, dict) else {"Data": rows})


def fit(folder, rows, age="20 year", **options):
    path = written(folder, rows)
    return pitfield.fit_chloride(path, age=age, binder_content="340 kg/m^3", **options)


def assert_true(found):
    assert found.table["diffusion [mm^2/year]"].tolist() == pytest.approx([12, 25, 50], rel=1e-3)
    assert found.table["surface_chloride [% of binder]"].tolist() == pytest.approx([3] * 3, 1e-3)


def scan(folder, rows, **hints):
    return read_table(written(folder, rows), _COLUMNS, Hints(**hints))


@pytest.mark.parametrize(
    "title",
    [
        "Results are expressed as a percentage of the dry sample mass",
        "Chloridgehalt bezogen auf die Einwaage",
        "Chloride in % t.o.v. betonmassa",
        "Cement content 14 % and results as % by mass of sample",
        "Cloruri % sul peso del calcestruzzo",
        "Klorid i % av betongvekt",
    ],
)
def test_a_title_names_the_concrete(title, tmp_path):
    assert_true(fit(tmp_path, [[title], HEADER, *long(OF_CONCRETE)]))


@pytest.mark.parametrize(
    "title", ["Chloride content of concrete (% by mass)", "Threshold 0.05 % by mass of concrete"]
)
def test_a_title_that_only_suggests_the_concrete_needs_the_unit(title, tmp_path):
    rows = [[title], HEADER, *long(OF_CONCRETE)]
    with pytest.raises(InputError, match="leaves it in doubt"):
        fit(tmp_path, rows)
    assert_true(fit(tmp_path, rows, units={"chloride": "% of concrete"}))


def test_the_basis_may_stand_elsewhere(tmp_path):
    rows, remark = long(OF_CONCRETE), "All results in % by mass of concrete"
    mix = [[remark], ["Pier", 1, 2], ["Cement", 340, 340], ["w/c", 0.45, 0.45]]
    for table in (
        [[*HEADER, "", remark], *rows],
        [[*HEADER, "Expressed as"], *([*row, "% of concrete"] for row in rows)],
        [[*HEADER[:2], "Chloride (% dry weight)"], *rows],
        {"Info": mix, "Data": [HEADER, *rows]},
    ):
        assert_true(fit(tmp_path, table))


def test_other_mentions_of_the_concrete_name_no_basis(tmp_path):
    header = [*HEADER, "Moisture [% of sample]"]
    assert_true(fit(tmp_path, [["Concrete cores: chloride in %"], header, *long()]))


def wide(scale=1.0):
    return [[z, *(scale * content(z, one) for one in CORES.values())] for z in DEPTHS]


def test_a_title_gives_a_mass_per_volume(tmp_path):
    assert_true(fit(tmp_path, [["Chloride profiles, kg/m3"], ["Depth [mm]", *CORES], *wide(3.4)]))


def test_a_mean_of_cores_is_no_core(tmp_path):
    header = ["Depth [mm]", *CORES, "Mean of 3 cores", "Mean+2SD"]
    assert_true(fit(tmp_path, [header, *([*row, row[2], row[3]] for row in wide())]))
    sheets = {
        name: [HEADER[1:], *([z, content(z, one)] for z in DEPTHS)]
        for name, one in (CORES | {"Average": 26}).items()
    }
    assert_true(fit(tmp_path, sheets))


def test_further_columns_of_depths_are_no_cores(tmp_path):
    rows = [[z, first, z + 1, second] for z, first, second, _ in wide()]
    with pytest.raises(InputError, match="side by side"):
        fit(tmp_path, [["Depth [mm]", "K1", "Depth.1", "K2"], *rows])


def test_a_depth_before_a_column_to_starts_a_slice(tmp_path):
    rows = [[name, z - 2, z + 2, value] for name, z, value in long()]
    one, other = (
        fit(tmp_path, [["Core", start, "to", HEADER[2]], *rows]).toml
        for start in ("Depth [mm]", "From [mm]")
    )
    assert one == other


def test_the_ends_of_a_whole_core_are_not_those_of_its_slices(tmp_path):
    rows = [[*row, 500, 700] for row in long()]
    assert_true(fit(tmp_path, [[*HEADER, "Top [mm]", "Bottom [mm]"], *rows]))


def test_the_mean_depth_is_not_the_deepest_pit(tmp_path):
    rng = np.random.default_rng(1)
    pits = [(age, float(age**0.5 * rng.gumbel(1, 0.1))) for age in (1, 2, 4, 8) for _ in range(8)]
    header = ["Age [year]", "Mean depth [mm]", "Max depth [mm]"]
    found = pitfield.fit_pits(written(tmp_path, [header, *([t, d / 2, d] for t, d in pits)]))
    assert found.estimates["value"]["location"] == pytest.approx(3**0.5, rel=0.05)


def test_a_block_without_an_age_says_whose_it_takes(tmp_path):
    rows = []
    for (name, one), age in zip(CORES.items(), (20, None, 40), strict=True):
        rows += [[f"Core {name} - north pier splash zone"], [f"Age: {age} years" if age else ""]]
        rows += [HEADER[1:], *([z, content(z, one, age or 20)] for z in DEPTHS)]
    assert_true(found := fit(tmp_path, rows, age=None))
    assert any('no "age" is given for "K2"' in note for note in found.notes)


def test_three_cores_bound_only_the_median(tmp_path):
    found = fit(tmp_path, [HEADER, *long()])
    # Student's interval of the logarithms of 12, 25 and 50.
    assert found.estimates.loc["diffusion.median", ["lower", "upper"]].tolist() == pytest.approx(
        [4.189, 145.2], rel=1e-3
    )
    assert found.estimates["upper"][["diffusion.mean", "diffusion.cov"]].tolist() == [np.inf] * 2
    assert any("3 profiles cannot show how far diffusion scatters" in one for one in found.notes)


@pytest.mark.parametrize("label", ["Lowest", "Średnia", "% below 40 mm", "Mean - 1.64 SD"])
def test_closing_lines_are_no_readings_whatever_they_say(label, tmp_path):
    numbered = [[k, one] for k, one in enumerate(COVERS)]
    named = [[("North", "South")[k // 20], one] for k, one in enumerate(COVERS)]
    for rows in (numbered, [*named, [""]], [*named, ["Mean", 45]]):
        table = scan(tmp_path, [["Place", "Cover [mm]"], *rows, [label, 5]])
        assert table["cover"].tolist() == COVERS and label in " ".join(table.notes)


def test_a_mean_below_a_gap_needs_no_label(tmp_path):
    rows = [["Cover [mm]"], *([one] for one in COVERS), [""], [float(np.mean(COVERS))], [4.7]]
    assert scan(tmp_path, rows)["cover"].tolist() == COVERS


def test_a_grid_does_not_lend_a_unit_to_an_axis_that_has_another(tmp_path):
    rows = [["Cover [mm]"], ["Width [cm] \\ x [m]", 0, 1], [0, 41, 42], [30, 43, 44]]
    with pytest.raises(InputError, match='"y" has no unit'):
        scan(tmp_path, rows)
    assert scan(tmp_path, rows, units={"y": "cm"})["y"].max() == 300


def test_a_corner_that_gives_no_direction_gets_a_note(tmp_path):
    rows = [["Cover [mm]"], ["x [m] / y [m]", 0, 1], [0, 41, 42], [2, 43, 44]]
    assert "--column x=down" in " ".join(scan(tmp_path, rows).notes)


def test_a_namesake_of_the_cover_is_not_passed_over_in_silence(tmp_path):
    rows = [[40 + k % 2, one] for k, one in enumerate(COVERS)]
    table = scan(tmp_path, [["Cover (nominal) [mm]", "Measured cover [mm]"], *rows])
    assert table["cover"].tolist() == COVERS
    table = scan(tmp_path, [["Cover [mm]", "Corrected cover [mm]"], *rows])
    assert 'not "Corrected cover [mm]"' in " ".join(table.notes)
    with pytest.raises(InputError, match="could each be"):
        scan(tmp_path, [["Depth [mm]", "Min cover [mm]"], *rows])


def test_a_line_above_each_block_gives_its_position(tmp_path):
    rows = []
    for k in range(3):
        rows += [[f"Line {k + 1}: y = {k / 2} m"], ["x [m]", "Cover [mm]"], [0, 41], [1, 42]]
    assert scan(tmp_path, rows)["y"].tolist() == [0, 0, 500, 500, 1000, 1000]


def test_gaps_in_a_spare_z_lose_no_readings(tmp_path):
    rows = [[k % 8, k // 8, 3 if k % 9 else "", one] for k, one in enumerate(COVERS)]
    table = scan(tmp_path, [["x [m]", "y [m]", "z [m]", "Cover [mm]"], *rows])
    assert table["cover"].tolist() == COVERS


def test_a_trend_by_offset_from_the_centre_line_asks_for_its_origin(tmp_path):
    rows = [[k % 8, k // 8 - 2, one + 9 * (k // 8)] for k, one in enumerate(COVERS)]
    found = pitfield.fit_cover(written(tmp_path, [["x [m]", "Offset [m]", "Cover [mm]"], *rows]))
    assert "mean_table" in found.toml and any("origin" in note for note in found.notes)


@pytest.mark.parametrize("scale", [1, OF_CONCRETE])
def test_a_case_doubts_a_bare_percent_that_is_low(scale, tmp_path):
    path = written(tmp_path, [HEADER, *long(scale)])
    table = read_table(path, profile_columns(has_age=True), Hints(in_case=True))
    assert any("as low as % of concrete" in note for note in table.notes) == (scale < 1)


def test_correlation_too_weak_to_fit_still_widens_the_mean(tmp_path, monkeypatch):
    monkeypatch.setattr(cover_intervals, "LENGTH", 0.3)
    grid = np.arange(20) * 0.5, np.arange(5) * 0.6
    readings = cover_intervals.scan(np.random.default_rng(1), "exponential", *grid)
    readings.to_csv(tmp_path / "scan.csv", index=False)
    estimates = pitfield.fit_cover(tmp_path / "scan.csv").estimates
    assert "length" not in estimates.index
    assert estimates["stderr"]["mean"] > 1.1 * readings["cover [mm]"].sem()


@pytest.mark.parametrize("header", ["station", "z [m]"])
def test_labels_under_the_name_of_a_position_are_no_position(tmp_path, header):
    table = scan(
        tmp_path, [[header, "cover [mm]"], *([f"{k}a", one] for k, one in enumerate(COVERS))]
    )
    assert table["cover"].tolist() == COVERS and "gives no position" in " ".join(table.notes)
