"""[[observations]]: what has been seen of the real structure."""

from collections.abc import Iterator
from typing import Annotated, Any

import numpy as np
from pydantic import ValidationInfo

from pitfield import limits, units
from pitfield.case.quantities import ANY, POSITIVE, SHARE, constant, read_value
from pitfield.case.schema import Problem, Table, failure, read_path, reading, whole
from pitfield.errors import InputError
from pitfield.tables import Column, Measurements, read_table

POSITION = (Column("x", (units.LENGTH,)), Column("y", (units.LENGTH,), required=False))
COVER = Column("cover", (units.LENGTH,), lowest=0, highest=900)
PROFILE = (
    Column("age", (units.TIME,), lowest=0, highest=limits.YEARS),
    Column("depth", (units.LENGTH,), lowest=0),
    Column("chloride", units.CHLORIDE, lowest=0),
)


def table_of(*columns: Column, complete: bool = False) -> Any:
    """A key that names a table, which is read at once."""

    def read(value: object, info: ValidationInfo) -> Measurements:
        try:
            return read_table(read_path(value, info), columns, complete=complete)
        except InputError as error:
            raise failure([("", f"cannot be used: {error}")]) from None

    return reading(read)


def _read_content(value: object, _: ValidationInfo) -> tuple[float, units.Dimension]:
    return read_value(value, units.CHLORIDE, POSITIVE)


def _read_extent(value: object, _: ValidationInfo) -> tuple[float, float]:
    ends = value if isinstance(value, list) else [value, value]
    if len(ends) != 2:
        raise ValueError('must be one position, or a range such as ["1 m", "2.5 m"].')
    low, high = sorted(read_value(end, [units.LENGTH], ANY)[0] for end in ends)
    return low, high


def as_content(
    value: Any, given: units.Dimension, wanted: units.Dimension, binder_content: float | None
) -> Any:
    """Chloride as % of binder or per volume of concrete, from either."""
    if given == wanted:
        return value
    if binder_content is None:
        raise ValueError("is needed to convert between chloride per volume and % of binder.")
    return value * (100 / binder_content if wanted == units.OF_BINDER else binder_content / 100)


class Observation(Table):
    kind: str


class CoverReadings(Observation):
    table: Annotated[Measurements, table_of(*POSITION, COVER)]
    error: Annotated[float, constant(units.LENGTH, POSITIVE)]


class ChlorideProfiles(Observation):
    table: Annotated[Measurements, table_of(*POSITION, *PROFILE)]
    error: Annotated[tuple[float, units.Dimension], reading(_read_content)]
    skip_depth: Annotated[float | None, constant(units.LENGTH, POSITIVE)] = None
    binder_content: Annotated[float | None, constant(units.PER_VOLUME, POSITIVE)] = None

    @property
    def kept(self) -> Any:
        return deep_enough(self.table["depth"], self.skip_depth)

    def contents(self, wanted: units.Dimension) -> tuple[Any, float]:
        """The slices' chloride and its error, as the kind of content that the case uses."""
        given = self.table.dimensions["chloride"]
        measured = as_content(self.table["chloride"], given, wanted, self.binder_content)
        return measured, as_content(*self.error, wanted, self.binder_content)

    def problems(self) -> Iterator[Problem]:
        if not np.any(self.kept):
            yield "skip_depth", "leaves no slices."
        if (unaged := self.table.rows[self.table["age"] == 0]).size:
            yield "table", f"has an age of 0 in row {unaged[0]}."


def deep_enough(depth: Any, skip_depth: float | None) -> Any:
    return depth >= (skip_depth or 0.0) * (1 - 1e-9)  # whatever rounding the units brought


class Inspection(Observation):
    year: Annotated[int, whole(1, limits.YEARS)]
    found: bool
    detection: Annotated[float, constant(allowed=SHARE)]
    false_alarm: Annotated[float, constant(allowed=SHARE)]
    x: Annotated[tuple[float, float] | None, reading(_read_extent)] = None
    y: Annotated[tuple[float, float] | None, reading(_read_extent)] = None

    def problems(self) -> Iterator[Problem]:
        if self.detection <= self.false_alarm:
            yield "detection", "must be above false_alarm, or the inspection tells nothing."


class Survival(Observation):
    year: Annotated[int, whole(1, limits.YEARS)]


KINDS: dict[str, type[Observation]] = {
    "cover": CoverReadings,
    "chloride": ChlorideProfiles,
    "inspection": Inspection,
    "survival": Survival,
}
