"""People's spreadsheets, for cases and fits alike.

Say what is wanted as `Column`s, pass on the user's `Hints`, and `read_table` returns
`Measurements`: one entry for each reading, whatever the layout of the file was.
"""

from pitfield.tables.columns import Column, Hints
from pitfield.tables.measurements import Measurements
from pitfield.tables.reading import read_rows, read_table

__all__ = ["Column", "Hints", "Measurements", "read_rows", "read_table"]
