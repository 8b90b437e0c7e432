"""The cells of .xlsx, .xls and .ods workbooks, as a spreadsheet program shows them.

A reader of values alone would not do: it gives 0.025 for a cell that shows 2.5 %, and nothing for
a merged cell or for a formula that was never calculated.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from datetime import date
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from pitfield import limits
from pitfield.errors import InputError
from pitfield.tables.cells import Cell, Percent, Sheet, Unsaved, check_size, clean, letters

Cells = dict[int, dict[int, Cell]]  # by row and column, both from 0
Merge = tuple[int, int, int]  # the first row, the last row and the column

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_TEXT = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}"
_STYLE = "{urn:oasis:names:tc:opendocument:xmlns:style:1.0}"


def read_workbook(data: bytes, path: Path, is_archive: bool) -> list[Sheet]:
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter here
            sheets: list[Sheet] = []
            size = 0
            for sheet in _archive(data, path) if is_archive else _xls(data, path):
                sheets.append(sheet)
                size += sum(len(cells) for _, cells in sheet.rows)
                check_size(path, cells=size, sheets=len(sheets))
            return sheets
    except (InputError, ImportError, MemoryError):
        raise
    except Exception:  # a damaged file fails in a dozen ways, none of them the user's concern
        raise InputError(
            f"{path}: is not a readable .xlsx, .xls or .ods workbook. Save it again as one of "
            "those, without a password."
        ) from None


def _archive(data: bytes, path: Path) -> Iterator[Sheet]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(item.file_size for item in archive.infolist()) > 5 * limits.TABLE_BYTES:
            raise InputError(f"{path}: is too large once unpacked. Keep only the table in it.")
        if "content.xml" in archive.namelist():
            yield from _ods(archive, path)
        else:
            yield from _xlsx(data, archive, path)


def _sheet(name: str, hidden: bool, cells: Cells, merges: Iterable[Merge], path: Path) -> Sheet:
    """A cell that is merged downwards holds for each of its rows that has anything else."""
    for first, last, column in merges:
        if (value := cells.get(first, {}).get(column)) is not None:
            for row in range(first + 1, min(last, first + limits.TABLE_ROWS) + 1):
                if cells.get(row):
                    cells[row][column] = value
    widths = {row: max(found) + 1 for row, found in sorted(cells.items()) if found}
    check_size(path, len(widths), sum(widths.values()), max(widths.values(), default=0))
    rows = [(row + 1, [cells[row].get(k, "") for k in range(n)]) for row, n in widths.items()]
    return Sheet(name, "", rows, hidden)


def _shown(value: object, number_format: str | None) -> Cell:
    if isinstance(value, date):
        return value.isoformat()[:10]
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else clean(str(value))
    # A % in quotes, or after a backslash, a _ or a *, is only printed or padded for.
    if "%" in re.sub(r'"[^"]*"|[\\_*].|\[[^\]]*\]', "", number_format or "").split(";")[0]:
        return Percent(f"{value * 100:.15g}")
    return float(value)


def _xlsx(data: bytes, archive: zipfile.ZipFile, path: Path) -> Iterator[Sheet]:
    import openpyxl
    from openpyxl.utils import range_boundaries

    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    check_size(path, sheets=len(book.worksheets))
    # Programs that cannot calculate store nothing or 0, and ask for a calculation on opening.
    settings = b"".join(archive.read(n) for n in archive.namelist() if n.endswith("workbook.xml"))
    uncalculated = bool(re.search(rb'fullCalcOnLoad="(1|true)"', settings))
    for sheet in book.worksheets:
        # The streaming reader tells of neither merges nor formulas, so they come from the XML.
        xml = archive.read(sheet._worksheet_path)
        check_size(path, rows=len(re.findall(rb"</(?:\w+:)?c></(?:\w+:)?row>", xml)))
        sheet.reset_dimensions()  # some programs state a wrong extent
        cells: Cells = {}
        size = 0
        for row, found in enumerate(sheet.iter_rows()):
            check_size(path, cells=(size := size + len(found)))
            for column, one in enumerate(found):
                if one.value is not None and (cell := _shown(one.value, one.number_format)) != "":
                    cells.setdefault(row, {})[column] = cell
        for address in _unsaved(xml, uncalculated):
            column, row = range_boundaries(address)[:2]
            cells.setdefault(row - 1, {})[column - 1] = Unsaved(address)
        ranges = re.findall(rb'<(?:\w+:)?mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"', xml)
        bounds = (range_boundaries(one.decode()) for one in ranges)
        merges = [(top - 1, bottom - 1, left - 1) for left, top, _, bottom in bounds]
        yield _sheet(sheet.title, sheet.sheet_state != "visible", cells, merges, path)


def _unsaved(xml: bytes, uncalculated: bool) -> list[str]:
    if not re.search(rb"<(\w+:)?f[ />]", xml):
        return []
    stored = {}
    for _, node in ElementTree.iterparse(io.BytesIO(xml)):
        if node.tag.endswith("}c"):
            if node.find("{*}f") is not None and node.get("t") != "str" and node.get("r"):
                stored[node.attrib["r"]] = node.findtext("{*}v") or ""
            node.clear()
    placeholders = uncalculated and set(stored.values()) <= {"", "0"}
    return [address for address, value in stored.items() if placeholders or not value]


def _xls(data: bytes, path: Path) -> Iterator[Sheet]:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )

    def shown(one: Any) -> Cell:
        if one.ctype == xlrd.XL_CELL_DATE:
            return _shown(xlrd.xldate_as_datetime(one.value, book.datemode), None)
        if one.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code.get(one.value, "#ERROR"))
        if one.ctype == xlrd.XL_CELL_BOOLEAN:
            return str(bool(one.value))
        style = book.format_map.get(book.xf_list[one.xf_index].format_key)
        return _shown(one.value, style and style.format_str)

    for sheet in book.sheets():
        cells: Cells = {}
        for row in range(sheet.nrows):
            found = (shown(one) for one in sheet.row(row))
            cells[row] = {column: cell for column, cell in enumerate(found) if cell != ""}
        merges = [(top, end - 1, left) for top, end, left, _ in sheet.merged_cells]
        yield _sheet(sheet.name, bool(sheet.visibility), cells, merges, path)


def _ods(archive: zipfile.ZipFile, path: Path) -> Iterator[Sheet]:
    cells: Cells = {}
    merges: list[Merge] = []
    hiding, row, size = set(), 0, 0
    with archive.open("content.xml") as content:
        for _, node in ElementTree.iterparse(content):
            if (
                node.tag == f"{_STYLE}style"
                and node.find(f"*[@{_TABLE}display='false']") is not None
            ):
                hiding.add(node.get(f"{_STYLE}name"))
            elif node.tag == f"{_TABLE}table-row":
                repeats = int(node.get(f"{_TABLE}number-rows-repeated", 1))
                if found := _ods_row(node, row, merges, path):
                    size += repeats * (max(found) + 1)
                    check_size(path, rows=len(cells) + repeats, cells=size)
                    cells |= {row + k: dict(found) for k in range(repeats)}
                row += repeats
                node.clear()
            elif node.tag == f"{_TABLE}table":
                hidden = node.get(f"{_TABLE}style-name", "") in hiding
                yield _sheet(node.get(f"{_TABLE}name", ""), hidden, cells, merges, path)
                cells, merges, row = {}, [], 0


def _ods_row(
    node: ElementTree.Element, row: int, merges: list[Merge], path: Path
) -> dict[int, Cell]:
    found: dict[int, Cell] = {}
    column = 0
    for one in node:
        repeats = int(one.get(f"{_TABLE}number-columns-repeated", 1))
        if one.tag == f"{_TABLE}table-cell" and (cell := _ods_cell(one, row, column)) != "":
            check_size(path, columns=column + repeats)
            found |= dict.fromkeys(range(column, column + repeats), cell)
            if (spanned := int(one.get(f"{_TABLE}number-rows-spanned", 1))) > 1:
                merges.append((row, row + spanned - 1, column))
        column += repeats
    return found


def _ods_cell(node: ElementTree.Element, row: int, column: int) -> Cell:
    kind, value = node.get(f"{_OFFICE}value-type"), node.get(f"{_OFFICE}value")
    paragraphs = node.findall(f"{_TEXT}p")
    for space in node.iter(f"{_TEXT}s"):
        space.text = " "
    text = clean(" ".join("".join(one.itertext()) for one in paragraphs))
    if str(text).startswith(("#", "Err:")):  # an error, which is stored with the value 0
        return text
    if kind in ("float", "currency", "percentage") and value is not None:
        return _shown(float(value), "%" if kind == "percentage" else None)
    if kind == "date":
        return node.get(f"{_OFFICE}date-value", "")[:10]
    if node.get(f"{_TABLE}formula") and not paragraphs and kind != "string":
        return Unsaved(f"{letters(column)}{row + 1}")
    return text
