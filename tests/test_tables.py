import numpy as np
import openpyxl
import pytest

import pitfield
from pitfield import units
from pitfield.tables import Column, read_table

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
        (CLEAN.replace("depth", "tiefe"), 'has no column "depth"'),
        (CLEAN + "A,1,1\n" * 200_001, "over the limit"),
    ],
    ids=range(12),
)
def test_what_is_ambiguous_is_refused_with_its_place(tmp_path, text, message):
    with pytest.raises(pitfield.InputError) as caught:
        read(tmp_path, text)
    assert message in str(caught.value)
