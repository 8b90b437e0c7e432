"""Numbers in the cells of a table, with either decimal mark."""

import math
import re
from pathlib import Path

import numpy as np

from pitfield.arrays import Array
from pitfield.errors import InputError
from pitfield.tables.sheets import Cell, Sheet

_MISSING = {"", "na", "n/a", "n.a.", "nan", "null", "none", "-", "--", "–", "—", "?", "#n/a", "nd"}
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_COULD_BE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


def decimal_mark(path: Path, sheet: Sheet, rows: Array, cells: dict[str, list[Cell]]) -> str:
    """The file's one decimal mark. "1,250" settles nothing, and is refused if nothing else does."""
    sure: dict[str, str] = {}
    doubtful: dict[str, str] = {}
    for name, column in cells.items():
        for row, cell in zip(rows, column, strict=True):
            if (
                isinstance(cell, str)
                and re.search(r"\d", cell)
                and (marks := re.findall("[.,]", cell))
            ):
                place = f'row {row}, column "{name}" has "{cell[:40]}"'
                kind = doubtful if _COULD_BE_THOUSANDS.fullmatch(cell) else sure
                if len(marks) == 1 or len(set(marks)) == 2:
                    kind.setdefault(marks[-1], place)
    if len(sure) == 2:
        raise InputError(f"{path}: mixes decimal marks: {sure['.']}, but {sure[',']}. Use one.")
    mark = next(iter(sure), ".")
    other = "," if mark == "." else "."
    # Where semicolons part the cells, a point is as likely to group thousands as a comma is.
    unsettled = doubtful.get(other) or (not sure and sheet.delimiter == ";" and doubtful.get("."))
    if unsettled:
        raise InputError(
            f"{path}: {unsettled}, which could be a decimal or a number of thousands. "
            "Write it without a thousands separator, or with a fourth decimal."
        )
    return mark


def read_numbers(
    path: Path, name: str, rows: Array, cells: list[Cell], mark: str, unit: str | None
) -> Array:
    numbers = np.full(len(cells), np.nan)
    group = re.escape("," if mark == "." else ".")
    for index, cell in enumerate(cells):
        if isinstance(cell, str):
            if cell.lower() in _MISSING:
                continue
            text = cell.replace("−", "-").removeprefix("'")
            suffix = "%" if "%" in (unit or "") else unit or ""
            text = text.removesuffix(suffix).strip()
            if re.fullmatch(
                rf"[-+]?[1-9]\d{{0,2}}([ '’{group}]\d{{3}})+({re.escape(mark)}\d*)?", text
            ):
                text = re.sub(rf"[ '’{group}]", "", text)
            text = text.replace(mark, ".")
            cell = float(text) if _NUMBER.fullmatch(text[:400]) and len(text) < 400 else math.inf
        if not abs(cell) < 1e30:
            raise InputError(
                f'{path}: row {rows[index]}, column "{name}" has "{str(cells[index])[:40]}", '
                "which is not a number. Mend it, or leave the cell empty."
            )
        numbers[index] = cell
    return numbers
