"""Finding the table in a file: its sheets, its header and its layout."""

import re
from collections.abc import Collection, Sequence
from itertools import pairwise
from pathlib import Path

from pitfield.errors import InputError
from pitfield.tables.cells import Cell, Sheet, cell_at, check_size, quoted, text_of
from pitfield.tables.columns import ABSENT, ACROSS, DOWN, Column, Hints, group_of, with_stand_ins
from pitfield.tables.found import Field, Found
from pitfield.tables.grids import Grid, grid_at, unfold_grid
from pitfield.tables.headers import Header, header_at
from pitfield.tables.lists import unfold
from pitfield.tables.numerals import is_numeral
from pitfield.tables.rows import facts_in, fill_down, is_summary

_ROWS_ABOVE_HEADER, _CELLS_ABOVE_HEADER = 100, 10_000
Score = tuple[bool, int, int]  # it has all that is required; the columns that it gives; its width


def find_tables(
    path: Path, sheets: list[Sheet], columns: Sequence[Column], hints: Hints
) -> tuple[list[Found], list[Sheet]]:
    """The table of each sheet that is read, and the sheets that are not."""
    sheets = [one for one in _chosen(path, sheets, hints) if one.rows]
    if not sheets:
        raise InputError(f"{path}: is empty.")
    candidates = [(*_best(one, columns, hints), one) for one in sheets]
    best = max(
        candidates, key=lambda one: (one[0][0], not one[2].hidden, _has_numbers(one[1]), one[0])
    )
    if not best[0][0]:
        assert isinstance(best[1], Header)  # a grid has all that it needs
        raise _missing(path, best[1], columns, hints)
    is_text = bool(sheets[0].delimiter)
    holders = (
        [best]
        if is_text
        else [one for one in candidates if one[0][0] and one[2].hidden == best[2].hidden]
    )
    holders = [one for one in holders if not is_summary(one[2].name)] or holders
    tables = [_unfolded(path, start, columns, hints) for _, start, _ in holders]
    tables = [one for one in tables if one.rows] or tables[:1]
    check_size(path, rows=sum(len(one.rows) for one in tables))
    if len(tables) > 1:
        _name_by_sheet(path, tables, columns, hints)
    read = [one.sheet.name for one in tables]
    return tables, [] if is_text else [one for one in sheets if one.name not in read]


def where(path: Path, sheet: Sheet) -> str:
    return f'{path}, sheet "{sheet.name}"' if sheet.name else str(path)


def _chosen(path: Path, sheets: list[Sheet], hints: Hints) -> list[Sheet]:
    if hints.sheet is None or not sheets or not sheets[0].name:
        return sheets
    wanted = hints.sheet.strip().casefold()
    if named := [one for one in sheets if one.name.strip().casefold() == wanted]:
        return named
    if wanted in map(str, range(1, len(sheets) + 1)):
        return [sheets[int(wanted) - 1]]
    names = quoted(one.name for one in sheets)
    raise InputError(f'{path}: has no sheet "{hints.sheet}". Its sheets are {names}.')


def _best(sheet: Sheet, columns: Sequence[Column], hints: Hints) -> tuple[Score, Header | Grid]:
    """The row that gives the most of the columns."""
    best: tuple[Score, Header] | None = None
    stated: set[str] = set()  # by the text above
    once = [one for one in with_stand_ins(columns) if one.once and group_of(columns)]
    grid, searched = None, 0
    for start, (_, cells) in enumerate(sheet.rows[:_ROWS_ABOVE_HEADER]):
        header = header_at(sheet, start, columns, hints)
        given = _given(header, columns)
        if header.spread and once:  # each core's age may have a row of its own below
            for _, below in sheet.rows[start + 1 :][:10] + sheet.rows[-10:]:
                given |= facts_in(below[: min(header.spread) + 1], once, hints).keys()
        elif once and header.named:
            for _, below in sheet.rows[start + 1 :][:4]:
                given |= facts_in(below, once, hints).keys() if len(header.named) > 1 else set()
        is_whole = not _lacking(given | stated, columns) and bool(header.named or header.spread)
        score = is_whole, len(_given(header, columns)), len(header.texts)
        # A later row must give more columns. Of rows that give none, the widest is shown.
        if (
            best is None
            or score[:2] > best[0][:2]
            or (score[:2] == best[0][:2] and _is_wider(header, best[1]))
        ):
            best = score, header
        searched += sum(one != "" for one in cells)
        if (best[0][0] and start > best[1].start + 20) or searched > _CELLS_ABOVE_HEADER:
            break
        grid = grid or grid_at(sheet, start, columns)
        stated |= facts_in(cells, once, hints).keys()
    assert best is not None  # the sheet has rows
    if grid and not _heads(best[1], grid, best[0][0]):
        return (True, 3, len(grid.top)), grid
    return best


def _has_numbers(start: Header | Grid) -> bool:
    """A header may make sense under the wrong delimiter, but the rows below it do not."""
    below = start.sheet.rows[start.start + 1 : start.start + 12]
    if any(re.fullmatch(r"[\d.]+;[\d.;]+", text_of(one)) for _, cells in below for one in cells):
        return False
    return any(is_numeral(one) for _, cells in below for one in cells[1:] or cells)


def _is_wider(header: Header, earlier: Header) -> bool:
    """Of two rows that name as much, one is a title if it stands alone."""
    is_words = not any(map(is_numeral, header.cells))
    is_title = len(earlier.texts) == 1 or not earlier.named
    return is_words and is_title and not earlier.spread and len(header.texts) > len(earlier.texts)


def _heads(header: Header, grid: Grid, is_whole: bool) -> bool:
    """Whether a header names the columns of what only looks like a grid."""
    if header.start == grid.start:
        return is_whole and any(
            k > grid.side and k not in grid.top for k, _ in header.named.values()
        )
    if header.start > grid.start:
        return is_whole and len(header.named) > 1
    return bool(header.named) and all(cell_at(header.cells, k) != "" for k in grid.top)


def _given(header: Header, columns: Sequence[Column]) -> set[str]:
    given = set(header.named)
    if header.spread_over:
        given |= {header.spread_over.name, *(one.name for one in columns if one.measured)}
    return given


def _lacking(given: Collection[str], columns: Sequence[Column]) -> list[Column]:
    return [
        one
        for one in columns
        if one.required and one.name not in given
        if not (one.stand_ins and all(other.name in given for other in one.stand_ins))
    ]


def _missing(path: Path, header: Header, columns: Sequence[Column], hints: Hints) -> InputError:
    once = [one for one in with_stand_ins(columns) if one.once and group_of(columns)]
    stated = {
        name
        for _, cells in header.sheet.rows[: header.start]
        for name in facts_in(cells, once, hints)
    }
    lacking = _lacking(_given(header, columns) | stated, columns) or list(columns)
    return _no_column(where(path, header.sheet), lacking, header.texts, hints)


def _no_column(
    place: str, lacking: Sequence[Column], headers: list[str], hints: Hints
) -> InputError:
    names = [one.name for one in lacking]
    wanted = " and no column ".join(f'"{hints.columns.get(name, name)}"' for name in names)
    text = (
        f"{place}: has no column {wanted}. Its columns are {quoted(headers)}. "
        f"Say which is which with {hints.advice('columns', 'HEADER', *names)}."
    )
    if any(one.dated for one in lacking):
        option = "the key age" if hints.in_case else "--age"
        text += ' The age may also come from columns "built" and "sampled"'
        text += f", or from {option}." if any(one.once for one in lacking if one.dated) else "."
    return InputError(text)


def _unfolded(path: Path, start: Header | Grid, columns: Sequence[Column], hints: Hints) -> Found:
    place = where(path, start.sheet)
    try:
        if isinstance(start, Grid):
            return unfold_grid(start, columns, hints)
        _drop_stand_ins(start, columns, hints)
        needed = {one.name for one in columns if one.required}
        for name, places in start.rivals.items():
            if name in start.named and start.named[name][1].is_loose and name not in needed:
                del start.named[name]
            elif name in start.named:
                rivals = [text_of(start.cells[k]) for k in places]
                how = hints.advice("columns", rivals[0], name)
                mend = f"Pick one with {how}." if len(set(rivals)) > 1 else "Remove or rename one."
                if name == "depth" and group_of(columns):
                    mend += " If cores stand side by side, put them one below the other."
                raise ValueError(
                    f'has two columns that could be "{name}": {quoted(rivals)}. {mend}'
                )
        found = unfold(start, columns, hints)
    except ValueError as error:
        raise InputError(f"{place}: {error}") from None
    mapped = [
        name for name, header in hints.columns.items() if header not in (ABSENT, ACROSS, DOWN)
    ]
    unmet = [
        one
        for one in with_stand_ins(columns)
        if one.name in mapped and one.name not in found.fields
    ]
    if found.rows and (lacking := unmet or _lacking(found.fields, columns)):
        raise _no_column(place, lacking, found.headers, hints)
    if found.rows:
        fill_down(found, with_stand_ins(columns))
        _drop_labels(found, group_of(columns))
    return found


def _drop_labels(found: Found, group: Column | None) -> None:
    """A "Sample" that differs on every row, or has gaps, names slices and not cores."""
    if group is None or group.required or not (own := found.fields.get(group.name)):
        return
    if own.loose and ("" in own.cells or 1 < len(own.cells) == len(set(own.cells))):
        found.ignored[own.header] = found.fields.pop(group.name).cells


def _drop_stand_ins(header: Header, columns: Sequence[Column], hints: Hints) -> None:
    """A column is preferred to its stand-ins, but the ends of a slice say more than its middle."""
    for column in columns:
        ends = [header.named.get(one.name) for one in column.stand_ins]
        if column.name not in header.named or not ends:
            continue
        place, own = header.named[column.name]
        first, last = ends
        is_before_to = last and last[0] == place + 1 and last[1].key.endswith(("to", "bis"))
        if (
            is_before_to
            and not first
            and own.key == column.name
            and column.name not in hints.columns
        ):
            header.named[column.stand_ins[0].name] = header.named.pop(column.name)  # "Depth, to"
        elif (
            column.ranges
            and all(end and end[1].unit for end in ends)
            and _changes(header, [end[0] for end in ends if end]) > _changes(header, [place]) / 2
            and column.name not in hints.columns
        ):
            del header.named[column.name]
        else:
            for one in column.stand_ins:
                header.named.pop(one.name, None)


def _changes(header: Header, places: list[int]) -> int:
    """The top and bottom of a whole core change less often than the depths of its slices."""
    rows = header.sheet.rows[header.start + header.height :][:200]
    found = ([cell_at(cells, k) for k in places] for _, cells in rows)
    return sum(first != second for first, second in pairwise(found))


def _name_by_sheet(
    path: Path, tables: list[Found], columns: Sequence[Column], hints: Hints
) -> None:
    """Several sheets are read together only if each has groups of its own, such as cores."""
    sheets = [one.sheet.name for one in tables]
    refusal = f"{path}: sheets {quoted(sheets)} each hold such a table"
    pick = f"Pick one with {hints.advice('sheet', sheets[0])}."
    if (group := group_of(columns)) is None or hints.columns.get(group.name) == ABSENT:
        raise InputError(f"{refusal}. {pick}")
    seen: set[str] = set()
    for table in tables:
        if group.name not in table.fields:
            names: list[Cell] = [table.sheet.name] * len(table.rows)
            table.fields[group.name] = Field("the name of the sheet", names)
        own = {text_of(one).casefold(): text_of(one) for one in table.fields[group.name].cells}
        if twice := sorted(own.keys() & seen - {""}):
            raise InputError(f'{refusal}, and {group.name} "{own[twice[0]]}" is in two. {pick}')
        seen |= own.keys()
