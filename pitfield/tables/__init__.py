"""People's spreadsheets, for cases and fits alike."""

from pitfield.tables.reading import Column, Measurements, read_table

__all__ = ["Column", "Measurements", "read_table"]
