"""The one reader of users' tables: named columns with units, however the file was saved."""

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pitfield import units
from pitfield.arrays import Array
from pitfield.errors import InputError, spans
from pitfield.tables.numerals import decimal_mark, read_numbers
from pitfield.tables.sheets import Cell, Sheet, readings_of

_HEADER = re.compile(r"(.*?)\s*(?:[\[(](.*)[\])])?")
_ROWS_ABOVE_HEADER = 100


@dataclass(frozen=True)
class Column:
    """A column of numbers in one of `dimensions`, or of text if there are none."""

    name: str
    dimensions: Sequence[units.Dimension] = ()
    required: bool = True
    unit: str | None = None  # for a header that has none
    lowest: float = -math.inf
    highest: float = math.inf


@dataclass(frozen=True, eq=False)
class Measurements:
    path: Path
    columns: dict[str, Array]  # converted
    written_units: dict[str, str]
    dimensions: dict[str, units.Dimension]
    rows: Array  # the file's row numbers
    notes: list[str]  # on every row that was left out

    def __getitem__(self, name: str) -> Array:
        return self.columns[name]

    def __contains__(self, name: str) -> bool:
        return name in self.columns


def read_table(path: Path, columns: Sequence[Column], *, complete: bool = False) -> Measurements:
    """Rows with a missing value are left out with a note, or refused if it must be `complete`."""
    sheet, start = _find_header(path, columns)
    header = [_split_header(cell) for cell in sheet.rows[start][1]]
    names = [name for name, _ in header]
    present = [column for column in columns if column.name in names]
    body = _body(path, sheet, start)
    written = {}
    for column in present:
        if names.count(column.name) > 1:
            raise InputError(f'{path}: has two columns named "{column.name}". Remove one.')
        written[column.name] = header[names.index(column.name)][1]
    cells = {c.name: [row[names.index(c.name)] for _, row in body] for c in present}
    rows = np.array([number for number, _ in body], dtype=int)

    numeric = [column for column in present if column.dimensions]
    if body and _take_unit_row(numeric, cells, written):
        rows, cells = rows[1:], {name: values[1:] for name, values in cells.items()}
    mark = decimal_mark(path, sheet, rows, {c.name: cells[c.name] for c in numeric})
    values, chosen, dimensions, gaps = {}, {}, {}, {}
    for column in present:
        name = column.name
        if column.dimensions:
            chosen[name], convert = _conversion(path, column, written[name])
            dimensions[name] = convert.dimension
            numbers = read_numbers(path, name, rows, cells[name], mark, chosen[name])
            values[name], gaps[name] = convert(numbers), np.isnan(numbers)
            if (low := rows[values[name] < column.lowest]).size:
                raise InputError(
                    f'{path}: row {low[0]}, column "{name}" is negative, which it cannot be. '
                    "Leave the cell empty if the value is missing."
                )
            if (high := rows[values[name] > column.highest]).size:
                raise InputError(
                    f'{path}: row {high[0]}, column "{name}" is over {column.highest:g} '
                    f"{convert.dimension.unit}, which it cannot be. Check its unit and its meaning."
                )
        else:
            labels = [f"{cell:.15g}" if isinstance(cell, float) else cell for cell in cells[name]]
            values[name] = np.array(labels, dtype=object)
            gaps[name] = values[name] == ""
            if (empty := rows[gaps[name]]).size:
                raise InputError(f'{path}: row {empty[0]}, column "{name}" is empty. Fill it in.')

    notes = []
    for name, gap in gaps.items():
        if gap.any() and complete:
            raise InputError(f'{path}: row {rows[gap][0]}, column "{name}" has no value.')
        if gap.any():
            left_out = spans(rows[gap], "row")
            notes.append(f'{path.name}: left out {left_out}, with no value for "{name}".')
    kept = ~np.any(list(gaps.values()), axis=0)
    if not kept.any():
        raise InputError(f"{path}: has no complete rows below its header.")
    values = {name: column[kept] for name, column in values.items()}
    return Measurements(path, values, chosen, dimensions, rows[kept], notes)


def _clean(cell: Cell) -> Cell:
    if isinstance(cell, float):
        return cell
    return re.sub(
        r"\s+", " ", unicodedata.normalize("NFC", re.sub("[\u200b\ufeff]", "", cell))
    ).strip()


def _split_header(cell: Cell) -> tuple[str, str | None]:
    match = _HEADER.fullmatch(str(_clean(cell))[:200])
    assert match is not None  # the pattern fits any single line
    return match[1].lower().replace(" ", "_"), match[2]


def _find_header(path: Path, columns: Sequence[Column]) -> tuple[Sheet, int]:
    """The row that names the most of the columns, under whichever reading of the file."""
    required = {column.name for column in columns if column.required}
    wanted = {column.name for column in columns}
    found = []
    for sheet in readings_of(path):
        for index, (_, row) in enumerate(sheet.rows[:_ROWS_ABOVE_HEADER]):
            names = wanted & {_split_header(cell)[0] for cell in row[:500]}
            found.append(((required <= names, len(names), len(row)), names, sheet, index))
    if not found:
        raise InputError(f"{path}: is empty.")
    best, names, sheet, index = max(found, key=lambda candidate: candidate[0])
    if missing := [column.name for column in columns if column.name in required - names]:
        example = ", ".join(
            c.name + (f" [{c.dimensions[0].usual or '%'}]" if c.dimensions else "") for c in columns
        )
        raise InputError(f'{path}: has no column "{missing[0]}". A header could be: {example}')
    holders = list(dict.fromkeys(one.name for score, _, one, _ in found if score[0]))
    if len(holders) > 1:
        raise InputError(f"{path}: sheets {', '.join(holders)} each hold such a table. Keep one.")
    return sheet, next(i for score, _, one, i in found if one is sheet and score[:2] == best[:2])


def _body(path: Path, sheet: Sheet, start: int) -> list[tuple[int, list[Cell]]]:
    """The rows that hold anything, each as wide as the header."""
    header = [_clean(cell) for cell in sheet.rows[start][1]]
    width = len(header)
    while header[width - 1] == "":
        width -= 1
    body = []
    for number, raw in sheet.rows[start + 1 :]:
        if any(isinstance(cell, str) and cell.count("\n") > 1 for cell in raw) and sheet.delimiter:
            raise InputError(
                f"{path}: a quote that opens above row {number} swallows several rows."
            )
        row = [_clean(cell) for cell in raw]
        if not any(cell != "" for cell in row) or row[:width] == header[:width]:
            continue
        if sheet.delimiter and any(row[width:]):
            hint = " With decimal commas, use semicolons between cells." * (sheet.delimiter == ",")
            raise InputError(f"{path}: row {number} has more cells than the header.{hint}")
        body.append((number, row + [""] * (width - len(row))))
    return body


def _take_unit_row(
    numeric: Sequence[Column], cells: dict[str, list[Cell]], written: dict[str, str | None]
) -> bool:
    """Units may stand in a row of their own below the header."""
    found = {}
    for column in numeric:
        cell = cells[column.name][0]
        if not isinstance(cell, str):
            return False
        if not cell:
            continue
        found[column.name] = _split_header(cell)[1] or cell
        try:
            stated = {found[column.name], written[column.name] or found[column.name]}
            if len({units.conversion(unit, column.dimensions) for unit in stated}) > 1:
                return False
        except ValueError:
            return False
    written.update(found)
    return bool(found)


def _conversion(path: Path, column: Column, unit: str | None) -> tuple[str, units.Conversion]:
    try:
        if unit is None and column.unit is None and units.NUMBER not in column.dimensions:
            example = f"{column.name} [{column.dimensions[0].usual or '% of binder'}]"
            raise ValueError(f'has no unit. Put it in the header, as in "{example}".')
        chosen = unit if unit is not None else column.unit or ""
        return chosen, units.conversion(chosen, column.dimensions)
    except ValueError as error:
        raise InputError(f'{path}: column "{column.name}" {error}') from None
