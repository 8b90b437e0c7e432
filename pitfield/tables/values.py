"""From the cells of a column to numbers in the program's units."""

import re
from dataclasses import dataclass

import numpy as np

from pitfield import units
from pitfield.arrays import Array
from pitfield.tables import vocabulary
from pitfield.tables.captions import bases_in, hint_of_concrete, unit_in
from pitfield.tables.cells import Unsaved, text_of
from pitfield.tables.columns import Column, Hints
from pitfield.tables.found import Found
from pitfield.tables.names import fits, is_among
from pitfield.tables.numerals import Numeral, read_numeral

LOW_FOR_BINDER = 0.8  # %: few surfaces worth coring hold less, but most do by mass of concrete


class NoUnit(ValueError):
    """Nothing says what a column's unit is."""


@dataclass
class Values:
    middle: Array  # NaN where there is none
    width: Array
    below: Array
    unit: str
    dimension: units.Dimension
    remark: str = ""  # on where the unit came from


def read_values(found: Found, column: Column, mark: str, hints: Hints) -> Values:
    """A `ValueError` is a sentence."""
    numerals = _numerals(found, column, mark)
    own = list(dict.fromkeys(one.unit for one in numerals if one and one.unit))
    for unit in own:
        if not fits(unit, column.dimensions):
            raise _not_a_number(
                found, column, next(k for k, n in enumerate(numerals) if n and n.unit == unit)
            )
    each_has_one = all(one.unit for one in numerals if one)
    of_cells = own[0] if len(own) == 1 or (own and each_has_one) else None
    unit, remark = _unit(found, column, of_cells, hints)
    try:
        convert = _conversion(unit, column)
    except ValueError as error:
        raise ValueError(f'column "{column.name}" {error}') from None
    conversions = {"": convert} | {one: _own(one, unit, convert, column) for one in own}
    low, high = np.full((2, len(numerals)), np.nan)
    for k, one in enumerate(numerals):
        if one:
            low[k], high[k] = conversions[one.unit](one.low), conversions[one.unit](one.high)
    if own == ["%"] and any(one and not one.unit and one.low for one in numerals):
        found.notes.append(
            f'only some cells of "{column.name}" show a %. Check that the rest are on '
            "the same scale."
        )
    is_bare = convert.dimension == units.OF_BINDER and units.mass_share(unit) == ("%", None)
    # A fit judges this by the surface contents that it finds.
    if is_bare and hints.in_case and column.censored and not (high >= LOW_FOR_BINDER).any():
        how = hints.advice("units", "% of concrete", column.name)
        found.notes.append(
            f"the {column.name} is in a bare %, which is taken as % of binder, but it is as low "
            f"as % of concrete would be. If it is that, give {how}."
        )
    for wrong, text in (
        (
            low < column.lowest,
            "is negative, which it cannot be. Leave the cell empty if the value is missing.",
        ),
        (
            high > column.highest,
            f"is over {column.highest:g} {convert.dimension.unit or '%'}, which it cannot "
            "be. Check its "
            "unit and its meaning.",
        ),
    ):
        if wrong.any():
            raise ValueError(f"{cell_place(found, column, int(wrong.argmax()))} {text}")
    below = np.array([bool(one and one.below) for one in numerals])
    return Values((low + high) / 2, high - low, below, unit, convert.dimension, remark)


def cell_place(found: Found, column: Column, index: int) -> str:
    name = found.under[index] if found.under and column.measured else column.name
    return f'row {found.rows[index]}, column "{name}"'


def _numerals(found: Found, column: Column, mark: str) -> list[Numeral | None]:
    numerals: list[Numeral | None] = []
    undetected = 0
    for index, cell in enumerate(found.fields[column.name].cells):
        if column.yes_or_no:
            cell = vocabulary.YES_OR_NO.get(text_of(cell).lower(), cell)
        numeral = read_numeral(cell, mark)
        if numeral is None:
            text = text_of(cell).lower()
            is_undetected = text == "nd" or (
                column.censored and vocabulary.UNDETECTED.fullmatch(text)
            )
            undetected += bool(is_undetected)
            if not is_undetected and text not in vocabulary.MISSING:
                raise _not_a_number(found, column, index)
        elif (
            not abs(numeral.low) + abs(numeral.high) < 1e30
            or (numeral.low != numeral.high and not (column.ranges and numeral.low < numeral.high))
            or (numeral.below and not (column.censored and numeral.low > 0))
        ):
            raise _not_a_number(found, column, index)
        numerals.append(numeral)
    if undetected and column.censored:
        found.notes.append(
            f"{undetected} of the readings are below a detection limit that is not given. To use "
            'them, write the limit, as in "<0.01".'
        )
    return numerals


def _not_a_number(found: Found, column: Column, index: int) -> ValueError:
    text = text_of(found.fields[column.name].cells[index])[:40]
    advice = "Mend it, or leave the cell empty."
    if column.ranges and re.fullmatch(
        r"\d{4}-\d\d-\d\d|\d\d?[-. ]+[A-Za-z]{3}|[A-Za-z]{3}[-. ]\d\d", text
    ):
        advice = 'A spreadsheet has made a date of a range. Type it again, as in "5 to 10".'
    return ValueError(
        f'{cell_place(found, column, index)} has "{text}", which is not a number. {advice}'
    )


def check_formulas(found: Found) -> None:
    cells = (one for field in found.fields.values() for one in field.cells)
    if unsaved := list(dict.fromkeys(one for one in cells if isinstance(one, Unsaved))):
        more = f" and {len(unsaved) - 8} more" * (len(unsaved) > 8)
        raise ValueError(
            f"the formulas in {', '.join(unsaved[:8])}{more} have no saved values. Open the file "
            "in a spreadsheet program and save it, so that they are calculated."
        )


def _conversion(unit: str, column: Column) -> units.Conversion:
    """A unit may be a spacing, such as "0.25 m", for positions that are counted."""
    step = units.split_quantity(unit)
    if step and step[1] and not step[1].startswith("/") and 0 < step[0] < 1e30:
        convert = units.conversion(step[1], column.dimensions)
        return units.Conversion(convert.dimension, convert.scale * step[0])
    return units.conversion(unit, column.dimensions)


def _own(own: str, unit: str, convert: units.Conversion, column: Column) -> units.Conversion:
    """For a cell that carries a unit. Its bare % is on the basis of its column."""
    share, of_column = units.mass_share(own), units.mass_share(unit)
    if share and of_column and share in (of_column, (of_column[0], None)):
        return convert
    if (found := units.conversion(own, column.dimensions)).dimension != convert.dimension or (
        share and of_column
    ):
        raise ValueError(
            f'column "{column.name}" is in "{unit}", but has cells in "{own}". Use one.'
        )
    return found


def _unit(found: Found, column: Column, of_cells: str | None, hints: Hints) -> tuple[str, str]:
    """A column's unit, and a remark unless its header states it."""
    field, given = found.fields[column.name], hints.units.get(column.name)
    is_plain = units.NUMBER in column.dimensions
    stated = field.unit or (of_cells if not is_plain else None)
    remark = ""
    if given is not None:
        stated, remark = _reconciled(found, column, stated, given), "as given"
        share = units.mass_share(given)
        if share is None or share[1]:  # a bare % leaves the basis to the title
            return stated, remark
    if stated is None and not field.counted and (stated := unit_in(found.captions, column)):
        remark = "as the title says"
    if stated is None and column.unit is not None:
        stated = column.unit
    if {units.OF_BINDER, units.OF_CONCRETE} & set(column.dimensions):
        return _on_basis(found, column, stated, hints, remark)
    if stated is not None or is_plain:
        return stated or "", remark
    is_surveyed = is_among(field.key, f"{vocabulary.EASTINGS}, {vocabulary.NORTHINGS}")
    if (is_surveyed and len(field.key) > 1) or field.key == "chainage":
        unit = hints.site_unit if is_surveyed else "m"
        how = hints.advice("units", "UNIT", column.name)
        found.notes.append(
            f"{field.source} has no unit, and is taken in {unit}. If not, give {how}."
        )
        return unit, "assumed"
    raise NoUnit


def _reconciled(found: Found, column: Column, stated: str | None, given: str) -> str:
    """The user's unit, unless the header contradicts it."""
    if stated is None:
        return given
    try:
        wanted = _conversion(given, column)
    except ValueError:
        return given  # to be refused in its own words
    share, other = units.mass_share(stated), units.mass_share(given)
    if share and other and share[1] is None and share[0] == other[0] and other[1]:
        return given  # it adds the basis
    if not fits(stated, column.dimensions) and not units.is_unit(stated):
        found.notes.append(
            f'"{stated}" in {found.fields[column.name].source} is no known unit, so '
            f'"{given}" is used.'
        )
        return given
    if not fits(stated, column.dimensions) or _conversion(stated, column) != wanted:
        raise ValueError(f'column "{column.name}" is in "{stated}", not in "{given}" as given.')
    if not bases_in(found.captions).keys() - {share and share[1]}:
        found.notes.append(
            f'the unit given for "{column.name}" had no effect: the table states it.'
        )
    return stated


def _on_basis(
    found: Found, column: Column, stated: str | None, hints: Hints, remark: str
) -> tuple[str, str]:
    """The unit of chloride, with the basis that its header or a title names."""
    named = bases_in([*found.captions, found.sheet.name])
    how = hints.advice("units", "% of concrete", column.name)
    is_bare = units.mass_share(stated or "%") == ("%", None)
    if is_bare and not named and (line := hint_of_concrete(found.captions)):
        raise ValueError(
            f'column "{column.name}" names no basis, and "{line[:120]}" leaves it in doubt. '
            f'Give {how}, or "% of binder".'
        )
    if stated is None and not named:
        if found.under is None:
            raise NoUnit
        found.notes.append(
            f"states no unit for the {column.name}, which is taken as % of binder. If "
            f"not, give {how}."
        )
        return "%", "taken as % of binder"
    share = units.mass_share(stated or "%")
    if share is None:
        return stated or "", remark
    ratio, basis = share
    titled = units.mass_share(unit_in(found.captions, column) or "")
    is_written = re.search(units.RATIO, " ".join(found.captions).lower())
    if titled and is_written and not basis and (titled[0] == "%") != (ratio == "%"):
        raise ValueError(
            f'column "{column.name}" is in "{stated}", but the text around it says "{titled[0]}". '
            "Mend one."
        )
    if (basis and named and basis not in named) or (not basis and len(named) > 1):
        other = next(caption for name, caption in named.items() if name != basis)
        raise ValueError(
            f'column "{column.name}" is in "{stated or "%"}", but the text around it says '
            f'"{other[:120]}". Mend one, or say which basis holds, as in {how}.'
        )
    if basis:
        return stated or "", remark
    if named:
        return f"{ratio} of {next(iter(named))}", "as the title says"
    return stated or "", "taken as % of binder" if ratio == "%" else "taken as of the concrete"
