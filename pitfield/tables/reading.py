"""The one reader of users' tables, and its account of how each was read."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from pitfield import units
from pitfield.arrays import Array
from pitfield.errors import InputError, spans, suggestion
from pitfield.tables import vocabulary
from pitfield.tables.captions import bases_in, hint_of_concrete
from pitfield.tables.cells import Cell, Sheet, clean, quoted
from pitfield.tables.columns import ABSENT, ACROSS, DOWN, Column, Hints, with_stand_ins
from pitfield.tables.findings import as_numbers
from pitfield.tables.found import Found
from pitfield.tables.layouts import find_tables, where
from pitfield.tables.measurements import Measurements
from pitfield.tables.names import is_among, match
from pitfield.tables.numerals import either_way, is_numeral
from pitfield.tables.parsing import Parsed, parse
from pitfield.tables.rows import captions_of
from pitfield.tables.sheets import sheets_of


def read_table(
    path: Path, columns: Sequence[Column], hints: Hints | None = None, *, complete: bool = False
) -> Measurements:
    """Rows with a missing value are left out with a note, or refused if it must be `complete`."""
    hints = _checked(hints or Hints(), columns)
    return _read(path, sheets_of(path, hints.encoding), columns, hints, complete)


def read_rows(
    name: str, rows: Sequence[Sequence[Cell]], columns: Sequence[Column], hints: Hints
) -> Measurements:
    """A complete table that is not in a file."""
    cleaned = [(number, [clean(one) for one in row]) for number, row in enumerate(rows, 1)]
    sheet = Sheet("", "", [row for row in cleaned if any(one != "" for one in row[1])])
    return _read(Path(name), [sheet], columns, _checked(hints, columns), True)


def _checked(hints: Hints, columns: Sequence[Column]) -> Hints:
    """The hints by the columns' own names. A unit may be given under the file's name for one."""
    wanted = with_stand_ins(columns)
    names = [one.name for one in wanted]
    mapped = {}
    for name, header in hints.columns.items():
        if name.lower() not in names and header.strip().lower() in names:
            name, header = header.strip(), name
        if name.lower() not in names:
            raise InputError(f'There is no column "{name}" to name. {suggestion(name, names)}')
        word = header.strip().lower()
        mapped[name.lower()] = word if word in (ABSENT, ACROSS, DOWN) else header.strip()
    numeric = [one for one in wanted if one.dimensions]
    given = {}
    for name, unit in hints.units.items():
        claims = [
            (found.rank, one.name)
            for one in numeric
            for known in (Hints(), Hints(mapped))
            if (found := match(name, one, known))
        ]
        if not claims:
            known_names = [one.name for one in columns if one.dimensions]
            raise InputError(
                f'There is no column "{name}" to give a unit for. {suggestion(name, known_names)}'
            )
        given[min(claims)[1]] = unit.strip()
    return replace(hints, columns=mapped, units=given)


def _read(
    path: Path, sheets: list[Sheet], columns: Sequence[Column], hints: Hints, complete: bool
) -> Measurements:
    if any(one.yes_or_no for one in columns):
        sheets = [as_numbers(one) for one in sheets]
    tables, unread = find_tables(path, sheets, columns, hints)
    # A report may state its basis once, on a sheet of remarks.
    remarks = [
        line
        for one in sheets
        if one.name and not one.hidden and all(one is not table.sheet for table in tables)
        for line in _remarks(one)
    ]
    general = [*bases_in(remarks).values(), *filter(None, [hint_of_concrete(remarks)])]
    parts = []
    for table in tables:
        if not bases_in(table.captions):
            table.captions += general
        _set_labels_aside(table, columns, hints)
        try:
            parts.append(parse(table, columns, hints, complete))
        except ValueError as error:
            raise InputError(f"{where(path, table.sheet)}: {error}") from None
    if not any(part.kept.any() for part in parts):
        reasons = [f"{path}: {note}" for note in tables[0].notes[:3]]
        raise InputError("\n".join([f"{path}: has no complete rows below its header.", *reasons]))
    for table, part in zip(tables, parts, strict=True):
        if part.dimensions != parts[0].dimensions or part.columns.keys() != parts[0].columns.keys():
            raise InputError(
                f'{path}: sheets "{tables[0].sheet.name}" and "{table.sheet.name}" differ in their '
                f"columns or in the kind of a unit. Make them alike, or pick one with "
                f"{hints.advice('sheet', table.sheet.name)}."
            )

    def joined(arrays: Sequence[Mapping[str, Array]]) -> dict[str, Array]:
        return {
            name: np.concatenate(
                [one[name][part.kept] for one, part in zip(arrays, parts, strict=True)]
            )
            for name in arrays[0]
            if all(name in one for one in arrays)
        }

    several = len(tables) > 1
    places = joined(
        [
            {
                "rows": np.array(one.rows, int),
                "sheets": np.full(len(one.rows), one.sheet.name * several, object),
            }
            for one in tables
        ]
    )
    notes = [
        f"{where(Path(path.name), one.sheet) if several else path.name}: {note}"
        for one in tables
        for note in dict.fromkeys(one.notes)
    ]
    notes += [f"{path.name}: {note}" for note in _file_notes(tables, unread, hints)]
    keys = {name: one.key for name, one in tables[0].fields.items() if name in parts[0].columns}
    return Measurements(
        path,
        joined([one.columns for one in parts]),
        parts[0].units,
        parts[0].dimensions,
        places["rows"],
        places["sheets"],
        notes,
        list(_account(tables, parts, unread)),
        tables[0].headers,
        joined(
            [{k: np.array(cells, object) for k, cells in one.ignored.items()} for one in tables]
        ),
        joined([one.widths for one in parts]),
        joined([one.below for one in parts]),
        is_among(keys.get("x", ""), vocabulary.EASTINGS),
    )


def _set_labels_aside(table: Found, columns: Sequence[Column], hints: Hints) -> None:
    """A "station" may be a position, but one that is all labels such as "1a" is none."""
    for column in columns:
        found = table.fields.get(column.name)
        if not (found and found.header and column.dimensions) or column.required:
            continue
        is_guessed = column.name not in hints.columns and found.key not in ("x", "y")
        if column.name not in ("x", "y", "z") or not is_guessed:
            continue
        if any(found.cells) and not any(_could_be(column, one) for one in found.cells):
            table.ignored[found.header] = table.fields.pop(column.name).cells
            table.notes.append(f"{found.source} holds no numbers, so it gives no position.")


def _could_be(column: Column, cell: Cell) -> bool:
    numeral = either_way(cell) if cell != "" else None
    if numeral is None or not numeral.unit:
        return numeral is not None
    try:
        units.conversion(numeral.unit, column.dimensions)
    except ValueError:
        return False
    return True


def _remarks(sheet: Sheet) -> list[str]:
    """A sheet with a table of its own, such as the mix, counts only if its name says so."""
    if not _has_table(sheet):
        return captions_of(sheet.rows[:100])
    is_general = re.match(
        r"(?i)(project |general )?(info|note|remark|general|read ?me)", sheet.name
    )
    lines = [row for row in sheet.rows[:100] if sum(one != "" for one in row[1]) <= 2]
    return captions_of(lines) if is_general else []


def _has_table(sheet: Sheet) -> bool:
    return sum(sum(map(is_numeral, cells[:50])) > 1 for _, cells in sheet.rows[:100]) > 2


def _file_notes(tables: list[Found], unread: list[Sheet], hints: Hints) -> Iterator[str]:
    sheet = tables[0].sheet
    if hints.sheet is not None and not sheet.name:
        yield "the sheet given had no effect: a text file has none."
    if hints.encoding is not None and not sheet.delimiter:
        yield "the encoding given had no effect: a workbook states its own."
    if (
        hints.encoding is None
        and sheet.encoding
        and not sheet.encoding.startswith(("utf", "cp1252"))
    ):
        how = hints.advice("encoding", "NAME")
        yield f"is taken to be in the encoding {sheet.encoding}. If names look wrong, give {how}."
    present = {name for one in tables for name in one.fields}
    for name in hints.units:
        if name not in present and not {f"{name}_from", f"{name}_to"} & present:
            yield f'the unit given for "{name}" had no effect: there is no such column.'
    is_grid = tables[0].layout.startswith("a grid")
    for name, header in hints.columns.items():
        is_direction = header in (ACROSS, DOWN) and header not in map(str.lower, tables[0].headers)
        if (is_direction and tables[0].under is None) or (is_grid and not is_direction):
            yield f'the header given for "{name}" had no effect: the table has {tables[0].layout}.'
    if with_numbers := [one.name for one in unread if _has_table(one)]:
        yield (
            f"left out sheet {quoted(with_numbers)}, which is hidden, is a summary or lacks some "
            "of the columns."
        )


def _account(tables: list[Found], parts: list[Parsed], unread: list[Sheet]) -> Iterator[str]:
    """Sheets that were read alike are told of together."""
    alike: dict[tuple[str, ...], list[int]] = {}
    for k, (table, part) in enumerate(zip(tables, parts, strict=True)):
        lines = [f"Layout: {table.layout}", *part.account]
        lines.append(f"Columns ignored: {quoted(table.ignored) or 'none'}")
        alike.setdefault(tuple(lines), []).append(k)
    for said, members in alike.items():
        if names := [tables[k].sheet.name for k in members if tables[k].sheet.name]:
            yield f"Sheet{'s' * (len(names) > 1)}: {quoted(names)}"
        yield from said
    left_out = [
        spans(sorted(set(one.left_out)), "row") + f' of "{one.sheet.name}"' * (len(tables) > 1)
        for one in tables
        if one.left_out
    ]
    partly = ", wholly or in part" * bool(left_out and tables[0].under)
    yield f"Rows left out{partly}: {'; '.join(left_out) or 'none'}"
    if unread:
        yield f"Sheets ignored: {quoted(one.name for one in unread)}"
    if tables[0].sheet.encoding:
        yield f"Encoding: {tables[0].sheet.encoding}"
    yield f"Readings: {sum(int(one.kept.sum()) for one in parts):,}"
