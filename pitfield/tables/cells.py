"""The cells of a file, before anything is known of their meaning."""

import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from pitfield import limits
from pitfield.errors import InputError

Cell = str | float
Row = tuple[int, list[Cell]]  # with the number that the user sees


class Percent(float):
    """A number that a workbook shows as a percentage: 2.5 for the 0.025 that it stores."""


class Unsaved(str):
    """The address of a formula whose value the workbook does not hold."""

    __slots__ = ()


class Sheet(NamedTuple):
    name: str
    delimiter: str  # none in a workbook
    rows: list[Row]  # those that hold anything
    hidden: bool = False
    encoding: str = ""


def clean(cell: Cell) -> Cell:
    if isinstance(cell, float | Unsaved):
        return cell
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", re.sub("[\u200b\ufeff\u00ad]", "", cell))
    return " ".join(cell.split())


def text_of(cell: Cell) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def cell_at(row: list[Cell], index: int) -> Cell:
    return row[index] if index < len(row) else ""


def quoted(texts: Iterable[str], most: int = 20) -> str:
    shown = [f'"{one[:60]}"' for one in texts]
    return ", ".join(shown[:most]) + f" and {len(shown) - most} more" * (len(shown) > most)


def letters(index: int) -> str:
    """A spreadsheet's name for a column, counted from 0."""
    return (letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


def check_size(
    path: Path, rows: int = 0, cells: int = 0, columns: int = 0, sheets: int = 0
) -> None:
    for count, limit, noun in (
        (rows, limits.TABLE_ROWS, "rows"),
        (columns, limits.TABLE_COLUMNS, "columns"),
        (cells, limits.TABLE_CELLS, "cells"),
        (sheets, limits.SHEETS, "sheets"),
    ):
        if count > limit:
            raise InputError(f"{path}: is over the limit of {limit:,} {noun}. Split or thin it.")
