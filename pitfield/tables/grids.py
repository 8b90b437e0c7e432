"""Grids of readings, with positions along the top and down the side."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from pitfield import units
from pitfield.tables.cells import Cell, Sheet, cell_at, quoted, text_of
from pitfield.tables.columns import ACROSS, DOWN, Column, Hints, measured_of
from pitfield.tables.found import Field, Found
from pitfield.tables.names import Match, fits, match, split
from pitfield.tables.numerals import count_of, either_way, is_numeral
from pitfield.tables.rows import captions_of, is_summary, sort_rows

_LENGTH = (units.LENGTH,)
_AXES = {name: Column(name, _LENGTH) for name in "xy"}
_POSITIONS = re.compile(
    r"(?i)\b(?:positions?|coordinates|distances?|grid|spacing|x(?: and |, ?|/| & )y)\b"
    r":? ?(?:are )?(?:in |[\[(])([a-z]+)"
)


class Label(NamedTuple):
    """A position as it stands at the edge of a grid."""

    cell: Cell  # the number, with its unit if it has one
    value: float
    axis: str = ""  # if it says, as "x = 0.5" does
    counted: bool = False  # as "B" and "Line 3" are


@dataclass
class Grid:
    sheet: Sheet
    start: int  # of the sheet's rows
    side: int  # the column of the positions down the side
    top: dict[int, Label]


def _label(cell: Cell) -> Label | None:
    text = text_of(cell)
    if (numeral := either_way(cell)) is not None:
        is_position = numeral.low == numeral.high and (
            not numeral.unit or fits(numeral.unit, _LENGTH)
        )
        return Label(cell, numeral.low) if is_position else None
    if count := count_of(cell):
        return Label(count, count, counted=True)
    found = re.fullmatch(r"([^\W\d]{1,12})\.?( ?[=:] ?|[ _#]*)(-?\d[^=]*)", text[:60])
    if found and is_numeral(found[3]) and (inner := _label(found[3])):
        axis = found[1].lower() if found[1].lower() in _AXES else ""
        is_count = found[3].isdigit() and not (axis and found[2])
        return inner._replace(axis=axis, counted=is_count)
    return None


def _in_order(labels: Sequence[Label]) -> bool:
    steps = [second.value - first.value for first, second in pairwise(labels)]
    return bool(steps) and (min(steps) > 0 or max(steps) < 0)


def grid_at(sheet: Sheet, start: int, columns: Sequence[Column]) -> Grid | None:
    """The grid whose top edge is this row, if it is one."""
    names = {one.name for one in columns}
    if not measured_of(columns) or not names >= _AXES.keys() or any(one.across for one in columns):
        return None
    cells = sheet.rows[start][1]
    labels = {k: label for k, one in enumerate(cells) if one != "" and (label := _label(one))}
    if len(labels) < 2 or (first := min(labels)) == 0 or not _in_order(list(labels.values())):
        return None
    inside = [one for k, one in enumerate(cells[: max(labels)]) if k > first and k not in labels]
    if any(one != "" and not is_summary(one) for one in inside):
        return None
    if {text_of(cells[k]) for k in labels} <= set("XYZEN"):  # the headers of coordinates
        return None
    below = [
        row
        for _, row in sheet.rows[start + 1 : start + 6]
        if not is_summary(cell_at(row, first - 1))
    ]
    side = [label for row in below if (label := _label(cell_at(row, first - 1)))]
    if not side or len(side) < len(below) - 2 or (len(side) > 1 and not _in_order(side)):
        return None
    has_readings = any(is_numeral(cell_at(row, k)) for row in below for k in labels)
    return Grid(sheet, start, first - 1, labels) if has_readings else None


def unfold_grid(grid: Grid, columns: Sequence[Column], hints: Hints) -> Found:
    """A `ValueError` is a sentence."""
    sheet, measured = grid.sheet, measured_of(columns)
    assert measured is not None  # or it would be no grid
    number, header = sheet.rows[grid.start]
    body = sort_rows(sheet.rows[grid.start + 1 :], {grid.side, *grid.top}, grid.top.keys())
    side: dict[int, Label] = {}
    for row, cells in body.readings:
        if (label := _label(cell_at(cells, grid.side))) is None:
            raise ValueError(
                f'row {row} starts with "{text_of(cell_at(cells, grid.side))[:40]}", which is no '
                "position in the grid. Keep one grid on a sheet, with a position for each row."
            )
        if any(map(is_numeral, cells[len(header) :])) or any(
            header[k] == "" and is_numeral(cell_at(cells, k))
            for k in range(grid.side + 1, len(header))
        ):
            hint = " With decimal commas, use semicolons between cells." * (sheet.delimiter == ",")
            raise ValueError(f"row {row} has a reading with no position above it.{hint}")
        side[row] = label
    if len(side) > 1 and not _in_order(list(side.values())):
        raise ValueError(
            f"looks like a grid from row {number}, but the positions down its side repeat or are "
            "out of order. Keep one grid on a sheet, or give each column a name."
        )

    corner = text_of(header[grid.side])
    around = [one for _, cells in sheet.rows[: grid.start] for one in cells if one != ""]
    around += [one for _, cells in body.readings[:200] for one in cells[: grid.side] if one != ""]
    around += [one for one in header[: grid.side] if one != ""]
    across, down = _directions(grid, corner, list(side.values()), hints)
    entries = [(row, cells, k) for row, cells in body.readings for k in grid.top]
    layout = f"a grid of {len(grid.top)} by {len(side)}, with {across} across and {down} down"
    headers = [text_of(one) for one in header if one != ""]
    found = Found(sheet, layout, headers, [row for row, _, _ in entries], {})
    found.under = [text_of(header[k]) for _, _, k in entries]
    found.captions = [*captions_of(sheet.rows[: grid.start]), corner]
    body.report_to(found)

    named = _axis_names([*_parts(corner), *around])
    above = sheet.rows[grid.start - 1][1][grid.side + 1 :] if grid.start else []
    beside = [one for _, cells in body.readings[:200] for one in cells[: grid.side]]
    edges = [*_parts(corner), *map(text_of, (*above, *beside, *header[: grid.side]))]
    edges = [one for one in edges if not match(one, measured, hints)]
    general = _general_unit(found.captions, named, edges)
    for axis, source, labels in (
        (across, f"row {number}", [grid.top[k] for _, _, k in entries]),
        (down, "the side of the grid", [side[row] for row, _, _ in entries]),
    ):
        counted = any(one.counted for one in labels)
        key, unit = named[axis][1:] if axis in named else ("", None)
        shared = None if counted or axis in hints.units else general
        found.fields[axis] = Field(
            source, [one.cell for one in labels], unit or shared, key, counted
        )
    inner = [cell_at(cells, k) for _, cells, k in entries]
    stated = (match(one, measured, hints) for one in (corner, *around))
    unit = next((one.unit for one in stated if one and one.unit), None)
    found.fields[measured.name] = Field("the cells of the grid", inner, unit)
    for k, one in enumerate(header):
        if one != "" and k > grid.side and k not in grid.top:
            found.ignored[text_of(one)] = [cell_at(cells, k) for _, cells, _ in entries]
    is_stated = any(one.axis for one in (*grid.top.values(), *side.values()))
    if is_stated or _AXES.keys() & hints.columns.keys():
        return found
    if len(_parts(corner)) == 1 and down == "x":
        swap = hints.advice("columns", ACROSS, "x")
        found.notes.append(
            f"{quoted([corner])} is taken to run down the side. If not, give {swap}."
        )
    elif re.search(r"^[^↓→]*/[^↓→]*$", corner) and "x" in _axis_names(_parts(corner)[:1]):
        swap = hints.advice("columns", DOWN, "x")
        found.notes += [
            f"{quoted([corner])} does not say which way x runs. It is taken to run across. "
            f"If not, give {swap}."
        ] * (across == "x")
    return found


def _parts(corner: str) -> list[str]:
    return [one.strip(" ↓→") for one in re.split(r"[\\/]", corner)]


def _axis_names(cells: Sequence[Cell]) -> dict[str, Match]:
    """The axes that the corner and the text around a grid name."""
    named: dict[str, Match] = {}
    for cell in cells:
        for axis, column in _AXES.items():
            found = match(text_of(cell).strip(" ↓→"), column, Hints())
            if found and (axis not in named or not named[axis].unit):
                named[axis] = found
    return named


def _general_unit(captions: list[str], named: dict[str, Match], edges: list[str]) -> str | None:
    """A unit for both axes, as in "y \\ x [m]" or "Positions in m".

    There is none if the labels at the grid's `edges` differ, as in "Width [cm] \\ x [m]".
    """
    stated = [one for text in captions for one in _POSITIONS.findall(text) if fits(one, _LENGTH)]
    lent = [one.unit for one in named.values() if one.unit]
    written = [*lent, *(unit for one in edges if (unit := split(one, _LENGTH)[1]))]
    scales = {units.conversion(one, _LENGTH) for one in written if fits(one, _LENGTH)}
    return next(iter(stated + lent * (len(scales) < 2)), None)


def _directions(grid: Grid, corner: str, side: list[Label], hints: Hints) -> tuple[str, str]:
    """Which axis runs across, and which down."""
    given = hints.columns
    if given.get("x") == DOWN or given.get("y") == ACROSS:
        return "y", "x"
    if given.get("x") == ACROSS or given.get("y") == DOWN:
        return "x", "y"
    on_top, on_side = next(iter(grid.top.values())).axis, side[0].axis if side else ""
    if not (on_top or on_side):
        above = grid.sheet.rows[grid.start - 1][1][grid.side + 1 :] if grid.start else []
        if len(over := _axis_names(above)) == 1:
            on_top = next(iter(over))
        elif "/" not in corner or "↓" in corner:  # "x/y" lists the axes, in no order
            parts = sorted(
                re.split(r"[\\/]", corner), key=lambda one: ("↓" not in one) + ("→" in one)
            )
            named = next(iter(_axis_names(parts[:1])), "")
            on_top, on_side = (named, "") if "→" in parts[0] else ("", named)
    return ("y", "x") if on_top == "y" or on_side == "x" else ("x", "y")
