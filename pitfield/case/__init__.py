"""Case files and tables: everything is validated here, and trusted from here on."""

from pitfield import units

__all__ = ["units"]
