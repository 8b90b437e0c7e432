"""The cells of a CSV or xlsx file, before anything is known of their meaning."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from pitfield import limits
from pitfield.errors import InputError
from pitfield.files import decode, read_bytes

Cell = str | float
_COLUMNS = 500


class Sheet(NamedTuple):
    name: str
    delimiter: str
    rows: list[tuple[int, list[Cell]]]  # with the row numbers that the user sees


def readings_of(path: Path) -> Iterator[Sheet]:
    """Each sheet of a workbook, or a text file as split by each of the usual delimiters."""
    data = read_bytes(path, limits.TABLE_BYTES)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: is in Excel's old format. Save it as .xlsx or .csv.")
    if data.startswith(b"PK\x03\x04"):
        yield from _workbook(data, path)
        return
    text = decode(data, path)
    _check_length(text.count("\n"), path)
    for delimiter in ",;\t|":
        if delimiter == "," or delimiter in text:
            reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
            try:
                rows = [(reader.line_num, list[Cell](row)) for row in reader]
            except csv.Error as error:
                raise InputError(
                    f"{path}: row {reader.line_num} cannot be read: {error}."
                ) from None
            yield Sheet("", delimiter, rows)


def _workbook(data: bytes, path: Path) -> list[Sheet]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(item.file_size for item in archive.infolist()) > 5 * limits.TABLE_BYTES:
                raise InputError(f"{path}: is too large once unpacked. Keep only the table in it.")
        with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter here
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = []
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some programs state a wrong extent
                rows = []
                for number, row in enumerate(sheet.iter_rows(), 1):
                    cells = [_cell(one.value, one.number_format) for one in row[:_COLUMNS]]
                    if any(cell != "" for cell in cells):
                        rows.append((number, cells))
                        _check_length(len(rows), path)
                sheets.append(Sheet(sheet.title, "", rows))
            return sheets
    except InputError:
        raise
    except Exception:  # a damaged archive fails in a dozen ways, none of them the user's concern
        raise InputError(f"{path}: is not a readable .xlsx workbook. Save it again.") from None


def _cell(value: object, number_format: str | None) -> Cell:
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value)
    if "%" in re.sub(r'"[^"]*"|\\.', "", number_format or ""):
        return f"{value * 100:.15e}%"  # as the user sees it
    return float(value)


def _check_length(rows: int, path: Path) -> None:
    if rows > limits.TABLE_ROWS:
        raise InputError(
            f"{path}: is over the limit of {limits.TABLE_ROWS:,} rows. Split or thin it."
        )
