"""A table that was found in a sheet, unfolded to one entry for each reading but not yet parsed."""

from dataclasses import dataclass, field

from pitfield.tables.cells import Cell, Sheet


@dataclass
class Field:
    source: str  # in words, such as 'column "Tiefe [mm]"'
    cells: list[Cell]
    unit: str | None = None
    key: str = ""  # the name under which it was found
    counted: bool = False  # it numbers the rows or columns of a grid
    loose: bool = False  # its name could as well mean something else
    header: str = ""  # if it is a column of the file


@dataclass
class Found:
    sheet: Sheet
    layout: str
    headers: list[str]
    rows: list[int]
    fields: dict[str, Field]
    ignored: dict[str, list[Cell]] = field(default_factory=dict)
    under: list[str] | None = None  # each reading's header, where a row holds several
    captions: list[str] = field(default_factory=list)  # the text above and below the table
    left_out: list[int] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # each follows the file's name
