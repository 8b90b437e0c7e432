"""From a table's cells to its columns, with a note on every reading that is left out."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from pitfield import units
from pitfield.arrays import Array
from pitfield.errors import spans
from pitfield.tables.cells import quoted, text_of
from pitfield.tables.columns import Column, Hints, with_stand_ins
from pitfield.tables.dates import ages_between
from pitfield.tables.found import Found
from pitfield.tables.numerals import decimal_mark
from pitfield.tables.values import NoUnit, Values, cell_place, check_formulas, read_values
from pitfield.units import Dimension


@dataclass
class Parsed:
    kept: Array
    columns: dict[str, Array] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    dimensions: dict[str, Dimension] = field(default_factory=dict)
    widths: dict[str, Array] = field(default_factory=dict)
    below: dict[str, Array] = field(default_factory=dict)
    account: list[str] = field(default_factory=list)


def parse(found: Found, columns: Sequence[Column], hints: Hints, complete: bool) -> Parsed:
    """A `ValueError` is a sentence."""
    parsed = Parsed(np.ones(len(found.rows), bool))
    if not found.rows:
        return parsed
    check_formulas(found)
    numeric = [
        one for one in with_stand_ins(columns) if one.dimensions and one.name in found.fields
    ]
    mark = decimal_mark(
        (
            (one.name, row, cell)
            for one in numeric
            for row, cell in zip(found.rows, found.fields[one.name].cells, strict=True)
        ),
        found.sheet.delimiter,
    )
    unitless = []
    for column in columns:
        if not column.dimensions:
            _add_names(parsed, found, column)
            continue
        try:
            if (read := _values(found, column, mark, hints)) is not None:
                _add_values(parsed, found, column, *read, complete)
        except NoUnit:
            own = found.fields.get(column.name)
            if own and own.loose and not own.counted and not column.required:
                how = hints.advice("units", "UNIT", column.name)
                found.notes.append(
                    f"{own.source} has no unit, and is ignored. To use it as "
                    f'"{column.name}", give {how}.'
                )
                found.ignored[_header(found, column)] = own.cells
            else:
                unitless.append(column)
    _settle_unitless(found, unitless, hints)
    for one in with_stand_ins(columns)[len(columns) :]:
        owner = next(column.name for column in columns if one in column.stand_ins)
        if one.name in found.fields and owner not in parsed.columns:
            found.ignored[_header(found, one)] = found.fields[one.name].cells
    return parsed


def _header(found: Found, column: Column) -> str:
    return found.fields[column.name].header or column.name


def _add_names(parsed: Parsed, found: Found, column: Column) -> None:
    if (one := found.fields.get(column.name)) is None:
        return
    names = np.array([text_of(cell) for cell in one.cells], dtype=object)
    if (empty := names == "").any():
        raise ValueError(f"{cell_place(found, column, int(empty.argmax()))} is empty. Fill it in.")
    parsed.columns[column.name] = names
    parsed.account.append(f"{column.name}: {one.source}")


def _values(found: Found, column: Column, mark: str, hints: Hints) -> tuple[Values, str] | None:
    """A column's values and their source, from itself or from its stand-ins."""
    if own := found.fields.get(column.name):
        return read_values(found, column, mark, hints), own.source
    ends = [found.fields[one.name] for one in column.stand_ins if one.name in found.fields]
    if len(ends) < 2:
        return None
    source = f"from {ends[0].source} to {ends[1].source}"
    if column.dated:
        ages = ages_between(ends[0].cells, ends[1].cells, found.rows, found.notes)
        return Values(ages, 0 * ages, ages < 0, "year", units.TIME), source
    for end in ends:  # "From" and "To [mm]" share their unit
        end.unit = end.unit or ends[0].unit or ends[1].unit
    if column.name in hints.units:
        given = {one.name: hints.units[column.name] for one in column.stand_ins}
        hints = replace(hints, units={**given, **hints.units})
    low, high = (read_values(found, one, mark, hints) for one in column.stand_ins)
    if (backwards := high.middle < low.middle).any():
        raise ValueError(
            f"{cell_place(found, column, int(backwards.argmax()))} ends before it starts."
        )
    return replace(
        low, middle=(low.middle + high.middle) / 2, width=high.middle - low.middle
    ), source


def _add_values(
    parsed: Parsed, found: Found, column: Column, values: Values, source: str, complete: bool
) -> None:
    name, gaps = column.name, np.isnan(values.middle)
    if gaps.all() and not column.required:
        found.notes.append(f'{source} has no values, so there is no "{name}".')
        return
    if name == "z" and gaps.any() and all(_varies(parsed, axis) for axis in "xy"):
        found.notes.append(f"{source} has gaps, and is ignored: x and y place the readings.")
        found.ignored[_header(found, column)] = found.fields[name].cells
        return
    if gaps.any() and complete:
        raise ValueError(f"{cell_place(found, column, int(gaps.argmax()))} has no value.")
    _leave_out(parsed, found, gaps, f'with no value for "{name}".')
    if column.zero_means:
        _leave_out(parsed, found, values.middle == 0, f"where the {name} is 0: {column.zero_means}")
    parsed.columns[name] = values.middle
    parsed.units[name], parsed.dimensions[name] = values.unit, values.dimension
    step = "in steps of" if units.split_quantity(values.unit) else "in"
    unit = "inches" if values.unit == "in" else values.unit
    line = f"{name}: {source}" + f", {step} {unit}" * bool(unit)
    line += f" ({values.remark})" * bool(values.remark)
    if column.ranges:
        parsed.widths[name] = values.width
        line += "; each reading is the mean over its range" * bool((values.width > 0).any())
    if column.censored:
        parsed.below[name] = values.below
        line += f"; {values.below.sum()} below a detection limit" * bool(values.below.any())
    parsed.account.append(line)


def _varies(parsed: Parsed, name: str) -> bool:
    return name in parsed.columns and len(np.unique(parsed.columns[name][parsed.kept])) > 1


def _leave_out(parsed: Parsed, found: Found, which: Array, reason: str) -> None:
    if rows := sorted(set(np.array(found.rows)[which].tolist())):
        count = int(which.sum())
        cells = f"{count} cell{'s' * (count > 1)} in " if found.under else ""
        found.notes.append(f"left out {cells}{spans(rows, 'row')}, {reason}")
        found.left_out += rows
        parsed.kept &= ~which


def _settle_unitless(found: Found, columns: list[Column], hints: Hints) -> None:
    """Ask for all the missing units at once. Optional positions that are counted need none."""
    counted = [
        one for one in columns if one.name in found.fields and found.fields[one.name].counted
    ]
    spacing = hints.advice("units", "0.5 m", *(one.name for one in counted))
    if needed := [one for one in columns if one.required or one not in counted]:
        plain = [one for one in needed if one not in counted]
        usual = [one.dimensions[0].usual or "% of binder" for one in plain]
        names = quoted(one.name for one in needed)
        text = (
            f"column {names} has no unit." if len(needed) == 1 else f"columns {names} have no unit."
        )
        if plain:
            header = f'Put it in the header, as in "{plain[0].name} [{usual[0]}]", or give'
            how = hints.advice(
                "units", usual[0] if len(plain) == 1 else "UNIT", *(one.name for one in plain)
            )
            text += f" {'Give' if found.under else header} {how}."
        if counted:
            text += f" Rows and columns that are counted need their spacing, as in {spacing}."
        raise ValueError(f"{text} It was read as {found.layout}." if found.under else text)
    if counted:
        found.ignored |= {_header(found, one): found.fields[one.name].cells for one in counted}
        found.notes.append(
            f"{' and '.join(found.fields[one.name].source for one in counted)} only count the "
            f"readings, and are not used as positions. Give their spacing, as in {spacing}."
        )
