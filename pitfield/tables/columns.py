"""What a caller wants of a table, and what the user says that the file does not."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from pitfield import units

# What `Hints.columns` may give in place of a header.
ABSENT, ACROSS, DOWN = "none", "across", "down"


@dataclass(frozen=True)
class Column:
    """A column of numbers in one of `dimensions`, or of text if there are none.

    Its other names are in `vocabulary.py`. A text column with `once` names groups of rows, such as
    cores, and each group may then have a column or a sheet of its own.
    """

    name: str
    dimensions: Sequence[units.Dimension] = ()
    required: bool = True
    unit: str | None = None  # for a header that has none
    lowest: float = -math.inf
    highest: float = math.inf
    measured: bool = False  # it may fill a grid of x and y, or the cells under `across`
    across: bool = False  # its values may be the headers of the measured columns
    once: bool = False  # it may be given once for the rows below
    ranges: bool = False  # a value may be "0-10", or stand in two columns, from and to
    censored: bool = False  # a value may be "<0.05"
    dated: bool = False  # an age, which the dates `built` and `sampled` may give
    yes_or_no: bool = False  # a value may be a word, which stands for 1 or 0
    zero_means: str = ""  # a 0 is no reading, and this says why

    @property
    def stand_ins(self) -> tuple["Column", ...]:
        """The two columns that may together take this one's place."""
        if self.dated:
            return Column("built", once=True), Column("sampled", once=True)
        if self.ranges:
            return tuple(
                Column(f"{self.name}_{end}", self.dimensions, unit=self.unit, lowest=self.lowest)
                for end in ("from", "to")
            )
        return ()


@dataclass(frozen=True)
class Hints:
    """`columns` gives the file's header for a column, and `units` a unit that the header lacks."""

    columns: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    sheet: str | None = None
    encoding: str | None = None
    in_case: bool = False  # so that advice names a key, and not an option
    site_unit: str = "m"  # of eastings and northings that state none

    def advice(self, key: str, value: str, *names: str) -> str:
        """How the user would give a hint, such as `--unit depth=mm`."""
        if not self.in_case:
            shown = f'"{value}"' if " " in value else value
            given = [f"{name}={shown}" for name in names] or [shown]
            return " ".join(f"--{key.removesuffix('s')} {one}" for one in given)
        pairs = ", ".join(f'{name} = "{value}"' for name in names)
        written = f"{{ {pairs} }}" if names else f'"{value}"'
        return f'{{ file = "...", {key} = {written} }}'


def group_of(columns: Sequence[Column]) -> Column | None:
    return next((one for one in columns if one.once and not one.dimensions), None)


def measured_of(columns: Sequence[Column]) -> Column | None:
    return next((one for one in columns if one.measured), None)


def with_stand_ins(columns: Sequence[Column]) -> list[Column]:
    return [*columns, *(other for one in columns for other in one.stand_ins)]
