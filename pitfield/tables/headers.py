"""A row that may be a header: the columns that it names, or the depths or cores that it lists."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from pitfield import units
from pitfield.tables import vocabulary
from pitfield.tables.cells import Cell, Sheet, cell_at, text_of
from pitfield.tables.columns import ACROSS, Column, Hints, group_of, measured_of, with_stand_ins
from pitfield.tables.names import Match, fits, is_among, is_known, label, match, split
from pitfield.tables.numerals import either_way, is_numeral
from pitfield.tables.rows import is_summary


@dataclass
class Header:
    """A row, or two, that may be the header of the table."""

    sheet: Sheet
    start: int  # of the sheet's rows
    height: int
    cells: list[Cell]
    named: dict[str, tuple[int, Match]]  # the place of each column that it names
    rivals: dict[str, list[int]]  # places that have an equal claim to one column
    spread: dict[int, str] = field(default_factory=dict)  # a depth or a core's name, by place
    spread_over: Column | None = None

    @property
    def texts(self) -> list[str]:
        return [text_of(one) for one in self.cells if one != ""]


def header_at(sheet: Sheet, start: int, columns: Sequence[Column], hints: Hints) -> Header:
    """The row as a header: alone, with units in the row below, or with names in the row above."""
    upper, own, lower = (
        sheet.rows[k][1] if 0 <= k < len(sheet.rows) else [] for k in (start - 1, start, start + 1)
    )
    header = _named(sheet, start, 1, own, columns, hints)
    if header.named and lower and not any(map(is_numeral, lower)):
        of_text = (one.name for one in with_stand_ins(columns) if not one.dimensions)
        texts = {header.named[name][0] for name in of_text if name in header.named}
        both = _named(sheet, start, 2, _joined(own, lower, texts), columns, hints)
        # The second row must say something of a column of numbers, or else it is a core's name.
        adds = any(cell_at(lower, k) != "" for k, _ in both.named.values() if k not in texts)
        adds = adds or any(fits(text_of(one), units.MEASURED_CHLORIDE) for one in lower)
        is_title = len(header.texts) == 1 < len(lower)
        if adds and len(both.named) >= len(header.named) and not is_title:
            header = both
    # Where depths or cores stand under one heading, the other columns' names may be beside that.
    first = next(k for k, one in enumerate(own) if one != "")
    is_under_one = len({cell_at(upper, k) for k in range(first, len(own))} - {""}) <= 1
    if first and is_under_one and not header.named:
        cells = [*(cell_at(upper, k) for k in range(first)), *own[first:]]
        header = _named(sheet, start, 1, cells, columns, hints)
    _spread(header, columns, hints, upper)
    return header


def _joined(upper: list[Cell], lower: list[Cell], texts: set[int]) -> list[Cell]:
    """Two rows as one. An upper cell also stands over the empty ones to its right."""
    joined: list[Cell] = []
    over = ""
    kinds = (units.LENGTH, units.TIME, units.POTENTIAL, units.NUMBER, *units.MEASURED_CHLORIDE)
    for k in range(max(len(upper), len(lower))):
        top, below = text_of(cell_at(upper, k)), text_of(cell_at(lower, k))
        over = top or over
        if below in ("", top, "-", "[-]") or k in texts:
            joined.append(top)
        else:
            joined.append(f"{over} [{below}]" if fits(below, kinds) else f"{over} {below}".strip())
    return joined


def _named(
    sheet: Sheet,
    start: int,
    height: int,
    cells: list[Cell],
    columns: Sequence[Column],
    hints: Hints,
) -> Header:
    wanted = with_stand_ins(columns)

    def has_numbers(place: int) -> bool:
        """A "Position" of words is no x."""
        below = [cell_at(row, place) for _, row in sheet.rows[start + height : start + 30]]
        return any(
            is_numeral(one) or (re.fullmatch("[A-Z]", text_of(one)) and is_counted(place))
            for one in below
        )

    def is_counted(place: int) -> bool:
        return any(is_among(label(cells[place]), one) for one in vocabulary.COUNTED.values())

    claims = [
        ((found.rank, _preference(found, column)), order, place, found)
        for place, cell in enumerate(cells)
        if isinstance(cell, str) and re.search(r"[^\W\d]|%", cell)
        for order, column in enumerate(wanted)
        if (found := match(cell, column, hints))
        if not column.dimensions or found.unit or not found.rank or has_numbers(place)
        if not (column.measured and is_among(found.key, vocabulary.MEAN_DEPTHS) and found.rank)
    ]
    named: dict[str, tuple[int, Match]] = {}
    rivals: dict[str, list[int]] = {}
    best: dict[str, tuple[int, int]] = {}
    for rank, order, place, found in sorted(claims, key=lambda claim: claim[:3]):
        name = wanted[order].name
        if any(place == taken for taken, _ in named.values()):
            continue
        if name not in named:
            named[name], best[name] = (place, found), rank
        elif rank == best[name]:
            rivals.setdefault(name, [named[name][0]]).append(place)
    x, y = (named[axis][1].key if axis in named else "" for axis in "xy")
    if (
        "y" not in hints.columns
        and is_among(y, vocabulary.NORTHINGS)
        and not is_among(x, vocabulary.EASTINGS)
    ):
        del named["y"]  # a northing means nothing beside a chainage
    return Header(sheet, start, height, cells, named, rivals)


def _preference(found: Match, column: Column) -> int:
    """Where a laboratory gives chloride on two bases, its own % of binder needs no assumption."""
    share = units.mass_share(found.unit or "") if units.OF_CONCRETE in column.dimensions else None
    return -1 if share and share[1] == "binder" else 0


def _spread(header: Header, columns: Sequence[Column], hints: Hints, upper: list[Cell]) -> None:
    """Look for a column for each depth, or else for each core."""
    measured, group = measured_of(columns), group_of(columns)
    axis = next((one for one in columns if one.across), None)
    if measured is None or axis is None or measured.name in hints.columns:
        return
    ends = {one.name for one in axis.stand_ins}
    has_axis = axis.name in header.named or bool(ends and ends <= header.named.keys())
    own = header.rivals.get(measured.name, [])
    taken = {
        place
        for place, found in header.named.values()
        if not (
            axis.name in header.named and not found.unit and is_among(found.key, vocabulary.PLACES)
        )
    } - set(own)
    free = {k: one for k, one in enumerate(header.cells) if k not in taken and one != ""}
    if not has_axis:
        spread = {k: value for k, one in free.items() if (value := _on_axis(one, axis))}
        # A row of readings is numbers too, so something must mark these as a header.
        numerals = [one for one in map(either_way, spread.values()) if one]
        has_unit = any(fits(one.unit, axis.dimensions) for one in numerals)
        rises = all(first.low < second.low for first, second in pairwise(numerals))
        is_first = len({cell_at(upper, k) for k in spread} - {""}) <= 1
        is_marked = rises and is_first and (header.named or header.cells[0] == "")
        is_data = header.start and any(is_numeral(cell_at(upper, k)) for k in spread)
        if len(spread) >= 2 and not is_data and (has_unit or is_marked):
            header.spread, header.spread_over = spread, axis
    elif group and group.name not in header.named and (own or measured.name not in header.named):
        below = [cells for _, cells in header.sheet.rows[header.start + header.height :][:50]]
        spread = {
            k: _core_name(one, measured)
            for k, one in free.items()
            if not is_summary(one) and any(is_numeral(cell_at(cells, k)) for cells in below)
            if not is_known(_core_name(one, measured)) or hints.columns.get(group.name) == ACROSS
        }
        # "Depth.1" or "Depth 2" holds the depths of the next core, and is no core itself.
        again = [k for k in spread if axis.name in label(free[k]).split()]
        if again and axis.name in header.named:
            header.rivals[axis.name] = [header.named[axis.name][0], *again]
        stated = {split(text_of(free[k]), measured.dimensions)[1] for k in spread}
        names = set(spread.values())
        if len(names) == len(spread) >= 2 and len(stated - {None}) <= 1 and "" not in names:
            header.spread, header.spread_over = spread, group
    if header.spread:
        header.rivals.pop(measured.name, None)
        header.named = {
            name: one for name, one in header.named.items() if one[0] not in header.spread
        }


def _on_axis(cell: Cell, axis: Column) -> str | None:
    """The depth in a header such as "5 mm", "0-10" or "Cl at 15 mm [%]"."""
    if isinstance(cell, float):
        return text_of(cell)
    found = re.fullmatch(
        r"(\D*?)[(\[]?(\d[^\[\]()]*?)[)\]]? ?(?:[\[(](.*)[\])])?", cell[:80].replace("_", " ")
    )
    if found is None:
        return None
    text = f"{found[2]} {found[3]}" if fits(found[3] or "", axis.dimensions) else found[2]
    numeral = either_way(text)
    if numeral is None or not (
        fits(numeral.unit, axis.dimensions) or not (numeral.unit or found[1])
    ):
        return None
    return text


def _core_name(cell: Cell, measured: Column) -> str:
    """The "K1" of "K1 [%]" or of "Cl K1"."""
    text = text_of(cell)
    if split(text, measured.dimensions)[1]:
        text = re.sub(r" ?([\[(].*[\])]|%.*)", lambda aside: " " * bool(aside[0]), text, count=1)
    return re.sub(rf"(?i)^({measured.name}|cl)\b[-⁻ :]*", "", text).strip()
