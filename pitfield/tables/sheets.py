"""From a file to its sheets. Its first bytes say what it is, whatever its name."""

import csv
import io
import re
from collections.abc import Iterator
from pathlib import Path

from pitfield import limits
from pitfield.errors import InputError
from pitfield.files import decode, encoding_of, read_bytes
from pitfield.tables.cells import Cell, Row, Sheet, check_size, clean

SWALLOWED = "(rows inside a quote)"
_OLD_EXCEL, _ARCHIVE = b"\xd0\xcf\x11\xe0", b"PK\x03\x04"


def sheets_of(path: Path, encoding: str | None) -> list[Sheet]:
    """Each sheet of a workbook, or a text file as split by each of the usual delimiters."""
    data = read_bytes(path, limits.TABLE_BYTES)
    if data.startswith((_OLD_EXCEL, _ARCHIVE)):
        from pitfield.tables.workbooks import read_workbook

        return read_workbook(data, path, is_archive=data.startswith(_ARCHIVE))
    text = decode(data, path, encoding)
    if re.match(r"\s*<(\?xml|!doctype|html|table)", text[:200], re.IGNORECASE):
        raise InputError(f"{path}: is a web page or XML, not a table. Save it as .xlsx or .csv.")
    check_size(path, rows=text.count("\n"))
    used = encoding or encoding_of(data)
    is_plain = text.isascii() and not encoding
    return [
        Sheet("", delimiter, rows, encoding="" if is_plain else used)
        for delimiter, rows in _splits(text, path)
    ]


def _splits(text: str, path: Path) -> Iterator[tuple[str, list[Row]]]:
    delimiters = [one for one in ",;\t|" if one in text]
    for delimiter in dict.fromkeys([",", *delimiters]):
        check_size(path, cells=text.count(delimiter))
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        rows = []
        try:
            for raw in reader:
                check_size(path, columns=len(raw) * any(raw[limits.TABLE_COLUMNS :]))
                if any(cell.count("\n") > 1 and re.search(r"\d\n.*\d\n", cell) for cell in raw):
                    raw = [SWALLOWED]
                if any(cells := [clean(cell) for cell in raw]):
                    rows.append((reader.line_num, cells))
        except csv.Error as error:
            raise InputError(f"{path}: row {reader.line_num} cannot be read: {error}.") from None
        yield delimiter, rows
    # Some meters line their columns up with spaces.
    if not {";", "\t", "|"} & set(delimiters) and re.search(
        r"^ *[\w.]+ +-?\d[\d.]*( |$)", text, re.M
    ):
        check_size(path, cells=len(re.findall(" +", text)))
        lines = enumerate(text.split("\n"), 1)
        yield " ", [(number, _words(line)) for number, line in lines if line.strip()]


def _words(line: str) -> list[Cell]:
    """A unit in brackets stays with the word before it."""
    return [clean(one) for one in re.findall(r"[^\s\[(]+(?: ?[\[(][^\])]{0,60}[\])])*", line)]
