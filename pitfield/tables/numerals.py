"""Numbers in the cells of a table: with either decimal mark, a unit, a range or a "<"."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from pitfield.tables.cells import Cell, Percent

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_COULD_BE_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_DIGITS = r"[-+]?[.,]?\d(?:[\d.,'’ ]*\d)?\.?(?:[eE][-+]?\d+)?"
_UNIT = r"[^\W\d]|[%\"″]"
_QUANTITY = re.compile(rf"(<=?|≤)? ?({_DIGITS}) ?((?:{_UNIT}).*)?")
_RANGE = re.compile(
    rf"({_DIGITS}) ?([^\W\d]+|\")?? ?(?:[-–—…÷~]|to|bis|tot|à) ?({_DIGITS}) ?((?:{_UNIT}).*)?"
)
_CHAINAGE = re.compile(r"(?:ch|km|sta|k)?\.? ?(\d+) ?\+ ?(\d{2,3})([.,]\d+)?", re.IGNORECASE)


class Numeral(NamedTuple):
    low: float
    high: float  # the same, unless it is a range
    unit: str = ""
    below: bool = False


def is_numeral(cell: Cell) -> bool:
    """Whether a cell could be a number, before the decimal mark is known."""
    return isinstance(cell, float) or (cell[:1] != "" and either_way(cell) is not None)


def count_of(cell: Cell) -> float | None:
    """The number of a grid line that has a letter: 1 for A."""
    if not isinstance(cell, str) or not re.fullmatch("[A-Z]{1,2}", cell):
        return None
    return float(sum((ord(one) - ord("A") + 1) * 26**k for k, one in enumerate(reversed(cell))))


def either_way(cell: Cell) -> Numeral | None:
    return read_numeral(cell, ".") or read_numeral(cell, ",")


def read_numeral(cell: Cell, mark: str) -> Numeral | None:
    if isinstance(cell, float):
        return Numeral(float(cell), float(cell), "%" if isinstance(cell, Percent) else "")
    if len(cell) > 80:
        return None
    if mark == "." and _NUMBER.fullmatch(cell):
        return Numeral(float(cell), float(cell))
    text = re.sub(r"\.{2,}", "…", cell.replace("−", "-").removeprefix("'"))
    text = re.sub(r'^–|^="(.*)"$', lambda found: found[1] or "-", text)
    if found := _CHAINAGE.fullmatch(text):  # kilometres and metres, or stations of 100 feet
        value = float(found[1] + found[2] + (found[3] or "").replace(",", "."))
        return Numeral(value, value, "m" if len(found[2]) == 3 else "ft")
    if (found := _RANGE.fullmatch(text)) and not _NUMBER.fullmatch(text.replace(",", ".")):
        low, high = _number(found[1], mark), _number(found[3], mark)
        if low is None or high is None or (found[2] and found[2] != found[4]):
            return None
        return Numeral(low, high, _unit(found[4]))
    if (found := _QUANTITY.fullmatch(text)) and (number := _number(found[2], mark)) is not None:
        return Numeral(number, number, _unit(found[3]), bool(found[1]))
    return None


def _unit(text: str | None) -> str:
    return "in" if text in ('"', "″") else text or ""


def _number(text: str, mark: str) -> float | None:
    group = re.escape("," if mark == "." else ".")
    if re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}([ '’{group}]\d{{3}})+({re.escape(mark)}\d*)?", text):
        text = re.sub(rf"[ '’{group}]", "", text)
    text = text.replace(mark, ".")
    return float(text) if _NUMBER.fullmatch(text) else None


def decimal_mark(cells: Iterable[tuple[str, int, Cell]], delimiter: str) -> str:
    """The one decimal mark of some cells, each with its column's name and its row.

    "1,250" settles nothing, and is refused if nothing else does. A `ValueError` is a sentence.
    """
    sure: dict[str, str] = {}
    doubtful: dict[str, str] = {}
    for name, row, cell in cells:
        if isinstance(cell, float) or not ("," in cell or "." in cell):
            continue
        for digits in re.findall(r"\d*(?:[.,]\d+)+", cell[:80].replace("..", " ")):
            marks = re.findall("[.,]", digits)
            kind = doubtful if _COULD_BE_THOUSANDS.fullmatch(digits) else sure
            if (len(marks) == 1 or len(set(marks)) == 2) and marks[-1] not in kind:
                kind[marks[-1]] = f'row {row}, column "{name}" has "{cell[:40]}"'
    if len(sure) == 2:
        raise ValueError(f"mixes decimal marks: {sure['.']}, but {sure[',']}. Use one.")
    mark = next(iter(sure), ".")
    other = "," if mark == "." else "."
    # Where semicolons part the cells, a point is as likely to group thousands as a comma is.
    unsettled = doubtful.get(other) or (not sure and delimiter == ";" and doubtful.get("."))
    if unsettled:
        raise ValueError(
            f"{unsettled}, which could be a decimal or a number of thousands. "
            "Write it without a thousands separator, or with a fourth decimal."
        )
    return mark
