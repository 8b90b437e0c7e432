import numpy as np
import openpyxl
import pytest
import xlwt

import pitfield
from pitfield import units
from pitfield.case.cores import profile_columns
from pitfield.case.observations import COVER, POSITION
from pitfield.tables import Column, Hints, read_table
from tests.workbooks import ods_cell, save, save_ods

COLUMNS = [
    Column("profile"),
    Column("depth", [units.LENGTH], lowest=0),
    Column("chloride", units.CHLORIDE),
]
CLEAN = "profile,depth [mm],chloride [kg/m^3]\nSüd,2.5,10.25\nSüd,1250,0.125\n"


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "table.csv").write_bytes(text.encode(encoding))
    return read_table(tmp_path / "table.csv", COLUMNS)


def assert_clean(table):
    assert table["profile"].tolist() == ["Süd", "Süd"]
    np.testing.assert_allclose([table["depth"], table["chloride"]], [[2.5, 1250], [10.25, 0.125]])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace(",", "\t"),
        "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
        "Cores, pier 3; 2024\n\n" + CLEAN.replace("\n", "\n,,\n\n"),
        'CHLORIDE (KG/M³), Profile ,note,Depth [MM]\n"10,25", Süd ,x,"2,5"\n"0,125",Süd,,"1.250,0"',
        "profile;depth;chloride;\n;[mm];kg/m3;\nSüd;2.5 mm;1.025E1;\nSüd;1 250;.125;\n",
    ],
)
def test_variants_give_the_clean_table(tmp_path, text, encoding):
    table = read(tmp_path, text, encoding)
    assert_clean(table)
    assert table.notes == []


def test_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Cores")
    for row in (
        ["Pier 3"],
        [],
        ["Profile", "Depth [mm]", "Chloride [kg/m3]"],
        ["Süd", 2.5, "10,25"],
        [],
        ["Süd", 1250, 0.125],
    ):
        sheet.append(row)
    book.save(tmp_path / "table.xlsx")
    assert_clean(read_table(tmp_path / "table.xlsx", COLUMNS))
    book.copy_worksheet(sheet)
    book.save(tmp_path / "table.xlsx")
    with pytest.raises(pitfield.InputError, match="each hold such a table"):
        read_table(tmp_path / "table.xlsx", COLUMNS)


def test_a_cell_formatted_as_a_percentage_is_read_as_it_shows(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["profile", "depth [mm]", "chloride [% of binder]"])
    book.active.append(["A", 5, 0.025])
    book.active["C2"].number_format = "0.0%"
    book.save(tmp_path / "table.xlsx")
    assert read_table(tmp_path / "table.xlsx", COLUMNS)["chloride"] == pytest.approx([2.5])


def test_no_row_is_dropped_silently(tmp_path):
    table = read(tmp_path, CLEAN + "Süd,5,n/a\nSüd,,3\nSüd,7\n")
    assert_clean(table)
    assert table.notes == [
        'table.csv: left out row 5, with no value for "depth".',
        'table.csv: left out rows 4, 6, with no value for "chloride".',
    ]


@pytest.mark.parametrize(
    "text, message",
    [
        (CLEAN + "Süd,5,<0.01", 'row 4, column "chloride" has "<0.01", which is not a number'),
        (CLEAN + "Süd,-999,1", 'row 4, column "depth" is negative'),
        (CLEAN + ",5,1", 'row 4, column "profile" is empty'),
        (CLEAN + "Süd,5,1,5", "row 4 has more cells than the header"),
        (CLEAN + 'Süd,5,"1,5"', "mixes decimal marks"),
        (CLEAN + '"Süd,5,1\nSüd,6,1\nSüd,7,1\n', "swallows several rows"),
        (
            "profile;depth [mm];chloride [%]\nA;1,250;3",
            'row 2, column "depth" has "1,250", which could be',
        ),
        (CLEAN.replace(" [mm]", ""), 'column "depth" has no unit'),
        (CLEAN.replace("[mm]", "[kg]"), 'column "depth" is in "kg" but needs a length'),
        (CLEAN.replace("kg/m^3", "ppm"), 'column "chloride" is in "ppm"'),
        (CLEAN.replace("depth", "dpth"), 'has no column "depth"'),
        (CLEAN + "A,1,1\n" * 200_001, "over the limit"),
    ],
    ids=range(12),
)
def test_what_is_ambiguous_is_refused_with_its_place(tmp_path, text, message):
    with pytest.raises(pitfield.InputError) as caught:
        read(tmp_path, text)
    assert message in str(caught.value)


CORES = profile_columns(has_age=True)


def cores(tmp_path, text, has_age=True, **hints):
    (tmp_path / "table.csv").write_text(text, "utf-8")
    return read_table(tmp_path / "table.csv", profile_columns(has_age), Hints(**hints))


def test_percent_and_merged_cells_in_the_other_formats(tmp_path):
    header = ["core", "depth [mm]", "chloride [% of binder]"]
    book = xlwt.Workbook()
    sheet = book.add_sheet("Cores")
    for k, name in enumerate(header):
        sheet.write(0, k, name)
    sheet.write_merge(1, 2, 0, 0, "A")
    sheet.write(3, 0, "A")  # so that the gap above is no ditto
    for row, (value, style) in enumerate([(0.025, "0.0%"), (1.5, "0.0_%"), (0.5, '0.0"%"')], 1):
        sheet.write(row, 1, row)
        sheet.write(row, 2, value, xlwt.easyxf(num_format_str=style))
    book.save(tmp_path / "table.xls")
    percent = '<table:table-cell office:value-type="percentage" office:value="0.025"/>'
    rows = [
        "".join(map(ods_cell, header)),
        ods_cell("A", 'table:number-rows-spanned="2"') + ods_cell(1) + percent,
        "<table:covered-table-cell/>" + ods_cell(2) + ods_cell(1.5),
        ods_cell("A") + ods_cell(3) + ods_cell(0.5),
    ]
    for path in (tmp_path / "table.xls", save_ods(tmp_path / "table.ods", {"Cores": rows})):
        table = read_table(path, CORES)
        assert table["chloride"].tolist() == [2.5, 1.5, 0.5] and set(table["profile"]) == {"A"}
    rows[3] = ods_cell("A") + ods_cell(3) + '<table:table-cell table:formula="of:=1/2"/>'
    with pytest.raises(pitfield.InputError, match="formulas in C4"):
        read_table(save_ods(tmp_path / "table.ods", {"Cores": rows}), CORES)


def test_sheets_of_grids_with_lettered_lines(tmp_path):
    rows = [["", "B", "D"], [2, -540, -548], [4, -581, -576]]
    path = save(tmp_path, "xls", {"Slab 1": rows, "Slab 2": rows[:2]})
    columns = [*POSITION, Column("potential", [units.POTENTIAL], measured=True)]
    with pytest.raises(pitfield.InputError, match='Pick one with --sheet "Slab 1"'):
        read_table(path, columns)
    with pytest.raises(pitfield.InputError, match='columns "x", "y", "potential" have no unit'):
        read_table(path, columns, Hints(sheet="slab 1"))
    given = Hints(units={"x": "1 cm", "y": "cm", "potential": "mV"})
    table = read_table(path, [*columns, Column("slab", required=False, once=True)], given)
    assert table["x"].tolist() == [20, 40] * 3 and table["y"].tolist() == [20, 20, 40, 40, 20, 20]
    assert (
        table.place(table["potential"] == -548)
        == 'row 2 of sheet "Slab 1"; row 2 of sheet "Slab 2"'
    )


@pytest.mark.parametrize(
    "text",
    [
        "Core,From (mm),To (mm),Cl %\nA,0,10,1.5\nA,10,25,<0.1\n",
        "Core,Depth [mm],,Cl %\n,from,to,\nA,0,10,1.5\nA,10,25,< 0.1\n",
        "Core;Depth;Cl %\nA;0 – 1 cm;1,5\nA;1 to 2,5 cm;<0,1\n",
        "Core,Chloride (%) at depth (mm),\n,0-10,10-25\nA,1.5,<0.1\n",
        "Core,0-10 mm,10-25 mm\n,%,%\n----,----,----\nA,1.5,<0.1\n",
        "Core A\nDepth, mm;Cl, %\n0-10;1,5\n10-25;<0,1\n",
        "Core,0-10 mm [%],10-25 mm [%]\nA,1.5,<0.1\n",
        "Core,Depth [mm],Cl %\nA,,\n,0-10,1.5\n,10-25,≤0.1\n,Mean,0.8\nTested by: N. N.\n",
    ],
)
def test_slices_and_limits(tmp_path, text):
    table = cores(tmp_path, text)
    found = table["depth"], table.widths["depth"], table["chloride"], table.below["chloride"]
    assert np.array(found).tolist() == [[5, 17.5], [10, 15], [1.5, 0.1], [0, 1]]
    assert set(table["profile"]) == {"A"}


@pytest.mark.parametrize(
    "title, header, kind, value",
    [
        ("Concrete cores; cement 14 % by mass of concrete", "Cl [%]", units.OF_BINDER, 2),
        ("Chloridgehalt bezogen auf die Betonmasse in M.-%", "Cl [%]", units.OF_CONCRETE, 2),
        ("Results by weight of dry sample", "Cl (%)", units.OF_CONCRETE, 2),
        ("Chloride in mg/kg", "Cl", units.OF_CONCRETE, 2e-4),
        ("By mass of cement", "Cl [ppm]", units.OF_BINDER, 2e-4),
        ("", "chloride_pct_concrete", units.OF_CONCRETE, 2),
        ("", "% Cl by weight of cement", units.OF_BINDER, 2),
        ("", "Chloride (kg/m³ concrete)", units.PER_VOLUME, 2),
    ],
)
def test_the_basis_of_chloride(tmp_path, title, header, kind, value):
    table = cores(tmp_path, f'"{title}"\ndepth [mm],{header}\n5,2\n')
    assert (table.dimensions["chloride"], table["chloride"][0]) == (kind, pytest.approx(value))


@pytest.mark.parametrize(
    "built, sampled, days",
    [
        ("2004-02-01", "14/05/2024", 7408),
        ("1.2.2004", "14 May 2024", 7408),
        ("38018", "5/14/24", 7408),
    ],
)
def test_dates(tmp_path, built, sampled, days):
    table = cores(
        tmp_path, f"Built: {built}\nsampled,depth [mm],Cl [%]\n{sampled},5,2\n", has_age=False
    )
    assert table["age"] * 365.25 == pytest.approx([days])


@pytest.mark.parametrize(
    "name, encoding",
    [
        ("Pfeiler Süd", "cp1252"),
        ("Côté été", "cp1252"),
        ("Přední část", "cp1250"),
        ("Słup", "cp1250"),
        ("Опора", "cp1251"),
        ("Δείγμα", "cp1253"),
        ("Köprü ayağı", "cp1254"),
    ],
)
def test_code_pages(tmp_path, name, encoding):
    assert read(tmp_path, CLEAN.replace("Süd", name), encoding)["profile"][0] == name


SLICES = "".join(f"{core},{x},{3 - x / 20}\n" for core in "AB" for x in (5, 15, 25, 35))


@pytest.mark.parametrize(
    "function, text, message",
    [
        (
            "chloride",
            "Lieu,depth [mm],Cl [%]\n" + SLICES,
            '"Lieu", "depth [mm]", "Cl [%]". Say which does with --column profile',
        ),
        (
            "chloride",
            "Core,d,c\n" + SLICES,
            'no column "depth" and no column "chloride". Its columns are "Core", "d", "c"',
        ),
        (
            "chloride",
            "% of concrete\nCore,depth [mm],Cl [% of cement]\n" + SLICES,
            "say which basis holds",
        ),
        ("chloride", "Core,depth [mm],Cl [%] (by mass of mortar)\n" + SLICES, "unknown unit"),
        ("chloride", "Core,depth [mm],,Cl [%]\nA,0,10,2\n", "numbers without a header in column C"),
        ("chloride", "Core,depth [mm],Cl [%]\nA,10-May,2\n", "made a date of a range"),
        ("chloride", "built,sampled,depth [mm],Cl [%]\n2020,02/11/2024,5,2\n", "day or the month"),
        (
            "chloride",
            "Core,depth [mm],Cl [%],Cl- [%]\nA,5,2,3\n",
            'two columns that could be "chloride"',
        ),
        ("cover", "Cover [mm],0,150,150\n0,41,42,43\n", "seems to head the positions of a grid"),
        (
            "cover",
            "Cover [mm],West,Ost\n0,4,4\n1,4,4\n2,4,4\n3,4,4\n",
            "seems to head the positions",
        ),
        (
            "cover",
            "x [m],Bahn,cover [mm]\n" + "".join(f"{k // 3},{k % 3},{40 + k}\n" for k in range(12)),
            '--column y="Bahn"',
        ),
    ],
    ids=range(11),
)
def test_signs_of_a_misreading_are_refused(tmp_path, function, text, message):
    (tmp_path / "table.csv").write_text(text)
    with pytest.raises(pitfield.InputError) as caught:
        options = {"age": "20 year"} if function == "chloride" and "built" not in text else {}
        getattr(pitfield, f"fit_{function}")(tmp_path / "table.csv", **options)
    assert message in str(caught.value)


def test_any_header_can_be_mapped(tmp_path):
    given = {"profile": "Lieu", "depth": "p", "chloride": "Sel [ppm]"}
    table = cores(tmp_path, "Lieu,p_cm,Sel [ppm],depth [m]\nA,5,2000,9\n", columns=given)
    assert [table[name][0] for name in given] == ["A", 50, pytest.approx(0.2)]
    assert 'Columns ignored: "depth [m]"' in table.account


@pytest.mark.parametrize(
    "options",
    [
        {"age": "20 year"},
        {"binder_content": "300 kg/m3"},
        {"concrete_density": "2400 kg/m3"},
        {"skip_depth": "1 mm"},
        {"reference_age": "1 year"},
        {"units": {"depth": "mm"}},
        {"sheet": "A"},
    ],
    ids=str,
)
def test_an_option_without_effect_says_so(tmp_path, options):
    path = tmp_path / "table.csv"
    path.write_text("age [a],depth [mm],Cl [%]\n20,5,2.46\n20,15,1.48\n20,25,0.76\n20,35,0.33\n")
    new = set(pitfield.fit_chloride(path, **options).notes) - set(pitfield.fit_chloride(path).notes)
    assert len(new) == 1 and "had no effect" in new.pop()


@pytest.mark.parametrize(
    "tail", [",45\n,3.2\n", "Average,45\nn,4\n", "Min. cover:,41\nOperator: N. N.\n"]
)
def test_summary_rows(tmp_path, tail):
    (tmp_path / "table.csv").write_text("x [m],cover [mm]\n1,44\n2,47\n3,41\n4,48\n" + tail)
    table = read_table(tmp_path / "table.csv", [*POSITION, COVER])
    assert (
        table["cover"].tolist() == [44, 47, 41, 48]
        and "Rows left out: rows 6 to 7" in table.account
    )


def test_a_basis_on_a_sheet_of_remarks(tmp_path):
    sheets = {
        "Notes": [["All results are % by mass of concrete"]],
        "K1": [["depth [mm]", "Cl [%]"], [5, 0.3]],
    }
    assert (
        read_table(save(tmp_path, "xlsx", sheets), CORES).dimensions["chloride"]
        == units.OF_CONCRETE
    )


def test_labels_of_slices_are_no_cores(tmp_path):
    table = cores(tmp_path, "Sample,Name,Label,depth [mm],Cl [%]\nS1,a,,5,2\nS2,b,c,15,1\n")
    assert "profile" not in table and set(table.ignored) == {"Sample", "Name", "Label"}
