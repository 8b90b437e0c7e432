"""A table as it was read."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from pitfield import units
from pitfield.arrays import Array
from pitfield.errors import spans


@dataclass(frozen=True, eq=False)
class Measurements:
    """Every array has one entry for each reading."""

    path: Path
    columns: dict[str, Array]  # converted; the middle of a range, and the limit of a "<0.05"
    written_units: dict[str, str]
    dimensions: dict[str, units.Dimension]
    rows: Array  # the file's row numbers
    sheets: Array  # their sheets' names, or "" where only one was read
    notes: list[str]  # on every row that was left out, and on all that was assumed
    account: list[str]  # how the table was read, line by line
    headers: list[str]  # all that the file has
    ignored: dict[str, Array] = field(default_factory=dict)  # the cells of the other columns
    widths: dict[str, Array] = field(default_factory=dict)  # for `ranges`; 0 for a single value
    below: dict[str, Array] = field(default_factory=dict)  # for `censored`
    on_site: bool = False  # x and y are an easting and a northing

    def __getitem__(self, name: str) -> Array:
        return self.columns[name]

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def place(self, which: Array) -> str:
        """Where some readings stand in the file, such as "rows 4 to 6"."""
        rows, sheets = self.rows[which], self.sheets[which]
        return "; ".join(
            spans(np.unique(rows[sheets == name]), "row") + (f' of sheet "{name}"' if name else "")
            for name in list(dict.fromkeys(sheets))[:6]
        )
