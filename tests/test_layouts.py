"""One set of readings gives one fit, in any layout, naming, unit and format."""

import numpy as np
import pandas as pd
import pytest

import pitfield
from pitfield.case.observations import COVER, POSITION
from pitfield.tables import Hints, read_table
from tests.workbooks import save
from validation import synthetic

FORMATS = [",", ";", "\t", "xlsx", "xls", "ods"]
STYLES = ["{} [{}]", "{} ({})", "{} / {}", "{}_{}", "{} in {}", "{}, {}"]
LENGTHS = {"mm": 1, "cm": 10, "m": 1000, "in": 25.4}
# Per % of binder, with 350 kg/m³ of it in concrete of 2,350 kg/m³.
CONTENTS = {
    "%": 1,
    "% by mass of cement": 1,
    "% of concrete": 350 / 2350,
    "wt% sample": 350 / 2350,
    "ppm": 350 / 2350 * 1e4,
    "mg/kg": 350 / 2350 * 1e4,
    "kg/m3": 3.5,
}
CORES = synthetic.cores(np.random.default_rng(5), 3, 20, 0.03)
NAMES, DEPTHS = list(dict.fromkeys(CORES["profile"])), CORES["depth [mm]"].unique()
PROFILES = CORES["chloride [% of binder]"].to_numpy().reshape(3, -1)
CORE_LAYOUTS = ["long", "named once", "by core", "by depth", "stacked", "sheets", "unit row"]


def pick(rng, options):
    return list(options)[rng.integers(len(options))]


def header(rng, names, unit):
    return pick(rng, STYLES).format(pick(rng, names), unit)


def cores_in(rng, layout, unit):
    length = pick(rng, LENGTHS)
    depths, contents = (DEPTHS / LENGTHS[length]).tolist(), (PROFILES * CONTENTS[unit]).tolist()
    core = pick(rng, ["profile", "Core ID", "Sample", "CORE NO.", "Bohrkern"])
    depth = header(rng, ["depth", "Depth", "Tiefe", "Mid depth"], length)
    content = header(rng, ["chloride", "Cl-", "Chloride content", "Cl⁻"], unit)
    age, years = pick(rng, [("Age [years]", 20), ("age_months", 240), ("Exposure (days)", 7305)])
    by_core = list(zip(NAMES, contents, strict=True))
    own = {name: [list(pair) for pair in zip(depths, row, strict=True)] for name, row in by_core}
    long = [[name, years, *pair] for name in NAMES for pair in own[name]]
    if layout == "sheets":
        return {name: [[age, years], [depth, content], *own[name]] for name in NAMES}
    rows = {
        "long": [[core, age, depth, content], *(long[k] for k in rng.permutation(len(long)))],
        "unit row": [[core, age, "Depth", "Chloride"], ["", "", length, unit], *long],
        "named once": [
            [core, age, depth, content],
            *(row if row[2] == depths[0] else ["", "", *row[2:]] for row in long),
        ],
        "by core": [
            ["", content],
            [depth, *NAMES, "Mean"],
            [age, years, years, years],
            *([x, *row, sum(row) / 3] for x, *row in zip(depths, *contents, strict=True)),
        ],
        "by depth": [
            [content],
            [core, age, *(f"{x:g} mm" for x in DEPTHS)],
            *([name, years, *row] for name, row in by_core),
            ["Average", "", *np.mean(contents, axis=0).tolist()],
        ],
        "stacked": [
            row
            for name in NAMES
            for row in ([core, name], [age, years], [depth, content], *own[name], [])
        ],
    }[layout]
    return {"Results": [["Pier 3, concrete cores"], [], *rows] if rng.random() < 0.5 else rows}


@pytest.mark.parametrize("layout", CORE_LAYOUTS)
def test_cores_give_one_fit(layout, tmp_path):
    CORES.iloc[:, :-2].to_csv(tmp_path / "clean.csv", index=False)
    clean = pitfield.fit_chloride(tmp_path / "clean.csv").table
    rng = np.random.default_rng(CORE_LAYOUTS.index(layout))
    for k, unit in enumerate(CONTENTS):
        kind = FORMATS[3 + k % 3 if layout == "sheets" else (k + len(layout)) % 6]
        fit = pitfield.fit_chloride(
            save(tmp_path, kind, cores_in(rng, layout, unit)), binder_content="350 kg/m3"
        )
        found = fit.table.sort_values("profile", ignore_index=True)
        pd.testing.assert_frame_equal(found, clean, rtol=1e-4, atol=1e-7)


X, Y = np.arange(8) * 500.0, np.arange(4) * 500.0
SCAN = synthetic.cover_scan(np.random.default_rng(5), X / 1e3, Y / 1e3, 1.2)
SCAN_LAYOUTS = ["long", "wall", "line once", "counted", "grid", "turned", "lettered", "titled"]


def scan_in(rng, layout):
    """The rows, and the units that they leave unsaid."""
    length, thickness = pick(rng, LENGTHS), pick(rng, LENGTHS)
    x, y = (X / LENGTHS[length]).tolist(), (Y / LENGTHS[length]).tolist()
    grid = (SCAN["cover [mm]"].to_numpy().reshape(4, 8) / LENGTHS[thickness]).tolist()
    along = header(rng, ["x", "Chainage", "X position", "Distance"], length)
    across = header(rng, ["y", "Offset", "Y coordinate"], length)
    cover = header(rng, ["cover", "Concrete cover", "Betondeckung", "Cover depth"], thickness)
    cells = [(i, j) for j in range(4) for i in range(8)]
    long = [[x[i], y[j], grid[j][i]] for i, j in cells]
    lines = [[y[j], *grid[j]] for j in range(4)]
    rows = {
        "long": [[along, across, cover], *long[::-1], ["Mean", "", 45], ["St. dev.", "", 7]],
        "wall": [[along, f"z [{length}]", cover], *long],
        "line once": [
            [along, across, cover],
            *([x[i], "" if i else y[j], grid[j][i]] for i, j in cells),
        ],
        "counted": [["column", "row", cover], *([i, j, grid[j][i]] for i, j in cells)],
        "grid": [[cover, *x], *lines],
        "turned": [
            [cover],
            [f"x \\ y [{length}]", *y],
            *([x[i], *(row[i] for row in grid)] for i in range(8)),
        ],
        "lettered": [[cover, *"ABCDEFGH"], *([f"Line {j + 1}", *grid[j]] for j in range(4))],
        "titled": [[f"Cover readings in {thickness}; positions in {length}"], ["", *x], *lines],
    }[layout]
    unsaid = {"grid": length, "counted": "0.5 m", "lettered": "50 cm"}.get(layout)
    return rows, dict.fromkeys("xy", unsaid) if unsaid else {}


@pytest.fixture(scope="module")
def clean_scan(tmp_path_factory):
    path = tmp_path_factory.mktemp("scan") / "clean.csv"
    SCAN.to_csv(path, index=False)
    return pitfield.fit_cover(path, model="gaussian")


@pytest.mark.parametrize("layout", SCAN_LAYOUTS)
def test_a_scan_gives_one_fit(layout, clean_scan, tmp_path):
    rng = np.random.default_rng(SCAN_LAYOUTS.index(layout))
    for kind in FORMATS:
        rows, units = scan_in(rng, layout)
        path = save(tmp_path, kind, {"Scan": rows})
        table = read_table(path, [*POSITION, COVER], Hints(units=units))
        found = np.array([table[axis] - table[axis].min() for axis in "xy"]).round(6)
        order = np.lexsort(found)
        np.testing.assert_allclose(found[:, order].T / 1e3, SCAN.iloc[:, :2])
        np.testing.assert_allclose(table["cover"][order], SCAN["cover [mm]"])
        if kind == FORMATS[SCAN_LAYOUTS.index(layout) % 6]:
            assert pitfield.fit_cover(path, model="gaussian", units=units).toml == clean_scan.toml


def test_pits_with_a_column_for_each_age(tmp_path):
    specimens = synthetic.pit_specimens(np.random.default_rng(1), 4, -0.2)
    specimens.to_csv(tmp_path / "clean.csv", index=False)
    depths = (1e3 * specimens["depth [mm]"]).to_numpy().reshape(5, 4).T.tolist()
    rows = [["Pit depth (µm)"], ["Specimen", "1 year", "2 years", "4 years", "8 years", "16 years"]]
    path = save(
        tmp_path, "xlsx", {"Pits": rows + [[f"S{k}", *row] for k, row in enumerate(depths)]}
    )
    assert pitfield.fit_pits(path).toml == pitfield.fit_pits(tmp_path / "clean.csv").toml
