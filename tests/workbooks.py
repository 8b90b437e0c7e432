"""Writing rows of cells in each format that the reader opens."""

import csv
import io
import zipfile
from xml.sax.saxutils import escape

import openpyxl
import xlwt

ODS = """<?xml version="1.0" encoding="UTF-8"?>
<office:document-content xmlns:office="urn:oasis:names:tc:opendocument:xmlns:office:1.0"
 xmlns:table="urn:oasis:names:tc:opendocument:xmlns:table:1.0"
 xmlns:text="urn:oasis:names:tc:opendocument:xmlns:text:1.0">
<office:body><office:spreadsheet>{}</office:spreadsheet></office:body></office:document-content>"""


def ods_cell(cell, attributes=""):
    if isinstance(cell, str):
        attributes += ' office:value-type="string"' * bool(cell)
    else:
        attributes += f' office:value-type="float" office:value="{cell}"'
    return f"<table:table-cell {attributes}><text:p>{escape(str(cell))}</text:p></table:table-cell>"


def save_ods(path, sheets):
    """`sheets` has the XML of each row's cells."""
    tables = "".join(
        f'<table:table table:name="{name}">'
        + "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
        + '<table:table-row table:number-rows-repeated="1048000">'
        + '<table:table-cell table:number-columns-repeated="16384"/>'
        + "</table:table-row></table:table>"
        for name, rows in sheets.items()
    )
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("content.xml", ODS.format(tables))
    return path


def save(folder, kind, sheets):
    """`kind` is a workbook's suffix, or the delimiter of a text file of the first sheet."""
    path = folder / f"table.{kind if kind.isalpha() else 'csv'}"
    if kind == "ods":
        cells = {
            name: ["".join(map(ods_cell, row)) for row in rows] for name, rows in sheets.items()
        }
        save_ods(path, cells)
    elif kind == "xlsx":
        book = openpyxl.Workbook(write_only=True)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append([None if cell == "" else cell for cell in row])
        book.save(path)
    elif kind == "xls":
        book = xlwt.Workbook()
        for name, rows in sheets.items():
            sheet = book.add_sheet(name)
            for i, row in enumerate(rows):
                for j, cell in enumerate(row):
                    sheet.write(i, j, cell)
        book.save(path)
    else:
        text, mark = io.StringIO(), "," if kind == ";" else "."
        for row in next(iter(sheets.values())):
            cells = [one if isinstance(one, str) else str(one).replace(".", mark) for one in row]
            csv.writer(text, delimiter=kind).writerow(cells)
        path.write_bytes(text.getvalue().encode())
    return path
