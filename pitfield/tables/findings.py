"""Tables of what was seen, whose cells may say yes or no."""

import re

from pitfield.tables.cells import Cell, Sheet, text_of
from pitfield.tables.numerals import is_numeral
from pitfield.tables.vocabulary import YES_OR_NO

_LEGEND = re.compile(r"(?i) ?[(\[](y|yes|ja?|1|0) ?/ ?(n|no|nein|0|1)[)\]]")


def as_numbers(sheet: Sheet) -> Sheet:
    """With 1 and 0 for the words, so that the layout is found like that of any other table."""
    return sheet._replace(rows=[(number, _row(cells)) for number, cells in sheet.rows])


def _row(cells: list[Cell]) -> list[Cell]:
    if not any(map(is_numeral, cells)):  # a header
        return [_LEGEND.sub("", one) if isinstance(one, str) else one for one in cells]
    is_corner = text_of(cells[0]).lower() in ("x", "y")  # of a grid
    return cells if is_corner else [YES_OR_NO.get(text_of(one).lower(), one) for one in cells]
